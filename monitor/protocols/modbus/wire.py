"""One socket or serial port: a request out, and a reply that fits it or a timeout back."""

import asyncio
import errno
import logging
import random
import socket
import termios
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pymodbus.transport import CommParams, CommType, ModbusProtocol

from monitor.plant.clock import Clock
from monitor.plant.units import figure
from monitor.protocols.driver import DeviceFault, cause_of
from monitor.protocols.modbus.device import ModbusDevice
from monitor.protocols.modbus.framing import EXCEPTION, FRAMINGS, Frame
from monitor.protocols.modbus.planning import RegisterRange

# pymodbus logs each failed poll. Each change of state is logged once, by the scanner.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_TYPES = {"tcp": CommType.TCP, "udp": CommType.UDP, "serial": CommType.SERIAL}
_LARGEST_READ = 2**20
_REPORT_ERRORS = {socket.AF_INET: (socket.IPPROTO_IP, 11), socket.AF_INET6: (socket.IPPROTO_IPV6, 25)}
"""Linux's IP_RECVERR and IPV6_RECVERR. Without them, only a connected socket hears that nothing listens."""


class Port(ModbusProtocol):
    """pymodbus's transport for a socket or serial port, handing over every byte that arrives.

    Its clients cannot serve: they accept short replies and transaction id 0, and hide the stray frames that
    show a line to be out of step. `call_create` is the one undocumented thing that is used of it.

    It is opened once. `lost` is told why, if the other side ends it.
    """

    def __init__(
        self, device: ModbusDevice, received: Callable[[bytes], None], lost: Callable[[str], None]
    ) -> None:
        settings = CommParams(
            comm_type=_TYPES[device.medium],
            host=device.serial_port or device.host,
            port=device.port,
            baudrate=device.baudrate,
            bytesize=device.bytesize,
            parity=device.parity,
            stopbits=device.stopbits,
        )
        super().__init__(settings, is_server=False)
        self.max_buffer_size = _LARGEST_READ
        self._device = device
        self._received = received
        self._lost = lost
        self._ready = asyncio.Event()
        self._peer: tuple[Any, ...] | None = None
        """Where datagrams are sent."""

    async def open(self, timeout: float) -> None:
        try:
            async with asyncio.timeout(timeout):
                if self._device.medium == "udp":
                    await self._bind()
                else:
                    await self.call_create()  # `connect()` does just this, but keeps the cause of a failure
                await self._ready.wait()
        except (OSError, ValueError, termios.error) as error:
            raise DeviceFault(self._cannot_open(error)) from None

    async def _bind(self) -> None:
        """A connected UDP socket would drop a reply from another port. This one only faces the device."""
        device, create = self._device, asyncio.get_running_loop().create_datagram_endpoint
        route, _ = await create(asyncio.DatagramProtocol, remote_addr=(device.host, device.port))
        own, self._peer = route.get_extra_info("sockname"), route.get_extra_info("peername")
        route.close()
        listening = socket.socket(route.get_extra_info("socket").family, socket.SOCK_DGRAM)
        try:
            listening.bind((own[0], device.local_port, *own[2:]))
            listening.setsockopt(*_REPORT_ERRORS[listening.family], 1)
        except OSError as error:
            listening.close()
            raise DeviceFault(f"cannot use local_port {device.local_port}: {cause_of(error)}") from None
        await create(lambda: self, sock=listening)

    def send(self, data: bytes, addr: tuple[Any, ...] | None = None) -> None:
        super().send(data, addr or self._peer)

    def callback_connected(self) -> None:
        self._ready.set()

    def callback_data(self, data: bytes, addr: tuple[Any, ...] | None = None) -> int:
        if not (addr and self._peer) or addr[0] == self._peer[0]:
            self._received(data)
        return len(data)

    def callback_disconnected(self, exc: Exception | None) -> None:
        self._lost(f"{self._device.where} closed the connection")

    def callback_new_connection(self) -> ModbusProtocol:
        raise NotImplementedError("only a server is connected to")

    def error_received(self, exc: Exception) -> None:
        """Over UDP, this is how a host says that nothing listens."""
        self.close()
        self._lost(self._cannot_open(exc))

    def _cannot_open(self, error: Exception) -> str:
        where = self._device.where
        if self._device.medium != "serial":
            return f"cannot connect to {where}: {cause_of(error)}"
        if not isinstance(error, OSError):
            return f"cannot open {where}: it refuses this baudrate, parity, bytesize or stopbits"
        if error.errno in (errno.EAGAIN, errno.EBUSY):
            return f"cannot open {where}: another program has it, perhaps a running woolwatch"
        return f"cannot open {where}: {cause_of(error) if error.errno else 'it is not a serial port'}"


_DAMAGED = "the reply is incomplete or damaged"
_GATEWAY_EXCEPTIONS = {10: "the gateway has no path to unit", 11: "the gateway got no answer from unit"}
_BITS_A_CHARACTER = 11
_FRAME_GAP = 3.5
_LEAST_FRAME_GAP = 0.00175
"""In seconds. It is the longer one above 19,200 baud (Modbus over Serial Line V1.02, 2.5.1.1)."""
_FRAMING_BYTES = 14
"""Of a request, and of its reply apart from the data."""
_GLITCH = 2
"""Bytes that a driver may make by switching the line, with no unit speaking."""
_TRANSACTIONS = 65535
_REMEMBERED = 64
_MOST_UNFINISHED = 1024


class Unanswered(Exception):
    """No answer came in time."""


class Garbled(Unanswered):
    """Something came, but not the answer."""


class Unreachable(Unanswered):
    """A gateway said that the unit does not answer."""


class _HungUp(Unanswered):
    """The connection ended first."""


@dataclass(frozen=True)
class Reply:
    data: bytes = b""
    exception: int | None = None


@dataclass
class _Exchange:
    device: ModbusDevice
    span: RegisterRange
    outcome: asyncio.Future[Reply | Unanswered] = field(default_factory=asyncio.Future)
    misfit: str | None = None
    """What was wrong with the last frame that came instead of the answer."""
    noise: int = 0
    """Bytes that belong to no frame."""

    @property
    def doubt(self) -> str | None:
        return self.misfit or (_DAMAGED if self.noise > _GLITCH else None)


class Wire:
    """One connection, with one exchange at a time.

    Its user takes care that one exchange ends before the next begins.
    """

    def __init__(self, device: ModbusDevice, clock: Clock, stray: Callable[[Frame], None]) -> None:
        """`stray` is told of each frame that is taken for no answer."""
        self._device = device
        self._clock = clock
        self._numbered = device.framing == "tcp"
        self._stray = stray
        self._framing = FRAMINGS[device.framing]()
        if device.medium != "serial":
            characters = 0
        elif device.framing == "ascii":
            characters = 2
        else:
            characters = 1
        self._byte = characters * _BITS_A_CHARACTER / device.baudrate
        self._gap = max(_FRAME_GAP * self._byte, _LEAST_FRAME_GAP) if characters else 0.0
        self._port: Port | None = None
        self._opened = self._quiet_since = 0.0
        self._exchange: _Exchange | None = None
        self._unfinished = b""
        self._early = 0
        """How many of the unfinished bytes came before the request."""
        # Not from 1, since a gateway may still hold a reply for the process or config before this one.
        self._transaction = random.randrange(_TRANSACTIONS)
        self._given_up: deque[int] = deque(maxlen=_REMEMBERED)

    @property
    def doubt(self) -> str | None:
        """What is wrong with all that has come so far in place of the awaited answer."""
        return self._exchange.doubt if self._exchange else None

    async def exchange(self, device: ModbusDevice, span: RegisterRange) -> Reply:
        """Raises `Unanswered`, or `DeviceFault` if there is no connection."""
        if self._port:
            try:
                return await self._ask(self._port, device, span)
            except _HungUp:
                pass  # some devices take one request a connection
        self._port = port = Port(self._device, self._received, self._lost)
        try:
            await port.open(device.timeout)
        except BaseException:
            self.close()
            raise
        self._opened = self._clock.monotonic()
        return await self._ask(port, device, span)

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port, self._unfinished = None, b""

    async def _ask(self, port: Port, device: ModbusDevice, span: RegisterRange) -> Reply:
        pause = max(device.pause_between_requests, self._gap)
        ready = max(self._quiet_since + pause, self._opened + device.pause_after_connect)
        if (wait := ready - self._clock.monotonic()) > 0:
            await self._clock.sleep(wait)
        if port is not self._port:
            raise _HungUp(f"{device.where} closed the connection")
        self._transaction = self._transaction % _TRANSACTIONS + 1
        if self._numbered:
            self._unfinished = b""  # some devices pad their replies
        self._exchange, self._early = _Exchange(device, span), len(self._unfinished)
        try:
            port.send(self._framing.request(device.unit_id, span, self._transaction))
            async with asyncio.timeout(device.timeout + (span.shape[1] + _FRAMING_BYTES) * self._byte):
                outcome = await self._exchange.outcome
        except TimeoutError:
            outcome = self._timed_out(device)
        finally:
            self._exchange, self._quiet_since = None, self._clock.monotonic()
        if isinstance(outcome, Unanswered):
            raise outcome
        return outcome

    def _timed_out(self, device: ModbusDevice) -> Unanswered:
        self._given_up.append(self._transaction)
        if self._numbered and self._unfinished:
            self.close()  # where the next frame starts in this stream is anyone's guess
        if doubt := self.doubt:
            return Garbled(doubt)
        return Unanswered(
            f"no answer from unit {device.unit_id} at {device.where} in {figure(device.timeout)} s"
        )

    def _lost(self, reason: str) -> None:
        self._port, self._unfinished = None, b""
        if self._exchange and not self._exchange.outcome.done():
            self._exchange.outcome.set_result(_HungUp(self.doubt or reason))

    def _received(self, data: bytes) -> None:
        waiting, early = self._unfinished + data, self._early
        frames, used = self._framing.split(waiting)
        if self._device.medium == "udp":
            used = len(waiting)  # a frame does not go on in the next datagram
        used = max(used, len(waiting) - _MOST_UNFINISHED)
        self._unfinished, self._early = waiting[used:], max(0, early - used)
        if exchange := self._exchange:
            exchange.noise += len(data) - sum(max(0, f.end - max(f.start, early)) for f in frames)
        for frame in frames:
            awaited = exchange if exchange and not exchange.outcome.done() and frame.start >= early else None
            if frame.pdu and not (awaited and self._take(awaited, frame)):
                self._stray(frame)

    def _take(self, exchange: _Exchange, frame: Frame) -> bool:
        """Whether the frame is the answer. One that may be a late answer to another ends nothing."""
        misfit = _misfit(frame, exchange.device, exchange.span)
        if self._numbered and frame.transaction != self._transaction:
            if frame.transaction in self._given_up:
                return False
            misfit = f"the reply has {'another transaction id' if frame.transaction else 'transaction id 0'}"
        if misfit is None:
            exchange.outcome.set_result(_outcome(frame.pdu, exchange.device))
        elif self._numbered and frame.transaction in (self._transaction, 0):
            exchange.outcome.set_result(Garbled(misfit))
        else:
            exchange.misfit = misfit
        return misfit is None


def _misfit(frame: Frame, device: ModbusDevice, span: RegisterRange) -> str | None:
    (function, size), pdu = span.shape, frame.pdu
    # Over TCP, 0 and 255 mean "whoever has this address", and some answer under their own number.
    if frame.unit != device.unit_id and (device.framing != "tcp" or device.unit_id not in (0, 255)):
        return f"the reply is from unit {frame.unit}, not {device.unit_id}"
    if pdu[0] == function | EXCEPTION and len(pdu) == 2:
        return None
    if pdu[0] != function:
        return f"the reply has function code {pdu[0]}, not {function}"
    if len(pdu) == 2 * size + 2 and function > 2 and not span.enron:
        return "the reply is too long: a register has 32 bits; try enron = true"
    if len(pdu) != size + 2 or pdu[1] != size:
        return f"the reply is too {'short' if len(pdu) < size + 2 or pdu[1] < size else 'long'}"
    return None


def _outcome(pdu: bytes, device: ModbusDevice) -> Reply | Unreachable:
    if not pdu[0] & EXCEPTION:
        return Reply(pdu[2:])
    if pdu[1] in _GATEWAY_EXCEPTIONS:
        return Unreachable(f"{_GATEWAY_EXCEPTIONS[pdu[1]]} {device.unit_id}")
    return Reply(exception=pdu[1])
