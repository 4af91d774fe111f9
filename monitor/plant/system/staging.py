"""Output that appears whole, or not at all."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from monitor.plant.errors import InputError
from monitor.plant.system.disk import flush, locked, make_folder

_UNFINISHED = ".woolwatch-unfinished-"


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """A scratch folder beside the target, in which to build what `put_in_place` will move there.

    It is locked while in use. One that a killed process has left there is not, and is removed.
    """
    beside = target.absolute().parent
    try:
        make_folder(beside)
        for left in beside.glob(f"{_UNFINISHED}*"):
            with suppress(OSError):
                if any(left.iterdir()):  # an empty one may be just about to be locked
                    with locked(left):
                        shutil.rmtree(left)
        with tempfile.TemporaryDirectory(prefix=_UNFINISHED, dir=beside) as scratch, ExitStack() as held:
            with suppress(OSError):  # a disk that knows no locks is not cleared either
                held.enter_context(locked(Path(scratch)))
            yield Path(scratch)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror or error}") from None


def put_in_place(built: Path, target: Path) -> None:
    """A file or a folder. It is on the disk before it has its name, and the name is when this returns."""
    flush(*built.rglob("*"), built)
    built.replace(target)
    flush(target.absolute().parent)


def require_vacant(target: Path) -> None:
    """Refuse a target that exists, unless it is an empty folder."""
    if target.exists() and not (target.is_dir() and not any(target.iterdir())):
        raise InputError(f"{target} exists and is not empty; choose another name")


def set_aside(file: Path) -> Path:
    """Rename a file that is in the way. It may be the report that was signed."""
    if not file.is_file():
        raise InputError(f"{file} exists and is no file; choose another name")
    names = (file.with_name(f"{file.stem}.earlier-{number}{file.suffix}") for number in count(1))
    return file.rename(next(name for name in names if not name.exists()))
