"""Putting another record in a data folder, so that a kill leaves the old one or the new.

Several files change places, which no single rename can do. So the new record first gets the name `_DECIDED`,
and from then on whoever opens the data folder finishes the move. Each step can be done twice.
"""

import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from monitor.plant.errors import StoreError
from monitor.plant.system.disk import flush, locked
from monitor.plant.system.staging import put_in_place
from monitor.store.database import FILE_NAME, LOCK_WAIT

_BESIDE_THE_DATABASE = ("keys", "opcua", "reports")
ASIDE_PREFIX = "replaced-"
_DECIDED, _CLEARED = ".restoring", ".restored"


def files_of_record(folder: Path) -> list[Path]:
    return [path for name in (f"{FILE_NAME}*", *_BESIDE_THE_DATABASE) for path in folder.glob(name)]


def copy_folders(source: Path, target: Path, copy: Callable[[str, str], object] = shutil.copy2) -> None:
    for name in _BESIDE_THE_DATABASE:
        if (source / name).exists():
            shutil.copytree(source / name, target / name, copy_function=copy)


def replace_record(folder: Path, new: Path) -> None:
    """If `new` has a folder whose name starts with `ASIDE_PREFIX`, the old record is moved into that."""
    put_in_place(new, folder / _DECIDED)
    finish_replacing(folder)


def finish_replacing(folder: Path) -> None:
    decided, cleared = folder / _DECIDED, folder / _CLEARED
    try:
        if not (decided.exists() or cleared.exists()):
            return
        with locked(folder, LOCK_WAIT):
            for aside in decided.glob(f"{ASIDE_PREFIX}*"):
                for path in files_of_record(folder):
                    with suppress(FileExistsError):  # the database stays too, so that one is always there
                        (os.link if path.name == FILE_NAME else os.rename)(path, aside / path.name)
                flush(aside, folder)
            if decided.exists():
                put_in_place(decided, cleared)
            if cleared.exists():
                for path in list(cleared.iterdir()):
                    put_in_place(path, folder / path.name)
                cleared.rmdir()
    except OSError as error:
        raise StoreError(f"{folder} cannot be used: {error}") from error
