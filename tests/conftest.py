"""The two tiers of tests, and the fixtures that many folders share.

A test with neither of the `MARKERS` is in the quick tier, which runs whole on a machine that has only Python.
So that this holds wherever a test is written, one that is not marked `system` finds no system program on its
PATH, and fails if it asks `tests.support.needs` for one, or skips.
"""

import gc
import sys
from functools import partial
from pathlib import Path

import pytest
from hypothesis import settings

from monitor.store.store import Store
from tests.support import needs
from tests.support.clock import FakeClock
from tests.support.libmodbus import Libmodbus
from tests.support.modbus_server import Pymodbus
from tests.support.permits import Works
from tests.support.record import SampleRecord
from tests.support.timeline import Running

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

MARKERS = {
    "system": "needs more than the venv: a system package, a package registry, or root",
    "slow": "waits on the real clock, or works for several seconds",
}


def pytest_configure(config):
    for name, meaning in MARKERS.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")
    config.addinivalue_line("filterwarnings", "error::pytest.PytestUnknownMarkWarning")
    # Apprise tries this import for PGP, which woolwatch does not use, and does without it on Python 3.13.
    config.addinivalue_line("filterwarnings", "ignore:'imghdr' is deprecated:DeprecationWarning")


def pytest_collection_finish():
    gc.freeze()  # or each full collection would look through every module and test again


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    with pytest.MonkeyPatch.context() as patch:
        if not item.get_closest_marker("system"):
            patch.setattr(needs, "unmarked_test", item.name)
            patch.setenv("PATH", str(Path(sys.executable).parent))
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and not hasattr(report, "wasxfail") and not item.get_closest_marker("system"):
        report.outcome = "failed"
        report.longrepr = (
            f"{report.longrepr[2]}; a test that may skip must be marked with @pytest.mark.system"
        )
    return report


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
def store(tmp_path, clock):
    with Store(tmp_path / "data", clock.now) as opened:
        yield opened


@pytest.fixture
def record(store, tmp_path):
    return SampleRecord(store, tmp_path)


@pytest.fixture
def works(store, tmp_path):
    """Makes a plant from the tables of its config that follow `[site]`."""
    return partial(Works, store, tmp_path)


@pytest.fixture
def daemon(tmp_path, clock):
    return Running(tmp_path, clock)


@pytest.fixture(params=[Pymodbus, pytest.param(Libmodbus, marks=pytest.mark.system)])
def modbus_server(request):
    """Makes a server: pymodbus's in the quick tier, and also libmodbus, which shares no code with ours."""
    return request.param


@pytest.fixture(scope="session")
def odd_server(tmp_path_factory):
    from tests.support.odd_opcua import OddOpcUa  # asyncua is slow to import

    with OddOpcUa(tmp_path_factory.mktemp("odd-opcua")) as server:
        yield server


@pytest.fixture
def odd(odd_server):
    yield odd_server
    odd_server.reset()
