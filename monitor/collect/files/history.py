"""A file of history: read and checked to its end, and only then given out as scans in time order."""

import tempfile
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

import numpy as np

from monitor.collect.files.names import quoted
from monitor.collect.files.opening import open_cells
from monitor.collect.files.options import FileOptions
from monitor.collect.files.order import RowOrder
from monitor.collect.files.shapes import Chooser, Column, shape_of
from monitor.collect.files.spool import ROW, SERIES, TIME, VALUES, Spool
from monitor.collect.files.stamps import has_clock
from monitor.collect.files.table import Table
from monitor.collect.files.values import Target
from monitor.plant.errors import InputError
from monitor.plant.progress import Progress, no_progress
from monitor.plant.scans import Layout, Mark, Scans
from monitor.plant.signals import Role, Signal
from monitor.plant.times import DAY, HOUR, MINUTE, Period, iso
from monitor.plant.units import Floats

DEVICE = "file"
SPACINGS_HELD = 2
_LONGEST_SILENCE = 5 * 365 * DAY
"""Past it a year was mistyped, and every shift in between would be logged as missing."""


@dataclass
class Tally:
    """What one series holds."""

    rows: int = 0
    last: float = np.nan
    steps: Counter[float] = field(default_factory=Counter)
    marks: Counter[tuple[int, int]] = field(default_factory=Counter)
    """By column and mark."""

    @property
    def spacing(self) -> float | None:
        """The median step between rows."""
        passed, half = 0, self.steps.total() / 2
        return next(
            (step for step in sorted(self.steps) if (passed := passed + self.steps[step]) >= half), None
        )

    def count(self, rows: Floats) -> None:
        steps = np.diff(rows[:, TIME], prepend=self.last)
        steps = steps[~np.isnan(steps)]
        # Rounded, so that a jittery file has few different steps.
        lengths, counts = np.unique(np.where(steps < 10, steps.round(3), steps.round()), return_counts=True)
        self.steps.update(dict(zip(lengths.tolist(), counts.tolist(), strict=True)))
        self.rows, self.last = self.rows + len(rows), float(rows[-1, TIME])
        marks = np.hsplit(rows[:, VALUES:], 2)[1]
        for column in np.flatnonzero(marks.any(axis=0)).tolist():
            counts = np.bincount(marks[:, column].astype(np.int64))
            self.marks.update({(column, int(m)): int(counts[m]) for m in np.flatnonzero(counts) if m})


class History:
    def __init__(
        self, path: Path, options: FileOptions, choose: Chooser, scratch: IO[bytes], progress: Progress
    ) -> None:
        self.options = options
        self.table = Table(open_cells(path, options), options)
        self.shape = shape_of(self.table, options, choose)
        self.order = RowOrder()
        self.rows = self.repeated = self.conflicting = 0
        self._spool = Spool(scratch, self.shape.width)
        if self.shape.series != [()]:
            self._read(path.name, progress)
        self.tallies = [Tally() for _ in self.shape.series]
        self.period: Period | None = None
        """None if no column or tag was chosen."""
        if (span := self._spool.span) is not None:
            self._check_years()
            self._count(span)
            self._check_clock()
            self.period = Period(span.start, round(span.end + self._tail(), 3))

    def hold(self, series: int) -> float:
        """For how long a value stands if no row follows it."""
        return self.options.hold or SPACINGS_HELD * (self.tallies[series].spacing or self._closest_spacing())

    def lapsed(self, series: int) -> float:
        """The share of the file's period in which none of the series' rows holds."""
        hold, steps = self.hold(series), self.tallies[series].steps
        held = hold + sum(min(step, hold) * count for step, count in steps.items())
        return max(0.0, 1 - held / self.period.seconds) if self.period else 1.0

    def marks(self) -> Iterator[tuple[Signal, Mark, int]]:
        """How often each signal has each mark."""
        legend = self.shape.legend.marks
        for signals, tally in zip(self.shape.series, self.tallies, strict=True):
            for (column, mark), count in tally.marks.items():
                yield signals[column], legend[mark], count

    def blocks(self, only: Collection[str] | None = None) -> Iterator[Scans]:
        """In time order. None reaches past midnight UTC: a value that does is given again in the next."""
        if self.period is None:
            return
        holds = [self.hold(series) for series in range(len(self.tallies))]
        carried: dict[int, Floats] = {}
        for window, spooled in self._spool.windows(self.period):
            fresh = dict(self._by_series(spooled))
            together: dict[bytes, list[tuple[int, Floats]]] = {}
            for series in sorted(fresh.keys() | carried.keys()):
                rows = np.concatenate([part[series] for part in (carried, fresh) if series in part])
                carried[series] = rows[-1:].copy()
                if len(rows := self._held(rows, holds[series], window)):
                    together.setdefault(rows[:, [TIME, ROW]].tobytes(), []).append((series, rows))
            for block in map(self._block, together.values()):
                if (narrowed := block if only is None else _narrowed(block, only)).layout.ids:
                    yield narrowed

    def as_written(self) -> Iterator[tuple[int, Floats, Floats]]:
        """Pieces of each series in time order, with no holds: its number, the times and the values."""
        for _, spooled in self._spool.windows(self.period) if self.period else ():
            for series, rows in self._by_series(spooled):
                yield series, rows[:, TIME].copy(), np.hsplit(rows[:, VALUES:], 2)[0].copy()

    def _read(self, name: str, progress: Progress) -> None:
        for chunk, stamps in self.table.data():
            rows, places = self.shape.rows(chunk, stamps)
            self.rows += len(np.unique(places))
            self._spool.add(self.order.certain(rows, stamps.second[places]))
            progress(f"Reading {name}", self.table.cells.share)
        for rows in self.order.settled():
            self._spool.add(rows)

    def _check_years(self) -> None:
        if (silence := self._spool.longest_silence()).seconds > _LONGEST_SILENCE:
            start, end = (iso(instant, self.options.zone)[:10] for instant in (silence.start, silence.end))
            raise InputError(
                f"{self.table.name}: no row between {start} and {end}; mend the year, or split the file"
            )

    def _check_clock(self) -> None:
        daily = all((tally.spacing or DAY) >= DAY - HOUR for tally in self.tallies)
        if daily and self.conflicting and not has_clock(self.table.time_example):
            raise InputError(
                f"{self.table.name}: several rows a day, but {quoted(self.table.time_example)} has no time of"
                " day; export the times too, or name their column with --time-column"
            )

    def _count(self, span: Period) -> None:
        for _, spooled in self._spool.windows(Period(span.start, span.end + 1)):
            for series, rows in self._by_series(spooled, counting=True):
                self.tallies[series].count(rows)

    def _closest_spacing(self) -> float:
        return min(filter(None, (tally.spacing for tally in self.tallies)), default=MINUTE)

    def _tail(self) -> float:
        """The last row stands for one step only, so that it covers no row of the file that follows."""
        spacing = self._closest_spacing()
        return min(spacing, self.options.hold, MINUTE) if self.options.hold else spacing

    def _by_series(self, rows: Floats, *, counting: bool = False) -> Iterator[tuple[int, Floats]]:
        """Each series in time order. Of rows with the same time, the one logged last stands."""
        if not len(rows):
            return
        logged = -rows[:, ROW] if self.order.newest_first else rows[:, ROW]
        rows = rows[np.lexsort((logged, rows[:, TIME], rows[:, SERIES]))]
        again = np.flatnonzero((rows[1:, :ROW] == rows[:-1, :ROW]).all(axis=1))
        if counting:
            one, other = rows[again, VALUES:], rows[again + 1, VALUES:]
            differing = int(((one != other) & ~(np.isnan(one) & np.isnan(other))).any(axis=1).sum())
            self.conflicting += differing
            self.repeated += len(again) - differing
        rows = np.delete(rows, again, axis=0)
        for part in np.split(rows, np.flatnonzero(np.diff(rows[:, SERIES])) + 1):
            yield int(part[0, SERIES]), part

    def _held(self, rows: Floats, hold: float, window: Period) -> Floats:
        """The rows that hold in the window, each with its hold in place of its row number."""
        ends = np.minimum(rows[:, TIME] + hold, window.end)
        if self.options.hold and self.shape.stops:
            stops = np.array([*sorted(self.shape.stops), np.inf])
            ends = np.minimum(ends, stops[np.searchsorted(stops, rows[:, TIME], "right")])
        rows[:, TIME] = np.maximum(rows[:, TIME], window.start)
        rows[:, ROW] = np.round(ends - rows[:, TIME], 3)
        return rows[(rows[:, ROW] > 0) & (np.diff(rows[:, TIME], append=np.inf) > 0)]

    def _block(self, parts: Sequence[tuple[int, Floats]]) -> Scans:
        halves = [np.hsplit(rows[:, VALUES:], 2) for _, rows in parts]
        values, marks = (np.hstack(half) for half in zip(*halves, strict=True))
        numbers = marks.astype(np.int64)
        used = np.bincount(numbers.ravel()) > 0
        used[0] = True
        legend, first = self.shape.legend.marks, parts[0][1]
        return Scans(
            device=DEVICE,
            layout=Layout.of(signal for series, _ in parts for signal in self.shape.series[series]),
            times=first[:, TIME].copy(),
            holds=first[:, ROW].copy(),
            values=values,
            marks=(np.cumsum(used) - 1).astype(np.uint16)[numbers],
            legend=tuple(legend[number] for number in np.flatnonzero(used).tolist()),
        )


def _narrowed(block: Scans, signals: Collection[str]) -> Scans:
    ids, units = block.layout.ids, block.layout.units
    kept = np.flatnonzero(np.isin(ids, list(signals)))
    layout = Layout(tuple(ids[column] for column in kept), tuple(units[column] for column in kept))
    return replace(block, layout=layout, values=block.values[:, kept], marks=block.marks[:, kept])


def every_column(column: Column) -> list[Target]:
    """Each column as a signal of its own name, for reading without a config."""
    return [Target(signal=Signal(id=column.name, role=Role.EXTRA))]


@contextmanager
def read_history(
    path: Path, options: FileOptions, choose: Chooser = every_column, progress: Progress = no_progress
) -> Iterator[History]:
    with tempfile.TemporaryFile() as scratch:
        yield History(path, options, choose, scratch, progress)
