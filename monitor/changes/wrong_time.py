"""Taking back time that was recorded under a wrong clock. Its blocks are set aside, and not deleted."""

from dataclasses import replace

from monitor.plant.ledger.facts import SYSTEM, Entry, Fact, Gap
from monitor.plant.ledger.faults import ClockDoubt, TimeTakenBack
from monitor.plant.site import Plant
from monitor.plant.times import DAY, FOREVER, MINUTE, Period, floor_to
from monitor.record.pipeline.live import reopen_from
from monitor.record.pipeline.pending import PendingWork, Redo, finish_pending, note_pending
from monitor.record.pipeline.periods import forget_progress
from monitor.record.pipeline.scan_log import recorded_until
from monitor.rules.periods import Downtime, Exceedance
from monitor.rules.shift_record import Reading, ShiftRecord
from monitor.store.store import Store

FOUND_IN_MINUTES: tuple[type[Fact], ...] = (ShiftRecord, Reading, Exceedance, Downtime)


def take_back(
    store: Store, plant: Plant, period: Period, ahead_by: float | None, by: str, reason: str
) -> Entry[TimeTakenBack]:
    """Imports and people's entries have times of their own, and stay."""
    with store.transaction():
        lines, end = store.minutes.lines(), recorded_until(store) or period.start
        last = max([end, *(extent.end for line in lines if (extent := store.minutes.stored_extent(line)))])
        period = Period(period.start, max(period.start, min(period.end, floor_to(last) + MINUTE)))
        rows = {
            "scans": store.scans.set_aside(period),
            "minutes": store.minutes.set_aside(period.widened()),
        }
        kept = min(period.start, store.scans.last_live_time() or period.start)
        refiled = None if ahead_by is None else store.scans.copy_back(rows["scans"], period, -ahead_by)
        taken = TimeTakenBack(at=store.now(), period=period, ahead_by=ahead_by, refiled=refiled, rows=rows)
        entry = store.ledger.append(taken, by, reason)
        why = f"time recorded under a wrong clock was taken back, entry {entry.seq}"
        for line in lines:
            _withdraw_findings(store, line, period, by, why)
        if period.end > end:  # the daemon will record this time again
            _cut_gaps(store, Period(kept, 2 * FOREVER), by, why)
            reopen_from(store, kept)
        else:
            gap = Gap(at=period.start, end=period.end, reason="it was recorded under a wrong clock")
            store.ledger.append(gap, by, why)
        pending = _to_rebuild(store, lines, period, Redo.ENDS, by, why)
        pending += _to_rebuild(store, lines, refiled, Redo.MINUTES, by, why) if refiled else []
    finish_pending(store, plant, pending)
    return entry


def put_back(store: Store, plant: Plant, entry: Entry[TimeTakenBack], by: str, reason: str) -> None:
    """Undo a `take_back` that did not file the scans elsewhere."""
    period = entry.fact.period
    with store.transaction():
        number = store.ledger.withdraw(entry, by, reason).seq
        why = f"time that had been taken back was put back, entry {number}"
        store.scans.copy_back(entry.fact.rows["scans"], period, 0)
        for gap in store.ledger.current(Gap, "", period):
            if not gap.fact.device and (gap.fact.at, gap.fact.end) == (period.start, period.end):
                store.ledger.withdraw(gap, by, why)
        pending = _to_rebuild(store, list(plant.lines), period, Redo.MINUTES, by, why)
    finish_pending(store, plant, pending)


def take_back_undone_step(store: Store, plant: Plant) -> None:
    """A clock that stepped ahead and came back has shown by itself which time was wrong."""
    doubt, taken = store.ledger.newest(ClockDoubt), store.ledger.newest(TimeTakenBack)
    if doubt is None or doubt.fact.end is not None or (taken and taken.seq > doubt.seq):
        return
    if (since := doubt.fact.wrong_since) is not None:
        take_back(store, plant, Period(since, FOREVER), doubt.fact.ahead_by, SYSTEM, doubt.fact.reason)


def _withdraw_findings(store: Store, line: str, period: Period, by: str, reason: str) -> None:
    """With those of the empty time between the period and what is left of the record."""
    left = store.minutes.extent(line) or Period(FOREVER, -FOREVER)
    start = -FOREVER if left.start >= period.end else min(period.start, left.end)
    end = 2 * FOREVER if left.end <= period.start else max(period.end, left.start)
    for kind in FOUND_IN_MINUTES:
        for entry in store.ledger.current(kind, line, Period(start, end)):
            store.ledger.withdraw(entry, by, reason)
    forget_progress(store, line)


def _cut_gaps(store: Store, period: Period, by: str, reason: str) -> None:
    for entry in store.ledger.current(Gap, "", period):
        if entry.fact.at < period.start:
            store.ledger.append(replace(entry.fact, end=period.start), by, reason)
        else:
            store.ledger.withdraw(entry, by, reason)


def _to_rebuild(
    store: Store, lines: list[str], period: Period, within: Redo, by: str, reason: str
) -> list[PendingWork]:
    """And whatever was withdrawn for reaching into the period from either side."""
    return [
        note_pending(store, PendingWork(line=line, period=part, by=by, reason=reason, owes=redo))
        for line in lines
        for part, redo in ((period, within), (Period(period.start - DAY, period.end + DAY), Redo.FIGURES))
    ]
