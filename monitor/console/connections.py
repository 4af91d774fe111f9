"""The console's sockets. They share the daemon's file descriptors, so they are counted, and idle ones closed.

Connections past the cap wait in the kernel's queue, where they cost no descriptor. The one that has been idle
longest makes room for them, so idle connections cannot lock anyone out either.
"""

import asyncio
import logging
import resource
import socket
import ssl
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from monitor.plant.clock import Clock

log = logging.getLogger(__name__)

MOST_CONNECTIONS = 100
IDLE_SECONDS = 30
"""To send a whole request in, and for a stalled upload or download to move again."""
_PAUSE = 0.01


def allowed_connections() -> int:
    """How many connections the console keeps open. Never more than a quarter of the process's descriptors."""
    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return MOST_CONNECTIONS if limit == resource.RLIM_INFINITY else min(MOST_CONNECTIONS, limit // 4)


class Connections:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._most = allowed_connections()
        self._idle_since: dict[socket.socket, float | None] = {}
        """None while a request is being answered."""

    async def serve(
        self,
        listeners: list[socket.socket],
        protocol: Callable[[], asyncio.Protocol],
        tls: ssl.SSLContext | None,
    ) -> None:
        """Until cancelled."""

        async def start(link: socket.socket) -> None:
            with suppress(OSError):  # a failed TLS handshake, which closes the socket
                await asyncio.get_running_loop().connect_accepted_socket(protocol, link, ssl=tls)

        async def accept(listener: socket.socket) -> None:
            while True:
                tasks.create_task(start(await self._accepted(listener)))

        async with asyncio.TaskGroup() as tasks:
            for listener in listeners:
                tasks.create_task(accept(listener))
            while True:
                await asyncio.sleep(1)
                for link, since in self._idle().items():
                    if self._clock.monotonic() - since > IDLE_SECONDS:
                        _hang_up(link)

    @contextmanager
    def answering(self, transport: asyncio.BaseTransport | None) -> Iterator[None]:
        """Meanwhile this connection is not idle."""
        number = transport.get_extra_info("socket").fileno() if transport else None
        ours = [link for link in self._idle_since if link.fileno() == number]
        self._idle_since |= dict.fromkeys(ours)
        try:
            yield
        finally:
            self._idle_since |= dict.fromkeys(ours, self._clock.monotonic())

    async def _accepted(self, listener: socket.socket) -> socket.socket:
        while True:
            idle = self._idle()
            if len(self._idle_since) >= self._most:
                if idle:
                    _hang_up(min(idle, key=idle.__getitem__))
                await asyncio.sleep(_PAUSE)
                continue
            try:
                link, _ = await asyncio.get_running_loop().sock_accept(listener)
            except OSError as error:
                log.warning("the console cannot take a connection: %s", error.strerror)
                await asyncio.sleep(1)
            else:
                self._idle_since[link] = self._clock.monotonic()
                return link

    def _idle(self) -> dict[socket.socket, float]:
        """It also forgets those that have been closed."""
        self._idle_since = {link: since for link, since in self._idle_since.items() if link.fileno() >= 0}
        return {link: since for link, since in self._idle_since.items() if since is not None}


@contextmanager
def listening(host: str, port: int) -> Iterator[list[socket.socket]]:
    """A socket for each address that the host's name has."""
    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
    with ExitStack() as opened:
        listeners = [
            opened.enter_context(socket.create_server(address, family=family))
            for family, address in dict.fromkeys((one[0], one[4]) for one in found)
        ]
        for listener in listeners:
            listener.setblocking(False)
        yield listeners


def _hang_up(link: socket.socket) -> None:
    """Whatever reads or writes it then fails, and closes it."""
    with suppress(OSError):
        link.shutdown(socket.SHUT_RDWR)
