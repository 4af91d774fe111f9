"""python-snap7's server, which here can also tell its mode and refuse to be read."""

import struct
from contextlib import contextmanager

from snap7 import Server, SrvArea

from tests.support.needs import free_port


class Cpu(Server):
    mode = None
    """As the system status list has it: 8 is RUN. With None, the CPU has no such list."""
    permits_reads = True
    reads = 0

    def block(self, number, data, area=SrvArea.DB):
        self.register_area(area, number, bytearray(data))

    def _get_szl_data(self, szl_id, szl_index):
        if szl_id != 0x0424 or self.mode is None:
            return None
        return struct.pack(">HHHBB16x", 20, 1, 0x5144, 0xFF, self.mode)

    def _handle_read_area(self, request, address):
        self.reads += 1
        if not self.permits_reads:
            return struct.pack(">BBHHHHH", 0x32, 2, 0, request["sequence"], 0, 0, 0x8104)
        return super()._handle_read_area(request, address)


@contextmanager
def s7_server():
    cpu = Cpu(log=False)
    cpu.start_to("127.0.0.1", free_port())
    try:
        yield cpu
    finally:
        cpu.stop()
