"""Taking an import back."""

from monitor.plant.errors import InputError
from monitor.plant.facts import Entry, Fact, Imported, Started
from monitor.plant.signals import line_of
from monitor.plant.site import Plant
from monitor.plant.times import DAY, FOREVER, MINUTE, Period
from monitor.recording.books.arrears import Arrear, owe, settle
from monitor.recording.books.periods import survey_afresh
from monitor.recording.books.pipeline import refuse_if_pruned
from monitor.recording.typed import author, words
from monitor.rules.periods import Downtime, Exceedance
from monitor.rules.shift_record import Reading, ShiftRecord
from monitor.store.store import Store


def withdraw_import(store: Store, plant: Plant, number: int, by: str, reason: str) -> Entry[Imported]:
    """Take an import back, by the number of any of its entries. If that is interrupted, do it again."""
    if not by.strip() or not reason.strip():
        raise InputError("a withdrawal needs a name (--by) and a reason (--reason)")
    by, reason = author(by), words("reason", reason)
    if (entry := store.ledger.numbered(number, Imported)) is None:
        raise InputError(f"there is no import {number}; `woolwatch replay --list` shows them")
    refuse_if_pruned(store, Period(entry.fact.at, entry.fact.until))
    return take_back(store, plant, entry, by, reason)


def take_back(store: Store, plant: Plant, entry: Entry[Imported], by: str, reason: str) -> Entry[Imported]:
    """Withdraw it, and work its time out again without it."""
    fact, why = entry.fact, f"import of {entry.fact.file} withdrawn: {reason}"
    lines, period = sorted(set(map(line_of, fact.signals)) or plant.lines), Period(fact.at, fact.until)
    with store.transaction():
        if not entry.withdrawn:
            entry = store.ledger.withdraw(entry, by, reason)
        owed = [
            owe(store, Arrear(line=line, period=period, by=by, reason=why, from_scans=True)) for line in lines
        ]
    settle(store, plant, owed)
    for line in lines:
        _trim(store, line, by, why)
    return entry


def _trim(store: Store, line: str, by: str, reason: str) -> None:
    """Blank time at either end is no part of a line's record.

    Otherwise a file with the wrong year would leave a year of monitor downtime behind it.
    """
    if (before := store.minutes.extent(line)) is None or (
        kept := _with_values(store, line, before)
    ) == before:
        return
    with store.transaction():
        store.minutes.confine(line, kept)
        whole: tuple[type[Fact], ...] = (ShiftRecord, Reading)
        lapses: tuple[type[Fact], ...] = (Exceedance, Downtime)
        for side in [Period(-FOREVER, kept.start), Period(kept.end, 2 * FOREVER)] if kept else [before]:
            for entry in (
                entry for kind in whole + lapses for entry in store.ledger.current(kind, line, side)
            ):
                if isinstance(entry.fact, lapses) or not (
                    kept and kept.within(Period(entry.fact.at, entry.fact.until))
                ):
                    store.ledger.withdraw(entry, by, reason)
    survey_afresh(store, line, by, reason)


def _with_values(store: Store, line: str, extent: Period) -> Period | None:
    """From the first value to the last. Time in which the daemon ran is kept, with values or without."""
    days = [day for day in extent.pieces(DAY) if store.minutes.spans(line, day)]
    ends = [
        next(filter(None, (_valued(store, line, day) for day in order)), None) for order in (days, days[::-1])
    ]
    known = [period for period in ends if period]
    starts = [e.fact.at for e in store.ledger.current(Started) if line in store.configs[e.fact.config].lines]
    if starts:
        known.append(Period(min(starts), max(*starts, store.scans.last_live_time() or 0) + MINUTE))
    if not known:
        return None
    return Period.around(known).widened().within(extent)


def _valued(store: Store, line: str, day: Period) -> Period | None:
    rows = [
        (m.start[good], m.end[good])
        for m in store.minutes.stored(line, day)
        if (good := m.good.any(axis=1)).any()
    ]
    return Period(float(rows[0][0][0]), float(rows[-1][1][-1])) if rows else None
