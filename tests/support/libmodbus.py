"""A Modbus server built on libmodbus, over TCP or over RTU on a pair of pseudo-terminals."""

import fcntl
import hashlib
import signal
import struct
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

from tests.support.needs import free_port, lacking, program
from tests.support.npm import PEERS

SOURCE = Path(__file__).with_name("libmodbus_server.c")


def compiled():
    binary = PEERS / f"libmodbus-server-{hashlib.sha256(SOURCE.read_bytes()).hexdigest()[:12]}"
    PEERS.mkdir(exist_ok=True)
    with (PEERS / "libmodbus.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not binary.exists():
            command = [program("cc", "gcc"), "-O1", "-o", binary, SOURCE, "-lmodbus"]
            if (result := subprocess.run(command, capture_output=True, text=True)).returncode:
                lacking(f"needs the system package libmodbus-dev:\n{result.stderr}")
    return binary


class Libmodbus:
    """`with Libmodbus() as plc: plc.set("holding", 0, ">f", 45.0)`.

    Addresses from `size` up give exception 2.
    """

    def __init__(self, *, port=None, size=65536, serial_port=None, unit=1):
        self.port = port or free_port()
        self._arguments = ["rtu", serial_port, size, unit] if serial_port else ["tcp", self.port, size]
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """With every table zero."""
        command = [compiled(), *map(str, self._arguments)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self.process.stdout.readline() == "ready\n"
        return self

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.communicate()
            self.process = None

    def freeze(self):
        """It keeps its connections, and answers nothing until `thaw`."""
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def set(self, table, address, layout, *values):
        """Registers, from a `struct` layout and its values."""
        data = struct.pack(layout, *values)
        self.put(table, address, *struct.unpack(f">{len(data) // 2}H", data))

    def put(self, table, address, *values):
        """Registers or bits of "holding", "input", "coil" or "discrete", one number each."""
        self._tell(f"{table[0]} {address} {' '.join(str(int(value)) for value in values)}")

    def functions(self):
        """Every function code that it has been sent."""
        return {int(code) for code in self._tell("f").split()}

    def _tell(self, line):
        print(line, file=self.process.stdin, flush=True)
        return self.process.stdout.readline()


@contextmanager
def serial_cable(folder):
    """The two ends. A pseudo-terminal takes only parity N."""
    ends = folder / "plc.tty", folder / "edge.tty"
    with subprocess.Popen(
        [program("socat", "socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)]
    ) as socat:
        try:
            while not all(end.exists() for end in ends):
                assert socat.poll() is None
                time.sleep(0.01)
            yield ends
        finally:
            socat.terminate()
