"""`woolwatch run`, with a wall clock that the soak steps, and backups that it asks for, through files."""

import asyncio
import sys
from pathlib import Path

from apscheduler.triggers.cron import CronTrigger

from monitor.daemon import daemon, housekeeping, logs, writer
from monitor.daemon.daemon import run_daemon
from monitor.plant.clock import Clock
from monitor.record.housekeeping import Chore


class SteppedClock(Clock):
    def __init__(self, offset):
        self._offset = offset
        self._most_tasks = 0

    def now(self):
        return round(super().now() + float(self._offset.read_text()), 3)

    def synchronised(self):
        return self._offset.with_name("synchronised").exists()

    async def sleep(self, seconds):
        # Only the process itself can count its tasks.
        if (tasks := len(asyncio.all_tasks())) > self._most_tasks:
            self._most_tasks = tasks
            print(f"tasks {tasks}", file=sys.stderr, flush=True)
        await super().sleep(seconds)


def backup_if_asked(record):
    asked = record.data_dir.with_name("back-up")
    if not asked.exists():
        return []
    asked.unlink()
    return [Chore.BACKUP]


def without_waiting_for_the_hour(**when):
    return CronTrigger(second="*") if "minute" in when else CronTrigger(**when)


if __name__ == "__main__":
    writer.LOCKED_OUT_AFTER, logs.MOST_EQUAL = 2.0, logs.MOST_ALIKE  # faults come far faster than in a plant
    housekeeping.chores_due, daemon.CronTrigger = backup_if_asked, without_waiting_for_the_hour
    config = Path(sys.argv[1])
    sys.exit(run_daemon(config, SteppedClock(config.with_name("offset"))))
