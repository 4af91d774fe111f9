"""A record as files that never change, so that a backup writes only what the one before it lacks.

The idea. Each table is cut into pieces: runs of rows, each in a file that is named for its digest. The cuts
stay where the backup before had them, and new rows begin a new piece. A record mostly grows at its end, so
nearly every piece comes out as it was, and is a hard link to the file that is there already.

The invariant. Each backup's folder is whole by itself, and no file is ever written twice. A row that is
damaged in the record makes a piece of another name; a file that has decayed is not linked to again.
"""

import hashlib
import json
import os
import sqlite3
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

from monitor.plant.errors import DamageError, InputError
from monitor.plant.system.staging import staged
from monitor.store.codec import decode
from monitor.store.database import FILE_NAME, Database
from monitor.store.replacing import copy_folders
from monitor.store.schema import MIGRATIONS
from monitor.store.upkeep import tables

MANIFEST = "pieces.json"
_MOST_ROWS, _MOST_BYTES = 512, 8_000_000


@dataclass(frozen=True, kw_only=True)
class Manifest:
    format: int
    head: tuple[int, str]
    """The number and hash of the ledger's last entry."""
    pieces: Mapping[str, Sequence[tuple[int, str]]]
    """For each table: the last rowid and the name of each piece."""
    whole: bool = True
    """The record verified, but for damage that was written off."""


def in_pieces(backup: Path) -> bool:
    return (backup / MANIFEST).exists()


def manifest_of(backup: Path) -> Manifest:
    try:
        return decode(Manifest, (backup / MANIFEST).read_text(errors="replace"))
    except (OSError, DamageError):
        raise DamageError(f"{backup / MANIFEST} is damaged or cannot be read; use another backup") from None


def write_pieces(database: Database, out: Path, earlier: Path) -> dict[str, list[tuple[int, str]]]:
    """To be called within a snapshot. `earlier` is the backup whose pieces may serve again."""
    (out / "pieces").mkdir()
    written: dict[str, list[tuple[int, str]]] = {}
    before: Mapping[str, Sequence[tuple[int, str]]] = {}
    with suppress(DamageError):
        before = manifest_of(earlier).pieces
    for table in tables(database):
        written[table], ends = [], [last for last, _ in before.get(table, ())]
        for last, rows in _runs(database, table, ends):
            content = _encoded(rows)
            name = _name_of(content)
            link_or_write(content, out / "pieces" / name, earlier / "pieces" / name)
            written[table].append((last, name))
    return written


def link_or_write(content: bytes, path: Path, earlier: Path) -> None:
    """Either way, the file has been read, and found to hold the content."""
    with suppress(OSError):
        if earlier.read_bytes() == content:
            os.link(earlier, path)
            return
    path.write_bytes(content)
    if path.read_bytes() != content:
        raise OSError(f"{path.name} is not as it was written")


def decayed(earlier: Path, backup: Path) -> bool:
    """Whether a piece that two backups should share is no longer whole in the earlier."""
    with suppress(OSError):
        pairs = ((piece, earlier / "pieces" / piece.name) for piece in (backup / "pieces").iterdir())
        apart = (old for new, old in pairs if old.exists() and not old.samefile(new))
        return any(_name_of(old.read_bytes()) != old.name for old in apart)
    return False


def unpack(backup: Path, out: Path) -> list[str]:
    """Make a data folder again, from all that can be read. Gives what is wrong with the pieces."""
    manifest = manifest_of(backup)
    if manifest.format > len(MIGRATIONS):
        raise InputError(f"{backup} has format {manifest.format}, from a newer woolwatch; upgrade woolwatch")
    copy_folders(backup, out)
    problems = []
    with closing(Database(out / FILE_NAME, MIGRATIONS[: manifest.format])) as database:
        for table in sorted(tables(database), key=lambda table: table == "sqlite_sequence"):
            database.run(f"DELETE FROM {table}")
            for _, name in manifest.pieces.get(table, ()):
                content = b""
                with suppress(OSError, ValueError, LookupError, TypeError, OverflowError, sqlite3.Error):
                    rows = _decoded(content := (backup / "pieces" / name).read_bytes())
                    with database.transaction():
                        database.run_many(
                            f"INSERT INTO {table} VALUES ({','.join('?' * len(rows[0]))})", rows
                        )
                if _name_of(content) != name:
                    problems.append(f"the piece {name} of {table} is damaged or gone")
    return problems


@contextmanager
def as_data_folder(backup: Path, beside: Path) -> Iterator[tuple[Path, list[str]]]:
    """Any backup, to be read, and what is wrong with its pieces. Those are unpacked beside a path."""
    if in_pieces(backup):
        with staged(beside) as scratch:
            (folder := scratch / "record").mkdir()
            yield folder, unpack(backup, folder)
    else:
        yield backup, []


def _runs(database: Database, table: str, ends: list[int]) -> Iterator[tuple[int, list[Any]]]:
    """A table's rows, cut after these rowids, and wherever a run has grown too long."""
    rowid = "0" if table == "open_sums" else "rowid"  # which has none, and is small
    run, size, last, place = list[Any](), 0, 0, 0
    for number, *row in database.rows(f"SELECT {rowid}, * FROM {table} ORDER BY 1"):
        before, place = place, bisect_left(ends, number)
        if run and (place != before or len(run) >= _MOST_ROWS or size >= _MOST_BYTES):
            yield last, run
            run, size = [], 0
        run.append(row)
        last, size = number, size + sum(len(value) for value in row if isinstance(value, bytes | str))
    if run:
        yield last, run


def _encoded(rows: list[Any]) -> bytes:
    """A line of JSON in which each blob stands as its length in a list, and then the blobs."""
    blobs = [value for row in rows for value in row if isinstance(value, bytes)]
    line = json.dumps(rows, separators=(",", ":"), default=lambda blob: [len(blob)])
    return b"".join([line.encode(), b"\n", *blobs])


def _decoded(content: bytes) -> list[list[Any]]:
    file = BytesIO(content)
    rows = json.loads(file.readline())
    return [[file.read(value[0]) if isinstance(value, list) else value for value in row] for row in rows]


def _name_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
