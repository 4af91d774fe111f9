"""The one calendar of every recurring duty: when it is next due, and when it was missed.

| Every | It is owed |
|---|---|
| Shift, day or week | Once in each in which the line operated |
| Month, quarter, half year or year | Once in each |
| So many hours | Within that much operating time of the last |
| So many days, weeks, months or years | By the end of the day that long after the last |
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from itertools import accumulate, takewhile

from monitor.plant.intervals import Interval, Step
from monitor.plant.site import Site
from monitor.plant.times import FOREVER, HOUR, Period, local, midnight

_WHILE_OPERATING = (Step.SHIFT, Step.DAY, Step.WEEK)


class OperatingTime:
    """When a line operated. It is taken to operate from `until` on, so that what is to come has a date."""

    def __init__(self, runs: Sequence[Period], until: float) -> None:
        self._runs = [*runs, Period(max([until, *(run.end for run in runs[-1:])]), FOREVER)]
        self._starts = [run.start for run in self._runs]
        self._before = [0.0, *accumulate(run.seconds for run in self._runs[:-1])]

    def by(self, instant: float) -> float:
        """The operating seconds up to then."""
        run = bisect_right(self._starts, instant) - 1
        return 0.0 if run < 0 else self._before[run] + min(instant, self._runs[run].end) - self._starts[run]

    def passing(self, seconds: float) -> float:
        """The last instant at which there are no more than so many."""
        run = bisect_right(self._before, seconds) - 1
        return self._starts[run] + seconds - self._before[run]


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """One recurring duty, and the times at which it was done."""

    every: Interval
    done: Sequence[float]
    """In time order."""
    since: float
    """When the duty began to bind."""
    site: Site
    operating: Callable[[], OperatingTime]
    """Read only if this duty goes by it."""

    def next_due(self) -> float:
        """The last moment of the first turn after the duty was last done. It may have passed."""
        turn = next(self._turns_after(self.done[-1] if self.done else None))
        return turn.end - (self.every.step is not Step.HOUR)

    def missed(self, until: float) -> Iterator[Period]:
        """Each turn that had ended by then, and in which it was not done."""
        done = self.done[: bisect_right(self.done, until)]
        lasts: list[float | None] = [None, *done]
        first = bisect_left(done, self.since)
        for last, following in zip(lasts[first:], [*done[first:], FOREVER], strict=True):
            for turn in self._turns_after(last, until):
                if following < turn.end or (following == turn.end and self.every.step is Step.HOUR):
                    break
                yield turn

    def _turns_after(self, last: float | None, until: float = FOREVER) -> Iterator[Period]:
        """The periods in which it falls due, one after another, while it is not done again."""
        if self.every.step is Step.HOUR:
            turns = self._by_operating_time(max(last or self.since, self.since))
        elif self.every.count > 1:
            turns = self._by_date(last or self.since)
        else:
            turns = self._by_period(max(self._holding(last).end if last else self.since, self.since))
        return filter(self._is_required, takewhile(lambda turn: turn.end <= until, turns))

    def _by_operating_time(self, start: float) -> Iterator[Period]:
        while True:
            end = self._operating.passing(self._operating.by(start) + self.every.count * HOUR)
            yield Period(start, end)
            start = end

    def _by_date(self, start: float) -> Iterator[Period]:
        zone = self.site.zone
        day = local(start, zone).date()
        while True:
            day = self.every.moved(day, self.every.count)
            end = midnight(day + timedelta(days=1), zone)
            yield Period(start, end)
            start = end

    def _by_period(self, start: float) -> Iterator[Period]:
        while True:
            yield (turn := self._holding(start))
            start = turn.end

    def _is_required(self, turn: Period) -> bool:
        if self.every.count > 1 or self.every.step not in _WHILE_OPERATING:
            return turn.end > self.since
        return self._operating.by(turn.end) > self._operating.by(max(turn.start, self.since))

    def _holding(self, instant: float) -> Period:
        if self.every.step is Step.SHIFT:
            return self.site.shift_at(instant).period
        zone = self.site.zone
        first = self.every.first_day(local(instant, zone).date())
        return Period(midnight(first, zone), midnight(self.every.moved(first, 1), zone))

    @cached_property
    def _operating(self) -> OperatingTime:
        return self.operating()
