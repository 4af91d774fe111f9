"""Limits, duties and caps, as a regulation or the permit writes them."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, NamedTuple

from monitor.plant.intervals import Interval
from monitor.plant.names import LineName, SignalId, Subject
from monitor.plant.pollutants import Pollutant
from monitor.plant.times import ALL_TIME, DAY, MINUTE, Period
from monitor.plant.units import Quantity

DONE = "done"
OPERATING_HOURS = "operating_hours"
LONGEST_ROLLING = 90 * DAY


Statistic = Literal["lowest", "mean", "highest"]


class Measure(StrEnum):
    """How an emission is stated."""

    LEVEL = "level"
    """Mass over the glass pulled, or the melt."""
    RATE = "rate"
    CONCENTRATION = "concentration"
    """Mass in dry standard gas. Without an analyser, only a stack test gives it."""


class Emission(NamedTuple):
    """What an id such as `L1.pm_level` or `L1.forming.pm_rate` is of."""

    place: str
    """A source or a stack; empty for the whole line."""
    pollutant: Pollutant
    measure: Measure


@dataclass(frozen=True, kw_only=True)
class TestedBound:
    """A limit that follows the newest stack test: a share of its lowest, mean or highest value."""

    __test__ = False

    of: Statistic
    share: float = 1.0
    margin: float = 0.0
    """A share of its magnitude that is added, since some plants record an ESP's voltage as negative."""


@dataclass(frozen=True, kw_only=True)
class Allowance:
    """What time outside a limit leads to. Shares are of a half year's operating time; equal is inside."""

    action_within: float | None = None
    """The seconds in which corrective action must begin."""
    plan_above: float | None = None
    """The share above which a quality improvement plan is owed."""
    violation_above: float | None = None
    """Zero for a limit with no allowance; None where the rule does not say."""


UNSTATED = Allowance()


@dataclass(frozen=True, kw_only=True)
class OperatingLimit:
    """A limit on a signal as a rule writes it. Its bounds may depend on a stack test."""

    name: str = ""
    signal: SignalId
    """The full id of a measured or derived signal, or of a parameter that people sample."""
    minimum: Quantity | TestedBound | None = None
    maximum: Quantity | TestedBound | None = None
    block: float = MINUTE
    """The seconds that are judged together: a block, or the step by which a rolling average moves."""
    rolling: float | None = None
    citation: str
    allowance: Allowance = UNSTATED
    rule: str = ""
    """In the config: the regulation whose limit on this signal it stands in for."""
    follows: tuple[str, ...] = ()
    """The pollutants whose tests set its bounds; empty for any."""
    holds: Period = ALL_TIME
    """From its first day to its last."""


@dataclass(frozen=True, kw_only=True)
class RecurringDuty:
    """Something that must be done again and again."""

    name: str
    what: str
    every: Interval
    citation: str
    kind: str = DONE
    """The `KIND` of the entries that meet it."""
    about: Subject = ""
    """What those entries must be of: a monitor's or device's full id, a sample or a pollutant."""
    stands: float | None = None
    """The seconds for which a result stands, if the next is wanted when it runs out."""
    while_bonded: bool = False
    """It is owed only for the time in which the line makes a bonded product."""
    holds: Period = ALL_TIME
    """From its first day to its last."""


@dataclass(frozen=True, kw_only=True)
class Cap:
    """A limit on a total over time."""

    name: str
    of: Subject
    """A pollutant, a throughput, `OPERATING_HOURS`, or the id of a signal that is a rate."""
    maximum: Quantity
    over: Interval
    citation: str
    lines: tuple[LineName, ...] = ()
    """Empty for the whole plant."""
    fill: Literal["mean", "highest"] = "mean"
    """The rate at which time without data counts."""
    warn_at: float = 0.9
    holds: Period = ALL_TIME
    """From its first day to its last."""
    sources: tuple[SignalId, ...] = ()
    """Each as `LINE.source`, if it is on only these."""

    @property
    def rate(self) -> str:
        """The local id of the signal that it totals; empty if it is of anything else."""
        return SignalId(self.of).local
