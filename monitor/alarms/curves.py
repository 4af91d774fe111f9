"""How a signal varies with the conditions that it follows: one curve for each, and their effects add up.

Every fit has a straight line in time beside the curves. What moves slowly and one way, as a slow fault
does, goes into that line and is dropped. So does a jump that came with new conditions and has not gone with
them, as a valve left wrong at a changeover. A curve rests only on conditions that came and went.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.plant.names import SignalId
from monitor.plant.units import Flags, Floats, Unit

MAD_TO_SIGMA = 1.4826
_SEGMENTS = 4
_RARE = 0.01
"""The share of steps at each end of a condition's range that is too rare to count as learned."""
_MARGIN = 0.1
"""Of the learned range. Conditions no further beyond it are not new."""
_LEAST_MARGIN = 0.01
"""Of the condition itself, for one that has hardly moved."""
_SCATTER = 0.1
"""Of the condition. So much of its range may be the error of its measurement, which moves nothing."""
_STIFFNESS = 0.001
"""Keeps a curve straight where few steps say otherwise."""
_OUTLIER = 4.0
_MOST_STEPS = 1500
"""In a fit. Neighbouring steps say nearly the same."""
_DOUBT_KEPT = 1 / 3
"""A few hours in new conditions tell less than weeks did, so some of the wider limit stays."""
_OWN_VARIATION = 0.3
"""The share of a condition's spread that time and the other conditions must leave, to tell its effect."""
_LEAST_VARIATION = 0.1
"""The same, of the distance to a new point: the noise of a steady load tells nothing."""


@dataclass(frozen=True, eq=False)
class Followed:
    """A followed signal's value at each step; NaN where it is bad."""

    values: Floats
    unit: Unit


Conditions = Mapping[SignalId, Followed]


def during(conditions: Conditions, rows: Flags | slice) -> Conditions:
    """The conditions at these rows alone."""
    return {name: Followed(followed.values[rows], followed.unit) for name, followed in conditions.items()}


@dataclass(frozen=True, kw_only=True)
class Curve:
    """Straight between its points, and carried on at its overall slope beyond them."""

    signal: SignalId
    unit: Unit
    points: tuple[float, ...]
    """Values of the followed signal, rising. From the first to the last is what has been learned."""
    effects: tuple[float, ...]
    """What each adds to the expected value."""
    margins: tuple[float, ...]
    """What each adds to the limit: nothing where it was learned, and more the further it was extended."""
    explains: bool = True
    """False for a throughput that has shown next to no effect, and so may be bad without harm."""

    @property
    def width(self) -> float:
        return self.points[-1] - self.points[0]

    @property
    def slope(self) -> float:
        return (self.effects[-1] - self.effects[0]) / self.width if self.width else 0.0

    def read(self, conditions: Conditions) -> Floats:
        followed = conditions[self.signal]
        return followed.unit.convert(followed.values, self.unit)

    def beyond(self, values: Floats) -> Floats:
        """How far each lies over the learned range or, negative, under it."""
        distance: Floats = values - np.clip(values, self.points[0], self.points[-1])
        return distance

    def outside(self, values: Floats) -> Flags:
        margin = max(_MARGIN * self.width, _LEAST_MARGIN * abs(self.points[-1]))
        return np.abs(self.beyond(values)) > margin

    def effect(self, values: Floats) -> Floats:
        effect: Floats = np.interp(values, self.points, self.effects) + self.slope * self.beyond(values)
        return effect if self.explains else np.nan_to_num(effect)

    def doubt(self, limit: float) -> float:
        """What each unit beyond the range adds to the limit.

        The curve may flatten or grow twice as steep, and an effect within the limit may have gone unseen.
        """
        size = max(map(abs, self.points)) or 1.0
        return abs(self.slope) + limit / max(self.width - _SCATTER * size, _LEAST_MARGIN * size)

    def margin(self, values: Floats, limit: float) -> Floats:
        doubt = self.doubt(limit) * np.abs(self.beyond(values))
        return np.nan_to_num(np.interp(values, self.points, self.margins) + doubt)

    def flat(self) -> "Curve":
        return replace(self, effects=(0.0,) * len(self.points), explains=False)


def fit_curves(times: Floats, values: Floats, conditions: Conditions) -> list[Curve]:
    """Their effects average zero over these steps, of which none may be NaN."""
    shares = np.linspace(0, 1, _SEGMENTS + 1)
    ranges = [np.quantile(f.values, [_RARE, 1 - _RARE]) for f in conditions.values()]
    places = [
        (f.values - low) / (high - low) if high > low else np.zeros(len(values))
        for f, (low, high) in zip(conditions.values(), ranges, strict=True)
    ]

    def terms(place: Floats) -> Floats:
        return np.column_stack([place, np.maximum(place[:, None] - shares[1:-1], 0)])

    stiffness = np.tile([_STIFFNESS / 100] + [_STIFFNESS] * (_SEGMENTS - 1), len(places))
    weights = _regress(times, values, np.hstack([terms(place) for place in places]), stiffness)
    return [
        Curve(
            signal=name,
            unit=conditions[name].unit,
            points=tuple((low + shares * (high - low)).tolist()),
            effects=tuple((terms(shares) @ own - (terms(place) @ own).mean()).tolist()),
            margins=(0.0,) * len(shares),
        )
        for name, (low, high), place, own in zip(
            conditions, ranges, places, weights.reshape(-1, _SEGMENTS), strict=True
        )
    ]


def extend_curves(
    curves: Sequence[Curve], times: Floats, values: Floats, conditions: Conditions, fewest: int, limit: float
) -> list[Curve]:
    """The curves with a new point wherever `fewest` steps lay outside.

    No point that a curve has is ever moved.

    The signal's level in these steps is not taken over, only how it differed in the new conditions.
    An effect larger than the conditions can have is not learned.
    """
    seen = [curve.read(conditions) for curve in curves]
    left = values - sum(curve.effect(x) for curve, x in zip(curves, seen, strict=True))
    ends = [
        (place, side, np.maximum(side * curve.beyond(x), 0))
        for place, (curve, x) in enumerate(zip(curves, seen, strict=True))
        for side in (-1, 1)
        if (curve.outside(x) & (side * curve.beyond(x) > 0)).sum() >= fewest
    ]
    extended = list(curves)
    if not ends:
        return extended
    terms = np.column_stack([distance for *_, distance in ends])
    new = np.logical_or.reduce([curve.outside(x) for curve, x in zip(curves, seen, strict=True)])
    arrivals = np.flatnonzero(np.diff(new.astype(int), prepend=0) > 0)
    terms = np.column_stack([terms, *(times >= times[row] for row in {arrivals[0], arrivals[-1]} - {0})])
    slopes = _regress(times, left, terms, np.zeros(terms.shape[1]))
    for number, (place, side, distance) in enumerate(ends):
        curve, reach = extended[place], float(np.sort(distance)[-(fewest + 1) // 2])
        others = np.column_stack([_line(times), np.delete(terms, number, axis=1)])
        own = distance - others @ np.linalg.lstsq(others, distance, rcond=None)[0]
        confirmed = own.std() > max(_OWN_VARIATION * distance.std(), _LEAST_VARIATION * reach)
        if not confirmed or abs(slopes[number]) * reach > curve.doubt(limit) * reach + limit:
            continue
        point = curve.points[0] - reach if side < 0 else curve.points[-1] + reach
        effect = float(curves[place].effect(np.array([point]))[0] + slopes[number] * reach)
        margin = curve.margins[0 if side < 0 else -1] + min(_DOUBT_KEPT * curve.doubt(limit) * reach, limit)
        rows = [*zip(curve.points, curve.effects, curve.margins, strict=True), (point, effect, margin)]
        points, effects, margins = zip(*sorted(rows), strict=True)
        extended[place] = replace(curve, points=points, effects=effects, margins=margins)
    return extended


def trend(times: Floats, values: Floats) -> Floats:
    """The best straight line at each step, upsets aside."""
    line = _line(times)
    fitted: Floats = line @ _robust_weights(line, values, np.zeros(2))
    return fitted


def robust_sigma(values: Floats) -> float:
    """The standard deviation, estimated from the median deviation so that outliers do not move it."""
    return MAD_TO_SIGMA * float(np.median(np.abs(values - np.median(values))))


def _line(times: Floats) -> Floats:
    return np.column_stack([np.ones(len(times)), (times - times.mean()) / (np.ptp(times) or 1)])


def _regress(times: Floats, values: Floats, terms: Floats, stiffness: Floats) -> Floats:
    """The weight of each term, fitted beside a straight line in time."""
    table = np.column_stack([_line(times), terms])
    return _robust_weights(table, values - np.median(values), np.append([0, 0], stiffness))[2:]


def _robust_weights(table: Floats, values: Floats, stiffness: Floats) -> Floats:
    """Least squares, repeated with less and less weight on the steps that lie far off."""
    some = slice(None, None, -(-len(values) // _MOST_STEPS))
    table, values = table[some], values[some]
    trust = np.ones(len(values))
    for _ in range(3):
        weighted = table.T * trust
        normal = weighted @ table + np.diag(stiffness * trust.sum())
        weights = np.linalg.lstsq(normal, weighted @ values, rcond=None)[0].astype(np.float64)
        left = values - table @ weights
        if not (far := _OUTLIER * robust_sigma(left)):
            break
        trust = 1 / (1 + (left / far) ** 2)
    return weights
