"""Filling gaps from the servers' history, in a child process that cannot delay a scan."""

import asyncio
import logging
import os
import pickle
import sys
from collections.abc import Callable

from monitor.daemon.logs import set_up_logging
from monitor.importing.backfill import backfill, open_gaps
from monitor.plant.clock import Clock
from monitor.plant.errors import StoreError
from monitor.plant.site import Plant
from monitor.plant.system.health import Health
from monitor.plant.times import HOUR
from monitor.protocols.driver import DeviceFault
from monitor.record.record import Record

log = logging.getLogger(__name__)

LOOK_EVERY = 10.0


async def keep_filling(
    plant: Callable[[], Plant], device: str, clock: Clock, health: Callable[[], Health]
) -> None:
    """Fill each of a device's gaps once it answers again. After each failure, wait twice as long."""
    wait = LOOK_EVERY
    while True:
        await clock.sleep(wait)
        state = health()
        if state.store_fault or state.clock_fault or state.devices[device].fault:
            continue
        due = await asyncio.to_thread(_any_open, plant(), device, clock)
        failed = due and not await _in_child(plant(), device)
        wait = min(2 * wait, HOUR) if failed else LOOK_EVERY


def _any_open(plant: Plant, device: str, clock: Clock) -> bool:
    with Record.existing(plant, clock.now) as record:
        return bool(open_gaps(record, plant.devices[device]))


async def _in_child(plant: Plant, device: str) -> bool:
    """True if it did all. What is cut off is done again."""
    child = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", __name__, stdin=asyncio.subprocess.PIPE
    )
    try:
        await asyncio.wait_for(child.communicate(pickle.dumps((plant, device))), HOUR)
    finally:
        if child.returncode is None:
            child.terminate()
    return child.returncode == 0


def _main() -> None:
    os.nice(10)
    set_up_logging()
    plant, device = pickle.load(sys.stdin.buffer)
    try:
        with Record.existing(plant) as record:
            backfill(record, plant.devices[device], Clock())
    except (DeviceFault, StoreError) as error:
        log.warning("%s: a gap could not be filled, and will be tried again: %s", device, error)
        sys.exit(1)


if __name__ == "__main__":
    _main()
