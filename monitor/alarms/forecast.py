"""When a drifting signal will reach a rule's limit, and how to say what is wrong."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from monitor.alarms.alarm import Kind
from monitor.alarms.baseline import Normal
from monitor.plant.times import DAY, HOUR, MINUTE
from monitor.plant.units import Dimension, Floats, Unit, figure
from monitor.rules.limits import PERMIT, Limit

WINDOW = 120
"""The steps that a trend is read from."""
_FEWEST = 40
_HORIZON = 3 * DAY


@dataclass(frozen=True, kw_only=True)
class Forecast:
    seconds: float
    bound: float
    rule: str


def forecast(recent: Floats, unit: Unit, limits: Iterable[Limit]) -> Forecast | None:
    """`recent` has a value or NaN for each minute up to now. None unless the trend is steady."""
    minutes = np.flatnonzero(~np.isnan(recent))
    if len(minutes) < _FEWEST:
        return None
    values = recent[minutes]
    slope, start = np.polyfit(minutes, values, 1)
    # A jump also tilts a line, but then the window's thirds do not share its slope.
    thirds = [
        np.polyfit(minutes[part], values[part], 1)[0] for part in np.array_split(np.arange(len(values)), 3)
    ]
    if slope == 0 or np.median(thirds) / slope < 0.5 or thirds[-1] / slope < 0.25:
        return None
    now = start + slope * (len(recent) - 1)
    ahead = [
        Forecast(seconds=float((bound - now) / slope * MINUTE), bound=bound, rule=limit.rule)
        for limit in limits
        if (given := limit.high if slope > 0 else limit.low) is not None
        for bound in [limit.unit.convert(given, unit)]
    ]
    return min((f for f in ahead if 0 < f.seconds < _HORIZON), key=lambda f: f.seconds, default=None)


def spoken(signal: str) -> str:
    """`L1.scrubber.pressure_drop` as people say it."""
    return signal.replace(".", " ").replace("_", " ")


def amount(value: float, unit: Unit) -> str:
    return f"{figure(value, 3)} {unit.symbol}".rstrip()


def departure(value: float, mean: float, unit: Unit) -> str:
    """Such as "6.4 inH2O, 20 % under"."""
    relative = unit.dimension != Dimension.TEMPERATURE and mean > 0 and abs(value - mean) < 10 * mean
    size = f"{figure(100 * abs(value / mean - 1), 2)} %" if relative else amount(abs(value - mean), unit)
    return f"{amount(value, unit)}, {size} {'under' if value < mean else 'over'}"


def drift_message(
    kind: Kind, name: str, recent: Floats, normal: Normal, unit: Unit, ahead: Forecast | None = None
) -> str:
    values = recent[~np.isnan(recent)]
    if kind is Kind.FROZEN:
        return f"{name} has stood at exactly {amount(values[-1], unit)}, though it used to move; check its sensor."
    if kind is Kind.NOISE:
        jumps = amount(float(np.abs(np.diff(values[-20:])).mean()), unit) if len(values) > 1 else "far more"
        return (
            f"{name} is noisy: it jumps by {jumps} a step, against {figure(normal.noise, 2)} in its baseline."
        )
    said = f"{name} is {departure(float(values[-5:].mean()), normal.mean, unit)} its baseline of {figure(normal.mean, 3)}"
    if ahead is None:
        return f"{said}."
    wait = (
        f"{ahead.seconds / HOUR:.0f} h"
        if ahead.seconds >= 1.5 * HOUR
        else f"{max(5, 5 * round(ahead.seconds / 300))} min"
    )
    whose = "permit" if ahead.rule == PERMIT else "federal"
    return f"{said}; at this rate it reaches the {whose} limit of {figure(ahead.bound, 3)} in about {wait}."
