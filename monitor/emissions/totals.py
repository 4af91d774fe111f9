"""Masses over time, each beside the operating hours that it does not cover."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from operator import attrgetter
from typing import Any

import numpy as np

from monitor.emissions.by_factor import is_uncontrolled
from monitor.emissions.estimates import emits, line_pollutants
from monitor.emissions.figures import Figures, Method, Part
from monitor.emissions.sources import (
    PULL_RATE,
    has_mat,
    has_pull_rate,
    melt_inputs,
    pollutants_of,
)
from monitor.plant.lines import Line
from monitor.plant.measurements.minutes import MAT_RATE
from monitor.plant.names import LocalName
from monitor.plant.permit import OPERATING_HOURS
from monitor.plant.pollutants import (
    SO2,
    SOX,
    Pollutant,
)
from monitor.plant.sources import sources_behind, sources_of, stack_names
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
    upset: bool = False
    """All of it is of time in which a device had failed. What is uncovered then is never filled."""
    sources: frozenset[str] = frozenset()
    split: tuple["Tally", ...] = ()
    """Where it is of several methods, or of both usual and upset time: a tally for each."""

    @staticmethod
    def of(parts: Sequence["Tally"]) -> "Tally":
        """Their sum."""
        alike: dict[object, list[Tally]] = defaultdict(list)
        for piece in (piece for part in parts for piece in part.pieces if piece.covered or piece.uncovered):
            alike[piece.methods, piece.upset].append(piece)
        pieces = [_sum(each) for each in alike.values()]
        return replace(_sum(pieces), split=tuple(pieces)) if len(pieces) > 1 else next(iter(pieces), Tally())

    @property
    def pieces(self) -> tuple["Tally", ...]:
        return self.split or (self,)

    @property
    def in_upsets(self) -> "Tally":
        return Tally.of([piece for piece in self.pieces if piece.upset])

    @property
    def unknown(self) -> float:
        """The seconds in which a device without a stated efficiency had failed."""
        return sum(piece.uncovered for piece in self.pieces if piece.upset)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally.of((self, other))

    @property
    def mass(self) -> float | None:
        """None if the source operated and none of that time has an estimate."""
        return None if self.uncovered and not self.covered else self.kg

    @property
    def filled(self) -> float | None:
        """With the uncovered time at the mean rate of the covered. That says nothing of a failed device."""
        if self.unknown:
            return None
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


def _sum(parts: Sequence[Tally]) -> Tally:
    sums: dict[str, Any] = {name: sum(map(attrgetter(name), parts), 0.0) for name in _ADDED}
    return Tally(
        **sums,
        methods=frozenset().union(*{part.methods for part in parts}),
        sources=frozenset().union(*{part.sources for part in parts}),
        highest=max(part.highest for part in parts),
        upset=all(part.upset for part in parts),
    )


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
    rates: Mapping[LocalName, Tally] = field(default_factory=dict)
    """The totals of the signals that were asked for, in base units."""
    unbonded: Sequence[Period] = ()
    """The operating time in which it made unbonded wool."""


def totalled(line: Line) -> set[str]:
    """The pollutants and throughputs that a line has totals of without any stack test."""
    pollutants = {name for name in line_pollutants(line) if emits(line, name)}
    pollutants |= {name for source in sources_of(line) for name in (*pollutants_of(source), *source.portions)}
    return {*pollutants, *_throughput_rates(line), OPERATING_HOURS}


def throughputs(figures: Figures) -> dict[str, Floats]:
    """The rate of each of `THROUGHPUTS` that the line has, in kg/s."""
    minutes, rates = figures.minutes, {}
    for name, signal in _throughput_rates(minutes.line).items():
        rate = figures.pull_rate if signal == PULL_RATE else minutes.in_base(signal)
        rates[name] = np.where(minutes.operating & (rate >= 0), rate, np.nan)
    return rates


def tallies(figures: Figures) -> Iterator[tuple[Emitter, Tally]]:
    """Every kilogram is in one account only, so that accounts add up to the plant."""
    line = figures.minutes.line
    for pollutant, parts in figures.parts.items():
        if pollutant == SOX and SO2 in figures.parts:
            continue  # it is the same total
        found: dict[str, list[Tally]] = defaultdict(list)
        emitted = emits(line, pollutant) or any(part.in_line and part.method.any() for part in parts)
        for part in parts:
            if (emitted or not part.in_line) and (part.terms or part.rows.any() or len(parts) == 1):
                found[_account(line, part.sources)] += _tallies_of(figures, part)
        yield from ((Emitter(line.name, name, pollutant), Tally.of(each)) for name, each in found.items())


def tally_of(rate: Floats, rows: Flags, seconds: Floats) -> Tally:
    """Sum a rate over these rows. Those without a value count as uncovered."""
    covered = rows & ~np.isnan(rate)
    return Tally(
        kg=float(rate[covered] @ seconds[covered]),
        covered=float(seconds[covered].sum()),
        uncovered=float(seconds[rows & ~covered].sum()),
        highest=float(rate[covered].max(initial=0.0)),
    )


def _tallies_of(figures: Figures, part: Part) -> Iterator[Tally]:
    """One for each method, in usual time and in upsets."""
    seconds, kinds = figures.minutes.seconds, 2 * part.method + part.upset
    uncontrolled = bool(part.terms) and is_uncontrolled(
        figures.minutes.line, figures.sources[part.sources[0]].source, part.pollutant
    )
    for kind in np.flatnonzero(np.bincount(kinds[part.rows])).tolist():
        rows, (method, upset) = part.rows & (kinds == kind), divmod(kind, 2)
        tally = replace(
            tally_of(part.rate, rows, seconds), upset=bool(upset), sources=frozenset(part.sources)
        )
        if method != Method.NONE:
            abated = sum(
                (t.factor * t.activity * (1 - t.penetration))[rows] @ seconds[rows] for t in part.terms
            )
            tally = replace(
                tally,
                methods=frozenset([Method(method)]),
                throughput=float(np.nan_to_num(part.activity[rows]) @ seconds[rows]),
                abated=float(abated),
                uncontrolled=tally.kg * uncontrolled,
            )
        yield tally


def _account(line: Line, sources: tuple[str, ...]) -> str:
    """What is found at a stack cannot be shared out among the sources behind it."""
    if len(sources) == 1:
        return sources[0]
    return next(
        (stack for stack in stack_names(line) if sources and sources_behind(line, stack) == sources), STACKS
    )


def _throughput_rates(line: Line) -> dict[str, str]:
    rates = {"glass_pulled": PULL_RATE} if has_pull_rate(line) else {}
    rates |= {"melt": PULL_RATE} if melt_inputs(line) else {}
    rates |= {"product": MAT_RATE} if has_mat(line) else {}
    return rates | {
        name: f"{name}_rate" for name in ("feed", "product", "binder") if line.signal(f"{name}_rate")
    }
