"""A collector for each connection that a plant needs. A protocol's library is imported only if used."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path

from monitor.plant.clock import Clock
from monitor.plant.devices import Device, ModbusDevice, ModbusSource, NodeSource, OpcUaDevice
from monitor.plant.measurements.scans import Scan
from monitor.plant.settings.alarms import SignalAlarms
from monitor.plant.signals import Signal
from monitor.plant.site import Plant
from monitor.protocols.reader import Reader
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
    """One OPC UA server, or all the Modbus units behind one address or serial port."""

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
        if any(isinstance(device, OpcUaDevice) for device in self.spec.signals):
            # It takes a second or more, which on the event loop would time out other devices' reads.
            await asyncio.to_thread(import_module, "monitor.protocols.opcua.reader")
        async with asyncio.TaskGroup() as tasks:
            for device, reader in self.readers().items():
                tasks.create_task(Scanner(device, self.spec.signals[device], reader, self.clock).run(deliver))

    def readers(self) -> dict[Device, Reader]:
        """Fresh ones. Each reads its device's signals and then, in one more column, its heartbeat."""
        if units := [device for device in self.spec.signals if isinstance(device, ModbusDevice)]:
            return self._modbus_readers(units)
        return {d: self._opcua_reader(d) for d in self.spec.signals if isinstance(d, OpcUaDevice)}

    def _modbus_readers(self, units: list[ModbusDevice]) -> dict[Device, Reader]:
        from monitor.protocols.modbus.link import Link
        from monitor.protocols.modbus.reader import ModbusReader

        link = Link(units, self.clock)
        return {
            unit: ModbusReader(
                unit, [s for s in self._sources(unit) if isinstance(s, ModbusSource)], link, self.clock
            )
            for unit in units
        }

    def _opcua_reader(self, device: OpcUaDevice) -> Reader:
        from monitor.protocols.opcua.connector import Connector
        from monitor.protocols.opcua.failover import Failover
        from monitor.protocols.opcua.reader import OpcUaReader

        sources = [source for source in self._sources(device) if isinstance(source, NodeSource)]

        def reader(server: OpcUaDevice) -> Reader:
            connector = Connector(server, self.spec.data_dir, self.spec.devices, self.clock)
            return OpcUaReader(connector, sources, self.clock)

        return (
            Failover(reader(device), reader(device.backup), self.clock) if device.backup else reader(device)
        )

    def _sources(self, device: Device) -> list[object]:
        return [*(signal.source for signal in self.spec.signals[device]), device.heartbeat]


def collectors(plant: Plant, clock: Clock) -> list[Collector]:
    connections: dict[object, dict[Device, tuple[Signal, ...]]] = {}
    no_alarms = SignalAlarms()
    for device in plant.devices.values():
        if signals := plant.signals_of(device.name):
            # A changed alarm limit or file column is no reason to drop a connection.
            read = tuple(replace(signal, alarms=no_alarms, column=None, instrument="") for signal in signals)
            connections.setdefault(_connection(device), {})[device] = read
    return [
        Collector(CollectorSpec(signals, plant.site.data_dir, plant.devices), clock)
        for signals in connections.values()
    ]


def _connection(device: Device) -> object:
    if isinstance(device, OpcUaDevice):
        return device.name
    return device.protocol, device.serial_port, device.host.lower(), device.port
