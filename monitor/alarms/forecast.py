"""When a drifting signal will reach a rule's limit."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from monitor.plant.times import DAY, HOUR
from monitor.plant.units import Floats, Unit
from monitor.rules.limits import Limit

WINDOWS = (2 * HOUR, DAY, 14 * DAY)
"""The times that a trend is read from. A fast one shows in the first, and a slow one only in the last."""
_FEWEST_MINUTES = 40
_SEES_AHEAD = 36
"""Times the length of what it has seen."""
_FURTHEST = 90 * DAY
_PRESENT = 5
"""Minutes."""
_WORST_LOAD = 0.05


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """A signal's present value and slope, and the seconds until it reaches a rule's bound."""

    value: float
    """Where the trend stands now: at this load or, for a trend of days, at the one nearest the limit."""
    slope: float
    """In the signal's unit a second."""
    seconds: float
    bound: float
    rule: str


def forecast(
    times: Floats, values: Floats, expected: Floats, least: float, unit: Unit, limits: Iterable[Limit]
) -> Forecast | None:
    """Which limit a signal will reach first, and when.

    From minutes up to now, with NaN for those not judged. None unless the departure grows steadily.

    `least` is how far it must have grown in these minutes.
    """
    judged = ~np.isnan(values + expected)
    if judged.sum() < _FEWEST_MINUTES:
        return None
    ago, expected = times[judged] - times[-1], expected[judged]
    departure, seen = values[judged] - expected, float(np.ptp(ago))
    usual = np.median(expected[-_PRESENT:])
    if seen > DAY:  # the worst load will come again in time, and the fault has a size of its own there
        usual = np.quantile(expected, _WORST_LOAD if departure.mean() < 0 else 1 - _WORST_LOAD)
        days, load = ago / DAY, expected - usual
        terms = np.column_stack([load, days * load, days, np.ones(len(ago))])
        departure = departure - terms[:, :2] @ np.linalg.lstsq(terms, departure, rcond=None)[0][:2]
    slope, now = np.polyfit(ago, departure, 1)
    scatter = float(np.std(departure - now - slope * ago))
    if slope * now <= 0 or abs(slope) * seen <= max(least, 2 * scatter):
        return None
    # A jump also tilts a line, but then the window's thirds do not share its slope.
    thirds = [np.polyfit(ago[part], departure[part], 1)[0] for part in np.array_split(np.arange(len(ago)), 3)]
    if np.median(thirds) / slope < 0.5 or thirds[-1] / slope < 0.25:
        return None
    value = float(usual + now)
    ahead = []
    for limit in limits:
        if (given := limit.high if slope > 0 else limit.low) is not None:
            bound = limit.unit.convert(given, unit)
            seconds = float((bound - value) / slope)
            ahead.append(
                Forecast(value=value, slope=float(slope), seconds=seconds, bound=bound, rule=limit.rule)
            )
    horizon = min(_SEES_AHEAD * seen, _FURTHEST)
    return min((f for f in ahead if 0 < f.seconds < horizon), key=lambda f: f.seconds, default=None)
