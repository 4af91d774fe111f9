"""Working state that is no record and may be replaced: cursors, detector memory, accounts, health."""

from contextlib import AbstractContextManager, suppress
from typing import Any, TypeVar

from monitor.plant.errors import DamageError
from monitor.store.codec import decode, encode
from monitor.store.database import Database
from monitor.store.digests import row_digest
from monitor.store.sums import Sums

T = TypeVar("T")


class StateTable:
    """Values by key.

    A row that is damaged or was edited counts as absent, and so is worked out or set again.
    """

    def __init__(self, database: Database) -> None:
        self._db = database
        self._sums = Sums(database)
        self._shared: dict[str, tuple[str, Any]] = database.cache()

    def transaction(self) -> AbstractContextManager[None]:
        """For reading a value and putting its successor, with no other writer between."""
        return self._db.transaction()

    def get(self, key: str, kind: type[T]) -> T | None:
        """What was put under a line's or a signal's former name serves until it is put again."""
        found = (self._between(one, one, kind).get(one) for one in self._db.renames.spellings(key))
        return next((value for value in found if value is not None), None)

    def under(self, prefix: str, kind: type[T]) -> dict[str, T]:
        """Everything whose key starts with the prefix, by the rest of its key."""
        found = self._between(prefix, prefix + "\U0010ffff", kind)
        return {key.removeprefix(prefix): value for key, value in found.items()}

    def shared(self, first: str, last: str, kind: type[T]) -> dict[str, T]:
        """Those from one key to another, for values that nobody alters: each is decoded only once."""
        found = {}
        for key, body in list(
            self._db.rows("SELECT key, body FROM state WHERE key BETWEEN ? AND ?", first, last)
        ):
            if key not in self._shared or self._shared[key][0] != body:
                self._shared[key] = body, self.get(key, kind)
            if (value := self._shared[key][1]) is not None:
                found[key] = value
        return found

    def keys(self, prefix: str) -> set[str]:
        """Those of `under`, without reading what they hold."""
        rows = self._db.rows(
            "SELECT key FROM state WHERE key >= ? AND key < ?", prefix, prefix + "\U0010ffff"
        )
        return {key.removeprefix(prefix) for (key,) in rows}

    def put(self, key: str, value: object) -> None:
        with self._db.transaction():
            self._db.run(
                "INSERT INTO state VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET body = excluded.body",
                key, encode(value),
            )  # fmt: skip
            self._sums.note_open("state", key)
            for former in self._db.renames.spellings(key)[1:]:
                self._sums.delete_open("state", former)

    def delete(self, key: str) -> None:
        with self._db.transaction():
            for one in self._db.renames.spellings(key):
                self._sums.delete_open("state", one)

    def _between(self, first: str, last: str, kind: type[T]) -> dict[str, T]:
        rows = self._db.rows(
            "SELECT key, body, digest FROM state LEFT JOIN open_sums ON source = 'state' AND id = +key"
            " WHERE key BETWEEN ? AND ? ORDER BY key",
            first, last,
        )  # fmt: skip
        found: dict[str, T] = {}
        for key, body, digest in list(rows):
            if self._db.outdated or digest == row_digest(key, body):
                with suppress(DamageError):
                    found[key] = self._db.renames.applied(decode(kind, body))
            else:
                self._db.met_damage.add(("state", key))
        return found
