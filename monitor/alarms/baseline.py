"""What is normal for a signal, learned once from healthy steps and then frozen."""

from dataclasses import dataclass

import numpy as np

from monitor.alarms.filters import smoothed
from monitor.plant.facts import Fact
from monitor.plant.units import Dimension, Floats, Unit

FEWEST_STEPS = 20
_SHORT = 200
_TOO_WIDE = 0.3
"""A limit further out than the federal band cannot warn of an exceedance."""
_TEMPERATURE_FLOOR = 8.0
"""Kelvin. A share of a temperature means nothing, and the weather alone moves a duct by this much."""
_MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True, kw_only=True)
class Tuning:
    smoothing: float = 0.2
    sigmas: float = 5.0
    floor: float = 0.02
    """The smallest shift that matters, as a share of the mean."""
    min_shift: float | None = None
    """The same in the signal's unit, in place of `floor`."""
    raise_after: int = 5
    clear_after: int = 10
    noise_ratio: float = 2.5


@dataclass(frozen=True, kw_only=True)
class Normal:
    mean: float
    limit: float
    """How far the smoothed signal may stray from the mean."""
    noise: float
    """The mean change from step to step."""
    frozen_after: int
    """Steps without any change that mean a stuck sensor; 0 for a signal that was steady."""
    steps: int
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Baseline(Fact):
    """It applies from `at`, the end of the time that it was learned from."""

    KIND = "baseline"
    signal: str
    product: str = ""
    """Empty for a signal that is the same for every product."""
    start: float
    unit: Unit
    normal: Normal

    @property
    def key(self) -> str:
        return f"{self.signal}/{self.product}"


def learn(values: Floats, tuning: Tuning, unit: Unit | None = None) -> Normal | None:
    """None if there are too few good steps."""
    values = values[~np.isnan(values)]
    if len(values) < FEWEST_STEPS:
        return None
    middle = float(np.median(values))
    level = smoothed(values[:, None] - middle, tuning.smoothing, np.zeros(1))[:, 0]
    mean, spread = float(values.mean()), float(level.std())
    # An upset within the baseline must not widen the limits until a stopped flow passes.
    robust = _MAD_TO_SIGMA * float(np.median(np.abs(level - np.median(level))))
    messy = 0 < 2 * robust < spread
    if messy:
        mean, spread = middle, 2 * robust
    # A signal that was still on its way somewhere will go further, with nothing wrong.
    slope, explained = _trend(level)
    travel = abs(slope) * len(values) if explained > 0.5 and not messy else 0.0
    floor = _floor(mean, tuning, unit)
    limit = max(tuning.sigmas * spread + 3 * travel, floor)
    changes = np.abs(np.diff(values))
    stills = np.diff(np.flatnonzero(np.concatenate([[True], changes > 0, [True]])))
    relative = unit is None or unit.dimension != Dimension.TEMPERATURE
    warnings = {
        f"short: only {len(values)} steps": len(values) < _SHORT,
        "trending: the signal was still moving, so its limits are wider": travel > floor / 2,
        "messy: it holds an upset, which was discounted": messy,
        "wide: its limits are over 30 % of the mean": relative and limit > _TOO_WIDE * abs(mean),
    }
    return Normal(
        mean=mean,
        limit=limit,
        noise=float(changes.mean()),
        frozen_after=max(30, 5 * int(stills.max())) if (changes > 0).mean() > 0.5 else 0,
        steps=len(values),
        warnings=tuple(warning for warning, applies in warnings.items() if applies),
    )


def _floor(mean: float, tuning: Tuning, unit: Unit | None) -> float:
    if tuning.min_shift is not None:
        return tuning.min_shift
    if unit is not None and unit.dimension == Dimension.TEMPERATURE:
        return _TEMPERATURE_FLOOR / unit.scale
    return tuning.floor * abs(mean)


def _trend(level: Floats) -> tuple[float, float]:
    """The slope a step of the best straight line, and the share of the variance that it explains."""
    steps = np.arange(len(level)) - (len(level) - 1) / 2
    slope = float(steps @ level / (steps @ steps))
    return slope, float(slope**2 * steps.var() / level.var()) if level.var() else 0.0
