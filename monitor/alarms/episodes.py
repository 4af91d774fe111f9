"""One fault is one alarm: when a signal's departure raises it, raises it again, and lets it clear.

An alarm is raised once the signal has been beyond its edge for a few readings. It clears once the signal has
been well inside for a few readings, or merely inside for a day. So it does not chatter, and it does not
outlive its reason on a harmless offset. One that came slowly, or has come back, must stay away for longer.

While it stands, it remembers the departure that the operator was told of. A clearly larger one is news, and
so is one on the other side. After a day that memory falls to what the departure has been of late, so that an
old spike hides nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from math import copysign
from typing import NamedTuple

import numpy as np

from monitor.alarms.baseline import Tuning
from monitor.plant.times import DAY, FOREVER, HOUR, MINUTE
from monitor.plant.units import Floats

_GRADUAL = 0.4
"""Of the daily limit. A departure that has averaged this over the last day came gradually."""
CLEARS_WITHIN = 2 / 3
_SUDDEN_WAITS, _GRADUAL_WAITS, _RESTLESS_WAITS = (0.0, DAY), (DAY, 7 * DAY), (DAY / 2, DAY)
"""The least and the most time that a signal must stay back."""
_SHORTEST_WAIT = 15 * MINUTE
"""An alarm that has come and gone for less than this is not held."""
_MERELY_INSIDE = 2
"""Times the wait, for a signal that is inside but not well inside."""
_RECURS_WITHIN = 4
"""Times the longest wait. An alarm that comes again so soon is taken for the same fault."""
_JUMP = 2.0
"""Limits from the day's average. A departure that has leapt so far came suddenly."""
_STEADY = 0.5
"""Of the limit. A daily limit under this is a restless signal's, which may only have swung back."""
_ALWAYS_WORSE = 3.0
"""Times the day's limit. A large departure that grows by this is news, though it has not doubled."""
_WORSE_FOR = 10
"""Readings."""


class Transition(Enum):
    """What can happen to an alarm at a step."""

    RAISED = auto()
    WORSE = auto()
    CLEARED = auto()


class Departure(NamedTuple):
    """A signal at one step. Sizes are in limits: 0 is as expected, and 1 and -1 are the edges of the band."""

    at: float
    reading: float
    stray: float
    """The short average or the day's, whichever is further out, each against its own edge."""
    daily: float = 0.0
    """The day's average."""
    daily_limit: float = 1.0
    widened: float = 1.0
    """How many times wider the band is for conditions that are not confirmed."""
    value: float = 0.0
    expected: float = 0.0

    @property
    def gradual(self) -> bool:
        """The day's average is on its way to the same side, and the reading has not leapt from it."""
        side = copysign(1, self.stray)
        return side * self.daily > _GRADUAL * self.daily_limit and side * (self.reading - self.daily) < _JUMP


class Moment(NamedTuple):
    """A signal's value at one step, and what was expected of it."""

    at: float
    value: float
    expected: float


@dataclass(kw_only=True)
class Episode:
    """A signal's latest alarm of one kind."""

    on: bool = False
    changed: float = -FOREVER
    """The time of the last event."""
    told: float = 0.0
    """The departure that the operator knows of; 0 where it is not known."""
    lately: float = 0.0
    """The mean departure since the last event, of about a day at most."""
    widened: float = 1.0
    """The band that raised it. A wider one does not show that the signal is back."""
    wait: float = 0.0
    """The seconds that it must stay away to clear."""
    away: int = 0
    """Steps in a row that lead to a raise, or to a raise again."""
    inside: int = 0
    back: int = 0
    """Steps in a row inside the band, and well inside it."""
    returned: bool = False
    """It has been back since the last event, so what is away now is another fault."""
    worst: Moment | None = None

    def step(self, now: Departure, tuning: Tuning, pace: int, length: float) -> Transition | None:
        """A reading is held for `pace` steps, each of `length` seconds."""
        if self.on or abs(now.stray) > 1:
            self._note_worst(now)
        if not self.on:
            self.away = self.away + 1 if abs(now.stray) > 1 else 0
            return self._raise(now) if self.away >= _steps(tuning.raise_after, pace, length) else None
        if self._is_news(now, pace, length):
            self.wait = min(self.wait, DAY)  # from so far out, a return leaves no doubt
            return self._tell(Transition.WORSE, now)
        stray = abs(now.stray) * max(1.0, now.widened / self.widened)
        self.inside = self.inside + 1 if stray <= 1 else 0
        self.back = self.back + 1 if stray < CLEARS_WITHIN else 0
        self.returned |= self.back >= tuning.clear_after * pace
        wait = self.wait if self.wait >= _SHORTEST_WAIT else 0
        well_inside = self.back >= max(tuning.clear_after * pace, wait / length)
        long_inside = self.inside >= max(tuning.clear_after * pace, max(DAY, _MERELY_INSIDE * wait) / length)
        if not (well_inside or long_inside):
            return None
        self.on, self.changed, self.away = False, now.at, 0
        return Transition.CLEARED

    def _note_worst(self, now: Departure) -> None:
        """From the first of the steps that lead to a raise, since the cause may be over by the last."""
        first = not (self.on or self.away)
        worse = self.worst and abs(now.value - now.expected) > abs(self.worst.value - self.worst.expected)
        if first or worse:
            self.worst = Moment(now.at, now.value, now.expected)

    def _is_news(self, now: Departure, pace: int, length: float) -> bool:
        self.told = self.told or _size(now)
        side, age = copysign(1, self.told), now.at - self.changed
        self.lately += (now.reading - self.lately) * min(1.0, length / min(max(age, length), DAY))
        if age >= DAY:
            known = 0.0 if self.returned else side * self.lately
            self.told = side * min(abs(self.told), max(known, now.daily_limit))
        told = abs(self.told)
        further = min(told, _ALWAYS_WORSE * now.daily_limit)
        jumped = side * now.reading > told + max(1.0, further) and abs(now.stray) > 1
        self.away = self.away + 1 if jumped or side * now.stray < -1 else 0
        crept = age >= DAY and side * self.lately > told + further and not self.back
        return crept or (age >= HOUR and self.away >= _steps(_WORSE_FOR, pace, length))

    def _raise(self, now: Departure) -> Transition:
        """What came slowly goes slowly. What has come back must stay away for longer than it did."""
        side = copysign(1, now.stray)
        least, most = _GRADUAL_WAITS if now.gradual else _SUDDEN_WAITS
        if now.daily_limit < _STEADY:
            least, most = _RESTLESS_WAITS
        absence = now.at - self.changed
        recurred = 0 <= absence < _RECURS_WITHIN * most and self.told * side > 0
        self.wait = min(max(least, 2 * (self.wait + absence) * recurred), most)
        self.widened = now.widened
        return self._tell(Transition.RAISED, now)

    def _tell(self, event: Transition, now: Departure) -> Transition:
        self.on, self.changed, self.returned = True, now.at, False
        self.told = self.lately = _size(now)
        self.away = self.inside = self.back = 0
        return event


def transitions(
    episodes: dict[int, Episode], tables: Sequence[Floats], tuning: Tuning, pace: Floats, length: float
) -> Iterator[tuple[int, int, Transition]]:
    """The row and column of each event, given a table for each field of `Departure`.

    It goes step by step, but only for the few signals that are, or are about to be, in alarm.
    """
    tables = np.broadcast_arrays(*tables)
    _, reading, stray, *_ = tables
    busy = {column for column, episode in episodes.items() if episode.on or episode.away}
    for column in sorted(busy.union(np.flatnonzero((np.abs(stray) > 1).any(axis=0)).tolist())):
        episode, held = episodes.setdefault(column, Episode()), int(pace[column])
        rows = np.flatnonzero(~np.isnan(reading[:, column]))
        own = (table[rows, column].tolist() for table in tables)
        for row, now in zip(rows.tolist(), map(Departure, *own), strict=True):
            if event := episode.step(now, tuning, held, length):
                yield row, column, event


def _steps(readings: int, pace: int, length: float) -> float:
    """The steps that so many readings take. Slow ones are waited for an hour at most, and then one more."""
    return min(readings * pace, max(readings, HOUR / length + pace))


def _size(now: Departure) -> float:
    side = copysign(1, now.stray)
    return side * max(side * now.reading, side * now.daily, now.daily_limit)
