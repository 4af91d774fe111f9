"""The digest of each row, noted as it is stored, so that one which has changed is named and never used.

`sums` lists the blocks, which never change, and seals sign that list. `open_sums` lists what is still
to be replaced: the live minutes and the working state.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from monitor.plant.errors import DamageError
from monitor.store.database import Database
from monitor.store.digests import row_digest

# What a row of each table is of, and when, for the lists.
_NAMES = {
    "scans": "device, start, end",
    "minutes": "line, start, end",
    "aside_scans": "device, start, end",
    "aside_minutes": "line, start, end",
    "layouts": "'', 0.0, 0.0",
    "state": "'', 0.0, 0.0",
}
TABLES = tuple(_NAMES)


class Sum(NamedTuple):
    """One row's digest, with whose row it is and of what time."""

    number: int
    """Its place in `sums`, or 0 in `open_sums`."""
    source: str
    id: Any
    owner: str
    start: float
    end: float
    digest: bytes


class Sums:
    def __init__(self, database: Database) -> None:
        self._db = database

    def note(self, source: str, row: int) -> None:
        self._db.run(
            f"INSERT INTO sums SELECT NULL, ?, id, {_NAMES[source]}, ? FROM {source} WHERE id = ?",
            source, self.digest_now(source, row), row,
        )  # fmt: skip

    def note_open(self, source: str, row: int | str) -> None:
        key = key_of(source)
        self._db.run(
            f"REPLACE INTO open_sums SELECT ?, {key}, {_NAMES[source]}, ? FROM {source} WHERE {key} = ?",
            source, self.digest_now(source, row), row,
        )  # fmt: skip

    def delete_open(self, source: str, row: int | str) -> None:
        """The row with its digest."""
        self._db.run(f"DELETE FROM {source} WHERE {key_of(source)} = ?", row)
        self._db.run("DELETE FROM open_sums WHERE source = ? AND id = ?", source, row)

    def whole_row(self, source: str, row: int | str, *, aside: bool = False) -> Sequence[Any]:
        """Raises `DamageError` unless it is as it was stored."""
        found: Sequence[Any] | None = stored_row(self._db, f"aside_{source}" if aside else source, row)
        listed = None if self._db.outdated else self.of(source, row)
        if found is None or not (self._db.outdated or (listed and listed.digest == row_digest(*found))):
            self._db.met_damage.add((source, row))
            raise DamageError(f"{source} row {row} is damaged; run `woolwatch verify`")
        return found

    def digest_now(self, source: str, row: int | str) -> bytes | None:
        """None if the row is gone, or cannot be read."""
        found = stored_row(self._db, source, row) if source in _NAMES else None
        return found and row_digest(*found)

    def of(self, source: str, row: int | str) -> Sum | None:
        found = self._db.row(
            "SELECT * FROM sums WHERE source = ?1 AND id = ?2"
            " UNION ALL SELECT 0, * FROM open_sums WHERE source = ?1 AND id = ?2",
            source, row,
        )  # fmt: skip
        return Sum._make(found) if found else None

    def between(self, after: int, through: int) -> Iterator[Sum]:
        return self._listed("SELECT * FROM sums WHERE number > ? AND number <= ?", after, through)

    def during(self, source: str, start: float, end: float) -> Iterator[Sum]:
        where = "WHERE source = ?1 AND start < ?3 AND end > ?2"
        both = f"SELECT * FROM sums {where} UNION ALL SELECT 0, * FROM open_sums {where}"
        return self._listed(both, source, start, end)

    def still_open(self) -> Iterator[Sum]:
        return self._listed("SELECT 0, * FROM open_sums")

    def digest_of(self, after: int, through: int) -> str:
        digest = hashlib.sha256()
        for one in self.between(after, through):
            digest.update(json.dumps(one, separators=(",", ":"), default=bytes.hex).encode())
        return digest.hexdigest()

    def head(self) -> int:
        return int(self._db.value("SELECT max(number) FROM sums") or 0)

    def unlisted(self, *tables: str) -> Iterator[Sum]:
        """The rows that have no digest. Format 1 kept none of live minutes and of state."""
        for source in tables or TABLES:
            lists = " UNION ALL ".join(
                f"SELECT id FROM {sums} WHERE source IN (?1, replace(?1, 'aside_', ''))"
                for sums in ("sums", "open_sums")
            )
            kept = {"minutes": "settled", "state": "0"}.get(source, "1") if self._db.outdated else "1"
            key = key_of(source)
            yield from self._listed(
                f"SELECT 0, ?1, {key}, {_NAMES[source]}, x'' FROM {source}"
                f" WHERE {kept} AND ({key} IS NULL OR {key} NOT IN ({lists}))",
                source,
            )

    def _listed(self, sql: str, *arguments: object) -> Iterator[Sum]:
        return map(Sum._make, self._db.rows(sql, *arguments))


def key_of(table: str) -> str:
    """The column that identifies a table's rows."""
    return {"state": "key", "ledger": "seq", "pruned_ledger": "seq", "sums": "number"}.get(table, "id")


def stored_row(database: Database, table: str, row: int | str) -> Any:
    """Unchecked. None if it is gone, or its pages cannot be read."""
    try:
        return database.row(f"SELECT * FROM {table} WHERE {key_of(table)} = ?", row)
    except DamageError:
        return None
