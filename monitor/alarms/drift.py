"""The drift detector.

The idea. A baseline says what to expect of a signal in today's conditions, and how far it strayed from that
while it was healthy: its limit. The detector divides each step's departure by that limit, so that 1 is the
edge of normal for every signal, and keeps three moving averages:

- `level` follows the departure over some steps. Beyond 1, the signal has drifted.
- `daily` follows it over about a day. It tells a slow creep from a sudden shift, and dates its start.
- `noise` follows the size of the jumps between steps, against the baseline's.

A signal is frozen when a value that used to move no longer does. `episodes` decides when an average that has
passed its edge becomes an alarm, and when that clears.

The invariant. The result at a step depends on earlier steps alone, and all that is kept of them is a
`Memory`. So the live watch, a replay and a backtest agree, however the steps are cut into batches. A NaN
pauses a signal: its averages stand still, and no alarm is raised or cleared.

An example. A pressure drop is expected at 8.0 with a limit of 0.4, and falls to 7.4: a departure of -1.5.
With the usual smoothing of 0.25, `level` goes -0.38, -0.66, -0.87, -1.03, and is outside at the fourth step.
One spike to 4.0 is clipped to -2, moves it to -0.5, and raises nothing.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.alarms.alarm import AlarmKind
from monitor.alarms.baseline import Band, Normal, Tuning
from monitor.alarms.episodes import GRADUAL, Departure, Episode, Transition
from monitor.alarms.filters import Latch, carried, per_step, smoothed
from monitor.plant.times import DAY
from monitor.plant.units import Flags, Floats

KINDS = (AlarmKind.DRIFT, AlarmKind.NOISE, AlarmKind.FROZEN)
_NOISE_SMOOTHING = 0.05
_LARGEST_JUMP = 8.0
"""Times the baseline's noise. One jump is a shift, and must not count as noise."""
_LARGEST_STRAY = 2.0
"""Times the limit. A spike or a long fault must not keep the average outside long after it is over."""
_NEAR = 0.3
"""Of the limit. A departure is dated from when the signal was last this near to what is expected."""


@dataclass(frozen=True, kw_only=True)
class DetectorChange:
    """An alarm that is raised, grows worse or clears, at one step of one signal."""

    row: int
    column: int
    kind: AlarmKind
    event: Transition
    since: float
    """When the departure began."""
    size: float = 0.0
    """Of noise: times the baseline's."""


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
        table = np.array([(n.noise, n.frozen_after, n.pace) if n else (0, 0, 1) for n in normals]).reshape(
            -1, 3
        )
        noise, frozen_after, self._pace = table.T
        self._usual_noise = np.where(noise > 0, noise, np.nan)
        self._frozen.raise_after = np.where(frozen_after > 0, frozen_after, 1e18).astype(np.int64)

    def forget(self, kind: AlarmKind, column: int) -> None:
        """That alarm was cleared from outside, with the baseline that it rested on."""
        self._level[column], self._daily[column], self._noise[column] = 0.0, 0.0, 1.0
        if kind is AlarmKind.FROZEN:
            self._frozen.reset(column)
        else:
            self._episodes[kind].pop(column, None)

    def step(self, times: Floats, values: Floats, band: Band) -> list[DetectorChange]:
        """Rows are steps. NaN, also in the band, pauses a signal, and so never clears its alarm."""
        departure = values - band.expected
        stray = departure / np.maximum(band.limit, 1e-12)
        clipped = np.clip(stray, -_LARGEST_STRAY, _LARGEST_STRAY)
        level = smoothed(clipped, per_step(self._tuning.smoothing, self._pace), self._level)
        daily = smoothed(clipped, min(self._tuning.smoothing, self._length / DAY), self._daily)
        self._level, self._daily = level[-1].copy(), daily[-1].copy()
        values_before, departures_before = (
            carried(values, self._last),
            carried(departure, self._last_departure),
        )
        self._last, self._last_departure = values_before[-1], departures_before[-1]
        jumps = np.abs(values - values_before[:-1])
        # A jump of the load is no noise in the signal, and neither is noise in the load's own measurement.
        unexplained = np.minimum(jumps, np.abs(departure - departures_before[:-1]))
        changes = [
            *self._drifting(times, stray, level, daily, band.outside),
            *self._noisy(times, np.where(band.outside, np.nan, unexplained), np.abs(level) > 1),
            *self._still(times, jumps),
        ]
        return sorted(changes, key=lambda change: change.row)

    def _drifting(
        self, times: Floats, stray: Floats, level: Floats, daily: Floats, outside: Flags
    ) -> Iterator[DetectorChange]:
        for near in (self._level_near, self._daily_near):
            near[near == 0] = times[0] - self._length
        level_near = _last_time(np.abs(level) < _NEAR, times, self._level_near)
        daily_near = _last_time(np.abs(daily) < _NEAR / 2, times, self._daily_near)
        self._level_near, self._daily_near = level_near[-1].copy(), daily_near[-1].copy()
        for row, column, event in self._events(AlarmKind.DRIFT, times, stray, level, daily, outside):
            near = daily_near if abs(daily[row, column]) > GRADUAL else level_near
            since = float(near[row, column])
            yield DetectorChange(row=row, column=column, kind=AlarmKind.DRIFT, event=event, since=since)

    def _noisy(self, times: Floats, jumps: Floats, drifted: Flags) -> Iterator[DetectorChange]:
        """A signal that has left its band is in alarm for that, so its jumps count as usual ones."""
        jumps = np.minimum(jumps / self._usual_noise, _LARGEST_JUMP * self._pace)
        noise = smoothed(np.where(drifted, 1.0, jumps), per_step(_NOISE_SMOOTHING, self._pace), self._noise)
        self._noise = noise[-1].copy()
        level, never = (
            np.where(np.isnan(jumps), np.nan, noise / self._tuning.noise_ratio),
            np.zeros(noise.shape),
        )
        for row, column, event in self._events(AlarmKind.NOISE, times, level, level, never, never > 0):
            at, size = float(times[row]), float(noise[row, column])
            yield DetectorChange(
                row=row, column=column, kind=AlarmKind.NOISE, event=event, since=at, size=size
            )

    def _still(self, times: Floats, jumps: Floats) -> Iterator[DetectorChange]:
        for row, column, on in self._frozen.changes(jumps == 0, jumps > 0, ~np.isnan(jumps)):
            since = float(times[row] - on * self._length * np.asarray(self._frozen.raise_after)[column])
            event = Transition.RAISED if on else Transition.CLEARED
            yield DetectorChange(row=row, column=column, kind=AlarmKind.FROZEN, event=event, since=since)

    def _events(
        self, kind: AlarmKind, times: Floats, reading: Floats, level: Floats, daily: Floats, doubtful: Flags
    ) -> Iterator[tuple[int, int, Transition]]:
        """Step by step, but only for the few signals that are, or are about to be, in alarm."""
        episodes = self._episodes[kind]
        busy = {column for column, episode in episodes.items() if episode.on or episode.away}
        for column in sorted(busy.union(np.flatnonzero((np.abs(level) > 1).any(axis=0)).tolist())):
            episode, pace = episodes.setdefault(column, Episode()), int(self._pace[column])
            rows = np.flatnonzero(~np.isnan(reading[:, column]))
            own = (table[rows, column].tolist() for table in (reading, level, daily, doubtful))
            for row, now in zip(rows.tolist(), map(Departure, times[rows].tolist(), *own), strict=True):
                if event := episode.step(now, self._tuning, pace, self._length):
                    yield row, column, event


def _last_time(holds: Flags, times: Floats, before: Floats) -> Floats:
    return carried(np.where(holds, times[:, None], np.nan), before)[1:]
