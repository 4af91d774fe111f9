"""Two redundant servers, of which the one with the better data is read.

While the primary is flawless, it alone is read. Otherwise the server that is not in use is looked at too,
beside the scans, and the two are compared by `_Worth`. So that they do not flap, the smaller the gain, the
longer it must have lasted:

    the one in use gives nothing, or only it is degraded    at once
    the other has more good values, or a higher level       after `BETTER_FOR`
    the other is the primary, and just as good              after `RETURN_AFTER`
"""

import asyncio
import logging
import math
from dataclasses import replace
from typing import NamedTuple

from monitor.plant.clock import Clock
from monitor.protocols.driver import DeviceFault, RawValues
from monitor.protocols.heartbeat import Heartbeat
from monitor.protocols.opcua.device import OpcUaDevice
from monitor.protocols.opcua.reader import OpcUaReader
from monitor.protocols.opcua.server_status import HEALTHY

log = logging.getLogger(__name__)

LOOK_EVERY = 3.0
BETTER_FOR = 10.0
RETURN_AFTER = 30.0
_FIRST_LOOK_WITHIN = 0.5
"""Seconds for which a scan waits to learn whether the other server is better."""


class _Worth(NamedTuple):
    """What a server's last answer was worth. The first field that differs decides."""

    gives_values: bool = False
    healthy: bool = False
    good_values: int = -1
    """-1 if it gave no answer."""
    service_level: int = 0
    """At most `HEALTHY`, since above that it tells only of load."""


class _Server:
    """One of the two, and how it last answered."""

    def __init__(self, reader: OpcUaReader, device: OpcUaDevice, signals: int, clock: Clock) -> None:
        self.reader = reader
        self._device = device
        self._signals = signals
        self._clock = clock
        self.forget()

    def forget(self) -> None:
        self.outcome: RawValues | DeviceFault | None = None
        self.worth = _Worth()
        self.flaw: str | None = None
        self.frozen = False
        self.heartbeat = Heartbeat(self._signals, self._device.heartbeat_timeout)

    async def look(self) -> None:
        answer = None
        try:
            answer = await self.reader.read()
            if self._device.heartbeat:
                self.heartbeat.check(answer, self._clock.monotonic())
        except DeviceFault as fault:
            self.outcome, self.worth, self.flaw, self.frozen = fault, _Worth(), str(fault), answer is not None
            return
        good = self._signals - len(answer.lacking - {self._signals})
        level = min(self.reader.service_level or HEALTHY, HEALTHY)
        self.outcome, self.frozen = answer, False
        self.worth = _Worth(good > 0, good > 0 and level == HEALTHY, good, level)
        if level < HEALTHY:
            self.flaw = f"its ServiceLevel is under {HEALTHY}"
        elif good < self._signals:
            self.flaw = f"{'some' if good else 'all'} of its values are bad"
        else:
            self.flaw = None


class Failover:
    queueing = 0.0
    trouble = None

    def __init__(
        self, device: OpcUaDevice, primary: OpcUaReader, backup: OpcUaReader, signals: int, clock: Clock
    ) -> None:
        self._name = device.name
        self._clock = clock
        self._primary = self._used = _Server(primary, device, signals, clock)
        self._backup = self._other = _Server(backup, device, signals, clock)
        self._looking: asyncio.Task[None] | None = None
        self._look_due = self._compare_until = -math.inf
        self._preferred_since: float | None = None
        self._cause = ""

    async def read(self) -> RawValues:
        await self._used.look()
        now = self._clock.monotonic()
        if self._used.flaw or self._used is self._backup:
            self._compare_until = now + RETURN_AFTER
        if now < self._compare_until:
            await self._look_at_other(now)
            if self._should_switch(now):
                await self._switch()
        elif self._looking or self._other.outcome:
            await self._stop_looking()
            await self._other.reader.close()
            self._other.forget()
        return self._answer()

    async def close(self) -> None:
        await self._stop_looking()
        await asyncio.gather(self._primary.reader.close(), self._backup.reader.close())

    async def _look_at_other(self, now: float) -> None:
        """It holds up only a scan that has nothing to lose and, for a moment, the first that has a flaw."""
        nothing = not self._used.worth.gives_values
        if self._looking is None or (self._looking.done() and (nothing or now >= self._look_due)):
            if self._looking:
                self._looking.result()
            self._looking, self._look_due = asyncio.create_task(self._other.look()), now + LOOK_EVERY
        if nothing or self._other.outcome is None:
            await asyncio.wait([self._looking], timeout=None if nothing else _FIRST_LOOK_WITHIN)

    def _should_switch(self, now: float) -> bool:
        used, other = self._used, self._other
        preferred = other.worth > used.worth or (other.worth == used.worth and other is self._primary)
        # A stopped PLC freezes both servers, so the other must first show that its heartbeat moves.
        if not preferred or not other.worth.gives_values or (used.frozen and not other.heartbeat.has_changed):
            self._preferred_since = None
            return False
        if self._preferred_since is None:
            self._preferred_since = now
        if not used.worth.gives_values or other.worth.healthy > used.worth.healthy:
            return True
        return now - self._preferred_since >= (BETTER_FOR if other.worth > used.worth else RETURN_AFTER)

    async def _switch(self) -> None:
        await self._stop_looking()
        self._cause = self._used.flaw or "the primary is sound again"
        self._used, self._other = self._other, self._used
        key = "backup_url" if self._used is self._backup else "url"
        log.warning("%s: switched to the server at %s: %s", self._name, key, self._cause)
        await self._used.look()

    async def _stop_looking(self) -> None:
        looking, self._looking, self._preferred_since = self._looking, None, None
        if looking:
            looking.cancel()
            await asyncio.wait([looking])

    def _answer(self) -> RawValues:
        outcome = self._used.outcome
        if isinstance(outcome, RawValues):
            if self._used is self._primary:
                return outcome
            notices = f"reading from backup_url, because of the primary: {self._cause}", outcome.notice
            return replace(outcome, notice="; ".join(filter(None, notices)))
        faults = [s.outcome for s in (self._primary, self._backup) if isinstance(s.outcome, DeviceFault)]
        first, second = (server.flaw or "it is being tried" for server in (self._primary, self._backup))
        raise DeviceFault(
            f"{first}; and backup_url: {second}",
            retry_in=min(fault.retry_in for fault in faults),
            answered=any(fault.answered for fault in faults),
            undecided=self._used.frozen and self._other.worth.gives_values,
        )
