"""The deviation report of a Title V permit and, for a year, the status of each condition."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

from monitor.compliance import to_do
from monitor.compliance.conditions import ConditionStatus, conditions, findings_in
from monitor.compliance.filings import DEVIATIONS
from monitor.compliance.finding_rows import grouped_findings
from monitor.compliance.half_year import line_standing
from monitor.compliance.periods import counted_once
from monitor.compliance.scope import Scope
from monitor.compliance.spans import any_period
from monitor.compliance.to_do import Advice
from monitor.compliance.wording import FINDING_TITLES, NOT_STATED, sentences
from monitor.documents import pdf_tables as tables
from monitor.documents.export import ledger_listings
from monitor.documents.export.ledger_listings import amendment_listing, event_listing
from monitor.documents.findings import whose
from monitor.documents.listing import Cell, Listing
from monitor.documents.pdf import Document, Strong
from monitor.documents.reports.semiannual import IN_THE_WORKBOOK, MOST_EVENTS
from monitor.documents.reports.writing import Contents, ReportKind
from monitor.plant.times import DAY, united
from monitor.plant.wording.phrases import counted
from monitor.rules.catalog import written_limits
from monitor.rules.findings import Finding, FindingKind
from monitor.rules.periods import NO_RECORD, Exceedance, Lapse
from monitor.rules.reporting.events import Event, events
from monitor.rules.reporting.forms import COMPLIANCE_CERTIFICATION, DEVIATION_REPORT

_A_YEAR = 364 * DAY
_MOST_TIMES = 12
"""Of one duty's, in a row of the PDF."""

_CERTIFICATION = (
    "I certify that, based on information and belief formed after reasonable inquiry, the statements and"
    " information in this document are true, accurate, and complete."
)


def compose(scope: Scope) -> Contents:
    lines = [
        line_standing(scope.record, name, scope.period, None) for name in scope.lines if scope.versions(name)
    ]
    statuses = conditions(scope)
    found = findings_in(scope, statuses)
    exceedances = counted_once([one for line in lines for one in line.exceedances], scope.plant)
    downtime = counted_once([one for line in lines for one in line.downtime], scope.plant)
    lasting: dict[FindingKind, Sequence[Event[Lapse]]] = {
        FindingKind.EXCEEDANCE: events(exceedances),
        FindingKind.OUTAGE: events(downtime),
    }
    yearly = [_statuses(scope, statuses)] if scope.period.seconds >= _A_YEAR else []
    required_by = f"{DEVIATION_REPORT}; {COMPLIANCE_CERTIFICATION}" if yearly else DEVIATION_REPORT
    return Contents(
        facts=[("Required by", required_by)],
        notices=list(scope.coverage()),
        to_do=[*to_do.of_the_record(scope, lines), *_unexplained(scope, found)],
        pages=partial(_pages, scope, found, lasting, yearly),
        sheets=[
            _others(scope, found),
            event_listing(scope, [event for own in lasting.values() for event in own]),
            ledger_listings.exceedances(scope, exceedances),
            ledger_listings.downtime(scope, downtime),
            *yearly,
            amendment_listing(scope),
        ],
        certification=_CERTIFICATION,
        findings=found,
    )


REPORT = ReportKind(
    name=DEVIATIONS, title="Deviation report", period=any_period, compose=compose, landscape=True
)


def _pages(
    scope: Scope,
    found: Sequence[Finding],
    lasting: dict[FindingKind, Sequence[Event[Lapse]]],
    yearly: Sequence[Listing],
    pdf: Document,
) -> None:
    counts = Counter(one.kind for one in found)
    pdf.heading("Summary")
    pdf.facts(
        (
            (title, Strong(f"{counts[kind]:,}") if counts[kind] else "None")
            for kind, title in FINDING_TITLES.items()
        ),
        share=0.35,
    )
    if any(len(own) != counts[kind] for kind, own in lasting.items()):
        pdf.note("Each parameter is counted by itself. Those that failed together share a row below.")
    for kind in counts:
        pdf.heading(FINDING_TITLES[kind])
        if kind in lasting:
            tables.event_table(
                pdf,
                scope,
                lasting[kind],
                "",
                most=MOST_EVENTS,
                rest=IN_THE_WORKBOOK,
                with_line=True,
                citation=partial(_citation, scope),
            )
        else:
            columns = {
                "Line": 1,
                "Condition": 4.5,
                "When": 4.8,
                "Cause and corrective action": 4,
                "Citation": 2.4,
            }
            pdf.table(columns, _rows(scope, [one for one in found if one.kind is kind]))
    for statuses in yearly:
        pdf.heading("Status of each condition")
        pdf.text(
            "Continuous: no deviation in the period. Intermittent: at least one. These are the conditions"
            " that are monitored; the permit may hold others.",
            keep_with_next=True,
        )
        columns = {"Line": 1, "Condition": 5, "Citation": 2.8, "Method": 3.6, "Status": 3, "Deviations": 1.3}
        pdf.table(columns, statuses.rows())


def _citation(scope: Scope, event: Event[Lapse]) -> str:
    facts = [one.fact for one in event.periods]
    cited = [fact.limit.citation for fact in facts if isinstance(fact, Exceedance)]
    if not cited:
        signals = {fact.signal for fact in facts}
        limits = (limit for _, line in scope.versions(facts[0].line) for limit in written_limits(line))
        cited = [limit.citation for limit in limits if limit.signal in signals or NO_RECORD in signals]
    return "; ".join(dict.fromkeys(cited))


def _rows(scope: Scope, found: Sequence[Finding]) -> Iterator[tuple[Cell, ...]]:
    """Neighbours with one condition and one cause share a row."""
    for (required, cause, action), together in groupby(found, lambda one: (one.of, one.cause, one.action)):
        own = list(together)
        said = sentences(cause, action and f"Action: {action}")
        if not said and own[0].kind.explained_apart:
            said = NOT_STATED
        yield whose(scope, required), required.what, _when(scope, own), said, required.citation


def _when(scope: Scope, found: Sequence[Finding]) -> str:
    times = []
    for (verdict, figure), alike in groupby(found, lambda one: (one.verdict, one.figure)):
        periods = [one.period for one in alike]
        runs = (
            periods if found[0].size and found[0].kind is not FindingKind.MISSING_READING else united(periods)
        )
        times += [f"{scope.days(run)}: {sentences(verdict, figure)}" for run in runs]
    more = [f"and {len(times) - _MOST_TIMES:,} more, in the workbook"] if len(times) > _MOST_TIMES else []
    heading = [f"{len(found):,} times:"] if len(found) > 1 else []
    return "\n".join([*heading, *times[:_MOST_TIMES], *more])


def _others(scope: Scope, found: Sequence[Finding]) -> Listing:
    """Those that are no periods of a monitor, by the kind of condition that each is against."""
    against = {FindingKind.FAILED_TEST: "Emission limit", FindingKind.CAP: "Cap"}
    against |= dict.fromkeys((FindingKind.MISSED_DUTY, FindingKind.LATE, FindingKind.MISSING_READING), "Duty")
    rows = [
        (
            one.of.line,
            against[one.kind],
            one.of.what,
            scope.when(one.period.start),
            scope.when(one.period.end),
            one.figure,
            one.cause,
            one.action,
            one.of.citation,
        )
        for one in found
        if one.kind in against
    ]
    headers = ("line", "kind", "condition", "start", "end", "size", "cause", "action", "citation")
    return Listing("tests, caps and duties", "", headers, lambda: rows)


def _statuses(scope: Scope, found: Sequence[ConditionStatus]) -> Listing:
    def status(one: ConditionStatus) -> str:
        return Strong(one.status) if one.deviations else ": ".join(filter(None, (one.status, one.unknown)))

    rows = [
        (whose(scope, one.of), one.of.what, one.of.citation, one.method, status(one), one.deviations)
        for one in found
    ]
    return Listing(
        "conditions", "", ("line", "condition", "citation", "method", "status", "deviations"), lambda: rows
    )


def _unexplained(scope: Scope, found: Sequence[Finding]) -> Iterator[Advice]:
    lacking = (one for one in found if one.kind.explained_apart and not (one.cause and one.action))
    for group in grouped_findings(lacking):
        required = group.worst.of
        about = (
            f"--line {required.line} --about {required.name}" if required.line else f"--about {required.name}"
        )
        last = min(group.period.end - 1, scope.record.now())
        yield Advice(
            f"Give the cause and action of {counted(len(group.findings), 'deviation')} from “{required.what}”",
            f"`woolwatch record deviation {about} --at {scope.day(group.period.start)} --until {scope.day(last)}`",
        )
