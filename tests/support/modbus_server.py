"""pymodbus's server, on a thread of its own, with tables that a test can set."""

import asyncio
import struct
import threading

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support.needs import free_port

_READ_BY = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}


class ModbusServer:
    """What tests ask of any Modbus server: `with server as plc: plc.set("holding", 0, ">f", 45.0)`."""

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def set(self, table, address, layout, *values):
        """Registers, from a `struct` layout and its values."""
        data = struct.pack(layout, *values)
        self.put(table, address, *struct.unpack(f">{len(data) // 2}H", data))


class Pymodbus(ModbusServer):
    """Over TCP, as any unit. Registers from `size` up give exception 2."""

    def __init__(self, *, size=65536):
        self.port, self._size = free_port(), size

    def start(self):
        """With every table zero."""
        self._functions = set()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._thread.start()
        self._do(self._listen())
        return self

    def stop(self):
        self._do(self._server.shutdown())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def put(self, table, address, *values):
        """Registers or bits of "holding", "input", "coil" or "discrete", one number each."""
        kind = bool if table in ("coil", "discrete") else int
        self._do(self._server.async_setValues(0, _READ_BY[table], address, [*map(kind, values)]))

    def functions(self):
        """Every function code that it has been sent."""
        return set(self._functions)

    def _do(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _listen(self):
        bits = [SimData(0, values=[False] * self._size, datatype=DataType.BITS)]
        registers = [SimData(0, count=self._size, datatype=DataType.REGISTERS)]
        unit = SimDevice(id=0, simdata=(bits, bits, registers, registers))
        self._server = ModbusTcpServer(unit, address=("127.0.0.1", self.port), trace_pdu=self._note)
        await self._server.serve_forever(background=True)

    def _note(self, sending, message):
        if not sending:
            self._functions.add(message.function_code)
        return message
