"""One scan of 1,000 values, beside the library's own read of them. The servers are other processes."""

import asyncio
import struct
import subprocess
import sys
import time

from pylogix import PLC
from snap7 import AsyncClient

from monitor.plant.clock import Clock
from monitor.protocols.conversion import Conversion
from monitor.protocols.ethernet_ip.device import LogixDevice, TagSource
from monitor.protocols.s7.device import S7Device, S7Source
from tests.bench.figures import against, running
from tests.support.collecting import reading, signal
from tests.support.logix import logix_server

SIGNALS = 1000
_ROUNDS = 5
_S7_SERVER = f"""
import struct, sys
from tests.support.s7 import s7_server
with s7_server() as cpu:
    cpu.mode = 8
    cpu.block(1, struct.pack(">{SIGNALS}f", *range({SIGNALS})))
    print(cpu.port, flush=True)
    sys.stdin.read()
"""


async def _compared(device, sources, bare, scans):
    """In turns, so that both meet the same load. Ours asks for the run state too, and scales the values."""
    signals = [signal(source, f"s{number}") for number, source in enumerate(sources)]
    conversion = Conversion(signals)
    async with reading(device, signals, Clock()) as reader:

        async def ours():
            return conversion.apply(await reader.read())[0]

        spent = dict.fromkeys((ours, bare), 0.0)
        for scan in spent:
            assert list(await scan()) == list(range(SIGNALS))
        for scan in [*spent] * _ROUNDS:
            began = time.process_time()
            for _ in range(scans):
                await scan()
            spent[scan] += (time.process_time() - began) * 1000 / scans / _ROUNDS
    return against("CPU for a scan", spent[ours], "bare read", spent[bare], 1.5, "ms")


def against_bare_pylogix(options):
    tags = [f"Values[{number}]" for number in range(SIGNALS)]
    with logix_server({"Values": f"REAL[{SIGNALS}]"}) as port, PLC("127.0.0.1", timeout=60, port=port) as plc:
        for first in range(0, SIGNALS, 100):
            plc.Write(tags[first], list(range(first, first + 100)))

        async def bare():
            return [reply.Value for reply in plc.Read(tags)]

        device = LogixDevice(name="plc", host="127.0.0.1", port=port, timeout=60)
        yield asyncio.run(_compared(device, [TagSource(device="plc", tag=tag) for tag in tags], bare, 1))


def against_bare_snap7(options):
    async def measure(port):
        async with await AsyncClient().connect("127.0.0.1", 0, 1, port) as client:

            async def bare():
                return struct.unpack(f">{SIGNALS}f", await client.db_read(1, 0, 4 * SIGNALS))

            sources = [
                S7Source(device="plc", area="DB", block=1, byte=4 * number, bit=0, type="float32")
                for number in range(SIGNALS)
            ]
            return await _compared(S7Device(name="plc", host="127.0.0.1", port=port), sources, bare, 100)

    with running(sys.executable, "-c", _S7_SERVER, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        yield asyncio.run(measure(int(server.stdout.readline())))
