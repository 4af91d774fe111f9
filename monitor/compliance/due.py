"""What people owe under the rules, and by when."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta, tzinfo
from typing import Any

from monitor.compliance.duties import LineDuties
from monitor.compliance.periods import owing_causes
from monitor.compliance.reports import SEMIANNUAL, filed_reports, outdated_filings
from monitor.emissions.figures import LoiOrigin
from monitor.plant.ledger.entries import CorrectiveAction, LoiResult
from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.site import Plant
from monitor.plant.times import DAY, FOREVER, MINUTE, Period, iso, local, midnight
from monitor.plant.wording.labels import in_words, label
from monitor.record.record import Record
from monitor.rules.catalog import PERMIT, cited, paragraphs, regulations_of
from monitor.rules.reporting.reported import Half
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
        since = min([previous, *(Half.parse(duty.subject) for duty in reports)]).period(record.zone).start
        duties = [
            duty
            for line in record.plant.lines.values()
            for duty in (
                *_loi(record, line, now),
                *_recurring(LineDuties(record, line, Period(since, FOREVER), now), line, now, record.plant),
                *_test(record, line),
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


def _test(record: Record, line: Line) -> Iterator[Duty]:
    tests = record.valid_tests(line.name)
    for rules in regulations_of(line):
        if (testing := rules.testing) is None:
            continue
        first, standards = testing.first, rules.standards_for(line)
        duty = Duty(
            kind=FiledTest.KIND, line=line.name, subject=rules.id, what="", due=None, citation=first.citation
        )
        newest = {
            name: level for test in tests if rules.follows(line, test) for name, level in test.levels.items()
        }
        # Which of a table's limits bind the line shows in those that the config has.
        wanted = [s for s in standards if s.level] or (standards if not newest else [])
        if untested := [in_words(s.pollutant) for s in wanted if s.pollutant not in newest]:
            what = f"{first.what} for {', '.join(untested)}" if testing.by_pollutant else first.what
            if line.subject_since is None:
                yield replace(duty, what=f"{what}; set the line's subject_since to get its date")
            else:
                last_day = local(line.subject_since, record.zone).date() + timedelta(days=first.days)
                yield replace(
                    duty,
                    what=f"{what}, with {testing.notice.days} days' notice",
                    due=_end_of(last_day, record.zone),
                )
        if over := [in_words(s.pollutant) for s in wanted if s.admits(newest.get(s.pollutant, 0.0)) is False]:
            yield replace(
                duty,
                what=f"a stack test that shows compliance: {', '.join(over)} was over the limit",
            )


def _causes(record: Record, line: Line, since: float, until: float) -> Iterator[Duty]:
    """Of each half year the newest are named, and any flood before them is one duty."""
    half, citation = Half.holding(since, record.zone), cited(line, "causes") or PERMIT.title
    extent = record.extent(line.name)
    while (
        extent
        and (period := half.period(record.zone)).start < extent.end
        and _end_of(half.due, record.zone) <= until
    ):
        found, older = owing_causes(record, line.name, period, _CAUSES_NAMED)
        duty = Duty(
            kind="cause", line=line.name, what="", due=_end_of(half.due, record.zone), citation=citation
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
    zone = record.zone
    forms = [
        (n, r.report) for n, line in record.plant.lines.items() for r in regulations_of(line) if r.report
    ]
    lines = list(dict(forms))
    starts = [extent.start for line in lines if (extent := record.extent(line))]
    recorded = Half.holding(min([now, *starts]), zone)
    last_filed = {Half.parse(one.covers): one for one in filed_reports(record) if one.report == SEMIANNUAL}
    # A report stays on file when the record of its half year has been withdrawn.
    half = max(min([recorded, *last_filed]), Half.holding(now - _LOOK_BACK, zone))
    while lines and half.period(zone).start <= now:
        duty = Duty(
            kind="report",
            subject=str(half),
            what="the semiannual report",
            due=_end_of(half.due, zone),
            citation="; ".join(dict.fromkeys(form.citation for _, form in forms)),
        )
        if half not in last_filed:
            if half >= recorded:
                yield duty
        elif last_filed[half] in outdated_filings(record, half):
            yield replace(
                duty,
                what="an amended semiannual report: its figures, periods or causes have changed",
                due=None,
            )
        half = half.next


def _end_of(day: date, zone: tzinfo) -> float:
    return midnight(day + timedelta(days=1), zone) - 1
