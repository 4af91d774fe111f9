"""An instant is a float: seconds since 1970 in UTC, good to the millisecond. Periods are half open."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import pairwise

from monitor.plant.errors import InputError

MILLISECOND = 0.001
MINUTE = 60
HOUR = 3600
DAY = 86400
FOREVER = 1e12
"""Later than any record: the end of a period that is still open."""


@dataclass(frozen=True)
class Period:
    """The time from `start` up to, and without, `end`."""

    start: float
    end: float

    @staticmethod
    def at(instant: float) -> "Period":
        """The shortest that holds the instant."""
        return Period(instant, round(instant + MILLISECOND, 3))

    @staticmethod
    def around(periods: Iterable["Period"]) -> "Period":
        """From the first start to the last end."""
        starts, ends = zip(*((period.start, period.end) for period in periods), strict=True)
        return Period(min(starts), max(ends))

    @property
    def seconds(self) -> float:
        return self.end - self.start

    def within(self, other: "Period") -> "Period | None":
        start, end = max(self.start, other.start), min(self.end, other.end)
        return Period(start, end) if start < end else None

    def without(self, others: Iterable["Period"]) -> list["Period"]:
        """The parts that none of the others covers, in time order."""
        taken = united(part for other in others if (part := other.within(self)))
        starts, ends = [self.start, *(p.end for p in taken)], [*(p.start for p in taken), self.end]
        return [Period(start, end) for start, end in zip(starts, ends, strict=True) if start < end]

    def cut_at(self, instants: Iterable[float]) -> list["Period"]:
        edges = sorted({self.start, self.end, *(at for at in instants if self.start < at < self.end)})
        return [Period(start, end) for start, end in pairwise(edges)]

    def widened(self, step: float = MINUTE) -> "Period":
        """Grown outward to whole steps."""
        return Period(floor_to(self.start, step), -floor_to(-self.end, step))

    def pieces(self, step: float) -> Iterator["Period"]:
        """Cut at each multiple of the step, so that long periods are worked in constant memory."""
        start = self.start
        while start < self.end:
            end = min(floor_to(start, step) + step, self.end)
            yield Period(start, end)
            start = end

    def __contains__(self, instant: float) -> bool:
        return self.start <= instant < self.end


ALL_TIME = Period(-FOREVER, FOREVER)

STILL_OPEN = Period(FOREVER - 1, FOREVER)
"""Only what has no end yet reaches into it."""


def floor_to(instant: float, step: float = MINUTE) -> float:
    """The start of the step, by default the minute, that an instant lies in."""
    return float(math.floor(instant / step) * step)


def united(periods: Iterable[Period]) -> list[Period]:
    """The periods in time order, with those that meet or overlap as one."""
    runs: list[Period] = []
    for period in sorted(periods, key=lambda period: period.start):
        runs.append(Period.around([runs.pop(), period]) if runs and runs[-1].end >= period.start else period)
    return runs


def local(instant: float, zone: tzinfo) -> datetime:
    return datetime.fromtimestamp(instant, zone)


def iso(instant: float, zone: tzinfo) -> str:
    """ISO 8601 with the plant's offset, to the second."""
    return local(instant, zone).isoformat(timespec="seconds")


def wall_time(instant: float, zone: tzinfo) -> str:
    """For people: the plant's date and time, to the minute."""
    return f"{local(instant, zone):%Y-%m-%d %H:%M}"


def midnight(day: date, zone: tzinfo) -> float:
    return datetime.combine(day, time(), zone).timestamp()


def local_blocks(period: Period, length: float, zone: tzinfo) -> list[float]:
    """The edges of the blocks that touch the period, from each local midnight by the wall clock.

    So 3-hour blocks end at 03:00, 06:00 and so on every day, and the one in which the clocks change is
    an hour shorter or longer. Blocks that divide an hour keep their length.
    """
    edges: list[float] = []
    day = local(period.start, zone).date()
    while not edges or edges[-1] < period.end:
        edges += _edges_of_day(day, length, zone)
        day += timedelta(days=1)
    start = max(edge for edge in edges if edge <= period.start)
    end = min(edge for edge in edges if edge >= period.end)
    return [edge for edge in edges if start <= edge <= end]


def _edges_of_day(day: date, length: float, zone: tzinfo) -> list[float]:
    first, seconds = midnight(day, zone), midnight(day + timedelta(days=1), zone) - midnight(day, zone)
    if seconds == DAY or HOUR % length == 0:
        return [first + i * length for i in range(math.ceil(seconds / length))]
    wall = datetime.combine(day, time(), zone)
    return sorted(
        {(wall + timedelta(seconds=i * length)).timestamp() for i in range(math.ceil(DAY / length))}
    )


def instant_of(moment: datetime, zone: tzinfo) -> float:
    """A time that a person gave. One that daylight saving skips or repeats needs its offset."""
    if moment.tzinfo is not None:
        return moment.timestamp()
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.timestamp() > second.timestamp():
        raise InputError(f"{moment} does not exist in {zone}: the clocks skip it for daylight saving")
    if first.timestamp() < second.timestamp():
        raise InputError(
            f"{moment} comes twice in {zone}; say which: {first.isoformat()} or {second.isoformat()}"
        )
    return first.timestamp()


def parse_time(text: str, zone: tzinfo, *, end_of_day: bool = False) -> float:
    """A date or a time, local to the plant unless it has an offset."""
    text = text.strip()
    try:
        moment = datetime.fromisoformat(text)
        if not 1970 <= moment.year < 9000:
            raise ValueError(text)
    except ValueError:
        raise InputError(f"{text!r} is not a time; write it as 2026-05-12 or 2026-05-12 10:30") from None
    if len(text) <= len("2026-05-12"):
        return midnight(moment.date() + timedelta(days=end_of_day), zone)
    return instant_of(moment, zone)


def parse_period(start: str | None, end: str | None, zone: tzinfo) -> Period:
    """A period from a person's two texts. A side left out is open; a date as the end includes that day."""
    period = Period(
        parse_time(start, zone) if start else ALL_TIME.start,
        parse_time(end, zone, end_of_day=True) if end else ALL_TIME.end,
    )
    if period.seconds <= 0:
        raise InputError(f"the period ends ({end}) before it starts ({start})")
    return period
