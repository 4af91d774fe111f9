"""A trend as SVG, for the console and for backtest plots."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from html import escape

import numpy as np

from monitor.plant.times import DAY, HOUR, MINUTE, Period, local, local_blocks
from monitor.plant.units import Floats, figure

_INK, _FAINT, _BAND, _ALARM = "#23272b", "#6b7177", "#d5d8db", "#b3261e"
_EXPECTED = "#3b78b5"
_GAP = "#5b8fc7"
_TICKS = (MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 2 * HOUR, 4 * HOUR, 12 * HOUR, DAY)
_MOST_POINTS = 1500


@dataclass(frozen=True, eq=False)
class ExpectedBand:
    """The band that is drawn around a trend.

    At each of the chart's times: the value that drift detection expects, and how far it may stray.
    """

    value: Floats
    limit: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Chart:
    title: str
    period: Period
    times: Floats
    values: Floats
    """NaN breaks the line, so a gap shows as a gap."""
    limits: Sequence[tuple[str, float]] = ()
    bands: Sequence[tuple[Period, float]] = ()
    """Limits that held for only part of the time."""
    expected: ExpectedBand | None = None
    alarms: Sequence[Period] = ()
    gaps: Sequence[Period] = ()
    """Times that should have values, and lack some."""


def svg(chart: Chart, zone: tzinfo, width: int = 960, height: int = 300, *, axes: bool = True) -> str:
    left, top, right, bottom = (64, 30, width - 30, height - 26) if axes else (1, 3, width - 1, height - 3)
    low, high = _span(chart)

    def x(instant: float) -> float:
        return round(
            left + (right - left) * min(1, max(0, (instant - chart.period.start) / chart.period.seconds)), 1
        )

    def y(value: float) -> float:
        return round(bottom - (bottom - top) * (value - low) / (high - low), 1)

    def text(at: float, level: float, words: str, anchor: str = "start", fill: str = _INK) -> str:
        if not axes:
            return ""
        return f'<text x="{at}" y="{level}" text-anchor="{anchor}" fill="{fill}">{escape(words)}</text>'

    def box(x0: float, y0: float, x1: float, y1: float, paint: str) -> str:
        return f'<path d="M{x0} {y0}H{x1}V{y1}H{x0}Z" {paint}/>'

    def trace(values: Floats, colour: str) -> str:
        strokes, pen_up = [], True
        for instant, value in _thinned(chart.times, values):
            if not math.isnan(value):
                strokes.append(f"M{x(instant)} {y(value)}h0" if pen_up else f"L{x(instant)} {y(value)}")
            pen_up = math.isnan(value)
        pen = f'fill="none" stroke="{colour}" stroke-width="1.3" stroke-linecap="round"'
        return f'<path d="{"".join(strokes)}" {pen}/>'

    parts = [box(left, top, right, bottom, f'fill="#f4f5f6" stroke="{_BAND}"'), text(left, 16, chart.title)]
    if chart.expected:
        for times, lows, highs in _band_runs(chart.times, chart.expected):
            outline = zip([*times, *times[::-1]], [*highs, *lows[::-1]], strict=True)
            corners = "L".join(f"{x(instant)} {y(min(max(level, low), high))}" for instant, level in outline)
            parts.append(f'<path d="M{corners}Z" fill="{_BAND}"/>')
        parts.append(trace(chart.expected.value, _EXPECTED))
        parts.append(text(right, 16, "expected value, in its band", "end", _EXPECTED))
    for gap in chart.gaps:
        parts.append(
            box(x(gap.start), bottom - 6, max(x(gap.end), x(gap.start) + 1.5), bottom, f'fill="{_GAP}"')
        )
    for alarm in chart.alarms:
        paint = f'fill="{_ALARM}" fill-opacity="0.16"'
        parts.append(box(x(alarm.start), top, max(x(alarm.end), x(alarm.start) + 1), bottom, paint))
        parts.append(text(x(alarm.start), top + 12, "▲", "middle", _ALARM))
    for part, level in (*chart.bands, *((chart.period, level) for _, level in chart.limits)):
        parts.append(
            f'<path d="M{x(part.start)} {y(level)}H{x(part.end)}" stroke="{_FAINT}" stroke-dasharray="5 3"/>'
        )
    for name, level in chart.limits:
        parts.append(text(right - 4, y(level) - 4, f"{name} {figure(level, 4)}", "end", _FAINT))
    parts += [text(left - 6, y(level) + 4, figure(level, 6), "end") for level in _levels(low, high)]
    parts += [
        text(x(instant), bottom + 18, words, "middle")
        for instant, words in _moments(chart.period, zone, width // 100)
        if axes
    ]
    parts.append(trace(chart.values, _INK))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}"'
        f' height="{height}" role="img" aria-label="{escape(chart.title)}" font-family="sans-serif"'
        f' font-size="12">{"".join(parts)}</svg>'
    )


def stacked(charts: Sequence[Chart], zone: tzinfo) -> str:
    """One SVG document with the charts below each other."""
    rows = "".join(
        f'<g transform="translate(0 {220 * i})">{svg(c, zone, height=210)}</g>' for i, c in enumerate(charts)
    )
    size = f'width="960" height="{220 * len(charts)}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}><rect {size} fill="white"/>{rows}</svg>\n'


def _span(chart: Chart) -> tuple[float, float]:
    shown = np.array(
        [
            *chart.values[~np.isnan(chart.values)],
            *(v for _, v in (*chart.limits, *chart.bands)),
            *(_usual_edges(chart.expected) if chart.expected else ()),
        ]
    )
    low, high = (float(shown.min()), float(shown.max())) if len(shown) else (0.0, 1.0)
    margin = max(0.1 * (high - low), 0.02 * abs(high)) or 1.0
    return low - margin, high + margin


def _usual_edges(expected: ExpectedBand) -> list[float]:
    """In conditions far outside what was learned the band is very wide, and would flatten the signal."""
    known = ~np.isnan(expected.value)
    if not known.any():
        return []
    values, limit = expected.value[known], float(np.median(expected.limit[known]))
    return [values.min() - limit, values.max() + limit]


def _band_runs(times: Floats, expected: ExpectedBand) -> Iterator[tuple[Floats, Floats, Floats]]:
    """The times, lows and highs of each unbroken stretch."""
    cuts = np.arange(0, len(times), math.ceil(2 * len(times) / _MOST_POINTS))
    lows = np.fmin.reduceat(expected.value - expected.limit, cuts)
    highs = np.fmax.reduceat(expected.value + expected.limit, cuts)
    for run in np.split(np.arange(len(cuts)), np.flatnonzero(np.isnan(lows))):
        if len(known := run[~np.isnan(lows[run])]):
            yield times[cuts[known]], lows[known], highs[known]


def _levels(low: float, high: float) -> list[float]:
    power = 10 ** math.floor(math.log10((high - low) / 6))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= (high - low) / 6)
    return [number * step for number in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _moments(period: Period, zone: tzinfo, most: int) -> Iterator[tuple[float, str]]:
    step = next((step for step in _TICKS if period.seconds / step <= most), _TICKS[-1])
    edges = [edge for edge in local_blocks(period, step, zone) if period.start <= edge <= period.end]
    for edge in edges[:: max(1, math.ceil(len(edges) / (most + 1)))]:
        moment = local(edge, zone)
        day = f"{moment:%Y-%m-%d}" if period.seconds > 180 * DAY else f"{moment:%b} {moment.day}"
        yield edge, f"{moment:%H:%M}" if moment.hour or moment.minute else day


def _thinned(times: Floats, values: Floats) -> Iterator[tuple[float, float]]:
    """Of many points, the lowest and highest of each bunch, so that no spike is lost."""
    if len(times) > _MOST_POINTS:
        cuts = np.arange(0, len(times), math.ceil(2 * len(times) / _MOST_POINTS))
        times = np.repeat(times[cuts], 2)
        values = np.column_stack([np.fmin.reduceat(values, cuts), np.fmax.reduceat(values, cuts)]).ravel()
    return zip(times.tolist(), values.tolist(), strict=True)
