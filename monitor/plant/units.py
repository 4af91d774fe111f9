"""Units as plain factors. Text becomes a `Unit` once, at load; after that only floats are multiplied."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
Numeric = TypeVar("Numeric", float, Floats)

KG_PER_LB = 0.45359237
KG_PER_TON = 2000 * KG_PER_LB
M_PER_FT = 0.3048


class Dimension(StrEnum):
    """What the rules' quantities measure. The base of each is SI; a dry standard volume is its own kind."""

    NONE = "number"
    FRACTION = "fraction"
    TIME = "time"
    LENGTH = "length"
    SPEED = "speed"
    MASS = "mass"
    MASS_RATE = "mass per time"
    AREA_WEIGHT = "mass per area"
    LEVEL = "mass per mass"
    VOLUME = "volume"
    VOLUME_FLOW = "volume per time"
    STANDARD_VOLUME = "dry standard volume"
    STANDARD_FLOW = "dry standard volume per time"
    CONCENTRATION = "mass per dry standard volume"
    TEMPERATURE = "temperature"
    PRESSURE = "pressure"
    VOLTAGE = "voltage"
    CURRENT = "current"
    ACIDITY = "[acidity]"


@dataclass(frozen=True)
class Unit:
    """A unit, as its factors.

    `base = value × scale + offset`. An `extra` signal's dimension may be one that `Dimension` lacks.
    """

    symbol: str
    dimension: str
    scale: float = 1.0
    offset: float = 0.0

    def to_base(self, value: Numeric) -> Numeric:
        return value * self.scale + self.offset

    def from_base(self, value: Numeric) -> Numeric:
        return (value - self.offset) / self.scale

    def showing(self, base: float | None) -> "Quantity":
        """A figure in SI units, as a quantity in this one."""
        return Quantity(None if base is None else known(self.from_base(base)), self)

    def convert(self, value: Numeric, to: "Unit") -> Numeric:
        """The value in another unit; NaN if that unit measures something else."""
        if self.dimension != to.dimension:
            return value * float("nan")
        if (self.scale, self.offset) == (to.scale, to.offset):
            return value
        return to.from_base(self.to_base(value))


@dataclass(frozen=True)
class Quantity:
    """A figure with its unit. None is "no value", and is never shown as zero."""

    value: float | None
    unit: Unit

    @property
    def base(self) -> float:
        """In SI units; NaN if it has no value."""
        return np.nan if self.value is None else self.unit.to_base(self.value)

    def to(self, unit: Unit) -> "Quantity":
        return Quantity(None if self.value is None else known(self.unit.convert(self.value, unit)), unit)

    def __str__(self) -> str:
        return "no value" if self.value is None else f"{figure(self.value)} {self.unit.symbol}".rstrip()


def known(value: float) -> float | None:
    """Arrays say "no value" with NaN, and records with None."""
    return float(value) if np.isfinite(value) else None


def cleaned(value: float) -> float:
    """A number without the noise in its last bits: 11.05, not 11.049999999999999."""
    return float(f"{value:.12g}")


def figure(value: float, digits: int = 5) -> str:
    """A number for people: so many significant digits, and never an exponent."""
    digits = max(digits, len(f"{abs(value):.0f}"))
    return np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")


NUMBER = Unit("", Dimension.NONE)
PERCENT = Unit("%", Dimension.FRACTION, 0.01)
KG_PER_S = Unit("kg/s", Dimension.MASS_RATE)


@dataclass(frozen=True)
class DisplayUnits:
    """How derived figures are shown. The choice never changes a result."""

    glass_rate: Unit
    glass: Unit
    emission_rate: Unit
    emission: Unit
    level: Unit


US = DisplayUnits(
    glass_rate=Unit("ton/h", Dimension.MASS_RATE, KG_PER_TON / 3600),
    glass=Unit("ton", Dimension.MASS, KG_PER_TON),
    emission_rate=Unit("lb/h", Dimension.MASS_RATE, KG_PER_LB / 3600),
    emission=Unit("lb", Dimension.MASS, KG_PER_LB),
    level=Unit("lb/ton", Dimension.LEVEL, 1 / 2000),
)
METRIC = DisplayUnits(
    glass_rate=Unit("Mg/h", Dimension.MASS_RATE, 1000 / 3600),
    glass=Unit("Mg", Dimension.MASS, 1000.0),
    emission_rate=Unit("kg/h", Dimension.MASS_RATE, 1 / 3600),
    emission=Unit("kg", Dimension.MASS),
    level=Unit("kg/Mg", Dimension.LEVEL, 1 / 1000),
)
