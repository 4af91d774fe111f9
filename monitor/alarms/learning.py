"""Learning what is normal from a signal's healthy steps, and extending it to new conditions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.alarms.baseline import Normal, Tuning, doubt_of, is_temperature
from monitor.alarms.curves import Conditions, Curve, during, extend_curves, fit_curves, robust_sigma, trend
from monitor.alarms.filters import per_step, smoothed
from monitor.plant.names import SignalId
from monitor.plant.times import DAY, HOUR, Period
from monitor.plant.units import NUMBER, Flags, Floats, Unit

FEWEST_STEPS = 20
EXTENDS_FROM = 3 * DAY
"""The recent time in which new conditions are compared with known ones."""
_FEWEST_READINGS, _LEAST_NEW_TIME = 4, HOUR
_SLOWEST_PACE = 60
"""A value that is held for longer is more likely a set point than a reading, and is judged at once."""
_SHORT = 200
_TOO_WIDE = 0.3
"""A limit further out than the federal band cannot warn of an exceedance."""
_TEMPERATURE_FLOOR = 8.0
"""Kelvin. A share of a temperature means nothing, and the weather alone moves a duct by this much."""
_GOES_ON_FOR = 16
"""Lengths of the baseline for which a clean trend in it is expected to continue."""
_SETTLES_WITHIN = 2 * DAY
"""A trend that lasts longer is no warming up, and is not expected to continue."""
_MOST_FOR_TREND = 0.1
"""Of the mean: a third of the way to the federal band."""
_YOUNG_FLOOR = 2.0
"""Times the floor, for a baseline that has only begun to mature."""
_CURVE_ERROR = 0.5
"""Of the spread that the curves explain: they are never exact, and least so in another season."""
_CURVE_NOISE = 0.25
"""Of the limit: the jump that a change of conditions may leave, since curves are not exact."""
EXPLAINS = 0.5
"""The share of a signal's variance that a condition must explain, if nobody named it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    """A signal's steps, and the conditions at each."""

    times: Floats
    values: Floats
    unit: Unit = NUMBER
    conditions: Conditions = field(default_factory=dict)

    def where(self, keep: Flags) -> "Observations":
        conditions = during(self.conditions, keep)
        return replace(self, times=self.times[keep], values=self.values[keep], conditions=conditions)

    def within(self, periods: Sequence[Period]) -> Flags:
        inside = np.zeros(len(self.times), bool)
        for period in periods:
            inside |= (self.times > period.start) & (self.times <= period.end)
        return inside

    def following(self, names: Sequence[SignalId]) -> "Observations":
        """With only these conditions, and only the steps at which all is good."""
        chosen = {name: self.conditions[name] for name in names}
        good = ~np.isnan(self.values + sum(followed.values for followed in chosen.values()))
        return replace(self, conditions=chosen).where(good)


def learn(
    sample: Observations,
    tuning: Tuning,
    follows: Sequence[SignalId] = (),
    *,
    if_it_explains: bool = False,
    maturity: float | None = None,
) -> Normal | None:
    """Learn what is normal from healthy steps. None if there are too few good steps.

    `maturity` runs from 0 to 1 for steps that the daemon picked. Without it a person vouches for them, and
    a trend in them is healthy.
    """
    whole, sample = sample, sample.following(follows)
    if len(sample.times) < FEWEST_STEPS:
        return None
    curves = fit_curves(sample.times, sample.values, sample.conditions) if follows else []
    if if_it_explains and explained(sample, curves, tuning) < EXPLAINS:
        curves, sample = [curve.flat() for curve in curves], whole.following(())
    effects = _effects(sample, [curve for curve in curves if curve.explains])
    times, values, pace = sample.times, sample.values - effects, _pace(sample.values)

    # A trend that outlasts a day and a night may be a slow fault. It moves no level and widens no limit.
    anchored = maturity is not None and times[-1] - times[0] > DAY
    line = trend(times, values) if anchored else np.zeros(len(times))
    values = values - line + np.interp(times[0] + DAY / 2, times, line)
    mean, spread, travel, messy = _level(values, per_step(tuning.smoothing, pace))

    settling = not anchored and times[-1] - times[0] < _SETTLES_WITHIN
    floor = _share(tuning.floor, mean, sample.unit)
    # A signal that was still on its way somewhere will go further, with nothing wrong.
    for_trend = min(_GOES_ON_FOR * travel, _share(_MOST_FOR_TREND, mean, sample.unit)) if settling else 0.0
    for_curves = min(_CURVE_ERROR * float(effects.std()), 2 * floor)
    if maturity is not None:
        floor = max(floor, _share(Tuning.floor, mean, sample.unit) * _YOUNG_FLOOR ** (1 - maturity))
    least = floor + for_curves if tuning.min_shift is None else tuning.min_shift
    limit = max(tuning.sigmas * spread + for_trend + for_curves, least)
    warnings = {
        f"short: only {len(values)} steps": len(values) < _SHORT,
        "trending: the signal was still moving, so its limits are wider": travel > max(spread, floor / 8),
        "creeping: the signal moved one way throughout, and the level is that of its first day": (
            np.ptp(line) > limit / 2
        ),
        "messy: it holds an upset, which was discounted": messy,
        "wide: its limits are over 30 % of the mean": (
            not is_temperature(sample.unit) and limit > _TOO_WIDE * abs(mean)
        ),
    }
    normal = Normal(
        mean=mean,
        limit=limit,
        noise=max(_noise(values, sample.values, pace), _CURVE_NOISE * limit / pace * effects.any()),
        frozen_after=_frozen_after(np.diff(sample.values) != 0, pace),
        steps=len(values),
        warnings=tuple(warning for warning, applies in warnings.items() if applies),
        pace=pace,
    )
    return _with_curves(normal, curves, sample.unit)


def extend(normal: Normal, sample: Observations, faults: Sequence[Period], length: float) -> Normal:
    """To the new conditions in these steps of `length` seconds. What it expects in known ones stays.

    Steps in and out of an alarm are never compared, or the fault would pass for an effect of the conditions.
    """
    sample = sample.following([curve.signal for curve in normal.curves])
    if not len(sample.times):
        return normal
    faulty = sample.within(faults)
    sample = sample.where(faulty == faulty[-1])
    if len(sample.times) < FEWEST_STEPS:
        return normal
    fewest = fewest_new(normal, length)
    curves = extend_curves(
        normal.curves, sample.times, sample.values, sample.conditions, fewest, normal.limit
    )
    curves = [replace(c, explains=c.explains or bool(np.ptp(c.effects) > normal.limit / 4)) for c in curves]
    left = sample.values - _effects(sample, curves)
    new = np.logical_or.reduce([c.outside(c.read(sample.conditions)) for c in normal.curves])
    latest = np.flatnonzero(new)[-fewest:]
    # Steps that no curve fits are an upset, and a signal still on the move may be a fault under way.
    upset = robust_sigma(left - trend(sample.times, left)) > normal.limit
    if upset or not len(latest) or np.ptp(trend(sample.times[latest], left[latest])) > normal.limit / 3:
        return normal
    return _with_curves(normal, curves, sample.unit)


def fewest_new(normal: Normal, length: float) -> int:
    """The steps, each of `length` seconds, in new conditions that it takes to extend it."""
    return max(_FEWEST_READINGS * normal.pace, round(_LEAST_NEW_TIME / length))


def explained(sample: Observations, curves: Sequence[Curve], tuning: Tuning) -> float:
    """The share of the smoothed signal's variance about its trend that the curves account for."""
    weight = per_step(tuning.smoothing, _pace(sample.values))
    before, after = (
        float(_smooth(values - trend(sample.times, values), weight).var())
        for values in (sample.values, sample.values - _effects(sample, curves))
    )
    return max(0.0, 1 - after / before) if np.ptp(sample.values) and before else 0.0


def _effects(sample: Observations, curves: Sequence[Curve]) -> Floats:
    return sum((c.effect(c.read(sample.conditions)) for c in curves), np.zeros(len(sample.times)))


def _with_curves(normal: Normal, curves: Sequence[Curve], unit: Unit) -> Normal:
    doubted = (replace(c, doubt=doubt_of(c, normal.mean, normal.limit, unit)) for c in curves)
    return replace(normal, curves=tuple(doubted))


def _smooth(values: Floats, weight: Floats) -> Floats:
    return smoothed(values[:, None] - np.median(values), weight, np.zeros(1))[:, 0]


def _level(values: Floats, weight: Floats) -> tuple[float, float, float, bool]:
    """The mean, the spread of the moving average, the steady travel, and whether an upset was discounted."""
    level = _smooth(values, weight)
    spread, robust = float(level.std()), robust_sigma(level)
    # An upset within the baseline must not widen the limits until a stopped flow passes.
    if 0 < 2 * robust < spread:
        return float(np.median(values)), 2 * robust, 0.0, True
    return float(values.mean()), spread, _steady_travel(values, level), False


def _share(share: float, mean: float, unit: Unit) -> float:
    """Of the mean. For a temperature, one width stands in for every share."""
    return _TEMPERATURE_FLOOR / unit.scale if is_temperature(unit) else share * abs(mean)


def _steady_travel(values: Floats, level: Floats) -> float:
    """How far the best straight line goes, discounted as far as noise or wandering could have drawn it."""
    if not (level.var() and values.var()):
        return 0.0
    steps = np.arange(len(level)) - (len(level) - 1) / 2
    slope = steps @ level / (steps @ steps)
    straightness = slope**2 * steps.var() / level.var()
    smoothness = level.var() / values.var()
    return float(abs(slope) * len(level) * straightness * smoothness**2)


def _stills(moved: Flags) -> Floats:
    """The length of each run of equal values."""
    return np.diff(np.flatnonzero(np.concatenate([[True], moved, [True]]))).astype(np.float64)


def _pace(values: Floats) -> int:
    """Readings that are held come in runs of one length. Those of a coarse or steady sensor do not."""
    runs = _stills(np.diff(values) != 0)
    usual = float(np.median(np.repeat(runs, runs.astype(np.int64))))
    alike = runs[np.abs(runs - usual) <= usual // 10]
    regular = len(alike) >= _FEWEST_READINGS and alike.sum() > len(values) / 2
    return round(usual) if regular and usual <= _SLOWEST_PACE else 1


def _noise(values: Floats, readings: Floats, pace: int) -> float:
    """A coarse sensor that begins to flicker in its last digit has not grown noisy."""
    digits = np.abs(np.diff(readings))
    if not digits.any():
        return 0.0
    return float(max(np.abs(np.diff(values)).mean(), digits[digits > 0].min() / 4 / pace))


def _frozen_after(moved: Flags, pace: int) -> int:
    return max(30 * pace, 5 * int(_stills(moved).max())) if moved.mean() * pace > 0.5 else 0


_TRIED = 4
"""Of the other signals, those that go with it most nearly along a straight line."""

Shares = list[tuple[str, float]]
"""Signals that each explain most of one, with the share of its variance, the best first."""


def explaining(times: Floats, values: Floats, candidates: Conditions, tuning: Tuning) -> Shares:
    """The candidates that explain enough of a signal's variation, each with its share, the best first."""
    sample, shares = Observations(times=times, values=values, conditions=candidates), []
    for name in candidates:
        if len((pair := sample.following([name])).times) >= FEWEST_STEPS:
            shares.append(
                (name, explained(pair, fit_curves(pair.times, pair.values, pair.conditions), tuning))
            )
    return sorted((each for each in shares if each[1] >= EXPLAINS), key=lambda each: -round(each[1], 2))


def explaining_each(times: Floats, signals: Conditions, tuning: Tuning) -> dict[SignalId, Shares]:
    """Fitting every pair would take too long, so only those that look alike are tried."""
    names = list(signals)
    table = np.column_stack([_standardized(times, signals[name].values) for name in names])
    likeness = np.abs(table.T @ table) / len(times)
    np.fill_diagonal(likeness, 0)
    found = {}
    for name, row in zip(names, likeness, strict=True):
        alike = [names[place] for place in np.argsort(-row)[:_TRIED] if row[place] > EXPLAINS]
        found[name] = explaining(
            times, signals[name].values, {other: signals[other] for other in alike}, tuning
        )
    return found


def _standardized(times: Floats, values: Floats) -> Floats:
    """Without its trend, since any two signals that creep look alike. Zero where it has no value."""
    good, result = ~np.isnan(values), np.zeros(len(values))
    if good.sum() >= FEWEST_STEPS and np.ptp(values[good]):
        left = values[good] - trend(times[good], values[good])
        result[good] = (left - left.mean()) / (left.std() or 1)
    return result
