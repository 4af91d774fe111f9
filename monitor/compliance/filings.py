"""The reports that were filed."""

from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from monitor.compliance.spans import any_period
from monitor.plant.ledger.facts import Entry
from monitor.plant.times import Period
from monitor.record.record import Record
from monitor.rules.reporting.reported import Half, Reported, ReportedOther

SEMIANNUAL, DEVIATIONS, INVENTORY = "semiannual", "deviations", "inventory"
REPORT_NAMES = {
    SEMIANNUAL: "semiannual report",
    DEVIATIONS: "deviation report",
    INVENTORY: "emission inventory",
}


@dataclass(frozen=True)
class FiledReport:
    """A report that was filed. `reports.holds` says whether the record still says the same."""

    report: str
    covers: str
    entry: Entry[Reported] | Entry[ReportedOther]
    folder: Path

    @property
    def files(self) -> list[Path]:
        """The copies that are kept of it."""
        return sorted(self.folder.glob("*"))

    def period(self, zone: tzinfo) -> Period:
        noted = self.entry.fact.period if isinstance(self.entry.fact, ReportedOther) else None
        return noted or any_period(self.covers, zone)[1]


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


def filings_of(record: Record, report: str, covers: str) -> list[FiledReport]:
    """Each time that a report was filed for a period, oldest first."""
    return [one for one in filed_reports(record) if (one.report, one.covers) == (report, covers)]
