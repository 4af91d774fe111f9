"""Tell what a file is by its first bytes, since its name often lies."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from monitor.importing.formats.cells import Cells
from monitor.importing.formats.text import TextCells
from monitor.importing.options import FileOptions
from monitor.plant.errors import InputError

_ZIP = b"PK\x03\x04"
_OTHER_FORMS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"%PDF": "a PDF",
    b"SQLite format": "a database",
    b"PAR1": "a Parquet file",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
}


def open_cells(path: Path, options: FileOptions) -> Cells:
    """Open a file by what its first bytes say it is."""
    with _readable(path), path.open("rb") as file:
        start = file.read(16)
    for mark, form in _OTHER_FORMS.items():
        if start.startswith(mark):
            raise InputError(f"{path}: this is {form}; save the table as CSV or as a plain .xlsx")
    if start.startswith(_ZIP):
        from monitor.importing.formats.workbook import WorkbookCells

        return WorkbookCells(path, options.sheet)
    return TextCells(path, options.encoding)


def digest_of(path: Path) -> str:
    with _readable(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name the files in it, as in {path / '*.csv'}")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a pipe or a device, which cannot be read twice; save it as a file")
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
