"""The shift log: the baseline parameters of K.A.R. 28-19-74(e), and spot readings of the control devices."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from monitor.plant.ledger.facts import Lasting
from monitor.plant.measurements.series import Summary
from monitor.plant.names import LocalName, ProductName
from monitor.plant.times import HOUR, MINUTE, Period
from monitor.plant.units import Quantity

READING_INTERVAL = 4 * HOUR
"""40 CFR 60.684(a) and (b): the longest time between two records of a control parameter."""
READING_SLOT = READING_INTERVAL / 2
"""A reading anywhere in each slot keeps any two neighbours within the interval."""
SPOT_AGE = 5 * MINUTE
"""A value that was sampled longer ago than this still counts in averages, but is no reading."""

RECKONING = 2
"""Raise it with any change to the arithmetic of the figures.

Kept totals are then worked out anew. Shifts stay as they were logged, and an export says which those are.
"""


@dataclass(frozen=True, kw_only=True)
class Production:
    """Totals over measured operating time. One is None if the line operated and none of it was measured."""

    operating_hours: float
    coverage: float | None
    """The share of operating time with a pull rate."""
    glass_pulled: Quantity
    voc: Quantity
    pm: Quantity
    uncovered_hours: Mapping[str, float]
    """The operating hours that each total leaves out."""
    methods: Mapping[str, tuple[str, ...]]
    """How each pollutant was estimated."""
    loi_origins: tuple[str, ...]
    """Any of "live", "lab" and "assumed"."""
    totals: Mapping[str, Quantity] = field(default_factory=dict)
    """Feed, melt and each other pollutant that the line has. A melter's `glass_pulled` is its melt."""


@dataclass(frozen=True, kw_only=True)
class Segment(Production):
    """An unbroken stretch of one product and binder, stops aside."""

    product: ProductName | None
    binder_type: str | None
    start: float
    end: float
    parameters: Mapping[LocalName, Summary]
    """By id without the line."""


@dataclass(frozen=True, kw_only=True)
class ShiftRecord(Lasting, Production):
    """One line's log of one shift, with a segment for each product."""

    KIND = "shift"
    end: float
    shift: str
    segments: tuple[Segment, ...]
    imports: tuple[int, ...] = ()
    """The ledger numbers of the files that gave any of its values."""
    simulated: bool = False
    reckoning: int = field(default=1, compare=False)
    """The `RECKONING` that gave its estimates."""

    @property
    def products(self) -> list[str]:
        """Each once, in the order made."""
        return list(dict.fromkeys(segment.product or "unknown" for segment in self.segments))

    @property
    def key(self) -> str:
        return f"{self.line}/{self.at:.0f}"


@dataclass(frozen=True, kw_only=True)
class SignOff(Lasting):
    """A person has looked over a shift's record. `at` and `end` are the shift's, and so is the key."""

    KIND = "sign-off"
    end: float
    shift_revision: int
    remark: str = ""

    @property
    def key(self) -> str:
        return f"{self.line}/{self.at:.0f}"


@dataclass(frozen=True, kw_only=True)
class Spot:
    """One minute's mean, or a gauge read by hand."""

    time: float
    value: Quantity
    by_hand: bool = False


@dataclass(frozen=True, kw_only=True)
class Reading(Lasting):
    """The control parameters in one slot, each at its first good minute, while operating if it can be."""

    KIND = "reading"
    end: float
    operating: bool
    spots: Mapping[LocalName, Spot | None] = field(default_factory=dict)
    """By id without the line. None: the slot had no good value."""

    @property
    def key(self) -> str:
        return f"{self.line}/{self.at:.0f}"


def reading_slots(shift: Period) -> list[Period]:
    """The parts of a shift that each need a spot reading."""
    starts = (shift.start + i * READING_SLOT for i in range(math.ceil(shift.seconds / READING_SLOT)))
    return [Period(start, min(start + READING_SLOT, shift.end)) for start in starts]
