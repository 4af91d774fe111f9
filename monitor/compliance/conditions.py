"""The conditions that a plant must meet, and its deviations from each in a period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from monitor.compliance.caps import cap_standings
from monitor.compliance.due import due
from monitor.compliance.duties import duties_of, duty_records
from monitor.compliance.filed_tests import filed_tests
from monitor.compliance.scope import Scope
from monitor.compliance.standing import LineStanding
from monitor.compliance.wording import against, bounds, held, pollutant, standard_limit
from monitor.plant.ledger.entries import STACK_TEST, DeviationCause
from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.times import ALL_TIME, HOUR, Period
from monitor.plant.wording.digits import amount
from monitor.plant.wording.labels import capitalized, in_words, label_in_line
from monitor.plant.wording.phrases import listed
from monitor.rules.catalog import PERMIT, REGULATIONS, regulations_of, rule_sets
from monitor.rules.limits import Limit
from monitor.rules.periods import NO_RECORD
from monitor.rules.reporting.events import events
from monitor.rules.reporting.reported import Reported
from monitor.rules.sampled_parameters import is_sample
from monitor.rules.stack_test import FiledTest


class ConditionKind(StrEnum):
    EMISSION_LIMIT = "Emission limit"
    OPERATING_LIMIT = "Operating limit"
    MONITORING = "Monitoring"
    CAP = "Cap"
    DUTY = "Duty"


@dataclass(frozen=True, kw_only=True)
class Deviation:
    """A time in which a condition was not met."""

    period: Period
    size: str = ""
    cause: str = ""
    action: str = ""


@dataclass(frozen=True, kw_only=True)
class PermitCondition:
    """One thing that the plant must meet, with its deviations."""

    kind: ConditionKind
    line: str = ""
    name: str = ""
    """By which `record deviation` knows it. Exceedances and outages get their causes from `record cause`."""
    what: str
    citation: str
    method: str
    """How compliance with it was checked."""
    deviations: Sequence[Deviation] = field(default_factory=list)
    unknown: str = ""
    """Why the record cannot show that it was met throughout."""

    @property
    def status(self) -> str:
        if self.deviations:
            return "Intermittent"
        return "Not determined" if self.unknown else "Continuous"


def conditions(scope: Scope, standings: Sequence[LineStanding]) -> list[PermitCondition]:
    """Every condition that held in the scope: limits, monitoring, duties, deadlines and caps."""
    found: list[PermitCondition] = []
    for standing in standings:
        line = scope.versions(standing.name)[-1][1]
        found += [
            *_emission_limits(scope, line),
            *_operating_limits(scope, standing),
            *_monitoring(scope, standing, line),
        ]
    return [*found, *_duties(scope), *_deadlines(scope), *_caps(scope)]


def _emission_limits(scope: Scope, line: Line) -> Iterator[PermitCondition]:
    """A failed test is a deviation from its end until a test is passed."""
    unit = scope.plant.site.display.level
    tests = [
        e.fact
        for e in filed_tests(scope.record, [line.name], Period(ALL_TIME.start, scope.period.end))
        if e.fact.valid
    ]
    for rules in regulations_of(line):
        for standard in rules.standards_for(line):
            results = [
                (t.at, level)
                for t in tests
                if rules.id in t.complies and (level := t.level(standard.pollutant)) is not None
            ]
            ends = [at for at, _ in results[1:]] + [min(scope.period.end, scope.record.now())]
            limit = standard_limit(standard, unit)
            failed = [
                _explained(
                    scope,
                    line.name,
                    STACK_TEST,
                    Period(at, end),
                    f"Tested at {against(unit.showing(level), limit)}",
                )
                for (at, level), end in zip(results, ends, strict=False)
                if standard.admits(level) is False and end > scope.period.start
            ]
            no_limit = "no limit is on file" if standard.level is None else ""
            yield PermitCondition(
                kind=ConditionKind.EMISSION_LIMIT,
                line=line.name,
                name=STACK_TEST,
                what=f"{pollutant(standard.pollutant)}: {bounds(limit)}",
                citation=standard.citation,
                method=f"Stack test of {scope.day(results[-1][0])}" if results else "Stack test",
                deviations=failed,
                unknown=no_limit if results else "no test is on file",
            )


def _operating_limits(scope: Scope, standing: LineStanding) -> Iterator[PermitCondition]:
    in_force: dict[tuple[str, str, str], list[tuple[Period, Limit]]] = {}
    for during, limit in scope.limits(standing.name):
        in_force.setdefault((limit.signal, limit.rule, limit.name), []).append((during, limit))
    for rules in rule_sets(scope.versions(standing.name)[-1][1]):
        for written in rules.limits_of(scope.versions(standing.name)[-1][1]):
            if (written.signal, rules.id, written.name) not in in_force:
                yield PermitCondition(
                    kind=ConditionKind.OPERATING_LIMIT,
                    line=standing.name,
                    what=f"{label_in_line(scope.plant, written.signal)}: as a stack test sets it",
                    citation=written.citation,
                    method="None",
                    unknown="no test had set its limit",
                )
    for identity, versions in in_force.items():
        limit = versions[-1][1]
        own = (
            one
            for one in standing.exceedances
            if (one.fact.signal, one.fact.rule, one.fact.limit.name) == identity
        )
        first = versions[0][0].start
        what = f"{label_in_line(scope.plant, limit.signal)}: {bounds(limit)}"
        if standing.recorded and first > standing.recorded.start:
            what += f", from {scope.day(first)}"
        yield PermitCondition(
            kind=ConditionKind.OPERATING_LIMIT,
            line=standing.name,
            what=what,
            citation=limit.citation,
            method=capitalized(held(limit)),
            deviations=[Deviation(period=event.period) for event in events(own)],
            unknown=_partly(scope, standing.name),
        )


def _monitoring(scope: Scope, standing: LineStanding, line: Line) -> Iterator[PermitCondition]:
    for rules in rule_sets(line):
        if limits := [limit for limit in rules.limits_of(line) if not is_sample(limit.signal)]:
            monitors = {NO_RECORD, *(limit.signal for limit in limits)}
            outages = events(one for one in standing.downtime if one.fact.signal in monitors)
            yield PermitCondition(
                kind=ConditionKind.MONITORING,
                line=line.name,
                what=f"Monitor the parameters that {rules.title} limits",
                citation="; ".join(dict.fromkeys(limit.citation for limit in limits)),
                method="Continuous recording",
                deviations=[Deviation(period=event.period) for event in outages],
                unknown=_partly(scope, line.name),
            )


def _duties(scope: Scope) -> Iterator[PermitCondition]:
    for duty in duty_records(scope.record, scope.period, scope.record.now(), scope.lines):
        missed = [_explained(scope, duty.line, duty.name, turn, "") for turn in duty.missed]
        what = f"{capitalized(duty.what)}{_about(scope, duty.line, duty.name)}"
        yield PermitCondition(
            kind=ConditionKind.DUTY,
            line=duty.line,
            name=duty.name,
            what=f"{what}, every {duty.every}" if duty.rule == PERMIT.id else what,
            citation=duty.citation,
            method="Entries in the record",
            deviations=missed,
            unknown=_partly(scope, duty.line),
        )


def _deadlines(scope: Scope) -> Iterator[PermitCondition]:
    """A first test or a report that fell due in the period, and is still owed."""
    now = scope.record.now()
    for duty in due(scope.record, now):
        first_test = duty.kind == FiledTest.KIND and duty.subject in REGULATIONS
        if (
            (first_test or duty.kind == Reported.KIND)
            and duty.overdue
            and duty.due
            and scope.period.start <= duty.due < scope.period.end
        ):
            name = STACK_TEST if first_test else duty.kind
            subject = "" if first_test else f" of {duty.subject}"
            yield PermitCondition(
                kind=ConditionKind.DUTY,
                line=duty.line,
                name=name,
                what=f"{capitalized(duty.what)}{subject}, by {scope.day(duty.due)}",
                citation=duty.citation,
                method="Entries in the record",
                deviations=[
                    _explained(scope, duty.line, name, Period(duty.due + 1, min(now, scope.period.end)), "")
                ],
            )


def _caps(scope: Scope) -> Iterator[PermitCondition]:
    for standing in cap_standings(scope.record, scope.period, scope.record.now()):
        cap, totals = standing.cap, standing.totals
        over = [
            _explained(scope, "", cap.name, total.period, amount(total.total, [cap.maximum.value]))
            for total in standing.exceedances
        ]
        whose = f" of {listed(cap.lines)}" if cap.lines else ""
        over_what = f"calendar {cap.over}" if cap.over.count == 1 else cap.over
        method = ["Totals of the record"]
        if any(total.filled_seconds for total in totals):
            method.append(f"time without data filled at the {cap.fill} rate")
        if any(total.entered for total in totals):
            method.append("monthly totals entered where it has none")
        yield PermitCondition(
            kind=ConditionKind.CAP,
            name=cap.name,
            what=f"{capitalized(in_words(cap.of))}{whose}: at most {cap.maximum} in any {over_what}",
            citation=cap.citation,
            method="; ".join(method),
            deviations=over,
            unknown="" if all(total.complete for total in totals) else "its totals are incomplete",
        )


def _explained(scope: Scope, line: str, name: str, period: Period, size: str) -> Deviation:
    """A deviation with the latest word about it. That of a shared device may come from any of its lines."""
    names = {line: name} | {twin.line: twin.local for twin in scope.plant.twins(SignalId.of(line, name))}
    said = [
        entry
        for where, about in names.items()
        for entry in scope.record.entries(DeviationCause, where, period)
        if entry.fact.about == about
    ]
    if not said:
        return Deviation(period=period, size=size)
    latest = max(said, key=lambda entry: int(entry.key)).fact
    return Deviation(period=period, size=size, cause=latest.text, action=latest.action)


def _about(scope: Scope, line: str, duty: str) -> str:
    """The monitor or device of a duty, whose name ends with it."""
    about = next((one.about for _, one in duties_of(scope.versions(line)[-1][1]) if one.name == duty), "")
    monitor = SignalId(about)
    return f" ({label_in_line(scope.plant, monitor)})" if monitor.local and monitor.line == line else ""


def _partly(scope: Scope, line: str) -> str:
    elapsed = scope.period.within(Period(ALL_TIME.start, scope.record.now())) or scope.period
    recorded = scope.recorded(line)
    if recorded and elapsed.seconds - recorded.seconds < HOUR:
        return ""
    return "the record covers only part of the period"
