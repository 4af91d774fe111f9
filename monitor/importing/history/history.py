"""A file of history: read and checked to its end, and only then given out as scans in time order."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from monitor.importing.formats.opening import open_cells
from monitor.importing.history.rows import RowOrder, RowReader
from monitor.importing.history.spool import Rows, Spool
from monitor.importing.layout.detect import history_layout
from monitor.importing.names import quoted
from monitor.importing.options import Answer, DateOrder, FileOptions, Midnight, Question, SameTime
from monitor.importing.stamps import has_clock
from monitor.importing.table import FileTable
from monitor.importing.targets import Signals
from monitor.plant.errors import InputError
from monitor.plant.measurements.scans import Layout, Mark, Quality, Scans
from monitor.plant.names import SignalId
from monitor.plant.signals import Signal
from monitor.plant.system.progress import Progress
from monitor.plant.times import DAY, HOUR, MINUTE, Period, iso, local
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
        self.table = FileTable(cells, self.layout, skip_bad_rows=options.skip_bad_rows)
        self.reader = RowReader(self.table, options, signals)
        self.order = RowOrder()
        self.rows = self.repeated = self.conflicting = self.future = 0
        self.whole_minutes = True
        """Whether no time has seconds."""
        self._spool = Spool(scratch)
        if self.reader.series or self.layout.tag is not None or self.layout.keys:
            self._read(path.name, progress, until + _CLOCKS_APART)
        self.tallies = [SeriesContents(len(signals)) for signals in self.reader.series]
        self.period: Period | None = None
        """None if no column or tag was chosen."""
        if (span := self._spool.span) is not None:
            check_silence(self, self._spool.longest_silence())
            check_strays(self)
            check_codes(self)
            self._count(span)
            check_restarts(self)
            check_same_times(self)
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

    def blocks(self, only: Collection[SignalId]) -> Iterator[Scans]:
        """Of these signals, in time order, and each of one line, so that a line is read back alone.

        None reaches past midnight UTC: a value that does is given again in the next.
        """
        if self.period is None:
            return
        holds = [self.hold(series) for series in range(len(self.tallies))]
        lines = [[s for s in only if s.line == line] for line in dict.fromkeys(s.line for s in only)]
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
        if self.period:
            for _, spooled in self._spool.windows(self.period):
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


def _narrowed(block: Scans, signals: Collection[SignalId]) -> Scans:
    ids, units = block.layout.ids, block.layout.units
    if len(kept := np.flatnonzero(np.isin(ids, list(signals)))) == len(ids):
        return block
    layout = Layout(tuple(ids[column] for column in kept), tuple(units[column] for column in kept))
    marks = block.marks[:, kept]
    legend = block.legend if marks.any() else block.legend[:1]
    return replace(block, layout=layout, values=block.values[:, kept], marks=marks, legend=legend)


class SeriesContents:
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


_LONGEST_SILENCE = 5 * 365 * DAY
"""Past it a year was mistyped, and every shift in between would be logged as missing."""
_LONGEST_STEP = 4 * HOUR
"""Between two rows that are taken to follow each other."""
_MANY = 0.4
"""The share of rows with another's time above which that is the file's way, and no slip."""
_MANY_IN_MINUTES = 0.15
"""Rows 50 s apart come to this when they lose their seconds."""


def check_silence(history: "History", silence: Period) -> None:
    """Object to a very long stretch without rows."""
    if silence.seconds > _LONGEST_SILENCE:
        start, end = (iso(instant, history.options.zone)[:10] for instant in (silence.start, silence.end))
        raise InputError(
            f"{history.name}: no row between {start} and {end}; mend the year, or split the file"
        )


def check_strays(history: "History") -> None:
    """Object to rows whose time lies far from their neighbours'."""
    for stray in history.order.strays():
        time = local(stray.time, history.layout.timing.zone.zone)
        side = "before" if stray.early else "after"
        where = f"{history.name}, row {stray.number}: it lies a day {side} its neighbours"
        if stray.early and (time.hour, time.minute) == (0, 0):
            if history.options.midnight is None:
                problem = f"{where}, as when midnight is written under the day that ends"
                raise Question(problem, "--midnight", (Midnight.ENDS_DAY, Midnight.STARTS_DAY))
        elif not stray.last:
            raise InputError(f"{where}; mend its date")


def check_restarts(history: "History") -> None:
    """The clock starts again and the date does not follow. An export that stands twice repeats its rows."""
    if history.repeated or history.options.midnight is Midnight.STARTS_DAY:
        return
    for number, instant, back in history.order.restarts():
        hour = local(instant, history.layout.timing.zone.zone).hour
        if hour * HOUR <= DAY - back <= _LONGEST_STEP:
            problem = (
                "the clock passes midnight and the date stays, as a production day's does; mend the dates"
            )
        elif hour == 1 and back < DAY / 2:
            problem = "the clock goes from 12 to 1 with no AM or PM; export the times in 24 hours"
        else:
            continue
        raise InputError(f"{history.name}, row {number}: {problem}. If the times are right, sort the rows")


def check_same_times(history: "History") -> None:
    """Object to a file in which many rows repeat a time."""
    example, again = history.layout.timing.example, history.repeated + history.conflicting
    spacing = min((tally.spacing or DAY for tally in history.tallies), default=DAY)
    if not history.conflicting or history.options.same_time:
        return
    if spacing >= DAY - HOUR and not has_clock(example):
        raise InputError(
            f"{history.name}: several rows a day, but {quoted(example)} has no time of day; export the times"
            " too, or name their column with --time-column"
        )
    share = _MANY_IN_MINUTES if history.whole_minutes and spacing == MINUTE else _MANY
    if again >= max(4, share * (again + sum(tally.rows for tally in history.tallies))):
        lost = (
            "A spreadsheet drops the seconds when it saves a file; if it did, export it again, or spread the"
        )
        raise Question(
            f"{history.name}: {again:,} rows have the time of another, and not all its values. "
            + (f"{lost} rows over their minute. " if history.whole_minutes else "")
            + "If they are of several lines or sources, choose one with --where COLUMN=VALUE",
            "--same-time",
            (SameTime.SPREAD, SameTime.LAST),
        )


def check_codes(history: "History") -> None:
    """Naming one code leaves the others to be asked about, and `none` says that there are no more."""
    if Answer("--no-value", "none") in history.options.answers:
        return
    for signal, watch in history.reader.values.codes.items():
        for code in watch.doubtful():
            name = quoted(history.reader.sources[signal].name)
            problem = f"{history.name}: {code:.12g} in {name} looks like a code for no value"
            raise Question(problem, "--no-value", (f"{code:.12g}", "none"))
