"""Closing each minute of live scans. The store says how far that has come, so a restart loses none."""

from monitor.plant.ledger.facts import SYSTEM, Started
from monitor.plant.measurements.minutes import Minutes
from monitor.plant.site import Plant
from monitor.plant.times import HOUR, MINUTE, Period, floor_to
from monitor.record.pipeline.daily_totals import forget_totals
from monitor.record.pipeline.periods import reconcile_periods
from monitor.record.pipeline.revision import minutes_from, revise
from monitor.record.pipeline.shifts import CLOSED_KEY
from monitor.record.stored_scans import standing_scans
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
    return store.state.get(CLOSED_KEY, float)


def reopen_from(store: Store, instant: float) -> None:
    """For a record whose end was taken back."""
    store.state.put(CLOSED_KEY, min(floor_to(instant), closed_until(store) or instant))


def save_open_minute(store: Store, plant: Plant, now: float) -> None:
    """At a stop. The next start builds this minute again, with whatever it adds to it."""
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
    else:
        # A hole before these minutes is downtime. The last minute before it may have been saved unjudged.
        since = before.end - MINUTE if before and before.end < period.start else period.start
        reconcile_periods(store, line, Period(since, period.end).widened(), SYSTEM, "")
        forget_totals(store, line, Period(since, period.end), plant.site.zone)
