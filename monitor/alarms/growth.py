"""How a drift baseline grows: learned early, matured in steps, and extended to new conditions.

The daemon, a replay and a backtest all ask the `Schedule` what is due, and do it with `learned` and
`extended`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from math import log
from typing import NamedTuple

import numpy as np

from monitor.alarms.baseline import Baseline, Tuning
from monitor.alarms.learning import Observations, extend, healthy, learn
from monitor.alarms.steps import Steps
from monitor.plant.names import BaselineKey
from monitor.plant.settings import AlarmSettings
from monitor.plant.signals import Signal
from monitor.plant.times import DAY, FOREVER, HOUR, MINUTE, Period
from monitor.plant.units import Flags

LONGEST_PERIOD = 31 * DAY
"""Of a baseline that is set, or first learned."""
_LONGEST_MATURING = 4
"""Times `mature_for`, for a product that is seldom made."""
_GROWTH, _LONGEST_WAIT = 2, 2 * DAY
"""A maturing baseline is learned again after so many times its age, or after this at the latest."""
_MOSTLY = 0.8
_EXTENDS_EVERY, _EXTENDS_FROM = 6 * HOUR, 3 * DAY
"""How often new conditions are compared with known ones, and over what recent time."""


class Due(NamedTuple):
    """The steps that can be judged before a baseline may change, and by column what is due after them."""

    steps: int
    to_learn: dict[int, Period]
    to_extend: list[int]


@dataclass(frozen=True)
class Schedule:
    """When a line's baselines are to be learned and extended. It is stored."""

    progress: dict[BaselineKey, tuple[float, int]] = field(default_factory=dict)
    """For each baseline still to be learned: when its first good minute began, and how many it has."""
    tried: dict[BaselineKey, float] = field(default_factory=dict)
    """When each was last due to be learned."""
    last_new: dict[BaselineKey, float] = field(default_factory=dict)
    """When conditions last lay outside what each has learned."""

    def advance(
        self, baselines: Mapping[str, Baseline | None], steps: Steps, outside: Flags, settings: AlarmSettings
    ) -> Due:
        """Count steps until something is due. Each column has its key and baseline.

        An extension is also tried after new conditions have gone, since that is what confirms their effect.
        """
        end, good = steps.end[:, None], ~np.isnan(steps.values)
        self._forget(float(steps.end[0]))
        first, again, last_new = np.array([self._waits(*each, settings) for each in baselines.items()]).T
        so_far = good.cumsum(axis=0)
        last_new = np.maximum.accumulate(np.where(good & outside, end, last_new))
        learns = (so_far >= first) | ((end >= again) & (end % HOUR < steps.length))
        extends = (end % _EXTENDS_EVERY < steps.length) & (end - last_new < 2 * _EXTENDS_EVERY) & ~learns
        row = int(np.append((learns | extends).any(axis=1)[:-1], True).argmax())
        now, to_learn = float(steps.end[row]), {}
        for column, (key, baseline) in enumerate(baselines.items()):
            if last_new[row, column]:
                self.last_new[key] = float(last_new[row, column])
            start = baseline.start if baseline else now
            if baseline is None and so_far[row, column]:
                start, before = self.progress.get(key, (steps.end[good[:, column].argmax()] - MINUTE, 0))
                self.progress[key] = float(start), before + int(so_far[row, column])
            if learns[row, column]:
                to_learn[column], self.tried[key] = maturing_period(float(start), now, settings), now
                self.progress.pop(key, None)
        return Due(row + 1, to_learn, np.flatnonzero(extends[row]).tolist())

    def _forget(self, now: float) -> None:
        """Drop minutes that were counted too long ago, and all that lies ahead, as after a wrong clock."""
        for key in [key for key, (start, _) in self.progress.items() if not 0 < now - start < LONGEST_PERIOD]:
            del self.progress[key]
        for times in (self.tried, self.last_new):
            for key in [key for key, instant in times.items() if instant > now]:
                del times[key]

    def _waits(self, key: str, baseline: Baseline | None, settings: AlarmSettings) -> tuple[float, ...]:
        """The good minutes until its first learning, the time of its next, and its `last_new`."""
        if baseline is None:
            return max(1, round(settings.learn_for / MINUTE) - self.progress.get(key, (0, 0))[1]), FOREVER, 0
        last = max(baseline.period.end, self.tried.get(key, 0))
        missing = (_mature_minutes(settings) - baseline.normal.steps) * MINUTE
        again = last + min(_GROWTH * (last - baseline.start), _LONGEST_WAIT, missing)
        return FOREVER, again if baseline.maturing else FOREVER, self.last_new.get(key, 0)


def learned(
    signal: Signal,
    sample: Observations,
    period: Period,
    tuning: Tuning,
    settings: AlarmSettings | None,
    every: int = 1,
) -> Baseline | None:
    """A baseline from a period's steps, of which the sample holds one in `every`.

    Without `settings` a person vouches for all of them, and the baseline does not mature.
    """
    sample = sample.where(sample.within([period]) & ~np.isnan(sample.values))
    if not len(sample.times):
        return None
    follows, maturity = signal.alarms.follows, None
    if follows is None:
        known = (name for name, f in sample.conditions.items() if np.mean(~np.isnan(f.values)) > _MOSTLY)
        follows = tuple(islice(known, 1))
    if settings:
        sample = healthy(sample, follows, period.end)
        minutes = len(sample.following(signal.alarms.follows or ()).times) * every
        too_long = period.seconds >= _longest_maturing(settings)
        maturity = 1.0 if too_long else _maturity(minutes, settings)
        sample = sample.where(np.arange(len(sample.times)) * every < _mature_minutes(settings) / _MOSTLY)
    optional = signal.alarms.follows is None and bool(follows)
    if normal := learn(sample, tuning, follows, if_it_explains=optional, maturity=maturity):
        return Baseline(
            at=period.end, line=signal.line, signal=signal.id, start=period.start, unit=signal.unit,
            normal=replace(normal, steps=normal.steps * every), follows=signal.alarms.follows,
            maturity=maturity,
        )  # fmt: skip
    return None


def successor(before: Baseline | None, again: Baseline | None, now: float) -> Baseline | None:
    """What was learned again, to apply from now; None if it has had no more healthy time than before."""
    if again is None or (before and again.maturing and again.normal.steps <= before.normal.steps):
        return None
    return again if again.at == now else replace(again, at=now, learned_until=again.at)


def extended(baseline: Baseline, sample: Observations, now: float, length: float = MINUTE) -> Baseline:
    """To the new conditions of the `recent` steps; as it was if they confirm nothing."""
    normal = extend(baseline.normal, sample.where(sample.within([recent(now)])), length)
    if normal == baseline.normal:
        return baseline
    times = (*baseline.extended_at, now)
    return replace(baseline, at=now, normal=normal, learned_until=baseline.period.end, extended_at=times)


def recent(end: float) -> Period:
    """The time that a baseline is extended from."""
    return Period(end - _EXTENDS_FROM, end)


def maturing_period(start: float, now: float, settings: AlarmSettings) -> Period:
    """The time that a baseline which began at `start` learns from."""
    return Period(start, min(now, start + _longest_maturing(settings)))


def _mature_minutes(settings: AlarmSettings) -> int:
    return round(max(settings.mature_for, settings.learn_for) / MINUTE)


def _longest_maturing(settings: AlarmSettings) -> float:
    return _LONGEST_MATURING * _mature_minutes(settings) * MINUTE


def _maturity(minutes: int, settings: AlarmSettings) -> float:
    """It grows by as much each time that the minutes multiply."""
    first, last = settings.learn_for / MINUTE, _mature_minutes(settings)
    if minutes >= _MOSTLY * last:
        return 1.0
    return round(log(minutes / first) / log(last / first), 3) if minutes > first else 0.0
