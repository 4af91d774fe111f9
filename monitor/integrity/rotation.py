"""Dropping the oldest scheduled backups and exports."""

import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from monitor.integrity.schedule import BACKUP_PREFIX
from monitor.integrity.verify import verify_record
from monitor.plant.errors import InputError, StoreError
from monitor.record.record import has_record
from monitor.store.database import Access
from monitor.store.inspection import Inspection
from monitor.store.store import Store


def backups_in(folder: Path | None) -> list[Path]:
    """The newest first."""
    found = folder.glob(f"{BACKUP_PREFIX}*") if folder else ()
    return sorted(filter(has_record, found), key=_written, reverse=True)


def rotate_exports(newest: Path, keep: int) -> None:
    for path in _older(newest)[keep - 1 :]:
        path.unlink()


def rotate_backups(newest: Path, keep: int, *, whole: bool) -> None:
    """`whole` says whether the newest verified. One that holds what the newest lacks is kept too."""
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
