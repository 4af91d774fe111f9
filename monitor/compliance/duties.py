"""A line's recurring duties and corrective actions, held against what people entered."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cache, cached_property, partial
from typing import Any

from monitor.compliance.in_force import duty_versions
from monitor.plant.ledger.entries import CorrectiveAction, Done
from monitor.plant.ledger.facts import MeetsDuty
from monitor.plant.lines import Line
from monitor.plant.names import NO_SIGNAL, SignalId
from monitor.plant.permit import RecurringDuty
from monitor.plant.times import DAY, FOREVER, HOUR, Period, iso, local_blocks, united
from monitor.record.record import Record
from monitor.rules.catalog import duties_of, rule_sets, written_limits
from monitor.rules.duty_calendar import Calendar, OperatingTime
from monitor.rules.periods import Cause, Exceedance
from monitor.rules.stack_test import FiledTest

ACTION = "corrective-action"
_RUN_UP = 31 * DAY
"""A duty that goes by operating time is followed from so long before the period that is asked about."""


@dataclass(frozen=True, kw_only=True)
class DutyRecord:
    """One duty of one line, in a period."""

    line: str
    name: str
    rule: str
    what: str
    every: str
    citation: str
    done: int = 0
    """How often it was met in the period."""
    missed: Sequence[Period]
    """The turns that ended in the period, and in which it was not done."""
    about: str = ""
    """The monitor, device, sample or pollutant that it is of."""


@dataclass(frozen=True, kw_only=True)
class RequiredAction:
    """The corrective action that an exceedance called for, and whether it began in time."""

    exceedance: Exceedance
    deadline: float
    began: float | None
    """When the first corrective action since its start began."""

    def late(self, now: float) -> bool:
        return (now if self.began is None else self.began) > self.deadline


def duty_records(
    record: Record, period: Period, now: float, lines: Sequence[str] | None = None
) -> list[DutyRecord]:
    """Every duty that held, with the times that it was missed. Time outside the record is not judged."""
    found: dict[object, DutyRecord] = {}
    with record.snapshot():
        for name in record.plant.lines if lines is None else lines:
            # A line that has left the config owed nothing after its record's end.
            asked = period if name in record.plant.lines else record.recorded(name, period)
            if asked is None:
                continue
            for part, line in duty_versions(record, name, asked):
                for duty in LineDuties(record, line, part, now).records():
                    if before := found.get(same := (name, duty.name, duty.every)):
                        duty = replace(
                            duty, done=before.done + duty.done, missed=[*before.missed, *duty.missed]
                        )
                    found[same] = duty
    return list(found.values())


def grouped(duties: Iterable[DutyRecord]) -> list[DutyRecord]:
    """Make one of the same duty of several monitors. That has no `name`."""
    alike: dict[tuple[str, str, str, str], list[DutyRecord]] = {}
    for duty in duties:
        alike.setdefault((duty.line, duty.what, duty.every, duty.citation), []).append(duty)
    return [same[0] if len(same) == 1 else _as_one(same) for same in alike.values()]


def _as_one(same: Sequence[DutyRecord]) -> DutyRecord:
    return replace(
        same[0],
        name="",
        what=f"{same[0].what} of {len(same)} monitors",
        done=sum(duty.done for duty in same),
        missed=sorted((turn for duty in same for turn in duty.missed), key=lambda turn: turn.end),
    )


def duty_record_document(record: DutyRecord, zone: tzinfo) -> dict[str, Any]:
    return {name: value for name, value in vars(record).items() if name != "about"} | {
        "missed": len(record.missed),
        "last_missed": iso(record.missed[-1].end - 1, zone) if record.missed else None,
    }


class LineDuties:
    """One line's duties, with the entries that meet them."""

    def __init__(self, record: Record, line: Line, period: Period, now: float) -> None:
        self._record, self._plant, self._line, self._period, self._now = (
            record,
            record.plant,
            line,
            period,
            now,
        )
        self._extent = record.extent(line.name)
        self._entries = cache(self._read_entries)
        self._operating = cache(self._read_operating)

    def own(self) -> list[tuple[str, RecurringDuty]]:
        """Those that hold in the period, without those of a shared device that its own line has too."""

        def elsewhere(duty: RecurringDuty) -> bool:
            owner = self._plant.lines.get(SignalId(duty.about).line, self._line)
            theirs = duties_of(owner) if owner.name != self._line.name else ()
            return any((one.kind, one.about) == (duty.kind, duty.about) for _, one in theirs)

        return [
            (rule, duty)
            for rule, duty in duties_of(self._line)
            if duty.holds.within(self._period) and not elsewhere(duty)
        ]

    def attempts(self, duty: RecurringDuty) -> list[tuple[float, bool]]:
        """When it was done, and whether that met it, oldest first."""
        return self._entries(duty.kind).get(
            self._line.original(duty.name) if duty.kind == Done.KIND else duty.about, []
        )

    def calendar(self, duty: RecurringDuty) -> Calendar | None:
        """None for a retest before the first test, which has a deadline of its own."""
        done = [at for at, met in self.attempts(duty) if met]
        if duty.kind == FiledTest.KIND and not done:
            return None
        if duty.kind == FiledTest.KIND:
            since = done[0]
        elif duty.holds.start > -FOREVER:
            since = duty.holds.start
        else:
            since = self._binding.get(duty.name, min(done, default=self._now))
        if duty.every.count == 1 or not duty.every.in_days:
            since = max(since, self._period.start - _RUN_UP * (duty.every.count > 1))
        return Calendar(
            every=duty.every,
            done=done,
            since=since,
            site=self._plant.site,
            operating=partial(self._operating, duty.while_bonded),
        )

    def records(self) -> Iterator[DutyRecord]:
        period = self._period
        for rule, duty in self.own():
            if (calendar := self.calendar(duty)) is None:
                continue
            turns = calendar.missed(min(period.end, self._now, duty.holds.end))
            missed = [t for t in turns if t.end > period.start and self._extent and t.within(self._extent)]
            yield DutyRecord(
                line=self._line.name,
                name=duty.name,
                rule=rule,
                what=duty.what,
                every=str(duty.every),
                citation=duty.citation,
                done=sum(met and period.start <= at < period.end for at, met in self.attempts(duty)),
                missed=missed,
                about=duty.about,
            )
        asking = [
            (rules.id, limit.allowance.action_within, rules.paragraphs.get("action", limit.citation))
            for rules in rule_sets(self._line)
            for limit in rules.limits_of(self._line)
            if limit.allowance.action_within
        ]
        for rule, within, citation in asking[:1]:
            required = [one for one in self.required_actions(period) if one.exceedance.at >= period.start]
            late = [Period(one.exceedance.at, one.deadline) for one in required if one.late(self._now)]
            done = sum(one.began is not None and not one.late(self._now) for one in required)
            what = f"corrective action, begun within {(within or 0) / HOUR:g} h"
            yield DutyRecord(
                line=self._line.name,
                name=ACTION,
                rule=rule,
                what=what,
                every="exceedance",
                citation=citation,
                done=done,
                missed=late,
            )

    def required_actions(self, period: Period) -> Iterator[RequiredAction]:
        """The time runs from an alarm or a reading, or from the end of the first block that was outside."""
        line, zone = self._line, self._plant.site.zone
        if not any(limit.allowance.action_within for limit in written_limits(line)):
            return
        for one in self._record.exceedances([line.name], period):
            fact = one.fact
            if within := fact.limit.allowance.action_within:
                known = (
                    local_blocks(Period.at(fact.at), fact.block, zone)[-1] if fact.block >= HOUR else fact.at
                )
                times = self._actions(line.original(fact.signal.local))
                first = bisect_left(times, fact.at)
                yield RequiredAction(
                    exceedance=fact, deadline=known + within, began=next(iter(times[first : first + 1]), None)
                )

    def _actions(self, signal: SignalId) -> list[float]:
        return sorted(at for about, at in self._all_actions if signal.is_of(about) or not about)

    @cached_property
    def _all_actions(self) -> list[tuple[SignalId, float]]:
        """An action that came with a cause is known to have begun by the time that it was entered."""
        record, since = self._record, Period(self._period.start, FOREVER)
        found = []
        for line in self._related:
            said = [(e.fact.signal, e.fact.at) for e in record.entries(CorrectiveAction, line.name, since)]
            said += [
                (signal, entry.recorded)
                for entry in record.entries(Cause, line.name, since)
                if entry.fact.action and entry.fact.of == Exceedance.KIND
                for signal in entry.fact.signals or (NO_SIGNAL,)
            ]
            found += [(s and line.original(s.local), at) for s, at in said if s or line is self._line]
        return found

    @cached_property
    def _related(self) -> list[Line]:
        """The line, and those with which it shares a device. An entry on any of them counts."""
        line = self._line
        others = {o.name: o for control in line.controls for o, _ in self._plant.sharing(line, control.name)}
        return [line, *others.values()]

    @cached_property
    def _binding(self) -> dict[str, float]:
        """When each duty began to bind: with the first minute that was recorded under a config with it."""
        since: dict[str, float] = {}
        if recorded := self._record.recorded(
            self._line.name, Period(-FOREVER, min(self._now, self._period.end))
        ):
            for part, version in self._record.versions(self._line.name, recorded):
                since = {duty.name: since.get(duty.name, part.start) for _, duty in duties_of(version)}
        return since

    def _read_operating(self, while_bonded: bool) -> OperatingTime:
        days = self._record.days(self._line.name, Period(self._period.start - _RUN_UP, self._period.end))
        runs = (
            part
            for day in days
            for run in day.operating
            for part in run.without(day.unbonded if while_bonded else ())
        )
        return OperatingTime(united(runs), self._now)

    def _read_entries(self, name: str) -> dict[str, list[tuple[float, bool]]]:
        """The time and outcome of each entry of a kind, by what they are about."""
        kind = next(one for one in MeetsDuty.__subclasses__() if name == one.KIND)
        period = Period(self._period.start - _RUN_UP if kind.DAILY else -FOREVER, self._now + 1)
        found = defaultdict(list)
        for line in self._related if kind.OF_A_DEVICE else [self._line]:
            for fact in self._record.facts(kind, line.name, period):
                for about, met in fact.attempts().items():
                    found[line.original(about) if kind.OF_A_DEVICE else about].append((fact.at, met))
        return {about: sorted(times) for about, times in found.items()}
