"""A Modbus server built on libmodbus, over TCP or over RTU on a pair of pseudo-terminals."""

import fcntl
import hashlib
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

from tests.support.modbus_server import ModbusServer
from tests.support.needs import free_port, lacking, program
from tests.support.npm import PEERS

SOURCE = Path(__file__).with_name("libmodbus_server.c")


def compiled():
    compiler = program("cc", "gcc")
    binary = PEERS / f"libmodbus-server-{hashlib.sha256(SOURCE.read_bytes()).hexdigest()[:12]}"
    PEERS.mkdir(exist_ok=True)
    with (PEERS / "libmodbus.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not binary.exists():
            header = b"#include <modbus/modbus.h>\n"
            if subprocess.run([compiler, "-E", "-"], input=header, capture_output=True).returncode:
                lacking("needs libmodbus's headers, from the system package libmodbus-dev")
            subprocess.run([compiler, "-O1", "-o", binary, SOURCE, "-lmodbus"], check=True)
    return binary


class Libmodbus(ModbusServer):
    """Addresses from `size` up give exception 2."""

    def __init__(self, *, port=None, size=65536, serial_port=None, unit=1):
        self.port = port or free_port()
        self._arguments = ["rtu", serial_port, size, unit] if serial_port else ["tcp", self.port, size]
        self.process = None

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
