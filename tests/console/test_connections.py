import asyncio
import ssl
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

import pytest

from monitor.console import connections
from monitor.console.server import Console
from monitor.plant.settings import ConsoleSettings
from monitor.plant.system.health import Health
from tests.support.needs import free_port, program

CAP = 8
WHOLE = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
UNFINISHED = [
    b"",
    WHOLE[:20],
    b"POST /login HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\nname=",
    WHOLE,
]


@asynccontextmanager
async def serving(record, clock, settings):
    """A way to connect and send something."""
    health = Health(time=clock.now(), started=clock.now())
    settings, writers = replace(settings, port=free_port()), []
    task = asyncio.create_task(Console(settings, lambda: record.plant, lambda: health, clock).serve())

    async def connect(sending=b"", **options):
        reader, writer = await asyncio.open_connection("127.0.0.1", settings.port, **options)
        writer.write(sending)
        writers.append(writer)
        return reader

    async with asyncio.timeout(60):
        while not writers:
            with suppress(ConnectionError):
                await connect()
        try:
            yield connect
        finally:
            for writer in writers:
                writer.close()
            task.cancel()
            await asyncio.wait([task])


@pytest.fixture(params=["http", pytest.param("https", marks=pytest.mark.system)])
async def settings(request, tmp_path, monkeypatch):
    monkeypatch.setattr(connections, "MOST_CONNECTIONS", CAP)
    if request.param == "http":
        return ConsoleSettings()
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    asked = "req -x509 -newkey ed25519 -nodes -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1"
    made = await asyncio.create_subprocess_exec(
        program("openssl", "openssl"), *asked.split(), "-keyout", key, "-out", certificate
    )
    await made.wait()
    return ConsoleSettings(tls_certificate=certificate, tls_key=key)


async def ended(reader):
    with suppress(ConnectionError):
        await reader.read()


async def test_idle_connections_make_room_for_a_request(record, clock, settings):
    tls = settings.tls_certificate and ssl.create_default_context(cafile=settings.tls_certificate)
    async with serving(record, clock, settings) as connect:
        idle = [await connect() for _ in range(4 * CAP)]
        assert await (await connect(WHOLE, ssl=tls)).readline() == b"HTTP/1.1 200 OK\r\n"
        await asyncio.gather(*map(ended, idle[:-CAP]))
        assert not idle[-1].at_eof()


@pytest.mark.slow
async def test_a_connection_that_sends_no_whole_request_is_closed_in_time(record, clock):
    async with serving(record, clock, ConsoleSettings()) as connect:
        waiting = [await connect(sending) for sending in UNFINISHED]
        await waiting[-1].readuntil(b"ok\n")
        assert not any(reader.at_eof() for reader in waiting)
        clock.advance(connections.IDLE_SECONDS + 1)
        await asyncio.gather(*map(ended, waiting))


def test_the_cap_follows_a_low_limit_on_descriptors(monkeypatch):
    monkeypatch.setattr(connections.resource, "getrlimit", lambda _: (128, 4096))
    assert connections.allowed_connections() == 32
