"""The derived figures of this moment, and those of the shift so far."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from monitor.emissions.figures import Figures
from monitor.emissions.shift_figures import ShiftFigures
from monitor.plant.lines import Line
from monitor.plant.site import Plant
from monitor.plant.times import Period, floor_to
from monitor.plant.units import known
from monitor.publish.influx.facts import shift_fields
from monitor.publish.influx.line_protocol import Fields, Point, Tags, milliseconds
from monitor.record.record import Record

PRESENT = "present"


def without_extras(plant: Plant) -> Plant:
    """The lines that PLCs feed, with only the signals that figures or limits need: far less to work out."""

    def pruned(line: Line) -> Line:
        idle = line.mere_extras - {limit.signal for limit in line.limits}
        return replace(line, signals=tuple(signal for signal in line.signals if signal.id not in idle))

    return replace(
        plant, lines={line.name: line for line in map(pruned, plant.watched_lines) if line.signals}
    )


def present_points(present: Mapping[str, Figures], tags: Tags) -> Iterator[Point]:
    for line, figures in present.items():
        for signal, series in figures.derived.items():
            value = known(series.mean[0])
            yield Point(
                PRESENT,
                {**tags, "line": line, "signal": signal.local, "unit": series.unit.symbol},
                figures.minutes.period.start,
                {"known": value is not None, "value": value},
            )


def running_shift_points(record: Record, tags: Tags, now: float) -> Iterator[Point]:
    """The totals of the running shift, over its closed minutes.

    The ledger gets a shift only when it has ended.
    """
    shift = record.plant.site.shift_at(now)
    so_far = Period(shift.period.start, floor_to(now))
    bounds: Fields = {
        "shift": shift.name,
        "start": milliseconds(shift.period.start),
        "end": milliseconds(shift.period.end),
    }
    for line in record.plant.lines:
        parts = record.figures(line, so_far, extras=False) if so_far.seconds > 0 else []
        totals = shift_fields(ShiftFigures(parts).record(shift)) if parts else {}
        yield Point("shift_now", {**tags, "line": line}, now, {**totals, **bounds})
