"""One signal over a period, as `static/charts.js` draws it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from monitor.alarms.alarm import Alarm, Kind
from monitor.alarms.forecast import Forecast
from monitor.console.visit import Visit
from monitor.plant.measurements.series import Series, Summary
from monitor.plant.signals import line_of
from monitor.plant.times import DAY, HOUR, MINUTE, Period, local_blocks
from monitor.plant.units import Floats, Unit, figure
from monitor.plant.wording import digits
from monitor.plant.wording.labels import label
from monitor.record.expected import expected, outlook
from monitor.record.history import history
from monitor.rules.limits import Limit

_MOST_POINTS = 1500
_BLOCKS = (
    *(count * MINUTE for count in (1, 2, 5, 10, 15, 30)),
    *(count * HOUR for count in (1, 2, 4, 12)),
    DAY,
)


@dataclass(frozen=True, kw_only=True)
class Plot:
    signal: str
    summary: Summary | None
    """None if nothing is recorded."""
    limits: Sequence[Limit] = ()
    """Those in force at the end."""
    drawing: dict[str, Any] | None = None
    forecast: Forecast | None = None
    """As of the period's end."""


def bounds(limits: Sequence[Limit]) -> list[tuple[str, float]]:
    sides = (side for limit in limits for side in (("low", limit.low), ("high", limit.high)))
    return [(name, bound) for name, bound in sides if bound is not None]


def block_for(period: Period) -> int:
    """The seconds that one point stands for. Each keeps its lowest and highest value, so no spike is lost."""
    return next((block for block in _BLOCKS if period.seconds / block <= _MOST_POINTS), DAY)


def plot(visit: Visit, signal: str, period: Period, alarms: Sequence[Alarm]) -> Plot:
    plant, block = visit.plant, block_for(period)
    if not (parts := list(history(visit.record, signal, period, block))):
        return Plot(signal=signal, summary=None)
    series = Series.join(parts).averaged(local_blocks(period, block, plant.site.zone))
    held = list(_limits_over(visit, signal, period, series.unit))
    levels = [
        [part.start, part.end, bound, f"{side} limit {figure(bound, 4)}"]
        for part, limits in held
        for side, bound in bounds(limits)
    ]
    against = {bound for _, limits in held for _, bound in bounds(limits)}
    drawing: dict[str, Any] = {
        "title": label(plant, signal),
        "unit": digits.symbol(series.unit),
        "zone": plant.site.timezone,
        "start": period.start,
        "end": period.end,
        "block": block,
        "times": series.start.tolist(),
        "mean": _listed(series.mean),
        "words": [digits.rounded(value, against) for value in series.mean.tolist()],
        "low": _listed(series.low),
        "high": _listed(series.high),
        "limits": levels,
        "alarms": [[alarm.at, min(alarm.until, period.end), alarm.priority] for alarm in alarms],
    }
    ahead = None
    if (usual := expected(visit.record, signal, period)) and usual.unit == series.unit:
        drawing["expected"] = {
            name: _listed(_means(series, usual.start, getattr(usual, name)))
            for name in ("value", "low", "high")
        }
        ahead = _forecast(visit, signal, period, alarms)
    if ahead:
        seconds = min(ahead.seconds, period.seconds / 2)
        reaches = ahead.value + ahead.slope * seconds
        drawing["forecast"] = {
            "at": period.end,
            "value": ahead.value,
            "until": period.end + seconds,
            "reaches": reaches,
        }
    limits = held[-1][1] if held else ()
    return Plot(signal=signal, summary=series.summary(), limits=limits, drawing=drawing, forecast=ahead)


def _forecast(visit: Visit, signal: str, period: Period, alarms: Sequence[Alarm]) -> Forecast | None:
    """From the drift that an alarm tells of, as that alarm has it, or else from the last day in view."""
    drifting = (alarm.began for alarm in alarms if alarm.kind is Kind.DRIFT and alarm.until >= period.end)
    return outlook(
        visit.record,
        signal,
        period.end,
        next(drifting, max(period.start, period.end - DAY)),
    )


def _means(blocks: Series, times: Floats, values: Floats) -> Floats:
    known = ~np.isnan(values)
    rows = np.searchsorted(blocks.start, times[known], "right") - 1
    counts = np.bincount(rows, minlength=len(blocks))
    return np.bincount(rows, values[known], len(blocks)) / np.where(counts, counts, np.nan)


def _limits_over(
    visit: Visit, signal: str, period: Period, unit: Unit
) -> Iterator[tuple[Period, list[Limit]]]:
    """From each stack test to the next."""
    if (line := visit.plant.lines.get(line_of(signal))) is None:
        return
    tested = (test.at for test in visit.record.valid_tests(line.name, period.end) if test.at > period.start)
    for start, end in pairwise(sorted({period.start, period.end, *tested})):
        yield (
            Period(start, end),
            [one.to(unit) for one in visit.record.shown_limits(line, start) if one.signal == signal],
        )


def _listed(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else float(f"{value:.6g}") for value in values.tolist()]
