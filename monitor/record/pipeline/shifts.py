"""Keeping the shift log true to the minutes."""

from collections.abc import Iterator, Sequence

from monitor.emissions.shift_figures import ShiftFigures
from monitor.plant.ledger.entries import GaugeReading
from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.site import Plant, Shift
from monitor.plant.system.health import HEALTH_KEY, Health
from monitor.plant.times import DAY, FOREVER, MILLISECOND, MINUTE, Period, floor_to
from monitor.record.configs import config_at
from monitor.record.figures import read_figures
from monitor.record.stored_scans import sample_times
from monitor.rules.shift_record import SPOT_AGE, Reading, ShiftRecord, reading_slots
from monitor.store.store import Store

CLOSED_KEY = "minutes/closed"
LONGEST_LOGGED_OUTAGE = 62 * DAY
"""Empty shifts beyond this are left missing: a clock that leaps years must not fill the ledger with them."""


def reconcile_shifts(store: Store, plant: Plant, line: str, period: Period, by: str, reason: str) -> None:
    """Write or revise the record and readings of each shift that the period touches, as far as they ended."""
    recorded = closed_extent(store, line)
    if recorded is None or (part := period.within(recorded)) is None:
        return
    for days in part.pieces(4 * DAY):
        with store.transaction():
            for shift in shifts_during(store, plant, line, days):
                if shift.period.start >= days.start or days.start == part.start:
                    _reconcile(store, line, shift, recorded.end, by, reason)


def log_due_shifts(store: Store, plant: Plant, line: str) -> None:
    """Write what has fallen due since the last call, however long ago that was."""
    if (recorded := closed_extent(store, line)) is None:
        return
    key = f"shifts/logged/{line}"
    logged = store.state.get(key, float)
    if logged is None:
        last = store.ledger.last(ShiftRecord, line, recorded.end)
        logged = last.fact.end if last else recorded.start
    # After time is taken back, the slots ahead fall due again.
    unlogged = Period(min(logged, recorded.end - MINUTE), recorded.end)
    shift = next(shifts_during(store, plant, line, unlogged))
    if (
        any(unlogged.start < slot.end <= unlogged.end for slot in reading_slots(shift.period))
        or logged > unlogged.end
    ):
        reconcile_shifts(store, plant, line, unlogged, SYSTEM, "")
        store.state.put(key, recorded.end)


def log_last_shift(store: Store, plant: Plant, line: str) -> None:
    """Log the last shift of a line that has left the config.

    Its shift will never end, so it is logged as far as it ran.
    """
    recorded, logged = store.minutes.extent(line), store.ledger.last(ShiftRecord, line)
    if recorded is None or recorded.end > open_from(store) or (logged and logged.fact.end >= recorded.end):
        return
    log_due_shifts(store, plant, line)
    shift = next(shifts_during(store, plant, line, Period.at(recorded.end - MILLISECOND)))
    cut = Shift(shift.name, Period(shift.period.start, recorded.end))
    with store.transaction():
        _reconcile(store, line, cut, recorded.end, SYSTEM, "the line left the config")


def open_from(store: Store) -> float:
    """Where the minutes start that a running daemon has still to close."""
    health, now = store.state.get(HEALTH_KEY, Health), store.now()
    return floor_to(now) if health and health.alive(now) else FOREVER


def closed_extent(store: Store, line: str) -> Period | None:
    """A line's record, up to the minutes that the daemon still has open."""
    extent = finished_extent(store, line)
    return extent and extent.within(Period(extent.start, open_from(store)))


def finished_extent(store: Store, line: str) -> Period | None:
    """A line's record, without a last minute that the daemon saved unfinished as it stopped.

    Its next start judges that.
    """
    extent, closed = store.minutes.extent(line), store.state.get(CLOSED_KEY, float)
    if extent and closed and extent.end == closed + MINUTE:
        return extent.within(Period(extent.start, closed))
    return extent


def shifts_during(store: Store, plant: Plant, line: str, period: Period) -> Iterator[Shift]:
    """The shifts of a period, by the schedule in force then.

    A shift that is already logged keeps its bounds, so none overlap.
    """
    instant = period.start
    while instant < period.end:
        shift = (config_at(store, line, instant) or plant).site.shift_at(instant)
        name, start, end = shift.name, shift.period.start, shift.period.end
        for entry in store.ledger.current(ShiftRecord, line, shift.period):
            logged = entry.fact
            if logged.end <= instant:
                start = logged.end
            elif logged.at <= instant:
                name, start, end = logged.shift, logged.at, logged.end
            else:
                end = min(end, logged.at)
        yield Shift(name, Period(start, end))
        instant = end


def _reconcile(store: Store, line: str, shift: Shift, horizon: float, by: str, reason: str) -> None:
    slots = [slot for slot in reading_slots(shift.period) if slot.end <= horizon]
    if not slots:
        return
    period = Period(shift.period.start, slots[-1].end)
    expected = _watched(store, line, period) or bool(store.ledger.current(ShiftRecord, line, period))
    if not expected and not store.minutes.spans(line, period):
        return
    figures = ShiftFigures(read_figures(store, line, period))
    if not expected and not figures.has_values:
        return
    gauges = [entry.fact for entry in store.ledger.current(GaugeReading, line, period)]
    for slot in slots:
        if reading := _reading(store, line, figures, slot, gauges):
            store.ledger.reconcile(reading, by, reason)
    if period == shift.period:
        store.ledger.reconcile(figures.record(shift), by, reason)


def _reading(
    store: Store, line: str, figures: ShiftFigures, slot: Period, gauges: Sequence[GaugeReading]
) -> Reading | None:
    """A PLC's values stand for one scan. A file's may stand for days, so its scans say when they were read.

    Those of the slot's first minute usually settle it.
    """
    if not figures.imports:
        return figures.reading(slot, gauges)
    first = sample_times(store, line, figures.monitors, Period(slot.start, slot.start + MINUTE))
    reading = figures.reading(slot, (), first)
    if reading is None or all(spot and spot.time == slot.start for spot in reading.spots.values()):
        return reading
    since = Period(slot.start - SPOT_AGE, slot.end)
    return figures.reading(slot, gauges, sample_times(store, line, figures.monitors, since))


def _watched(store: Store, line: str, period: Period) -> bool:
    """Whether the daemon should have been recording. Such a shift is logged even if it holds nothing."""
    config = store.configs.taken_up(period.end)
    if config is None or line not in store.configs[config].lines:
        return False
    before = store.minutes.extent(line, before=period.end)
    return before is not None and period.start - before.end < LONGEST_LOGGED_OUTAGE
