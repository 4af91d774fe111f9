"""The running process.

The event loop reads the PLCs. One thread writes their scans, and another processes them, so that
neither a slow disk nor a long computation holds up a scan.
"""

import asyncio
import logging
import os
import signal
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from functools import partial
from pathlib import Path
from typing import TypeVar

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.cron import CronTrigger

from monitor.config.loader import load_plant
from monitor.config.tables.devices import heartbeat_warnings
from monitor.daemon.housekeeping import Housekeeper
from monitor.daemon.logs import set_up_logging
from monitor.daemon.processor import Processor
from monitor.daemon.reload_requests import taking_requests
from monitor.daemon.services import Services, Supervisor
from monitor.daemon.systemd import Notifier
from monitor.daemon.writer import Writer
from monitor.plant.clock import Clock
from monitor.plant.errors import InputError
from monitor.plant.measurements.scans import Scan
from monitor.plant.site import Plant
from monitor.plant.system.health import Health
from monitor.record.orphans import against_the_record
from monitor.record.running_config import last_good_config
from monitor.store.lock import DaemonLock

log = logging.getLogger(__name__)
T = TypeVar("T")

TICK = 1.0
STUCK_AFTER = 600.0
"""Seconds for which processing may stand still before the watchdog goes unfed."""
PROCESSOR_STOPS_WITHIN = 2.0


class Daemon:
    """The process: it starts the services, reloads the config, and stops cleanly."""

    def __init__(
        self, plant: Plant, load: Callable[[], Plant], system: Clock, notifier: Notifier, lock: DaemonLock
    ) -> None:
        self._plant = plant
        self._load = load
        self._notifier = notifier
        self._writer, self._writing = Writer(plant, system, lock), ThreadPoolExecutor(1, "writer")
        self._clock = clock = self._writer.clock
        self._processor, self._processing = Processor(plant, clock), ThreadPoolExecutor(1, "processor")
        self._arrived: list[tuple[Scan, float]] = []
        """Each with how far the clock had been corrected when it was stamped."""
        self._unwatched: dict[str, Scan] = {}
        self._tick_running: Future[None] | None = None
        self._ticked = clock.monotonic()
        self._services = Services(clock, system, self._deliver, lambda: self._plant, self.health)
        self._supervisor, self._housekeeper = Supervisor(clock), Housekeeper(clock)
        self._schedule = Schedule(
            self._log_shifts, self._keep_house, partial(self._keep_house, at_start=True)
        )
        self._reloading = asyncio.Lock()

    def health(self) -> Health:
        health = self._writer.health
        stuck = (f"{job} failed: {fault}" for job, fault in self._processor.faults.items())
        fault = health.store_fault or next(stuck, None)
        return replace(health, store_fault=fault, unrecorded_alarms=self._processor.unrecorded_alarms)

    def note_old_config(self, mistake: str) -> None:
        """Before `run`: the file has this mistake, so the config is the one that ran last."""
        log.critical("the config has a mistake, so the last good one runs:\n%s", mistake)
        self._writer.health = replace(self._writer.health, config_fault=mistake, started_on_old_config=True)

    async def run(self, stop: asyncio.Event) -> bool:
        """Until told to stop. True if everything was saved."""
        await _on(self._writing, self._writer.open)
        await self._write()
        await self._supervisor.keep(self._services.wanted(self._plant))
        self._schedule.start()
        self._notifier.ready()
        self._announce("recording")
        ticking, stopping = asyncio.create_task(self._tick_forever()), asyncio.create_task(stop.wait())
        await asyncio.wait([ticking, stopping], return_when=asyncio.FIRST_COMPLETED)
        if ticking.done():
            ticking.result()
        ticking.cancel()
        return await self._stop()

    async def reload(self) -> str | None:
        """Validate first: a config with a mistake leaves the old one running. Gives that mistake."""
        refusal = None
        async with self._reloading:
            self._notifier.reloading()
            try:
                plant = await asyncio.to_thread(self._load)
                if plant.site.data_dir != self._plant.site.data_dir:
                    raise InputError("site.data_dir: it cannot change while running; restart woolwatch")
                services = self._services.wanted(plant)
            except InputError as error:
                log.error("reload refused; the old config keeps running:\n%s", error)
                refusal = str(error)
                await _on(self._writing, self._writer.refuse_reload, refusal)
            else:
                self._plant = plant
                await _on(self._writing, self._writer.reload, plant, self._clock.now())
                await self._write()
                self._processing.submit(self._processor.reload, plant, self._writer.stored_through)
                await self._supervisor.keep(services)
                self._announce("reloaded; recording")
            self._notifier.ready()
        return refusal

    def _deliver(self, scan: Scan) -> None:
        self._arrived.append((scan, self._clock.corrected))

    async def _tick_forever(self) -> None:
        due = self._clock.monotonic()
        while True:
            due = max(due + TICK, self._clock.monotonic())
            await self._clock.sleep(due - self._clock.monotonic())
            await self._write()
            if self._tick_running is None or self._tick_running.done():
                scans, self._unwatched = list(self._unwatched.values()), {}
                self._tick_running = self._processing.submit(
                    self._processor.tick, self._writer.health, self._writer.stored_through, scans
                )
                self._ticked = self._clock.monotonic()
            # A dead PLC or a full disk is no reason for a restart; a pipeline that hangs is.
            if self._clock.monotonic() - self._ticked < STUCK_AFTER:
                self._notifier.feed()

    async def _write(self) -> None:
        scans = [scan.moved(self._clock.corrected - then) for scan, then in self._arrived]
        self._arrived = []
        self._unwatched |= {scan.device: scan for scan in scans}
        writing = _on(self._writing, self._writer.write, scans, self._clock.now(), self._services.backlog)
        # Shielded, because a stop must not cancel scans that have been handed over and not yet written.
        if await asyncio.shield(writing):
            self._schedule.clock_stepped()

    async def _log_shifts(self) -> None:
        await _on(self._processing, self._processor.log_shifts)

    async def _keep_house(self, *, at_start: bool = False) -> None:
        if not self._writer.health.clock_fault:
            with suppress(asyncio.CancelledError):  # by a stop, which APScheduler would log as a failure
                await self._housekeeper.keep_house(self._plant, at_start=at_start)

    async def _stop(self) -> bool:
        self._notifier.stopping()
        self._schedule.stop()
        await asyncio.gather(self._write(), self._supervisor.keep({}))
        await self._write()
        saved = await _on(self._writing, self._writer.stop)
        # Whatever the processor does not finish now, the next start works out from the scans.
        await asyncio.wait(
            [_on(self._processing, self._processor.stop, self._writer.stored_through)],
            timeout=PROCESSOR_STOPS_WITHIN,
        )
        log.info("stopped" if saved else "stopped, with scans that could not be saved")
        return saved

    def _announce(self, doing: str) -> None:
        plant = self._plant
        for warning in (*plant.warnings, *heartbeat_warnings(plant.devices.values())):
            log.warning("%s", warning)
        text = f"{doing} {len(plant.signals)} signals of {plant.site.name} into {plant.site.data_dir}"
        log.info("%s", text + (" (simulated)" if plant.site.simulated else ""))
        self._notifier.status(text)


def _on(thread: ThreadPoolExecutor, work: Callable[..., T], *arguments: object) -> asyncio.Future[T]:
    return asyncio.get_running_loop().run_in_executor(thread, work, *arguments)


Job = Callable[[], Awaitable[None]]


class Schedule:
    """Wakes the daemon's periodic work. In UTC, which daylight saving neither skips nor repeats."""

    def __init__(self, log_shifts: Job, housekeep: Job, at_start: Job) -> None:
        self._scheduler = AsyncIOScheduler(
            timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None}
        )
        # A shift may change at any minute. Its last minute is closed a second or two later.
        self._scheduler.add_job(log_shifts, CronTrigger(second=4, timezone=UTC))
        self._scheduler.add_job(housekeep, CronTrigger(minute=7, second=20, timezone=UTC))
        self._scheduler.add_job(at_start)

    def start(self) -> None:
        self._scheduler.start()

    def clock_stepped(self) -> None:
        """Otherwise a step back would put every call off by as much."""
        for job in self._scheduler.get_jobs():
            job.reschedule(job.trigger)

    def stop(self) -> None:
        self._scheduler.shutdown(wait=False)


EXIT_WITHIN = 4.5
"""Seconds from the signal. No library's thread or unanswered socket may keep the process past this."""


def run_daemon(config: Path, clock: Clock | None = None) -> int:
    """The exit code: 0 if everything was saved."""

    def load() -> Plant:
        return against_the_record(load_plant(config))

    try:
        plant, mistake = load(), None
    except InputError as error:
        if (last := last_good_config(config)) is None:
            raise
        plant, mistake = last, str(error)
    set_up_logging()
    with DaemonLock(plant.site.data_dir) as lock:
        daemon = Daemon(plant, load, clock or Clock(), Notifier(), lock)
        if mistake:
            daemon.note_old_config(mistake)
        return asyncio.run(_serve(daemon, config))


async def _serve(daemon: Daemon, config: Path) -> int:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    reloads: set[asyncio.Task[str | None]] = set()
    code = 1

    def give_up() -> None:
        logging.shutdown()
        os._exit(code)

    def on_stop() -> None:
        if not stop.is_set():
            deadline = threading.Timer(EXIT_WITHIN, give_up)
            deadline.daemon = True
            deadline.start()
        for reload in reloads:
            reload.cancel()
        stop.set()

    def on_reload() -> asyncio.Task[str | None]:
        reloads.add(task := asyncio.create_task(daemon.reload()))
        task.add_done_callback(reloads.discard)
        if stop.is_set():
            task.cancel()
        return task

    handlers = {signal.SIGTERM: on_stop, signal.SIGINT: on_stop, signal.SIGHUP: on_reload}
    for number, handler in handlers.items():
        loop.add_signal_handler(number, handler)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, handlers)
    async with taking_requests(config, on_reload):
        code = 0 if await daemon.run(stop) else 1
    return code
