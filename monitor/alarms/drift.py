"""The drift detector.

The idea. A baseline says what to expect of a signal in today's conditions, and how far it strayed from that
while it was healthy. A restless signal strays far for an hour, but not for a day, so there are two limits,
and a moving average of the departure for each:

- `level` follows it over some steps, in units of the limit. It finds what is sudden or large.
- `daily` follows it over about a day, in units of the daily limit, which has a ceiling. It finds a lasting
  loss among swings that are larger. For a steady signal the two limits are one, and `level` alone judges.

A signal has drifted when either is beyond 1. Toward a rule's limit, both edges are drawn in, so that the
signal cannot lose much of the room between its healthy swings and that limit unannounced.

A third average, `noise`, follows the size of the jumps between steps, against the baseline's. A signal is
frozen when a value that used to move no longer does. `episodes` decides when an average that has passed its
edge becomes an alarm, when it is news again, and when it clears.

The invariant. The result at a step depends on earlier steps alone, and all that is kept of them is a
`Memory`. So the live watch, a replay and a backtest agree, however the steps are cut into batches. A NaN
pauses a signal: its averages stand still, and no alarm is raised or cleared.

An example. A pressure drop is expected at 8.0 with a limit of 0.4, and falls to 7.4: a departure of -1.5.
With the usual smoothing of 0.25, `level` goes -0.38, -0.66, -0.87, -1.03, and is outside at the fourth step.
One spike to 4.0 is clipped to -2, moves it to -0.5, and raises nothing.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from monitor.alarms.alarm import AlarmKind
from monitor.alarms.baseline import Band, Normal, Tuning
from monitor.alarms.curves import Conditions, during
from monitor.alarms.episodes import Departure, Episode, Moment, Transition, transitions
from monitor.alarms.filters import Latch, carried, per_step, smoothed
from monitor.alarms.steps import Steps
from monitor.plant.names import SignalId
from monitor.plant.signals import Signal
from monitor.plant.times import DAY
from monitor.plant.units import Flags, Floats, Unit

KINDS = (AlarmKind.DRIFT, AlarmKind.NOISE, AlarmKind.FROZEN)
_NOISE_SMOOTHING = 0.05
_LARGEST_JUMP = 8.0
"""Times the baseline's noise. One jump is a shift, and must not count as noise."""
_LARGEST_STRAY = 2.0
"""Times the limit. A spike or a long fault must not keep the average outside long after it is over."""
_ROOM, _DAILY_ROOM = 1 / 2, 1 / 3
"""The share of its room to a rule's limit that a signal may lose for some steps, and for a day."""
_LEAST_NOISE = 0.5
"""Of the daily limit. Smaller jumps harm nothing, however quiet the signal used to be."""
_TINY = 1e-12
_NEAR = 0.3
"""Of the limit. A departure is dated from when the signal was last this near to what is expected."""


@dataclass(frozen=True, kw_only=True)
class DetectorChange:
    """An alarm that is raised, grows worse or clears, at one step of one signal."""

    row: int
    column: int
    kind: AlarmKind
    event: Transition | None = None
    """None for a look at an alarm that stands."""
    since: float
    """When the departure began."""
    size: float = 0.0
    """Of noise: times the baseline's."""
    worst: Moment | None = None
    """Of a drift that clears."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Detection:
    """What the detector found of a signal, at one step."""

    kind: AlarmKind
    signal: SignalId
    unit: Unit
    at: float
    since: float
    value: float
    expected: float
    limit: float
    stray: float
    """Where its averages stand: beyond 1 or -1 it is outside."""
    normal: Normal
    conditions: Conditions
    """Of that step alone."""
    noise: float = 0.0
    """Times the baseline's."""


class Judgement(NamedTuple):
    """What the detector made of some steps."""

    changes: list[DetectorChange]
    steps: Steps
    band: Band
    stray: Floats
    normals: Sequence[Normal | None]

    def detection(self, change: DetectorChange, signal: Signal) -> Detection | None:
        """None where the signal was not judged."""
        cell, normal = (change.row, change.column), self.normals[change.column]
        value, expected = float(self.steps.values[cell]), float(self.band.expected[cell])
        if normal is None or (change.kind is AlarmKind.DRIFT and np.isnan(value + expected)):
            return None
        return Detection(
            kind=change.kind, signal=signal.id, unit=signal.unit, at=float(self.steps.end[change.row]),
            since=change.since, value=value, expected=expected, limit=float(self.band.limit[cell]),
            stray=float(self.stray[cell]), normal=normal, noise=change.size,
            conditions=during(self.steps.conditions, slice(change.row, change.row + 1)),
        )  # fmt: skip


@dataclass(frozen=True)
class Memory:
    """What the detector knows of one signal's past, to carry over a restart."""

    level: float = 0.0
    daily: float = 0.0
    noise: float = 1.0
    level_near: float = 0.0
    daily_near: float = 0.0
    """When each of the two averages was last near the expected value; 0 for just now."""
    episodes: dict[AlarmKind, Episode] = field(default_factory=dict)

    def agreeing_with(self, standing: Collection[AlarmKind]) -> "Memory":
        """It may be older than the ledger, which says what alarms stand."""
        kinds = {*self.episodes, *standing}
        episodes = {kind: replace(self.episodes.get(kind, Episode()), on=kind in standing) for kind in kinds}
        return replace(self, episodes=episodes)


class Detector:
    """Constant in memory, and causal: a change at a row depends on no later row."""

    def __init__(self, memories: Sequence[Memory], tuning: Tuning, length: float) -> None:
        """`length` is a step's seconds."""
        self._tuning, self._length = tuning, length
        self._level, self._daily, self._noise, self._level_near, self._daily_near = (
            np.array([(m.level, m.daily, m.noise, m.level_near, m.daily_near) for m in memories])
            .reshape(-1, 5)
            .T.copy()
        )
        self._episodes = {
            kind: {c: m.episodes[kind] for c, m in enumerate(memories) if kind in m.episodes}
            for kind in KINDS
        }
        frozen = self._episodes.pop(AlarmKind.FROZEN)
        self._frozen = Latch(
            np.array([c in frozen and frozen[c].on for c in range(len(memories))], bool), 1, 1
        )
        self._last = self._last_departure = np.full(len(memories), np.nan)
        self._moved = np.full(len(memories), np.nan)
        self.adopt([None] * len(memories))

    def memories(self) -> Iterator[tuple[int, Memory]]:
        """Of the signals that have anything to remember."""
        table = np.column_stack([self._level, self._daily, self._noise, self._level_near, self._daily_near])
        away = np.flatnonzero((np.abs(self._level) >= _NEAR) | (np.abs(self._daily) >= _NEAR / 2))
        for column in sorted(set(away.tolist()).union(*self._episodes.values())):
            level, daily, noise, level_near, daily_near = table[column].tolist()
            episodes = {kind: found[column] for kind, found in self._episodes.items() if column in found}
            yield column, Memory(level, daily, noise, level_near, daily_near, episodes)

    def adopt(self, normals: Sequence[Normal | None]) -> None:
        """Use these baselines from the next step on. A signal without one is not judged."""
        table = [
            (n.noise, n.frozen_after, n.pace, n.limit, n.daily_limit or n.limit, n.swing, n.wander)
            if n
            else (0, 0, 1, 1, 1, 0, 0)
            for n in normals
        ]
        noise, frozen_after, self._pace, *sizes = np.reshape(table, (-1, 7)).T
        self._limit, self._daily_limit, self._swing, self._wander = np.maximum(sizes, _TINY)
        self._normals, self._usual_noise = normals, np.where(noise > 0, noise, np.nan)
        self._frozen.raise_after = np.where(frozen_after > 0, frozen_after, 1e18).astype(np.int64)

    def forget(self, kind: AlarmKind, column: int) -> Moment | None:
        """That alarm is cleared from outside, with the baseline that it rested on. A drift's worst moment."""
        self._level[column], self._daily[column], self._noise[column] = 0.0, 0.0, 1.0
        if kind is AlarmKind.FROZEN:
            self._frozen.reset(column)
        episode = self._episodes.get(kind, {}).pop(column, Episode())
        return episode.worst if kind is AlarmKind.DRIFT else None

    def step(self, steps: Steps, band: Band, bounds: Floats | None = None) -> Judgement:
        """Judge some steps. NaN, also in the band, pauses a signal, and so never clears its alarm.

        `bounds` has a row for the lowest value that the rules allow each signal, and one for the highest.
        """
        times, values, departure = steps.end, steps.values, steps.values - band.expected
        low, high = (-np.inf, np.inf) if bounds is None else bounds
        limit, daily_limit = np.maximum(band.limit, _TINY), np.maximum(band.daily_limit, _TINY)
        clipped = np.clip(departure / limit, -_LARGEST_STRAY, _LARGEST_STRAY)
        level = smoothed(clipped, per_step(self._tuning.smoothing, self._pace), self._level)
        furthest = np.maximum(_LARGEST_STRAY * daily_limit, self._swing)
        clipped = np.clip(departure, -furthest, furthest) / self._daily_limit
        daily = smoothed(clipped, min(self._tuning.smoothing, self._length / DAY), self._daily)
        near = self._last_near(times, level, daily)
        self._level, self._daily = level[-1].copy(), daily[-1].copy()
        rooms = band.expected - low - self._swing, high - band.expected - self._swing
        stray = self._stray(level * limit, daily * self._daily_limit, limit, daily_limit, rooms)
        fields = [
            times[:, None], departure / limit, stray, daily * self._daily_limit / limit, daily_limit / limit,
            limit / self._limit, values, band.expected,
        ]  # fmt: skip
        values_before, departures_before = (
            carried(values, self._last),
            carried(departure, self._last_departure),
        )
        self._last, self._last_departure = values_before[-1], departures_before[-1]
        jumps = np.abs(values - values_before[:-1])
        # A jump of the load is no noise in the signal, and neither is noise in the load's own measurement.
        unexplained = np.minimum(jumps, np.abs(departure - departures_before[:-1]))
        changes = [
            *self._drifting(*near, fields),
            *self._noisy(times, np.where(band.outside, np.nan, unexplained), np.abs(level) > 1, daily_limit),
            *self._still(times, values, jumps),
        ]
        return Judgement(sorted(changes, key=lambda change: change.row), steps, band, stray, self._normals)

    def _stray(
        self, level: Floats, daily: Floats, limit: Floats, daily_limit: Floats, rooms: tuple[Floats, Floats]
    ) -> Floats:
        """The two averages, here in the signal's unit, each against its edge; and of those the further.

        No room draws an edge in to where the signal goes while it is healthy.
        """
        healthy = np.maximum(1.25 * self._swing + 2 * self._wander, daily_limit / 2)
        edge = np.clip(self._swing + _ROOM * np.where(level < 0, *rooms), healthy, limit)
        daily_edge = np.maximum(_DAILY_ROOM * np.where(daily < 0, *rooms), 2 * self._wander)
        daily_edge = np.clip(daily_edge, daily_limit / 3, daily_limit)
        # A repair shows at once in a signal that swings little, so the day's average need not hold its alarm.
        reach = np.minimum(0, level - 2 * self._swing), np.maximum(0, level + 2 * self._swing)
        lasting = np.clip(daily, *reach) / daily_edge
        further = (daily_edge < edge) & (np.abs(lasting) > np.abs(level / edge))
        stray: Floats = np.where(further, lasting, level / edge)
        return stray

    def _last_near(self, times: Floats, level: Floats, daily: Floats) -> tuple[Floats, Floats]:
        """When the day's average, and the short one, last lay near what is expected or on its other side."""
        for near in (self._level_near, self._daily_near):
            near[near == 0] = times[0] - self._length
        crossed = level * np.vstack([self._level, level[:-1]]) < -(_NEAR**2)
        level_near = _last_time((np.abs(level) < _NEAR) | crossed, times, self._level_near)
        daily_near = _last_time(np.abs(daily) < _NEAR / 2, times, self._daily_near)
        self._level_near, self._daily_near = level_near[-1].copy(), daily_near[-1].copy()
        return daily_near, level_near

    def _drifting(
        self, daily_near: Floats, level_near: Floats, fields: Sequence[Floats]
    ) -> Iterator[DetectorChange]:
        episodes = self._episodes[AlarmKind.DRIFT]
        for row, column, event in transitions(episodes, fields, self._tuning, self._pace, self._length):
            now = Departure(*(table[row, column] for table in np.broadcast_arrays(*fields)))
            since = daily_near if now.gradual else level_near
            yield DetectorChange(
                row=row, column=column, kind=AlarmKind.DRIFT, event=event, since=float(since[row, column]),
                worst=episodes[column].worst,
            )  # fmt: skip

    def _noisy(
        self, times: Floats, jumps: Floats, drifted: Flags, daily_limit: Floats
    ) -> Iterator[DetectorChange]:
        """A signal that has left its band is in alarm for that, so its jumps count as usual ones."""
        usual = self._usual_noise * self._pace
        edge = np.maximum(self._tuning.noise_ratio, _LEAST_NOISE * daily_limit / usual)
        largest = _LARGEST_JUMP * self._pace * edge / self._tuning.noise_ratio
        jumps = np.minimum(jumps / self._usual_noise, largest)
        noise = smoothed(np.where(drifted, 1.0, jumps), per_step(_NOISE_SMOOTHING, self._pace), self._noise)
        self._noise = noise[-1].copy()
        stray = np.where(np.isnan(jumps), np.nan, noise / edge)
        episodes, fields = self._episodes[AlarmKind.NOISE], [times[:, None], stray, stray]
        for row, column, event in transitions(episodes, fields, self._tuning, self._pace, self._length):
            at, size = float(times[row]), float(noise[row, column])
            yield DetectorChange(
                row=row, column=column, kind=AlarmKind.NOISE, event=event, since=at, size=size
            )

    def _still(self, times: Floats, values: Floats, jumps: Floats) -> Iterator[DetectorChange]:
        moved = _last_time(~np.isnan(values) & (jumps != 0), times, self._moved)
        self._moved = moved[-1].copy()
        for row, column, on in self._frozen.changes(jumps == 0, jumps > 0, ~np.isnan(jumps)):
            since = float(moved[row, column])
            event = Transition.RAISED if on else Transition.CLEARED
            yield DetectorChange(row=row, column=column, kind=AlarmKind.FROZEN, event=event, since=since)


def _last_time(holds: Flags, times: Floats, before: Floats) -> Floats:
    return carried(np.where(holds, times[:, None], np.nan), before)[1:]
