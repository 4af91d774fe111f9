"""A drift baseline: what is normal for a signal, and so what to expect of it in given conditions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.alarms.curves import Conditions, Curve
from monitor.plant.ledger.facts import Fact
from monitor.plant.names import ProductName, SignalId
from monitor.plant.times import Period
from monitor.plant.units import Dimension, Flags, Floats, Unit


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
    daily_limit: float | None = None
    """How far the day's average may stray. Up to 0.2.0, this and the next three were not learned."""
    swing: float = 0.0
    """How far the smoothed signal strays by habit."""
    wander: float = 0.0
    """The standard deviation of its level from day to day."""
    excused: float | None = None
    """The most that new conditions may add to the limit, and the most that they make of the daily one."""
    proposed: tuple[Curve, ...] = ()
    """The curves as one campaign in alarm would extend them. They excuse nothing until another agrees."""
    proposed_at: float = 0.0
    """The end of the last such campaign. No step up to then is looked at again."""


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
    daily_limit: Floats
    outside: Flags
    """Where conditions lie outside what was learned, and the limits are wider for it."""

    def part(self, rows: slice) -> "Band":
        return Band(**{name: table[rows] for name, table in vars(self).items()})


def band_of(normals: Sequence[Normal | None], conditions: Conditions, steps: int) -> Band:
    """What each signal is expected to be at each step, and how far it may stray."""
    sizes = [
        (n.mean, n.limit, n.daily_limit or n.limit, n.excused or np.inf) if n else [np.nan] * 4
        for n in normals
    ]
    mean, limit, daily_limit, excused = np.reshape(sizes, (-1, 4)).T
    expected = np.tile(mean, (steps, 1))
    margin, outside = np.zeros(expected.shape), np.zeros(expected.shape, bool)
    for column, normal in enumerate(normals):
        if normal:
            for curve in normal.curves:
                values = curve.read(conditions)
                expected[:, column] += curve.effect(values)
                margin[:, column] += curve.margin(values, normal.limit)
                outside[:, column] |= curve.outside(values)
    return Band(
        expected=expected,
        limit=limit + np.minimum(margin, excused),
        daily_limit=np.maximum(daily_limit, np.minimum(daily_limit + margin, excused)),
        outside=outside,
    )


def is_temperature(unit: Unit) -> bool:
    return unit.dimension == Dimension.TEMPERATURE
