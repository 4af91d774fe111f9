"""pymodbus's transport for a socket or serial port, handing over every byte that arrives.

Its clients cannot serve: they accept short replies and transaction id 0, and hide the stray frames
that show a line to be out of step. `call_create` is the one undocumented thing that is used of it.
"""

import asyncio
import errno
import logging
import termios
from collections.abc import Callable
from typing import Any

from pymodbus.transport import CommParams, CommType, ModbusProtocol

from monitor.protocols.modbus.device import ModbusDevice
from monitor.protocols.reader import DeviceFault, cause_of

# It logs each failed poll. Each change of state is logged once, by the scanner.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_TYPES = {"tcp": CommType.TCP, "udp": CommType.UDP, "serial": CommType.SERIAL}
_LARGEST_READ = 2**20


class Port(ModbusProtocol):
    """It is opened once. `lost` is told why, if the other side ends it."""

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

    async def open(self, timeout: float) -> None:
        try:
            async with asyncio.timeout(timeout):
                await self.call_create()  # `connect()` does just this, but keeps the cause of a failure
                await self._ready.wait()
        except (OSError, ValueError, termios.error) as error:
            raise DeviceFault(self._cannot_open(error)) from None

    def callback_connected(self) -> None:
        self._ready.set()

    def callback_data(self, data: bytes, addr: tuple[Any, ...] | None = None) -> int:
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
