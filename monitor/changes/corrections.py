"""Listing what people entered, and correcting or withdrawing it. The earlier words stay in the ledger."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import cast

from monitor.changes.amending import amend, withdrawal_of
from monitor.changes.catalog import ALL_KINDS, in_short, typed_fields
from monitor.changes.door import Receipt, Signed, file_draft, pending_for, receipt_for
from monitor.parsing import inputs
from monitor.parsing.inputs import author, words
from monitor.plant.errors import InputError
from monitor.plant.ledger.amendments import Amendment, Invalid, Rescale
from monitor.plant.ledger.facts import Entry, Fact, Imported
from monitor.plant.times import ALL_TIME, Period
from monitor.record.pipeline.pending import PendingWork, Redo, finish_pending, note_pending
from monitor.record.pipeline.revision import refuse_if_pruned
from monitor.record.record import Record


def correct(record: Record, signed: Signed, number: str, changes: Mapping[str, str]) -> Receipt:
    """Replace an entry. `changes` are some of its fields, as typed; the others stay."""
    earlier = _to_change(record, number, signed)
    if earlier.withdrawn:
        raise InputError(f"entry {number} was withdrawn by entry {earlier.seq}; make a new entry instead")
    kind, before = ALL_KINDS[earlier.fact.KIND], typed_fields(earlier.fact, record.zone)
    if kind.fields and (not changes or changes.keys() - before.keys()):
        names = ", ".join(name.removeprefix("binder_") for name in before)
        raise InputError(f"say what to change; this {earlier.fact.KIND} entry has only: {names}")
    # A signal's name is kept without its line, so that an entry can move to another.
    before["signal"] = before.get("signal", "").replace(f"{earlier.fact.line}.", "")
    reset = {field.resets for field in kind.fields if field.name in changes}
    kept = {name: text for name, text in before.items() if text and name not in reset}
    return file_draft(record, replace(signed, replaces=earlier), kind.draft(record, **(kept | dict(changes))))


def withdraw(record: Record, signed: Signed, number: str) -> Receipt:
    """Take back an entry, a stack test or an import, and revise all that rested on it."""
    entry = _to_change(record, number, signed)
    by, reason = inputs.author(signed.by), inputs.words("reason", signed.reason)
    remarks = [f"Entry {number} was withdrawn before; nothing was added."] if entry.withdrawn else []
    if isinstance(entry.fact, Imported):
        return Receipt([withdraw_import(record, entry.seq, by, reason)], remarks)
    if isinstance(entry.fact, Amendment):
        changes = withdrawal_of(record, cast(Entry[Amendment], entry))
        return receipt_for(record, amend(record, changes, by, reason), remarks)
    with record.store.transaction():
        if not entry.withdrawn:
            entry = record.store.ledger.withdraw(entry, by, reason)
        pending = pending_for(record, [entry.fact], by, f"{entry.fact.KIND} withdrawn, entry {entry.seq}")
    finish_pending(record.store, record.plant, pending)
    return Receipt([entry], remarks)


def list_entries(
    record: Record,
    lines: Iterable[str] | None = None,
    period: Period = ALL_TIME,
    kinds: Iterable[str] = (),
    *,
    revisions: bool = False,
) -> list[Entry[Fact]]:
    """Those that stand, oldest first; with `revisions`, the replaced and withdrawn ones too."""
    find = record.all_revisions if revisions else record.entries
    wanted = {ALL_KINDS[inputs.one_of("kind", kind, ALL_KINDS)].fact for kind in kinds or ALL_KINDS}
    names: list[str | None] = [*lines, ""] if lines else [None]
    found = [entry for kind in wanted for line in names for entry in find(kind, line, period)]
    return sorted(found, key=lambda entry: (entry.fact.at, entry.seq))


def entry_numbered(record: Record, number: str) -> Entry[Fact]:
    """The newest revision of a person's entry, by the number of any."""
    seq = inputs.entry_number(number)
    if (entry := record.numbered(seq, *(kind.fact for kind in ALL_KINDS.values()))) is None:
        row = record.store.ledger.row(seq)
        what = "does not exist" if row is None else f"({row.kind}) is not one that a person made"
        raise InputError(f"entry {number} {what}; `woolwatch record list` shows the numbers")
    return entry


def _to_change(record: Record, number: str, signed: Signed) -> Entry[Fact]:
    entry = entry_numbered(record, number)
    if not signed.reason.strip():
        raise InputError.of("reason", "say why; the ledger keeps it beside the earlier entry")
    return entry


def files_in_amended_time(record: Record, after: int) -> Iterator[str]:
    """A sentence for each invalid or rescaled time that a file has come into, since a ledger entry."""
    for key in record.changed_since(Imported, after):
        if (file := record.latest(Imported, key)) is None or file.withdrawn:
            continue
        period = Period(file.fact.at, file.fact.until)
        for scaled in record.entries(Rescale, None, period):
            if scaled.fact.signal in file.fact.signals:
                rescaled = in_short(scaled.fact, record.zone)
                yield (
                    f"{file.fact.file} lies in time for which entry {scaled.seq} has {rescaled}."
                    " That applies to its values too; if they are right as they are, correct the entry."
                )
        for entry in record.entries(Invalid, None, period):
            invalid = entry.fact
            if invalid.signal in file.fact.signals and file.fact.at < invalid.fillable_until:
                yield (
                    f"{file.fact.file} fills time in which {invalid.signal} is invalid (entry {entry.seq})."
                    " If its values are from the same instrument, declare that time invalid again."
                )


def withdraw_import(record: Record, number: int, by: str, reason: str) -> Entry[Imported]:
    """Take an import back, by the number of any of its entries. If that is interrupted, do it again."""
    if not by.strip() or not reason.strip():
        raise InputError("a withdrawal needs a name (--by) and a reason (--reason)")
    by, reason = author(by), words("reason", reason)
    if (entry := record.numbered(number, Imported)) is None:
        raise InputError(f"there is no import {number}; `woolwatch replay --list` shows them")
    refuse_if_pruned(record.store, Period(entry.fact.at, entry.fact.until))
    return take_back(record, entry, by, reason)


def take_back(record: Record, entry: Entry[Imported], by: str, reason: str) -> Entry[Imported]:
    """Withdraw it, and work its time out again without it."""
    fact, why = entry.fact, f"import of {entry.fact.file} withdrawn: {reason}"
    lines, period = (
        sorted({id.line for id in fact.signals} or record.plant.lines),
        Period(fact.at, fact.until),
    )
    with record.store.transaction():
        if not entry.withdrawn:
            entry = record.store.ledger.withdraw(entry, by, reason)
        pending = [
            note_pending(
                record.store, PendingWork(line=line, period=period, by=by, reason=why, owes=Redo.ENDS)
            )
            for line in lines
        ]
    finish_pending(record.store, record.plant, pending)
    return entry
