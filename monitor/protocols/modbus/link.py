"""The units behind one address or serial port, taking turns on one connection."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.plant.clock import Clock
from monitor.protocols.modbus.device import ModbusDevice
from monitor.protocols.modbus.framing import Frame
from monitor.protocols.modbus.matching import BUSY, Matcher
from monitor.protocols.modbus.planning import RegisterRange
from monitor.protocols.modbus.wire import Garbled, Unanswered, Unreachable, Wire

SILENT_UNIT_RESTS = 6.0
"""Seconds between calls to a silent unit, since each call keeps the others waiting for a timeout."""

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

    def __init__(self, span: RegisterRange, code: int) -> None:
        self.cause = f"exception {code}, {_EXCEPTIONS.get(code, 'not a standard code')}"
        super().__init__(f"{span}: {self.cause}")
        self.about_request = code in (1, 2, 3)
        """Or else about the unit's own state."""
        self.about_addresses = code in (2, 3)
        self.busy = code in BUSY


@dataclass
class _Unit:
    matcher: Matcher
    trusts_numbers: bool
    """Whether a transaction id proves a reply. A gateway gives one to whatever its serial line brings."""
    silences: int = 0
    has_answered: bool = False


class Link:
    def __init__(self, devices: Sequence[ModbusDevice], clock: Clock) -> None:
        self._devices = devices
        self._wire = Wire(devices[0], clock, self._overhear)
        self._turn = asyncio.Lock()
        self._speaking: ModbusDevice | None = None
        numbered = devices[0].framing == "tcp" and not any(device.gateway for device in devices)
        # Of devices that are one unit, the most cautious says how far a read may reach.
        by_caution = sorted(devices, key=lambda d: (d.max_hole, d.max_registers, -d.timeout), reverse=True)
        self._units = {
            device.unit_id: _Unit(Matcher(device, self._wire, clock), numbered) for device in by_caution
        }
        self._silences = 0

    def queueing(self, device: ModbusDevice) -> float:
        """How long this device may wait for the neighbours that are silent, or for the first to fall so."""
        others = [other for other in self._devices if other is not device]
        silent = sum(other.timeout for other in others if self._units[other.unit_id].silences)
        return max([silent, *(other.timeout for other in others)])

    def rest(self, device: ModbusDevice) -> float:
        """How long to leave a unit alone after a silence. One lost frame earns no rest."""
        others_answer = any(unit.has_answered and not unit.silences for unit in self._units.values())
        return SILENT_UNIT_RESTS if others_answer and self._units[device.unit_id].silences > 1 else 0.0

    def doubt(self, device: ModbusDevice) -> str | None:
        """What is wrong with all that has come so far, if this device is waiting for a reply."""
        return self._wire.doubt if self._speaking is device else None

    async def read(self, device: ModbusDevice, span: RegisterRange) -> bytes:
        """Raises `Refused`, `Unanswered`, or `DeviceFault` if there is no connection."""
        unit = self._units[device.unit_id]
        async with self._turn:
            self._speaking = device
            try:
                reply = await (
                    self._wire.exchange(device, span) if unit.trusts_numbers else unit.matcher.read(span)
                )
            except Unanswered as silence:
                if unit.trusts_numbers and isinstance(silence, Unreachable):
                    unit.trusts_numbers = False
                    unit.matcher.await_reply(span)
                self._count_silence(silence)
                unit.silences += not isinstance(silence, Garbled)
                raise
        self._silences = unit.silences = 0
        if reply.exception is not None:
            raise Refused(span, reply.exception)
        unit.has_answered = True
        return reply.data

    def close(self) -> None:
        self._wire.close()

    def _overhear(self, frame: Frame) -> None:
        if unit := self._units.get(frame.unit):
            unit.matcher.overhear(frame.pdu)

    def _count_silence(self, silence: Unanswered) -> None:
        """One silent unit is no reason to drop a connection. When all are, it may be half open."""
        self._silences = 0 if isinstance(silence, Unreachable) else self._silences + 1
        if self._silences > len(self._units):
            self._silences = 0
            self._wire.close()
