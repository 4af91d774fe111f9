"""One signal over time, and the one way in which it is averaged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.plant.units import Flags, Floats, Unit, known


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A series in one row: its mean, its extremes, and the share of its time that had a value."""

    mean: float | None
    min: float | None
    max: float | None
    unit: Unit
    coverage: float | None
    """The share of the time with a good value; None where there was no time to cover."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Series:
    """One signal over time.

    Rows in time order that do not overlap. Mean, low and high are NaN where no second was good.
    """

    unit: Unit
    start: Floats
    end: Floats
    seconds: Floats
    """The time that a row stands for. Less than its length once rows were left out of an average."""
    good: Floats
    """The seconds with a good value."""
    mean: Floats
    low: Floats
    high: Floats
    weight: Floats
    """What a row counts for in a mean: good seconds or, for an emission level, glass pulled."""

    def __len__(self) -> int:
        return len(self.start)

    def where(self, keep: Flags) -> "Series":
        if keep.all():
            return self
        return Series(unit=self.unit, **{name: getattr(self, name)[keep] for name in _COLUMNS})

    def to(self, unit: Unit) -> "Series":
        if unit == self.unit:
            return self
        mean, low, high = (self.unit.convert(column, unit) for column in (self.mean, self.low, self.high))
        kept = unit.dimension == self.unit.dimension
        return replace(
            self, unit=unit, mean=mean, low=low, high=high, good=self.good * kept, weight=self.weight * kept
        )

    @staticmethod
    def join(parts: Sequence["Series"]) -> "Series":
        """End to end, in the unit of the last."""
        if len(parts) == 1:
            return parts[0]
        unit = parts[-1].unit
        parts = [part.to(unit) for part in parts]
        return Series(unit=unit, **{n: np.concatenate([getattr(p, n) for p in parts]) for n in _COLUMNS})

    def averaged(self, edges: Floats | Sequence[float]) -> "Series":
        """A row for each block between the edges. A row belongs to the block in which it starts."""
        edges = np.asarray(edges, np.float64)
        cuts = np.searchsorted(self.start, edges)
        filled = cuts[:-1] < cuts[1:]

        def each(how: np.ufunc, column: Floats, empty: float) -> Floats:
            result = np.full(len(filled), empty)
            if filled.any():
                result[filled] = how.reduceat(column[: cuts[-1]], cuts[:-1][filled])
            return result

        weight = each(np.add, self.weight, 0.0)
        total = each(np.add, np.where(self.weight > 0, self.mean * self.weight, 0.0), 0.0)
        low, high = each(np.fmin, self.low, np.nan), each(np.fmax, self.high, np.nan)
        mean = np.divide(total, weight, out=np.full(len(weight), np.nan), where=weight > 0)
        return Series(
            unit=self.unit,
            start=edges[:-1],
            end=edges[1:],
            seconds=each(np.add, self.seconds, 0.0),
            good=each(np.add, self.good, 0.0),
            # Rounding must not carry the mean of a steady value past a limit that the value only meets.
            mean=np.clip(mean, low, high),
            low=low,
            high=high,
            weight=weight,
        )

    def summary(self) -> Summary:
        """All rows as one."""
        counted = self.weight > 0
        mean = low = high = np.nan
        if counted.any():
            low, high = np.fmin.reduce(self.low), np.fmax.reduce(self.high)
            weight = self.weight[counted]
            mean = min(max((self.mean[counted] * weight).sum() / weight.sum(), low), high)
        return self._summary(mean, low, high, self.good.sum(), self.seconds.sum())

    def row(self, index: int) -> Summary:
        return self._summary(*(c[index] for c in (self.mean, self.low, self.high, self.good, self.seconds)))

    def _summary(self, mean: float, low: float, high: float, good: float, seconds: float) -> Summary:
        coverage = min(1.0, round(float(good / seconds), 9)) if seconds else None
        return Summary(mean=known(mean), min=known(low), max=known(high), unit=self.unit, coverage=coverage)


_COLUMNS = ("start", "end", "seconds", "good", "mean", "low", "high", "weight")
