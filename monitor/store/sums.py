"""The digest of each block, noted as it is stored. Seals sign this list, so a changed block can be named."""

import hashlib
import json
from collections.abc import Iterator
from typing import NamedTuple

from monitor.store.database import Database

# What a row of each table is of, and when, for the list. Each table's last column is its content.
_NAMES = {
    "scans": "device, start, end",
    "minutes": "line, start, end",
    "layouts": "'', 0.0, 0.0",
}


class Sum(NamedTuple):
    number: int
    source: str
    id: int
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

    def digest_now(self, source: str, row: int) -> bytes | None:
        """None if the row is gone."""
        if (
            source not in _NAMES
            or (found := self._db.row(f"SELECT * FROM {source} WHERE id = ?", row)) is None
        ):
            return None
        *fields, content = found
        digest = hashlib.sha256(json.dumps(fields, separators=(",", ":"), default=repr).encode())
        digest.update(content if isinstance(content, bytes) else str(content).encode())
        return digest.digest()

    def between(self, after: int, through: int) -> Iterator[Sum]:
        return map(
            Sum._make, self._db.rows("SELECT * FROM sums WHERE number > ? AND number <= ?", after, through)
        )

    def digest_of(self, after: int, through: int) -> str:
        digest = hashlib.sha256()
        for one in self.between(after, through):
            digest.update(json.dumps(one, separators=(",", ":"), default=bytes.hex).encode())
        return digest.hexdigest()

    def head(self) -> int:
        return int(self._db.value("SELECT max(number) FROM sums") or 0)

    def unlisted(self) -> Iterator[tuple[str, int]]:
        for source in _NAMES:
            settled = "settled AND" if source == "minutes" else ""
            listed = "SELECT id FROM sums WHERE source = ?"
            for (row,) in self._db.rows(
                f"SELECT id FROM {source} WHERE {settled} id NOT IN ({listed})", source
            ):
                yield source, row
