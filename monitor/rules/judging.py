"""Minutes in; exceedances and downtime out. Each is cut at the edges of the minutes that it was found in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.plant.measurements.minutes import Minutes, State, minute_edges
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.permit import OperatingLimit
from monitor.plant.signals import Constant, Role
from monitor.plant.times import HOUR, MINUTE, Period, local_blocks
from monitor.plant.units import Flags, Floats, Integers, Quantity, cleaned
from monitor.rules.bounds import outside
from monitor.rules.limits import Limit, side_of
from monitor.rules.periods import NO_RECORD, Downtime, Exceedance

_QUARTER_HOUR = 15 * MINUTE
"""40 CFR 60.13(h)(2): one good value vouches for its quarter hour."""


@dataclass(frozen=True, kw_only=True)
class HandReading:
    """A gauge reading or water sample, and the time for which it is the newest word on its parameter."""

    signal: SignalId
    value: Quantity
    stands: Period

    def breaks(self, limit: Limit) -> bool:
        return limit.signal == self.signal and bool(side_of(self.value, [limit]))


def operating_series(minutes: Minutes, signal: SignalId) -> Series | None:
    """A signal's rows in which the line ran."""
    series = minutes.series(signal)
    return series and series.where(minutes.operating)


def exceedances_in(
    parts: Sequence[Minutes], limit: Limit, series: Series, began: float
) -> Iterator[Exceedance]:
    """Find where a signal broke a limit.

    `series` has the signal's operating rows in all the parts, since a block may span several.

    A rolling average reaches back before them, and is judged once the record, from `began`, fills its window.
    """
    whole = Period(parts[0].period.start, parts[-1].period.end)
    blocks = block_means(series, limit, whole, parts[-1].plant.site.zone, began)
    broken = outside(blocks.mean, limit.low, limit.high)
    if broken.any():
        for minutes in parts:
            block = _holding(blocks, minutes)
            vouched = _has_value(series, minutes, MINUTE if limit.block % _QUARTER_HOUR else _QUARTER_HOUR)
            yield from _exceedances(
                minutes, limit, np.where(broken[block] & vouched, blocks.mean[block], np.nan)
            )


def run_up(limit: OperatingLimit | Limit) -> float:
    """How far a limit's average reaches back before its block."""
    return limit.rolling + HOUR if limit.rolling else 0.0


def block_means(series: Series, limit: Limit, period: Period, zone: tzinfo, began: float) -> Series:
    """A row for each of a limit's blocks that touches the period, with the average that is judged."""
    reach = Period(period.start - run_up(limit), period.end)
    edges = minute_edges(reach) if limit.block == MINUTE else local_blocks(reach, limit.block, zone)
    blocks = series.to(limit.unit).averaged(edges)
    return _rolled(blocks, round(limit.rolling / limit.block), began) if limit.rolling else blocks


def hand_exceedances_in(minutes: Minutes, limit: Limit, data: Sequence[HandReading]) -> Iterator[Exceedance]:
    """Find the exceedances in what was read by hand. `data` are those that break the limit."""
    excess, values = np.zeros(len(minutes)), np.full(len(minutes), np.nan)
    for datum in data:
        value = datum.value.unit.convert(datum.value.value or 0.0, limit.unit)
        by = max(
            -np.inf if limit.low is None else limit.low - value,
            -np.inf if limit.high is None else value - limit.high,
        )
        rows = (minutes.start >= datum.stands.start) & (minutes.start < datum.stands.end) & (excess < by)
        excess[rows], values[rows] = by, value
    if limit.block > MINUTE and (series := operating_series(minutes, limit.signal)):
        # Beside a working monitor, one reading is no block average.
        values[_has_value(series, minutes, MINUTE)] = np.nan
    return (replace(found, by_hand=True) for found in _exceedances(minutes, limit, values))


def downtime_in(minutes: Minutes, monitors: dict[SignalId, Series | None]) -> Iterator[Downtime]:
    """Find the operating time in which a monitor gave no value.

    `monitors` has the operating rows of each signal that must be read; None if there are none.
    """
    silent = _silent(minutes)
    down = {NO_RECORD: silent}
    for signal, series in monitors.items():
        read = _has_value(series, minutes, MINUTE) if series else np.zeros(len(minutes), bool)
        down[signal] = minutes.operating & ~silent & ~read
    for signal, marked in down.items():
        for rows in _runs(marked):
            yield Downtime(
                line=minutes.line.name,
                at=float(minutes.start[rows][0]),
                end=float(minutes.end[rows][-1]),
                signal=signal,
                flagged=_flagged(minutes, signal, rows),
            )


def _rolled(blocks: Series, count: int, began: float) -> Series:
    """Each block with the mean of so many that end with it."""

    def windows(column: Floats, before: float) -> Floats:
        return sliding_window_view(np.pad(column, (count - 1, 0), constant_values=before), count)

    weight = windows(blocks.weight, 0).sum(axis=1)
    total = windows(np.nan_to_num(blocks.mean) * blocks.weight, 0).sum(axis=1)
    whole = windows(blocks.end, -np.inf)[:, 0] > began
    return replace(
        blocks, mean=np.divide(total, weight, out=np.full(len(weight), np.nan), where=whole & (weight > 0))
    )


def _exceedances(minutes: Minutes, limit: Limit, values: Floats) -> Iterator[Exceedance]:
    """`values` has the average that puts each row outside the limit, or NaN."""
    for rows in _runs(minutes.operating & ~np.isnan(values)):
        yield Exceedance(
            line=minutes.line.name,
            at=float(minutes.start[rows][0]),
            end=float(minutes.end[rows][-1]),
            signal=limit.signal,
            flagged=_flagged(minutes, limit.signal, rows),
            limit=limit,
            lowest=cleaned(values[rows].min()),
            highest=cleaned(values[rows].max()),
        )


def _silent(minutes: Minutes) -> Flags:
    """Rows in which nothing was heard. A constant from the config is no sign of life."""
    index = minutes.layout.index
    heard = [
        index[s.id] for s in minutes.line.signals if s.id in index and not isinstance(s.source, Constant)
    ]
    if not heard:
        return np.equal(minutes.state, State.UNKNOWN)
    return minutes.operating & ~minutes.good[:, heard].any(axis=1)


def _has_value(series: Series, minutes: Minutes, grain: float) -> Flags:
    """For each row, whether its clock minute or quarter hour has a good value."""
    return np.isin(minutes.start // grain, series.start[series.good > 0] // grain)


def _holding(blocks: Series, minutes: Minutes) -> Integers:
    return np.searchsorted(blocks.start, minutes.start, "right") - 1


def _runs(marked: Flags) -> list[slice]:
    if not marked.any():
        return []
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return [slice(first, stop) for first, stop in edges.reshape(-1, 2)]


def _flagged(minutes: Minutes, signal: SignalId, rows: slice) -> dict[str, float]:
    """A row counts whole if the flag was set at all, as one bad moment can move its whole average.

    An alarm that is itself the limited signal counts for the time that it was set.
    """
    flagged = {}
    for flag in minutes.line.having(Role.STATUS, signal.part):
        was_set = minutes.high[rows, minutes.layout.index[flag.id]] > 0
        if was_set.any():
            part = minutes.mean[rows, minutes.layout.index[flag.id]][was_set] if flag.id == signal else 1.0
            flagged[flag.name] = round(float((minutes.seconds[rows][was_set] * part).sum()), 3)
    return flagged
