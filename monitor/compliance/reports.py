"""The reports that were filed, and whether each still holds.

A filed report keeps the fingerprint of what it said, and the number of the last entry that it took in. It
holds for as long as the same period would say the same again. `FiledReport.holds` is the one judge of that:
`due` asks for a report whose last filing does not hold, a reprint names the filing that it amends, and the
export marks the revisions that amend one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from monitor.compliance.amendments import amendments
from monitor.compliance.filed_tests import filed_tests
from monitor.compliance.half_year import LinePart, line_parts
from monitor.compliance.scope import Scope
from monitor.plant.ledger import verdicts
from monitor.plant.ledger.entries import Calibration, ReportedChange
from monitor.plant.ledger.facts import Entry
from monitor.plant.renames import Renames
from monitor.record.record import Record
from monitor.rules.reporting.reported import Half, Reported, ReportedOther, Said, has_fingerprint

SEMIANNUAL = "semiannual"


@dataclass(frozen=True)
class Statement:
    """What a report says of its period, as far as a change in that makes an amendment."""

    said: Sequence[Said]
    newest_entry: int = 0
    """Of the entries that it shows and that `said` leaves out."""
    formerly: Sequence[Sequence[Said]] = ()
    """The same as it may once have been put, such as under former names, which alone amends nothing."""


@dataclass(frozen=True)
class FiledReport:
    """A report that was filed, and whether the record still says the same."""

    report: str
    covers: str
    entry: Entry[Reported] | Entry[ReportedOther]
    folder: Path

    @property
    def files(self) -> list[Path]:
        """The copies that are kept of it."""
        return sorted(self.folder.glob("*"))

    def holds(self, statement: Statement) -> bool:
        """Whether it said what the report would say now."""
        filed = self.entry.fact
        if filed.head < statement.newest_entry:
            return False
        return any(has_fingerprint(said, filed.digest) for said in (statement.said, *statement.formerly))


def copies_folder(record: Record, head: int, digest: str) -> Path:
    """Where the copies are kept, for a report that was written at this ledger entry, and said this."""
    return record.data_dir / "reports" / f"{head}-{digest[:12]}"


def filed_reports(record: Record) -> list[FiledReport]:
    """Every filed report, in the order written. One of a half year that had not ended was a draft."""

    def filed(report: str, covers: str, entry: Entry[Reported] | Entry[ReportedOther]) -> FiledReport:
        return FiledReport(report, covers, entry, copies_folder(record, entry.fact.head, entry.fact.digest))

    found = [
        filed(SEMIANNUAL, entry.fact.half, entry)
        for entry in record.in_order(Reported)
        if entry.fact.at >= Half.parse(entry.fact.half).period(record.zone).end
    ]
    found += [filed(e.fact.report, e.fact.covers, e) for e in record.in_order(ReportedOther)]
    return sorted(found, key=lambda one: one.entry.seq)


def outdated_filings(record: Record, half: Half) -> list[FiledReport]:
    """The filings of a half year's semiannual report that no longer hold, oldest first."""
    period = half.period(record.zone)

    def judged() -> list[FiledReport]:
        scope = Scope(record, period, record.lines())
        statement = semiannual_statement(scope, list(line_parts(scope)))
        return [one for one in filings if not one.holds(statement)]

    if not (filings := filings_of(record, SEMIANNUAL, str(half))):
        return []
    return record.remembered(f"outdated/{half}/{filings[-1].entry.seq}", period.end, judged)


def filings_of(record: Record, report: str, covers: str) -> list[FiledReport]:
    """Each time that a report was filed for a period, oldest first."""
    return [one for one in filed_reports(record) if (one.report, one.covers) == (report, covers)]


def semiannual_statement(scope: Scope, parts: Sequence[LinePart]) -> Statement:
    """What the semiannual report says of these lines."""
    record, lines = scope.record, list(dict.fromkeys(part.name for part in parts))
    shown = [
        *(entry.seq for entry in filed_tests(record, lines, scope.period)),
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
    now, *formerly = (said(names, order) for names in (Renames(), *record.former_names()) for order in orders)
    return Statement(now, max(shown, default=0), formerly)


def _as_filed(calibration: Calibration) -> str:
    """A calibration's finding for the fingerprint. Confirming the outcome that it had changes nothing."""
    if verdicts.read_alike_when_stored(calibration.result, not calibration.failed):
        return calibration.result
    return calibration.finding
