"""The chores that are due now. Light enough for the daemon to ask every hour."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from monitor.plant.ledger.facts import Seal
from monitor.plant.site import Plant
from monitor.plant.times import Period, local, midnight
from monitor.record.pipeline.pending import PendingWork, abandoned, pending_amendments
from monitor.store.store import Store

BACKUP_PREFIX = "woolwatch-backup-"


@dataclass(frozen=True, kw_only=True)
class ChoresDue:
    pending: Sequence[PendingWork]
    amendments: bool
    seal: bool
    backup: Path | None
    export: tuple[Path, Period] | None

    def __bool__(self) -> bool:
        return bool(self.pending or self.amendments or self.seal or self.backup or self.export)


def chores_due(store: Store, plant: Plant) -> ChoresDue:
    zone, settings = plant.site.zone, plant.audit
    today = local(store.now(), zone).date()
    sealed = store.ledger.newest(Seal)
    first = (today.replace(day=1) - timedelta(days=1)).replace(day=1)
    month = Period(midnight(first, zone), midnight(today.replace(day=1), zone))
    recorded = any(store.minutes.spans(line, month) for line in store.minutes.lines())
    backup = settings.backup_dir and settings.backup_dir / f"{BACKUP_PREFIX}{today}"
    export = settings.export_dir and settings.export_dir / f"woolwatch-export-{first:%Y-%m}.zip"
    return ChoresDue(
        pending=abandoned(store),
        amendments=bool(pending_amendments(store)),
        seal=store.ledger.written() > 0 and (sealed is None or local(sealed.fact.at, zone).date() != today),
        backup=backup if backup and not backup.exists() else None,
        export=(export, month) if export and recorded and not export.exists() else None,
    )
