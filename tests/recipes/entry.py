"""A whole kind of entry. The fact belongs in `plant/ledger/entries.py`, and the rest in `changes/kinds/`."""

from dataclasses import dataclass

from monitor.changes.entry_kind import AT, LINE, Draft, EntryKind, Field, entry_time
from monitor.parsing import inputs
from monitor.plant.ledger.facts import Fact
from monitor.plant.names import LocalName


@dataclass(frozen=True, kw_only=True)
class Wash(Fact):
    KIND = "wash"
    washed: LocalName


def draft_wash(record, *, line="", at="", washed):
    found = inputs.line_named(record.plant, line)
    name = inputs.one_of("washed", washed, [control.name for control in found.controls])
    return Draft([Wash(line=found.name, at=entry_time(record, at), washed=name)])


WASH = EntryKind(
    fact=Wash,
    title="Wash",
    summary="A control device was washed.",
    fields=(LINE, AT, Field("washed", "Device", "The one that was washed.", required=True)),
    draft=draft_wash,
    typed=lambda fact, _: {"washed": fact.washed},
)
