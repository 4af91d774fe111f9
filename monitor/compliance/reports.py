"""The reports that were written for filing."""

from dataclasses import dataclass
from pathlib import Path

from monitor.plant.ledger.facts import Entry
from monitor.record.record import Record
from monitor.rules.reporting.reported import Half, Reported, ReportedOther

SEMIANNUAL = "semiannual"


@dataclass(frozen=True)
class FiledReport:
    report: str
    covers: str
    entry: Entry[Reported] | Entry[ReportedOther]
    folder: Path

    @property
    def files(self) -> list[Path]:
        """The copies that are kept of it."""
        return sorted(self.folder.glob("*"))


def copies_folder(record: Record, head: int, digest: str) -> Path:
    """For a report that was written at this ledger entry, and said this."""
    return record.data_dir / "reports" / f"{head}-{digest[:12]}"


def filed_reports(record: Record) -> list[FiledReport]:
    """In the order written. One of a half year that had not ended was a draft."""

    def filed(report: str, covers: str, entry: Entry[Reported] | Entry[ReportedOther]) -> FiledReport:
        return FiledReport(report, covers, entry, copies_folder(record, entry.fact.head, entry.fact.digest))

    found = [
        filed(SEMIANNUAL, entry.fact.half, entry)
        for entry in record.in_order(Reported)
        if entry.fact.at >= Half.parse(entry.fact.half).period(record.zone).end
    ]
    found += [filed(e.fact.report, e.fact.covers, e) for e in record.in_order(ReportedOther)]
    return sorted(found, key=lambda one: one.entry.seq)
