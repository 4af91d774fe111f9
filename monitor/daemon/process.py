"""The daemon as a Unix process: SIGHUP reloads, and SIGTERM or SIGINT stops."""

import asyncio
import logging
import os
import signal
import threading
from pathlib import Path

from monitor.config.loader import load_plant
from monitor.daemon.daemon import Daemon
from monitor.daemon.logs import set_up_logging
from monitor.daemon.reload_requests import taking_requests
from monitor.daemon.systemd import Notifier
from monitor.plant.clock import Clock
from monitor.plant.site import Plant
from monitor.record.orphans import against_the_record
from monitor.store.lock import DaemonLock

EXIT_WITHIN = 4.5
"""Seconds from the signal. No library's thread or unanswered socket may keep the process past this."""


def run_daemon(config: Path, clock: Clock | None = None) -> int:
    """The exit code: 0 if everything was saved."""

    def load() -> Plant:
        return against_the_record(load_plant(config))

    plant = load()
    set_up_logging()
    with DaemonLock(plant.site.data_dir) as lock:
        daemon = Daemon(plant, load, clock or Clock(), Notifier(), lock)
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
