"""Getting every scan onto the disk within a second, and keeping it while the disk or the clock is wrong."""

import logging
import shutil
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from monitor.alarms.alarm import AlarmKind
from monitor.daemon.timekeeper import IN_FLIGHT, SMALLEST_STEP, Timekeeper
from monitor.integrity.verify import BACKUP_PREFIX
from monitor.plant.clock import Clock
from monitor.plant.errors import LockedError, StoreError
from monitor.plant.ledger.faults import ClockDoubt
from monitor.plant.measurements.scans import Quality, Scan
from monitor.plant.settings import Priority
from monitor.plant.site import Plant
from monitor.plant.system.health import HEALTH_KEY, DeviceHealth, Health
from monitor.plant.times import FOREVER, Period
from monitor.record.pipeline.live import ScanLog, recorded_until
from monitor.record.record import Record, has_record
from monitor.store.inspection import Inspection
from monitor.store.lock import DaemonLock
from monitor.store.store import Store, StoreHandle, identity
from monitor.watch.board import Board
from monitor.watch.upkeep import announce

log = logging.getLogger(__name__)

MOST_WAITING_BYTES = 32_000_000
HEALTH_EVERY = 5.0
LOCKED_OUT_AFTER = 15.0
"""Seconds for which another writer may hold up the scans before that is a fault."""
_BYTES_A_SCAN = 600
_HELD_UP = "woolwatch was held up, and took no scans"
_RESTARTED = "woolwatch was not running, while the clock was in doubt"


class Writer:
    """Used from one thread. `clock`, `health` and `stored_through` may be read from any."""

    def __init__(self, plant: Plant, system: Clock, lock: DaemonLock | None = None) -> None:
        self._plant = plant
        self._keeper = Timekeeper(system)
        self.clock = clock = self._keeper.clock
        """By which scans are to be stamped."""
        self._folder = DataFolder(plant, clock, lock)
        self._log: tuple[Store, ScanLog] | None = None
        self._first_run = True
        self._waiting: deque[Scan] = deque()
        self._waiting_bytes = 0
        self._holding = False
        """Scans are held on disk, and new ones must then queue behind them."""
        self._offset, self._corrected = clock.offset, 0.0
        self._reloads: list[tuple[Plant, float]] = []
        """Those that the ledger has still to get, each with its monotonic time."""
        self._silence: str | None = None
        self._committed = clock.monotonic()
        self._health_due = 0.0
        self.stored_through: float | None = None
        """Every scan taken before this time is in the store."""
        now, boot = clock.now(), self._keeper.boot
        self.health = Health(time=now, started=now, boot=boot, devices=configured(plant, {}))

    def open(self) -> None:
        """Raises `InputError` for a record that this version must leave alone."""
        try:
            self._folder.open()
        except StoreError as error:
            self._report(str(error))

    def write(self, scans: Sequence[Scan], through: float, backlog: Mapping[str, float]) -> bool:
        """Store the scans taken up to a time. True if the system clock has stepped since the last call."""
        self._waiting += scans
        self._waiting_bytes += sum(map(_size, scans))
        devices = tallied(self.health.devices, scans)
        if (step := self._keeper.look()) or answering(devices) != answering(self.health.devices):
            self._health_due = 0.0
        if step and not self._keeper.doubt:
            self._silence = self._silence or f"the clock stepped by {step:+.0f} s"
        self.health = replace(self.health, devices=devices, backlog=backlog)
        self._follow_clock()
        try:
            self._commit(None if step else through, insist=self._waiting_bytes > MOST_WAITING_BYTES)
        except StoreError as error:
            patient = self.clock.monotonic() <= self._committed + LOCKED_OUT_AFTER
            if not (isinstance(error, LockedError) and patient):
                self._report(str(error))
            while self._waiting_bytes > MOST_WAITING_BYTES:
                self._waiting_bytes -= _size(self._waiting.popleft())
                self._silence, self._first_run = f"scans could not be recorded: {error}", False
        else:
            self._report(None)
        return bool(step)

    def reload(self, plant: Plant, now: float) -> None:
        self._reloads.append((plant, now - self.clock.offset))
        devices = configured(plant, self.health.devices)
        self.health = replace(self.health, config_fault=None, started_on_old_config=False, devices=devices)

    def refuse_reload(self, reason: str) -> None:
        self.health = replace(self.health, config_fault=reason)

    def stop(self) -> bool:
        """True if everything was saved."""
        try:
            if self._waiting:
                self._commit(None, insist=True)
            store = self._folder.open()
            if self._log:  # what is still held is filed at the next start, after the record's end
                self._log[1].stop((recorded_until(store) or 0) if self._holding else self.clock.now())
            store.state.put(HEALTH_KEY, replace(self.health, running=False))
        except StoreError as error:
            log.error("the stop could not be recorded: %s", error)
        self._folder.close()
        return not self._waiting

    def _commit(self, through: float | None, *, insist: bool) -> None:
        store = self._folder.open(insist=insist)
        if self._log and self._log[0] is not store:
            self._log = None
        self._keeper.consult(store)
        self._follow_clock()
        if self._first_run and store.held.newest():  # an earlier run left them
            self._first_run, self._holding = False, True
        if self._holding:
            with store.transaction():
                store.held.add(list(self._waiting), self._keeper.boot, self.clock.offset)
                self._note_health(store)
            self._waiting, self._waiting_bytes = deque(), 0
            self._keeper.reconsider(store, self.health.devices)
            self._follow_clock()
            if not self._keeper.doubt:
                self._file_held(store)
        else:
            self._file(store, list(self._waiting), lambda: self._note_health(store))
            self._waiting, self._waiting_bytes, self.stored_through = deque(), 0, through
        self._committed = self.clock.monotonic()
        if self._folder.news:
            now = self.clock.now()
            announce(
                Board(Record(store, self._plant)),
                AlarmKind.STORE,
                Priority.HIGH,
                self._folder.news,
                Period(now, now),
            )
            self._folder.news = None

    def _file_held(self, store: Store) -> None:
        """File the oldest at their true times, and set aside those that would lie over the record.

        Scans of an earlier boot go by what its clock said last, if that puts them before this run.
        """
        held, ours = store.held.oldest(), self._keeper.boot
        end = (recorded_until(store, imports=False) or 0) - (IN_FLIGHT if self._log else 0)
        offsets = {boot: store.held.offset_of(boot) for boot in {one.boot for one in held}}
        offsets[ours] = self.clock.offset
        dated, undated, scans = [], [], []
        for one in held:
            scan = one.scan.moved(one.monotonic + (offsets[one.boot] or -FOREVER) - one.scan.time)
            if scan.time >= end and (one.boot == ours or scan.time < self.health.started):
                dated.append(one)
                scans.append(scan)
            else:
                undated.append(one)
        with store.transaction():
            store.held.release(undated, aside=True)
            if undated and (doubt := store.ledger.newest(ClockDoubt)):
                counted = replace(doubt.fact, set_aside=doubt.fact.set_aside + len(undated))
                store.ledger.append(counted, key=doubt.key)
        if scans:
            self._silence = _RESTARTED
            self._file(store, scans, lambda: store.held.release(dated))
            self.stored_through = scans[-1].time
            self._silence = _RESTARTED if scans[-1].time < self.health.started else None
        self._holding = store.held.newest() is not None
        if self._holding:
            store.scans.settle()  # or days of them would be packed at once

    def _file(self, store: Store, scans: list[Scan], along: Callable[[], None]) -> None:
        if self._log is None:
            # After scans were dropped or held, or the file was replaced, a run starts with what there is.
            since = scans[0].time if scans else self.clock.now()
            self._log = store, ScanLog(store, self._plant, self.health.started if self._first_run else since)
            self._first_run = False
        while self._reloads:
            plant, monotonic = self._reloads[0]
            self._log[1].reload(plant, round(monotonic + self.clock.offset, 3))
            self._plant, self._reloads = plant, self._reloads[1:]
        self._log[1].append(scans, self._silence or _HELD_UP, along)
        if scans:
            self._silence = None

    def _follow_clock(self) -> None:
        """A doubt ends the run, and a correction moves what was stamped before it."""
        if doubt := self._keeper.doubt:
            self._log, self._first_run, self._holding, self.stored_through = None, False, True, None
        if (fault := doubt.reason if doubt else None) != self.health.clock_fault:
            self._health_due = 0.0
        shift, self._corrected = self.clock.corrected - self._corrected, self.clock.corrected
        if shift:
            self._waiting = deque(scan.moved(shift) for scan in self._waiting)
        skipped, self._offset = self.clock.offset - self._offset, self.clock.offset
        if abs(skipped) >= SMALLEST_STEP:
            devices, started = moved_by(self.health.devices, skipped), round(self.health.started + skipped, 3)
            self.health = replace(self.health, devices=devices, started=started)
        self.health = replace(
            self.health,
            time=self.clock.now(),
            clock_fault=fault,
            clock_lead=self._keeper.lead,
        )

    def _note_health(self, store: Store) -> None:
        if self.clock.monotonic() < self._health_due:
            return
        try:
            disk = shutil.disk_usage(store.folder)
        except OSError as error:
            raise StoreError(f"{store.folder}: {error.strerror}") from error
        self.health = replace(self.health, disk_free=disk.free, disk_total=disk.total)
        store.state.put(HEALTH_KEY, replace(self.health, store_fault=None))
        self._health_due = self.clock.monotonic() + HEALTH_EVERY

    def _report(self, fault: str | None) -> None:
        if fault == self.health.store_fault:
            return
        if fault:
            log.critical("NOT RECORDING: %s", fault)
        else:
            log.warning("recording again")
        self.health = replace(self.health, store_fault=fault)


def _size(scan: Scan) -> int:
    return _BYTES_A_SCAN + scan.values.nbytes + 40 * len(scan.marks)


LOCK_WAIT = 1.0
"""The writer tries again each second, and so stays free to say that it is locked out."""


class DataFolder:
    """The daemon's hold on its data folder.

    Of all the daemon's threads, only the one that uses this may begin a record.
    """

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


_Tallies = Mapping[str, DeviceHealth]


def configured(plant: Plant, before: _Tallies) -> _Tallies:
    """The health of this config's devices, with what was known of each before."""
    return {
        name: replace(before.get(name, DeviceHealth(scan=device.scan)), scan=device.scan)
        for name, device in plant.devices.items()
        if plant.signals_of(name)
    }


def tallied(devices: _Tallies, scans: Sequence[Scan]) -> _Tallies:
    """The devices' health after these scans."""
    devices = dict(devices)
    for scan in scans:
        if (before := devices.get(scan.device)) is None:
            continue
        bad = sum(mark.quality is not Quality.GOOD for mark in scan.marks.values())
        periods = 1 if before.last_scan is None else round((scan.time - before.last_scan) / before.scan)
        devices[scan.device] = DeviceHealth(
            scan=before.scan,
            last_scan=scan.time,
            last_good=scan.time if bad < len(scan.values) else before.last_good,
            fault=scan.fault,
            notice=scan.notice,
            scans=before.scans + 1,
            missed_scans=before.missed_scans + max(0, periods - 1),
            bad_signals=bad,
        )
    return devices


def moved_by(devices: _Tallies, seconds: float) -> _Tallies:
    """Time that the clock skipped holds no missed scans, and no silence."""

    def moved(instant: float | None) -> float | None:
        return None if instant is None else round(instant + seconds, 3)

    return {
        name: replace(device, last_scan=moved(device.last_scan), last_good=moved(device.last_good))
        for name, device in devices.items()
    }


def answering(devices: _Tallies) -> list[bool | None]:
    """Whether each device answers; None before its first scan.

    A change in this is news that should not wait.
    """
    return [None if device.last_scan is None else device.fault is None for device in devices.values()]
