"""Seals, pruning, backups and scheduled exports, in a child process that cannot delay a scan."""

import asyncio
import os
import pickle
import sys

from monitor.daemon.logs import set_up_logging
from monitor.integrity.schedule import chores_due
from monitor.plant.clock import Clock
from monitor.plant.errors import InputError, StoreError
from monitor.plant.site import Plant
from monitor.record.pipeline.pending import pending_amendments
from monitor.store.database import Access
from monitor.store.store import Store


async def keep_house(plant: Plant, clock: Clock, *, at_start: bool = False) -> None:
    """Run the chores in a child process.

    At a start, only an amendment that was cut off cannot wait for the schedule.
    """
    if not await asyncio.to_thread(_any_due, plant, clock, at_start=at_start):
        return
    child = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", __name__, stdin=asyncio.subprocess.PIPE
    )
    try:
        await child.communicate(pickle.dumps(plant))
    finally:
        if child.returncode is None:
            child.terminate()


def _any_due(plant: Plant, clock: Clock, *, at_start: bool) -> bool:
    try:
        with Store(plant.site.data_dir, clock.now, Access.EXISTING) as store:
            return bool(pending_amendments(store) if at_start else chores_due(store, plant))
    except StoreError:
        return False  # the writer is already raising the alarm


def _main() -> None:
    from monitor.daemon.chores import housekeep

    os.nice(10)
    set_up_logging()
    try:
        housekeep(pickle.load(sys.stdin.buffer), Clock().now)
    except (InputError, StoreError) as error:
        sys.exit(f"housekeeping failed, and will be retried in an hour: {error}")


if __name__ == "__main__":
    _main()
