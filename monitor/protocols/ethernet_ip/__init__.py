"""EtherNet/IP, for ControlLogix and CompactLogix controllers, by tag name.

`device` has its config keys. A `Controller` makes pylogix's blocking calls safe, and the `TagReader` decides
which tags are read together.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from monitor.parsing.sections import Place, Table
from monitor.plant.devices import Device
from monitor.plant.errors import InputError
from monitor.protocols.driver import Browsed, Driver, Reader, Surroundings
from monitor.protocols.ethernet_ip.device import TAG, LogixDevice, LogixKeys, TagKeys, TagSource


class EtherNetIp(Driver[LogixDevice, TagSource]):
    title = "EtherNet/IP"
    names = ("ethernet-ip",)
    address_keys = TagKeys
    address_noun = "a tag"

    def read_device(
        self, place: Place, name: str, table: Table, earlier: Iterable[Device]
    ) -> LogixDevice | None:
        keys = place.read(LogixKeys, table)
        return LogixDevice(name=name, **keys.given("heartbeat")) if keys else None

    def read_address(self, device: LogixDevice, keys: TagKeys, *, number: bool) -> TagSource:
        if not keys.tag or not TAG.fullmatch(keys.tag):
            raise InputError(
                'give a tag such as "Speed", "Oven.Zones[2].Actual", "Status.3" or "Program:Main.Speed";'
                " `woolwatch browse` lists them"
            )
        return TagSource(device=device.name, tag=keys.tag, from_text=keys.from_text)

    def readers(
        self, addresses: Mapping[LogixDevice, Sequence[TagSource]], around: Surroundings
    ) -> dict[LogixDevice, Reader]:
        from monitor.protocols.ethernet_ip.reader import TagReader

        return {device: TagReader(device, sources, around.clock) for device, sources in addresses.items()}

    def second_element(self, address: TagSource) -> TagSource | None:
        second = f"{address.tag}[1]"
        return replace(address, tag=second) if TAG.fullmatch(second) else None

    async def browse(self, device: LogixDevice, options: Mapping[str, Any], around: Surroundings) -> Browsed:
        from monitor.protocols.ethernet_ip.browse import browse

        return await browse(device, options)


DRIVER = EtherNetIp()
