"""Which chores are due, and which old backups and exports go."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from monitor.integrity.verify import verify_record
from monitor.plant.errors import InputError, StoreError
from monitor.plant.ledger.facts import Seal
from monitor.plant.site import Plant
from monitor.plant.times import Period, local, midnight
from monitor.record.pipeline.pending import PendingWork, abandoned, pending_amendments
from monitor.record.record import has_record
from monitor.store.database import Access
from monitor.store.inspection import Inspection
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


def backups_in(folder: Path | None) -> list[Path]:
    """The newest first."""
    found = folder.glob(f"{BACKUP_PREFIX}*") if folder else ()
    return sorted(filter(has_record, found), key=_written, reverse=True)


def rotate_exports(newest: Path, keep: int) -> None:
    """Delete the scheduled exports beyond those to keep."""
    for path in _older(newest)[keep - 1 :]:
        path.unlink()


def rotate_backups(newest: Path, keep: int, *, whole: bool) -> None:
    """Delete the scheduled backups beyond those to keep.

    `whole` says whether the newest verified. One that holds what the newest lacks is kept too.
    """
    older = _older(newest)
    needed = {*_last_of_other_records(newest, older)}
    if not whole:
        needed.add(next((path for path in older if has_record(path) and verify_record(path).whole), newest))
    for path in older[keep - 1 :]:
        if path not in needed:
            shutil.rmtree(path)


def _last_of_other_records(newest: Path, older: list[Path]) -> Iterator[Path]:
    """Those that no later backup carries on, because the record was begun anew or restored since."""
    later = newest
    for path in older:
        with (
            suppress(InputError, StoreError),
            Store(path, access=Access.AS_IT_IS) as earlier,
            Store(later, access=Access.AS_IT_IS) as store,
        ):
            seq, digest = earlier.ledger.head()
            if Inspection(store).hash_of(seq) != digest:
                yield path
            later = path


def _older(newest: Path) -> list[Path]:
    """Only what is named as ours, the newest first."""
    ours = re.sub(r"\d", r"\\d", re.escape(newest.name))
    older = [path for path in newest.parent.iterdir() if path != newest and re.fullmatch(ours, path.name)]
    return sorted(older, key=_written, reverse=True)


def _written(path: Path) -> int:
    """A wrong date in its name has no say. Nor has reading a backup, which touches its folder."""
    config = path / "plant.toml"
    return (config if config.exists() else path).stat().st_mtime_ns
