"""The daemon's scans as they arrive: stored with every gap stated, and closed into minutes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.metadata import version

from monitor.emissions.credit import averaged_limits
from monitor.plant.ledger.facts import SYSTEM, Entry, Fact, Gap, Imported, Started, Stopped
from monitor.plant.ledger.faults import ClockDoubt, Restored, TimeTakenBack
from monitor.plant.lines import Line
from monitor.plant.measurements.minutes import Minutes
from monitor.plant.measurements.scans import Scan
from monitor.plant.site import Plant
from monitor.plant.times import HOUR, MILLISECOND, MINUTE, STILL_OPEN, Period, floor_to, local_blocks
from monitor.record.pipeline.daily_totals import forget_totals
from monitor.record.pipeline.periods import reconcile_periods
from monitor.record.pipeline.revision import minutes_from, revise
from monitor.record.pipeline.shifts import CLOSED_KEY
from monitor.record.stored_scans import standing_scans
from monitor.rules.periods import Exceedance
from monitor.store.store import Store

_STRIDE = 5 * MINUTE
"""The most that is closed in one transaction when catching up."""


def close_minutes(store: Store, plant: Plant, through: float) -> list[Minutes]:
    """Close the whole minutes before a time up to which all scans are stored."""
    end = floor_to(through)
    if (start := closed_until(store)) is None:
        # The first run, or the note was damaged. Of the stored minutes, only the last may be unfinished.
        first = [entry.fact.at for entry in store.ledger.in_order(Started)[:1]] or [end]
        extents = filter(None, (store.minutes.extent(line.name, end) for line in plant.watched_lines))
        start = floor_to(max([*first, min((extent.end - MINUTE for extent in extents), default=0)]))
    closed: list[Minutes] = []
    while start < end:
        # Nothing is stored for a time without scans. That also makes a leap of years cheap.
        start = min(max(start, floor_to(store.scans.next_time(start) or end)), end - MINUTE)
        period = Period(start, min(start + _STRIDE, end))
        head, closed = store.ledger.head(), _built(store, plant, period)
        with store.transaction():
            if store.ledger.head() != head:  # an amendment revises only the minutes that it finds stored
                closed = _built(store, plant, period)
            store.state.put(CLOSED_KEY, period.end)
            for minutes in closed:
                _store(store, plant, minutes)
        start = period.end
    return closed


def closed_until(store: Store) -> float | None:
    """The end of the last minute that the daemon closed."""
    return store.state.get(CLOSED_KEY, float)


def reopen_from(store: Store, instant: float) -> None:
    """Have the daemon close minutes again from this time, for a record whose end was taken back."""
    store.state.put(CLOSED_KEY, min(floor_to(instant), closed_until(store) or instant))


def save_open_minute(store: Store, plant: Plant, now: float) -> None:
    """Store the unfinished minute, at a stop.

    The next start builds this minute again, with whatever it adds to it.
    """
    close_minutes(store, plant, now)
    built = _built(store, plant, Period(floor_to(now), floor_to(now) + MINUTE))
    with store.transaction():
        for minutes in built:
            store.minutes.add(minutes, live=True)


def _built(store: Store, plant: Plant, period: Period) -> list[Minutes]:
    scans = standing_scans(store, period)
    config = store.configs.running()
    if config is None:
        return []
    return [m for line in plant.watched_lines for m in minutes_from(store, config, line.name, scans, period)]


def _store(store: Store, plant: Plant, minutes: Minutes) -> None:
    line, period = minutes.line.name, minutes.period
    if period.start % HOUR == 0:
        # A minute late, so that a forwarder that keeps up does not meet the whole hour again as a change.
        store.minutes.settle(line)
    before = store.minutes.extent(line, before=period.end)
    store.minutes.add(minutes, live=True)
    if before and before.end > period.start:
        # Built before: at a stop, or from a file. What was logged from it may change.
        revise(store, plant, line, period, SYSTEM, "more scans of a minute that was already closed")
        return
    # A hole before these minutes is downtime. The last minute before it may have been saved unjudged.
    since = before.end - MINUTE if before and before.end < period.start else period.start
    if (whole := store.minutes.extent(line)) and whole.end > period.widened().end:
        # A file of a later time came first, so their shift may be logged already.
        revise(store, plant, line, Period(since, period.end), SYSTEM, "scans that were recorded late")
    else:
        reconcile_periods(store, line, Period(since, period.end).widened(), SYSTEM, "")
        forget_totals(store, line, Period(since, period.end), plant.site.zone)
        _take_back_credit(store, plant, minutes.line, Period(since, period.end))


def _take_back_credit(store: Store, plant: Plant, line: Line, closed: Period) -> None:
    """Revise a block that has just failed: until it ended, its minutes were logged with the credit."""
    for limit in averaged_limits(line):
        start, end, *_ = local_blocks(closed, limit.block, plant.site.zone)
        if start < closed.start and end <= closed.end:
            found = store.ledger.current(Exceedance, line.name, Period(start, end))
            if any(entry.fact.signal == limit.signal for entry in found):
                reason = "a device's average was outside its limit"
                revise(store, plant, line.name, Period(start, closed.end), SYSTEM, reason)
                return


_ENDINGS: dict[type[Fact], str] = {
    Stopped: "woolwatch was stopped",
    Restored: "a backup was restored, which lacks what was recorded after it was made",
}
"""Whichever is last in the ledger explains the time before a start."""
_NO_WARNING = "woolwatch ended without warning (a crash, a kill or a loss of power)"


class ScanLog:
    """One run of the daemon. What it remembers changes only once a write has been committed."""

    def __init__(self, store: Store, plant: Plant, started: float) -> None:
        self._store = store
        self._faults: dict[str, Gap] = {}
        self._held_until: dict[str, float] = {}
        with store.transaction():
            self._account_for_absence(started)
            self._adopt(plant, started, reload=False)

    def append(self, scans: Sequence[Scan], silence: str, along: Callable[[], None] = lambda: None) -> None:
        """`silence` is the reason to give if a device's scans leave a hole. `along` shares the commit."""
        faults, held_until = dict(self._faults), dict(self._held_until)
        with self._store.transaction():
            self._store.scans.append(scans)
            along()
            for scan in scans:
                since = held_until.get(scan.device, scan.time)
                held_until[scan.device] = round(scan.time + scan.hold, 3)
                if scan.device in faults:
                    if scan.fault is None:
                        self._close(faults.pop(scan.device), scan.time)
                    continue
                if since < scan.time:
                    self._store.ledger.append(
                        Gap(at=since, end=scan.time, device=scan.device, reason=silence)
                    )
                if scan.fault is not None:
                    faults[scan.device] = Gap(
                        at=scan.time, device=scan.device, reason=scan.fault, answered=scan.answered
                    )
                    self._store.ledger.append(faults[scan.device])
        self._faults, self._held_until = faults, held_until

    def reload(self, plant: Plant, now: float) -> None:
        with self._store.transaction():
            self._adopt(plant, now, reload=True)
            for device in self._faults.keys() - plant.devices.keys():
                self._close(self._faults[device], now)
        self._faults = {name: gap for name, gap in self._faults.items() if name in plant.devices}
        self._held_until = {name: time for name, time in self._held_until.items() if name in plant.devices}

    def stop(self, now: float) -> None:
        with self._store.transaction():
            for gap in self._faults.values():
                self._close(gap, now)
            self._store.ledger.append(Stopped(at=now))

    def _adopt(self, plant: Plant, now: float, *, reload: bool) -> None:
        config = self._store.configs.record(plant, now)
        self._store.ledger.append(Started(at=now, config=config, version=version("woolwatch"), reload=reload))

    def _account_for_absence(self, now: float) -> None:
        ledger = self._store.ledger
        if (started := ledger.newest(Started)) is None:
            return
        since = _last_sign(self._store, started, also=[started]) or now
        ends = [(entry.seq, why) for kind, why in _ENDINGS.items() if (entry := ledger.newest(kind))]
        joined = False
        if (doubt := ledger.newest(ClockDoubt)) and doubt.seq > started.seq:
            # Held scans may follow the record's last ones without a break.
            joined = (self._store.scans.next_time(now) or now) < now
            if doubt.fact.set_aside or not doubt.fact.at_start:
                ends.append((doubt.seq, f"the clock was in doubt: {doubt.fact.reason}"))
        _, reason = max([(started.seq, _NO_WARNING), *ends])
        for entry in ledger.current(Gap, "", STILL_OPEN):
            self._close(entry.fact, since)
        if since < now and not joined:
            ledger.append(Gap(at=since, end=now, reason=reason))

    def _close(self, gap: Gap, end: float) -> None:
        self._store.ledger.append(replace(gap, end=max(end, gap.at)))


def recorded_until(store: Store, *, imports: bool = True) -> float | None:
    """How far the record has come. A clock that says less is wrong, or was.

    Without `imports`, it is the time before which nothing more may be recorded live.
    """
    with store.snapshot():
        started = store.ledger.newest(Started)
        # A file that reaches into the future must not stop the recording.
        reached = [min(e.fact.until, e.recorded) for e in store.ledger.current(Imported) if imports]
        reached += [closed_until(store) or 0, (started and _last_sign(store, started)) or 0]
        if last_scan := store.scans.last_live_time():
            reached.append(round(last_scan + MILLISECOND, 3))  # its own instant is taken too
        return max(reached) or (started.fact.at if started else None)


def _last_sign(store: Store, started: Entry[Started], also: Sequence[Entry[Fact]] = ()) -> float | None:
    """Of the daemon's running, leaving out times that were taken back."""
    stopped, taken = store.ledger.newest(Stopped), store.ledger.current(TimeTakenBack)
    times = [
        entry.fact.at
        for entry in [*also, *([stopped] if stopped and stopped.seq > started.seq else [])]
        if not any(t.seq > entry.seq and t.fact.period.within(Period.at(entry.fact.at)) for t in taken)
    ]
    return max([store.scans.last_live_time() or 0, *times]) or None
