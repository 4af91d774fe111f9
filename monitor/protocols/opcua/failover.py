"""Two redundant servers as one device."""

import asyncio
from dataclasses import replace

from monitor.plant.clock import Clock
from monitor.protocols.reader import Answer, DeviceFault, Reader

TRY_PRIMARY_EVERY = 30.0


class Failover:
    """The backup is read while the primary gives nothing. Tries at the primary hold up no scan."""

    queueing = 0.0
    trouble = None

    def __init__(self, primary: Reader, backup: Reader, clock: Clock) -> None:
        self._primary = primary
        self._backup = backup
        self._clock = clock
        self._failure: DeviceFault | None = None
        """The primary's, while the backup stands in."""
        self._trial: asyncio.Task[DeviceFault | None] | None = None
        self._trial_due = 0.0

    async def read(self) -> Answer:
        if self._trial and self._trial.done():
            self._failure, self._trial = self._trial.result(), None
            if self._failure is None:
                await self._backup.close()
        if self._failure is None:
            try:
                return await self._primary.read()
            except DeviceFault as fault:
                self._failure, self._trial_due = fault, self._clock.monotonic() + TRY_PRIMARY_EVERY
        return await self._from_backup(self._failure)

    async def close(self) -> None:
        await self._end_trial()
        await asyncio.gather(self._primary.close(), self._backup.close())

    async def _from_backup(self, failure: DeviceFault) -> Answer:
        if self._trial is None and self._clock.monotonic() >= self._trial_due:
            self._trial_due = self._clock.monotonic() + TRY_PRIMARY_EVERY
            self._trial = asyncio.create_task(self._try_primary())
        try:
            answer = await self._backup.read()
        except DeviceFault as fault:
            await self._end_trial()
            self._failure = None
            retry_in = min(failure.retry_in, fault.retry_in)
            raise DeviceFault(f"{failure}; and backup_url: {fault}", retry_in=retry_in) from None
        notices = f"reading from backup_url, because of the primary: {failure}", answer.notice
        return replace(answer, notice="; ".join(filter(None, notices)))

    async def _try_primary(self) -> DeviceFault | None:
        try:
            await self._primary.read()
        except DeviceFault as fault:
            return fault
        return None

    async def _end_trial(self) -> None:
        if trial := self._trial:
            self._trial = None
            trial.cancel()
            await asyncio.wait([trial])
