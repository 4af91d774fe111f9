"""Periods as people think of them: one wash, trip or outage is one event, however many signals it moved."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic

from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.times import MINUTE, Period, united
from monitor.rules.periods import Exceedance, Explained, L_co, Lapse

LONGEST_PAUSE = 15 * MINUTE
"""A value that comes back inside its limit for no longer than this has not ended the event."""


@dataclass(frozen=True)
class Event(Generic[L_co]):
    periods: Sequence[Explained[L_co]]
    """Oldest first. All have one cause and one action."""

    @property
    def first(self) -> Explained[L_co]:
        return self.periods[0]

    @cached_property
    def times(self) -> list[Period]:
        return united(one.period for one in self.periods)

    @property
    def period(self) -> Period:
        return Period(self.times[0].start, self.times[-1].end)

    def seconds(self, within: Period | None = None) -> float:
        """Overlapping periods count once, and the pauses between them not at all."""
        parts = self.times if within is None else (time.within(within) for time in self.times)
        return sum(part.seconds for part in parts if part)


def events(periods: Iterable[Explained[L_co]]) -> list[Event[L_co]]:
    """Group periods into events, oldest first."""
    found: list[list[Explained[L_co]]] = []
    latest: dict[Hashable, tuple[list[Explained[L_co]], float]] = {}
    for one in sorted(periods, key=lambda one: one.fact.at):
        members, end = latest.get(story := _story(one), ([], 0.0))
        if not members or one.fact.at > end + LONGEST_PAUSE:
            found.append(members := [])
        members.append(one)
        latest[story] = members, max(end, one.fact.until)
    return [Event(members) for members in found]


def _story(one: Explained[Lapse]) -> Hashable:
    """Only somebody's word joins the exceedances of two devices. Monitors fail together with their PLC."""
    apart = isinstance(one.fact, Exceedance) and not (one.by and one.by != SYSTEM)
    device = one.fact.signal.owner if apart else ""
    return one.fact.line, device, one.cause, one.text, one.action
