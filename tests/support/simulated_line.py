"""A serial line in memory, on an event loop whose time passes at once. Its unit answers in order."""

import asyncio
import selectors
import struct
from dataclasses import dataclass
from unittest.mock import patch

from monitor.plant.clock import Clock
from tests.support.unruly import crc

TURNAROUND = 0.02


class _Skipping(selectors.DefaultSelector):
    now = 0.0

    def select(self, timeout=None):
        self.now += timeout
        return []


class LoopClock(Clock):
    def monotonic(self):
        return asyncio.get_running_loop().time()


@dataclass(frozen=True)
class Fault:
    kind: str
    delay: float = 0.0
    number: int = 1
    noise: bytes = b""


class Line:
    """A register holds 64 times its address plus, if `live`, a count that each request advances.

    `faults` go by the number of the request. Addresses outside `mapped` get an exception or, if `mute`,
    silence.
    """

    def __init__(self, *, ascii=False, live=True, echo=False, mapped=range(1024), mute=False):
        self.ascii, self.live, self.echo, self.mapped, self.mute = ascii, live, echo, mapped, mute
        self.faults = {}
        self.every = None
        """A fault for each request that has none of its own."""
        self.asked = []
        self._replies = []
        self._busy_until = 0.0

    def run(self, work):
        """With this line in place of every Modbus port."""
        selector = _Skipping()
        loop = asyncio.SelectorEventLoop(selector)
        loop.time = lambda: selector.now
        with (
            patch("monitor.protocols.modbus.wire.Port", self._port),
            asyncio.Runner(loop_factory=lambda: loop) as run,
        ):
            return run.run(work)

    def _port(self, _device, received, _lost):
        self._deliver = received
        return self

    async def open(self, _timeout):
        pass

    def close(self):
        pass

    def send(self, request):
        loop = asyncio.get_running_loop()
        fault = self.faults.get(len(self.asked)) or self.every or Fault("none")
        body = bytes.fromhex(request[1:-2].decode()) if self.ascii else request
        unit, function, address, count = struct.unpack_from(">BBHH", body)
        self.asked.append((address, count))
        if self.echo:
            loop.call_soon(self._deliver, request[:3])
            loop.call_soon(self._deliver, request[3:])
        if (reply := self._reply(unit, function, range(address, address + count))) is None:
            return
        self._busy_until = (
            max(self._busy_until, loop.time()) + TURNAROUND + fault.delay * (fault.kind == "late")
        )
        for after, data in self._spoiled(reply, fault):
            loop.call_at(self._busy_until + after, self._deliver, data)
        self._replies.append(reply)

    def _reply(self, unit, function, addresses):
        if all(address in self.mapped for address in addresses):
            words = [address * 64 + self.live * len(self.asked) % 64 for address in addresses]
            body = struct.pack(f">BBB{len(words)}H", unit, function, 2 * len(words), *words)
        elif self.mute:
            return None
        else:
            body = bytes([unit, function | 0x80, 2])
        if self.ascii:
            return b":" + (body + bytes([-sum(body) % 256])).hex().upper().encode() + b"\r\n"
        return body + crc(body)

    def _spoiled(self, reply, fault):
        """What goes on the line, each with its delay."""
        cut = 1 + fault.number % (len(reply) - 1)
        older = self._replies[-fault.number :][:1]
        return {
            "lost": [],
            "repeated": [
                (0, reply),
                *((fault.delay + n / 1000, reply) for n in range(1, 2 + fault.number % 3)),
            ],
            "replaced": [(0, frame) for frame in older],
            "preceded": [(0, b"".join(older) + reply)],
            "noisy": [(0, fault.noise + reply + fault.noise)],
            "cut": [(0, reply[:cut])],
            "split": [(0, reply[:cut]), (TURNAROUND / 2, reply[cut:])],
            "flipped": [(0, reply[:cut] + bytes([reply[cut] ^ 1]) + reply[cut + 1 :])],
        }.get(fault.kind, [(0, reply)])
