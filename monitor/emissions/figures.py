"""A line's minutes together with all that is derived from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from monitor.plant.lines import EmissionSource, Portion
from monitor.plant.measurements.minutes import Minutes
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.pollutants import Pollutant
from monitor.plant.units import Flags, Floats, Integers


class LoiOrigin(IntEnum):
    """Where a row's loss on ignition came from."""

    NONE = 0
    LIVE = 1
    LAB = 2
    ASSUMED = 3


class Method(IntEnum):
    """How a row's estimate was made."""

    NONE = 0
    MEASURED = 1
    STACK_TEST = 2
    AP_42 = 3
    SITE_FACTOR = 4

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """A pollutant's rate in each row, and the method behind it."""

    rate: Floats
    """kg/s."""
    method: Integers


@dataclass(frozen=True, kw_only=True, eq=False)
class Term(Estimate):
    """One source's rate of one pollutant: factor × activity × penetration."""

    factor: Floats
    """As a mass fraction."""
    activity: Floats
    """kg/s."""
    penetration: Floats
    """The share that passes the devices which earn credit and which the factor does not include."""
    reverted: Flags
    """Where a device that the usual factor includes earns no credit, and AP-42 without it stands in."""
    upset: Flags
    """Where a device that treats it earns no credit. If there is no rate, that is why."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Part(Estimate):
    """What one method gives of one pollutant for some of a line's sources, and the rows in which that counts.

    In each row a source is in at most one part, so parts add up to the line and to the plant.
    """

    pollutant: Pollutant
    """The name that it was found under."""
    sources: tuple[str, ...]
    rows: Flags
    upset: Flags
    activity: Floats
    """What its factor or level multiplies."""
    terms: Sequence[Term] = ()
    """Empty for what is found at a stack, and for a portion."""
    in_line: bool = True
    portion: Portion | None = None
    """Set where it is a share of another pollutant's part."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SourceFigures:
    """One source's estimates, by factors alone, whatever better method the line as a whole has."""

    source: EmissionSource
    in_line: bool
    """False for a furnace or raw material handling, which count only in the plant's totals."""
    terms: Mapping[Pollutant, Term]
    emissions: Mapping[Pollutant, Estimate]
    """The terms, and "pm" as the sum of its parts."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Figures:
    """Every array has a value for each row of `minutes`, in SI units.

    A rate is NaN where it is unknown and where the line is stopped, and holds for the whole of its
    row, so mass is rate × `minutes.seconds`.
    """

    minutes: Minutes
    product: NDArray[np.str_]
    """The config's name for it; what the PLC said, if the config has none; "" if unknown."""
    binder_type: NDArray[np.str_]
    bonded: Flags
    loi: Floats
    loi_origin: Integers
    pull_rate: Floats
    emissions: Mapping[Pollutant, Estimate]
    """For the whole line, by pollutant: "voc", "pm" and any other that has a factor or an analyser.

    Where several methods make a figure, its `method` is the one that gives the most.
    """
    derived: Mapping[SignalId, Series]
    """By full id, in the site's display units: `pull_rate`, `loi`, `mat_rate`, `voc_rate`, `pm_level`, ..."""
    sources: Mapping[str, SourceFigures] = field(default_factory=dict)
    parts: Mapping[Pollutant, Sequence[Part]] = field(default_factory=dict)
    """What `emissions` is the sum of, and the sources that count only in the plant's totals."""

    def methods(self, pollutant: Pollutant, rows: Flags | int) -> list[Method]:
        """Every method that has a part in the line's figure in these rows."""
        if pollutant not in self.emissions:
            return []
        known = ~np.isnan(self.emissions[pollutant].rate)
        each = (
            np.where(part.rows & known, part.method, 0)[rows]
            for part in self.parts[pollutant]
            if part.in_line
        )
        return sorted({Method(one) for used in each for one in np.unique(used).tolist()} - {Method.NONE})

    def series(self, signal: SignalId) -> Series | None:
        """A derived or measured signal; None if this line does not have it under this config."""
        return self.derived[signal] if signal in self.derived else self.minutes.series(signal)


def joined(parts: Sequence[Figures], signal: SignalId) -> Series | None:
    """A row for each row of the parts, also where a config lacked the signal; None if all did."""
    found = [part.series(signal) for part in parts]
    if not (units := [series.unit for series in found if series is not None]):
        return None
    return Series.join(
        [part.minutes.nothing(units[-1]) if s is None else s for s, part in zip(found, parts, strict=True)]
    )


def joined_operating(parts: Sequence[Figures], signal: SignalId) -> Series | None:
    """As `joined`, without the rows in which the line stood."""
    series = joined(parts, signal)
    return None if series is None else series.where(np.concatenate([p.minutes.operating for p in parts]))
