"""Taking an import back."""

from monitor.parsing.inputs import author, words
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import Entry, Imported
from monitor.plant.signals import line_of
from monitor.plant.times import Period
from monitor.record.pipeline.pending import PendingWork, Redo, finish_pending, note_pending
from monitor.record.pipeline.revision import refuse_if_pruned
from monitor.record.record import Record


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
    lines, period = sorted(set(map(line_of, fact.signals)) or record.plant.lines), Period(fact.at, fact.until)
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
