"""One fault is one alarm: when a signal's departure raises it, raises it again, and lets it clear."""

from dataclasses import dataclass
from enum import Enum, auto
from math import copysign
from typing import NamedTuple

from monitor.alarms.baseline import Tuning
from monitor.plant.times import DAY, FOREVER, HOUR, MINUTE

GRADUAL = 0.4
"""Of the limit. A departure that has averaged this over the last day came gradually."""
_CLEARS_WITHIN = 2 / 3
_DAILY_CLEARS_WITHIN = 0.3
_SUDDEN_WAITS, _GRADUAL_WAITS = (0.0, DAY), (DAY, 7 * DAY)
"""The least and the most time that a signal must stay back."""
_SHORTEST_WAIT = 15 * MINUTE
"""An alarm that has come and gone for less than this is not held."""
_RECURS_WITHIN = 4
"""Times the longest wait. An alarm that comes again so soon is taken for the same fault."""
_WORSE = 2.0
"""Times the departure that the operator was last told of."""
_WORSE_FOR = 10
"""Readings."""


class Transition(Enum):
    """What can happen to an alarm at a step."""

    RAISED = auto()
    WORSE = auto()
    CLEARED = auto()


class Departure(NamedTuple):
    """A signal at one step, in limits: 0 is as expected, and 1 and -1 are the edges of the band."""

    at: float
    reading: float
    level: float
    """The moving average."""
    daily: float
    """The average of about the last day."""
    doubtful: bool
    """The band is wide because conditions are new, so lying inside it does not show that it is back."""


@dataclass(kw_only=True)
class Episode:
    """A signal's latest alarm of one kind."""

    on: bool = False
    changed: float = -FOREVER
    """The time of the last event."""
    told: float = 0.0
    """The departure when it was last raised; 0 where it is not known."""
    gradual: bool = False
    wait: float = 0.0
    """The seconds that it must stay away to clear."""
    away: int = 0
    """Steps in a row that lead to a raise, or to a raise again."""
    back: int = 0

    def step(self, now: Departure, tuning: Tuning, pace: int, length: float) -> Transition | None:
        """A reading is held for `pace` steps, each of `length` seconds."""
        if not self.on:
            self.away = self.away + 1 if abs(now.level) > 1 else 0
            return self._raise(now) if self.away >= tuning.raise_after * pace else None
        self.told = self.told or _beyond(now)
        self.away = self.away + 1 if abs(now.reading) > _WORSE * abs(self.told) else 0
        if self.away >= _WORSE_FOR * pace and now.at - self.changed >= HOUR:
            self.wait = min(self.wait, DAY)  # from so far out, a return leaves no doubt
            return self._change(Transition.WORSE, now)
        if now.doubtful and abs(now.level) <= 1:
            return None
        side = copysign(1, self.told)
        if self.gradual:
            back = side * now.daily < _DAILY_CLEARS_WITHIN and side * now.level <= 1
        else:
            back = abs(now.level) < _CLEARS_WITHIN
        self.back = self.back + 1 if back else 0
        wait = self.wait / length if self.wait >= _SHORTEST_WAIT else 0
        if self.back >= max(tuning.clear_after * pace, wait) and abs(now.level) <= 1:
            return self._change(Transition.CLEARED, now)
        return None

    def _raise(self, now: Departure) -> Transition:
        """What came slowly goes slowly. What has come back must stay away for longer than it did."""
        self.gradual = copysign(1, now.level) * now.daily > GRADUAL
        least, most = _GRADUAL_WAITS if self.gradual else _SUDDEN_WAITS
        absence = now.at - self.changed
        recurred = 0 <= absence < _RECURS_WITHIN * most and self.told * now.level > 0
        self.wait = min(max(least, 2 * (self.wait + absence) * recurred), most)
        return self._change(Transition.RAISED, now)

    def _change(self, event: Transition, now: Departure) -> Transition:
        self.on, self.changed = event is not Transition.CLEARED, now.at
        self.told = _beyond(now) if self.on else self.told
        self.away = self.back = 0
        return event


def _beyond(now: Departure) -> float:
    return copysign(max(1.0, abs(now.reading)), now.level)
