"""The demo: the simulated plant with some days of history, and the real daemon reading it."""

import asyncio
import secrets
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import astuple, dataclass
from pathlib import Path

from monitor.changes.accounts import AccountRole, add_account
from monitor.config.loader import load_plant
from monitor.plant.clock import Clock
from monitor.plant.errors import InputError
from monitor.plant.site import Plant
from monitor.plant.system.progress import Progress, no_progress
from monitor.plant.times import DAY, HOUR, Period, floor_to
from monitor.record.record import Record
from monitor.simulator.files import Ports
from monitor.simulator.history import AUTHOR, eventful, prepare, write_history
from monitor.simulator.model import Model
from monitor.simulator.servers import serving
from monitor.store.lock import DaemonLock
from monitor.store.store import Store

USER = "demo"
_HISTORY = 4 * DAY
_CLOGGING_FOR = 8 * HOUR


@dataclass(frozen=True, kw_only=True)
class Demo:
    config: Path
    plant: Plant
    model: Model
    ports: Ports
    password: str


def simulate(folder: Path, days: int, end: float, seed: int, progress: Progress = no_progress) -> Path:
    """Write a simulated record, and return its config."""
    period = Period(floor_to(end) - days * DAY, floor_to(end))
    config = _prepare(folder, Ports())
    write_history(config, eventful(period, seed), period.end, progress)
    return config


def set_up(folder: Path, clock: Clock) -> Demo:
    ports, now = _free_ports(), floor_to(clock.now())
    config = _prepare(folder, ports, with_mineral_wool=True)
    model = Model(origin=now - _HISTORY, clogs={"L1": [now - _CLOGGING_FOR]})
    write_history(config, model, now)
    demo = Demo(
        config=config, plant=load_plant(config), model=model, ports=ports, password=secrets.token_urlsafe(12)
    )
    with Store(demo.plant.site.data_dir) as store:
        add_account(Record(store, demo.plant), USER, AccountRole.ENGINEER, demo.password, AUTHOR)
    return demo


async def play(demo: Demo, clock: Clock, show: Callable[[], None], duration: float | None) -> int:
    """Run the simulated PLCs and the daemon.

    Until a signal comes or the time is up. The daemon's exit code.
    """
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with serving(demo.model, demo.ports, clock):
        with demo.config.with_name("daemon.log").open("w") as log:
            daemon = await asyncio.create_subprocess_exec(
                sys.executable, "-P", "-m", "monitor", "run", "-c", demo.config, stdout=log, stderr=log
            )
        began = clock.monotonic()
        try:
            while not stop.is_set() and daemon.returncode is None:
                await asyncio.to_thread(show)
                with suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), 1)
                if duration is not None and clock.monotonic() - began >= duration:
                    stop.set()
        finally:
            if daemon.returncode is None:
                daemon.terminate()
            code = await daemon.wait()
    return max(code, 0) if stop.is_set() else code


def _prepare(folder: Path, ports: Ports, *, with_mineral_wool: bool = False) -> Path:
    if (folder / "data").exists():
        try:
            with DaemonLock(folder / "data"):
                pass
        except InputError:
            raise InputError(f"{folder} is in use by a running woolwatch; choose another folder") from None
    return prepare(folder.absolute(), ports, with_mineral_wool=with_mineral_wool)


def _free_ports() -> Ports:
    """The console keeps its usual port if it can, so that a bookmark lasts."""
    found = []
    with ExitStack() as held:
        for usual in astuple(Ports(opcua=0, modbus=0)):
            probe = held.enter_context(socket.socket())
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # or the last run still holds it
            try:
                probe.bind(("127.0.0.1", usual))
            except OSError:
                probe.bind(("127.0.0.1", 0))
            found.append(probe.getsockname()[1])
    return Ports(*found)
