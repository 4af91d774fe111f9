"""`woolwatch run`, with a wall clock that the soak can step by writing seconds into a file."""

import asyncio
import sys
from pathlib import Path

from monitor.daemon import logs, writer
from monitor.daemon.daemon import run_daemon
from monitor.plant.clock import Clock


class SteppedClock(Clock):
    def __init__(self, offset):
        self._offset = offset
        self._most_tasks = 0

    def now(self):
        return round(super().now() + float(self._offset.read_text()), 3)

    def synchronised(self):
        return False  # the kernel knows nothing of this clock

    async def sleep(self, seconds):
        # Only the process itself can count its tasks.
        if (tasks := len(asyncio.all_tasks())) > self._most_tasks:
            self._most_tasks = tasks
            print(f"tasks {tasks}", file=sys.stderr, flush=True)
        await super().sleep(seconds)


if __name__ == "__main__":
    writer.LOCKED_OUT_AFTER, logs.MOST_EQUAL = 2.0, logs.MOST_ALIKE  # faults come far faster than in a plant
    config = Path(sys.argv[1])
    sys.exit(run_daemon(config, SteppedClock(config.with_name("offset"))))
