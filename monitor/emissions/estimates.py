"""A line's rate of each pollutant, by the best method at hand: analysers, a stack test, or factors."""

from collections.abc import Mapping, Sequence

import numpy as np

from monitor.emissions.background import standing
from monitor.emissions.by_factor import summed
from monitor.emissions.figures import Estimate, Method, SourceFigures
from monitor.emissions.glass import Making, product_name
from monitor.emissions.sources import (
    controls_of,
    counts_against,
    measured_pollutants,
    pollutants_of,
    pulls_glass,
    sources_of,
    stacks_of,
)
from monitor.plant.lines import Line
from monitor.plant.minutes import Minutes, stack_rate
from monitor.plant.units import Flags, Floats, Integers
from monitor.rules.stack_test import FiledTest

LIMITED = ("voc", "pm")
"""The pollutants that the rules limit, which a stack test gives."""


def line_pollutants(line: Line) -> list[str]:
    own = (name for s in sources_of(line) if counts_against(line, s) for name in pollutants_of(s))
    return list(dict.fromkeys([*(LIMITED if pulls_glass(line) else ()), *own, *measured_pollutants(line)]))


def tests_used(minutes: Minutes, making: Making, tests: Sequence[FiledTest]) -> Integers:
    """For each row, the index of the newest test of its product, else of the line's newest, or -1."""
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
) -> dict[str, Floats]:
    used = tests_used(minutes, making, tests)
    scale = binder_scale(minutes, pull_rate, tests, used)
    levels = {
        name: np.array([*(test.levels.get(name, np.nan) for test in tests), np.nan])[used] * scale
        for name in LIMITED
    }
    return levels | {"filterable_pm": levels["pm"] - levels["voc"]}


def line_estimates(
    minutes: Minutes,
    sources: Sequence[SourceFigures],
    credited: Mapping[str, Flags],
    tested_rates: Mapping[str, Floats],
) -> dict[str, Estimate]:
    line, nothing = minutes.line, np.full(len(minutes), np.nan)
    own = [figures for figures in sources if figures.in_line]
    as_tested = np.ones(len(minutes), bool)
    for figures in own:
        for control in controls_of(line, figures.source):
            as_tested &= credited[control.name]

    estimates, analysed = {}, measured_pollutants(line)
    for name in line_pollutants(line):
        parts = [figures.emissions[name] for figures in own if name in figures.emissions]
        estimate = summed(parts or [Estimate(rate=nothing, method=np.zeros(len(minutes), np.int64))])
        tested = tested_rates.get(name, nothing)
        tested = np.where(~as_tested & (estimate.rate > tested), np.nan, tested)
        estimate = _preferring(tested, Method.STACK_TEST, estimate)
        if name in analysed:
            estimate = _preferring(_measured(minutes, name), Method.MEASURED, estimate)
        estimates[name] = estimate
    return estimates


def _measured(minutes: Minutes, pollutant: str) -> Floats:
    """An analyser near zero reads a little below it at times, which counts as zero."""
    stacks = [minutes.in_base(stack_rate(stack, pollutant)) for stack in stacks_of(minutes.line)]
    return np.where(minutes.operating, np.maximum(stacks, 0.0).sum(axis=0), np.nan)


def _preferring(rate: Floats, method: Method, otherwise: Estimate) -> Estimate:
    lacking = np.isnan(rate)
    return Estimate(
        rate=np.where(lacking, otherwise.rate, rate), method=np.where(lacking, otherwise.method, method)
    )
