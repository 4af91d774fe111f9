"""What a protocol provides. Timing, retries, scaling, quality and the heartbeat are shared by all."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from monitor.parsing.sections import Duration, Place, Section, Table
from monitor.plant.clock import Clock
from monitor.plant.devices import Address, Device
from monitor.plant.errors import InputError
from monitor.protocols.reader import Reader

D = TypeVar("D", bound=Device)
A = TypeVar("A", bound=Address)


class DeviceKeys(Section):
    """The keys that every `[devices.NAME]` has. A protocol adds its own."""

    protocol: str
    scan: Duration | None = None
    timeout: Duration | None = None
    heartbeat: Table | None = None
    heartbeat_timeout: Duration | None = None


@dataclass(frozen=True)
class Surroundings:
    """What a reader may need besides its own devices."""

    clock: Clock
    data_dir: Path
    devices: Mapping[str, Device]
    """All of the plant's, so that none is taken for another."""


@dataclass(frozen=True)
class Browsed:
    """What `browse` found."""

    document: object
    """For `--json`."""
    lines: Sequence[str] = ()
    """For people: config lines, or else a table."""
    table: Sequence[Sequence[object]] = ()
    """Its headers first."""
    remark: str = ""


class Driver(ABC, Generic[D, A]):
    """One protocol. Each folder of `protocols` has one, as `DRIVER` in its `__init__.py`.

    Every command loads it. So it imports its library, and its own modules that do, only inside `readers` and
    `browse`.
    """

    title: str
    names: tuple[str, ...]
    """The values of a device's `protocol` that mean it."""
    address_keys: type[Section]
    """The keys of a signal that say where in such a device it is."""
    address_noun: str
    """For messages: "a register"."""
    slow_import: str | None = None
    """A module that takes so long to load that the event loop must not wait for it."""

    @abstractmethod
    def read_device(self, place: Place, name: str, table: Table, earlier: Iterable[Device]) -> D | None:
        """Read a device's table, without its heartbeat. Mistakes are told to the place."""

    @abstractmethod
    def read_address(self, device: D, keys: Any, *, number: bool) -> A:
        """Read a signal's `address_keys`. Unless it needs a `number`, it may be text. Raises `InputError`."""

    @abstractmethod
    def readers(self, addresses: Mapping[D, Sequence[A]], around: Surroundings) -> dict[D, Reader]:
        """Make a reader for each device of one connection. None connects before it is asked to read."""

    def connection(self, device: D) -> Hashable:
        """Devices for which this is equal share a socket or a port."""
        return device.name

    def warnings(self, device: D) -> list[str]:
        """What is unwise in a device's config."""
        return []

    def standby(self, device: D) -> tuple[str, D] | None:
        """A second server that stands in for it, for a probe to try: its config key, and it as a device."""
        return None

    def slips(self, address: A) -> list[tuple[A, list[str]]]:
        """What an address that gives nonsense may have meant, each with the keys that would differ."""
        return []

    async def browse(self, device: D, options: Mapping[str, Any], around: Surroundings) -> Browsed:
        """List what the device offers. `options` are those of `woolwatch browse` that were given."""
        raise InputError(f"{device.name} speaks {self.title}, which cannot list its values")
