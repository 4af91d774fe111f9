"""A line's operating time, exceedances and downtime under one rule, and its part of the semiannual report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from monitor.compliance.allowances import LimitShare, limit_shares
from monitor.compliance.in_force import every_version, standards_during
from monitor.compliance.scope import Scope
from monitor.plant.ledger.entries import Calibration
from monitor.plant.lines import Line
from monitor.plant.signals import Signal
from monitor.plant.times import Period
from monitor.plant.wording.labels import label
from monitor.plant.wording.phrases import listed
from monitor.record.record import Record
from monitor.rules.catalog import regulations_of, rule_sets
from monitor.rules.periods import NO_RECORD, Downtime, Exceedance, Explained, Lapse
from monitor.rules.reporting.events import Event, events
from monitor.rules.reporting.forms import ReportForm
from monitor.rules.reporting.summary import SummaryReport, summarize
from monitor.rules.rule_set import RuleSet, Standard
from monitor.rules.sampled_parameters import is_sample


class ReportOwed(StrEnum):
    """What a line's half year calls for under a rule: 40 CFR 60.7(d)."""

    NO_RECORD = "there is no record"
    NONE = "none is owed"
    SUMMARY = "the summary suffices"
    FULL = "the full report"


@dataclass(frozen=True, kw_only=True)
class LineStanding:
    """One line under one rule."""

    name: str
    rules: RuleSet | None
    """None for a line that no rule asks a report of. All of its limits then count."""
    recorded: Period | None
    exceedances: Sequence[Explained[Exceedance]]
    downtime: Sequence[Explained[Downtime]]
    summary: SummaryReport

    @property
    def full_report(self) -> bool:
        return self.rules is not None and not self.summary.suffices

    @property
    def verdict(self) -> ReportOwed:
        if not self.recorded:
            return ReportOwed.NO_RECORD
        if self.rules is None:
            return ReportOwed.NONE
        return ReportOwed.FULL if self.full_report else ReportOwed.SUMMARY


def line_standing(record: Record, name: str, period: Period, rules: RuleSet | None) -> LineStanding:
    """A line's operating time, exceedances and downtime under one rule set.

    A limit or a monitor that only another rule set asks for has no place in it.
    """
    monitors = {NO_RECORD} | {
        signal
        for line in every_version(record, name, period)
        for one in ([rules] if rules else rule_sets(line))
        for signal in one.monitors(line)
    }
    found = [o for o in record.exceedances([name], period) if not rules or o.fact.rule == rules.id]
    down = [one for one in record.downtime([name], period) if one.fact.signal in monitors]
    return LineStanding(
        name=name,
        rules=rules,
        recorded=record.recorded(name, period),
        exceedances=found,
        downtime=down,
        summary=summarize(period, record.operating_seconds(name, period), found, down),
    )


@dataclass(frozen=True, kw_only=True)
class Monitor:
    """A monitor as the report's form lists it."""

    id: str
    signal: Signal | None
    """None for a parameter that the rule wants monitored, and that is not."""
    instrument: str
    calibrated: float | None
    """When it last passed, up to the half year's end."""


@dataclass(frozen=True, kw_only=True)
class LinePart(LineStanding):
    """One line's part of the semiannual report, under one rule."""

    line: Line
    """As it was last configured in the half year."""
    rules: RuleSet
    form: ReportForm
    standards: Sequence[Standard]
    monitors: Sequence[Monitor]
    calibrations: Sequence[Calibration]
    """Those of the half year, oldest first."""
    allowances: Sequence[LimitShare]
    """Of the limits whose rule says how much time outside them is allowed."""

    @cached_property
    def exceedance_events(self) -> list[Event[Exceedance]]:
        return events(self.exceedances)

    @cached_property
    def outages(self) -> list[Event[Downtime]]:
        return events(self.downtime)

    @property
    def periods(self) -> list[Explained[Lapse]]:
        return [*self.exceedances, *self.downtime]


def line_parts(scope: Scope) -> Iterator[LinePart]:
    """The parts of the semiannual report.

    For each rule that bound a line at any time in the half year, also if the line has left the config.
    """
    for name in scope.lines:
        versions = every_version(scope.record, name, scope.period)
        for rules in {rules.id: rules for line in versions for rules in regulations_of(line)}.values():
            if rules.report:
                yield _part(scope, name, rules, rules.report)


def _part(scope: Scope, name: str, rules: RuleSet, form: ReportForm) -> LinePart:
    record, line = scope.record, scope.versions(name)[-1][1]
    done = [one for one in scope.with_shared(Calibration, name) if one.at < scope.period.end]
    passed = {one.signal: one.at for one in done if not one.failed}
    monitors = []
    for id in (id for id in rules.monitors(line) if not is_sample(id)):
        signal = line.instrument_of(id.local)
        read = signal.id if signal else id
        # A make and model that were written into the config only for this report count too.
        versions = [one for one in (signal, scope.plant.signals.get(read)) if one]
        instrument = next((one.instrument for one in versions if one.instrument), "")
        if versions or id.part:  # a figure worked from several signals has no instrument
            monitors.append(Monitor(id=id, signal=signal, instrument=instrument, calibrated=passed.get(read)))
    allowing = any(
        limit.allowance.violation_above is not None or limit.allowance.plan_above
        for limit in rules.limits_of(line)
    )
    shares = limit_shares(record, name, scope.period, record.now()) if allowing else []
    return LinePart(
        **vars(line_standing(record, name, scope.period, rules)),
        line=line,
        form=form,
        standards=[one for its, one in standards_during(record, name, scope.period) if its.id == rules.id],
        monitors=monitors,
        calibrations=[one for one in done if one.at >= scope.period.start],
        allowances=[share for share in shares if share.limit.rule == rules.id],
    )


def without_limits(scope: Scope, part: LinePart) -> Iterator[str]:
    """A sentence for each recorded time in which a monitor had no limit, and so could have no exceedance."""
    monitored = [monitor.id for monitor in part.monitors if monitor.signal]
    limits = [(during, limit) for during, limit in scope.limits(part.name) if limit.rule == part.rules.id]
    lacking: dict[Period, list[str]] = {}
    for signal in monitored:
        limited = [during for during, limit in limits if limit.signal == signal]
        if part.recorded:
            for hole in part.recorded.without(limited):
                lacking.setdefault(hole, []).append(signal)
    for hole, signals in lacking.items():
        some = f"{listed(label(scope.plant, signal) for signal in signals)} had no"
        which = f"No monitor of {label(scope.plant, part.name)} had a" if signals == monitored else some
        yield f"{which} limit from {scope.span(hole)}, so no exceedance could be found there."
