"""A line's rate of each pollutant, source by source, by the best method at hand.

Analysers go first, then stack tests, then factors. Each makes parts: a rate for the sources behind one stack,
in the rows that no better method has taken. A cupola with a test and an oven without one are two parts, and
the line's figure is their sum.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.emissions.background import LineOnStack, standing
from monitor.emissions.by_factor import term_names
from monitor.emissions.credit import Credit, efficiency, treats
from monitor.emissions.figures import Estimate, Method, Part, SourceFigures
from monitor.emissions.glass import Making, is_bonded, product_name
from monitor.emissions.sources import (
    analysed_stacks,
    can_estimate,
    measured_pollutants,
    pollutants_of,
    pulls_glass,
)
from monitor.plant.lines import MELTERS, Line
from monitor.plant.measurements.minutes import Minutes, stack_rate
from monitor.plant.permit import Emission, Measure
from monitor.plant.pollutants import FILTERABLE_PM, OF_BINDER, PM, VOC, Pollutant
from monitor.plant.site import Plant
from monitor.plant.sources import (
    OTHER,
    counts_against,
    devices_on,
    own_sources,
    sources_of,
)
from monitor.plant.units import NUMBER, Flags, Floats
from monitor.rules.catalog import regulations_of
from monitor.rules.limits import level_limits
from monitor.rules.stack_results import StackResult, standing_results, tested_sources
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
    own = (
        name for s in sources_of(line) if counts_against(line, s) for name in (*pollutants_of(s), *s.portions)
    )
    limited = (standard.pollutant for rules in regulations_of(line) for standard in rules.standards_for(line))
    return [*own, *measured_pollutants(line), *limited, *(one.pollutant for one in limited_emissions(line))]


def limited_emissions(line: Line) -> list[Emission]:
    """Those that the permit limits, and those of single sources that a rule does."""
    signals = [limit.signal for limit in line.limits]
    signals += [limit.signal for limit in level_limits(line, NUMBER) if limit.signal.part]
    each = (line.emission(signal.local) for signal in signals if not line.signal(signal.local))
    return [one for one in each if one and one.measure is not Measure.CONCENTRATION]


@dataclass(frozen=True, eq=False)
class TestedLevel:
    """The tested level of the sources behind one stack, in each row."""

    level: Floats
    """Scaled for the binder in use."""
    results: list[tuple[Flags, StackResult]]
    """What it is made of, and when."""


def tests_for(
    plant: Plant, tests: Iterable[FiledTest], product: str, pollutant: Pollutant
) -> list[FiledTest]:
    """The tests in the order in which they replace each other for a product: its own go before any other.

    A test of unbonded wool says nothing of what a binder gives off.
    """
    if pollutant in OF_BINDER and is_bonded(plant, product):
        tests = [test for test in tests if is_bonded(plant, test.product)]
    return sorted(tests, key=lambda test: product_name(plant, test.product) == product)


def carries_over(plant: Plant, result: StackResult, product: str, pollutant: Pollutant) -> bool:
    """Whether a result holds for a product. What a binder gave off is nothing for unbonded wool."""
    return (
        pollutant not in OF_BINDER or is_bonded(plant, product) or not is_bonded(plant, result.test.product)
    )


def binder_scale(minutes: Minutes, pull_rate: Floats, test: FiledTest) -> Floats:
    """Binder per ton against the test's; 1 where that is not wanted or not known."""
    if not (minutes.line.scale_by_binder and test.binder_rate and test.pull_rate) or test.lent:
        return np.ones(len(minutes))
    as_tested, applied = test.binder_rate / test.pull_rate * pull_rate, minutes.in_base("binder_rate")
    return np.divide(applied, as_tested, out=np.ones(len(minutes)), where=(as_tested > 0) & (applied >= 0))


def is_measured(minutes: Minutes, stack: str, pollutant: Pollutant) -> Flags:
    """The operating rows in which a stack's analysers count for the line."""
    stacks = next((each for each in analysed_stacks(minutes.line, pollutant).values() if stack in each), [])
    rates = [minutes.in_base(stack_rate(one, pollutant)) for one in stacks]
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


def added(parts: Sequence[Part], length: int) -> Estimate:
    """The sum of the parts that count in each row. It is unknown where any of them is, or there is none."""
    if not parts:
        return Estimate(rate=np.full(length, np.nan), method=np.zeros(length, np.int64))
    counted = np.array([part.rows for part in parts])
    rates = np.where(counted, [part.rate for part in parts], 0.0)
    rate = np.where(counted.any(axis=0), rates.sum(axis=0), np.nan)
    methods = np.array([part.method for part in parts])
    method = (
        methods[0]
        if len(parts) == 1
        else methods[np.where(counted, rates, -1).argmax(axis=0), np.arange(length)]
    )
    return Estimate(rate=rate, method=np.where(np.isnan(rate), Method.NONE, method))


@dataclass(frozen=True, kw_only=True)
class LineEstimates:
    """Chooses, source by source and row by row, the best method for each pollutant."""

    minutes: Minutes
    making: Making
    pull_rate: Floats
    sources: Mapping[str, SourceFigures]
    credit: Credit
    tests: Sequence[FiledTest]
    sharers: Sequence[LineOnStack]

    def by_pollutant(self) -> dict[Pollutant, list[Part]]:
        tested = (name for test in self.tests for name in test.levels if test.by_stack(name))
        upstream = (name for one in self.sources.values() for name in (*one.emissions, *one.source.portions))
        own = line_pollutants(self.minutes.line)
        names = dict.fromkeys(map(Pollutant, [*own, *tested, *upstream]))
        return {name: self._parts(name, name in own) for name in names}

    def tested(self, pollutant: Pollutant) -> dict[tuple[str, ...], TestedLevel]:
        """By the sources that it is of. At each stack the product's newest test counts, else the newest."""
        minutes = self.minutes
        found: dict[tuple[str, ...], TestedLevel] = {}
        if not (tests := [test for test in self.tests if test.level(pollutant) is not None]):
            return found
        newest = standing(tests, minutes.start)
        for number in np.unique(newest[newest >= 0]).tolist():
            for which, product in enumerate(self.making.names):
                rows = (newest == number) & (self.making.which == which)
                ordered = tests_for(minutes.plant, tests[: number + 1], product, pollutant)
                for result in standing_results(minutes.line, ordered, pollutant) if rows.any() else ():
                    one = found.setdefault(result.sources, TestedLevel(np.full(len(minutes), np.nan), []))
                    level = result.found.level * binder_scale(minutes, self.pull_rate, result.test)
                    level *= carries_over(minutes.plant, result, product, pollutant)
                    one.level[rows] = np.nan_to_num(one.level[rows]) + level[rows]
                    one.results.append((rows, result))
        return found

    def rise(self, sources: Sequence[str], pollutant: Pollutant) -> Floats:
        """By what a tested level of these sources is multiplied while their devices fail.

        Where they pass different devices, each counts by its share of what is let through on a usual day.
        """
        line, rises, weights = self.minutes.line, [], []
        for name in self._emitting(sources, pollutant) or [""]:
            devices = [device for device in devices_on(line, [name]) if treats(device, pollutant)]
            share = self.sources[name].source.share if name else None
            rises.append(self.credit.rise(devices, pollutant))
            weights.append(
                (np.nan if share is None else share)
                * math.prod(1 - efficiency(d, pollutant) for d in devices)
            )
        alike = (np.array(rises) == rises[0]).all(axis=0)
        return np.where(alike, rises[0], np.dot(weights, rises) / (sum(weights) or np.nan))

    def _emitting(self, sources: Sequence[str], pollutant: Pollutant) -> list[str]:
        """Without a burner or the like that has no factor for it, unless there is nothing else."""
        each = (self.sources[name] for name in sources)
        return [s.source.name for s in each if s.source.kind != OTHER or pollutant in s.emissions] or [
            *sources
        ]

    def _parts(self, pollutant: Pollutant, expected: bool, *, portions: bool = True) -> list[Part]:
        parts: list[Part] = []
        for name in pollutant.names:
            parts += self._by_analysers(name, parts)
        analysed, tested = len(parts), set[str]()
        for name in pollutant.names:
            for sources, found in self.tested(name).items():
                parts.append(self._by_test(name, sources, found.level, self._free(parts, sources)))
                tested.update(sources)
        parts += self._by_portions(pollutant, parts) if portions else []
        for source in self.sources.values():
            names = [name for name in pollutant.names if name in source.emissions]
            if own := [name for name in names if name in source.source.factors] or names:
                parts.append(self._by_factors(source, own[0], parts))
        if expected or any(part.in_line for part in parts):
            parts += self._unknown(pollutant, parts, tested)
        # A gap is filled at its own part's mean, so analysers take the gaps that they would have covered.
        for part in parts[:analysed]:
            others = [one for one in parts[analysed:] if {*one.sources} <= {*part.sources}]
            gap = self._free([*parts[:analysed], *(one for one in parts if one not in others)], part.sources)
            for one in others:
                gap &= ~(one.rows & (one.upset | ~np.isnan(one.rate)))
            part.rows[gap] = True
            for one in others:
                one.rows[gap] = False
        return parts

    def _free(self, parts: Iterable[Part], sources: Collection[str]) -> Flags:
        """The operating rows in which none of the parts has any of these sources."""
        free = self.minutes.operating
        for part in parts:
            if part.sources == sources or {*part.sources}.intersection(sources):
                free &= ~part.rows
        return free

    def _at_stack(
        self, pollutant: Pollutant, sources: tuple[str, ...], rate: Floats, method: Method, rows: Flags
    ) -> Part:
        return Part(
            pollutant=pollutant,
            sources=sources,
            rate=rate,
            method=np.where(np.isnan(rate), Method.NONE, method),
            rows=rows,
            upset=np.zeros(len(rate), bool),
            activity=self.pull_rate,
            in_line=not sources or any(self.sources[name].in_line for name in sources),
        )

    def _by_analysers(self, pollutant: Pollutant, better: Sequence[Part]) -> list[Part]:
        """An analyser near zero reads a little below it at times, which counts as zero."""
        parts = []
        for sources, stacks in analysed_stacks(self.minutes.line, pollutant).items():
            rates = [
                np.maximum(self.minutes.in_base(stack_rate(stack, pollutant)), 0.0)
                * stack_share(self.pull_rate, self.sharers, stack, pollutant)
                for stack in stacks
            ]
            rate = np.sum(rates, axis=0)
            parts.append(
                self._at_stack(
                    pollutant, sources, rate, Method.MEASURED, self._free(better, sources) & ~np.isnan(rate)
                )
            )
        return parts

    def _by_test(self, pollutant: Pollutant, sources: tuple[str, ...], level: Floats, free: Flags) -> Part:
        """A test was made with the devices working, so its level does not hold while one fails.

        It gives way to a higher figure by factors. Otherwise the device's efficiency is taken back out of it,
        and with none stated it is unknown.
        """
        usual, line = level * self.pull_rate, self.minutes.line
        rise = np.ones(len(level))
        if self.credit.failings:
            rise = self.rise(sources, pollutant)
            if pollutant == PM and (filterable := self.tested(FILTERABLE_PM).get(sources)):
                solid = np.divide(filterable.level, level, out=np.ones(len(level)), where=level > 0)
                organic = np.where(solid < 1, (1 - solid) * self.rise(sources, VOC), 0.0)
                rises = self.rise(sources, FILTERABLE_PM), self.rise(sources, VOC)
                rise = np.where((rises[0] == 1) & (rises[1] == 1), 1.0, solid * rises[0] + organic)
        upset = (rise != 1) & (usual > 0)
        rate, rows = np.where(upset, usual * rise, usual), free & ~np.isnan(level)
        emitting = self._emitting(sources, pollutant)
        if factors := [
            one.emissions[pollutant].rate
            for name in sources
            if pollutant in (one := self.sources[name]).emissions
        ]:
            rows &= ~np.isnan(usual) | np.isnan(factors).all(axis=0)
            if upset.any():
                # A source whose devices work keeps its tested level, as far as that can be told apart.
                all_lost = np.all([self.credit.lost(devices_on(line, [name])) for name in emitting], axis=0)
                cited = self.credit.cited(devices_on(line, sources), pollutant)
                rows &= ~(upset & (np.sum(factors, axis=0) > usual) & (np.isnan(rate) | (all_lost & ~cited)))
        return replace(self._at_stack(pollutant, sources, rate, Method.STACK_TEST, rows), upset=upset)

    def _by_portions(self, pollutant: Pollutant, better: Sequence[Part]) -> list[Part]:
        """Where sources with different shares were found together, the highest share counts.

        A result that takes in a source without a share says nothing of those with one. They go by their own
        factors, so that the same sources count whichever method gives the whole.
        """
        given = {name: one.source.portions.get(pollutant) for name, one in self.sources.items()}
        parts: list[Part] = []
        for whole in dict.fromkeys(portion.of for portion in given.values() if portion):
            own = {name: portion for name, portion in given.items() if portion and portion.of == whole}
            for found in self._parts(whole, True, portions=False):
                names = [name for name in found.sources if name in own]
                together = names and own.keys() >= {*self._emitting(found.sources, whole)}
                for part in [found] if together else [self._alone(name, found) for name in names]:
                    portion = max((own[n] for n in part.sources if n in own), key=lambda one: one.share)
                    rows = part.rows & self._free([*better, *parts], part.sources)
                    share = self._at_stack(
                        pollutant, part.sources, part.rate * portion.share, Method.SITE_FACTOR, rows
                    )
                    activity = self._portion_activity(part.sources, whole)
                    parts.append(replace(share, upset=part.upset, portion=portion, activity=activity))
        return parts

    def _portion_activity(self, sources: Sequence[str], whole: Pollutant) -> Floats:
        """What a share's total is shown against: the fuel of a source that goes by it, or else the glass."""
        one = self.sources[sources[0]]
        by_fuel = len(sources) == 1 and (factor := one.source.factors.get(whole)) and factor.per
        return one.terms[whole].activity if by_fuel else self.pull_rate

    def _alone(self, name: str, together: Part) -> Part:
        """One source's own part of what was found together with others: by its factors, or else unknown."""
        source, pollutant = self.sources[name], together.pollutant
        if pollutant in source.emissions:
            return replace(self._by_factors(source, pollutant, ()), rows=together.rows)
        return self._at_stack(pollutant, (name,), together.rate * np.nan, Method.NONE, together.rows)

    def _by_factors(self, figures: SourceFigures, pollutant: Pollutant, better: Sequence[Part]) -> Part:
        name, estimate = figures.source.name, figures.emissions[pollutant]
        terms = [figures.terms[part] for part in term_names(figures, pollutant)]
        rows, upset = self._free(better, (name,)), np.any([term.upset for term in terms], axis=0)
        if not can_estimate(self.minutes.line, figures.source, pollutant):
            for part in better:  # `check` warns of it, and it does not make what was found elsewhere unknown
                rows &= ~part.rows
        for part in better:
            if name in part.sources:
                upset |= part.upset
        return Part(
            pollutant=pollutant,
            sources=(name,),
            rate=estimate.rate,
            method=estimate.method,
            rows=rows,
            upset=upset,
            activity=terms[0].activity,
            terms=terms,
            in_line=figures.in_line,
        )

    def _unknown(self, pollutant: Pollutant, parts: Sequence[Part], tested: Collection[str]) -> list[Part]:
        """Parts without a value: a source that lacks the test that its like has, or a line with nothing."""
        line, nothing = self.minutes.line, np.full(len(self.minutes), np.nan)
        kinds = {self.sources[name].source.kind for name in tested} - {OTHER}
        blank = self.minutes.operating & ~np.any([part.rows for part in parts if part.in_line], axis=0)
        usual = [self.sources[name].source for name in tested_sources(line, pollutant)]
        unknown: dict[tuple[str, ...], Flags] = {
            (source.name,): self._free(parts, (source.name,)) & ~blank
            for source in own_sources(line)
            if source.kind in kinds
        }
        # The time before a first test counts where that test will, so that it is filled at the tested rate.
        apart: list[tuple[str, ...]] = [
            (source.name,) for source in usual if source.kind != OTHER and (source.stack or source.share)
        ]
        for sources in apart or [tuple(source.name for source in usual)]:
            unknown[sources] = unknown.get(sources, blank) | blank
        return [
            self._at_stack(pollutant, sources, nothing, Method.NONE, rows.copy())
            for sources, rows in unknown.items()
            if rows.any() or not parts
        ]
