"""The SQLite file: its format version, its migrations and its transactions."""

import os
import signal
import sqlite3
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Any

from monitor.plant.errors import DamageError, InputError, LockedError, StoreError
from monitor.plant.renames import Renames
from monitor.plant.system.disk import hand_over, locked, make_folder
from monitor.store.digests import checked_scan, row_digest
from monitor.store.lock import other_daemon_runs
from monitor.store.schema import APPLICATION_ID, MIGRATIONS

FILE_NAME = "woolwatch.db"
LOCK_WAIT = 30.0
_WRITE = "BEGIN IMMEDIATE"
_met_damage: defaultdict[Path, set[tuple[str, int | str]]] = defaultdict(set)


class Access(Enum):
    BEGIN = auto()
    """Where there is no record, one is begun."""
    EXISTING = auto()
    AS_IT_IS = auto()
    """For reading only. An older format is not migrated, so a backup still serves its own release."""
    IN_MEMORY = auto()
    """An empty record that needs no disk."""


class Database:
    """One connection, for one thread at a time. Any SQLite failure leaves as a `StoreError`."""

    def __init__(
        self,
        path: Path,
        migrations: Sequence[Sequence[str]] = MIGRATIONS,
        access: Access = Access.BEGIN,
        lock_wait: float = LOCK_WAIT,
    ) -> None:
        self.path = path
        self.outdated = False
        """It is read in an older format, and cannot be written."""
        self.met_damage = _met_damage[path]
        """The table and key of each row that a read had to leave out, in any thread of this process."""
        self._lock_wait, self._private = lock_wait, access is Access.IN_MEMORY
        self._caches: list[dict[Any, Any]] = []
        self.renames = Renames()
        """What the tables apply to all that is read."""
        # A backup on a read-only disk has no room for WAL's side files, and needs none: nothing writes to it.
        frozen = path.exists() and not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
        with self._failures():
            self.connection = _connect(path, access, lock_wait, frozen=frozen)
        try:
            self._migrate(migrations, allowed=access is not Access.AS_IT_IS and not frozen)
        except (InputError, StoreError):
            self.close()
            raise

    def close(self) -> None:
        self.connection.close()

    def cache(self) -> dict[Any, Any]:
        """A dict that is emptied when a transaction is undone, after which a row's number may be reused."""
        self._caches.append({})
        return self._caches[-1]

    def forget(self) -> None:
        for cache in self._caches:
            cache.clear()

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
        if self.outdated and begin == _WRITE:
            raise InputError(
                f"{self.path} has an older format, and is only read while an older woolwatch records into it"
                " or its disk is read-only. Restart the service on this version first"
            )
        if self.connection.in_transaction:
            yield
        elif begin == _WRITE:
            with not_suspended():
                # Held while waiting for SQLite's lock, so that whoever has that cannot take it again first.
                queue = nullcontext() if self._private else locked(self.path.parent, self._lock_wait)
                with self._failures(), queue:
                    self.run(begin)
                yield from self._until_committed()
        else:
            self.run(begin)
            yield from self._until_committed()

    def _until_committed(self) -> Iterator[None]:
        try:
            yield
            self.run("COMMIT")
        except BaseException:
            self.forget()
            if self.connection.in_transaction:
                self.run("ROLLBACK")
            raise

    def _migrate(self, migrations: Sequence[Sequence[str]], *, allowed: bool) -> None:
        # Checked before any pragma that writes, so that a file which is not ours stays untouched.
        version = self._checked_version(len(migrations))
        if version < len(migrations) and (not allowed or (version and other_daemon_runs(self.path.parent))):
            self._stand_in_for(migrations[version:])
            return
        if version == 0:
            self.run("PRAGMA auto_vacuum = INCREMENTAL")
        self.run("PRAGMA journal_mode = WAL")
        self.run("PRAGMA synchronous = FULL")
        self.run("PRAGMA journal_size_limit = 16777216")
        self.run("PRAGMA wal_autocheckpoint = 4000")  # by then most pages of single scans have been reused
        self.run("PRAGMA secure_delete = FAST")  # some builds would write each freed page again, as zeros
        if version == len(migrations):
            return
        for function in (checked_scan, row_digest):
            self.connection.create_function(function.__name__, -1, function)  # type: ignore[arg-type]
        with self.transaction():
            for migration in migrations[self._checked_version(len(migrations)) :]:
                for statement in migration:
                    self.run(statement)
            self.run(f"PRAGMA application_id = {APPLICATION_ID}")
            self.run(f"PRAGMA user_version = {len(migrations)}")

    def _stand_in_for(self, migrations: Sequence[Sequence[str]]) -> None:
        """Empty tables, outside the file, for those that its format lacks."""
        for statement in (one for migration in migrations for one in migration):
            if statement.startswith("CREATE TABLE"):
                if self.value("SELECT 1 FROM sqlite_master WHERE name = ?", statement.split()[2]):
                    raise DamageError(f"{self.path} is marked with an older format than its tables have")
                self.run(statement.replace("CREATE", "CREATE TEMP", 1))
        self.outdated = True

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
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_BUSY or isinstance(error, BlockingIOError):
                raise LockedError(f"{self.path}: {in_the_way(self.path)}") from error
            kind = DamageError if code == sqlite3.SQLITE_CORRUPT else StoreError
            raise kind(f"{self.path}: {error}") from error


def _connect(path: Path, access: Access, lock_wait: float, *, frozen: bool) -> sqlite3.Connection:
    if access is Access.IN_MEMORY:
        return sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
    if new := not path.exists():
        if access is not Access.BEGIN:
            raise StoreError(f"{path} is gone")
        make_folder(path.parent)
    address = path.absolute().as_uri() + ("?immutable=1" if frozen else "")
    connection = sqlite3.connect(
        address, timeout=lock_wait, isolation_level=None, check_same_thread=False, uri=True
    )
    connection.text_factory = partial(str, encoding="utf-8", errors="replace")  # a bad byte costs one row
    if new:
        hand_over(path.parent, path)
    return connection


_WAL_WRITE_LOCK = "120"
"""The byte of the -shm file that a writer locks, by SQLite's WAL format."""


@contextmanager
def not_suspended() -> Iterator[None]:
    """Ctrl-Z takes effect afterwards, so that a suspended command holds no lock."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed: list[int] = []
    before = signal.signal(signal.SIGTSTP, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTSTP, before)
        if pressed:
            signal.raise_signal(signal.SIGTSTP)


def in_the_way(database: Path) -> str:
    """Which process holds up the writers, as far as Linux tells, and what to do about it."""
    with suppress(OSError, StopIteration):
        shared, folder = (f":{path.stat().st_ino}" for path in (Path(f"{database}-shm"), database.parent))
        locks = [line.split() for line in Path("/proc/locks").read_text().splitlines() if "->" not in line]
        holders = [lock[4] for lock in locks if lock[5].endswith(shared) and lock[6] == _WAL_WRITE_LOCK]
        holders += [lock[4] for lock in locks if lock[5].endswith(folder)]
        pid = next(pid for pid in holders if int(pid) > 0 and int(pid) != os.getpid())
        with suppress(OSError):
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] in "Tt":
                return f"process {pid} is suspended and holds the write lock; `kill -CONT {pid}` resumes it"
        return f"process {pid} holds the write lock; resume it if it is suspended, or end it"
    return "another writer holds the write lock; resume any suspended woolwatch command, or end it"
