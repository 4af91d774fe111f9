"""Output that appears whole, or not at all."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from monitor.plant.errors import InputError


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """A scratch folder beside the target, so that what is built there can be renamed into place."""
    try:
        target.absolute().parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(
            prefix=".woolwatch-unfinished-", dir=target.absolute().parent
        ) as scratch:
            yield Path(scratch)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror or error}") from None


def require_vacant(target: Path) -> None:
    if target.exists() and not (target.is_dir() and not any(target.iterdir())):
        raise InputError(f"{target} exists and is not empty; choose another name")


def set_aside(file: Path) -> Path:
    """Rename a file that is in the way. It may be the report that was signed."""
    if not file.is_file():
        raise InputError(f"{file} exists and is no file; choose another name")
    names = (file.with_name(f"{file.stem}.earlier-{number}{file.suffix}") for number in count(1))
    return file.rename(next(name for name in names if not name.exists()))
