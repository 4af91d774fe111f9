"""A store that is opened again after someone puts a backup in place of a damaged file."""

from pathlib import Path

from monitor.plant.clock import Clock
from monitor.store.database import FILE_NAME
from monitor.store.store import Store


class StoreHandle:
    def __init__(self, folder: Path, clock: Clock) -> None:
        self._folder = folder
        self._clock = clock
        self._store: Store | None = None
        self._file: int | None = None

    def get(self) -> Store:
        if self._store is not None and self._file != self._present_file():
            self.close()
        if self._store is None:
            self._store = Store(self._folder, self._clock.now)
            self._file = self._present_file()
        return self._store

    def close(self) -> None:
        if self._store is not None:
            self._store.close()
        self._store = None

    def _present_file(self) -> int | None:
        try:
            return (self._folder / FILE_NAME).stat().st_ino
        except OSError:
            return None
