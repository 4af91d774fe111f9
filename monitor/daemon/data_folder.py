"""The writer's hold on the data folder, which may be moved, deleted or unmounted under it."""

import logging

from monitor.integrity.schedule import BACKUP_PREFIX
from monitor.plant.clock import Clock
from monitor.plant.errors import StoreError
from monitor.plant.site import Plant
from monitor.record.record import has_record
from monitor.store.handle import StoreHandle, identity
from monitor.store.inspection import Inspection
from monitor.store.lock import DaemonLock
from monitor.store.store import Store

log = logging.getLogger(__name__)

LOCK_WAIT = 1.0
"""The writer tries again each second, and so stays free to say that it is locked out."""


class DataFolder:
    """Of all the daemon's threads, only the one that uses this may begin a record."""

    def __init__(self, plant: Plant, clock: Clock, lock: DaemonLock | None) -> None:
        self._path, self._backups = plant.site.data_dir, plant.audit.backup_dir
        self._lock = lock
        self._handle = StoreHandle(self._path, clock, LOCK_WAIT)
        self._folder = identity(self._path)
        self._store: Store | None = None
        self._head: tuple[int, str] | None = None
        self.news: str | None = None
        """That the record is not the one it was. The writer takes this away once it has told."""

    def open(self, *, insist: bool = False) -> Store:
        """A folder that is gone is waited for. With `insist`, a record is begun in its place."""
        waiting = not insist and self._head is not None and identity(self._path) != self._folder
        gone = StoreError(f"the data folder {self._path} was moved, deleted or unmounted; put it back")
        if not has_record(self._path):
            if waiting:
                raise gone
            self._begin()
        store = self._handle.get()
        if store is not self._store:
            if self._head and Inspection(store).hash_of(self._head[0]) != self._head[1]:
                if waiting:
                    raise gone
                self._tell(f"The record in {self._path} was taken away, and recording goes on in another.")
            self._renew_lock()
            self._store, self._folder = store, identity(self._path)
        self._head = store.ledger.head()
        return store

    def close(self) -> None:
        self._handle.close()

    def _begin(self) -> None:
        self._renew_lock()
        self._handle.close()
        Store(self._path).close()
        if self._head is None and self._backups and any(self._backups.glob(f"{BACKUP_PREFIX}*")):
            self._tell(f"A new record was begun in {self._path}, though there are backups of an earlier one.")

    def _renew_lock(self) -> None:
        try:
            if self._lock:
                self._lock.renew()
        except OSError as error:
            raise StoreError(f"{self._path}: {error.strerror}") from error

    def _tell(self, news: str) -> None:
        log.critical("%s", news)
        self.news = news
