"""Putting a person's entry in the ledger, and revising the figures that it bears on."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from monitor.changes.amending import amend, changes_for
from monitor.changes.catalog import effect_ends
from monitor.changes.entry_kind import WATCH_ERROR, Draft
from monitor.compliance.amendments import effect_of
from monitor.parsing import inputs
from monitor.plant.errors import Doubt, InputError
from monitor.plant.ledger.amendments import Amendment
from monitor.plant.ledger.facts import Entry, Fact
from monitor.plant.times import MINUTE, Period, iso, united
from monitor.record.effects import Effect
from monitor.record.pipeline.pending import PendingWork, Redo, finish_pending, note_pending, outstanding
from monitor.record.record import Record
from monitor.store.store import trial


class ImplausibleError(InputError):
    """The entry could be true, but is more likely a slip. It is taken if the person insists."""


@dataclass(frozen=True)
class Signed:
    """Who makes an entry, as they typed it."""

    by: str
    reason: str = ""
    force: bool = False
    replaces: Entry[Fact] | None = None


@dataclass(frozen=True)
class Receipt:
    """What was filed, with what the person should be told of it."""

    entries: Sequence[Entry[Fact]]
    remarks: Sequence[str] = ()
    effects: Sequence[Effect] = ()
    """For amendments, one for each entry."""


def file_draft(record: Record, signed: Signed, draft: Draft) -> Receipt:
    """All or none. The same entry made twice, as by a second click, is filed once."""
    if isinstance(draft.facts[0], Amendment) and not signed.reason.strip():
        raise InputError.of("reason", "say why; the report and the export give it beside the amendment")
    signed, remarks = vouched(record, signed, draft), list(draft.remarks)
    head = record.head
    if amendments := [fact for fact in draft.facts if isinstance(fact, Amendment)]:
        changes = changes_for(record, amendments, signed.replaces)
        entries = amend(record, changes, signed.by, signed.reason)
    else:
        remarks += _before_the_record(record, draft.facts[0])
        entries = _enter(record, signed, draft.facts)
    remarks += [f"Entry {e.seq} says this already; nothing was added." for e in entries if e.seq <= head]
    return receipt_for(record, entries, remarks)


@contextmanager
def trying(record: Record, signed: Signed) -> Iterator[tuple[Record, Signed]]:
    """A copy of the record for a dry run, which needs no name and no reason yet."""
    with trial(record.store) as copy:
        yield (
            Record(copy, record.plant),
            replace(signed, by=signed.by or "anyone", reason=signed.reason or "a dry run"),
        )


def receipt_for(record: Record, entries: Sequence[Entry[Fact]], remarks: Sequence[str]) -> Receipt:
    """The receipt for filed entries, with the effect of each amendment among them."""
    return Receipt(entries, remarks, [effect for entry in entries if (effect := effect_of(record, entry))])


def _enter(record: Record, signed: Signed, facts: Sequence[Fact]) -> list[Entry[Fact]]:
    if signed.replaces and len(facts) > 1:
        raise InputError("a correction replaces one entry by one; name a single signal")
    key = signed.replaces.key if signed.replaces else None
    entries: list[Entry[Fact]] = []
    with record.store.transaction():
        for fact in facts:
            standing = record.entries(type(fact), fact.line, Period.at(fact.at))
            same = next((e for e in standing if e.fact == fact and key in (None, e.key)), None)
            entries.append(same or record.store.ledger.append(fact, signed.by, signed.reason, key=key))
        touched = [*facts, *([signed.replaces.fact] if signed.replaces else [])]
        pending = pending_for(record, touched, signed.by, f"{touched[0].KIND}, entry {entries[0].seq}")
    finish_pending(record.store, record.plant, pending)
    return entries


def vouched(record: Record, signed: Signed, draft: Draft) -> Signed:
    """The author and reason as the ledger will have them. A doubt is refused, unless it is forced."""
    by, reason = inputs.author(signed.by), inputs.words("reason", signed.reason)
    doubts = list(draft.doubts)
    if (at := draft.facts[0].at) > record.now() + WATCH_ERROR:
        doubts.insert(0, f"{iso(at, record.zone)} is in the future")
    if doubts and not signed.force:
        raise ImplausibleError(*map(Doubt, doubts))
    reason = "; ".join(filter(None, [reason, *(f"forced: {doubt}" for doubt in doubts)]))
    return replace(signed, by=by, reason=reason)


def pending_for(record: Record, facts: Iterable[Fact], by: str, reason: str) -> list[PendingWork]:
    """The revision of whatever these facts bear on, or did until they were taken back."""
    touched: dict[str, list[Period]] = {}
    for fact in facts:
        if (end := effect_ends(record, fact)) is not None:
            touched.setdefault(fact.line, []).append(Period(fact.at, end + MINUTE))
    for line, periods in touched.items():
        for period in united(periods):
            note_pending(record.store, PendingWork(line=line, period=period, by=by, reason=reason))
    # With those that an interrupted command left, so that repeating it finishes them.
    return [work for work in outstanding(record.store) if work.owes is Redo.FIGURES]


def _before_the_record(record: Record, fact: Fact) -> list[str]:
    """History may yet be replayed, but a mistyped year is as likely."""
    extent, end = record.extent(fact.line), effect_ends(record, fact)
    if extent is None or end is None or end >= extent.start:
        return []
    start = iso(extent.start, record.zone)
    return [f"The record of {fact.line} starts at {start}, so this changes no figure yet. Is the date right?"]
