"""A store that is opened again when another file takes its place. It never begins a record."""

from collections.abc import Callable
from pathlib import Path

from monitor.plant.clock import Clock
from monitor.plant.site import Plant
from monitor.store.database import FILE_NAME, LOCK_WAIT, Access
from monitor.store.store import Store


class StoreHandle:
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
    """It changes when the file or folder is replaced."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_dev, found.st_ino
