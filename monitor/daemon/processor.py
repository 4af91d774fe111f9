"""All that follows from the scans: minutes, the shift log and alarms. Slow work here delays no scan."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from monitor.changes.clock import redate_entries, take_back_wrong_time
from monitor.integrity.damage import contain_met
from monitor.plant.clock import Clock
from monitor.plant.errors import StoreError
from monitor.plant.ledger.faults import ClockDoubt
from monitor.plant.measurements.scans import Scan
from monitor.plant.settings import Priority
from monitor.plant.site import Plant
from monitor.plant.system.health import Health
from monitor.plant.times import MINUTE, floor_to
from monitor.record.figures import figures_of
from monitor.record.pipeline.live import close_minutes, save_open_minute
from monitor.record.pipeline.shifts import log_due_shifts, log_last_shift
from monitor.record.record import Record
from monitor.store.store import Store, StoreHandle
from monitor.watch.watch import UnrecordedWatch, Watch

log = logging.getLogger(__name__)

PACK_EVERY = 5 * MINUTE
PACK_LAG = MINUTE
"""Scans stay fresh this long, so that a forwarder that keeps up never meets them again in a block."""


class Processor:
    """Used from one thread. Each job fails by itself, and is tried again at the next call."""

    def __init__(self, plant: Plant, clock: Clock) -> None:
        self._plant = plant
        self._clock = clock
        self._handle = StoreHandle(plant.site.data_dir, clock, plant=lambda: self._plant)
        self._watching: tuple[Store, Watch] | None = None
        self._closed: float | None = None
        self._pack_due = clock.monotonic() + PACK_LAG
        self._packable: int | None = None
        self._paused = False
        self._redated: str | None = None
        self._unrecorded: UnrecordedWatch | None = None
        self.unrecorded_alarms: tuple[tuple[Priority, str], ...] = ()
        self.faults: dict[str, str] = {}

    def tick(self, health: Health, stored_through: float | None, scans: Sequence[Scan]) -> None:
        self._paused = bool(health.store_fault)
        if self._paused:  # nothing is written, and the watch only notes the fault
            if self._watching:
                self._watching[1].tick(self._clock.now(), health, scans)
            with self._job("watching for alarms"):
                self._unrecorded = self._unrecorded or self._watch_unrecorded()
                self.unrecorded_alarms = self._unrecorded.tick(self._clock.now(), scans)
            return
        self._unrecorded, self.unrecorded_alarms = None, ()
        if stored_through is not None and floor_to(stored_through) != self._closed:
            self._close_minutes(stored_through)
        with self._job("watching for alarms"):
            self._watch().tick(self._clock.now(), health, scans)
        with self._job("containing damage"):
            contain_met(self._handle.get(), self._plant)
        with self._job("correcting wrong times"):
            self._correct_times()
        with self._job("packing scans"):
            self._pack()

    def log_shifts(self) -> None:
        if self._paused:
            return
        with self._job("logging shifts"):
            store = self._handle.get()
            for line in self._plant.watched_lines:
                log_due_shifts(store, self._plant, line.name)
            for name in store.minutes.lines() - self._plant.lines.keys():
                log_last_shift(store, self._plant, name)

    def reload(self, plant: Plant, stored_through: float | None) -> None:
        self._save_watch()
        if stored_through is not None and self._plant.lines.keys() - plant.lines.keys():
            with self._job("closing minutes"):  # nothing later would close a leaving line's last one
                save_open_minute(self._handle.get(), self._plant, stored_through)
        self._plant, self._watching, self._unrecorded = plant, None, None

    def stop(self, stored_through: float | None) -> None:
        self._save_watch()
        if stored_through is not None:
            with self._job("closing minutes"):
                save_open_minute(self._handle.get(), self._plant, stored_through)
        self._handle.close()

    def _close_minutes(self, through: float) -> None:
        closed = []
        with self._job("closing minutes"):
            closed = close_minutes(self._handle.get(), self._plant, through)
            in_step = self._closed == floor_to(through) - MINUTE
            self._closed = floor_to(through)
            if not in_step:  # after a start, a stall or a clock step, nobody should wait for the schedule
                self.log_shifts()
        with self._job("watching minutes"):
            for minutes in closed:
                self._watch().minute(figures_of(self._handle.get(), minutes))

    def _correct_times(self) -> None:
        store = self._handle.get()
        doubt = store.ledger.newest(ClockDoubt)
        if doubt and doubt.fact.end is None:
            take_back_wrong_time(store, self._plant)
        elif doubt and doubt.key != self._redated:
            redate_entries(Record(store, self._plant), doubt)
            self._redated = doubt.key

    def _pack(self) -> None:
        now = self._clock.monotonic()
        if now < self._pack_due - PACK_LAG:
            return
        scans = self._handle.get().scans
        if self._packable is None:
            self._packable = scans.head()
        if now >= self._pack_due:
            for device in scans.fresh_devices():
                scans.settle(device, self._packable)
            self._pack_due, self._packable = now + PACK_EVERY, None

    def _watch(self) -> Watch:
        store = self._handle.get()
        if self._watching is None or self._watching[0] is not store:
            self._watching = store, Watch(Record(store, self._plant))
        return self._watching[1]

    def _watch_unrecorded(self) -> UnrecordedWatch:
        with suppress(StoreError):
            store = self._watching[0] if self._watching else self._handle.get()
            return UnrecordedWatch(self._plant, Record(store, self._plant), self._clock.now())
        return UnrecordedWatch(self._plant, None, self._clock.now())

    def _save_watch(self) -> None:
        if self._watching:
            with self._job("saving alarm state"):
                self._watching[1].save()

    @contextmanager
    def _job(self, name: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self.faults.get(name) != str(error):
                log.error("%s failed: %s", name, error, exc_info=not isinstance(error, StoreError))
            self.faults = self.faults | {name: str(error)}
        else:
            if name in self.faults:
                log.info("%s works again", name)
                self.faults = {job: fault for job, fault in self.faults.items() if job != name}
