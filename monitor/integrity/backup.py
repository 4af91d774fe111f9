"""A copy of a data folder that can stand in for it: whole, or in pieces that it shares with another."""

import logging
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from pathlib import Path

from monitor.changes.door import note_replacement
from monitor.integrity.seals import KEY_FILE, signing_key
from monitor.integrity.verify import lost_key, refuse_folder_of_backups, verify_record
from monitor.integrity.verify_export import Verification
from monitor.plant.errors import DamageError, InputError, StoreError
from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.ledger.faults import Restored
from monitor.plant.site import Plant
from monitor.plant.system.disk import hand_over
from monitor.plant.system.staging import put_in_place, require_vacant, staged
from monitor.record.pipeline.live import recorded_until
from monitor.record.record import Record, require_record
from monitor.rules.findings import Difference
from monitor.store import upkeep
from monitor.store.codec import encode
from monitor.store.database import FILE_NAME, Access
from monitor.store.lock import DaemonLock
from monitor.store.pieces import MANIFEST, Manifest, in_pieces, link_or_write, unpack, write_pieces
from monitor.store.replacing import (
    ASIDE_PREFIX,
    copy_folders,
    files_of_record,
    finish_replacing,
    replace_record,
)
from monitor.store.schema import MIGRATIONS
from monitor.store.store import Store

log = logging.getLogger(__name__)

_KNOWN_DAMAGE = "damage.txt"
"""In a backup: what was already wrong with the record when it was copied."""


def backup(plant: Plant, out: Path, *, after: Path | None = None) -> Verification:
    """Copy the data folder: whole or, `after` another backup, in pieces. That one need not exist.

    With the keys, so only its owner can read it. Gives what `verify` finds in the copy.
    """
    require_vacant(out)
    folder = plant.site.data_dir
    finish_replacing(folder)
    require_record(folder)
    signing_key(folder)  # made now if it never was, so that the backup has the key of later seals
    with staged(out) as scratch:
        (copy := scratch / "backup").mkdir(mode=0o700)
        verdict = _copy_in_pieces(folder, copy, after) if after else _copy_whole(folder, copy)
        (copy / "plant.toml").write_text(plant.text, encoding="utf-8")
        if verdict.problems:
            (copy / _KNOWN_DAMAGE).write_text(_listed(verdict.problems), encoding="utf-8")
        put_in_place(copy, out)
    return verdict


def restore(
    plant: Plant,
    source: Path,
    by: str = SYSTEM,
    reason: str = "",
    *,
    force: bool = False,
    dry_run: bool = False,
) -> tuple[Restored, list[Difference]]:
    """Put a backup in the data folder's place, and say how its findings differ from those that were there.

    A backup that has changed since it was made is taken only by force.
    """
    folder = plant.site.data_dir
    if source.resolve() == folder:
        raise InputError(f"{source} is the data folder itself")
    refuse_folder_of_backups(source)
    problems = [] if in_pieces(source) else verify_record(source).problems
    with nullcontext() if dry_run else DaemonLock(folder), staged(folder / FILE_NAME) as scratch:
        finish_replacing(folder)
        (new := scratch / "record").mkdir()
        if in_pieces(source):
            problems, verdict = unpack(source, new), verify_record(new)
            problems += [*verdict.problems, *lost_key(new, verdict)]
        known = "".join(path.read_text("utf-8", "replace") for path in source.glob(_KNOWN_DAMAGE))
        if not force and any(_listed([problem]) not in known for problem in problems):
            raise InputError(
                f"{source} does not verify, and was not restored; --force takes it as it is:", *problems
            )
        if not in_pieces(source):
            _copy_record(source, new)
            if not (new / KEY_FILE).exists():
                log.warning("%s has no signing key. Put the plant's own in %s.", source, folder / KEY_FILE)
        aside = Path(tempfile.mkdtemp(prefix=ASIDE_PREFIX, dir=new)) if files_of_record(folder) else None
        with Store(new) as store:
            last = store.ledger.row(store.ledger.head()[0])
            restored = Restored(
                at=store.now(),
                backup=str(source.absolute()),
                reached=max(recorded_until(store) or 0, last.recorded if last else 0),
                replaced=aside.name if aside else None,
                problems=tuple(problems),
            )
            entry, found = store.ledger.append(restored, by, reason), []
            with suppress(StoreError, InputError), Store(folder, access=Access.AS_IT_IS) as old:
                before, after = (Record(one.named_as(plant), plant) for one in (old, store))
                found = note_replacement(before, after, entry.seq)
        if not dry_run:
            hand_over(folder, new, *new.rglob("*"))
            replace_record(folder, new)
    return restored, found


def _copy_whole(folder: Path, copy: Path) -> Verification:
    _copy_record(folder, copy)
    if (verdict := verify_record(copy)).problems and not verify_record(folder).problems:
        raise StoreError(f"the copy is not as the record is: {verdict.problems[0]}")
    return verdict


def _copy_in_pieces(folder: Path, copy: Path, earlier: Path) -> Verification:
    """Each piece is compared with the record, so the record's verdict is the copy's."""

    def share(source: str, target: str) -> None:
        link_or_write(Path(source).read_bytes(), Path(target), earlier / Path(source).relative_to(folder))
        with suppress(OSError):  # not every disk keeps modes
            shutil.copymode(source, target)

    try:
        with Store(folder, access=Access.EXISTING) as store, store.snapshot():
            head, pieces = store.ledger.head(), write_pieces(store.database, copy, earlier)
    except DamageError:  # SQLite cannot read some rows, but can still copy their pages
        shutil.rmtree(copy / "pieces")
        return _copy_whole(folder, copy)
    copy_folders(folder, copy, share)
    verdict = verify_record(folder)
    (copy / MANIFEST).write_text(
        encode(Manifest(format=len(MIGRATIONS), head=head, pieces=pieces, whole=verdict.whole))
    )
    return verdict


def _copy_record(source: Path, target: Path) -> None:
    with Store(source, access=Access.AS_IT_IS) as store:
        upkeep.copy_to(store.database, target / FILE_NAME)
    copy_folders(source, target)


def _listed(problems: Sequence[str]) -> str:
    return "".join(f"{' '.join(problem.split())}\n" for problem in problems)
