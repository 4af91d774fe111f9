"""A whole protocol, as `monitor/protocols/listing/__init__.py`. It reads a file of `name=number` lines."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from monitor.parsing.sections import Section
from monitor.plant.devices import Address, Device
from monitor.plant.measurements.scans import Mark, Quality
from monitor.protocols.driver import DeviceFault, DeviceKeys, Driver, RawValues, cause_of


@dataclass(frozen=True, kw_only=True)
class ListingName(Address):
    listed_as: str


@dataclass(frozen=True, kw_only=True)
class ListingDevice(Device):
    protocol: Literal["listing"]
    path: str


class ListingKeys(DeviceKeys):
    path: str


class NameKeys(Section):
    listed_as: str


@dataclass
class ListingReader:
    path: Path
    names: list[str]
    queueing = 0.0
    trouble = None

    async def read(self):
        try:
            listed = dict(line.split("=") for line in self.path.read_text().split())
        except OSError as error:
            raise DeviceFault(f"cannot read {self.path.name}: {cause_of(error)}") from None
        lacking = (column for column, name in enumerate(self.names) if name not in listed)
        raw = np.array([float(listed.get(name, "nan")) for name in self.names])
        return RawValues(raw, dict.fromkeys(lacking, Mark(Quality.BAD, "it is not listed")))

    async def close(self):
        pass


class Listing(Driver[ListingDevice, ListingName]):
    title = "a listing"
    names = ("listing",)
    address_keys = NameKeys
    address_noun = "a listed name"

    def read_device(self, place, name, table, earlier):
        keys = place.read(ListingKeys, table)
        return keys and ListingDevice(name=name, **keys.given())

    def read_address(self, device, keys, *, number):
        return ListingName(device=device.name, listed_as=keys.listed_as)

    def readers(self, addresses, around):
        return {
            device: ListingReader(Path(device.path), [one.listed_as for one in names])
            for device, names in addresses.items()
        }


DRIVER = Listing()
