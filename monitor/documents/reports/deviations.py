"""The deviation report of a Title V permit and, for a year, the status of each condition."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

from monitor.compliance import to_do
from monitor.compliance.amendments import amendments
from monitor.compliance.conditions import ConditionKind, Deviation, PermitCondition, conditions
from monitor.compliance.reports import Statement
from monitor.compliance.scope import Scope
from monitor.compliance.standing import line_standing
from monitor.compliance.to_do import Advice
from monitor.compliance.wording import NOT_STATED, sentences
from monitor.documents import pdf_tables as tables
from monitor.documents.export import ledger_listings
from monitor.documents.export.ledger_listings import amendment_listing, event_listing
from monitor.documents.listing import Cell, Listing
from monitor.documents.pdf import Document, Strong
from monitor.documents.reports.semiannual import IN_THE_WORKBOOK, MOST_EVENTS
from monitor.documents.reports.spans import any_period
from monitor.documents.reports.writing import Contents, ReportKind
from monitor.plant.times import DAY, united
from monitor.plant.wording.labels import label
from monitor.plant.wording.phrases import counted
from monitor.rules.catalog import written_limits
from monitor.rules.periods import Exceedance, Lapse
from monitor.rules.reporting.events import Event, events
from monitor.rules.reporting.forms import COMPLIANCE_CERTIFICATION, DEVIATION_REPORT

_A_YEAR = 364 * DAY
_MOST_TIMES = 12
"""Of one duty's, in a row of the PDF."""
_SECTIONS = {
    ConditionKind.EMISSION_LIMIT: "Failed stack tests",
    ConditionKind.CAP: "Caps exceeded",
    ConditionKind.DUTY: "Missed duties",
}
_CERTIFICATION = (
    "I certify that, based on information and belief formed after reasonable inquiry, the statements and"
    " information in this document are true, accurate, and complete."
)


def compose(scope: Scope) -> Contents:
    lines = [
        line_standing(scope.record, name, scope.period, None) for name in scope.lines if scope.versions(name)
    ]
    found = conditions(scope, lines)
    exceedances = [one for line in lines for one in line.exceedances]
    downtime = [one for line in lines for one in line.downtime]
    exceeded, down = events(exceedances), events(downtime)
    listings = [_others(scope, found), event_listing(scope, [*exceeded, *down])]
    yearly = scope.period.seconds >= _A_YEAR
    required_by = f"{DEVIATION_REPORT}; {COMPLIANCE_CERTIFICATION}" if yearly else DEVIATION_REPORT
    statuses = [_statuses(scope, found)] if yearly else []
    return Contents(
        facts=[("Required by", required_by)],
        notices=list(scope.coverage()),
        to_do=[*to_do.of_the_record(scope, lines), *_unexplained(scope, found)],
        pages=partial(_pages, scope, found, exceeded, down),
        sheets=[
            *listings,
            ledger_listings.exceedances(scope, exceedances),
            ledger_listings.downtime(scope, downtime),
            *statuses,
            amendment_listing(scope),
        ],
        statement=Statement(
            [row for listing in listings for row in listing.rows()],
            max((one.entry.seq for one in amendments(scope.record, scope.lines, scope.period)), default=0),
        ),
    )


REPORT = ReportKind(
    name="deviations",
    title="Deviation report",
    period=any_period,
    compose=compose,
    landscape=True,
)


def _pages(
    scope: Scope,
    found: Sequence[PermitCondition],
    exceeded: Sequence[Event[Lapse]],
    down: Sequence[Event[Lapse]],
    pdf: Document,
) -> None:
    counts = {"Exceedances of operating limits": len(exceeded), "Monitor outages": len(down)}
    counts |= {
        title: sum(len(one.deviations) for one in found if one.kind is kind)
        for kind, title in _SECTIONS.items()
    }
    pdf.heading("Summary")
    pdf.facts((title, Strong(f"{count:,}") if count else "None") for title, count in counts.items())
    if any(scope.plant.twins(one.fact.signal) for event in (*exceeded, *down) for one in event.periods):
        pdf.note(
            "Each line answers for a device that it shares, so that device is counted and listed on each."
        )
    for title, own in zip(counts, (exceeded, down), strict=False):
        pdf.heading(title)
        cited = partial(_citation, scope)
        tables.event_table(
            pdf,
            scope,
            own,
            "None was recorded.",
            most=MOST_EVENTS,
            rest=IN_THE_WORKBOOK,
            with_line=True,
            citation=cited,
        )
    columns = {"Line": 1, "Condition": 4.5, "When": 4.2, "Cause and corrective action": 4.5, "Citation": 2.4}
    for kind, title in _SECTIONS.items():
        pdf.heading(title)
        pdf.table(columns, (row for one in found if one.kind is kind for row in _rows(scope, one)))
    if scope.period.seconds >= _A_YEAR:
        pdf.heading("Status of each condition", new_page=True)
        columns = {"Line": 1, "Condition": 5, "Citation": 2.8, "Method": 3.6, "Status": 3, "Deviations": 1.3}
        pdf.table(columns, _statuses(scope, found).rows())
        pdf.note(
            "Continuous: no deviation in the period. Intermittent: at least one. These are the conditions"
            " that are monitored; the permit may hold others."
        )
    pdf.heading("Corrections to the recorded data")
    tables.amendment_table(pdf, scope)
    pdf.signature(_CERTIFICATION)


def _citation(scope: Scope, event: Event[Lapse]) -> str:
    facts = [one.fact for one in event.periods]
    cited = [fact.limit.citation for fact in facts if isinstance(fact, Exceedance)]
    if not cited:
        line, signals = scope.versions(facts[0].line)[-1][1], {fact.signal for fact in facts}
        limits = written_limits(line)
        cited = [limit.citation for limit in limits if limit.signal in signals or "" in signals]
    return "; ".join(dict.fromkeys(cited))


def _rows(scope: Scope, condition: PermitCondition) -> Iterator[tuple[Cell, ...]]:
    """Neighbours with one cause share a row."""
    for (cause, action), together in groupby(condition.deviations, lambda one: (one.cause, one.action)):
        said = sentences(cause, action and f"Action: {action}") or NOT_STATED
        yield _whose(scope, condition), condition.what, _when(scope, list(together)), said, condition.citation


def _when(scope: Scope, found: Sequence[Deviation]) -> str:
    if found[0].size:
        times = [f"{scope.days(one.period)}: {one.size}" for one in found]
    else:
        times = [scope.days(run) for run in united(one.period for one in found)]
    more = [f"and {len(times) - _MOST_TIMES:,} more, in the workbook"] if len(times) > _MOST_TIMES else []
    heading = [f"{len(found):,} times:"] if len(found) > 1 else []
    return "\n".join([*heading, *times[:_MOST_TIMES], *more])


def _whose(scope: Scope, condition: PermitCondition) -> str:
    return label(scope.plant, condition.line) if condition.line else "Plant"


def _others(scope: Scope, found: Sequence[PermitCondition]) -> Listing:
    rows = [
        _deviation_row(scope, condition, deviation)
        for condition in found
        if condition.kind in _SECTIONS
        for deviation in condition.deviations
    ]
    headers = ("line", "kind", "condition", "start", "end", "size", "cause", "action", "citation")
    return Listing("tests, caps and duties", "", headers, lambda: rows)


def _deviation_row(scope: Scope, condition: PermitCondition, deviation: Deviation) -> tuple[Cell, ...]:
    return (
        condition.line,
        condition.kind.value,
        condition.what,
        scope.when(deviation.period.start),
        scope.when(deviation.period.end),
        deviation.size,
        deviation.cause,
        deviation.action,
        condition.citation,
    )


def _statuses(scope: Scope, found: Sequence[PermitCondition]) -> Listing:
    def status(one: PermitCondition) -> str:
        return Strong(one.status) if one.deviations else ": ".join(filter(None, (one.status, one.unknown)))

    rows = [
        (_whose(scope, one), one.what, one.citation, one.method, status(one), len(one.deviations))
        for one in found
    ]
    return Listing(
        "conditions", "", ("line", "condition", "citation", "method", "status", "deviations"), lambda: rows
    )


def _unexplained(scope: Scope, found: Sequence[PermitCondition]) -> Iterator[Advice]:
    for one in found:
        if one.name and (lacking := [d for d in one.deviations if not (d.cause and d.action)]):
            about = f"--line {one.line} --about {one.name}" if one.line else f"--about {one.name}"
            last = min(lacking[-1].period.end - 1, scope.record.now())
            times = f"--at {scope.day(lacking[0].period.start)} --until {scope.day(last)}"
            yield Advice(
                f"Give the cause and action of {counted(len(lacking), 'deviation')} from “{one.what}”",
                f"`woolwatch record deviation {about} {times}`",
            )
