"""A collector for each connection that a plant needs. A protocol's library is imported only if used."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from monitor.plant.clock import Clock
from monitor.plant.devices import Device
from monitor.plant.measurements.scans import Scan
from monitor.plant.settings import SignalAlarms
from monitor.plant.signals import Signal
from monitor.plant.site import Plant
from monitor.protocols.catalog import DRIVERS
from monitor.protocols.driver import Driver, Reader, Surroundings
from monitor.protocols.scanner import Scanner


@dataclass(frozen=True)
class CollectorSpec:
    """All that a collector depends on. A reload leaves it running if this has not changed."""

    signals: Mapping[Device, tuple[Signal, ...]]
    data_dir: Path
    devices: Mapping[str, Device] = field(compare=False)
    """All of the plant's, so that none is taken for another."""


@dataclass(frozen=True)
class Collector:
    """The devices of one connection: one OPC UA server, say, or all the Modbus units on a serial port."""

    spec: CollectorSpec
    clock: Clock

    @property
    def devices(self) -> tuple[str, ...]:
        return tuple(device.name for device in self.spec.signals)

    @property
    def name(self) -> str:
        return ", ".join(self.devices)

    async def run(self, deliver: Callable[[Scan], None]) -> None:
        """Deliver a scan of each device each scan period, dead or alive, until cancelled."""
        if self.driver.slow_import:
            # It takes a second or more, which on the event loop would time out other devices' reads.
            await asyncio.to_thread(import_module, self.driver.slow_import)
        async with asyncio.TaskGroup() as tasks:
            for device, reader in self.readers().items():
                tasks.create_task(Scanner(device, self.spec.signals[device], reader, self.clock).run(deliver))

    @property
    def driver(self) -> Driver[Any, Any]:
        return DRIVERS[next(iter(self.spec.signals)).protocol]

    def readers(self) -> dict[Device, Reader]:
        """Make a fresh reader for each device."""
        addresses = {device: addresses_of(device, signals) for device, signals in self.spec.signals.items()}
        return self.driver.readers(addresses, Surroundings(self.clock, self.spec.data_dir, self.spec.devices))


def addresses_of(device: Device, signals: Iterable[Signal]) -> list[Any]:
    """What is read of a device: its signals and then, in one more column, its heartbeat."""
    return [*(signal.source for signal in signals), *filter(None, [device.heartbeat])]


def collectors(plant: Plant, clock: Clock) -> list[Collector]:
    connections: dict[object, dict[Device, tuple[Signal, ...]]] = {}
    no_alarms = SignalAlarms()
    for device in plant.devices.values():
        if signals := plant.signals_of(device.name):
            # A changed alarm limit or file column is no reason to drop a connection.
            read = tuple(replace(s.as_read, alarms=no_alarms, column=None, instrument="") for s in signals)
            driver = DRIVERS[device.protocol]
            connections.setdefault((driver.title, driver.connection(device)), {})[device] = read
    return [
        Collector(CollectorSpec(signals, plant.site.data_dir, plant.devices), clock)
        for signals in connections.values()
    ]
