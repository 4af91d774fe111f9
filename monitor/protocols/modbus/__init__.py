"""Modbus over TCP, UDP and serial lines.

`device` has its config keys. A `Link` is one socket or port, on which a `ModbusReader` for each unit reads
the requests that `planning` lays out. `matching` makes sure that each reply answers its request.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, get_args

from monitor.parsing.sections import Place, Table
from monitor.plant.devices import Device
from monitor.plant.errors import InputError
from monitor.protocols.driver import Browsed, Driver, Reader, Surroundings
from monitor.protocols.modbus.device import (
    ModbusDevice,
    ModbusProtocol,
    ModbusSource,
    RegisterKeys,
    differing_keys,
    read_address,
    read_device,
    slips,
)


class Modbus(Driver[ModbusDevice, ModbusSource]):
    title = "Modbus"
    names = get_args(ModbusProtocol)
    address_keys = RegisterKeys
    address_noun = "a register"

    def read_device(
        self, place: Place, name: str, table: Table, earlier: Iterable[Device]
    ) -> ModbusDevice | None:
        return read_device(place, name, table, earlier)

    def read_address(self, device: ModbusDevice, keys: RegisterKeys, *, number: bool) -> ModbusSource:
        source = read_address(device, keys)
        if number and source.type == "string" and not source.from_text:
            raise InputError(
                "only a line's product can be a string; for a number in one, add from_text = true"
            )
        return source

    def connection(self, device: ModbusDevice) -> Hashable:
        return device.connection

    def readers(
        self, addresses: Mapping[ModbusDevice, Sequence[ModbusSource]], around: Surroundings
    ) -> dict[ModbusDevice, Reader]:
        from monitor.protocols.modbus.link import Link
        from monitor.protocols.modbus.reader import ModbusReader

        link = Link(list(addresses), around.clock)
        return {unit: ModbusReader(unit, sources, link, around.clock) for unit, sources in addresses.items()}

    def slips(self, address: ModbusSource) -> list[tuple[ModbusSource, list[str]]]:
        return [(meant, differing_keys(address, meant)) for meant in slips(address)]

    async def browse(self, device: ModbusDevice, options: Mapping[str, Any], around: Surroundings) -> Browsed:
        from monitor.protocols.modbus.browse import browse

        return await browse(device, options, around.clock)


DRIVER = Modbus()
