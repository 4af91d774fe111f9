"""A flood of exceedances with no cause given: the pages, `due` and the documents, and a tenth of it."""

import asyncio
import time
from datetime import datetime
from functools import partial

from monitor.importing.replay import take_in
from monitor.plant.times import DAY, MINUTE, floor_to, iso, local
from monitor.rules.periods import Exceedance
from monitor.store.store import Store
from tests.bench.figures import WOOLWATCH, against, to_the_end, within
from tests.bench.pages import console_of, timed_page
from tests.bench.records import copied, kept
from tests.support import usage
from tests.support.clock import ZONE
from tests.support.needs import free_port
from tests.support.plants import CONFIG
from tests.support.record import SampleRecord
from tests.support.stack_tests import PARAMETERS, runs

FLOOD = 50_400
PAGES = {"/": 0.3, "/exceedances": 0.5, "/shifts": 0.5, "/trend": 0.5}
SECONDS = {"due": 2, "report": 20, "deviations": 20, "export": 40}
SCRUBBER = """
[lines.L1.controls.{}]
kind = "wet-scrubber"
signals.liquid_flow = {{ unit = "gpm" }}
signals.pressure_drop = {{ unit = "inH2O" }}
"""


def every_other_minute(options):
    """All of them make one event."""
    return _flood(options, scrubbers=1, apart=2)


def twenty_minutes_apart(options):
    """Each is an event of its own. It takes five devices to have so many in one half year."""
    return _flood(options, scrubbers=5, apart=20)


def _flood(options, scrubbers, apart):
    tenth, config = (_recorded(options, count, scrubbers, apart) for count in (FLOOD // 10, FLOOD))
    few, many = _commands(tenth), _commands(config)
    for command, cost in many.items():
        yield within(f"{command}, CPU at {FLOOD:,} exceedances", cost.cpu, SECONDS[command], "s")
        yield within("  peak memory", cost.mebibytes, 400, "MiB")
        yield against("  CPU", cost.cpu, "at a tenth of them", few[command].cpu, 10, "s")
    yield from asyncio.run(_pages(config))


def _commands(config):
    folder = config.parent
    with Store(folder / "data") as store:
        began = local(store.minutes.extent("L1").start, ZONE)
    half = f"{began.year}H{1 + began.month // 7}"
    arguments = {
        "due": (),
        "report": ("--half", half, "--out", folder / "report.pdf"),
        "deviations": ("--half", half, "--out", folder / "deviations.pdf"),
        "export": ("--out", folder / "bundle"),
    }
    return {name: to_the_end(*WOOLWATCH, name, *rest, "-c", config) for name, rest in arguments.items()}


async def _pages(config):
    port = free_port()
    config.write_text(f'{config.read_text()}\n[console]\nlisten = "127.0.0.1:{port}"\n')
    async with console_of(config, port) as (console, pid):
        figures = [await timed_page(console, pid, *one) for one in PAGES.items()]
        return [*figures, within("the daemon's peak memory", usage.mebibytes(pid, "VmHWM"), 100, "MiB")]


def _recorded(options, count, scrubbers, apart):
    """In the running half year if that can hold it, or else in the last."""
    minutes, end = apart * count // scrubbers, floor_to(time.time())
    today = local(end, ZONE)
    half_began = datetime(today.year, 1 + today.month // 7 * 6, 1, tzinfo=ZONE).timestamp()
    start = (end if end - minutes * MINUTE >= half_began else half_began) - minutes * MINUTE
    names = ["scrubber", *(f"scrubber_{number}" for number in range(1, scrubbers))]
    make = partial(_chatter, start=start, minutes=minutes, scrubbers=names, apart=apart)
    return copied(kept(options, f"{count}-exceedances-{apart}-minutes-apart", make), options)


def _chatter(folder, start, minutes, scrubbers, apart):
    def values(minute):
        own = {"liquid_flow": 500, "pressure_drop": 8 if minute % apart else 4}
        return {f"{name}.{signal}": value for name in scrubbers for signal, value in own.items()}

    tested = {
        f"{name}.{signal}": PARAMETERS[f"scrubber.{signal}"]
        for name in scrubbers
        for signal in ("liquid_flow", "pressure_drop")
    }
    with Store(folder / "data") as store:
        record = SampleRecord(store, folder, CONFIG + "".join(map(SCRUBBER.format, scrubbers[1:])))
        record.file_test(runs(f"{local(start - 2 * DAY, ZONE):%Y-%m-%d}", parameters=PARAMETERS | tested))
        days = (
            record.made_scans(first, min(first + 1440, minutes), values, start=iso(start, ZONE))
            for first in range(0, minutes, 1440)
        )
        take_in(record, days)
        assert store.ledger.count(Exceedance, "L1") >= len(scrubbers) * minutes // apart
