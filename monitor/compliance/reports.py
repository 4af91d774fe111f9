"""Whether a filed report still holds.

A filed report keeps the fingerprint of what it said. It holds for as long as the same period would say the same
again. `holds` is the one judge of that: `due` asks for a report whose last filing does not hold, a reprint of it is
marked as an amendment, and the export marks the revisions that amend one.
"""

from collections.abc import Iterator, Sequence
from importlib.metadata import version

from monitor.compliance.amendments import amendments
from monitor.compliance.conditions import findings
from monitor.compliance.config_changes import config_changes
from monitor.compliance.consequences import lessening
from monitor.compliance.filings import (
    DEVIATIONS,
    INVENTORY,
    SEMIANNUAL,
    FiledReport,
    filed_reports,
)
from monitor.compliance.half_year import line_parts
from monitor.compliance.scope import Scope
from monitor.plant.ledger import verdicts
from monitor.plant.ledger.amendments import AMENDMENTS
from monitor.plant.ledger.entries import (
    Calibration,
    CorrectiveAction,
    DeviationCause,
    MonthTotal,
    ReportedChange,
)
from monitor.plant.ledger.facts import Entry, Fact
from monitor.plant.renames import Renames
from monitor.plant.times import DAY, FOREVER
from monitor.record.record import Record
from monitor.record.totals import totals
from monitor.rules.findings import Finding, FindingKind
from monitor.rules.periods import Cause, Downtime, Exceedance
from monitor.rules.reporting.reported import Reported, ReportedOther, Said, fingerprint, has_fingerprint
from monitor.rules.shift_record import ShiftRecord
from monitor.rules.stack_test import FiledTest

_LATE_ACTION = 2 * DAY
"""An entry about so long after a period can still bear on it, as a corrective action does."""

_SHOWN_BY_FIRST_RELEASES: dict[str, tuple[type[Fact], ...]] = {
    DEVIATIONS: (
        Exceedance,
        Downtime,
        Cause,
        CorrectiveAction,
        DeviationCause,
        FiledTest,
        MonthTotal,
        *AMENDMENTS,
    ),
    INVENTORY: (ShiftRecord, *AMENDMENTS),
}


def statement(scope: Scope, report: str, found: Sequence[Finding]) -> str:
    """The fingerprint of what a report says: the findings, the changes, and its own figures.

    It holds no name and no label, and no order of lines, so that a rename amends nothing.
    """
    record = scope.record
    rows: list[Sequence[Said]] = [_finding(one) for one in found]
    rows += [("lessened", entry.seq) for entry in lessening(scope)]
    rows += [("amended", one.entry.seq) for one in amendments(record, scope.lines, scope.period)]
    rows += [("set-up", at) for at, _ in config_changes(scope)]
    for line in scope.lines:
        rows += [("change", one.at, one.text) for one in record.facts(ReportedChange, line, scope.period)]
    if report == SEMIANNUAL:
        rows += _of_the_forms(scope)
    elif report == INVENTORY:
        rows += _of_the_inventory(scope)
    return fingerprint(sorted(map(fingerprint, rows)))


def holds(record: Record, filing: FiledReport) -> bool:
    """Whether a filed report said what the same report would say now."""
    filed, period = filing.entry.fact, filing.period(record.zone)
    horizon = period.end + _LATE_ACTION

    def judged() -> bool:
        scope = Scope(record, period, record.lines())
        if filed.version:
            return statement(scope, filing.report, findings(scope)) == filed.digest
        if filing.report == SEMIANNUAL:
            return _first_semiannual_holds(scope, filed)
        kinds = _SHOWN_BY_FIRST_RELEASES[filing.report]
        shown = [
            *lessening(scope),
            *(entry for kind in kinds for entry in record.all_revisions(kind, None, period)),
        ]
        return all(entry.seq <= filed.head for entry in shown)

    if filed.version == version("woolwatch") and record.unchanged_since(
        filed.head, filing.entry.seq, horizon
    ):
        return True
    return record.remembered(f"holds/{filing.entry.seq}", horizon, judged)


def amendments_owed(record: Record, since: float = -FOREVER) -> list[FiledReport]:
    """The last filing of each report and period that ended since then, if it no longer holds."""
    last = {(one.report, one.covers): one for one in filed_reports(record)}
    return [one for one in last.values() if one.period(record.zone).end > since and not holds(record, one)]


def _finding(one: Finding) -> Sequence[Said]:
    figure = one.figure if one.kind is FindingKind.UNKNOWN_CAP else _rounded(one.size)
    return one.kind.value, one.of.rule, one.times, one.verdict, figure, one.cause, one.action


def _of_the_forms(scope: Scope) -> Iterator[Sequence[Said]]:
    for part in line_parts(scope):
        limits = [_rounded(standard.level) for standard in part.standards]
        yield part.rules.id, round(part.summary.operating_seconds), limits
        yield from (("audit", one.calibrated) for one in part.monitors)
        yield from (("calibration", one.at, one.result, str(one.passed)) for one in part.calibrations)
    for test in (entry.fact for entry in scope.tests_in_force()):
        yield (
            "test",
            test.at,
            str(test.valid),
            [(name, _rounded(level)) for name, level in test.levels.items()],
        )


def _of_the_inventory(scope: Scope) -> Iterator[Sequence[Said]]:
    for year in totals(scope.record, "year", scope.period, scope.lines):
        for account, tally in year.accounts.items():
            figures = (tally.kg, tally.throughput, tally.covered, tally.uncovered)
            yield account.pollutant, [_rounded(figure) for figure in figures], sorted(tally.methods)


def _rounded(figure: float | None) -> str | None:
    return None if figure is None else f"{figure:.6g}"


def _first_semiannual_holds(scope: Scope, filed: Reported | ReportedOther) -> bool:
    """Its digest covers the periods and calibrations, and any later entry of the other things amends it."""
    parts = list(line_parts(scope))
    record, lines = scope.record, list(dict.fromkeys(part.name for part in parts))
    shown = [
        *(entry.seq for entry in lessening(scope)),
        *(entry.seq for line in lines for entry in record.all_revisions(FiledTest, line, scope.period)),
        *(one.entry.seq for one in amendments(record, lines, scope.period)),
        *(entry.seq for line in lines for entry in record.all_revisions(ReportedChange, line, scope.period)),
    ]
    entered = [entry for line in lines for entry in record.entries(Calibration, line, scope.period)]
    # A correction moves an entry behind the others of its time, and that alone amends nothing.
    as_first_entered = sorted(entered, key=lambda e: (lines.index(e.fact.line), e.fact.at, int(e.key)))

    def said(names: Renames, calibrations: Sequence[Entry[Calibration]]) -> list[Said]:
        """Reports on file hold the fingerprint of exactly this, so its form must not change."""
        rows: list[Said] = [
            (names.line(one.line), scope.when(one.at), names.full_id(one.signal), _as_filed(one))
            for one in (entry.fact for entry in calibrations)
        ]
        for part in parts:
            worst = [one.fact.worst.value for one in part.exceedances if not one.ongoing]
            rows += [names.line(part.name), round(part.summary.operating_seconds), worst]
            rows += [
                (names.full_id(o.fact.signal), o.period.within(scope.period), o.cause.value, o.text, o.action)
                for o in part.periods
            ]
        return rows

    orders = [entered] if as_first_entered == entered else [entered, as_first_entered]
    forms = (said(names, order) for names in (Renames(), *record.former_names()) for order in orders)
    return max(shown, default=0) <= filed.head and any(has_fingerprint(form, filed.digest) for form in forms)


def _as_filed(calibration: Calibration) -> str:
    """A calibration's finding for the fingerprint. Confirming the outcome that it had changes nothing."""
    if verdicts.read_alike_when_stored(calibration.result, not calibration.failed):
        return calibration.result
    return calibration.finding
