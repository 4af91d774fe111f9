"""Signals and collectors made by hand, and ways to watch them."""

import asyncio
from contextlib import asynccontextmanager
from pathlib import Path

from monitor.plant.clock import Clock
from monitor.plant.lines import Line
from monitor.plant.measurements.scans import Quality
from monitor.plant.names import SignalId
from monitor.plant.signals import Role, Signal
from monitor.plant.site import Plant, Site
from monitor.protocols.collectors import collectors
from monitor.protocols.modbus.device import ModbusDevice, ModbusSource, RegisterTable

GIVE_UP_AFTER = 30


def modbus(port=0, **settings):
    usual = {"name": "plc", "protocol": "modbus-tcp", "host": "127.0.0.1", "scan": 0.05, "timeout": 5.0}
    return ModbusDevice(port=port, **usual | settings)


def register(address, type="uint16", table=RegisterTable.HOLDING, device="plc", **details):
    return ModbusSource(device=device, table=table, address=address, type=type, **details)


def signal(source=None, name="x", **details):
    return Signal(id=SignalId(f"L1.{name}"), role=Role.EXTRA, source=source, **details)


def plant_of(devices, signals, data_dir=Path("unused")):
    """Where a source stands in place of a signal, it gets a name."""
    signals = tuple(s if isinstance(s, Signal) else signal(s, f"s{n}") for n, s in enumerate(signals))
    return Plant(
        site=Site(name="Simulated", timezone="UTC", data_dir=data_dir),
        lines={"L1": Line(name="L1", signals=signals)},
        devices={device.name: device for device in devices},
    )


@asynccontextmanager
async def reading(device, sources, clock, data_dir=Path("unused")):
    """A device's reader, for a test to ask scan by scan."""
    [collector] = collectors(plant_of([device], sources, data_dir), clock)
    [reader] = collector.readers().values()
    try:
        yield reader
    finally:
        await reader.close()


def values(answer):
    """A list with each column's number or text, or None."""
    return [answer.value(column) for column in range(len(answer.raw))]


def is_good(scan):
    return all(mark.quality is Quality.GOOD for mark in scan.marks.values())


class Scans(list):
    async def next(self, wanted=is_good):
        """The first such scan from now on."""
        seen = len(self)
        await until(lambda: any(map(wanted, self[seen:])))
        return next(filter(wanted, self[seen:]))


async def until(condition):
    async with asyncio.timeout(GIVE_UP_AFTER):
        while not condition():
            await asyncio.sleep(0.01)


@asynccontextmanager
async def collecting(plant):
    """The plant's collectors at work, on the real clock."""
    scans = Scans()
    tasks = [asyncio.create_task(collector.run(scans.append)) for collector in collectors(plant, Clock())]
    try:
        yield scans
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks, timeout=GIVE_UP_AFTER)
        assert all(task.cancelled() or task.result() for task in tasks)
