"""What a series of a file holds."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from monitor.importing.history.spool import Rows
from monitor.plant.measurements.scans import Mark, Quality


class Tally:
    def __init__(self, width: int) -> None:
        self.rows = 0
        self.end = np.nan
        """The time of the last row."""
        self.steps: Counter[float] = Counter()
        self.marks: Counter[tuple[int, int]] = Counter()
        """By column and mark."""
        self.low, self.high = np.full((2, width), np.nan)
        self.total = np.zeros(width)
        self.first: dict[int, float | str] = {}
        self.last: dict[int, float | str] = {}
        """By column, of the good values."""

    @property
    def spacing(self) -> float | None:
        """The median step between rows."""
        passed, half = 0, self.steps.total() / 2
        return next(
            (step for step in sorted(self.steps) if (passed := passed + self.steps[step]) >= half), None
        )

    def count(self, rows: Rows, legend: Sequence[Mark]) -> None:
        """Given in time order."""
        steps = np.diff(rows.times, prepend=self.end)
        steps = steps[~np.isnan(steps)]
        # Rounded, so that a jittery file has few different steps.
        lengths, counts = np.unique(np.where(steps < 10, steps.round(3), steps.round()), return_counts=True)
        self.steps.update(dict(zip(lengths.tolist(), counts.tolist(), strict=True)))
        self.rows, self.end = self.rows + len(rows), float(rows.times[-1])
        self.low = np.fmin(self.low, np.fmin.reduce(rows.values))
        self.high = np.fmax(self.high, np.fmax.reduce(rows.values))
        totals, marked = rows.values.sum(axis=0), rows.marks.max(axis=0)
        for column in range(rows.width):
            values, marks, ends = rows.values[:, column], rows.marks[:, column], [0, -1]
            if marked[column]:
                counts, totals[column] = np.bincount(marks), np.nansum(values)
                self.marks.update({(column, int(m)): int(counts[m]) for m in np.flatnonzero(counts) if m})
                good = np.flatnonzero(np.array([mark.quality is Quality.GOOD for mark in legend])[marks])
                ends = good[ends].tolist() if len(good) else []
            for at in ends:
                self.last[column] = legend[marks[at]].text or float(values[at])
                self.first.setdefault(column, self.last[column])
        self.total += totals
