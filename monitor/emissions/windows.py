"""Rolling averages over operating time."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.plant.measurements.minutes import minute_edges
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.times import DAY, HOUR, MINUTE, Period
from monitor.plant.units import Floats

LENGTHS = {"15min": 15 * MINUTE, "1h": HOUR, "4h": 4 * HOUR, "24h": DAY}
LONGEST = max(LENGTHS.values())
_AVERAGED = ("pull_rate", "voc_rate", "voc_level", "pm_rate", "pm_level")


@dataclass(frozen=True)
class Window:
    """A rolling average of a derived signal."""

    signal: SignalId
    """The full id of what it averages."""
    length: int


def windows_over(signals: Iterable[SignalId]) -> dict[SignalId, Window]:
    """By id, the windows of those derived signals that have any."""
    return {
        SignalId(f"{signal}_{suffix}"): Window(signal, length)
        for signal in signals
        if signal.local in _AVERAGED
        for suffix, length in LENGTHS.items()
    }


def window_named(name: SignalId) -> Window | None:
    """The window that an id such as `L1.pull_rate_1h` means, if any."""
    return windows_over([SignalId(name.rpartition("_")[0])]).get(name)


def rolling(series: Series, length: int, period: Period) -> Series:
    """The rows in the period, each with the average of the window that ends with its clock minute."""
    whole = period.widened()
    edges = minute_edges(Period(whole.start + MINUTE - length, whole.end))
    minutes = series.averaged(edges)

    def sums(column: Floats) -> Floats:
        # Not a running sum, whose rounding would depend on where the period begins.
        total: Floats = sliding_window_view(column, length // MINUTE).sum(axis=1)
        return total

    weight, total = sums(minutes.weight), sums(np.nan_to_num(minutes.mean) * minutes.weight)
    means = np.divide(total, weight, out=np.full(len(weight), np.nan), where=weight > 0)
    rows = clipped(series, period)
    mean = means[((rows.start - whole.start) // MINUTE).astype(np.int64)]
    good = np.where(np.isnan(mean), 0.0, rows.seconds)
    return replace(rows, mean=mean, low=mean, high=mean, good=good, weight=good)


def clipped(series: Series, period: Period) -> Series:
    """The rows in the period. One that it cuts counts for the share inside."""
    rows = series.where((series.end > period.start) & (series.start < period.end))
    start, end = np.maximum(rows.start, period.start), np.minimum(rows.end, period.end)
    share = (end - start) / (rows.end - rows.start)
    return replace(
        rows,
        start=start,
        end=end,
        seconds=rows.seconds * share,
        good=rows.good * share,
        weight=rows.weight * share,
    )
