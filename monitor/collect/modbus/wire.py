"""One socket or serial port: a request out, and its reply or a timeout back."""

import asyncio
import errno
import logging
import termios
from typing import Any, cast

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient

from monitor.collect.modbus.framing import DAMAGED, Reply, StrictFramer
from monitor.collect.modbus.planning import Span
from monitor.collect.reader import DeviceFault, cause_of
from monitor.plant.clock import Clock
from monitor.plant.devices import ModbusDevice, Table
from monitor.plant.units import figure

# It logs each failed poll. Each change of state is logged once, by the scanner.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_READS = {
    Table.COIL: "read_coils",
    Table.DISCRETE: "read_discrete_inputs",
    Table.HOLDING: "read_holding_registers",
    Table.INPUT: "read_input_registers",
}
_BITS_A_CHARACTER = 11
_FRAME_GAP = 3.5
_FRAMING_BYTES = 13
"""Of an RTU request, and of its reply apart from the data."""


class Unanswered(Exception):
    """Nothing came in time. With `garbled`, something came, but not the answer."""

    def __init__(self, reason: str, *, garbled: bool = False) -> None:
        super().__init__(reason)
        self.garbled = garbled


class Wire:
    """Its user takes care that one exchange ends before the next begins."""

    def __init__(self, device: ModbusDevice, clock: Clock) -> None:
        self._device = device
        self._clock = clock
        self._serial = device.protocol == "modbus-rtu"
        self.rtu = device.protocol != "modbus-tcp"
        self.where = device.serial_port if self._serial else f"{device.host}:{device.port}"
        self._character = _BITS_A_CHARACTER / device.baudrate if self._serial else 0.0
        self._framer = StrictFramer(rtu=self.rtu)
        self._client: ModbusBaseClient | None = None
        self._waiting = False
        self._opened = self._quiet_since = 0.0

    async def exchange(self, device: ModbusDevice, span: Span) -> Reply:
        client = self._client if self._client and self._client.connected else await self._open(device)
        pause = max(device.pause_between_requests, _FRAME_GAP * self._character)
        ready = max(self._quiet_since + pause, self._opened + device.pause_after_connect)
        if (wait := ready - self._clock.monotonic()) > 0:
            await self._clock.sleep(wait)
        try:
            if not client.connected:
                raise ConnectionResetError
            self._framer.expect(span.shape)
            self._waiting = True
            async with asyncio.timeout(device.timeout + (span.shape[1] + _FRAMING_BYTES) * self._character):
                read = getattr(client, _READS[span.table])
                return cast(Reply, await read(span.address, count=span.count, device_id=device.unit_id))
        except TimeoutError:
            raise self._unanswered(device) from None
        except OSError:
            self.close()
            raise DeviceFault(f"{self.where} closed the connection") from None
        finally:
            self._waiting, self._quiet_since = False, self._clock.monotonic()

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def _unanswered(self, device: ModbusDevice) -> Unanswered:
        if (doubt := self._framer.doubt) is None:
            return Unanswered(
                f"no answer from unit {device.unit_id} at {self.where} in {figure(device.timeout)} s"
            )
        if doubt == DAMAGED and not self.rtu:
            self.close()  # where the next frame starts in this stream is anyone's guess
        return Unanswered(doubt, garbled=True)

    async def _open(self, device: ModbusDevice) -> ModbusBaseClient:
        self.close()
        client = self._new_client()
        client.ctx.framer, client.ctx.max_buffer_size = self._framer, self._framer.MAX_SIZE
        try:
            async with asyncio.timeout(device.timeout):
                # `connect()` does just this, but keeps the cause of a failure to itself.
                client.ctx.transport, _ = await client.ctx.call_create()
        except (OSError, ValueError, termios.error) as error:
            raise DeviceFault(self._cannot_open(error)) from None
        self._client, self._opened = client, self._clock.monotonic()
        return client

    def _new_client(self) -> ModbusBaseClient:
        # Timeouts, retries and reconnection are ours: each unit on a wire has its own.
        plain: dict[str, Any] = {
            "timeout": None,
            "retries": 0,
            "reconnect_delay": 0,
            "trace_connect": self._on_change,
        }
        device = self._device
        if not self._serial:
            return AsyncModbusTcpClient(device.host, port=device.port, **plain)
        return AsyncModbusSerialClient(
            device.serial_port,
            baudrate=device.baudrate,
            bytesize=device.bytesize,
            parity=device.parity,
            stopbits=device.stopbits,
            **plain,
        )

    def _on_change(self, connected: bool) -> None:
        """pymodbus would wait out the timeout on a connection that it knows to be gone."""
        if not connected and self._waiting and self._client and not self._client.ctx.response_future.done():
            self._client.ctx.response_future.set_exception(ConnectionResetError())

    def _cannot_open(self, error: Exception) -> str:
        if not self._serial:
            return f"cannot connect to {self.where}: {cause_of(error)}"
        if not isinstance(error, OSError):
            return f"cannot open {self.where}: it refuses this baudrate, parity, bytesize or stopbits"
        if error.errno in (errno.EAGAIN, errno.EBUSY):
            return f"cannot open {self.where}: another program has it, perhaps a running woolwatch"
        return f"cannot open {self.where}: {cause_of(error)}"
