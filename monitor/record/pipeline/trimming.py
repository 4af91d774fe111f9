"""After a withdrawal: blank time at either end is no part of a line's record.

Otherwise a file with the wrong year would leave a year of monitor downtime behind it.
"""

from monitor.plant.ledger.amendments import Stoppage
from monitor.plant.ledger.facts import Fact, Started
from monitor.plant.times import DAY, FOREVER, MILLISECOND, Period
from monitor.record.pipeline.periods import forget_progress, reconcile_periods
from monitor.rules.periods import Downtime, Exceedance, Lapse
from monitor.rules.shift_record import Reading, ShiftRecord
from monitor.store.store import Store


def trim(store: Store, line: str, by: str, reason: str) -> None:
    _confine(store, line, by, reason)
    if extent := store.minutes.extent(line):
        reconcile_periods(store, line, extent, by, reason)


def _confine(store: Store, line: str, by: str, reason: str) -> None:
    before = store.minutes.extent(line)
    kept = before and _with_values(store, line, before)
    if before is None or kept == before:
        return
    sides = [Period(-FOREVER, kept.start), Period(kept.end, 2 * FOREVER)] if kept else [before]
    kinds: tuple[type[Fact], ...] = (ShiftRecord, Reading, Exceedance, Downtime)
    with store.transaction():
        store.minutes.confine(line, kept)
        first = store.ledger.current(ShiftRecord, line, Period.at(kept.start)) if kept else []
        logged = kept and Period(first[0].fact.at if first else kept.start, kept.end)
        for entry in (e for side in sides for kind in kinds for e in store.ledger.current(kind, line, side)):
            # A shift that ends within the record stays, with all its readings. A period is found afresh.
            ends_within = logged and logged.start < entry.fact.until <= logged.end
            if isinstance(entry.fact, Lapse) or not ends_within:
                store.ledger.withdraw(entry, by, reason)
        forget_progress(store, line)


def _with_values(store: Store, line: str, extent: Period) -> Period | None:
    """From the first value to the last. Time in which the daemon ran is kept, with values or without."""
    days = [day for day in extent.pieces(DAY) if store.minutes.spans(line, day)]
    ends = [
        next(filter(None, (_valued(store, line, day) for day in order)), None) for order in (days, days[::-1])
    ]
    known = [period for period in ends if period]
    known += [entry.fact.period for entry in store.ledger.current(Stoppage, line)]
    starts = [e.fact.at for e in store.ledger.current(Started) if line in store.configs[e.fact.config].lines]
    if starts:
        known.append(Period(min(starts), max(*starts, store.scans.last_live_time() or 0) + MILLISECOND))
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
