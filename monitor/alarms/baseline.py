"""What is normal for a signal, learned once from healthy steps and then frozen."""

from dataclasses import dataclass

import numpy as np

from monitor.alarms.filters import smoothed
from monitor.plant.facts import Fact
from monitor.plant.units import Dimension, Flags, Floats, Unit

FEWEST_STEPS = 20
_SHORT = 200
_TOO_WIDE = 0.3
"""A limit further out than the federal band cannot warn of an exceedance."""
_TEMPERATURE_FLOOR = 8.0
"""Kelvin. A share of a temperature means nothing, and the weather alone moves a duct by this much."""
_MAD_TO_SIGMA = 1.4826
_GOES_ON_FOR = 16
"""Lengths of the baseline for which a clean trend in it is expected to continue."""
_MOST_FOR_TREND = 0.1
"""Of the mean: a third of the way to the federal band."""


@dataclass(frozen=True, kw_only=True)
class Tuning:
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
    travel = 0.0 if messy else _steady_travel(values, level)
    temperature = unit is not None and unit.dimension == Dimension.TEMPERATURE
    if unit is not None and temperature:
        floor = most_for_trend = _TEMPERATURE_FLOOR / unit.scale
    else:
        floor, most_for_trend = tuning.floor * abs(mean), _MOST_FOR_TREND * abs(mean)
    # A signal that was still on its way somewhere will go further, with nothing wrong.
    limit = tuning.sigmas * spread + min(_GOES_ON_FOR * travel, most_for_trend)
    limit = max(limit, floor if tuning.min_shift is None else tuning.min_shift)
    warnings = {
        f"short: only {len(values)} steps": len(values) < _SHORT,
        "trending: the signal was still moving, so its limits are wider": travel > max(spread, floor / 8),
        "messy: it holds an upset, which was discounted": messy,
        "wide: its limits are over 30 % of the mean": not temperature and limit > _TOO_WIDE * abs(mean),
    }
    changes = np.abs(np.diff(values))
    return Normal(
        mean=mean,
        limit=limit,
        noise=_noise(changes),
        frozen_after=_frozen_after(changes > 0),
        steps=len(values),
        warnings=tuple(warning for warning, applies in warnings.items() if applies),
    )


def _steady_travel(values: Floats, level: Floats) -> float:
    """How far the best straight line goes, discounted as far as noise or wandering could have drawn it."""
    if not (level.var() and values.var()):
        return 0.0
    steps = np.arange(len(level)) - (len(level) - 1) / 2
    slope = steps @ level / (steps @ steps)
    straightness = slope**2 * steps.var() / level.var()
    smoothness = level.var() / values.var()
    return float(abs(slope) * len(level) * straightness * smoothness**2)


def _noise(changes: Floats) -> float:
    """A coarse sensor that begins to flicker in its last digit has not grown noisy."""
    return float(max(changes.mean(), changes[changes > 0].min() / 4)) if changes.any() else 0.0


def _frozen_after(moved: Flags) -> int:
    stills = np.diff(np.flatnonzero(np.concatenate([[True], moved, [True]])))
    return max(30, 5 * int(stills.max())) if moved.mean() > 0.5 else 0
