"""Rows kept on disk between reading and recording, so that a file of any length and order fits in memory."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from monitor.plant.errors import InputError
from monitor.plant.times import DAY, HOUR, Period, floor_to
from monitor.plant.units import Floats

TIME, SERIES, ROW, VALUES = range(4)
"""The columns of a spooled row. From `VALUES` on come the values, and then as many marks."""

_WINDOW_CELLS = 500_000


@dataclass(frozen=True)
class _Run:
    offset: int
    rows: int
    first: float
    last: float


class Spool:
    """Several spools may share one scratch file."""

    def __init__(self, scratch: IO[bytes], width: int) -> None:
        self._scratch = scratch
        self._width = width
        self._runs: list[_Run] = []
        self._hours: Counter[int] = Counter()

    @property
    def span(self) -> Period | None:
        """From the first row to the last."""
        if not self._runs:
            return None
        return Period(min(run.first for run in self._runs), max(run.last for run in self._runs))

    def add(self, rows: Floats) -> None:
        if not len(rows):
            return
        rows = rows[np.argsort(rows[:, TIME], kind="stable")]
        times = rows[:, TIME]
        try:
            offset = self._scratch.seek(0, os.SEEK_END)
            self._scratch.write(times.tobytes() + rows.tobytes())
            self._scratch.flush()
        except OSError as error:
            raise InputError(
                f"cannot write a temporary file: {error.strerror}; set TMPDIR to a folder with room"
            ) from None
        self._runs.append(_Run(offset, len(rows), float(times[0]), float(times[-1])))
        hours, counts = np.unique(times // HOUR, return_counts=True)
        self._hours.update(dict(zip(hours.astype(int).tolist(), counts.tolist(), strict=True)))

    def longest_silence(self) -> Period:
        hours = np.array(sorted(self._hours)) * float(HOUR)
        at = int(np.argmax(np.diff(hours, append=hours[-1])))
        return Period(hours[at], hours[min(at + 1, len(hours) - 1)])

    def windows(self, period: Period) -> Iterator[tuple[Period, Floats]]:
        """The rows of each day or, where a day would be too much, of each few hours."""
        for day in Period(floor_to(period.start, HOUR), period.end).pieces(DAY):
            start, cells = day.start, 0
            for hour in day.pieces(HOUR):
                cells += self._hours.get(int(hour.start // HOUR), 0) * self._width
                if cells >= _WINDOW_CELLS or hour.end == day.end:
                    yield Period(start, hour.end), self._during(Period(start, hour.end))
                    start, cells = hour.end, 0

    def _during(self, period: Period) -> Floats:
        parts = [np.empty((0, self._width))]
        for run in self._runs:
            if run.first < period.end and run.last >= period.start:
                first, last = np.searchsorted(self._read(run.offset, run.rows), [period.start, period.end])
                offset = run.offset + 8 * (run.rows + int(first) * self._width)
                parts.append(self._read(offset, int(last - first) * self._width).reshape(-1, self._width))
        return np.concatenate(parts)

    def _read(self, offset: int, count: int) -> Floats:
        self._scratch.seek(offset)
        return np.frombuffer(self._scratch.read(8 * count), np.float64)
