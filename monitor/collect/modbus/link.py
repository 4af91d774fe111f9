"""The units behind one address or serial port, taking turns on one connection."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from monitor.collect.modbus.framing import Reply
from monitor.collect.modbus.planning import ADDRESSES, BIT_TABLES, Span
from monitor.collect.modbus.wire import Unanswered, Wire
from monitor.collect.reader import DeviceFault
from monitor.plant.clock import Clock
from monitor.plant.devices import ModbusDevice

SILENT_UNIT_RESTS = 6.0
"""Seconds between calls to a silent unit, since each call keeps the others waiting for a timeout."""
LATEST_REPLY = 30.0
"""An RTU reply that has not come in this many seconds never will."""

_GATEWAY_EXCEPTIONS = {10: "the gateway has no path to unit", 11: "the gateway got no answer from unit"}
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "device failure",
    5: "acknowledge",
    6: "device busy",
    8: "memory parity error",
}


class Refused(Exception):
    """The unit answered with an exception code."""

    def __init__(self, span: Span, code: int) -> None:
        super().__init__(f"{span}: exception {code}, {_EXCEPTIONS.get(code, 'not a standard code')}")
        self.about_addresses = code in (2, 3)


class Garbled(Exception):
    """What came back does not answer the request."""


@dataclass
class _Unit:
    silences: int = 0
    answered: Span | None = None
    owed: Span | None = None
    """Under RTU framing, a request whose reply may yet come."""
    owed_since: float | None = None
    """None before the first request."""


class Link:
    def __init__(self, devices: Sequence[ModbusDevice], clock: Clock) -> None:
        self._devices = devices
        self._clock = clock
        self._wire = Wire(devices[0], clock)
        self._turn = asyncio.Lock()
        self._units = {device.unit_id: _Unit() for device in devices}
        self._silences = 0

    def queueing(self, device: ModbusDevice) -> float:
        """How long this device may wait for the neighbours that are silent, or for the first to fall so."""
        others = [other for other in self._devices if other is not device]
        silent = sum(other.timeout for other in others if self._units[other.unit_id].silences)
        return max([silent, *(other.timeout for other in others)])

    def rest(self, device: ModbusDevice) -> float:
        """How long to leave a unit alone after a silence. One lost frame earns no rest."""
        others_answer = any(unit.answered and not unit.silences for unit in self._units.values())
        return SILENT_UNIT_RESTS if others_answer and self._units[device.unit_id].silences > 1 else 0.0

    async def read(self, device: ModbusDevice, span: Span) -> bytes:
        """Raises `Refused`, `Garbled`, `Unanswered`, or `DeviceFault` if there is no connection."""
        unit = self._units[device.unit_id]
        async with self._turn:
            try:
                reply = await (self._exchange_in_step if self._wire.rtu else self._wire.exchange)(
                    device, span
                )
            except Unanswered as silence:
                self._count_silence()
                if silence.garbled:
                    raise Garbled(str(silence)) from None
                unit.silences += 1
                raise
        self._silences = 0
        if reply.exception in _GATEWAY_EXCEPTIONS:
            unit.silences += 1
            raise DeviceFault(
                f"{_GATEWAY_EXCEPTIONS[reply.exception]} {device.unit_id}", retry_in=self.rest(device)
            )
        unit.silences = 0
        if reply.problem:
            raise Garbled(reply.problem)
        if reply.exception is not None:
            raise Refused(span, reply.exception)
        unit.answered = span
        return reply.data

    def close(self) -> None:
        self._wire.close()

    def _count_silence(self) -> None:
        """One silent unit is no reason to drop a connection. When all are, it may be half open."""
        self._silences += 1
        if self._silences > len(self._units):
            self._silences = 0
            self._wire.close()

    async def _exchange_in_step(self, device: ModbusDevice, span: Span) -> Reply:
        """An RTU reply does not say which request it answers, so a late one could pass for the next.

        After a timeout, the unit is first asked something whose reply has another length. It answers
        in order, so once that reply is in, the late one has come and gone.
        """
        unit = self._units[device.unit_id]
        owed: Span | None = None
        if unit.owed_since is None:  # a reload may have cut a request short just now
            owed = span
            with suppress(Unanswered):
                await self._wire.exchange(device, _unlike(span, span))
        elif unit.owed and self._clock.monotonic() - unit.owed_since < LATEST_REPLY:
            owed = unit.owed
            marker = _unlike(owed, unit.answered or span)
            await self._wire.exchange(device, marker)
            if marker.shape == span.shape:  # an earlier marker's reply may still be on its way
                unit.owed = marker
                await self._wire.exchange(device, _unlike(marker, marker))
        unit.owed, unit.owed_since = span, self._clock.monotonic()
        reply = await self._wire.exchange(device, span)
        # Exceptions all look alike, so one that follows a marker may be the marker's.
        if not (owed and reply.exception is not None):
            unit.owed = None
        return reply


def _unlike(owed: Span, readable: Span) -> Span:
    """A read as near as can be to one that works, whose reply cannot be taken for the owed one."""
    if readable.shape != owed.shape:
        return readable
    if readable.table in BIT_TABLES:
        count = 1 if readable.count > 8 else 9
    else:
        count = 1 if readable.count == 2 else 2
    return replace(readable, address=min(readable.address, ADDRESSES - count), count=count)
