"""Signals over a chosen period, what can be done about that period, and how a derived one came about."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from monitor.alarms.alarm import Alarm, AlarmKind
from monitor.alarms.forecast import Forecast
from monitor.console.visit import MOST_ROWS, Page, Slow, Visit
from monitor.emissions.derivation import numeric_ids
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import Gap
from monitor.plant.measurements.series import Series, Summary
from monitor.plant.names import SignalId
from monitor.plant.times import ALL_TIME, DAY, HOUR, MINUTE, Period, floor_to, local_blocks
from monitor.plant.units import Floats, Unit, figure
from monitor.plant.wording import digits
from monitor.plant.wording.labels import label
from monitor.record.expected import expected, outlook
from monitor.record.explain import explain
from monitor.record.history import check_signal, history
from monitor.rules.limits import Limit
from monitor.watch.board import list_alarms

RANGES = {
    "2 h": 2 * HOUR,
    "8 h": 8 * HOUR,
    "24 h": DAY,
    "7 days": 7 * DAY,
    "30 days": 30 * DAY,
    "1 year": 365 * DAY,
}
MOST_SIGNALS = 6
_LONGEST = 5 * 366 * DAY
_DRAWN_AT_ONCE = 8 * DAY
"""Of all its signals together. More is left to a child process."""


def show(visit: Visit) -> Page | Slow:
    signals, period = _signals(visit), _period(visit)
    if period.seconds * len(signals) <= _DRAWN_AT_ONCE:
        return _page(visit, _drawn(signals, period, visit))
    return Slow("Reading the trend", partial(_drawn, signals, period), _page)


def _signals(visit: Visit) -> list[SignalId]:
    known = numeric_ids(visit.plant)
    pull_rates = [signal for signal in known if signal.local == "pull_rate"]
    signals = [SignalId(text) for text in visit.each("signal")] or (pull_rates or known)[:1]
    if len(signals) > MOST_SIGNALS:
        raise InputError.of("signal", f"at most {MOST_SIGNALS} can be shown together")
    for signal in signals:
        try:
            check_signal(visit.record, signal)
        except InputError as error:
            raise InputError.of("signal", str(error)) from None
    return signals


def _period(visit: Visit) -> Period:
    """One that ends at the present is cut to whole points, so that it stays the same for a while."""
    usual = RANGES.get(visit["range"], DAY)
    asked = visit.period(usual)
    end = min(asked.end, visit.now)
    period = Period(end - usual if asked.start == ALL_TIME.start else max(asked.start, end - _LONGEST), end)
    if period.seconds < MINUTE:
        raise InputError.of("from", "the period lies in the future, or is under a minute long")
    if end < visit.now:
        return period.widened()
    step = min(block_for(period), HOUR) if period.seconds > DAY else MINUTE
    return Period(floor_to(period.start, step), floor_to(end, step))


def _drawn(signals: list[SignalId], period: Period, visit: Visit) -> dict[str, Any]:
    record, plant, plots = visit.record, visit.plant, []
    with record.snapshot():
        alarms = [entry.fact for entry in list_alarms(record, period) if entry.fact.signal in signals]
        for number, signal in enumerate(signals):
            visit.progress(label(plant, signal), number / len(signals))
            plots.append(plot(visit, signal, period, [alarm for alarm in alarms if alarm.signal == signal]))
        devices = {plant.signals[signal].device if signal in plant.signals else None for signal in signals}
        gaps = [entry.fact for entry in record.entries(Gap, period=period)]
    gaps = [gap for gap in gaps if None in devices or gap.device in ("", *devices)]
    return {
        "signals": signals,
        "period": period,
        "plots": plots,
        "alarms": alarms[::-1],
        "gaps": gaps[::-1][:MOST_ROWS],
    }


def _page(visit: Visit, drawn: dict[str, Any]) -> Page:
    plant, period = visit.plant, drawn["period"]

    def span(start: float, end: float) -> dict[str, str]:
        return {
            "from": visit.time_text(floor_to(start)),
            "to": visit.time_text(floor_to(min(end, visit.now))),
        }

    half, known = period.seconds / 2, dict.fromkeys(numeric_ids(plant))
    values = {
        "ranges": RANGES,
        "minutes": block_for(period) // MINUTE,
        "others": {
            line: [s for s in known if s.line == line and s not in drawn["signals"]] for line in plant.lines
        },
        "chosen": span(period.start, period.end) if visit["from"] or visit["to"] else None,
        "moves": {
            "Earlier": span(period.start - half, period.end - half),
            "Zoom out": span(period.start - half, period.end + half),
            "Later": span(period.start + half, period.end + half) if period.end + half < visit.now else None,
        },
    }
    return Page("trend.html", drawn | values | _working(visit, drawn["signals"], period))


def _working(visit: Visit, signals: list[SignalId], period: Period) -> dict[str, Any]:
    """Of the first derived signal."""
    if (signal := next((name for name in signals if name not in visit.plant.signals), None)) is None:
        return {}
    moment = period.end - MINUTE if visit["to"] else None
    if visit["at"]:
        moment = inputs.instant("at", visit["at"], visit.plant.site.zone, visit.now)
    try:
        return {"derived": signal, "explanation": explain(visit.record, signal, moment)}
    except InputError as error:
        return {"derived": signal, "unexplained": str(error)}


_MOST_POINTS = 1500
_BLOCKS = (
    *(count * MINUTE for count in (1, 2, 5, 10, 15, 30)),
    *(count * HOUR for count in (1, 2, 4, 12)),
    DAY,
)


@dataclass(frozen=True, kw_only=True)
class Plot:
    """One signal's chart, with what is said beside it."""

    signal: SignalId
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


def plot(visit: Visit, signal: SignalId, period: Period, alarms: Sequence[Alarm]) -> Plot:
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


def _forecast(visit: Visit, signal: SignalId, period: Period, alarms: Sequence[Alarm]) -> Forecast | None:
    """From the drift that an alarm tells of, as that alarm has it, or else from the last day in view."""
    drifting = (
        alarm.began for alarm in alarms if alarm.kind is AlarmKind.DRIFT and alarm.until >= period.end
    )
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
    visit: Visit, signal: SignalId, period: Period, unit: Unit
) -> Iterator[tuple[Period, list[Limit]]]:
    """From each stack test to the next."""
    if (line := visit.plant.lines.get(signal.line)) is None:
        return
    tested = (test.at for test in visit.record.valid_tests(line.name, period.end) if test.at > period.start)
    for start, end in pairwise(sorted({period.start, period.end, *tested})):
        yield (
            Period(start, end),
            [one.to(unit) for one in visit.record.shown_limits(line, start) if one.signal == signal],
        )


def _listed(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else float(f"{value:.6g}") for value in values.tolist()]
