"""One connection to a controller. pylogix blocks, so each has a thread of its own."""

import asyncio
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from pylogix import PLC

from monitor.protocols.driver import DeviceFault, cause_of
from monitor.protocols.ethernet_ip.device import LogixDevice

T = TypeVar("T")
SUCCESS = "Success"
_CLOSE_WITHIN = 1.0


class Controller:
    """It is not used again after a `DeviceFault`, since pylogix would take a late reply for the next one."""

    def __init__(self, device: LogixDevice) -> None:
        self._device = device
        self._where = f"{device.host}:{device.port}"
        self._thread = ThreadPoolExecutor(1, f"reading {device.name}")
        self._plc = PLC(device.host, device.slot, device.timeout, port=device.port)
        self._plc.StringEncoding = "latin-1"  # in which no byte can fail a whole batch

    async def connect(self, *, to_tags: bool = True) -> None:
        """pylogix would connect by itself, but gives the cause of a failure only here."""
        connected, cause = await self._in_thread(lambda plc: plc.conn.connect(to_tags), timeouts=4)
        if isinstance(cause, OSError):
            raise DeviceFault(f"cannot connect to {self._where}: {cause_of(cause)}")
        if cause == "Forward open failed":
            raise DeviceFault(
                f"{self._where} opens no connection to a controller in slot {self._device.slot}; check slot"
                " (0 on a CompactLogix), and that the controller has a connection to spare"
            )
        if not connected:
            raise DeviceFault(f"{self._where} does not answer as an EtherNet/IP device; check host and port")

    async def call(self, work: Callable[[Any], T], timeouts: int) -> T:
        """Do something with pylogix's `PLC`, in at most so many times the device's `timeout`."""
        result = await self._in_thread(work, timeouts)
        if not self._plc.conn.SocketConnected:
            raise DeviceFault(f"no answer from {self._where}")
        return result

    async def close(self) -> None:
        try:
            with suppress(TimeoutError):
                if self._plc.conn.SocketConnected:  # a controller has few connections, and this frees one
                    await asyncio.wait_for(
                        asyncio.wrap_future(self._thread.submit(self._plc.Close)), _CLOSE_WITHIN
                    )
        finally:
            self._abort()
            self._thread.shutdown(wait=False)

    async def _in_thread(self, work: Callable[[Any], T], timeouts: int) -> T:
        try:
            async with asyncio.timeout(timeouts * self._device.timeout):
                return await asyncio.wrap_future(self._thread.submit(work, self._plc))
        except TimeoutError:
            self._abort()
            raise DeviceFault(f"no answer from {self._where}") from None
        except Exception as error:  # pylogix checks no reply before it unpacks it
            raise DeviceFault(f"the reply of {self._where} cannot be understood") from error

    def _abort(self) -> None:
        """Free the thread. When a peer hangs up within a reply, pylogix spins until the socket is closed."""
        self._plc.conn.SocketConnected = False
        with suppress(OSError):
            self._plc.conn.Socket.shutdown(socket.SHUT_RDWR)
        self._plc.conn.Socket.close()
