"""Runs each chore that is due in a child process of its own, which can delay neither a scan nor another."""

import asyncio
import logging
import pickle
import sys
from contextlib import suppress

from monitor.plant.clock import Clock
from monitor.plant.errors import InputError, StoreError
from monitor.plant.site import Plant
from monitor.plant.times import HOUR, MINUTE
from monitor.record.housekeeping import Chore, chores_due, note_result
from monitor.record.record import Record

log = logging.getLogger(__name__)

HEAD_START = 5 * MINUTE
"""A chore that takes longer goes on beside the next."""
LONGEST_CHORE = 6 * HOUR
_CHILD = (sys.executable, "-P", "-m", "monitor.daemon.chores")


class Housekeeper:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._running: dict[Chore, asyncio.Task[None]] = {}

    async def keep_house(self, plant: Plant, *, at_start: bool = False) -> None:
        """At a start, only a revision that was cut off cannot wait for the schedule."""
        for chore in await asyncio.to_thread(self._due, plant):
            idle = chore not in self._running or self._running[chore].done()
            if idle and (chore is Chore.REVISION or not at_start):
                self._running[chore] = asyncio.create_task(self._run(plant, chore))
                await asyncio.wait([self._running[chore]], timeout=HEAD_START)

    def _due(self, plant: Plant) -> list[Chore]:
        # If the record cannot be read, the writer is already raising the alarm.
        with suppress(InputError, StoreError), Record.existing(plant, self._clock.now) as record:
            return chores_due(record)
        return []

    async def _run(self, plant: Plant, chore: Chore) -> None:
        """A child notes its own result. Here it is noted for one that could not."""
        try:
            fault = await self._fault_of_child(plant, chore)
        except OSError as error:
            fault = f"it could not be started: {error.strerror}"
        if fault:
            log.error("the scheduled %s failed: %s", chore, fault)
            await asyncio.to_thread(self._note, plant, chore, fault)

    async def _fault_of_child(self, plant: Plant, chore: Chore) -> str | None:
        deadline = self._clock.now() + LONGEST_CHORE
        child = await asyncio.create_subprocess_exec(*_CHILD, stdin=asyncio.subprocess.PIPE)
        order = plant, chore, self._clock.read_offset()
        ending = asyncio.create_task(child.communicate(pickle.dumps(order)))
        try:
            while not ending.done() and self._clock.now() < deadline:
                await asyncio.wait([ending], timeout=1)
        finally:
            if child.returncode is None:
                child.kill()  # and not waited for, since one that hangs on a dead disk may never end
        if not ending.done():
            return f"it had not finished after {LONGEST_CHORE / HOUR:g} h"
        if (code := child.returncode or 0) < 0:
            return f"it was killed by signal {-code}, perhaps for want of memory"
        return "it ended with an error; see the daemon's log" if code else None

    def _note(self, plant: Plant, chore: Chore, fault: str) -> None:
        with suppress(InputError, StoreError), Record.existing(plant, self._clock.now) as record:
            note_result(record, chore, fault)
