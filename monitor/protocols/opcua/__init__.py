"""OPC UA, polled or by subscription.

`device` has its config keys. A `Connector` finds the endpoint and makes it secure, a `Session` talks to it,
and the `OpcUaReader` turns its nodes' values into numbers. `failover` chooses between two servers, and
`history` reads the past.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from monitor.parsing.sections import Place, Table
from monitor.plant.devices import Device
from monitor.plant.units import Floats
from monitor.protocols.driver import Browsed, Driver, RawValues, Reader, Surroundings
from monitor.protocols.opcua.device import NodeKeys, NodeSource, OpcUaDevice, read_address, read_device


class OpcUa(Driver[OpcUaDevice, NodeSource]):
    title = "OPC UA"
    names = ("opcua",)
    address_keys = NodeKeys
    address_noun = "a node"
    slow_import = f"{__name__}.reader"

    def read_device(
        self, place: Place, name: str, table: Table, earlier: Iterable[Device]
    ) -> OpcUaDevice | None:
        return read_device(place, name, table)

    def read_address(self, device: OpcUaDevice, keys: NodeKeys, *, number: bool) -> NodeSource:
        return read_address(device, keys)

    def warnings(self, device: OpcUaDevice) -> list[str]:
        if device.policy == "Basic256" and device.security != "none":
            return [
                "Basic256 is deprecated, as it signs with SHA-1; use it only if the server has nothing newer"
            ]
        return []

    def readers(
        self, addresses: Mapping[OpcUaDevice, Sequence[NodeSource]], around: Surroundings
    ) -> dict[OpcUaDevice, Reader]:
        from monitor.protocols.opcua.connector import Connector
        from monitor.protocols.opcua.failover import Failover
        from monitor.protocols.opcua.reader import OpcUaReader

        ((device, sources),) = addresses.items()

        def reader(server: OpcUaDevice) -> OpcUaReader:
            return OpcUaReader(
                Connector(server, around.data_dir, around.devices, around.clock), sources, around.clock
            )

        if device.backup:
            signals = len(sources) - bool(device.heartbeat)
            return {device: Failover(device, reader(device), reader(device.backup), signals, around.clock)}
        return {device: reader(device)}

    async def history(
        self, device: OpcUaDevice, addresses: Sequence[NodeSource], instants: Floats, around: Surroundings
    ) -> list[RawValues]:
        from monitor.protocols.opcua.history import read_history

        return await read_history(device, addresses, instants, around)

    def standby(self, device: OpcUaDevice) -> tuple[str, OpcUaDevice] | None:
        return ("backup_url", device.backup) if device.backup else None

    async def browse(self, device: OpcUaDevice, options: Mapping[str, Any], around: Surroundings) -> Browsed:
        from monitor.protocols.opcua.browse import browse

        return await browse(device, options, around)


DRIVER = OpcUa()
