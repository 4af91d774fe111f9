"""What an export or a report covers."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import TypeVar

from monitor.compliance.caps import CapStanding, cap_standings
from monitor.compliance.duties import DutyRecord, LineDuties, duty_records
from monitor.compliance.filed_tests import filed_tests
from monitor.compliance.wording import dates
from monitor.parsing.redaction import misplaced_secrets
from monitor.plant.ledger.entries import Calibration, CorrectiveAction
from monitor.plant.ledger.facts import Entry
from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.site import Plant
from monitor.plant.sources import stack_named
from monitor.plant.system.secrets import LEFT_OUT
from monitor.plant.times import ALL_TIME, DAY, Period, local, wall_time
from monitor.plant.wording.labels import label
from monitor.plant.wording.phrases import listed
from monitor.record.record import Record
from monitor.rules.limits import Limit
from monitor.rules.periods import Downtime, Exceedance, Explained, Lapse
from monitor.rules.reporting.events import Event
from monitor.rules.stack_test import FiledTest

_AboutSignal = TypeVar("_AboutSignal", Calibration, CorrectiveAction)


@dataclass(frozen=True)
class Scope:
    """Used within one snapshot of the store, so what it has read once it keeps."""

    record: Record
    period: Period
    lines: Sequence[str]
    _versions: dict[str, list[tuple[Period, Line]]] = field(default_factory=dict, init=False)
    _exceedances: dict[str, list[Explained[Exceedance]]] = field(default_factory=dict, init=False)
    _downtime: dict[str, list[Explained[Downtime]]] = field(default_factory=dict, init=False)

    @property
    def plant(self) -> Plant:
        return self.record.plant

    def when(self, instant: float | None) -> datetime | None:
        return None if instant is None else local(instant, self.plant.site.zone)

    def day(self, instant: float) -> str:
        return f"{self.when(instant):%Y-%m-%d}"

    def time(self, instant: float) -> str:
        return wall_time(instant, self.plant.site.zone)

    def span(self, period: Period) -> str:
        end = "further notice" if period.end >= ALL_TIME.end else self.time(period.end)
        return f"{self.time(period.start)} to {end}"

    def days(self, period: Period) -> str:
        """Whole days by their dates, the last one included."""
        if any(f"{self.when(edge):%H:%M}" != "00:00" for edge in (period.start, period.end)):
            return self.span(period)
        return self.dates(period)

    def dates(self, period: Period) -> str:
        """The first and the last day that it touches."""
        return dates(period, self.plant.site.zone)

    def versions(self, line: str) -> list[tuple[Period, Line]]:
        """The line as it was configured through the period."""
        if line not in self._versions:
            self._versions[line] = self.record.versions(line, self.period)
        return self._versions[line]

    def limits(self, line: str) -> list[tuple[Period, Limit]]:
        """Each operating limit, with the part of the period in which the record was held against it."""
        return self.record.limits_during(line, self.period)

    def exceedances(self, line: str) -> list[Explained[Exceedance]]:
        if line not in self._exceedances:
            self._exceedances[line] = self.record.exceedances([line], self.period)
        return self._exceedances[line]

    def downtime(self, line: str) -> list[Explained[Downtime]]:
        if line not in self._downtime:
            self._downtime[line] = self.record.downtime([line], self.period)
        return self._downtime[line]

    @cached_property
    def caps(self) -> list[CapStanding]:
        """Each cap that held in the period, and counts any of the lines."""
        found = cap_standings(self.record, self.period, self.record.now())
        return [one for one in found if set(one.cap.lines or self.lines) & set(self.lines)]

    @cached_property
    def duties(self) -> list[DutyRecord]:
        return duty_records(self.record, self.period, self.record.now(), self.lines)

    def recorded(self, line: str) -> Period | None:
        return self.record.recorded(line, self.period)

    def coverage(self) -> Iterator[str]:
        """A sentence for the lines whose record does not reach from the period's start to its end."""
        alike: dict[Period | None, list[str]] = {}
        for line in filter(self.versions, self.lines):
            alike.setdefault(self.recorded(line), []).append(label(self.plant, line))
        for recorded, lines in alike.items():
            whose = f" of {listed(lines)}" if len(alike) > 1 else ""
            if recorded is None:
                yield f"There is no record{whose} in this period."
            elif recorded != self.period:
                yield (
                    f"The record{whose} covers only {self.span(recorded)}. The rest of the period is not"
                    " reported."
                )

    def tests_in_force(self) -> list[Entry[FiledTest]]:
        """Those of the period, after each line's latest valid one of each stack and pollutant before it."""
        found = filed_tests(self.record, self.lines, Period(ALL_TIME.start, self.period.end))
        earlier = [entry for entry in found if entry.fact.at < self.period.start and entry.fact.valid]
        latest = {
            (entry.fact.line, name, stack_named(line, stack) if line else ""): entry.seq
            for entry, line in ((entry, self._last_known(entry.fact.line)) for entry in earlier)
            for name in entry.fact.levels
            for stack in entry.fact.by_stack(name)
        }
        return [
            entry for entry in found if entry.fact.at >= self.period.start or entry.seq in latest.values()
        ]

    def with_shared(self, kind: type[_AboutSignal], name: str) -> list[_AboutSignal]:
        """A line's entries, oldest first, with those that other lines made on a device that they share."""
        found = [entry.fact for entry in self.record.entries(kind, name)]
        if (line := self._last_known(name)) is None:
            return found
        for control in line.controls:
            for other, part in self.plant.sharing(line, control.name):
                theirs, own = SignalId.of(other.name, part), SignalId.of(name, control.name)
                found += [
                    replace(entry.fact, signal=SignalId(own + entry.fact.signal.removeprefix(theirs)))
                    for entry in self.record.entries(kind, other.name)
                    if entry.fact.signal.is_of(theirs)
                ]
        return sorted(found, key=lambda fact: fact.at)

    def _last_known(self, name: str) -> Line | None:
        """The line as today's config has it or, once it has left that, as it last was in the period."""
        if name in self.plant.lines:
            return self.plant.lines[name]
        versions = self.versions(name)
        return versions[-1][1] if versions else None

    def actions_during(self, event: Event[Lapse]) -> list[str]:
        """The corrective actions that were entered by themselves, each with the time that it began.

        Failing any, the first of the next day that names the signal or its device: it began late.
        """
        fact = event.first.fact
        if not isinstance(fact, Exceedance) or not (actions := self._actions[fact.line]):
            return []
        end = event.period.end + (fact.limit.allowance.action_within or 0.0)
        first, last = (
            find(actions, at, key=lambda one: one.at)
            for find, at in ((bisect_left, fact.at), (bisect_right, end + DAY))
        )
        fitting = [
            one
            for one in actions[first:last]
            if not one.signal or any(member.fact.signal.is_of(one.signal) for member in event.periods)
        ]
        shown = [one for one in fitting if one.at <= end] or [one for one in fitting if one.signal][:1]
        return [f"{one.text.rstrip('.')} (begun {self.time(one.at)})" for one in shown]

    def action_overdue(self, event: Event[Lapse]) -> float | None:
        """The seconds that a rule gave for corrective action to begin, if the event had none in that time."""
        return next(filter(None, (self._late.get((p.fact.signal, p.fact.at)) for p in event.periods)), None)

    def without_secrets(self, text: str) -> str:
        """A stored message may quote a secret that a config gave in place of its name."""
        for secret in self.misplaced_secrets:
            text = text.replace(secret, LEFT_OUT)
        return text

    @cached_property
    def misplaced_secrets(self) -> set[str]:
        return {secret for plant in self.record.configs() for secret in misplaced_secrets(plant)}

    @cached_property
    def _actions(self) -> dict[str, list[CorrectiveAction]]:
        return {line: self.with_shared(CorrectiveAction, line) for line in self.lines}

    @cached_property
    def _late(self) -> dict[tuple[str, float], float | None]:
        now = self.record.now()
        return {
            (action.exceedance.signal, action.exceedance.at): action.exceedance.limit.allowance.action_within
            for name in self.lines
            for _, line in self.versions(name)[-1:]
            for action in LineDuties(self.record, line, self.period, now).required_actions(self.period)
            if action.exceedance.at >= self.period.start and action.late(now)
        }
