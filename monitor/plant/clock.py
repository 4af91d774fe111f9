"""Time for whatever waits. Tests hand in a fake."""

import asyncio
import time


class Clock:
    """Records are stamped by `now`. Work is paced by `monotonic`, which no clock step moves."""

    def now(self) -> float:
        return round(time.time(), 3)

    def monotonic(self) -> float:
        return time.monotonic()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)
