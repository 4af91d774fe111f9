"""Output that appears whole, or not at all."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from monitor.plant.errors import InputError
from monitor.plant.system.disk import flush, make_folder


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """A scratch folder beside the target, in which to build what `put_in_place` will move there."""
    try:
        make_folder(target.absolute().parent)
        with tempfile.TemporaryDirectory(
            prefix=".woolwatch-unfinished-", dir=target.absolute().parent
        ) as scratch:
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
