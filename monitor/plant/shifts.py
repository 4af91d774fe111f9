"""Work shifts on the plant's wall clock."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo
from itertools import pairwise

from monitor.plant.times import Period, local

USUAL_SHIFTS = {"day": time(6), "evening": time(14), "night": time(22)}


@dataclass(frozen=True)
class Shift:
    name: str
    period: Period


def shift_at(instant: float, starts: Mapping[str, time], zone: tzinfo) -> Shift:
    """The shift that holds the instant.

    A change in the hour that autumn repeats happens the first time round. One in the hour that
    spring skips happens as long after the jump as it would have after the hour's start.
    """
    today = local(instant, zone).date()
    changes = sorted(
        (datetime.combine(today + timedelta(days=days), start, zone).timestamp(), start, name)
        for days in (-1, 0, 1)
        for name, start in starts.items()
    )
    return next(
        Shift(name, Period(start, end))
        for (start, _, name), (end, _, _) in pairwise(changes)
        if start <= instant < end
    )
