"""The whole plant, as one frozen value. Each version is kept in the ledger."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta, tzinfo
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from monitor.plant.devices import AnyDevice
from monitor.plant.errors import InputError, suggestion
from monitor.plant.lines import Line, Product
from monitor.plant.names import LineName, ProductName, SignalId
from monitor.plant.permit import Cap
from monitor.plant.pollutants import ANY_HAP, HAP, Pollutant
from monitor.plant.renames import Renames
from monitor.plant.settings import AlarmSettings, AuditSettings, ConsoleSettings, Destination
from monitor.plant.signals import Constant, Signal
from monitor.plant.sources import stack_names
from monitor.plant.times import Period, local
from monitor.plant.units import METRIC, US, DisplayUnits

USUAL_SHIFTS = {"day": time(6), "evening": time(14), "night": time(22)}


@dataclass(frozen=True)
class Shift:
    """One shift on one day."""

    name: str
    period: Period


def shift_at(instant: float, starts: Mapping[str, time], zone: tzinfo) -> Shift:
    """The shift that holds the instant.

    A change in the hour that autumn repeats happens the first time round. One in the hour that
    spring skips happens as long after the jump as it would have after the hour's start.
    """
    today = local(instant, zone).date()
    changes = sorted(
        (datetime.combine(today + timedelta(days=days), start, zone).timestamp(), start, name)
        for days in (-1, 0, 1)
        for name, start in starts.items()
    )
    return next(
        Shift(name, Period(start, end))
        for (start, _, name), (end, _, _) in pairwise(changes)
        if start <= instant < end
    )


@dataclass(frozen=True, kw_only=True)
class Site:
    """What the config says of the plant as a whole."""

    name: str
    timezone: str
    data_dir: Path
    units: Literal["us", "metric"] = "us"
    factor_table: Literal["english", "metric"] = "english"
    shifts: Mapping[str, time] = field(default_factory=lambda: USUAL_SHIFTS)
    company: str = ""
    address: str = ""
    permit: str = ""
    """Its number."""
    naics: str = ""
    simulated: bool = False
    """Everything that shows this plant's data says so."""

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def display(self) -> DisplayUnits:
        return US if self.units == "us" else METRIC

    def shift_at(self, instant: float) -> Shift:
        return shift_at(instant, self.shifts, self.zone)


@dataclass(frozen=True, kw_only=True)
class Plant:
    """One version of the config."""

    site: Site
    lines: Mapping[LineName, Line]
    devices: Mapping[str, AnyDevice] = field(default_factory=dict)
    products: Mapping[ProductName, Product] = field(default_factory=dict)
    alarms: AlarmSettings = field(default_factory=AlarmSettings)
    audit: AuditSettings = field(default_factory=AuditSettings)
    influxdb: tuple[Destination, ...] = ()
    console: ConsoleSettings | None = None
    caps: Mapping[str, Cap] = field(default_factory=dict)
    pollutants: Mapping[Pollutant, bool] = field(default_factory=dict)
    """Those of the plant's own naming, each with whether it is a hazardous air pollutant."""
    renames: Renames = field(default_factory=Renames)
    text: str = field(default="", compare=False, repr=False)
    """The config file as written. It names where secrets are kept, and holds none."""
    warnings: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def signals(self) -> Mapping[SignalId, Signal]:
        return {signal.id: signal for line in self.lines.values() for signal in line.signals}

    @property
    def watched_lines(self) -> list[Line]:
        """The lines that the daemon has values for. The rest come from files alone."""
        return [
            line
            for line in self.lines.values()
            if any(signal.device for signal in line.signals)
            or (line.signals and all(isinstance(signal.source, Constant) for signal in line.signals))
        ]

    def parts_of(self, total: str) -> tuple[Pollutant, ...]:
        """The pollutants that a cap or a threshold on this adds up, with the plant's own among the HAP."""
        if total in (HAP, ANY_HAP):
            return (*HAP.parts, *(name for name, hazardous in self.pollutants.items() if hazardous))
        return Pollutant(total).names

    def signals_of(self, device: str) -> tuple[Signal, ...]:
        return self._by_device.get(device, ())

    def line(self, name: str) -> Line:
        if name not in self.lines:
            raise InputError(f"unknown line {name!r}; {suggestion(name, self.lines)}")
        return self.lines[name]

    def sharing(self, line: Line, part: str) -> list[tuple[Line, str]]:
        """Each other line that the stack or device serves, with its name for it."""
        original = line.original(part)
        return [(other, name) for other, name in self._parts.get(original, ()) if other.name != line.name]

    def neighbours(self, line: str) -> list[str]:
        """The other lines with which a line shares any stack or device."""
        shared = ([one.name for one, _ in users] for users in self._parts.values() if len(users) > 1)
        return list({name: None for names in shared if line in names for name in names if name != line})

    def twins(self, id: SignalId) -> list[SignalId]:
        """The ids that a shared stack or device, or any name within it, has on the other lines."""
        if (line := self.lines.get(id.line)) is None:
            return []
        part, *within = id.local.split(".")
        return [SignalId.of(other.name, name, *within) for other, name in self.sharing(line, part)]

    def product(self, said: str) -> Product | None:
        """The product that a PLC, a file or a person means by this code or name."""
        return self._products.get(said.strip().casefold())

    @cached_property
    def _parts(self) -> dict[str, list[tuple[Line, str]]]:
        found: dict[str, list[tuple[Line, str]]] = {}
        for line in self.lines.values():
            for name in dict.fromkeys([*(control.name for control in line.controls), *stack_names(line)]):
                found.setdefault(line.original(name), []).append((line, name))
        return found

    @cached_property
    def _products(self) -> dict[str, Product]:
        named = {old: name for old, name in self.renames.products.items() if name in self.products}
        names = {old.casefold(): self.products[name] for old, name in named.items()}
        names |= {p.name.casefold(): p for p in self.products.values()}
        return names | {p.code.casefold(): p for p in self.products.values() if p.code is not None}

    @cached_property
    def _by_device(self) -> dict[str | None, tuple[Signal, ...]]:
        found: dict[str | None, list[Signal]] = {}
        for signal in self.signals.values():
            found.setdefault(signal.device, []).append(signal)
        return {device: tuple(signals) for device, signals in found.items()}
