"""The SQLite file: its format version, its migrations and its transactions."""

import fcntl
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from monitor.plant.errors import InputError, StoreError
from monitor.plant.key_files import hand_over
from monitor.store.schema import APPLICATION_ID, MIGRATIONS

FILE_NAME = "woolwatch.db"
LOCK_WAIT = 30.0
_WRITE = "BEGIN IMMEDIATE"


class Database:
    """One connection, for one thread at a time. Any SQLite failure leaves as a `StoreError`."""

    def __init__(self, path: Path, migrations: Sequence[Sequence[str]] = MIGRATIONS) -> None:
        self.path = path
        self._caches: list[dict[Any, Any]] = []
        with self._failures():
            self.connection = _connect(path)
        try:
            self._migrate(migrations)
        except (InputError, StoreError):
            self.close()
            raise

    def close(self) -> None:
        self.connection.close()

    def cache(self) -> dict[Any, Any]:
        """A dict that is emptied when a transaction is undone, after which a row's number may be reused."""
        self._caches.append({})
        return self._caches[-1]

    def rows(self, sql: str, *arguments: object) -> Iterator[Any]:
        with self._failures():
            yield from self.connection.execute(sql, arguments)

    def row(self, sql: str, *arguments: object) -> Any:
        with self._failures():
            found = self.connection.execute(sql, arguments).fetchall()
        return found[0] if found else None

    def value(self, sql: str, *arguments: object) -> Any:
        row = self.row(sql, *arguments)
        return None if row is None else row[0]

    def run(self, sql: str, *arguments: object) -> None:
        self.row(sql, *arguments)

    def run_many(self, sql: str, rows: Sequence[Sequence[object]]) -> None:
        with self._failures():
            self.connection.executemany(sql, rows)

    @contextmanager
    def transaction(self, begin: str = _WRITE) -> Iterator[None]:
        """All or nothing. Inside another transaction it joins that one."""
        if self.connection.in_transaction:
            yield
            return
        with self._turn() if begin == _WRITE else nullcontext():
            self.run(begin)
        try:
            yield
            self.run("COMMIT")
        except BaseException:
            for cache in self._caches:
                cache.clear()
            if self.connection.in_transaction:
                self.run("ROLLBACK")
            raise

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """A turnstile for writers: under SQLite's own unfair waiting, an import would starve the daemon."""
        with self._failures():
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                fcntl.flock(folder, fcntl.LOCK_EX)
                yield
            finally:
                os.close(folder)

    def _migrate(self, migrations: Sequence[Sequence[str]]) -> None:
        # Checked before any pragma that writes, so that a file which is not ours stays untouched.
        version = self._checked_version(len(migrations))
        if version == 0:
            self.run("PRAGMA auto_vacuum = INCREMENTAL")
        self.run("PRAGMA journal_mode = WAL")
        self.run("PRAGMA synchronous = FULL")
        self.run("PRAGMA journal_size_limit = 16777216")
        if version == len(migrations):
            return
        with self.transaction():
            for migration in migrations[self._checked_version(len(migrations)) :]:
                for statement in migration:
                    self.run(statement)
            self.run(f"PRAGMA application_id = {APPLICATION_ID}")
            self.run(f"PRAGMA user_version = {len(migrations)}")

    def _checked_version(self, newest: int) -> int:
        version, owner, tables = self.row(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version, pragma_application_id"
        )
        if tables and owner != APPLICATION_ID:
            raise InputError(f"{self.path} is not a woolwatch record; set site.data_dir to another folder")
        if version > newest:
            raise InputError(
                f"{self.path} has format {version}, from a newer woolwatch; this one reads up to {newest}."
                " Upgrade woolwatch. The file was not changed"
            )
        return int(version)

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.ProgrammingError, sqlite3.IntegrityError):
            raise
        except (sqlite3.DatabaseError, OSError) as error:
            raise StoreError(f"{self.path}: {error}") from error


def _connect(path: Path) -> sqlite3.Connection:
    path.parent.mkdir(parents=True, exist_ok=True)
    new = not path.exists()
    # A backup on a read-only disk has no room for WAL's side files, and needs none: nothing writes to it.
    frozen = not new and not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    address = path.absolute().as_uri() + "?immutable=1" * frozen
    connection = sqlite3.connect(address, LOCK_WAIT, isolation_level=None, check_same_thread=False, uri=True)
    if new:
        hand_over(path.parent, path)
    return connection
