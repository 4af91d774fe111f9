"""The scheduled backups and exports: their names, and which old ones go."""

import re
from contextlib import suppress
from pathlib import Path

from monitor.integrity.verify import BACKUP_PREFIX, is_backup, verify_record
from monitor.plant.errors import InputError, StoreError
from monitor.plant.system.staging import staged
from monitor.record.record import has_record
from monitor.store.database import Access
from monitor.store.inspection import Inspection
from monitor.store.pieces import in_pieces, manifest_of
from monitor.store.store import Store


def backups_in(folder: Path | None) -> list[Path]:
    """The newest first."""
    found = folder.glob(f"{BACKUP_PREFIX}*") if folder else ()
    return sorted(filter(is_backup, found), key=_written, reverse=True)


def rotate_exports(newest: Path, keep: int) -> None:
    """Delete the scheduled exports beyond those to keep. By name, since a month may be made up late."""
    for path in sorted(_older(newest), reverse=True)[keep - 1 :]:
        path.unlink()


def rotate_backups(store: Store, newest: Path, keep: int) -> None:
    """Delete the scheduled backups beyond those to keep.

    The last that verified stays, and so does one that holds what the record has lost.
    """
    older = _older(newest)
    good = next(filter(_verified, [newest, *older]), None)
    for path in older[keep - 1 :]:
        if path != good and not _holds_more(path, store):
            with staged(path) as scratch:  # so that a kill leaves no half backup under its name
                path.rename(scratch / path.name)


def _verified(backup: Path) -> bool:
    with suppress(InputError, StoreError):
        return manifest_of(backup).whole if in_pieces(backup) else verify_record(backup).whole
    return False


def _holds_more(backup: Path, store: Store) -> bool:
    """Whether the record does not carry it on, because it was begun anew or restored since."""
    with suppress(InputError, StoreError):
        if has_record(backup):
            with Store(backup, access=Access.AS_IT_IS) as copy:
                seq, digest = copy.ledger.head()
        else:
            seq, digest = manifest_of(backup).head
        return Inspection(store).hash_of(seq) != digest
    return False


def _older(newest: Path) -> list[Path]:
    """Only what is named as ours, the newest first."""
    ours = re.sub(r"\d", r"\\d", re.escape(newest.name))
    older = [path for path in newest.parent.iterdir() if path != newest and re.fullmatch(ours, path.name)]
    return sorted(older, key=_written, reverse=True)


def _written(path: Path) -> int:
    """A wrong date in its name has no say. Nor has reading a backup, which touches its folder."""
    config = path / "plant.toml"
    return (config if config.exists() else path).stat().st_mtime_ns
