"""The console of a running daemon: on two years of record, and in an upload."""

import asyncio
import json
import subprocess
import time
from contextlib import asynccontextmanager, suppress

from aiohttp import ClientError, ClientSession, CookieJar

from monitor.changes.accounts import AccountRole, add_account
from monitor.config.loader import load_plant
from monitor.plant.clock import Clock
from monitor.plant.times import DAY
from monitor.rules.shift_record import ShiftRecord
from monitor.rules.stack_test import FiledTest
from monitor.simulator.model import Model
from monitor.simulator.servers import serving
from monitor.store.store import Store
from tests.bench.figures import WOOLWATCH, running, within
from tests.bench.records import copied, on_free_ports, simulated
from tests.support import usage
from tests.support.console import PASSWORD, followed, log_in, upload
from tests.support.record import record_in

PAGES = (
    "/", "/trend", "/trend?signal=L1.scrubber.pressure_drop&range=30 days",
    "/trend?signal=L1.scrubber.pressure_drop,L1.pull_rate,L1.voc_level&range=7 days", "/trend?range=1 year",
    "/alarms", "/exceedances", "/shifts", "/shifts?from=2000-01-01", "/record", "/standing", "/emissions",
    "/emissions?by=day", "/emissions?by=12-months", "/stack-tests", "/stack-tests/new",
    "/imports", "/documents",
)  # fmt: skip
UPLOAD_MEGABYTES = 100


def two_years(options):
    return asyncio.run(_pages(copied(simulated(options, options.days), options)))


async def _pages(config):
    ports = on_free_ports(config)
    with Store(load_plant(config).site.data_dir) as store:
        shift, test = store.ledger.last(ShiftRecord, "L1"), store.ledger.last(FiledTest, "L1")
    figures, history = [], _history()  # first, since making it would hold up the simulated PLCs
    async with (
        serving(Model(origin=time.time()), ports, Clock()),
        console_of(config, ports.console) as (console, pid),
    ):
        idle = usage.mebibytes(pid, "VmHWM")
        for page in (*PAGES, f"/shifts/{shift.key}", f"/stack-tests/{test.seq}"):
            figures.append(await timed_page(console, pid, page, 0.5))
        peak = usage.mebibytes(pid, "VmHWM")
        figures.append(f"{within('peak memory', peak, 100, 'MiB')}; before the first page {idle:.3g} MiB")
        token, before = await log_in(console, "engineer"), await _missed_scans(console)
        held = usage.mebibytes(pid)
        await upload(console, "/imports", "history.csv", history, csrf=token, what="history")
        what = f"while {UPLOAD_MEGABYTES} MB are uploaded and checked"
        figures.append(within(f"{what}, missed", await _missed_scans(console) - before, 0, "scans"))
        figures.append(within(f"{what}, the daemon grows", usage.mebibytes(pid) - held, 10, "MiB"))
    return figures


@asynccontextmanager
async def console_of(config, port):
    with Store(load_plant(config).site.data_dir) as store:
        add_account(record_in(store), "engineer", AccountRole.ENGINEER, PASSWORD, "benchmark")
    with running(*WOOLWATCH, "run", "-c", config, stderr=subprocess.DEVNULL) as daemon:
        async with ClientSession(f"http://127.0.0.1:{port}", cookie_jar=CookieJar(unsafe=True)) as console:
            while daemon.poll() is None:
                with suppress(ClientError):
                    if (await console.get("/healthz")).ok:
                        break
                await asyncio.sleep(0.2)
            await asyncio.sleep(10)  # past the work of starting
            yield console, daemon.pid


async def timed_page(console, pid, page, most):
    """The median of five. A page that a child process works out shows its progress until then."""
    began = time.perf_counter()
    first = await console.get(page)
    assert (await followed(console, first)).status == 200, page
    waited = f"; the first time {time.perf_counter() - began:.2g} s" + ", in a child" * (first.status == 202)
    seconds, cpu = [], usage.cpu_seconds(pid)
    for _ in range(5):
        began = time.perf_counter()
        await (await console.get(page)).read()
        seconds.append(time.perf_counter() - began)
    cpu = (usage.cpu_seconds(pid) - cpu) / 5
    return f"{within(page, sorted(seconds)[2], most, 's')}; CPU {cpu:.2g} s{waited}"


async def _missed_scans(console):
    devices = json.loads(await (await console.get("/api/status")).text())["devices"].values()
    assert all(device["scans"] for device in devices)
    return sum(device["missed_scans"] for device in devices)


def _history():
    """A row a second, from long before the record, most of it in columns that the config lacks."""
    start, unused = int(time.time() - 1000 * DAY), ",12.3456" * 20
    rows = (
        f"{start + second},{100 + second % 7}{unused}\n" for second in range(UPLOAD_MEGABYTES * 10**6 // 175)
    )
    return "".join(["time,L1.line_speed", *(f",tag{number}" for number in range(20)), "\n", *rows]).encode()
