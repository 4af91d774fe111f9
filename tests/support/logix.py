"""cpppo's simulated Logix controller, and a relay that spoils its replies."""

import asyncio
import socket
import subprocess
import sys
from contextlib import asynccontextmanager, contextmanager

from pylogix import PLC

from tests.support.needs import free_port
from tests.support.process import eventually


@contextmanager
def logix_server(types, values=()):
    """Gives its port. `types` are by tag, such as `REAL[10]`."""
    port = free_port()
    command = [
        sys.executable,
        "-m",
        "cpppo.server.enip",
        "--no-config",
        "--no-udp",
        "-a",
        f"127.0.0.1:{port}",
    ]

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    tags = [f"{tag}={kind}" for tag, kind in types.items()]
    with subprocess.Popen([*command, *tags], stderr=subprocess.DEVNULL) as process:
        try:
            eventually(listens)
            with PLC("127.0.0.1", port=port, timeout=30) as plc:
                for tag, value in dict(values).items():
                    assert plc.Write(tag, value).Status == "Success"
            yield port
        finally:
            process.kill()


class Relay:
    """`alter` makes a reply of a request and the true reply. One that comes out shorter ends the link."""

    def __init__(self, port):
        self._to, self.port = port, None
        self.requests = []
        self.alter = lambda request, reply: reply

    async def serve(self, incoming, back):
        replies, onward = await asyncio.open_connection("127.0.0.1", self._to)
        try:
            while True:
                onward.write(request := await _message(incoming))
                self.requests.append(request)
                reply = await _message(replies)
                if (altered := self.alter(request, reply)) is not None:
                    back.write(altered)
                    if len(altered) < len(reply):
                        break
        except (asyncio.IncompleteReadError, ConnectionError):
            pass
        finally:
            back.close(), onward.close()


async def _message(stream):
    header = await stream.readexactly(24)
    return header + await stream.readexactly(int.from_bytes(header[2:4], "little"))


@asynccontextmanager
async def relayed(port):
    relay = Relay(port)
    async with await asyncio.start_server(relay.serve, "127.0.0.1", 0) as server:
        relay.port = server.sockets[0].getsockname()[1]
        yield relay
