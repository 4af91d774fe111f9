"""What people owe under the rules, and by when."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any

from monitor.compliance.conditions import failed_tests, findings
from monitor.compliance.deadlines import end_of, first_test_due, untested
from monitor.compliance.duties import LineDuties
from monitor.compliance.filings import DEVIATIONS, INVENTORY, REPORT_NAMES, SEMIANNUAL, filed_reports
from monitor.compliance.periods import owing_causes
from monitor.compliance.reports import amendments_owed
from monitor.compliance.scope import Scope
from monitor.emissions.figures import LoiOrigin
from monitor.plant.ledger.entries import CorrectiveAction, DeviationCause, LoiResult
from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.site import Plant
from monitor.plant.times import DAY, FOREVER, MINUTE, Period, iso, local
from monitor.plant.wording.labels import in_words, label
from monitor.plant.wording.phrases import counted
from monitor.record.record import Record
from monitor.rules.catalog import PERMIT, cited, paragraphs, regulations_of, rule_sets
from monitor.rules.findings import Finding
from monitor.rules.reporting.forms import DEVIATION_REPORT, EMISSION_INVENTORY
from monitor.rules.reporting.reported import Half, Reported, halves
from monitor.rules.stack_test import FiledTest

_LOOK_BACK = 2 * 366 * DAY
"""What is older need not even be kept."""
_ACTIONS_SHOWN = 7 * DAY
"""An action that is later than this is only counted as missed."""
_CAUSES_NAMED = 100


@dataclass(frozen=True, kw_only=True)
class Duty:
    """One thing that somebody owes."""

    kind: str
    """The kind of entry that meets it, such as "loi", "calibration", "done", "report" or "cause"."""
    line: str = ""
    subject: str = ""
    """The signal, device or half year."""
    what: str
    due: float | None
    """The last moment at which it is on time; None if that is not known."""
    overdue: bool = False
    citation: str

    @property
    def whose(self) -> str:
        """The monitor, device or half year, or else the line."""
        return self.line if self.kind in ("loi", "stack-test") else self.subject


def due(record: Record, now: float, until: float = FOREVER) -> list[Duty]:
    """The next of each duty that is due by `until`: the overdue first, and then the soonest."""
    with record.snapshot():
        reports = list(_reports(record, now))
        # A cause is asked for as long as its half year is recent or has a report to come.
        previous = Half.holding(now - 184 * DAY, record.zone)
        to_come = [Half.parse(duty.subject) for duty in reports if duty.kind == Reported.KIND]
        since = min([previous, *to_come]).period(record.zone).start
        if (ended := Half.holding(now, record.zone).previous) in to_come:
            reports += _deviation_causes(record, ended)
        duties = [
            duty
            for line in record.plant.lines.values()
            for duty in (
                *_loi(record, line, now),
                *_recurring(LineDuties(record, line, Period(since, FOREVER), now), line, now, record.plant),
                *_test(record, line, failed_tests(Scope(record, Period.at(now), [line.name]))),
                *_causes(record, line, since, until),
            )
        ]
    judged = (replace(d, overdue=d.overdue or (d.due or FOREVER) < now) for d in (*duties, *reports))
    wanted = (duty for duty in judged if duty.overdue or (duty.due or now) <= until)
    return sorted(wanted, key=lambda duty: (not duty.overdue, duty.due or now))


def duty_document(duty: Duty, zone: tzinfo) -> dict[str, Any]:
    return {
        "kind": duty.kind,
        "line": duty.line or None,
        "subject": duty.subject or None,
        "what": duty.what,
        "due": None if duty.due is None else iso(duty.due, zone),
        "overdue": duty.overdue,
        "citation": duty.citation,
    }


def _loi(record: Record, line: Line, now: float) -> Iterator[Duty]:
    from_mat = line.signal("mat_weight") and not line.signal("glass_flow")
    asking = paragraphs(regulations_of(line), "loi_record")
    if not (from_mat or asking):
        return
    # No rule says how often; the config does.
    citation = "; ".join([f"lines.{line.name}.loi_valid_for", *asking])
    duty = Duty(kind="loi", line=line.name, what="a lab LOI", due=None, citation=citation)
    origin, product, operating = _latest(record, line, now)
    if origin == LoiOrigin.LIVE:
        return
    last = record.last(LoiResult, line.name, now)
    stale = last.fact.at + line.loi_valid_for if last else None
    # A result sampled after the last recorded minute is not in the figures yet. Nor is any, while the
    # product cannot be read.
    unread = line.signal("product") is not None and not product
    fresh = last and (
        origin == LoiOrigin.LAB or unread or not record.stretches(line.name, Period(last.fact.at, now + 1))
    )
    if stale is not None and stale >= now and fresh:
        yield replace(duty, what="the next lab LOI", due=stale)
    elif not operating:
        yield replace(duty, what="a lab LOI, once the line runs again")
    elif stale is not None and stale < now:
        yield replace(duty, what="a lab LOI: the last one is stale", due=stale)
    else:
        yield replace(duty, what=f"a lab LOI: there is none for {product or 'the product'}", overdue=True)


def _latest(record: Record, line: Line, now: float) -> tuple[int, str, bool]:
    """The LOI's origin, the product and whether the line operated, in its last recorded minute."""
    if (extent := record.extent(line.name, before=now)) is None:
        return LoiOrigin.NONE, "", True
    end = min(extent.end, now)
    last = record.figures(line.name, Period(end - MINUTE, end))[-1]
    return int(last.loi_origin[-1]), str(last.product[-1]), bool(last.minutes.operating[-1])


def _recurring(duties: LineDuties, line: Line, now: float, plant: Plant) -> Iterator[Duty]:
    zone = plant.site.zone
    for _, duty in duties.own():
        if (calendar := duties.calendar(duty)) is None:
            continue
        at, met = next(reversed(duties.attempts(duty)), (None, False))
        state = (
            "none recorded" if at is None else f"{'last' if met else 'it failed'} on {local(at, zone).date()}"
        )
        if duty.stands:
            deadline = at and at + duty.stands
        elif at and not met:  # it is owed again in the same turn, whatever was done before
            deadline = replace(calendar, done=(), since=at).next_due()
        else:
            deadline = calendar.next_due()
        if max(now, deadline or now) >= duty.holds.end:
            continue
        yield Duty(
            kind=duty.kind,
            line=line.name,
            subject=duty.about or SignalId.of(line.name, duty.name),
            what=f"{duty.what}: {state}",
            due=deadline,
            overdue=deadline is None,
            citation=duty.citation,
        )
    waiting = [
        one for one in duties.required_actions(Period(now - _ACTIONS_SHOWN, FOREVER)) if one.began is None
    ]
    for signal, one in {one.exceedance.signal: one for one in reversed(waiting)}.items():
        began = iso(one.exceedance.at, zone)
        yield Duty(
            kind=CorrectiveAction.KIND,
            line=line.name,
            subject=signal,
            what=f"corrective action on {label(plant, signal)}, outside its limit from {began}",
            due=one.deadline,
            citation=one.exceedance.limit.citation,
        )


def _test(record: Record, line: Line, failed: Sequence[Finding]) -> Iterator[Duty]:
    tests = record.valid_tests(line.name)
    for rules in regulations_of(line):
        if (testing := rules.testing) is None:
            continue
        first = testing.first
        duty = Duty(
            kind=FiledTest.KIND, line=line.name, subject=rules.id, what="", due=None, citation=first.citation
        )
        if lacking := [in_words(standard.pollutant) for standard in untested(line, rules, tests)]:
            what = f"{first.what} for {', '.join(lacking)}" if testing.by_pollutant else first.what
            if last_day := first_test_due(line, rules, record.zone):
                yield replace(duty, what=f"{what}, with {testing.notice.days} days' notice", due=last_day)
            else:
                yield replace(duty, what=f"{what}; set the line's subject_since to get its date")
    for rules in rule_sets(line):
        if over := [one.of for one in failed if one.of.rule == rules.id]:
            names = ", ".join(in_words(one.detail) for one in over)
            yield Duty(
                kind=FiledTest.KIND,
                line=line.name,
                subject=rules.id,
                what=f"a stack test that shows compliance: {names} was over the limit",
                due=None,
                citation=rules.testing.first.citation if rules.testing else over[0].citation,
            )


def _causes(record: Record, line: Line, since: float, until: float) -> Iterator[Duty]:
    """Of each half year the newest are named, and any flood before them is one duty."""
    half, citation = Half.holding(since, record.zone), cited(line, "causes") or PERMIT.title
    extent = record.extent(line.name)
    while (
        extent
        and (period := half.period(record.zone)).start < extent.end
        and end_of(half.due, record.zone) <= until
    ):
        found, older = owing_causes(record, line.name, period, _CAUSES_NAMED)
        duty = Duty(
            kind="cause", line=line.name, what="", due=end_of(half.due, record.zone), citation=citation
        )
        if older:
            what = f"the causes of up to {older:,} earlier exceedances in {half}"
            yield replace(duty, subject=line.name, what=what)
        for one in found:
            if one.fact.at >= period.start or period.start == since:
                began = iso(one.fact.at, record.zone)
                what = f"the cause of the exceedance from {began} (entry {one.entry.seq})"
                yield replace(duty, subject=one.fact.signal, what=what)
        half = half.next


def _reports(record: Record, now: float) -> Iterator[Duty]:
    """Each half year's that is not written, and each filed report that no longer holds."""
    zone = record.zone
    forms = [
        (n, r.report) for n, line in record.plant.lines.items() for r in regulations_of(line) if r.report
    ]
    citations = {
        SEMIANNUAL: "; ".join(dict.fromkeys(form.citation for _, form in forms)),
        DEVIATIONS: DEVIATION_REPORT,
        INVENTORY: EMISSION_INVENTORY,
    }
    if forms:
        starts = [extent.start for line in dict(forms) if (extent := record.extent(line))]
        written = {one.covers for one in filed_reports(record) if one.report == SEMIANNUAL}
        for half in halves(Period(max(min([now, *starts]), now - _LOOK_BACK), now + 1), zone):
            if str(half) not in written:
                due = end_of(half.due, zone)
                yield Duty(
                    kind="report",
                    subject=str(half),
                    what="the semiannual report",
                    due=due,
                    citation=citations[SEMIANNUAL],
                )
    for filing in amendments_owed(record, now - _LOOK_BACK):
        yield Duty(
            kind="report" if filing.report == SEMIANNUAL else filing.report,
            subject=filing.covers,
            what=f"an amended {REPORT_NAMES[filing.report]}: its figures, findings or causes have changed",
            due=None,
            citation=citations.get(filing.report, ""),
        )


def _deviation_causes(record: Record, half: Half) -> Iterator[Duty]:
    """The findings of a half year that has ended, and that `record deviation` has still to explain."""
    period = half.period(record.zone)

    def unexplained() -> Counter[str]:
        found = findings(Scope(record, period, record.lines()))
        return Counter(one.of.line for one in found if one.kind.explained_apart and not one.cause)

    for line, count in record.remembered(f"unexplained/{half}", period.end, unexplained).items():
        yield Duty(
            kind=DeviationCause.KIND,
            line=line,
            subject=line,
            what=f"the cause of {counted(count, 'deviation')} in {half}, which `standing` lists",
            due=None,
            citation=DEVIATION_REPORT,
        )
