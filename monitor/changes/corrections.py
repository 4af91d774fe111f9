"""Listing what people entered, and correcting or withdrawing it. The earlier words stay in the ledger."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import cast

from monitor.changes.amending import withdrawal_of
from monitor.changes.catalog import ALL_KINDS, in_short, typed_fields
from monitor.changes.door import Intent, passage
from monitor.changes.entering import Receipt, Signed, amended, file_draft, intent_of, pending_for
from monitor.parsing import inputs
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
    by, reason = signed.author, signed.why()
    remarks = [f"Entry {number} was withdrawn before; nothing was added."] if entry.withdrawn else []
    if isinstance(entry.fact, Imported):
        return replace(withdraw_import(record, signed, entry.seq), remarks=remarks)
    if isinstance(entry.fact, Amendment):
        steps = withdrawal_of(record, cast(Entry[Amendment], entry))
        return replace(amended(record, replace(signed, reason=reason), steps), remarks=remarks)
    with passage(record, intent_of(record, [entry.fact], alters=True), dry_run=signed.dry_run) as through:
        record = through.record
        with record.store.transaction():
            if not entry.withdrawn:
                entry = record.store.ledger.withdraw(entry, by, reason)
            pending = pending_for(record, [entry.fact], by, f"{entry.fact.KIND} withdrawn, entry {entry.seq}")
        finish_pending(record.store, record.plant, pending)
    return Receipt.of(through, [entry], remarks)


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
    signed.why("the ledger keeps it beside the earlier entry")
    return entry


def files_in_amended_time(record: Record, after: int) -> Iterator[str]:
    """A sentence for each invalid or rescaled time that a file has come into, since a ledger entry."""
    for key in record.changed_since(Imported, after):
        if (file := record.latest(Imported, key)) is None or file.withdrawn:
            continue
        period = file.fact.period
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


def withdraw_import(record: Record, signed: Signed, number: int) -> Receipt:
    """Take an import back, by the number of any of its entries. If that is interrupted, do it again."""
    if not (signed.dry_run or (signed.by.strip() and signed.reason.strip())):
        raise InputError("a withdrawal needs a name (--by) and a reason (--reason)")
    if (entry := record.numbered(number, Imported)) is None:
        raise InputError(f"there is no import {number}; `woolwatch replay --list` shows them")
    refuse_if_pruned(record.store, entry.fact.period)
    intent = Intent(kinds=[Imported.KIND], reach=import_reach(record, [entry.fact]), alters=True)
    with passage(record, intent, dry_run=signed.dry_run) as through:
        entry = take_back(through.record, entry, signed.author, signed.why())
    return Receipt.of(through, [entry])


def import_reach(record: Record, files: Sequence[Imported]) -> dict[str, Period]:
    """The time that files cover, for each of their lines."""
    lines = {id.line for file in files for id in file.signals} or record.plant.lines
    return dict.fromkeys(sorted(lines), Period.around(file.period for file in files))


def take_back(record: Record, entry: Entry[Imported], by: str, reason: str) -> Entry[Imported]:
    """Withdraw it, and work its time out again without it."""
    why = f"import of {entry.fact.file} withdrawn: {reason}"

    with record.store.transaction():
        if not entry.withdrawn:
            entry = record.store.ledger.withdraw(entry, by, reason)
        pending = [
            note_pending(
                record.store, PendingWork(line=line, period=period, by=by, reason=why, owes=Redo.ENDS)
            )
            for line, period in import_reach(record, [entry.fact]).items()
        ]
    finish_pending(record.store, record.plant, pending)
    return entry
