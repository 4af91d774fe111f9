"""A file of history: read and checked to its end, and only then given out as scans in time order."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from monitor.importing.formats.opening import open_cells
from monitor.importing.history import checks
from monitor.importing.history.order import RowOrder
from monitor.importing.history.rows import RowReader
from monitor.importing.history.spool import Rows, Spool
from monitor.importing.history.tally import Tally
from monitor.importing.layout.detect import history_layout
from monitor.importing.options import DateOrder, FileOptions, SameTime
from monitor.importing.questions import Answer, Question
from monitor.importing.table import Table
from monitor.importing.targets import Signals
from monitor.plant.measurements.scans import Layout, Mark, Scans
from monitor.plant.signals import Signal, line_of
from monitor.plant.system.progress import Progress
from monitor.plant.times import DAY, HOUR, MINUTE, Period, iso
from monitor.plant.units import Floats

DEVICE = "file"
SPACINGS_HELD = 2
_CLOCKS_APART = 10 * MINUTE
"""By how much a logger's clock may be ahead of this one."""


class History:
    def __init__(
        self,
        path: Path,
        options: FileOptions,
        signals: Signals,
        scratch: IO[bytes],
        progress: Progress,
        until: float,
    ) -> None:
        """No row may lie after `until`."""
        cells = open_cells(path, options)
        self.name, self.options = cells.name, options
        self.layout = history_layout(cells, options, signals)
        self.table = Table(cells, self.layout, skip_bad_rows=options.skip_bad_rows)
        self.reader = RowReader(self.table, options, signals)
        self.order = RowOrder()
        self.rows = self.repeated = self.conflicting = self.future = 0
        self.whole_minutes = True
        """Whether no time has seconds."""
        self._spool = Spool(scratch)
        if self.reader.series or self.layout.tag is not None or self.layout.keys:
            self._read(path.name, progress, until + _CLOCKS_APART)
        self.tallies = [Tally(len(signals)) for signals in self.reader.series]
        self.period: Period | None = None
        """None if no column or tag was chosen."""
        if (span := self._spool.span) is not None:
            checks.check_silence(self, self._spool.longest_silence())
            checks.check_strays(self)
            checks.check_codes(self)
            self._count(span)
            checks.check_restarts(self)
            checks.check_same_times(self)
            end = max(tally.end for tally in self.tallies if tally.rows)
            self.period = Period(span.start, round(end + self._tail(), 3))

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
        legend = self.reader.values.legend.marks
        for signals, tally in zip(self.reader.series, self.tallies, strict=True):
            for (column, mark), count in tally.marks.items():
                yield signals[column], legend[mark], count

    def blocks(self, only: Collection[str]) -> Iterator[Scans]:
        """Of these signals, in time order, and each of one line, so that a line is read back alone.

        None reaches past midnight UTC: a value that does is given again in the next.
        """
        if self.period is None:
            return
        holds = [self.hold(series) for series in range(len(self.tallies))]
        lines = [[s for s in only if line_of(s) == line] for line in dict.fromkeys(map(line_of, only))]
        carried: dict[int, Rows] = {}
        for window, spooled in self._spool.windows(self.period):
            fresh = dict(self._by_series(spooled))
            together: dict[tuple[bytes, bool], list[tuple[Rows, Floats]]] = {}
            for series in sorted(fresh.keys() | carried.keys()):
                rows = Rows.join([part[series] for part in (carried, fresh) if series in part])
                carried[series] = rows[np.array([-1])]
                rows, held = self._held(rows, holds[series], window)
                if len(rows):
                    again = bool(series not in fresh or rows.times[0] < fresh[series].times[0])
                    together.setdefault((rows.times.tobytes() + held.tobytes(), again), []).append(
                        (rows, held)
                    )
            for (_, again), parts in together.items():
                block = replace(self._block(parts), carried=again)
                yield from (part for signals in lines if (part := _narrowed(block, signals)).layout.ids)

    def as_written(self) -> Iterator[tuple[int, Rows]]:
        """Pieces of each series in time order, with no holds."""
        for _, spooled in self._spool.windows(self.period) if self.period else ():
            yield from self._by_series(spooled)

    def _read(self, name: str, progress: Progress, until: float) -> None:
        for chunk, stamps in self.table.data():
            numbers = [np.empty(0, np.int64)]
            for rows, second in self.reader.read(chunk, stamps):
                if (ahead := rows.times > until).any():
                    self._leave_out_future(rows[ahead])
                    rows, second = rows[~ahead], second[~ahead]
                numbers.append(rows.numbers)
                self.whole_minutes = self.whole_minutes and not (rows.times % MINUTE).any()
                self._spool.add(self.order.certain(rows, second))
            self.rows += len(np.unique(np.concatenate(numbers)))
            progress(f"Reading {name}", self.table.cells.share)
        for rows in self.order.settled():
            self._spool.add(rows)

    def _leave_out_future(self, rows: Rows) -> None:
        """A report may have empty rows for the rest of its month."""
        self.future += len(np.unique(rows.numbers))
        if self.options.skip_bad_rows or not len(rows := rows[np.flatnonzero((rows.marks == 0).any(axis=1))]):
            return
        timing, skip = self.layout.timing, Answer("--skip-bad-rows")
        problem = (
            f"{self.name}, row {rows.numbers[0]}: {iso(rows.times[0], self.options.zone)} is in the future"
        )
        if rows.times.max() - self.options.now < DAY - HOUR:
            raise Question(f"{problem}. The file's clock may keep another zone", "--timezone", ["UTC"], skip)
        if timing.order:
            others = [order for order in DateOrder if order is not timing.order]
            raise Question(f"{problem}, if its dates are {timing.order}", "--date-order", others, skip)
        raise Question(f"{problem}. Mend the dates, or leave such rows out", skip.option)

    def _count(self, span: Period) -> None:
        legend = self.reader.values.legend.marks
        for _, spooled in self._spool.windows(Period(span.start, span.end + 1)):
            for series, rows in self._by_series(spooled, counting=True):
                self.tallies[series].count(rows, legend)

    def _closest_spacing(self) -> float:
        spacings = (tally.spacing for tally in self.tallies)
        return min(filter(None, spacings), default=self.layout.timing.interval or MINUTE)

    def _tail(self) -> float:
        """The last row stands for one step only, so that it covers no row of the file that follows."""
        spacing = self._closest_spacing()
        return min(spacing, self.options.hold, MINUTE) if self.options.hold else spacing

    def _by_series(self, parts: Sequence[Rows], *, counting: bool = False) -> Iterator[tuple[int, Rows]]:
        """Each series in time order, with one row for each time."""
        for rows in parts:
            if np.diff(rows.series).any() or (np.diff(rows.times) <= 0).any():
                logged = -rows.numbers if self.order.newest_first else rows.numbers
                rows = self._one_a_time(rows[np.lexsort((logged, rows.times, rows.series))], counting)
            cuts = (np.flatnonzero(np.diff(rows.series)) + 1).tolist()
            for first, last in zip([0, *cuts], [*cuts, len(rows)], strict=True):
                yield int(rows.series[first]), rows[first:last]

    def _one_a_time(self, rows: Rows, counting: bool) -> Rows:
        """Of rows with the same time the one logged last stands, unless they are to share their minute."""
        again = (np.diff(rows.series) == 0) & (np.diff(rows.times) == 0)
        if self.options.same_time is SameTime.SPREAD:
            starts = np.flatnonzero(np.append(True, ~again))
            counts = np.diff(starts, append=len(rows))
            shares = (np.arange(len(rows)) - starts.repeat(counts)) / counts.repeat(counts)
            room = np.diff(rows.times[starts], append=np.inf)
            room = np.where(np.diff(rows.series[starts], append=-1) == 0, room, np.inf)
            room = np.minimum(room, MINUTE if self.whole_minutes else 1 - rows.times[starts] % 1)
            return replace(rows, times=np.round(rows.times + shares * room.repeat(counts), 3))
        if counting and again.any():
            one, other = rows[np.flatnonzero(again)], rows[np.flatnonzero(again) + 1]
            unlike = (one.marks != other.marks) | (np.nan_to_num(one.values) != np.nan_to_num(other.values))
            self.conflicting += int(unlike.any(axis=1).sum())
            self.repeated += int((~unlike.any(axis=1)).sum())
        return rows[np.append(~again, True)]

    def _held(self, rows: Rows, hold: float, window: Period) -> tuple[Rows, Floats]:
        """The rows that hold in the window, and for how long."""
        ends = np.minimum(rows.times + hold, window.end)
        if self.options.hold and self.reader.stops:
            stops = np.array([*sorted(self.reader.stops), np.inf])
            ends = np.minimum(ends, stops[np.searchsorted(stops, rows.times, "right")])
        times = np.maximum(rows.times, window.start)
        holds = np.round(ends - times, 3)
        kept = (holds > 0) & (np.diff(times, append=np.inf) > 0)
        return replace(rows, times=times)[kept], holds[kept]

    def _block(self, parts: Sequence[tuple[Rows, Floats]]) -> Scans:
        marks, (first, holds) = np.hstack([rows.marks for rows, _ in parts]), parts[0]
        used = np.union1d(marks[marks > 0], [0])
        legend = self.reader.values.legend.marks
        return Scans(
            device=DEVICE,
            layout=Layout.of(signal for rows, _ in parts for signal in self.reader.series[rows.series[0]]),
            times=first.times,
            holds=holds,
            values=np.hstack([rows.values for rows, _ in parts]) if len(parts) > 1 else first.values,
            marks=np.searchsorted(used, marks).astype(np.uint16) if len(used) > 1 else marks,
            legend=tuple(legend[number] for number in used.tolist()),
        )


def _narrowed(block: Scans, signals: Collection[str]) -> Scans:
    ids, units = block.layout.ids, block.layout.units
    if len(kept := np.flatnonzero(np.isin(ids, list(signals)))) == len(ids):
        return block
    layout = Layout(tuple(ids[column] for column in kept), tuple(units[column] for column in kept))
    marks = block.marks[:, kept]
    legend = block.legend if marks.any() else block.legend[:1]
    return replace(block, layout=layout, values=block.values[:, kept], marks=marks, legend=legend)
