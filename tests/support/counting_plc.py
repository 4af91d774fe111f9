"""A Modbus server whose every answer can be checked afterwards.

Float 0 counts the scans, and each other float is a noisy function of that count. So a recorded scan
shows by itself whether it is right, and the counts show whether any was lost or doubled.
"""

import asyncio
import struct
import sys
import time

import numpy as np


def served(count, signals):
    """The values of one scan."""
    values = np.random.default_rng(int(count)).normal(45, 0.5, signals).astype(np.float32)
    values[0] = count
    return values


def signal_names(signals):
    return [f"s{number}" for number in range(signals)]


def plant_config(ports, signals, extra=""):
    """A line for each device, which has so many floats."""
    text = (
        '[site]\nname = "Simulated load"\ntimezone = "America/Chicago"\ndata_dir = "data"\nsimulated = true\n'
    )
    for number, port in enumerate(ports):
        text += f'[devices.plc{number}]\nprotocol = "modbus-tcp"\nhost = "127.0.0.1"\nport = {port}\n'
        text += f'[lines.L{number}]\nprocess = "rotary-spin"\n[lines.L{number}.extra]\n'
        for place, name in enumerate(signal_names(signals)):
            source = f'device = "plc{number}", holding = {2 * place}, type = "float32"'
            text += f'{name} = {{ {source}, unit = "kV" }}\n'
    return text + extra


class CountingPlc:
    def __init__(self, port, signals):
        self.port, self.signals = port, signals
        self.answered = []
        """For each count from 1, when on the monotonic clock it was read."""
        self._server, self._links = None, set()

    async def start(self):
        self._server = await asyncio.start_server(self._talk, "127.0.0.1", self.port)

    def stop(self):
        self._server.close()
        for link in self._links:
            link.close()

    async def _talk(self, reader, writer):
        self._links.add(writer)
        registers = b""
        try:
            while True:
                number, _, _, unit, function, address, count = struct.unpack(
                    ">HHHBBHH", await reader.readexactly(12)
                )
                if address == 0 or not registers:
                    self.answered.append(time.monotonic())
                    registers = served(len(self.answered), self.signals).astype(">f4").tobytes()
                data = registers[2 * address : 2 * (address + count)]
                writer.write(
                    struct.pack(">HHHBBB", number, 0, len(data) + 3, unit, function, len(data)) + data
                )
        except (asyncio.IncompleteReadError, ConnectionError):
            writer.close()
        finally:
            self._links.discard(writer)


async def _serve(signals, *ports):
    for port in ports:
        await CountingPlc(port, signals).start()
    print("ready", flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_serve(*map(int, sys.argv[1:])))
