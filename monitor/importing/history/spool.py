"""Rows kept on disk between reading and recording, so that a file of any length and order fits in memory."""

import os
import pickle
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from monitor.plant.errors import InputError
from monitor.plant.times import DAY, HOUR, Period, floor_to
from monitor.plant.units import Flags, Floats, Integers

_WINDOW_CELLS = 1_500_000


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of one or several series that have the same number of signals."""

    times: Floats
    series: Integers
    numbers: Integers
    """In the file."""
    values: Floats
    marks: NDArray[np.uint16]

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | Integers | Flags) -> "Rows":
        if not isinstance(which, slice) and which.dtype == bool and which.all():
            return self
        return Rows(*(array[which] for array in self.arrays))

    @property
    def arrays(self) -> tuple[NDArray[Any], ...]:
        return self.times, self.series, self.numbers, self.values, self.marks

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    def split(self, keys: NDArray[Any]) -> Iterator["Rows"]:
        """Wherever the key changes."""
        starts = np.flatnonzero(np.diff(keys, prepend=np.nan)).tolist()
        return (self[first:last] for first, last in pairwise([*starts, len(self)]))

    @staticmethod
    def join(parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        return Rows(*map(np.concatenate, zip(*(part.arrays for part in parts), strict=True)))


def by_width(parts: Iterable[Rows]) -> list[Rows]:
    """Joined as far as they can be."""
    alike: dict[int, list[Rows]] = {}
    for part in filter(len, parts):
        alike.setdefault(part.width, []).append(part)
    return [Rows.join(parts) for parts in alike.values()]


class Spool:
    """Several spools may share one scratch file."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self._runs: list[tuple[float, float, int]] = []
        """The first time and the last of each piece, which lie in one day, and where it is kept."""
        self.hours: Counter[int] = Counter()
        """The cells in each."""

    @property
    def span(self) -> Period | None:
        """From the first row to the last."""
        if not self._runs:
            return None
        return Period(min(first for first, _, _ in self._runs), max(last for _, last, _ in self._runs))

    def add(self, rows: Rows) -> None:
        if (np.diff(rows.times) < 0).any():
            rows = rows[np.argsort(rows.times, kind="stable")]
        try:
            for day in rows.split(rows.times // DAY):
                self._runs.append(
                    (float(day.times[0]), float(day.times[-1]), self._scratch.seek(0, os.SEEK_END))
                )
                pickle.dump(day, self._scratch, pickle.HIGHEST_PROTOCOL)
            self._scratch.flush()
        except OSError as error:
            problem = f"cannot write a temporary file: {error.strerror}; set TMPDIR to a folder with room"
            raise InputError(problem) from None
        hours, counts = np.unique(rows.times // HOUR, return_counts=True)
        cells = counts * (3 + 2 * rows.width)
        self.hours.update(dict(zip(hours.astype(int).tolist(), cells.tolist(), strict=True)))

    def windows(self, period: Period) -> Iterator[tuple[Period, list[Rows]]]:
        """The rows of each day or, where a day would be too much, of each hour."""
        firsts, lasts, offsets = np.array(self._runs).T
        for day in Period(floor_to(period.start, HOUR), period.end).pieces(DAY):
            cells = sum(self.hours.get(int(hour.start // HOUR), 0) for hour in day.pieces(HOUR))
            for window in day.pieces(HOUR if cells > _WINDOW_CELLS else DAY):
                runs = offsets[(firsts < window.end) & (lasts >= window.start)]
                yield window, by_width(self._during(int(offset), window) for offset in runs)

    def rows_outside(self, period: Period) -> int:
        """How many rows of the file lie in pieces that are wholly before it or after it."""
        runs = (offset for first, last, offset in self._runs if last < period.start or first > period.end)
        return len(
            {
                number
                for offset in runs
                for number in self._during(offset, Period(-np.inf, np.inf)).numbers.tolist()
            }
        )

    def _during(self, offset: int, period: Period) -> Rows:
        self._scratch.seek(offset)
        rows: Rows = pickle.load(self._scratch)  # a nameless file, which only this process wrote
        return rows[slice(*np.searchsorted(rows.times, [period.start, period.end]))]
