"""Exceedances and monitor downtime, and their causes: 40 CFR 60.7(c) and (d).

A period is unbroken operating time. A stop ends it, so its duration is always its end less its start.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Generic, TypeVar

from monitor.plant.facts import Entry, Lasting
from monitor.plant.times import MINUTE, Period
from monitor.plant.units import Quantity
from monitor.rules.limits import Limit


class Category(StrEnum):
    STARTUP_SHUTDOWN = "startup-shutdown"
    CONTROL_EQUIPMENT = "control-equipment"
    PROCESS = "process"
    MONITOR_MALFUNCTION = "monitor-malfunction"
    NON_MONITOR_MALFUNCTION = "non-monitor-malfunction"
    CALIBRATION = "calibration"
    OTHER_KNOWN = "other-known"
    UNKNOWN = "unknown"


_EITHER = (Category.OTHER_KNOWN, Category.UNKNOWN)
EXCEEDANCE_CAUSES = (Category.STARTUP_SHUTDOWN, Category.CONTROL_EQUIPMENT, Category.PROCESS, *_EITHER)
DOWNTIME_CAUSES = (
    Category.MONITOR_MALFUNCTION,
    Category.NON_MONITOR_MALFUNCTION,
    Category.CALIBRATION,
    *_EITHER,
)

NO_RECORD = ""
"""The `signal` of downtime in which nothing at all was recorded for the line."""


@dataclass(frozen=True, kw_only=True)
class Lapse(Lasting):
    """What the two kinds share. While one goes on, the ledger holds only its start."""

    signal: str
    flagged: Mapping[str, float] = field(default_factory=dict)
    """The seconds in which the device's `wash`, `calibrating` or `off` flag was set."""

    @property
    def block(self) -> float:
        return MINUTE


@dataclass(frozen=True, kw_only=True)
class Exceedance(Lapse):
    KIND = "exceedance"
    limit: Limit
    by_hand: bool = False
    """Found in a gauge reading or a water sample, not in a monitor's values."""
    lowest: float | None = None
    highest: float | None = None
    """Of the averages that were outside, in the limit's unit."""

    @property
    def key(self) -> str:
        source = "hand" if self.by_hand else "monitor"
        return f"{self.signal}/{self.rule}/{self.limit.name}/{source}/{self.at:.3f}"

    @property
    def rule(self) -> str:
        return self.limit.rule

    @property
    def block(self) -> float:
        return MINUTE if self.by_hand else self.limit.block

    @property
    def worst(self) -> Quantity:
        """The average that lay farthest outside."""
        return Quantity(self._farthest()[1], self.limit.unit)

    @property
    def beyond(self) -> Quantity:
        """How far that was from its bound."""
        return Quantity(self._farthest()[0], self.limit.unit)

    def _farthest(self) -> tuple[float | None, float | None]:
        sides = []
        if self.lowest is not None and self.limit.low is not None:
            sides.append((self.limit.low - self.lowest, self.lowest))
        if self.highest is not None and self.limit.high is not None:
            sides.append((self.highest - self.limit.high, self.highest))
        return max(sides) if sides else (None, None)


@dataclass(frozen=True, kw_only=True)
class Downtime(Lapse):
    """Operating time in which a monitor gave no value, or it could not be read whether the line ran."""

    KIND = "downtime"

    @property
    def key(self) -> str:
        return f"{self.signal or self.line}/{self.at:.3f}"


@dataclass(frozen=True, kw_only=True)
class Cause(Lasting):
    """What a person says of the periods that overlap this time. So it outlives their revisions."""

    KIND = "cause"
    end: float
    of: str
    """The `KIND` of those periods."""
    signals: tuple[str, ...] = ()
    """Empty for any of the line's."""
    category: Category | None = None
    text: str = ""
    action: str = ""


L_co = TypeVar("L_co", bound=Lapse, covariant=True)


@dataclass(frozen=True, kw_only=True)
class Explained(Generic[L_co]):
    """A period as it is listed and reported."""

    entry: Entry[L_co]
    fact: L_co
    """With its end and size, which for an ongoing one are as far as the record goes."""
    ongoing: bool = False
    cause: Category = Category.UNKNOWN
    text: str = ""
    action: str = ""
    by: str | None = None
    """Who gave the cause: `SYSTEM` for a status signal, and None if nobody has."""

    @property
    def period(self) -> Period:
        return Period(self.fact.at, self.fact.until)
