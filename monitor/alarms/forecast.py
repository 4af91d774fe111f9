"""When a drifting signal will reach a rule's limit.

A straight line is fitted to the departure, over the longest recent time in which it has grown steadily. A
shorter time is believed only where it is clearly steeper. The line is aimed from the troughs at the least
favourable load, since those cross first.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.plant.times import DAY, HOUR, MINUTE
from monitor.plant.units import Floats, Unit
from monitor.rules.limits import Limit

WINDOWS = (2 * HOUR, 4 * HOUR, 8 * HOUR, DAY, 2 * DAY, 4 * DAY, 7 * DAY, 14 * DAY)
"""The times that a trend is read from. A fast one shows in the first, and a slow one only in the last."""
_FEWEST_MINUTES, _MOST_MINUTES = 40, 1000
_SEES_AHEAD = 36
"""Times the length of what it has seen."""
_FURTHEST = 90 * DAY
_PRESENT = 5
"""Minutes."""
_LEAST_TRAVEL = 0.25
"""Of the limit for drift: what a departure must have grown by over its whole time."""
_STEEPER = 1.5
_WORST_LOAD, _TROUGH = 0.05, 0.02
_NEXT_TROUGH = 6 * HOUR
"""The wait for a trough that is due to cross, since its hour is not known."""


class Judged(NamedTuple):
    """A signal's minutes as the detector sees them: NaN where it pauses."""

    end: Floats
    values: Floats
    expected: Floats
    limit: Floats

    def after(self, instant: float) -> "Judged":
        first = np.searchsorted(self.end, instant, "right")
        return Judged(*(column[first:] for column in self))


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """A signal's slope, and the seconds until it reaches a rule's bound."""

    slope: float
    """In the signal's unit a second."""
    seconds: float
    bound: float
    rule: str

    @property
    def value(self) -> float:
        """Where the line that meets the bound then stands now."""
        return self.bound - self.slope * self.seconds


def forecast(minutes: Judged, since: float, unit: Unit, limits: Sequence[Limit]) -> Forecast | None:
    """Which limit a signal will reach first, and when. The minutes end now, and `since` dates its drift."""
    minutes = Judged(*(column[~np.isnan(minutes.values + minutes.expected)] for column in minutes))
    if len(minutes.end) < _FEWEST_MINUTES:
        return None
    worst = np.quantile(minutes.expected, [_WORST_LOAD, 1 - _WORST_LOAD])
    age, found = np.clip(minutes.end[-1] - since, WINDOWS[0], WINDOWS[-1]), None
    for window in [age, *(window for window in reversed(WINDOWS) if window < age)]:
        seen = minutes.after(minutes.end[-1] - window)
        # A wobble on top of a slow drift must not pass for a fast one.
        least = seen.limit.min() * (_LEAST_TRAVEL if window == age else 1)
        ahead = min(_crossings(seen, least, worst, unit, limits), key=lambda f: f.seconds, default=None)
        if ahead and (found is None or abs(ahead.slope) > _STEEPER * abs(found.slope)):
            found = ahead
    return found


def _crossings(
    seen: Judged, least: float, worst: Floats, unit: Unit, limits: Sequence[Limit]
) -> Iterator[Forecast]:
    """None unless the departure grew steadily, and by `least`. `worst` is the least and the most expected."""
    if len(seen.end) < _FEWEST_MINUTES:
        return
    ago, departure = seen.end - seen.end[-1], seen.values - seen.expected
    length, usual = float(-ago[0]), worst[int(departure[-_FEWEST_MINUTES:].mean() > 0)]
    some = slice(None, None, -(-len(ago) // _MOST_MINUTES))
    if length > DAY:  # the fault has a size of its own at the worst load
        days, load = ago / DAY, seen.expected - usual
        terms = np.column_stack([load, days * load, days, np.ones(len(ago))])
        departure -= terms[:, :2] @ np.linalg.lstsq(terms[some], departure[some], rcond=None)[0][:2]
    slope, now = np.polyfit(ago[some], departure[some], 1).tolist()
    left = departure - now - slope * ago
    # A jump also tilts a line, but then the departure does not grow from each quarter to the next.
    growth = np.diff([part.mean() for part in np.array_split(departure, 4)]) / (slope * length / 4 or np.inf)
    if slope * now <= 0 or abs(slope) * length <= max(least, 2 * left.std()) or growth.min() < 0.25:
        return
    if abs(np.median(left[-_PRESENT:])) > seen.limit[-1]:  # it has just left the trend
        return
    for limit in limits:
        if (given := limit.high if slope > 0 else limit.low) is not None:
            bound, present = limit.unit.convert(given, unit), np.median(seen.expected[-_PRESENT:]) + now
            block = min(len(left), round((limit.rolling or limit.block) / MINUTE))
            means = left[len(left) % block :].reshape(-1, block).mean(axis=1)
            trough = usual + now + np.quantile(means, _TROUGH if slope < 0 else 1 - _TROUGH)
            seconds = float(min((bound - present) / slope, max(0, (bound - trough) / slope) + _NEXT_TROUGH))
            if 0 < seconds < min(_SEES_AHEAD * length, _FURTHEST):
                yield Forecast(slope=slope, seconds=seconds, bound=bound, rule=limit.rule)
