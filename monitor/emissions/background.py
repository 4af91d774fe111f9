"""The ledger entries that bear on a stretch of minutes. Each applies from the start of its minute."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.plant.ledger.entries import BinderChange, LoiResult, ProductChange, WaterSolids
from monitor.plant.ledger.facts import Entry, Fact
from monitor.plant.measurements.minutes import Minutes
from monitor.plant.pollutants import Pollutant
from monitor.plant.times import ALL_TIME, MINUTE, Period, floor_to
from monitor.plant.units import Flags, Floats, Integers
from monitor.rules.stack_test import FiledTest


@dataclass(frozen=True)
class LabResult:
    entry: Entry[LoiResult]
    product: str
    """That of the entry, or else what the line was making when the sample was taken."""


@dataclass(frozen=True, kw_only=True, eq=False)
class LineOnStack:
    """Another line on one of this line's stacks. Each array has a value for each of this line's rows."""

    stack: str
    pull_rate: Floats
    """Zero where it stands."""
    measuring: Mapping[Pollutant, Flags]
    """By pollutant, where it operates and has the stack's analysers, and so counts a part of their figure."""
    rates: Mapping[Pollutant, Floats] = field(default_factory=dict)
    """What it sends up the stack, of each pollutant that this line limits there."""

    def during(self, rows: Integers) -> "LineOnStack":
        measuring = {name: flags[rows] for name, flags in self.measuring.items()}
        rates = {name: rate[rows] for name, rate in self.rates.items()}
        return replace(self, pull_rate=self.pull_rate[rows], measuring=measuring, rates=rates)


@dataclass(frozen=True, kw_only=True)
class Background:
    """Each sequence is oldest first, and begins with whatever still held at the first minute."""

    products: Sequence[ProductChange] = ()
    binders: Sequence[BinderChange] = ()
    lab: Sequence[LabResult] = ()
    solids: Sequence[WaterSolids] = ()
    tests: Sequence[FiledTest] = ()
    """Only valid ones."""
    sharers: Sequence[LineOnStack] = ()
    around: Sequence[Minutes] = ()
    """The minutes before and after, as far as the averages of the devices' limits take them in."""
    recorded: Period = ALL_TIME
    """The line's whole record. A block that ends after it is not judged yet."""


def clock_minutes(starts: Floats) -> Floats:
    """The start of the clock minute that each time lies in."""
    return np.floor(starts / MINUTE) * MINUTE


def standing(facts: Sequence[Fact], starts: Floats, lasting: float = np.inf) -> Integers:
    """For each row, the index of the newest fact that applies, or -1."""
    if not facts:
        return np.full(len(starts), -1, np.int64)
    since = np.array([floor_to(fact.at) for fact in facts])
    newest = np.searchsorted(since, starts, "right") - 1
    return np.where(clock_minutes(starts) - since[newest] < lasting, newest, -1)
