"""Noting in the ledger that a report was written for filing."""

from importlib.metadata import version

from monitor.compliance.filings import SEMIANNUAL
from monitor.plant.times import Period
from monitor.record.record import Record
from monitor.rules.reporting.reported import Reported, ReportedOther


def note_filed(
    record: Record, report: str, covers: str, period: Period, by: str, *, head: int, file: str, digest: str
) -> None:
    """Note that a report was written for filing, with the fingerprint of what it said.

    The config is kept too, since the report held the period to its conditions.
    """
    at, release = record.now(), version("woolwatch")
    filed = (
        Reported(at=at, half=covers, head=head, file=file, digest=digest, version=release)
        if report == SEMIANNUAL
        else ReportedOther(
            at=at,
            report=report,
            covers=covers,
            head=head,
            file=file,
            digest=digest,
            version=release,
            period=period,
        )
    )
    with record.store.transaction():
        record.store.configs.record(record.plant, at, by)
        record.store.ledger.append(filed, by)
