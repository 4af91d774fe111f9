"""A clock that only moves when it is told to, or when something sleeps on it."""

import asyncio
from datetime import datetime
from zoneinfo import ZoneInfo

from monitor.plant.clock import Clock

ZONE = ZoneInfo("America/Chicago")


def at(text):
    """An instant, from a time at the sample plant."""
    moment = datetime.fromisoformat(text)
    return (moment if moment.tzinfo else moment.replace(tzinfo=ZONE)).timestamp()


class FakeClock(Clock):
    def __init__(self, start="2026-06-01 12:00"):
        self.time = at(start)
        self.elapsed = 0.0
        self.boots = 0
        self.kept_by_ntp = False

    def now(self):
        return round(self.time, 3)

    def monotonic(self):
        return self.elapsed

    def synchronised(self):
        return self.kept_by_ntp

    def boot(self):
        return str(self.boots)

    def reboot(self, time):
        self.time, self.elapsed, self.boots = at(time), 0.0, self.boots + 1

    def advance(self, seconds):
        self.time += seconds
        self.elapsed += seconds

    async def sleep(self, seconds):
        self.advance(seconds)
        await asyncio.sleep(0)
