"""The reports that were written for filing."""

from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from monitor.plant.ledger.facts import Entry
from monitor.rules.reporting.reported import Half, Reported, ReportedOther
from monitor.store.store import Store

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


def copies_folder(store: Store, head: int, digest: str) -> Path:
    """For a report that was written at this ledger entry, and said this."""
    return store.folder / "reports" / f"{head}-{digest[:12]}"


def filed_reports(store: Store, zone: tzinfo) -> list[FiledReport]:
    """In the order written. One of a half year that had not ended was a draft."""

    def filed(report: str, covers: str, entry: Entry[Reported] | Entry[ReportedOther]) -> FiledReport:
        return FiledReport(report, covers, entry, copies_folder(store, entry.fact.head, entry.fact.digest))

    found = [
        filed(SEMIANNUAL, entry.fact.half, entry)
        for entry in store.ledger.in_order(Reported)
        if entry.fact.at >= Half.parse(entry.fact.half).period(zone).end
    ]
    found += [filed(e.fact.report, e.fact.covers, e) for e in store.ledger.in_order(ReportedOther)]
    return sorted(found, key=lambda one: one.entry.seq)


def note_filed(store: Store, report: str, covers: str, by: str, *, head: int, file: str, digest: str) -> None:
    at = store.now()
    if report == SEMIANNUAL:
        store.ledger.append(Reported(at=at, half=covers, head=head, file=file, digest=digest), by)
    else:
        store.ledger.append(
            ReportedOther(at=at, report=report, covers=covers, head=head, file=file, digest=digest), by
        )
