"""A line's rate of each pollutant, by the best method at hand: analysers, a stack test, or factors."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.emissions.background import LineOnStack, standing
from monitor.emissions.by_factor import summed
from monitor.emissions.credit import efficiency
from monitor.emissions.figures import Estimate, Method, SourceFigures
from monitor.emissions.glass import Making, product_name
from monitor.emissions.sources import (
    can_estimate,
    controls_of,
    counts_against,
    measured_pollutants,
    pollutants_of,
    pulls_glass,
    sources_of,
    stacks_of,
    tested_sources,
)
from monitor.plant.lines import MELTERS, Line
from monitor.plant.measurements.minutes import Minutes, stack_rate
from monitor.plant.pollutants import FILTERABLE_PM, PM, VOC, Pollutant
from monitor.plant.units import Flags, Floats, Integers
from monitor.rules.catalog import regulations_of
from monitor.rules.stack_test import FiledTest

LIMITED = (VOC, PM)
"""The pollutants that every line which pulls glass has a figure for."""


def line_pollutants(line: Line) -> list[Pollutant]:
    """The pollutants that a line has figures for."""
    return list(dict.fromkeys([*(LIMITED if pulls_glass(line) else ()), *_own_pollutants(line)]))


def emits(line: Line, pollutant: Pollutant) -> bool:
    """Whether a line can emit a pollutant at all.

    A furnace that weighs its glass has VOC signals like any wool line, but no binder to give off any.
    """
    return pollutant != VOC or line.process not in MELTERS or pollutant in _own_pollutants(line)


def _own_pollutants(line: Line) -> list[Pollutant]:
    own = (name for s in sources_of(line) if counts_against(line, s) for name in pollutants_of(s))
    limited = (standard.pollutant for rules in regulations_of(line) for standard in rules.standards_for(line))
    return [*own, *measured_pollutants(line), *limited]


def tests_of(tests: Sequence[FiledTest], pollutant: Pollutant) -> list[FiledTest]:
    """The tests that give a level of the pollutant."""
    return [test for test in tests if test.level(pollutant) is not None]


def tests_used(minutes: Minutes, making: Making, tests: Sequence[FiledTest]) -> Integers:
    """Which test counts when.

    For each row, the index of the newest test of its product, else of the line's newest, or -1.
    """
    used = standing(tests, minutes.start)
    for number, name in enumerate(making.names):
        own = [i for i, test in enumerate(tests) if product_name(minutes.plant, test.product) == name]
        newest = np.array([*own, -1])[standing([tests[i] for i in own], minutes.start)]
        used = np.where((making.which == number) & (newest >= 0), newest, used)
    return used


def binder_scale(minutes: Minutes, pull_rate: Floats, tests: Sequence[FiledTest], used: Integers) -> Floats:
    """Binder per ton against the test's; 1 where that is not wanted or not known."""
    if not minutes.line.scale_by_binder:
        return np.ones(len(minutes))
    per_ton = [t.binder_rate / t.pull_rate if t.binder_rate and t.pull_rate else np.nan for t in tests]
    as_tested = np.array([*per_ton, np.nan])[used] * pull_rate
    applied = minutes.in_base("binder_rate")
    return np.divide(applied, as_tested, out=np.ones(len(minutes)), where=(as_tested > 0) & (applied >= 0))


def tested_levels(
    minutes: Minutes, making: Making, pull_rate: Floats, tests: Sequence[FiledTest]
) -> dict[Pollutant, Floats]:
    """Each pollutant's tested level in each row, scaled for the binder in use."""
    levels = {name: np.full(len(minutes), np.nan) for name in LIMITED}
    for name in dict.fromkeys(name for test in tests for name in (*test.levels, FILTERABLE_PM)):
        if own := tests_of(tests, name):
            used = tests_used(minutes, making, own)
            tested = np.array([*(test.level(name) for test in own), np.nan])[used]
            levels[name] = tested * binder_scale(minutes, pull_rate, own, used)
    return levels


def is_measured(minutes: Minutes, pollutant: Pollutant) -> Flags:
    """The operating rows in which analysers give the pollutant."""
    rates = [minutes.in_base(stack_rate(stack, pollutant)) for stack in stacks_of(minutes.line)]
    lacking: Flags = np.isnan(np.sum(rates or np.nan, axis=0))
    return minutes.operating & ~lacking


def stack_share(
    pull_rate: Floats, sharers: Sequence[LineOnStack], stack: str, pollutant: Pollutant
) -> Floats:
    """A line's part of what a stack emits: by pull rate or, where one is unknown, in equal parts."""
    pulled, lines = pull_rate.copy(), np.ones(len(pull_rate))
    for sharer in sharers:
        if sharer.stack == stack and (counted := sharer.measuring.get(pollutant)) is not None:
            pulled += np.where(counted, sharer.pull_rate, 0.0)
            lines += counted
    share: Floats = np.divide(pull_rate, pulled, out=1 / lines, where=pulled > 0)
    return share


def untested(line: Line, sources: Iterable[SourceFigures], pollutant: Pollutant) -> list[SourceFigures]:
    """The line's sources of a pollutant that its stack test leaves out, and that factors must add."""
    covered = tested_sources(line, pollutant)
    return [
        figures
        for figures in sources
        if figures.in_line and figures.source.name not in covered and pollutant in figures.emissions
        if can_estimate(line, figures.source, pollutant)
    ]


@dataclass(frozen=True, kw_only=True)
class LineEstimates:
    """Chooses, row by row, the best method for each pollutant."""

    minutes: Minutes
    pull_rate: Floats
    sources: Sequence[SourceFigures]
    credited: Mapping[str, Flags]
    tested_levels: Mapping[Pollutant, Floats]
    sharers: Sequence[LineOnStack]

    def by_pollutant(self) -> dict[Pollutant, Estimate]:
        line = self.minutes.line
        tested = [name for name, level in self.tested_levels.items() if not np.isnan(level).all()]
        estimates, analysed = {}, measured_pollutants(line)
        for name in dict.fromkeys([*line_pollutants(line), *(n for n in tested if n != FILTERABLE_PM)]):
            estimate = self._by_factors([figures for figures in self.sources if figures.in_line], name)
            if name in tested:
                estimate = _preferring(self._by_test(name), Method.STACK_TEST, estimate)
            if name in analysed:
                estimate = _preferring(self._by_analysers(name), Method.MEASURED, estimate)
            estimates[name] = estimate
        return estimates

    def _by_factors(self, sources: Iterable[SourceFigures], pollutant: Pollutant) -> Estimate:
        rows = len(self.minutes)
        parts = [figures.emissions[pollutant] for figures in sources if pollutant in figures.emissions]
        return summed(parts or [Estimate(rate=np.full(rows, np.nan), method=np.zeros(rows, np.int64))])

    def _by_test(self, pollutant: Pollutant) -> Floats:
        """A test was made with the devices working. Without one, it gives way to a higher figure by factors
        or, where there is no factor, loses that device's efficiency.
        """
        line, rate = self.minutes.line, self.tested_levels[pollutant] * self.pull_rate
        names = tested_sources(line, pollutant)
        covered = [figures for figures in self.sources if figures.source.name in names]
        by_factors = self._by_factors(covered, pollutant).rate
        for control in {c.name: c for one in covered for c in controls_of(line, one.source)}.values():
            lost = ~self.credited[control.name]
            unabated = rate / (1 - efficiency(control, pollutant) or np.nan)
            rate = np.where(lost & np.isnan(by_factors), unabated, rate)
            rate = np.where(lost & (by_factors > rate), np.nan, rate)
        return sum((one.emissions[pollutant].rate for one in untested(line, self.sources, pollutant)), rate)

    def _by_analysers(self, pollutant: Pollutant) -> Floats:
        """An analyser near zero reads a little below it at times, which counts as zero."""
        stacks = [
            np.maximum(self.minutes.in_base(stack_rate(stack, pollutant)), 0.0)
            * stack_share(self.pull_rate, self.sharers, stack, pollutant)
            for stack in stacks_of(self.minutes.line)
        ]
        return np.where(self.minutes.operating, np.sum(stacks, axis=0), np.nan)


def _preferring(rate: Floats, method: Method, otherwise: Estimate) -> Estimate:
    lacking = np.isnan(rate)
    return Estimate(
        rate=np.where(lacking, otherwise.rate, rate), method=np.where(lacking, otherwise.method, method)
    )
