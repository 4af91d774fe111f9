"""The semiannual report: the verdicts, a summary form for each line, and the periods behind it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

from monitor.compliance import to_do
from monitor.compliance.allowances import ANY_PARAMETER, LimitShare, Verdict
from monitor.compliance.config_changes import plant_changes
from monitor.compliance.filings import SEMIANNUAL
from monitor.compliance.half_year import LinePart, line_parts, without_limits
from monitor.compliance.scope import Scope
from monitor.compliance.spans import half_year
from monitor.compliance.to_do import Advice
from monitor.compliance.wording import bounds, hours
from monitor.documents import pdf_tables as tables
from monitor.documents.export import ledger_listings
from monitor.documents.export.ledger_listings import amendment_listing, event_listing
from monitor.documents.export.stack_test_listings import results
from monitor.documents.listing import Cell, Listing
from monitor.documents.pdf import Document, Strong
from monitor.documents.reports.summary_form import CERTIFICATION, shares, summary_forms, verdict
from monitor.documents.reports.writing import Contents, ReportKind
from monitor.plant.errors import InputError
from monitor.plant.times import HOUR
from monitor.plant.wording.digits import percent
from monitor.plant.wording.labels import capitalized, label, label_in_line
from monitor.plant.wording.phrases import listed
from monitor.rules.catalog import REGULATIONS
from monitor.rules.reporting.events import events
from monitor.rules.reporting.reported import Half
from monitor.rules.reporting.summary import DOWNTIME_PERCENT, EXCEEDANCE_PERCENT

MOST_EVENTS = 300
MOST_PERIODS = 600
"""In the PDF. The workbook has all of both."""
IN_THE_WORKBOOK = "All are in the workbook that is part of this report."
_GRAVE = (Verdict.PLAN, Verdict.NEAR_VIOLATION, Verdict.VIOLATION)


def compose(scope: Scope) -> Contents:
    if not (parts := list(line_parts(scope))):
        named = " or ".join(f'"{rules.id}"' for rules in REGULATIONS.values() if rules.report)
        raise InputError(f"no line has {named} among its rules, so there is nothing to report")
    changed = bool(plant_changes(scope))
    scope = replace(scope, lines=list(dict.fromkeys(part.name for part in parts)))
    unlimited = list(dict.fromkeys(sentence for part in parts for sentence in without_limits(scope, part)))
    return Contents(
        facts=[
            ("Due", str(Half.holding(scope.period.start, scope.plant.site.zone).due)),
            ("Required by", "; ".join(dict.fromkeys(part.form.citation for part in parts))),
        ],
        notices=[*scope.coverage(), *unlimited],
        to_do=[
            *to_do.of_monitors(scope, parts),
            *to_do.of_the_record(scope, parts),
            *map(Advice.of, unlimited),
            *to_do.of_notes(scope),
        ],
        pages=partial(_pages, scope, parts, changed),
        sheets=semiannual_sheets(scope, parts),
        certification=CERTIFICATION,
        appendix=partial(_appendix, scope, parts),
    )


REPORT = ReportKind(name=SEMIANNUAL, title="Semiannual report", period=half_year, compose=compose)


def _pages(scope: Scope, parts: Sequence[LinePart], changed: bool, pdf: Document) -> None:
    _verdicts(pdf, scope, parts)
    for part in parts:
        summary_forms(pdf, scope, part, changed=changed)
        _details(pdf, scope, part)


def _appendix(scope: Scope, parts: Sequence[LinePart], pdf: Document) -> None:
    if periods := list({one.entry.seq: one for part in parts for one in part.periods}.values()):
        pdf.heading("Appendix: each single period")
        if len(periods) > MOST_PERIODS:
            pdf.text(f"There are {len(periods):,} single periods. {IN_THE_WORKBOOK}")
        else:
            tables.period_table(pdf, scope, periods)


def _verdicts(pdf: Document, scope: Scope, parts: Sequence[LinePart]) -> None:
    pdf.heading("Verdicts")
    columns = {"Line": 1.3, "Rule": 2.9, "Operating hours": 1.4, "Excess emissions": 1.4, "CMS downtime": 1.4}
    rows = (
        (
            label(scope.plant, p.name),
            p.rules.title,
            hours(p.summary.operating_seconds, 1),
            *shares(p.summary),
            verdict(p),
        )
        for p in parts
    )
    pdf.table(columns | {"Verdict": 5.1}, rows)
    pdf.note(
        f"Shares are of operating time. The summary suffices under {EXCEEDANCE_PERCENT} % of excess emissions"
        f" and {DOWNTIME_PERCENT} % of downtime. Each period is listed either way."
    )
    if grave := [share for part in parts for share in part.allowances if share.verdict in _GRAVE]:
        pdf.heading("Operating limits beyond their allowance", 2)
        _allowance_table(pdf, scope, grave)
    pdf.heading("Stack tests", 2)
    tests = [entry.fact for entry in scope.tests_in_force()]
    tables.result_table(pdf, scope, tests, "None. No stack test was on file by the end of this half year.")
    if tests and all(test.at < scope.period.start for test in tests):
        pdf.note("No test was made in this half year. These are the latest before it.")


def _details(pdf: Document, scope: Scope, part: LinePart) -> None:
    pdf.heading(f"{label(scope.plant, part.name)}: excess emissions and monitors", new_page=True)
    pdf.note(f"{part.rules.title}; {part.form.summary.full_report}")
    pdf.heading("Operating limits", 2)
    tables.limit_table(pdf, scope, part.name, part.rules.id)
    if part.allowances:
        pdf.heading("Time outside each limit", 2)
        _allowance_table(pdf, scope, part.allowances)
    for title, found, none in (
        ("Exceedances", part.exceedance_events, "No exceedance was recorded"),
        ("Monitor downtime", part.outages, "No monitor was recorded as inoperative"),
    ):
        pdf.heading(title, 2)
        otherwise = f"None. {none} in this half year."
        tables.event_table(pdf, scope, found, otherwise, most=MOST_EVENTS, rest=IN_THE_WORKBOOK)
    pdf.heading("Calibrations, and the repairs and adjustments that they called for", 2)
    pdf.table(
        {"Time": 1.6, "Monitors": 5.4, "Result": 3},
        _calibrations(scope, part),
        "None. No monitor was recorded as calibrated, repaired or adjusted in this half year.",
    )


def _allowance_table(pdf: Document, scope: Scope, found: Sequence[LimitShare]) -> None:
    def row(share: LimitShare) -> tuple[Cell, ...]:
        allowance, words = share.limit.allowance, capitalized(share.verdict.value)
        return (
            label(scope.plant, share.limit.signal),
            ANY_PARAMETER if share.together else bounds(share.limit),
            hours(share.seconds),
            percent(share.share, [allowance.plan_above, allowance.violation_above], decimals=2),
            Strong(words) if share.verdict in _GRAVE else words,
            share.limit.citation,
        )

    columns = {"Parameter": 3.4, "Limit": 2.4, "Hours outside": 1.2, "Share of time": 1.2, "Verdict": 2.8}
    pdf.table(columns | {"Citation": 2.8}, map(row, found))


def _calibrations(scope: Scope, part: LinePart) -> Iterator[tuple[Cell, ...]]:
    """Monitors that were done together, with the same result, share a row."""
    for (at, finding), together in groupby(part.calibrations, lambda one: (one.at, one.finding)):
        yield (
            scope.when(at),
            listed(label_in_line(scope.plant, one.signal) for one in together),
            finding or None,
        )


def semiannual_sheets(scope: Scope, parts: Sequence[LinePart]) -> list[Listing]:
    exceeded = [one for part in parts for one in part.exceedances]
    down = list({one.entry.seq: one for part in parts for one in part.downtime}.values())
    overall = ("line", "operating [h]", "exceedances [%]", "downtime [%]", "verdict", "rule")
    causes = ("line", "of", "cause", "duration [h]", "share of operating time [%]", "rule")
    monitors = ("signal", "manufacturer and model", "last calibration", "parameter")
    return [
        Listing("summary", "", overall, lambda: map(_overall, parts), exact=True),
        Listing("causes", "", causes, lambda: (row for part in parts for row in _by_cause(part)), exact=True),
        event_listing(scope, [*events(exceeded), *events(down)]),
        ledger_listings.exceedances(scope, exceeded),
        ledger_listings.downtime(scope, down),
        Listing("monitors", "", monitors, lambda: (row for part in parts for row in _monitors(scope, part))),
        ledger_listings.calibrations(scope),
        results(scope, scope.tests_in_force()),
        amendment_listing(scope),
    ]


def _percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 6)


def _overall(part: LinePart) -> tuple[Cell, ...]:
    summary = part.summary
    shares = (_percent(tally.share) for tally in (summary.exceedances, summary.downtime))
    return (
        part.name,
        round(summary.operating_seconds / HOUR, 4),
        *shares,
        str(verdict(part)),
        part.rules.title,
    )


def _by_cause(part: LinePart) -> Iterator[tuple[Cell, ...]]:
    operating = part.summary.operating_seconds
    for what, tally in (
        ("Exceedances", part.summary.exceedances),
        ("Monitor downtime", part.summary.downtime),
    ):
        for cause, seconds in (*tally.by_cause.items(), ("total", tally.seconds)):
            figures = round(seconds / HOUR, 4), _percent(seconds / operating if operating else None)
            yield part.name, what, cause.replace("-", " ").capitalize(), *figures, part.rules.title


def _monitors(scope: Scope, part: LinePart) -> Iterator[tuple[Cell, ...]]:
    for one in part.monitors:
        make = one.instrument if one.signal else "Not monitored"
        yield one.id, make, scope.when(one.calibrated), label(scope.plant, one.id)
