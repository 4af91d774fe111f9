"""Masses over time, each beside the operating hours that it does not cover."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from monitor.emissions.figures import Estimate, Figures, Method
from monitor.plant.units import Flags, Floats

STACKS = "stacks"
"""The source under which analysers and stack tests count on a line with several sources."""


@dataclass(frozen=True, order=True)
class Account:
    line: str
    source: str
    pollutant: str


@dataclass(frozen=True, kw_only=True)
class Tally:
    kg: float = 0.0
    covered: float = 0.0
    uncovered: float = 0.0
    """Seconds of operating time, with an estimate and without."""
    methods: frozenset[Method] = frozenset()

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            kg=self.kg + other.kg,
            covered=self.covered + other.covered,
            uncovered=self.uncovered + other.uncovered,
            methods=self.methods | other.methods,
        )

    @property
    def mass(self) -> float | None:
        """None if the source operated and none of that time has an estimate."""
        return None if self.uncovered and not self.covered else self.kg

    @property
    def filled(self) -> float | None:
        """With the uncovered time at the mean rate of the covered."""
        return self.kg * (1 + self.uncovered / self.covered) if self.covered else self.mass


def tallies(figures: Figures) -> Iterator[tuple[Account, Tally]]:
    """Every kilogram is in one account only, so that accounts add up to the plant."""
    line, operating, seconds = figures.minutes.line.name, figures.minutes.operating, figures.minutes.seconds
    own = {name: source for name, source in figures.sources.items() if source.in_line}
    for pollutant, whole in figures.emissions.items():
        parts = {name: s.emissions[pollutant] for name, s in own.items() if pollutant in s.emissions}
        if len(own) == 1 or not parts:
            name = next(iter(own)) if len(own) == 1 else STACKS
            yield Account(line, name, pollutant), _tally(whole, operating, seconds)
            continue
        # What is found at the stacks cannot be shared out among the sources behind them.
        at_stacks = np.isin(whole.method, (Method.MEASURED, Method.STACK_TEST))
        if at_stacks.any():
            yield Account(line, STACKS, pollutant), _tally(whole, at_stacks, seconds)
        for name, part in parts.items():
            yield Account(line, name, pollutant), _tally(part, operating & ~at_stacks, seconds)
    for name, source in figures.sources.items():
        for pollutant, estimate in source.emissions.items() if name not in own else ():
            yield Account(line, name, pollutant), _tally(estimate, operating, seconds)


def _tally(estimate: Estimate, rows: Flags, seconds: Floats) -> Tally:
    covered = rows & ~np.isnan(estimate.rate)
    return Tally(
        kg=float((estimate.rate[covered] * seconds[covered]).sum()),
        covered=float(seconds[covered].sum()),
        uncovered=float(seconds[rows & ~covered].sum()),
        methods=frozenset(map(Method, set(estimate.method[covered].tolist()))),
    )
