import pytest
from aiohttp import CookieJar
from aiohttp.test_utils import TestClient as Client
from aiohttp.test_utils import TestServer as Server

from monitor.changes import accounts
from monitor.changes.accounts import AccountRole
from monitor.console.server import Console
from monitor.plant.settings import ConsoleSettings
from monitor.plant.system.health import Health
from tests.support.console import PASSWORD
from tests.support.record import record_in


@pytest.fixture
async def console(request, record, store, clock, monkeypatch):
    """A client of the console over the `record` fixture, with an account named for each role."""
    monkeypatch.setattr(accounts, "_COST", 4)
    for role in AccountRole:
        accounts.add_account(record_in(store), role.value, role, PASSWORD, "test")
    settings = getattr(request, "param", ConsoleSettings())
    health = [Health(time=clock.now(), started=clock.now())]
    app = Console(settings, lambda: record.plant, lambda: health[0], clock).application()
    async with Client(Server(app), cookie_jar=CookieJar(unsafe=True)) as client:
        client.health = health
        yield client
