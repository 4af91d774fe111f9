"""Products, and the lines that make them. Figures are in SI base units unless they carry a `Unit`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

from monitor.plant.names import NO_SIGNAL, LineName, LocalName, ProductName, SignalId
from monitor.plant.permit import Emission, Measure, OperatingLimit, RecurringDuty
from monitor.plant.pollutants import Pollutant
from monitor.plant.signals import Form, Role, Signal
from monitor.plant.times import DAY, MINUTE, Period
from monitor.plant.units import Dimension, DisplayUnits, Quantity, Unit


class Process(StrEnum):
    ROTARY_SPIN = "rotary-spin"
    FLAME_ATTENUATION = "flame-attenuation"
    TEXTILE = "textile"
    MINERAL_WOOL = "mineral-wool"
    # These two count in the plant's totals, and against no line's limit.
    FURNACE = "furnace"
    RAW_MATERIALS = "raw-materials"


FORMING = (Process.ROTARY_SPIN, Process.FLAME_ATTENUATION, Process.TEXTILE, Process.MINERAL_WOOL)
MELTER_PARAMETERS = ("excess_oxygen", "cullet", "cold_top_temperature")
MELTERS = (Process.MINERAL_WOOL, Process.FURNACE, Process.RAW_MATERIALS)
NOT_EMITTED = ("pull", "melt", "mat", "mat_pull")
"""These derived rates are no emissions."""


class ControlKind(StrEnum):
    WET_ESP = "wet-esp"
    DRY_ESP = "dry-esp"
    WET_SCRUBBER = "wet-scrubber"
    INCINERATOR = "incinerator"
    FABRIC_FILTER = "fabric-filter"
    OTHER = "other"


@dataclass(frozen=True, kw_only=True)
class Product:
    name: ProductName
    code: str | None = None
    ap42_class: str | None = None
    binder_type: str | None = None
    loi: float | None = None
    """Nominal, as a fraction."""
    bonded: bool | None = None
    """Whether it has a phenol-formaldehyde binder, where the config says."""

    @property
    def is_bonded(self) -> bool:
        """It is taken to be, unless its binder is said to be none."""
        return (self.binder_type or "").strip().casefold() != "none" if self.bonded is None else self.bonded


@dataclass(frozen=True, kw_only=True)
class Control:
    """A control device."""

    name: LocalName
    kind: ControlKind
    efficiency: Mapping[Pollutant, float] = field(default_factory=dict)
    """By pollutant, as a fraction."""
    label: str = ""
    same_as: SignalId = NO_SIGNAL
    """The full id of another line's device that this one is."""
    upset_efficiency: Mapping[Pollutant, float] = field(default_factory=dict)
    """What it still takes out while it runs outside a limit."""
    upset_citation: str = ""


@dataclass(frozen=True, kw_only=True)
class Stack:
    name: LocalName
    label: str = ""
    same_as: SignalId = NO_SIGNAL
    data: Mapping[str, Quantity] = field(default_factory=dict)
    """For the inventory alone: any of `STACK_DATA`."""


STACK_DATA = {
    "height": (Dimension.LENGTH,),
    "diameter": (Dimension.LENGTH,),
    "temperature": (Dimension.TEMPERATURE,),
    "flow": (Dimension.VOLUME_FLOW, Dimension.STANDARD_FLOW),
}


@dataclass(frozen=True, kw_only=True)
class SiteFactor:
    """A site's own emission factor, in place of AP-42's."""

    level: float
    citation: str
    includes: tuple[LocalName, ...] = ()
    """The control devices that the factor already allows for."""
    by_product: Mapping[ProductName, float] = field(default_factory=dict)
    """The levels that go before `level`."""
    per: Unit | None = None
    """What it is per, such as MMscf, unless that is a mass. Levels are then kg for each base unit of it."""

    def level_for(self, product: Product | None) -> float:
        return self.by_product.get(product.name if product else "", self.level)

    def unit(self, display: DisplayUnits) -> Unit:
        """The one to show it in."""
        if self.per is None:
            return display.level
        symbol = f"{display.emission.symbol}/{self.per.symbol}"
        return Unit(symbol, f"mass per {self.per.dimension}", display.emission.scale / self.per.scale)


@dataclass(frozen=True, kw_only=True)
class Portion:
    """A pollutant as a share of another, by whatever method that one is known: PM10 as 60 % of PM."""

    of: Pollutant
    share: float
    citation: str


@dataclass(frozen=True, kw_only=True)
class EmissionSource:
    """A part of a line that has its own row of factors."""

    name: str
    kind: str
    activity: LocalName | None = None
    """The local id of the signal that the factors multiply; None for the table's own basis."""
    controls: tuple[LocalName, ...] | None = None
    """The devices that its gas passes through; None for all of the line's."""
    factors: Mapping[Pollutant, SiteFactor] = field(default_factory=dict)
    share: float | None = None
    """Its part of factors that cover the whole line."""
    stack: LocalName | None = None
    portions: Mapping[Pollutant, Portion] = field(default_factory=dict)

    @property
    def outlet(self) -> str:
        """The stack by which its gas leaves."""
        return self.stack or self.name


@dataclass(frozen=True, kw_only=True)
class Line:
    """A production line or a furnace, with all that the config says of it."""

    name: LineName
    process: Process = Process.ROTARY_SPIN
    rules: tuple[str, ...] = ()
    """The ids of the regulations that bind it."""
    signals: tuple[Signal, ...] = ()
    controls: tuple[Control, ...] = ()
    sources: tuple[EmissionSource, ...] = ()
    """Empty for the sources that the process usually has."""
    limits: tuple[OperatingLimit, ...] = ()
    loi_valid_for: float = DAY
    running_above: float | None = None
    """The speed, glass flow or feed rate above which it operates; None for a small default."""
    exceedance_block: float = MINUTE
    scale_by_binder: bool = False
    max_pull_rate: float | None = None
    subject_since: float | None = None
    """When the line came under its rules, which starts the time allowed for its first test."""
    label: str = ""
    stacks: tuple[Stack, ...] = ()
    """Without those that have nothing but signals, which name them."""
    duties: tuple[RecurringDuty, ...] = ()
    standards: Mapping[Pollutant, float] = field(default_factory=dict)
    """By pollutant, as a mass fraction: the emission limits that its rules leave to the config."""

    def signal(self, local_id: str) -> Signal | None:
        return self._by_local_id.get(local_id)

    def having(self, role: Role, part: str | None = None) -> list[Signal]:
        return [s for s in self.signals if s.role is role and part in (None, s.part)]

    def part(self, name: str) -> Control | Stack | None:
        parts: tuple[Control | Stack, ...] = (*self.controls, *self.stacks)
        return next((part for part in parts if part.name == name), None)

    def emission(self, local_id: str) -> Emission | None:
        """What a derived figure or an analyser is of; None for any other signal."""
        place, _, name = local_id.rpartition(".")
        if signal := self.signal(local_id):
            analyser = signal.role is Role.STACK and name != "flow"
            return Emission(place, Pollutant(name), Measure.CONCENTRATION) if analyser else None
        stem, _, measure = name.rpartition("_")
        if measure in tuple(Measure) and stem not in NOT_EMITTED:
            return Emission(place, Pollutant(stem), Measure(measure))
        return None

    def instrument_of(self, local_id: str) -> Signal | None:
        """The signal that measures a parameter. That of the pull rate is the glass flow."""
        return self.signal("glass_flow" if local_id == "pull_rate" else local_id)

    def original(self, local_id: str) -> SignalId:
        """The full id of a part or its signal. One that serves several lines has the same on all."""
        part, dot, name = local_id.partition(".")
        same = found.same_as if (found := self.part(part)) else ""
        return SignalId(f"{same}{dot}{name}") if same else SignalId.of(self.name, local_id)

    @property
    def baseline_parameters(self) -> list[Signal]:
        """The numbers that a stack test records besides the process's own."""
        numbers = (signal for signal in self.signals if signal.form is Form.NUMBER)
        return [s for s in numbers if s.role in (Role.CONTROL, Role.EXTRA) or s.local_id in MELTER_PARAMETERS]

    @cached_property
    def mere_extras(self) -> frozenset[str]:
        """The ids of the `extra` signals that no figure is derived from."""
        activities = {source.activity for source in self.sources}
        return frozenset(s.id for s in self.having(Role.EXTRA) if s.local_id not in activities)

    @cached_property
    def _by_local_id(self) -> dict[str, Signal]:
        return {signal.local_id: signal for signal in self.signals}

    def on(self, instant: float) -> "Line":
        """The line with only those limits of its config that hold then."""
        holding = tuple(limit for limit in self.limits if instant in limit.holds)
        return self if holding == self.limits else replace(self, limits=holding)

    def through(self, period: Period) -> list[tuple[Period, "Line"]]:
        """Cut the period wherever a limit begins or ends."""
        edges = (edge for limit in self.limits for edge in (limit.holds.start, limit.holds.end))
        return [(part, self.on(part.start)) for part in period.cut_at(edges)]
