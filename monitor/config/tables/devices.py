"""`[devices.NAME]`, and the keys that say where in a PLC a value is. Each protocol reads its own."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any, cast

from pydantic import Field, create_model

from monitor.parsing.sections import Place, S, Section, Table, keys_of
from monitor.plant.devices import Address, Device
from monitor.plant.errors import InputError, suggestion
from monitor.protocols.catalog import DRIVERS

_SCAN_LIMITS = (0.05, 3600.0)
_OWNERS = {key: driver for driver in reversed([*DRIVERS.values()]) for key in keys_of(driver.address_keys)}
"""Each address key of any protocol, and the first that has it."""


class Devices:
    """The devices of one config file."""

    def __init__(self, place: Place, tables: Table) -> None:
        self.read: dict[str, Device] = {}
        self._named = list(tables)
        for name, table in tables.items():
            self._add(place / name, name, table)

    def with_address(self, section: type[S], device: object) -> type[S]:
        """Extend a table's keys by those that say where in this device a value is."""
        found = self.read.get(device) if isinstance(device, str) else None
        return _extended(section, DRIVERS[found.protocol].address_keys if found else Section)

    def address(self, name: str | None, keys: Section, *, number: bool = False) -> Address | None:
        """Read the address in such a table. None without a device, or for one that has mistakes."""
        aliases = {key: field.alias or key for key, field in type(keys).model_fields.items()}
        given = sorted({aliases[key] for key in keys.given()} & _OWNERS.keys())
        if name is None:
            if given:
                raise InputError(f"{given[0]} needs a device to read it from; add device")
            return None
        if name not in self._named:
            raise InputError(f"unknown device {name!r}; {suggestion(name, self._named)}")
        if (device := self.read.get(name)) is None:
            return None
        driver = DRIVERS[device.protocol]
        if stray := [key for key in given if key not in keys_of(driver.address_keys)]:
            raise InputError(
                f"{stray[0]} is for {_OWNERS[stray[0]].title}, and {name} speaks {driver.title};"
                f" give {driver.address_noun}"
            )
        address: Address = driver.read_address(device, keys, number=number)
        return address

    def _add(self, place: Place, name: str, table: Any) -> None:
        protocol = table.get("protocol") if isinstance(table, dict) else None
        if not isinstance(protocol, str) or protocol not in DRIVERS:
            cause = "it is missing" if protocol is None else f"unknown protocol {protocol!r}"
            (place / "protocol").problem(f"{cause}; {suggestion(str(protocol), DRIVERS)}")
            return
        if (device := DRIVERS[protocol].read_device(place, name, table, self.read.values())) is None:
            return
        self.read[name] = device
        if not _SCAN_LIMITS[0] <= device.scan <= _SCAN_LIMITS[1]:
            (place / "scan").problem("it must be from 50 ms to 1 h")
        beat = table.get("heartbeat")
        if isinstance(beat, dict) and (
            keys := (place / "heartbeat").read(self.with_address(Section, name), beat)
        ):
            with (place / "heartbeat").checking():
                self.read[name] = replace(device, heartbeat=self.address(name, keys))


def device_warnings(devices: Iterable[Device]) -> list[str]:
    """What is unwise in the devices' tables."""
    return [f"devices.{one.name}: {said}" for one in devices for said in DRIVERS[one.protocol].warnings(one)]


def heartbeat_warnings(devices: Iterable[Device]) -> list[str]:
    """A sentence for each device whose stopped program could go unnoticed."""
    return [
        f"devices.{device.name} has no heartbeat, so a stopped PLC's last values may be recorded as good;"
        f" add heartbeat = {{ ... }} with {DRIVERS[device.protocol].address_noun} that its program counts up"
        for device in devices
        if device.heartbeat is None
    ]


@cache
def _extended(section: type[S], own: type[Section]) -> type[S]:
    """Other protocols' keys are let through, so that `address` can say whose they are."""
    others: dict[str, Any] = {
        f"other_{key}": (Any, Field(None, alias=key)) for key in _OWNERS if key not in keys_of(own)
    }
    bases = tuple(base for base in (section, own) if base is not Section) or (Section,)
    return cast(type[S], create_model(section.__name__, __base__=bases, **others))
