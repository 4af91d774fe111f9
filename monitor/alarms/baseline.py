"""A drift baseline: what is normal for a signal, and so what to expect of it in given conditions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.alarms.curves import Conditions, Curve
from monitor.plant.ledger.facts import Fact
from monitor.plant.names import ProductName, SignalId
from monitor.plant.times import Period
from monitor.plant.units import Dimension, Flags, Floats, Unit

_STEEPEST = 2.0
"""By the fan laws a pressure goes with the square of a flow: 2 % for each 1 %."""
_SCATTER = 0.1
"""Of a load. So much of its range may be the error of its measurement, which moves nothing."""
_KELVIN_FOR_LOAD = 50.0
"""What stands in for a temperature's mean, of which a share means nothing."""
_KELVIN_OF_AIR = 300.0


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The detector's settings for one signal."""

    smoothing: float = 0.25
    sigmas: float = 5.0
    floor: float = 0.02
    """The smallest shift that matters, as a share of the mean."""
    min_shift: float | None = None
    """The same in the signal's unit, in place of `floor`."""
    raise_after: int = 3
    clear_after: int = 5
    noise_ratio: float = 2.5


@dataclass(frozen=True, kw_only=True)
class Normal:
    """What was learned of a signal: its level, how far it strays, and how noisy it is."""

    mean: float
    """The expected value in average conditions."""
    limit: float
    """How far the smoothed signal may stray from the expected value."""
    noise: float
    """The mean change from step to step."""
    frozen_after: int
    """Steps without any change that mean a stuck sensor; 0 for a signal that was steady."""
    steps: int
    warnings: tuple[str, ...] = ()
    pace: int = 1
    """Steps to a reading: 60 for an hourly value that is judged each minute."""
    curves: tuple[Curve, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Baseline(Fact):
    """A signal's `Normal` for one product, as the ledger keeps it.

    It applies from `at`, the end of the last time that it learned from.
    """

    KIND = "baseline"
    signal: SignalId
    product: ProductName = ""
    """Empty for a signal that is the same for every product."""
    start: float
    unit: Unit
    normal: Normal
    follows: tuple[SignalId, ...] | None = None
    """The signal's `follows` when this was learned."""
    maturity: float | None = None
    """From 0 to 1 for one that the daemon learns. None for one that was learned once, from a set period."""
    learned_until: float | None = None
    """The end of the time that gave its level and limit, where that is not `at`."""
    extended_at: tuple[float, ...] = ()
    """Each time that it was extended to new conditions."""

    @property
    def period(self) -> Period:
        """The time that gave its level and limit."""
        return Period(self.start, self.learned_until or self.at)

    @property
    def maturing(self) -> bool:
        return self.maturity is not None and self.maturity < 1

    @property
    def key(self) -> str:
        return f"{self.signal}/{self.product}"


@dataclass(frozen=True, kw_only=True, eq=False)
class Band:
    """A row a step, a column a signal. NaN where there is no baseline, or a followed signal is bad."""

    expected: Floats
    limit: Floats
    outside: Flags
    """Where conditions lie outside what was learned, and the limit is wider for it."""

    def part(self, rows: slice) -> "Band":
        return Band(expected=self.expected[rows], limit=self.limit[rows], outside=self.outside[rows])


def band_of(normals: Sequence[Normal | None], conditions: Conditions, steps: int) -> Band:
    """What each signal is expected to be at each step, and how far it may stray."""
    plain = np.array([(n.mean, n.limit) if n else (np.nan, np.nan) for n in normals]).reshape(-1, 2)
    expected, limit = (np.tile(column, (steps, 1)) for column in plain.T)
    outside = np.zeros(expected.shape, bool)
    for column, normal in enumerate(normals):
        if normal:
            for curve in normal.curves:
                values = curve.read(conditions)
                expected[:, column] += curve.effect(values)
                limit[:, column] += curve.margin(values)
                outside[:, column] |= curve.outside(values)
    return Band(expected=expected, limit=limit, outside=outside)


def doubt_of(curve: Curve, mean: float, limit: float, unit: Unit) -> float:
    """Beyond its range a curve may flatten or grow twice as steep, and an effect may have gone unseen.

    An unseen effect was within the limit over the range, and is no steeper than physics usually makes it.
    """
    if curve.unit.dimension == Dimension.TEMPERATURE:
        per_kelvin = 1 / unit.scale if is_temperature(unit) else abs(mean) / _KELVIN_OF_AIR
        steepest, width = per_kelvin * curve.unit.scale, curve.width
    else:
        size = _KELVIN_FOR_LOAD / unit.scale if is_temperature(unit) else abs(mean)
        load = max(map(abs, curve.points)) or 1.0
        steepest, width = _STEEPEST * size / load, curve.width - _SCATTER * load
    return abs(curve.slope) + (min(steepest, limit / width) if width > 0 else steepest)


def is_temperature(unit: Unit) -> bool:
    return unit.dimension == Dimension.TEMPERATURE
