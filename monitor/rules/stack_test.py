"""A stack test: what its report says, and what follows from that. Figures are in SI units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from monitor.plant.gases import mass_factor
from monitor.plant.ledger.facts import MeetsDuty
from monitor.plant.measurements.series import Summary
from monitor.plant.names import LineName, LocalName, ProductName
from monitor.plant.pollutants import FILTERABLE_PM, PM, VOC, Pollutant
from monitor.plant.times import Period
from monitor.plant.units import Quantity, Unit


@dataclass(frozen=True, kw_only=True)
class Pull:
    """One pull rate: from the mat's three figures, or measured as glass flow."""

    at: float
    line_speed: Quantity | None = None
    mat_width: Quantity | None = None
    mat_weight: Quantity | None = None
    glass_flow: Quantity | None = None
    loi: float | None = None
    """None for the run's."""


@dataclass(frozen=True, kw_only=True)
class StackSample:
    """One sampling train at one stack in one run."""

    name: str
    sample_volume: Quantity | None = None
    flow: Quantity
    """Dry standard."""
    organic: Quantity | None = None
    """Condensed, by Method 5E."""
    filterable: Quantity | None = None
    actual_flow: Quantity | None = None
    others: Mapping[Pollutant, Quantity] = field(default_factory=dict)
    """Any other pollutant, as mass per dry standard volume or in parts per million."""
    method: str = ""
    undetected: tuple[str, ...] = ()
    """The results that were below their detection limit. Each counts at that limit."""

    @property
    def results(self) -> dict[Pollutant, tuple[Quantity, ...]]:
        """By pollutant, the concentrations that add up to it."""
        found = {VOC: (self.organic,)} if self.organic else {}
        pm = {PM: (self.filterable, *found.get(VOC, ()))} if self.filterable else {}
        return {**found, **pm, **{name: (given,) for name, given in self.others.items()}}

    def concentration(self, pollutant: Pollutant) -> float:
        """kg/dscm."""
        return sum(
            part.base * mass_factor(pollutant, part.unit, self.flow.unit) for part in self.results[pollutant]
        )


@dataclass(frozen=True, kw_only=True)
class Readings:
    values: tuple[float, ...]
    unit: Unit


@dataclass(frozen=True, kw_only=True)
class Run:
    """One run of a test."""

    start: float
    end: float
    stacks: tuple[StackSample, ...]
    pulls: tuple[Pull, ...] = ()
    loi: float | None = None
    binder_rate: Quantity | None = None
    parameters: Mapping[LocalName, Readings] = field(default_factory=dict)
    """By id without the line."""
    from_record: tuple[LocalName, ...] = ()
    """What the report left out and the record gave: "pulls", "pull_rate", "loi" or a parameter."""
    loi_assumed: bool = False
    recorded_products: tuple[ProductName, ...] = ()
    """What the record says the line was making."""
    pull_rate: Quantity | None = None
    """The run's mean pull or melt rate, given as one figure. At a shared stack, that of all its lines."""
    line_rates: Mapping[LineName, Quantity] = field(default_factory=dict)
    """Each line's own, where several are on what was tested."""

    def sampling(self, pollutant: Pollutant) -> list[StackSample]:
        return [stack for stack in self.stacks if pollutant in stack.results]

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """K.A.R. 28-19-74(d)(3) and (4). The testing dates are those of the runs."""

    agency: str = ""
    location: str = ""
    equipment: str = ""
    procedures: str = ""
    recovery: str = ""
    approved_on: date | None = None
    notified_on: date | None = None


@dataclass(frozen=True, kw_only=True)
class StackReport:
    """A test as its file gives it, before it is worked out."""

    line: LineName
    product: ProductName
    runs: tuple[Run, ...]
    binder_type: str | None = None
    plan: Plan = field(default_factory=Plan)
    rule: str = ""
    """Empty for each of the line's rules that limits what it measured."""

    @property
    def pollutants(self) -> list[Pollutant]:
        return list(
            dict.fromkeys(name for run in self.runs for stack in run.stacks for name in stack.results)
        )

    @property
    def period(self) -> Period:
        return Period.around(run.period for run in self.runs)


@dataclass(frozen=True)
class Objection:
    """A fault of a test, or a warning about it, with the rule that it rests on."""

    text: str
    citation: str
    awaits_record: bool = False
    """The report leaves out what the record of its hours may yet give."""

    advice: str = ""
    """What the engineer can do about it, with the keys that it takes. Documents leave it out."""

    @property
    def stated(self) -> str:
        """The fact alone, with its citation."""
        return f"{self.text} ({self.citation})" if self.citation else self.text

    def __str__(self) -> str:
        return replace(self, text="; ".join(filter(None, (self.text, self.advice)))).stated


@dataclass(frozen=True, kw_only=True)
class RunResult:
    """One run, worked out."""

    run: Run
    """With what the record added."""
    pull_rates: tuple[float | None, ...]
    pull_rate: float | None
    rates: Mapping[Pollutant, float]
    """By pollutant, over all stacks."""
    levels: Mapping[Pollutant, float]
    stack_pulls: Mapping[str, float] = field(default_factory=dict)
    """The pull rate of the lines behind a stack, where those are other lines than `pull_rate` is of."""

    def pulled_at(self, stack: str) -> float | None:
        """The pull rate that a stack's result is per ton of."""
        return self.stack_pulls.get(stack, self.pull_rate)


class AtStack(NamedTuple):
    """What a test found of one pollutant at one stack, by each `Measure`."""

    level: float
    rate: float
    concentration: float


@dataclass(frozen=True, kw_only=True)
class Served:
    """What a test gives another line, which shares a device or a stack with the tested one."""

    line: LineName
    parameters: Mapping[LocalName, Summary]
    stacks: Mapping[str, str]
    """The sampled stacks that had its gas too: from the test's name for each to its own."""


@dataclass(frozen=True, kw_only=True)
class FiledTest(MeetsDuty):
    """A test, worked out and judged.

    `at` is the test's end, from which it applies. One that is not valid sets nothing.
    """

    KIND = "stack-test"
    product: ProductName
    valid: bool
    levels: Mapping[Pollutant, float]
    """By pollutant, as mass fractions of the glass pulled, or of the melt."""
    pull_rate: float | None
    """A valid test has one."""
    binder_rate: float | None = None
    binder_type: str | None = None
    parameters: Mapping[LocalName, Summary] = field(default_factory=dict)
    """The baseline of K.A.R. 28-19-74(e), by id without the line."""
    complies: Mapping[str, bool | None] = field(default_factory=dict, compare=False)
    """For each rule that it is for, by itself and as filed. None where it is not valid, the config lacks a
    limit, or a stack lacks a result. The verdict that counts takes in the line's other tests."""
    literal_voc_level: float | None = None
    """With actual flow for Q, as K.A.R. 28-19-74(f)(1) is worded."""
    runs: tuple[RunResult, ...] = ()
    problems: tuple[Objection, ...] = ()
    warnings: tuple[Objection, ...] = field(default=(), compare=False)
    """Their words may differ between releases, which makes it no other test."""
    working: tuple[str, ...] = ()
    report: StackReport | None = None
    """As the file gave it, so that the test can be worked again when the record of its hours changes."""
    of_averages: tuple[Pollutant, ...] = ()
    """The pollutants whose level is of the runs' averages, and not the mean of their levels."""
    serves: tuple[Served, ...] = ()
    lent: Served | None = None
    """Never stored: set on the test as one of the lines that it serves sees it."""

    def for_line(self, line: str) -> "FiledTest | None":
        """The test as it bears on a line, if it does."""
        if line == self.line:
            return self
        if served := next((one for one in self.serves if one.line == line), None):
            return replace(self, line=line, parameters=served.parameters, lent=served, serves=())
        return None

    def by_stack(self, pollutant: Pollutant) -> dict[str, AtStack]:
        """Each stack's part of the result. The levels add up to the test's."""
        if pollutant not in self._at_stacks:
            self._at_stacks[pollutant] = self._shared_out(pollutant)
        return self._at_stacks[pollutant]

    @cached_property
    def _at_stacks(self) -> dict[Pollutant, dict[str, AtStack]]:
        """Each operating limit asks for them."""
        return {}

    def _shared_out(self, pollutant: Pollutant) -> dict[str, AtStack]:
        if pollutant == FILTERABLE_PM and PM in self.levels:
            organic, none = self.by_stack(VOC), AtStack(0.0, 0.0, 0.0)
            return {
                name: AtStack(*(a - b for a, b in zip(whole, organic.get(name, none), strict=True)))
                for name, whole in self.by_stack(PM).items()
            }
        if (level := self.levels.get(pollutant)) is None:
            return {}
        sampled: dict[str, list[tuple[float, float, float]]] = {}
        for result in self.runs:
            for stack in result.run.sampling(pollutant):
                run = stack.concentration(pollutant), stack.flow.base, result.pulled_at(stack.name) or 1.0
                sampled.setdefault(stack.name, []).append(run)
        found = {}
        for name, runs in sampled.items():
            concentration, flow, pulled = map(fmean, zip(*runs, strict=True))
            if pollutant in self.of_averages:
                own, rate = concentration * flow / pulled, concentration * flow
            else:
                own, rate = fmean(c * q / p for c, q, p in runs), fmean(c * q for c, q, _ in runs)
            found[name] = AtStack(level if len(sampled) == 1 else own, rate, concentration)
        if self.lent:
            shared = {name: one for name, one in found.items() if name in self.lent.stacks}
            renamed = {self.lent.stacks[name]: one for name, one in shared.items()}
            return renamed if len(renamed) == len(shared) else shared
        return found or {"": AtStack(level, level * (self.pull_rate or math.nan), math.nan)}

    def level(self, pollutant: Pollutant) -> float | None:
        """Also of the filterable part of PM, which is all of it where no organic part was sampled."""
        if pollutant == FILTERABLE_PM and PM in self.levels:
            return self.levels[PM] - self.levels.get(VOC, 0.0)
        return self.levels.get(pollutant)

    def attempts(self) -> Mapping[str, bool]:
        return dict.fromkeys(self.levels, True) if self.valid else {}
