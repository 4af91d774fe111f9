"""Keeping the shift log true to the minutes, and reading it."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import tzinfo
from typing import Any

from monitor.emissions.shift_figures import ShiftFigures
from monitor.plant.entries import GaugeReading
from monitor.plant.errors import InputError, suggestion
from monitor.plant.facts import SYSTEM, Entry, Started
from monitor.plant.health import HEALTH_KEY, Health
from monitor.plant.series import Summary
from monitor.plant.shifts import Shift
from monitor.plant.site import Plant
from monitor.plant.times import DAY, FOREVER, MINUTE, Period, floor_to, iso
from monitor.plant.units import Quantity, cleaned
from monitor.recording.figures import read_figures
from monitor.rules.shift_record import Production, Reading, Segment, ShiftRecord, reading_slots
from monitor.store.store import Store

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


def log_owed_shifts(store: Store, plant: Plant, line: str) -> None:
    """Write what has fallen due since the last call, however long ago that was."""
    if (recorded := closed_extent(store, line)) is None:
        return
    key = f"shifts/logged/{line}"
    logged = store.state.get(key, float)
    if logged is None:
        last = store.ledger.last(ShiftRecord, line, recorded.end)
        logged = last.fact.end if last else recorded.start
    # After the clock steps back, the slots ahead fall due again.
    owed = Period(min(logged, recorded.end - MINUTE), recorded.end)
    shift = next(shifts_during(store, plant, line, owed))
    if any(owed.start < slot.end <= owed.end for slot in reading_slots(shift.period)) or logged > owed.end:
        reconcile_shifts(store, plant, line, owed, SYSTEM, "")
        store.state.put(key, recorded.end)


def open_from(store: Store) -> float:
    """Where the minutes start that a running daemon has still to close."""
    health, now = store.state.get(HEALTH_KEY, Health), store.now()
    return floor_to(now) if health and health.alive(now) else FOREVER


def closed_extent(store: Store, line: str) -> Period | None:
    extent = store.minutes.extent(line)
    return extent and extent.within(Period(extent.start, open_from(store)))


def shifts_during(store: Store, plant: Plant, line: str, period: Period) -> Iterator[Shift]:
    """By the schedule in force then. A shift that is already logged keeps its bounds, so none overlap."""
    instant = period.start
    while instant < period.end:
        spans = store.minutes.spans(line, Period(instant, instant + MINUTE))
        shift = (store.configs[spans[0][2]] if spans else plant).site.shift_at(instant)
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
    owed_anyway = _watched(store, line, period) or bool(store.ledger.current(ShiftRecord, line, period))
    if not owed_anyway and not store.minutes.spans(line, period):
        return
    figures = ShiftFigures(read_figures(store, line, period))
    if not owed_anyway and not figures.has_values:
        return
    gauges = [entry.fact for entry in store.ledger.current(GaugeReading, line, period)]
    for slot in slots:
        if reading := figures.reading(slot, gauges):
            store.ledger.reconcile(reading, by, reason)
    if period == shift.period:
        store.ledger.reconcile(figures.record(shift), by, reason)


def _watched(store: Store, line: str, period: Period) -> bool:
    """Whether the daemon should have been recording. Such a shift is logged even if it holds nothing."""
    started = store.ledger.last(Started, before=period.end)
    if started is None or line not in store.configs[started.fact.config].lines:
        return False
    before = store.minutes.extent(line, before=period.end)
    return before is not None and period.start - before.end < LONGEST_LOGGED_OUTAGE


def shift_log(
    store: Store, lines: Iterable[str] | None, period: Period, *, revisions: bool = False
) -> list[Entry[ShiftRecord]]:
    """Each shift that touches the period, oldest first: its newest revision, or all of them."""
    find = store.ledger.all_revisions if revisions else store.ledger.current
    names: Iterable[str | None] = lines or [None]
    found = [entry for line in names for entry in find(ShiftRecord, line, period)]
    return sorted(found, key=lambda entry: (entry.fact.at, entry.fact.line, entry.revision))


def lines_named(store: Store, plant: Plant, names: Sequence[str] | None) -> list[str]:
    """The lines that a person asked for, or all. A line that left the config still has its record."""
    known = list(dict.fromkeys([*plant.lines, *store.minutes.lines()]))
    for name in names or ():
        if name not in known:
            raise InputError(f"unknown line {name!r}; {suggestion(name, known)}")
    return list(dict.fromkeys(names or known))


def readings_of(store: Store, shift: ShiftRecord) -> list[Reading]:
    return [entry.fact for entry in store.ledger.current(Reading, shift.line, Period(shift.at, shift.end))]


def shift_document(
    entry: Entry[ShiftRecord], zone: tzinfo, readings: Sequence[Reading] = ()
) -> dict[str, Any]:
    shift = entry.fact
    return {
        "line": shift.line,
        "shift": shift.shift,
        "revision": entry.revision,
        "start": iso(shift.at, zone),
        "end": iso(shift.end, zone),
        **_production_document(shift),
        "segments": [_segment_document(segment, zone) for segment in shift.segments],
        "readings": [
            {
                "signal": f"{shift.line}.{name}",
                "slot": iso(reading.at, zone),
                "time": iso(spot.time, zone) if spot else None,
                **(quantity_document(spot.value) if spot else {"value": None, "unit": None}),
                "operating": reading.operating,
                "by_hand": bool(spot and spot.by_hand),
            }
            for reading in readings
            for name, spot in reading.spots.items()
        ],
        "recorded": iso(entry.recorded, zone),
        "by": entry.author,
        "reason": entry.reason,
        "imports": list(shift.imports),
        "simulated": shift.simulated,
    }


def quantity_document(quantity: Quantity) -> dict[str, Any]:
    return {"value": tidy(quantity.value), "unit": quantity.unit.symbol}


def summary_document(summary: Summary) -> dict[str, Any]:
    return {
        "mean": tidy(summary.mean),
        "min": tidy(summary.min),
        "max": tidy(summary.max),
        "unit": summary.unit.symbol,
        "coverage": summary.coverage,
    }


def tidy(value: float | None) -> float | None:
    return None if value is None else cleaned(value)


def _production_document(production: Production) -> dict[str, Any]:
    return {
        "operating_hours": tidy(production.operating_hours),
        "coverage": tidy(production.coverage),
        "glass_pulled": quantity_document(production.glass_pulled),
        "voc": quantity_document(production.voc),
        "pm": quantity_document(production.pm),
        "uncovered_hours": {name: tidy(hours) for name, hours in production.uncovered_hours.items()},
        "estimated_by": production.methods,
        "loi_origins": production.loi_origins,
    }


def _segment_document(segment: Segment, zone: tzinfo) -> dict[str, Any]:
    parameters = {name: summary_document(summary) for name, summary in segment.parameters.items()}
    for name in parameters.keys() & {"loi", "pull_rate", "voc_level", "pm_level"}:
        parameters[name]["assumed"] = "assumed" in segment.loi_origins
    return {
        "product": segment.product,
        "binder_type": segment.binder_type,
        "start": iso(segment.start, zone),
        "end": iso(segment.end, zone),
        **_production_document(segment),
        "parameters": parameters,
    }
