"""Entries that come from files. They are listed and withdrawn like any other, but not typed or corrected."""

from monitor.changes.entry_kind import Draft, Drafter, EntryKind
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import Imported
from monitor.plant.times import FOREVER, iso
from monitor.record.record import Record
from monitor.rules.stack_test import FiledTest


def _only_from_a_file(mend: str) -> Drafter:
    def refuse(_: Record, **__: str) -> Draft:
        raise InputError(f"this entry came from a file; withdraw it, or {mend} the corrected file")

    return refuse


FILED_TEST = EntryKind(
    fact=FiledTest,
    title="Stack test",
    draft=_only_from_a_file("add"),
    typed=lambda fact, _: {"product": fact.product, "state": "valid" if fact.valid else "awaits the record"},
    reach=lambda *_: FOREVER,
)
IMPORT = EntryKind(
    fact=Imported,
    title="Import",
    draft=_only_from_a_file("replay"),
    typed=lambda fact, zone: {"file": fact.file, "until": iso(fact.end, zone) if fact.end else ""},
)
