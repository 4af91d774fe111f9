"""Noting in the ledger that a report was written for filing."""

from monitor.compliance.reports import SEMIANNUAL
from monitor.record.record import Record
from monitor.rules.reporting.reported import Reported, ReportedOther


def note_filed(
    record: Record, report: str, covers: str, by: str, *, head: int, file: str, digest: str
) -> None:
    """Note that a report was written for filing, with the fingerprint of what it said."""
    at = record.now()
    if report == SEMIANNUAL:
        record.store.ledger.append(Reported(at=at, half=covers, head=head, file=file, digest=digest), by)
    else:
        record.store.ledger.append(
            ReportedOther(at=at, report=report, covers=covers, head=head, file=file, digest=digest), by
        )
