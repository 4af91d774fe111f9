"""Learning what is normal from a signal's healthy steps, and extending it to new conditions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from monitor.alarms.alarm import AlarmKind
from monitor.alarms.baseline import Normal, Tuning, is_temperature
from monitor.alarms.curves import Conditions, Curve, during, extend_curves, fit_curves, robust_sigma, trend
from monitor.alarms.filters import per_step, smoothed
from monitor.alarms.habits import habitual, swing_of, wander_of
from monitor.plant.names import SignalId
from monitor.plant.times import DAY, HOUR, Period
from monitor.plant.units import NUMBER, Flags, Floats, Unit

FEWEST_STEPS = 20
_FEWEST_READINGS, _LEAST_NEW_TIME = 4, HOUR
_SLOWEST_PACE = 60
"""A value that is held for longer is more likely a set point than a reading, and is judged at once."""
_STILL_FOR, _SLOW_STILL_FOR, _COARSE_STILL_FOR = 30, 600, 360
"""The fewest readings that mean a stuck sensor; and the fewest steps, for a slow and for a coarse one."""
_ON_THE_WAY = HOUR / 2
_SHORT = 200
_TOO_WIDE = 0.3
"""A limit further out than the federal band cannot warn of an exceedance."""
_SIGMAS_IN_SWING = 3.3
"""As in random noise. So the usual limit is one and a half times what the signal does by habit."""
_WIDEST_HABIT = 0.5
"""Of the mean. A signal that goes further is not healthy, however often it does."""
_TEMPERATURE_FLOOR = 8.0
"""Kelvin. A share of a temperature means nothing, and the weather alone moves a duct by this much."""
_TEMPERATURE_SIZE = 133.0
"""Kelvin. It stands in for a temperature's mean in the ceilings, which so become 20 K and 40 K."""
_LASTING, _CEILING = 0.06, 0.15
"""Of the mean: the day's limit for a signal whose days are all alike, and for the most restless."""
_WANDERS = 0.75
"""Times its wander, what a signal gets beyond the first of those."""
_EXCUSED = 0.08
"""Of the mean: how far conditions that are not confirmed may be thought to move a signal."""
_GOES_ON_FOR = 16
"""Lengths of the baseline for which a clean trend in it is expected to continue."""
_SETTLES_WITHIN = 2 * DAY
"""A trend that lasts longer is no warming up, and is not expected to continue."""
_MOST_FOR_TREND = 0.1
"""Of the mean: a third of the way to the federal band."""
_CHANCE_TRAVEL = 4.0
"""Times a signal's wander: how far a straight line through its days may go by chance."""
_YOUNG = 3.0
"""Times the usual floors, for a baseline that has only begun to mature."""
_CURVE_ERROR = 0.5
"""Of the spread that the curves explain: they are never exact, and least so in another season."""
_CURVE_NOISE = 0.25
"""Of the limit: the jump that a change of conditions may leave, since curves are not exact."""
EXPLAINS = 0.5
"""The share of a signal's variance that a condition must explain, if nobody named it."""


class Fault(NamedTuple):
    """The time of an alarm, from when its departure began."""

    kind: AlarmKind
    period: Period


@dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    """A signal's steps, the conditions at each, and its alarms."""

    times: Floats
    values: Floats
    unit: Unit = NUMBER
    conditions: Conditions = field(default_factory=dict)
    faults: Sequence[Fault] = ()
    bounds: tuple[float, float] = (-np.inf, np.inf)
    """The lowest and the highest value that the rules allow."""

    def where(self, keep: Flags | slice) -> "Observations":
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


def healthy(sample: Observations, follows: Sequence[SignalId], now: float) -> Observations:
    """The steps to learn from: those without an alarm, and those in which it rang for a habit.

    An alarm that still stands confirms no effect of the conditions, no noise and no standing still.
    Going beyond a rule's limit is never a habit.
    """
    alarmed = sample.within([fault.period for fault in sample.faults])
    # An alarm is dated by an average, so a trip's first steps lie before it.
    early = [Period(fault.period.start - _ON_THE_WAY, fault.period.end) for fault in sample.faults]
    breach = sample.within(early) & _around_breach(sample)
    alarmed |= breach
    standing = [fault for fault in sample.faults if fault.period.end >= now]
    settled = sample.where(~sample.within([fault.period for fault in standing])).following(follows)
    settled = settled.where(~_seen_once(settled))
    if not alarmed.any() or alarmed.all() or len(settled.times) < FEWEST_STEPS:
        return sample.where(~alarmed)
    curves = fit_curves(settled.times, settled.values, settled.conditions) if follows else []
    left = sample.values - _effects(sample, curves)
    known = ~np.isnan(left) & ~_outside(sample, curves) & ~breach
    known &= ~sample.within([fault.period for fault in standing if fault.kind is not AlarmKind.DRIFT])
    if (calm := known & ~alarmed).any():
        alarmed[known] &= ~habitual(sample.times[known], left[known], float(np.median(left[calm])))
    return sample.where(~alarmed)


def _seen_once(sample: Observations) -> Flags:
    """The steps in conditions that came only during one alarm, which so may have been a fault."""
    once = np.zeros(len(sample.times), bool)
    for fault in sample.faults if sample.conditions else ():
        inside = sample.within([fault.period])
        if inside.any() and len((rest := sample.where(~inside)).times) >= FEWEST_STEPS:
            once |= inside & _outside(sample, fit_curves(rest.times, rest.values, rest.conditions))
    return once


def _around_breach(sample: Observations) -> Flags:
    """The steps beyond a rule's limit, and those on the way there and back."""
    low, high = sample.bounds
    breaches = sample.times[(sample.values < low) | (sample.values > high)]
    first, last = (np.searchsorted(breaches, sample.times + side * _ON_THE_WAY) for side in (-1, 1))
    return first < last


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

    anchored = maturity is not None and times[-1] - times[0] > DAY
    creep = _creep(times, values) if anchored else np.zeros(len(times))
    weight = per_step(tuning.smoothing, pace)
    values = values - creep
    level = _smooth(values, weight)
    spread, robust, swing = float(level.std()), robust_sigma(level), swing_of(times, level)
    # An upset within the baseline must not move its level, or widen the limits until a stopped flow passes.
    messy = 0 < 2 * robust < spread
    kept = np.clip(values, np.median(values) - swing, np.median(values) + swing) if messy else values
    mean, spread = float(kept.mean()), 2 * robust if messy else spread
    swing = swing or _SIGMAS_IN_SWING * spread  # under three days show no habit
    travel = 0.0 if messy else _steady_travel(values, level)

    settling = not anchored and times[-1] - times[0] < _SETTLES_WITHIN
    floor = _share(tuning.floor, mean, sample.unit)
    # A signal that was still on its way somewhere will go further, with nothing wrong.
    for_trend = min(_GOES_ON_FOR * travel, _share(_MOST_FOR_TREND, mean, sample.unit)) if settling else 0.0
    for_curves = min(_CURVE_ERROR * float(effects.std()), 2 * floor)
    if maturity is not None:
        floor = max(floor, _share(Tuning.floor, mean, sample.unit) * _youth(maturity))
    least = floor + for_curves if tuning.min_shift is None else tuning.min_shift
    limit = max(_own_limit(spread, swing, _size(mean, sample.unit), tuning) + for_trend + for_curves, least)
    warnings = {
        f"short: only {len(values)} steps": len(values) < _SHORT,
        "trending: the signal was still moving, so its limits are wider": travel > max(spread, floor / 8),
        "creeping: the signal moved one way throughout, and the level is that of its first day": (
            np.ptp(creep) > limit / 2
        ),
        "messy: it holds an upset, which was discounted": messy,
        "wide: its limits are over 30 % of the mean": (
            not is_temperature(sample.unit) and limit > _TOO_WIDE * abs(mean)
        ),
    }
    normal = Normal(
        mean=mean,
        limit=limit,
        swing=swing,
        wander=wander_of(times, kept),
        noise=max(_noise(values, sample.values, pace), _CURVE_NOISE * limit / pace * effects.any()),
        frozen_after=_frozen_after(np.diff(sample.values) != 0, pace),
        steps=len(values),
        warnings=tuple(warning for warning, applies in warnings.items() if applies),
        pace=pace,
        curves=tuple(curves),
    )
    # One day does not show how days differ, so it sets no narrower limit for them.
    return _with_daily_limit(normal, limit if settling else least, sample.unit, maturity)


def _own_limit(spread: float, swing: float, size: float, tuning: Tuning) -> float:
    """So many standard deviations, within a ceiling that gives way to the signal's habits."""
    limit, habit = tuning.sigmas * spread, tuning.sigmas * swing / _SIGMAS_IN_SWING
    if size <= limit:  # no share bounds a signal around zero
        return max(limit, habit)
    return max(min(limit, _TOO_WIDE * size), min(habit, _WIDEST_HABIT * size))


def completed(normal: Normal, tuning: Tuning, unit: Unit) -> Normal:
    """One from a release that kept no daily limit, with one. All its spread counts as wander."""
    if normal.daily_limit is not None:
        return normal
    spread = normal.limit / tuning.sigmas
    least = _share(tuning.floor, normal.mean, unit) if tuning.min_shift is None else tuning.min_shift
    return _with_daily_limit(replace(normal, swing=2 * spread, wander=spread), least, unit, None)


def _with_daily_limit(normal: Normal, least: float, unit: Unit, maturity: float | None) -> Normal:
    """The ceiling gives way only for a signal whose healthy days lie beyond it, as with one around zero."""
    youth = _youth(maturity)
    ceiling = _CEILING * _size(normal.mean, unit)
    usual = _share(_LASTING, normal.mean, unit) * youth + _WANDERS * normal.wander
    daily = max(min(usual, ceiling), 3 * normal.wander - ceiling, normal.swing / 3, least)
    excused = None if maturity == 0 else _share(_EXCUSED, normal.mean, unit) * youth  # at first all is new
    return replace(normal, daily_limit=min(daily, normal.limit), excused=excused)


def _youth(maturity: float | None) -> float:
    """How many times wider than usual its floors are."""
    return 1.0 if maturity is None else float(_YOUNG ** (1 - maturity))


def extend(normal: Normal, sample: Observations, length: float) -> Normal:
    """To the new conditions in these steps of `length` seconds. What it expects in known ones stays.

    Steps in and out of an alarm are not compared, or the fault would pass for an effect of the conditions,
    unless the alarm is over and its steps lay in the new conditions. One such campaign may still have been
    a fault, so it only proposes an effect, which the next must show as well.
    """
    sample = sample.where(sample.times > normal.proposed_at).following(
        [curve.signal for curve in normal.curves]
    )
    if not len(sample.times):
        return normal
    faulty = sample.within([fault.period for fault in sample.faults])
    sample = sample.where(faulty if faulty[-1] else ~faulty | _outside(sample, normal.curves))
    if len(sample.times) < FEWEST_STEPS:
        return normal
    fewest = max(_FEWEST_READINGS * normal.pace, round(_LEAST_NEW_TIME / length))
    curves = extend_curves(
        normal.curves, sample.times, sample.values, sample.conditions, fewest, normal.limit
    )
    if tuple(curves) == normal.curves:
        return normal
    curves = [replace(c, explains=c.explains or bool(np.ptp(c.effects) > normal.limit / 4)) for c in curves]
    left, new = sample.values - _effects(sample, curves), _outside(sample, normal.curves)
    if robust_sigma(left - trend(sample.times, left)) > normal.limit:
        return normal  # steps that no curve fits are an upset
    campaign, wider = sample.where(new), replace(normal, curves=tuple(curves), proposed=())

    def agrees_with(others: Sequence[Curve]) -> bool:
        return bool(
            np.median(np.abs(_effects(campaign, curves) - _effects(campaign, others))) <= normal.limit
        )

    alarmed = campaign.within([fault.period for fault in sample.faults]).mean() > 0.5
    if alarmed and not agrees_with(normal.curves):
        if normal.proposed and agrees_with(normal.proposed):
            return wider
        return replace(normal, proposed=wider.curves, proposed_at=float(campaign.times[-1]))
    # A signal that is still on the move may be a fault under way.
    moving = np.ptp(trend(campaign.times[-fewest:], left[new][-fewest:])) > normal.limit / 3
    return normal if moving else wider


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


def _outside(sample: Observations, curves: Sequence[Curve]) -> Flags:
    nowhere = np.zeros(len(sample.times), bool)
    found: Flags = np.logical_or.reduce([nowhere, *(c.outside(c.read(sample.conditions)) for c in curves)])
    return found


def _smooth(values: Floats, weight: Floats) -> Floats:
    return smoothed(values[:, None] - np.median(values), weight, np.zeros(1))[:, 0]


def _creep(times: Floats, values: Floats) -> Floats:
    """How far it has moved one way since its first day, beyond what its wandering could have drawn.

    That may be a slow fault, so it moves no level and widens no limit.
    """
    line = trend(times, values)
    by_chance = _CHANCE_TRAVEL * wander_of(times, values - line)
    share = 1 - by_chance / np.ptp(line) if np.ptp(line) > by_chance else 0.0
    creep: Floats = share * (line - np.interp(times[0] + DAY / 2, times, line))
    return creep


def _size(mean: float, unit: Unit) -> float:
    return _TEMPERATURE_SIZE / unit.scale if is_temperature(unit) else abs(mean)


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


def _usual_still(runs: Floats) -> float:
    """Half of all steps lie in runs no longer than this."""
    return float(np.median(np.repeat(runs, runs.astype(np.int64))))


def _pace(values: Floats) -> int:
    """Readings that are held come in runs of one length. Those of a coarse or steady sensor do not."""
    runs = _stills(np.diff(values) != 0)
    usual = _usual_still(runs)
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
    """Far longer than it has twice stood still; 0 for a set point, which stands for hours as a rule.

    A coarse sensor may rest on one digit for long, when the true value lies close to it.
    """
    stills = np.sort(_stills(moved))
    if len(stills) < _FEWEST_READINGS or _usual_still(stills) > _SLOWEST_PACE:
        return 0
    if moved.mean() * pace > 0.5:
        return max(min(_STILL_FOR * pace, _SLOW_STILL_FOR), 5 * int(stills[-2]))
    return max(_COARSE_STILL_FOR, 8 * int(stills[-2])) if len(stills) >= FEWEST_STEPS else 0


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
