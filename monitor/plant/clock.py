"""Time for whatever waits. Tests hand in a fake."""

import ctypes
import os
import time
from pathlib import Path

SMALL_STEP = 10.0
"""A step of the clock by up to so many seconds holds no scan, revises nothing and raises no alarm."""
_adjtimex = ctypes.CDLL(None).adjtimex
_TIME_ERROR = 5


class Clock:
    """Records are stamped by `now`. Work is paced by `monotonic`, which no clock step moves."""

    def now(self) -> float:
        return round(time.time(), 3)

    def monotonic(self) -> float:
        return time.monotonic()

    def read_offset(self) -> float:
        """`now` less `monotonic`. It is read again if the thread was held up between the two."""
        while True:
            before, now = self.monotonic(), self.now()
            if (after := self.monotonic()) - before < 0.05:
                return now - after

    def synchronised(self) -> bool:
        """Whether the kernel says that a time service keeps the clock. A `timex` of zeros only asks."""
        return 0 <= int(_adjtimex(ctypes.create_string_buffer(512))) < _TIME_ERROR

    def boot(self) -> str:
        """Readings of `monotonic` compare, also between processes, for as long as this stays the same."""
        try:
            return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        except OSError:
            return f"process {os.getpid()}"

    async def sleep(self, seconds: float) -> None:
        import asyncio  # most commands never wait

        await asyncio.sleep(seconds)
