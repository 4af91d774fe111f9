"""A copy of a data folder that can stand in for it."""

import shutil
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from monitor.changes.door import note_replacement
from monitor.integrity.seals import signing_key
from monitor.integrity.verify import verify_record
from monitor.integrity.verify_export import Verification
from monitor.plant.errors import InputError, StoreError
from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.ledger.faults import Restored
from monitor.plant.site import Plant
from monitor.plant.system.disk import flush, hand_over
from monitor.plant.system.staging import put_in_place, require_vacant, staged
from monitor.record.pipeline.live import recorded_until
from monitor.record.record import Record, require_record
from monitor.store import upkeep
from monitor.store.database import FILE_NAME, Access
from monitor.store.lock import DaemonLock
from monitor.store.store import Store

_FOLDERS = ("keys", "opcua", "reports")
_KNOWN_DAMAGE = "damage.txt"
"""In a backup: what was already wrong with the record when it was copied."""


def backup(plant: Plant, out: Path) -> Verification:
    """Copy the data folder.

    With the keys, so only its owner can read it. Gives what `verify` finds in the copy.
    """
    require_vacant(out)
    folder = plant.site.data_dir
    require_record(folder)
    signing_key(folder)  # made now if it never was, so that the backup has the key of later seals
    with staged(out) as scratch:
        (copy := scratch / "backup").mkdir(mode=0o700)
        _copy_record(folder, copy)
        (copy / "plant.toml").write_text(plant.text, encoding="utf-8")
        if (verdict := verify_record(copy)).problems:
            if not verify_record(folder).problems:
                raise StoreError(f"{out}: the copy is not as the record is: {verdict.problems[0]}")
            (copy / _KNOWN_DAMAGE).write_text(_listed(verdict.problems), encoding="utf-8")
        put_in_place(copy, out)
    return verdict


def restore(plant: Plant, source: Path, by: str = SYSTEM, *, force: bool = False) -> Restored:
    """Put a backup in the data folder's place.

    A backup that has changed since it was made is taken only by force.
    """
    folder = plant.site.data_dir
    if source.resolve() == folder:
        raise InputError(f"{source} is the data folder itself")
    problems, known = verify_record(source).problems, source / _KNOWN_DAMAGE
    if not force and _listed(problems) not in ("", known.exists() and known.read_text("utf-8", "replace")):
        raise InputError(
            f"{source} does not verify, and was not restored; --force takes it as it is:", *problems
        )
    with DaemonLock(folder), staged(folder / FILE_NAME) as scratch:
        _copy_record(source, scratch)
        present = [
            *folder.glob(f"{FILE_NAME}*"),
            *(folder / name for name in _FOLDERS if (folder / name).exists()),
        ]
        aside = Path(tempfile.mkdtemp(prefix="replaced-", dir=folder)) if present else None
        with Store(scratch) as store:
            last = store.ledger.row(store.ledger.head()[0])
            restored = Restored(
                at=store.now(),
                backup=str(source.absolute()),
                reached=max(recorded_until(store) or 0, last.recorded if last else 0),
                replaced=aside.name if aside else None,
                problems=tuple(problems),
            )
            entry = store.ledger.append(restored, by)
            with suppress(StoreError, InputError), Store(folder, access=Access.AS_IT_IS) as old:
                note_replacement(
                    Record(old.named_as(plant), plant), Record(store.named_as(plant), plant), entry.seq
                )
        if aside:
            for path in present:
                path.replace(aside / path.name)
            hand_over(folder, aside)
            flush(aside)
        hand_over(folder, *scratch.rglob("*"))
        for path in scratch.iterdir():
            put_in_place(path, folder / path.name)
    return restored


def _copy_record(source: Path, target: Path) -> None:
    with Store(source, access=Access.AS_IT_IS) as store:
        upkeep.copy_to(store.database, target / FILE_NAME)
    for name in _FOLDERS:
        if (source / name).exists():
            shutil.copytree(source / name, target / name)


def _listed(problems: Sequence[str]) -> str:
    return "".join(f"{' '.join(problem.split())}\n" for problem in problems)
