"""Copying, checking and pruning the database file."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from monitor.plant.errors import StoreError
from monitor.plant.times import DAY
from monitor.store.database import Database

_BATCH = 500


class Stub(NamedTuple):
    """What is left of a pruned ledger entry: enough to carry the chain across it."""

    seq: int
    hash: str
    pruned_by: int


def copy_to(database: Database, path: Path) -> None:
    """One consistent state, while others write."""
    try:
        with closing(sqlite3.connect(path)) as copy:
            database.connection.backup(copy)
    except sqlite3.Error as error:
        raise StoreError(f"{path}: {error}") from error


def tables(database: Database) -> list[str]:
    return [name for (name,) in database.rows("SELECT name FROM sqlite_master WHERE type = 'table'")]


def faults_of_structure(database: Database, table: str | None = None) -> list[str]:
    """SQLite's own check of the pages and indexes of one table, or of the whole file."""
    found = database.rows("SELECT * FROM pragma_integrity_check(?)", table or 20)
    return [text for (text,) in found if text != "ok"]


def put_row(database: Database, table: str, row: Sequence[object]) -> None:
    """Store a row as it is, in the place of the one with its key."""
    database.run(f"REPLACE INTO {table} VALUES ({', '.join('?' * len(row))})", *row)
    database.forget()


def move_aside(database: Database, source: str, row: int) -> None:
    database.run(f"INSERT INTO aside_{source} SELECT * FROM {source} WHERE id = ?", row)
    database.run(f"DELETE FROM {source} WHERE id = ?", row)


def recorded_day_back(database: Database, days: int, now: float) -> float | None:
    """The start of the day that has so many recorded days after it; None if the record is shorter."""
    day = database.value(
        "SELECT DISTINCT CAST(start / ?1 AS INTEGER) AS day FROM minutes WHERE start < ?2"
        " ORDER BY day DESC LIMIT 1 OFFSET ?3",
        DAY, now, days,
    )  # fmt: skip
    return None if day is None else float(day * DAY)


def expired_blocks(database: Database, source: str, before: float) -> list[int]:
    """The blocks that ended before a time. Never the newest, whose number the next one follows."""
    newest = f"SELECT max(id) FROM {source}"
    return [
        row for (row,) in database.rows(f"SELECT id FROM {source} WHERE end <= ? AND id < ({newest})", before)
    ]


def delete_blocks(database: Database, source: str, rows: Sequence[int]) -> None:
    for first in range(0, len(rows), _BATCH):
        with database.transaction():
            database.run_many(
                f"DELETE FROM {source} WHERE id = ?", [(row,) for row in rows[first : first + _BATCH]]
            )


def expired_entries(database: Database, kinds: Sequence[str], before: float) -> list[tuple[int, str]]:
    """The number and hash of all revisions of the facts whose newest one ended before then."""
    newest = """SELECT until FROM ledger AS other WHERE other.kind = ledger.kind AND other.key = ledger.key
        ORDER BY revision DESC LIMIT 1"""
    among = ", ".join("?" * len(kinds))
    query = f"SELECT seq, hash FROM ledger WHERE kind IN ({among}) AND ({newest}) < ? ORDER BY seq"
    return list(database.rows(query, *kinds, before))


def replace_with_stubs(database: Database, entries: Sequence[tuple[int, str]], pruned_by: int) -> None:
    """Prune entries, keeping of each what the hash chain needs."""
    database.run_many(
        "INSERT INTO pruned_ledger VALUES (?, ?, ?)", [(*entry, pruned_by) for entry in entries]
    )
    database.run_many("DELETE FROM ledger WHERE seq = ?", [(seq,) for seq, _ in entries])


def stubs(database: Database, after: int = -(2**62)) -> Iterator[Stub]:
    return map(Stub._make, database.rows("SELECT * FROM pruned_ledger WHERE seq > ? ORDER BY seq", after))


def give_back_space(database: Database) -> None:
    """A little at a time, so that the daemon's writes go on."""
    free = database.value("PRAGMA freelist_count")
    for first in range(0, free, _BATCH):
        with database.transaction():
            for _ in range(min(_BATCH, free - first)):  # through Python, each call frees one page
                database.run("PRAGMA incremental_vacuum(1)")
    database.run("PRAGMA wal_checkpoint(PASSIVE)")
