"""The conditions that a plant must meet, and the one list of findings against them.

`findings` is behind `standing`, `due`, the console, InfluxDB, each report and the export. The door for
changes takes it before and after each one, so whatever is added here is also disclosed when a change takes it
away.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from monitor.compliance.allowances import ANY_PARAMETER, Verdict, limit_shares
from monitor.compliance.deadlines import deadlines
from monitor.compliance.in_force import (
    cap_names,
    every_version,
    judged_then,
    standards_during,
    standards_in_force,
)
from monitor.compliance.scope import Scope
from monitor.compliance.shift_log import unread_shifts
from monitor.compliance.wording import (
    CAUSES,
    against,
    bounds,
    cap_in_words,
    held,
    limited,
    month_runs,
    sentences,
    standard_limit,
)
from monitor.emissions.caps import CapTotal
from monitor.plant.ledger.entries import READINGS, STACK_TEST, DeviationCause
from monitor.plant.names import SignalId
from monitor.plant.permit import UNSTATED, Cap, Measure
from monitor.plant.signals import Role
from monitor.plant.site import Plant
from monitor.plant.times import ALL_TIME, FOREVER, HOUR, MILLISECOND, Period
from monitor.plant.wording.digits import amount, percent
from monitor.plant.wording.labels import capitalized, in_words, label_in_line
from monitor.plant.wording.phrases import listed
from monitor.rules.catalog import PERMIT, regulations_of, rule_sets, written_limits
from monitor.rules.findings import Finding, FindingKind, Requirement
from monitor.rules.limits import Limit
from monitor.rules.periods import NO_RECORD, Category, Downtime, Exceedance, Explained, Lapse
from monitor.rules.reporting.events import Event, events
from monitor.rules.reporting.reported import halves
from monitor.rules.rule_set import RuleSet, Standard
from monitor.rules.sampled_parameters import is_sample
from monitor.rules.stack_results import Judged

_BEYOND_ALLOWANCE = {
    Verdict.PLAN: (1, "Improvement plan (QIP)"),
    Verdict.NEAR_VIOLATION: (1, "Improvement plan (QIP)"),
    Verdict.VIOLATION: (2, "Violation"),
}


@dataclass(frozen=True)
class ConditionStatus:
    """One requirement, and how the plant kept it in a period."""

    of: Requirement
    method: str
    """How compliance with it was checked."""
    findings: Sequence[Finding] = ()
    unknown: str = ""
    """Why the record cannot show that it was met throughout."""

    @property
    def deviations(self) -> int:
        return sum(one.kind is not FindingKind.UNKNOWN_CAP and not one.excepted for one in self.findings)

    @property
    def status(self) -> str:
        if self.deviations:
            return "Intermittent"
        return "Not determined" if self.unknown else "Continuous"


def conditions(scope: Scope) -> list[ConditionStatus]:
    """Every condition that held in the scope: limits, monitoring, duties, deadlines and caps."""
    return [*monitored_conditions(scope), *dated_conditions(scope)]


def monitored_conditions(scope: Scope) -> Iterator[ConditionStatus]:
    """Those that are judged by the minutes of their own time."""
    for line in filter(scope.versions, scope.lines):
        yield from _operating_limits(scope, line)
        yield from _monitoring(scope, line)
        yield from _shift_readings(scope, line)


def dated_conditions(scope: Scope) -> Iterator[ConditionStatus]:
    """Those that are judged by a date, on which an entry or a total bears long after its own time."""
    for line in scope.lines:
        yield from _emission_limits(scope, line)
    yield from _duties(scope)
    yield from _deadlines(scope)
    yield from _caps(scope)


def findings(scope: Scope) -> list[Finding]:
    """All that a document of this scope must own to, the gravest kind first. A shared device counts once."""
    return findings_in(scope, conditions(scope))


def findings_in(scope: Scope, found: Iterable[ConditionStatus]) -> list[Finding]:
    """The same, from conditions that are already worked out."""
    order = list(FindingKind)
    listed = _once(scope.plant, on_each_line(found))
    return sorted(listed, key=lambda one: order.index(one.kind))


def on_each_line(found: Iterable[ConditionStatus]) -> list[Finding]:
    """The findings of some conditions, with a shared device's on every line that it serves."""
    return [finding for condition in found for finding in condition.findings]


def failed_tests(scope: Scope) -> list[Finding]:
    """Only the findings of that kind, which take far less work."""
    return findings_in(scope, (one for line in scope.lines for one in _emission_limits(scope, line)))


def _once(plant: Plant, found: Sequence[Finding]) -> Iterator[Finding]:
    """Without a shared device's finding whose time the same requirement has on an earlier line."""
    told: dict[object, list[Period]] = {}
    for one in found:
        signal = SignalId.of(one.of.line, one.of.name)
        if not (one.kind.lasts and (twins := plant.twins(signal))):
            yield one
            continue
        times = told.setdefault((one.kind, min(signal, *twins), one.of.rule, one.of.what), [])
        if any(time.without(times) for time in one.times):
            times += one.times
            yield one


def _emission_limits(scope: Scope, line: str) -> Iterator[ConditionStatus]:
    """A failed test is a deviation from its end, until its retest or until the standard admits it."""
    record, unit = scope.record, scope.plant.site.display.level
    tests = record.valid_tests(line, scope.period.end - MILLISECOND)
    for rules, standard in standards_during(record, line, scope.period):
        each = ((test.at, judged_then(record, rules, standard, tests[:n])) for n, test in enumerate(tests, 1))
        found = [(at, one) for at, one in each if one]
        results = dict(found)
        if rules is PERMIT and not results and standard.measure is not Measure.CONCENTRATION:
            continue  # the estimate is held against it, as against any operating limit
        failed = []
        last = min(scope.period.end, record.now() + MILLISECOND)
        for at, one, end in _lasting_results(found, last):
            if end > scope.period.start and (
                broken := _broken(scope, line, rules, standard, at, one.value, end)
            ):
                period, then = broken
                figure = against((then.unit or unit).showing(one.value), standard_limit(then, unit))
                if one.at_each_stack:
                    figure += f", at {one.results[0].stack}"
                finding = Finding(
                    kind=FindingKind.FAILED_TEST,
                    of=_standard(scope, line, rules, then),
                    times=(period,),
                    verdict="Over the limit",
                    size=one.value,
                    figure=f"Tested at {figure}",
                )
                failed.append(_explained(scope, finding))
        yield ConditionStatus(
            _standard(scope, line, rules, standard),
            f"Stack test of {scope.day(max(results))}" if results else "Stack test",
            failed,
            _untested(scope, standard, results),
        )


def _lasting_results(
    found: Sequence[tuple[float, Judged]], last: float
) -> Iterator[tuple[float, Judged, float]]:
    """Each judged figure, between its test and the one that takes its place. Tests may end together."""
    for number, (at, whole) in enumerate(found, 1):
        for one in whole.apart():
            end = next((when for when, later in found[number:] if later.ends(one)), None)
            if end != at:
                yield at, one, last if end is None else end


def _broken(
    scope: Scope, line: str, rules: RuleSet, standard: Standard, at: float, level: float, end: float
) -> tuple[Period, Standard] | None:
    """For how long after a test its result was over this standard, and what the standard was at the test."""
    over: list[tuple[Period, Standard]] = []
    for part, standards in standards_in_force(scope.record, line, Period(at - MILLISECOND, max(at, end))):
        own = [one for its, one in standards if (its.id, one.detail) == (rules.id, standard.detail)]
        if not own or own[0].admits(level) is not False:
            break
        over.append((part, own[0]))
    if not over or over[-1][0].end <= scope.period.start:
        return None
    return Period(at, max(over[-1][0].end, at + 1)), over[0][1]


def _standard(scope: Scope, line: str, rules: RuleSet, standard: Standard) -> Requirement:
    limit = standard_limit(standard, scope.plant.site.display.level)
    return Requirement(
        line=line,
        name=STACK_TEST,
        rule=rules.id,
        detail=standard.detail,
        what=f"{limited(standard)}: {bounds(limit)}",
        citation=standard.citation,
    )


def _untested(scope: Scope, standard: Standard, results: Mapping[float, Judged]) -> str:
    if not results:
        return "no test is on file"
    if standard.level is None:
        return "no limit is on file"
    if lacking := results[max(results)].lacking:
        return f"no test of {listed(lacking)} is on file"
    first = min(at for at, one in results.items() if not one.lacking)
    return f"no test is on file before {scope.day(first)}" if first > scope.period.start else ""


def _operating_limits(scope: Scope, name: str) -> Iterator[ConditionStatus]:
    in_force: dict[tuple[str, str, str], list[tuple[Period, Limit]]] = {}
    for during, limit in scope.limits(name):
        in_force.setdefault(limit.identity, []).append((during, limit))
    line = scope.versions(name)[-1][1]
    for rules in rule_sets(line):
        for written in rules.limits_of(line):
            if (written.signal, rules.id, written.name) not in in_force:
                what = f"{label_in_line(scope.plant, written.signal)}: as a stack test sets it"
                unset = Requirement(line=name, what=what, citation=written.citation)
                yield ConditionStatus(unset, "None", unknown="no test had set its limit")
    outside: dict[tuple[str, str, str], list[Finding]] = {}
    for finding in (*_exceedances(scope, name), *_allowances(scope, name)):
        signal = SignalId.of(name, finding.of.name)
        outside.setdefault((signal, finding.of.rule, finding.of.detail), []).append(finding)
    recorded = scope.recorded(name)
    for identity, versions in in_force.items():
        limit, first = versions[-1][1], versions[0][0].start
        required = _limit(scope, limit)
        if recorded and first > recorded.start:
            required = replace(required, what=f"{required.what}, from {scope.day(first)}")
        yield ConditionStatus(
            required, capitalized(held(limit)), outside.pop(identity, ()), _partly(scope, name)
        )
    for rest in outside.values():  # such as a device whose parameters count together
        yield ConditionStatus(rest[0].of, "Continuous recording", rest)


def _limit(scope: Scope, limit: Limit, beside: float | None = None) -> Requirement:
    return Requirement(
        line=limit.signal.line,
        name=limit.signal.local,
        rule=limit.rule,
        detail=limit.name,
        what=f"{label_in_line(scope.plant, limit.signal)}: {bounds(limit, [beside])}",
        citation=limit.citation,
    )


def _exceedances(scope: Scope, line: str) -> Iterator[Finding]:
    by_limit: dict[Limit, list[Explained[Exceedance]]] = {}
    for one in scope.exceedances(line):
        by_limit.setdefault(one.fact.limit, []).append(one)
    for limit, own in by_limit.items():
        for event in events(own):
            worst = max((one.fact for one in event.periods), key=lambda fact: fact.beyond.value or 0.0)
            finding = _lasting(scope, FindingKind.EXCEEDANCE, _limit(scope, limit, worst.worst.value), event)
            yield replace(finding, size=worst.beyond.value or 0.0, figure=against(worst.worst, limit))


def _lasting(scope: Scope, kind: FindingKind, required: Requirement, event: Event[Lapse]) -> Finding:
    one = event.first
    return Finding(
        kind=kind,
        of=required,
        times=tuple(filter(None, map(scope.period.within, event.times))),
        verdict="No value" if kind is FindingKind.OUTAGE else "Outside the limit",
        cause=sentences(CAUSES[one.cause], one.text) if one.by else sentences(one.text),
        action=one.action or "; ".join(scope.actions_during(event)),
        excepted=all(period.cause is Category.CALIBRATION for period in event.periods),
    )


def _allowances(scope: Scope, line: str) -> Iterator[Finding]:
    """The rules count an allowance by the half year, so each that the scope touches is judged whole."""
    record = scope.record
    if all(limit.allowance == UNSTATED for _, limit in scope.limits(line)):
        return
    for half in halves(scope.period, record.zone):
        period = half.period(record.zone)
        if not record.count(Exceedance, [line], period):
            continue
        for share in limit_shares(record, line, period, record.now()):
            if share.verdict in _BEYOND_ALLOWANCE:
                grade, verdict = _BEYOND_ALLOWANCE[share.verdict]
                required = _limit(scope, share.limit)
                if share.together:
                    device = label_in_line(scope.plant, share.limit.signal)
                    required = replace(required, what=f"{device}: {ANY_PARAMETER}")
                outside = percent(share.share, share.allowed.values(), decimals=2)
                yield Finding(
                    kind=FindingKind.ALLOWANCE,
                    of=required,
                    times=(period,),
                    verdict=verdict,
                    size=grade,
                    figure=f"Outside for {outside} of the operating time in {half}",
                )


def _monitoring(scope: Scope, line: str) -> Iterator[ConditionStatus]:
    """Each monitor that a limit is on, and the line's record as a whole."""
    cited: dict[SignalId, dict[str, None]] = {NO_RECORD: {}}
    for version in every_version(scope.record, line, scope.period):
        for limit in (limit for limit in written_limits(version) if not is_sample(limit.signal)):
            for signal in (limit.signal, NO_RECORD):
                cited.setdefault(signal, {})[limit.citation] = None
    by_signal: dict[SignalId, list[Explained[Downtime]]] = {}
    for one in scope.downtime(line):
        by_signal.setdefault(one.fact.signal, []).append(one)
    outages = []
    for signal in (signal for signal in by_signal if signal in cited):
        required = Requirement(
            line=line,
            name=signal.local,
            what=f"{label_in_line(scope.plant, signal)}: its monitor" if signal else "All monitors",
            citation="; ".join(cited[signal]),
        )
        outages += [
            _lasting(scope, FindingKind.OUTAGE, required, event) for event in events(by_signal[signal])
        ]
    if cited[NO_RECORD] or outages:
        what = "Monitor each parameter that has a limit, while the line operates"
        required = Requirement(line=line, what=what, citation="; ".join(cited[NO_RECORD]))
        yield ConditionStatus(required, "Continuous recording", outages, _partly(scope, line))


def _shift_readings(scope: Scope, line: str) -> Iterator[ConditionStatus]:
    """A rule that keeps baseline parameters wants each control parameter read in each shift."""
    keeping = {
        rules.id: rules.baseline
        for _, version in scope.versions(line)
        for rules in regulations_of(version)
        if rules.baseline and version.having(Role.CONTROL)
    }
    for rule, baseline in keeping.items():
        required = Requirement(
            line=line,
            name=READINGS,
            rule=rule,
            what="Read each control parameter once in each shift",
            citation=baseline.citation_of("controls"),
        )
        missed = [
            Finding(
                kind=FindingKind.MISSING_READING,
                of=required,
                times=(shift,),
                verdict="Not read",
                size=len(lacking),
                figure=listed(label_in_line(scope.plant, id) for id in lacking),
            )
            for shift, lacking in unread_shifts(scope, line, rule)
        ]
        missed = [_explained(scope, finding) for finding in missed]
        yield ConditionStatus(required, "The shift log", missed, _partly(scope, line))


def _duties(scope: Scope) -> Iterator[ConditionStatus]:
    for duty in scope.duties:
        what, about = capitalized(duty.what), SignalId(duty.about)
        if about.local and (named := label_in_line(scope.plant, about)).casefold() not in what.casefold():
            what += f" ({named})"
        required = Requirement(
            line=duty.line,
            name=duty.name,
            what=f"{what}, every {duty.every}" if duty.rule == PERMIT.id else what,
            citation=duty.citation,
        )
        missed = partial(Finding, kind=FindingKind.MISSED_DUTY, of=required, verdict="Missed")
        found = [_explained(scope, missed(times=(turn,))) for turn in duty.missed]
        yield ConditionStatus(required, "Entries in the record", found, _partly(scope, duty.line))


def _deadlines(scope: Scope) -> Iterator[ConditionStatus]:
    """A first test or a report that came late, or is overdue."""
    now = scope.record.now()
    for deadline in deadlines(scope.record, scope.lines, scope.period):
        required = replace(deadline.of, what=f"{deadline.of.what}, by {scope.day(deadline.due)}")
        late = Period(deadline.due + 1, deadline.met or now).within(Period(-FOREVER, scope.period.end))
        if late and late.within(scope.period):
            came = deadline.met is not None and deadline.met < scope.period.end
            finding = Finding(
                kind=FindingKind.LATE,
                of=required,
                times=(late,),
                verdict="Late" if came else "Overdue",
                figure=f"Done on {scope.day(late.end)}" if came else "",
            )
            yield ConditionStatus(required, "Entries in the record", [_explained(scope, finding)])


def _caps(scope: Scope) -> Iterator[ConditionStatus]:
    for standing in scope.caps:
        cap, totals = standing.cap, standing.totals
        found = [
            _explained(
                scope,
                Finding(
                    kind=FindingKind.CAP,
                    of=_cap(scope, total.cap),
                    times=(total.period,),
                    verdict="Exceeded",
                    size=(total.amount or 0.0) - total.cap.maximum.base,
                    figure=amount(total.total, [total.cap.maximum.value])
                    + (f" of {in_words(total.highest)}" if total.highest else ""),
                ),
            )
            for total in standing.exceedances
        ]
        if unsure := [total for total in totals if not total.complete and not total.exceeded]:
            found.append(_unknown(scope, unsure))
        method = ["Totals of the record"]
        if any(total.filled_seconds for total in totals):
            method.append(f"time without data filled at the {cap.fill} rate")
        if any(total.entered for total in totals):
            method.append("monthly totals entered where it has none")
        unknown = "" if all(total.complete for total in totals) else "its totals are incomplete"
        yield ConditionStatus(_cap(scope, cap), "; ".join(method), found, unknown)


def _cap(scope: Scope, cap: Cap) -> Requirement:
    return Requirement(name=cap.name, what=cap_in_words(scope.plant, cap), citation=cap.citation)


def _unknown(scope: Scope, totals: Sequence[CapTotal]) -> Finding:
    months = sorted({month for total in totals for month in total.missing})
    said = [f"the record lacks all or part of {month_runs(months)}"] if months else []
    if any(total.unfilled_seconds for total in totals):
        said.append("some operating time has no figure")
    highest = max(totals, key=lambda total: total.amount or 0.0)
    if highest.amount:
        said.insert(0, f"at least {amount(highest.total, [highest.cap.maximum.value])}")
    return Finding(
        kind=FindingKind.UNKNOWN_CAP,
        of=_cap(scope, totals[-1].cap),
        times=(Period.around(total.period for total in totals),),
        verdict="Not determined",
        figure=capitalized("; ".join(said)),
    )


def _explained(scope: Scope, finding: Finding) -> Finding:
    """With the latest word about it. That of a shared device may come from any of its lines."""
    line, name = finding.of.line, finding.of.name
    names = {line: name} | {twin.line: twin.local for twin in scope.plant.twins(SignalId.of(line, name))}
    today = cap_names(scope.record) if finding.kind is FindingKind.CAP else {}
    said = [
        entry
        for where, about in names.items()
        for entry in scope.record.entries(DeviationCause, where, finding.period)
        if today.get(entry.fact.about, entry.fact.about) == about
    ]
    if not said:
        return finding
    latest = max(said, key=lambda entry: int(entry.key)).fact
    return replace(finding, cause=latest.text, action=latest.action)


def _partly(scope: Scope, line: str) -> str:
    elapsed = scope.period.within(Period(ALL_TIME.start, scope.record.now())) or scope.period
    recorded = scope.recorded(line)
    if recorded and elapsed.seconds - recorded.seconds < HOUR:
        return ""
    return "the record covers only part of the period"
