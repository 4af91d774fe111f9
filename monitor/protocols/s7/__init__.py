"""Siemens S7 CPUs, by absolute address. `device` has the config keys, and `reader` reads."""

from collections.abc import Iterable, Mapping, Sequence

from monitor.parsing.sections import Place, Table
from monitor.plant.devices import Device
from monitor.plant.errors import InputError
from monitor.protocols.driver import Driver, Reader, Surroundings
from monitor.protocols.s7.device import AddressKeys, S7Device, S7Keys, S7Source, read_address


class S7(Driver[S7Device, S7Source]):
    title = "S7"
    names = ("s7",)
    address_keys = AddressKeys
    address_noun = "an address"
    slow_import = f"{__name__}.reader"

    def read_device(
        self, place: Place, name: str, table: Table, earlier: Iterable[Device]
    ) -> S7Device | None:
        keys = place.read(S7Keys, table)
        return S7Device(name=name, **keys.given("heartbeat")) if keys else None

    def read_address(self, device: S7Device, keys: AddressKeys, *, number: bool) -> S7Source:
        if number and keys.type == "string" and not keys.from_text:
            raise InputError("only a line's product can be text; for a number in it, add from_text = true")
        return read_address(device, keys)

    def readers(
        self, addresses: Mapping[S7Device, Sequence[S7Source]], around: Surroundings
    ) -> dict[S7Device, Reader]:
        from monitor.protocols.s7.reader import S7Reader

        return {device: S7Reader(device, sources, around.clock) for device, sources in addresses.items()}


DRIVER = S7()
