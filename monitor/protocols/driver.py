"""What a protocol provides. Timing, retries, scaling, quality and the heartbeat are shared by all."""

import json
import math
import os
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Generic, Protocol, TypeVar

from pydantic import AfterValidator, Field

from monitor.parsing.sections import Duration, Place, Section, Table
from monitor.plant.clock import Clock
from monitor.plant.devices import Address, Device
from monitor.plant.errors import InputError
from monitor.plant.measurements.scans import Mark, Quality
from monitor.plant.units import Floats


@dataclass(frozen=True, eq=False)
class RawValues:
    """A column for each source that the reader was given."""

    raw: Floats
    """As the device sent them. Where there is a mark, the number means nothing."""
    marks: dict[int, Mark] = field(default_factory=dict)
    notice: str | None = None
    forced: frozenset[int] = frozenset()
    """Columns that the device says were set by hand."""
    unread: set[int] = field(default_factory=set)
    """Columns whose mark tells of a busy device or a bad line, and nothing of their address."""

    @property
    def lacking(self) -> frozenset[int]:
        """The columns for which the device gave no measurement."""
        return self.forced | {c for c, mark in self.marks.items() if mark.quality is not Quality.GOOD}

    def value(self, column: int) -> float | str | None:
        """For people: a number, a text, the name of what is no number, or None."""
        if mark := self.marks.get(column):
            return mark.text if mark.quality is Quality.GOOD else None
        number = float(self.raw[column])
        return number if math.isfinite(number) else str(number)


class DeviceFault(Exception):
    """The device as a whole gave nothing. The text stays the same for as long as the cause does."""

    def __init__(
        self,
        reason: str,
        *,
        quality: Quality | None = None,
        retry_in: float = 0.0,
        answered: bool = False,
        undecided: bool = False,
    ) -> None:
        super().__init__(reason)
        self.quality = quality
        """None for plain silence."""
        self.retry_in = retry_in
        self.answered = answered
        """It gave values that are not to be believed, and so neither is its history of that time."""
        self.undecided = undecided
        """Another server is being tried, so one of the next reads may give values."""


class Reader(Protocol):
    """Reads one device's raw values, whenever its scanner asks."""

    @property
    def queueing(self) -> float:
        """Seconds for which other devices on the same wire may keep a read waiting."""

    @property
    def trouble(self) -> str | None:
        """What has gone wrong so far in the read under way, other than silence."""

    async def read(self) -> RawValues:
        """Connect if need be, and read. Give up on a request after the device's `timeout`.

        Whatever the device does wrong, junk included, is a `DeviceFault`.
        """

    async def close(self) -> None: ...


def cause_of(error: BaseException) -> str:
    """Why a socket or port failed, without the numbers and addresses that the libraries add."""
    if isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, OSError) and error.errno:
        # The resolver's codes are negative, and unknown to strerror.
        return (os.strerror(error.errno) if error.errno > 0 else "unknown host name").lower()
    return str(error) or type(error).__name__


D = TypeVar("D", bound=Device)
A = TypeVar("A", bound=Address)


def _without_port(host: str) -> str:
    if host.count(":") == 1:
        raise ValueError("give the address alone, and its port as port = NUMBER")
    return host


Host = Annotated[str, Field(pattern=r"^[\w.:%-]+$"), AfterValidator(_without_port)]
PortNumber = Annotated[int, Field(ge=1, le=65535)]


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

    Every command loads it. So it imports its library, and its own modules that do, only inside `readers`,
    `history` and `browse`.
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

    def second_element(self, address: A) -> A | None:
        """Where it would be, if the address may be that of an array and the device would not say so."""
        return None

    def slips(self, address: A) -> list[tuple[A, list[str]]]:
        """What an address that gives nonsense may have meant, each with the keys that would differ."""
        return []

    async def history(
        self, device: D, addresses: Sequence[A], instants: Floats, around: Surroundings
    ) -> list[RawValues]:
        """What a read would have given at each instant, for a device with a `backfill_reach`."""
        raise InputError(f"{device.name} speaks {self.title}, which keeps no history")

    async def browse(self, device: D, options: Mapping[str, Any], around: Surroundings) -> Browsed:
        """List what the device offers. `options` are those of `woolwatch browse` that were given."""
        raise InputError(f"{device.name} speaks {self.title}, which cannot list its values")


def config_line(name: str, keys: Mapping[str, object], remark: str) -> str:
    """Keys that are None are left out."""
    given = ", ".join(f"{key} = {quoted(value)}" for key, value in keys.items() if value is not None)
    return f"{name} = {{ {given} }}  # " + re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", remark)


def quoted(value: object) -> str:
    """JSON's values are TOML's too, once the control codes that JSON lets through are escaped."""
    text = json.dumps(value, ensure_ascii=False)
    return re.sub(r"[\x7f-\x9f]", lambda code: f"\\u{ord(code[0]):04x}", text)


def signal_names(paths: Sequence[tuple[str, ...]]) -> list[str]:
    """A signal name for each path, all different: MatWeight becomes mat_weight."""
    short = Counter(_name(path[-1]) for path in paths)
    keys: dict[str, None] = {}
    for path in paths:
        key = stem = _name("_".join(path[-2:]) if short[_name(path[-1])] > 1 else path[-1])
        while key in keys:
            key = f"{stem}_{len(keys) + 1}" if key == stem else f"{key}_"
        keys[key] = None
    return list(keys)


def _name(text: str) -> str:
    name = re.sub(r"[^a-z0-9]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text).lower()).strip("_")
    return name if name[:1].isalpha() else f"tag_{name}".rstrip("_")
