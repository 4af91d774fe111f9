"""A data folder, opened."""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Self

from monitor.plant.clock import Clock
from monitor.plant.errors import DamageError, InputError
from monitor.plant.names import SignalId
from monitor.plant.renames import Renames
from monitor.plant.site import Plant
from monitor.plant.times import Period
from monitor.store.catalog import Configs, Layouts
from monitor.store.database import FILE_NAME, LOCK_WAIT, Access, Database
from monitor.store.held import HeldScans
from monitor.store.ledger import Ledger
from monitor.store.minutes import MinuteTable
from monitor.store.replacing import finish_replacing
from monitor.store.scans import ScanTable
from monitor.store.state import StateTable
from monitor.store.sums import Sums


class Store:
    """Each thread and process opens its own. Keep writes short: the daemon commits every second."""

    def __init__(
        self,
        folder: Path,
        now: Callable[[], float] | None = None,
        access: Access = Access.BEGIN,
        lock_wait: float = LOCK_WAIT,
    ) -> None:
        finish_replacing(folder)
        self.folder = folder
        self.now = now or Clock().now
        self.database = Database(folder / FILE_NAME, access=access, lock_wait=lock_wait)
        self.sums = Sums(self.database)
        layouts = Layouts(self.database)
        self.ledger = Ledger(self.database, self.now)
        self.configs = Configs(self.database, self.ledger)
        self.scans = ScanTable(self.database, layouts)
        self.held = HeldScans(self.database, layouts, self.scans)
        self.minutes = MinuteTable(self.database, layouts, self.configs)
        self.state = StateTable(self.database)
        self.remembered: dict[str, tuple[object, int, object]] = self.database.cache()
        """For `Record.remembered`."""
        self.unkept: dict[tuple[str, Period], set[str]] = {}
        """The days of each line whose totals were read, and not found kept, with the rates asked for."""
        self.lender: Store | None = None
        """Of a trial copy, the record that it was made from."""

    def named_as(self, plant: Plant) -> Self:
        """From here on, what was stored under a name that the plant has as `formerly` comes under today's."""
        if plant.renames != self.database.renames:
            if plant.renames:
                for number in self.configs.numbers():
                    with suppress(DamageError):
                        _refuse_merging(plant.renames, self.configs.as_written(number))
            self.database.renames = plant.renames
            self.database.forget()
        return self

    def transaction(self) -> AbstractContextManager[None]:
        return self.database.transaction()

    def snapshot(self) -> AbstractContextManager[None]:
        """Reads inside it see one state of the store, and hold up no writer."""
        return self.database.transaction("BEGIN")

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _refuse_merging(renames: Renames, version: Plant) -> None:
    """Two things that stood side by side in one config are not the same thing."""
    named = [(name, renames.line(name)) for name in version.lines]
    named += [(f"product {name}", f"product {renames.products.get(name, name)}") for name in version.products]
    parts = {SignalId.of(signal.line, signal.part) for signal in version.signals.values() if signal.part}
    seen: dict[str, str] = {}
    for then, today in (*named, *((part, renames.full_id(part)) for part in sorted(parts))):
        if seen.setdefault(today, then) != then:
            raise InputError(
                f"formerly: the record has {seen[today]} and {then} side by side, so they cannot be one thing"
            )


class StoreHandle:
    """Opens a store when it is needed, and again when its file was replaced."""

    def __init__(
        self,
        folder: Path,
        clock: Clock,
        lock_wait: float = LOCK_WAIT,
        plant: Callable[[], Plant] | None = None,
    ) -> None:
        self._lock_wait = lock_wait
        self._folder = folder
        self._plant = plant
        self._clock = clock
        self._store: Store | None = None
        self._file: tuple[int, int] | None = None

    def get(self) -> Store:
        if self.is_replaced():
            self.close()
        if self._store is None:
            self._store = Store(self._folder, self._clock.now, Access.EXISTING, self._lock_wait)
            self._file = identity(self._folder / FILE_NAME)
        return self._store.named_as(self._plant()) if self._plant else self._store

    def is_replaced(self) -> bool:
        """Whether another file has taken the place of the open one."""
        return self._store is not None and self._file != identity(self._folder / FILE_NAME)

    def close(self) -> None:
        if self._store is not None:
            self._store.close()
        self._store = None


def identity(path: Path) -> tuple[int, int] | None:
    """A file's device and inode. It changes when the file or folder is replaced."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_dev, found.st_ino
