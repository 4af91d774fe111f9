"""Masses over time, each beside the operating hours that it does not cover."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from operator import attrgetter

import numpy as np

from monitor.emissions.by_factor import is_uncontrolled, term_names
from monitor.emissions.estimates import emits, line_pollutants, untested
from monitor.emissions.figures import Estimate, Figures, Method, SourceFigures
from monitor.emissions.sources import (
    PULL_RATE,
    has_mat,
    has_pull_rate,
    measured_pollutants,
    melt_inputs,
    pollutants_of,
    sources_of,
    tested_sources,
)
from monitor.plant.lines import Line
from monitor.plant.measurements.minutes import MAT_RATE
from monitor.plant.permit import OPERATING_HOURS
from monitor.plant.pollutants import (
    HAP,
    Pollutant,
)
from monitor.plant.times import Period
from monitor.plant.units import Flags, Floats

STACKS = "stacks"
"""The source under which analysers and stack tests count, where they cover several."""
THROUGHPUTS = ("glass_pulled", "melt", "feed", "product", "binder")


@dataclass(frozen=True, order=True)
class Emitter:
    """What a total is of: one pollutant from one source of one line."""

    line: str
    source: str
    pollutant: Pollutant


@dataclass(frozen=True, kw_only=True, slots=True)
class Tally:
    """A mass summed over time, with the operating seconds that it covers and does not cover."""

    kg: float = 0.0
    """Stored under this name. Operating time is summed like a mass of 1 kg a second."""
    covered: float = 0.0
    uncovered: float = 0.0
    """Seconds of operating time, with an estimate and without."""
    methods: frozenset[Method] = frozenset()
    throughput: float = 0.0
    """The kg that the factor multiplied or, for a test or an analyser, that were pulled."""
    abated: float = 0.0
    """The kg that devices were credited with taking out."""
    uncontrolled: float = 0.0
    """The kg by factors to which no device's efficiency applies."""
    highest: float = 0.0
    """kg/s."""

    @staticmethod
    def of(parts: Sequence["Tally"]) -> "Tally":
        """Their sum."""
        return Tally(
            **{name: sum(map(attrgetter(name), parts), 0.0) for name in _ADDED},
            methods=frozenset().union(*{part.methods for part in parts}),
            highest=max((part.highest for part in parts), default=0.0),
        )

    def __add__(self, other: "Tally") -> "Tally":
        return Tally.of((self, other))

    @property
    def mass(self) -> float | None:
        """None if the source operated and none of that time has an estimate."""
        return None if self.uncovered and not self.covered else self.kg

    @property
    def filled(self) -> float | None:
        """With the uncovered time at the mean rate of the covered."""
        return self.kg * (1 + self.uncovered / self.covered) if self.covered else self.mass

    @property
    def factor(self) -> float | None:
        """The mean, before the devices that were credited, as a mass fraction of the throughput."""
        return (self.kg + self.abated) / self.throughput if self.throughput else None

    @property
    def efficiency(self) -> float | None:
        """The mean that was credited. A test or an analyser has none: it measures behind the devices."""
        by_factors = self.methods - _AT_STACKS
        return self.abated / (self.kg + self.abated) if by_factors and self.kg + self.abated else None

    @property
    def control(self) -> str | None:
        """A word for an estimate to which no device's efficiency applies."""
        if not self.uncontrolled:
            return None
        return "uncontrolled" if math.isclose(self.uncontrolled, self.kg) else "partly uncontrolled"


def filled_sum(parts: Sequence[Tally]) -> float | None:
    """Each source is filled at its own mean rate, so one with no rate leaves the sum without a fill."""
    fills = [part.filled for part in parts]
    return None if None in fills else sum(filter(None, fills), 0.0)


_ADDED = ("kg", "covered", "uncovered", "throughput", "abated", "uncontrolled")
_AT_STACKS = frozenset((Method.MEASURED, Method.STACK_TEST))


@dataclass(frozen=True, kw_only=True)
class DayTotals:
    """One line's totals for one day."""

    day: date
    period: Period
    """As much of the day as it covers."""
    operating: Sequence[Period]
    emissions: Mapping[Pollutant, Mapping[str, Tally]]
    """By pollutant, and then by source."""
    amounts: Mapping[str, Tally]
    """Throughputs, and operating time, whose `kg` are seconds."""


def totalled(line: Line) -> set[str]:
    """What a cap on the line can be of."""
    pollutants = {name for name in line_pollutants(line) if emits(line, name)}
    pollutants |= {name for source in sources_of(line) for name in pollutants_of(source)}
    sums = [HAP] if pollutants.intersection(HAP.parts) else []
    return {*pollutants, *sums, *_throughput_rates(line), OPERATING_HOURS}


def throughputs(figures: Figures) -> dict[str, Floats]:
    """The rate of each of `THROUGHPUTS` that the line has, in kg/s."""
    minutes, rates = figures.minutes, {}
    for name, signal in _throughput_rates(minutes.line).items():
        rate = figures.pull_rate if signal == PULL_RATE else minutes.in_base(signal)
        rates[name] = np.where(minutes.operating & (rate >= 0), rate, np.nan)
    return rates


def tallies(figures: Figures) -> Iterator[tuple[Emitter, Tally]]:
    """Every kilogram is in one account only, so that accounts add up to the plant."""
    line, operating = figures.minutes.line, figures.minutes.operating
    own = [source for source in figures.sources.values() if source.in_line]
    for pollutant, whole in figures.emissions.items():
        found: dict[str, list[Tally]] = defaultdict(list)
        parts = [source for source in own if pollutant in source.emissions]
        measured, tested = _rows_at_stacks(figures, pollutant, parts)
        if not (emits(line, pollutant) or tested.any()):
            continue
        beside = untested(line, own, pollutant) if tested.any() else []
        # What is found at the stacks cannot be shared out among the sources behind them.
        if measured.any():
            found[_one([s.source.name for s in own])].append(_at_stacks(figures, whole, measured))
        if tested.any() or not parts:
            rate = whole.rate - sum(source.emissions[pollutant].rate for source in beside)
            rows = tested if parts else operating & ~measured
            tally = _at_stacks(figures, replace(whole, rate=rate), rows)
            found[_one(tested_sources(line, pollutant))].append(tally)
        for source in parts:
            rows = operating & ~measured & (~tested | (source in beside))
            found[source.source.name].append(_by_factors(figures, source, pollutant, rows))
        yield from ((Emitter(line.name, name, pollutant), Tally.of(each)) for name, each in found.items())
    for name, source in figures.sources.items():
        if not source.in_line:
            for pollutant in source.emissions:
                yield Emitter(line.name, name, pollutant), _by_factors(figures, source, pollutant, operating)


def tally_of(rate: Floats, rows: Flags, seconds: Floats) -> Tally:
    """Sum a rate over these rows. Those without a value count as uncovered."""
    covered = rows & ~np.isnan(rate)
    return Tally(
        kg=float(rate[covered] @ seconds[covered]),
        covered=float(seconds[covered].sum()),
        uncovered=float(seconds[rows & ~covered].sum()),
        highest=float(rate[covered].max(initial=0.0)),
    )


def _estimated(estimate: Estimate, activity: Floats, rows: Flags, seconds: Floats) -> Tally:
    covered = rows & ~np.isnan(estimate.rate)
    return replace(
        tally_of(estimate.rate, rows, seconds),
        methods=frozenset(map(Method, np.flatnonzero(np.bincount(estimate.method[covered])).tolist())),
        throughput=float(np.nan_to_num(activity[covered]) @ seconds[covered]),
    )


def _rows_at_stacks(
    figures: Figures, pollutant: Pollutant, parts: Sequence[SourceFigures]
) -> tuple[Flags, Flags]:
    """Those of the analysers, and those of a test. Each takes the gaps that it would have covered.

    A gap is filled at its account's mean, and a source's own may be of nothing but a device's failures.
    """
    whole = figures.emissions[pollutant]
    rates = [whole.rate, *(source.emissions[pollutant].rate for source in parts)]
    gap = figures.minutes.operating & np.isnan(rates).all(axis=0)
    measured = (whole.method == Method.MEASURED) | gap & (
        pollutant in measured_pollutants(figures.minutes.line)
    )
    has_test = ~np.isnan(figures.tested_levels.get(pollutant, np.nan))
    return measured, (whole.method == Method.STACK_TEST) | (gap & has_test & ~measured)


def _at_stacks(figures: Figures, estimate: Estimate, rows: Flags) -> Tally:
    return _estimated(estimate, figures.pull_rate, rows, figures.minutes.seconds)


def _by_factors(figures: Figures, source: SourceFigures, pollutant: Pollutant, rows: Flags) -> Tally:
    estimate, seconds = source.emissions[pollutant], figures.minutes.seconds
    terms = [source.terms[part] for part in term_names(source, pollutant)]
    tally = _estimated(estimate, terms[0].activity, rows, seconds)
    covered = rows & ~np.isnan(estimate.rate)
    abated = sum((t.factor * t.activity * (1 - t.penetration))[covered] @ seconds[covered] for t in terms)
    uncontrolled = is_uncontrolled(figures.minutes.line, source.source, pollutant)
    return replace(tally, abated=float(abated), uncontrolled=tally.kg * uncontrolled)


def _one(sources: Sequence[str]) -> str:
    return sources[0] if len(sources) == 1 else STACKS


def _throughput_rates(line: Line) -> dict[str, str]:
    rates = {"glass_pulled": PULL_RATE} if has_pull_rate(line) else {}
    rates |= {"melt": PULL_RATE} if melt_inputs(line) else {}
    rates |= {"product": MAT_RATE} if has_mat(line) else {}
    return rates | {
        name: f"{name}_rate" for name in ("feed", "product", "binder") if line.signal(f"{name}_rate")
    }
