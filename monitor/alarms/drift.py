"""The drift detector.

A signal has drifted when its moving average has stayed further from its baseline than it ever
strayed there. It is noisy when its steps have grown several times larger, and frozen when a value
that used to move no longer does.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.alarms.alarm import Kind
from monitor.alarms.baseline import Normal, Tuning
from monitor.alarms.filters import Latch, carried, smoothed
from monitor.plant.units import Flags, Floats

_NOISE_SMOOTHING = 0.05
_CLEARS_WITHIN = 0.6
_LARGEST_JUMP = 8.0
"""Times the baseline's noise. One jump is a shift, and must not count as noise."""
_LARGEST_STRAY = 2.0
"""Times the limit. A spike or a long fault must not keep the average outside long after it is over."""


@dataclass(frozen=True, kw_only=True)
class Change:
    row: int
    column: int
    kind: Kind
    on: bool


class Detector:
    """Constant in memory, and causal: a change at a row depends on no later row."""

    def __init__(self, signals: int, tuning: Tuning, standing: Collection[tuple[Kind, int]] = ()) -> None:
        def was_on(kind: Kind) -> Flags:
            return np.array([(kind, column) in standing for column in range(signals)], bool)

        self._tuning = tuning
        self._latches = {
            Kind.DRIFT: Latch(was_on(Kind.DRIFT), tuning.raise_after, tuning.clear_after),
            Kind.NOISE: Latch(was_on(Kind.NOISE), tuning.raise_after, tuning.clear_after),
            Kind.FROZEN: Latch(was_on(Kind.FROZEN), 1, 1),
        }
        self._level = np.zeros(signals)
        self._noise = np.where(was_on(Kind.NOISE), tuning.noise_ratio, 1.0)
        self._last = np.full(signals, np.nan)
        self.adopt([None] * signals)

    def adopt(self, normals: Sequence[Normal | None]) -> None:
        """Use these baselines from the next step on. A signal without one is not judged."""
        table = np.array(
            [(n.mean, n.limit, n.noise, n.frozen_after) if n else (np.nan,) * 4 for n in normals]
        ).reshape(-1, 4)
        self._mean, limit, usual_noise, frozen_after = table.T
        self._limit = np.maximum(limit, 1e-12)
        self._usual_noise = np.where(usual_noise > 0, usual_noise, np.nan)
        self._latches[Kind.FROZEN].raise_after = np.where(frozen_after > 0, frozen_after, 1e18).astype(
            np.int64
        )

    def forget(self, kind: Kind, column: int) -> None:
        """That alarm was cleared from outside, by a reset of its baseline."""
        self._latches[kind].reset(column)
        self._level[column], self._noise[column] = 0.0, 1.0

    def step(self, values: Floats) -> list[Change]:
        """Rows are steps. NaN pauses a signal, and so never clears its alarm."""
        stray = np.clip((values - self._mean) / self._limit, -_LARGEST_STRAY, _LARGEST_STRAY)
        judged = ~np.isnan(stray)
        levels = smoothed(stray, self._tuning.smoothing, self._level)
        earlier = carried(values, self._last)
        jumps = np.where(judged, np.abs(values - earlier[:-1]), np.nan)
        noises = smoothed(np.minimum(jumps / self._usual_noise, _LARGEST_JUMP), _NOISE_SMOOTHING, self._noise)
        self._level, self._noise, self._last = levels[-1], noises[-1], earlier[-1]

        level, noise = np.abs(levels), noises / self._tuning.noise_ratio
        tests = {
            Kind.DRIFT: (level > 1, level < _CLEARS_WITHIN, judged),
            Kind.NOISE: (noise > 1, noise < _CLEARS_WITHIN, judged),
            Kind.FROZEN: (jumps == 0, jumps > 0, ~np.isnan(jumps)),
        }
        changes = [
            Change(row=row, column=column, kind=kind, on=on)
            for kind, test in tests.items()
            for row, column, on in self._latches[kind].changes(*test)
        ]
        return sorted(changes, key=lambda change: change.row)
