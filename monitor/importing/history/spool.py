"""Rows kept on disk between reading and recording, so that a file of any length and order fits in memory."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class _Run:
    offset: int
    rows: int
    width: int
    marked: bool
    """Marks are written only if there are any."""
    first: float
    last: float


class Spool:
    """Several spools may share one scratch file."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self._runs: list[_Run] = []
        self._hours: Counter[int] = Counter()
        """The cells in each."""

    @property
    def span(self) -> Period | None:
        """From the first row to the last."""
        if not self._runs:
            return None
        return Period(min(run.first for run in self._runs), max(run.last for run in self._runs))

    def add(self, rows: Rows) -> None:
        if not len(rows):
            return
        if (np.diff(rows.times) < 0).any():
            rows = rows[np.argsort(rows.times, kind="stable")]
        marked = bool(rows.marks.any())
        try:
            offset = self._scratch.seek(0, os.SEEK_END)
            for array in rows.arrays[: 4 + marked]:
                self._scratch.write(np.ascontiguousarray(array).data)
            self._scratch.flush()
        except OSError as error:
            raise InputError(
                f"cannot write a temporary file: {error.strerror}; set TMPDIR to a folder with room"
            ) from None
        first, last = rows.times[[0, -1]].tolist()
        self._runs.append(_Run(offset, len(rows), rows.width, marked, first, last))
        hours, counts = np.unique(rows.times // HOUR, return_counts=True)
        cells = counts * (3 + 2 * rows.width)
        self._hours.update(dict(zip(hours.astype(int).tolist(), cells.tolist(), strict=True)))

    def longest_silence(self) -> Period:
        hours = np.array(sorted(self._hours)) * float(HOUR)
        at = int(np.argmax(np.diff(hours, append=hours[-1])))
        return Period(hours[at], hours[min(at + 1, len(hours) - 1)])

    def windows(self, period: Period) -> Iterator[tuple[Period, list[Rows]]]:
        """The rows of each day or, where a day would be too much, of each hour."""
        firsts, lasts = np.array([(run.first, run.last) for run in self._runs]).T
        for day in Period(floor_to(period.start, HOUR), period.end).pieces(DAY):
            cells = sum(self._hours.get(int(hour.start // HOUR), 0) for hour in day.pieces(HOUR))
            for window in day.pieces(HOUR if cells > _WINDOW_CELLS else DAY):
                runs = np.flatnonzero((firsts < window.end) & (lasts >= window.start))
                yield window, by_width(self._during(self._runs[run], window) for run in runs)

    def _during(self, run: _Run, period: Period) -> Rows:
        times = self._read(run.offset, np.empty(run.rows))
        first, last = np.searchsorted(times, [period.start, period.end]).tolist()
        table = (last - first, run.width)
        series, numbers = np.empty((2, last - first), np.int64)
        rows = Rows(times[first:last], series, numbers, np.empty(table), np.zeros(table, np.uint16))
        offset = run.offset + times.nbytes
        if len(rows):
            for array in rows.arrays[1 : 4 + run.marked]:
                self._read(offset + first * array[:1].nbytes, array)
                offset += run.rows * array[:1].nbytes
        return rows

    def _read(self, offset: int, into: NDArray[Any]) -> NDArray[Any]:
        os.preadv(self._scratch.fileno(), [into.data], offset)
        return into
