"""When a drifting signal will reach a rule's limit."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from monitor.plant.times import DAY, MINUTE
from monitor.plant.units import Floats, Unit
from monitor.rules.limits import Limit

WINDOW = 120
"""The steps that a trend is read from."""
FEWEST_MINUTES = 40
_HORIZON = 3 * DAY


@dataclass(frozen=True, kw_only=True)
class Forecast:
    seconds: float
    bound: float
    rule: str


def forecast(recent: Floats, unit: Unit, limits: Iterable[Limit]) -> Forecast | None:
    """`recent` has a value or NaN for each minute up to now. None unless the trend is steady."""
    minutes = np.flatnonzero(~np.isnan(recent))
    if len(minutes) < FEWEST_MINUTES:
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
