"""Working state that is no record and may be replaced: cursors, detector memory, accounts, health."""

from typing import TypeVar

from monitor.store.codec import decode, encode
from monitor.store.database import Database

T = TypeVar("T")


class StateTable:
    def __init__(self, database: Database) -> None:
        self._db = database

    def get(self, key: str, kind: type[T]) -> T | None:
        body = self._db.value("SELECT body FROM state WHERE key = ?", key)
        return None if body is None else decode(kind, body)

    def under(self, prefix: str, kind: type[T]) -> dict[str, T]:
        """Everything whose key starts with the prefix, by the rest of its key."""
        rows = self._db.rows(
            "SELECT key, body FROM state WHERE key >= ? AND key < ? ORDER BY key",
            prefix,
            prefix + "\U0010ffff",
        )
        return {key.removeprefix(prefix): decode(kind, body) for key, body in rows}

    def put(self, key: str, value: object) -> None:
        self._db.run("INSERT OR REPLACE INTO state VALUES (?, ?)", key, encode(value))

    def delete(self, key: str) -> None:
        self._db.run("DELETE FROM state WHERE key = ?", key)
