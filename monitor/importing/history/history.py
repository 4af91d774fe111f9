"""A file of history: read and checked to its end, and only then given out as scans in time order."""

import tempfile
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np

from monitor.importing.formats.opening import open_cells
from monitor.importing.history.axis import LEAP, TimeAxis
from monitor.importing.history.rows import RowReader
from monitor.importing.history.spool import Rows, Spool
from monitor.importing.history.values import EMPTY, outside_range
from monitor.importing.layout.roles import history_layout
from monitor.importing.names import quoted
from monitor.importing.options import Answer, FileOptions, Question, SameTime
from monitor.importing.stamps import has_clock
from monitor.importing.table import FileTable
from monitor.importing.targets import Signals
from monitor.importing.trials import DateQuestion, Reading, trying
from monitor.plant.errors import InputError
from monitor.plant.measurements.scans import Layout, Mark, Quality, Scans
from monitor.plant.names import SignalId
from monitor.plant.signals import Form
from monitor.plant.system.progress import Progress, no_progress
from monitor.plant.times import DAY, HOUR, MINUTE, Period, iso
from monitor.plant.units import Floats, Unit, cleaned, figure, known

DEVICE = "file"
SPACINGS_HELD = 2
_CLOCKS_APART = 10 * MINUTE
"""By how much a logger's clock may be ahead of this one."""
_MANY = 0.4
"""The share of rows with another's time above which that is the file's way, and no slip."""
_MANY_IN_MINUTES = 0.15
"""Rows 50 s apart come to this when they lose their seconds."""

_Held = tuple[Rows, Floats]


@dataclass(frozen=True, kw_only=True)
class SignalReport:
    """What a file gave for one signal."""

    signal: SignalId
    column: str
    unit: Unit
    converted_from: str | None
    good: int
    empty: int
    bad: Mapping[str, int]
    """By reason."""
    outside: int
    """How many of those are outside its range."""
    hold: float
    first: float | str | None
    last: float | str | None
    """Of the good values. The product's are text."""
    low: float | None
    high: float | None
    mean: float | None

    def __str__(self) -> str:
        counted = f"{self.signal} with {self.good:,} good values"
        if self.low is None or self.high is None:
            return counted
        return f"{counted}, {figure(self.low)} to {figure(self.high)} {self.unit.symbol}".rstrip()


class History:
    def __init__(
        self,
        path: Path,
        options: FileOptions,
        signals: Signals,
        scratch: IO[bytes],
        progress: Progress,
        until: float,
        *,
        trial: bool = False,
    ) -> None:
        """No row may lie after `until`. In a `trial`, the choices of a question are not tried."""

        def tried(answered: FileOptions) -> Reading:
            with tempfile.TemporaryFile() as own:
                return History(path, answered, signals, own, no_progress, until, trial=True)._reading()

        self.name, self.options = str(path), options
        self.rows = self.repeated = self.conflicting = self.future = 0
        self.far = 0
        """Rows that were left out for lying far from the others."""
        self.whole_minutes = True
        """Whether no time has seconds."""
        self.period: Period | None = None
        """None if no column or tag was chosen."""
        self._spool = Spool(scratch)
        with nullcontext() if trial else trying(path, options, tried):
            cells = open_cells(path, options)
            self.layout = history_layout(cells, options, signals)
            self.table = FileTable(cells, self.layout)
            self.reader, self.axis = RowReader(self.table, signals), TimeAxis(self.layout)
            if self.reader.series or self.layout.tag is not None or self.layout.keys:
                self._read(path.name, progress, until + _CLOCKS_APART)
            self.tallies = [SeriesContents(len(signals)) for signals in self.reader.series]
            if (span := self._spool.span) is not None:
                self._check(span)

    def hold(self, series: int) -> float:
        """For how long a value stands if no row follows it."""
        return self.options.hold or SPACINGS_HELD * (self.tallies[series].spacing or self._closest_spacing())

    def lapsed(self, series: int) -> float:
        """The share of the file's period, but for its leaps, in which none of the series' rows holds."""
        hold, steps = self.hold(series), self.tallies[series].steps
        held = hold + sum(n * (step if step >= LEAP else min(step, hold)) for step, n in steps.items())
        return max(0.0, 1 - held / self.period.seconds) if self.period else 1.0

    def contents(self) -> Iterator[SignalReport]:
        """What the file gave for each signal."""
        legend = self.reader.values.legend.marks
        for series, (signals, tally) in enumerate(zip(self.reader.series, self.tallies, strict=True)):
            for at, signal in enumerate(signals):
                marks = {legend[mark]: count for mark, count in tally.marks[at].most_common()}
                bad = {mark.text: count for mark, count in marks.items() if mark.quality is Quality.BAD}
                good = tally.rows - marks.get(EMPTY, 0) - sum(bad.values())
                figures = (tally.low[at], tally.high[at], tally.total[at] / (good or np.nan))
                low, high, mean = (None if signal.form is Form.TEXT else known(cleaned(f)) for f in figures)
                units = [unit for unit in self.reader.values.units[signal.id] if unit != signal.unit.symbol]
                yield SignalReport(
                    signal=signal.id,
                    column=self.reader.sources[signal.id].name,
                    unit=signal.unit,
                    converted_from=", ".join(units) or None,
                    good=good,
                    empty=marks.get(EMPTY, 0),
                    bad=bad,
                    outside=marks.get(outside_range(signal), 0),
                    hold=self.hold(series),
                    first=tally.first.get(at),
                    last=tally.last.get(at),
                    low=low,
                    high=high,
                    mean=mean,
                )

    def blocks(self, only: Collection[SignalId]) -> Iterator[Scans]:
        """Of these signals, in time order, and each of one line, so that a line is read back alone.

        None reaches past midnight UTC: a value that does is given again in the next.
        """
        if self.period is None:
            return
        holds = [self.hold(series) for series in range(len(self.tallies))]
        carried: dict[int, Rows] = {}
        for window, spooled in self._spool.windows(self.period):
            fresh = dict(self._by_series(spooled))
            together: dict[tuple[bytes, bool], list[_Held]] = {}
            for series in sorted(fresh.keys() | carried.keys()):
                rows = Rows.join([part[series] for part in (carried, fresh) if series in part])
                carried[series] = rows[np.array([-1])]
                rows, held = self._held(rows, holds[series], window)
                if len(rows):
                    again = bool(series not in fresh or rows.times[0] < fresh[series].times[0])
                    key = rows.times.tobytes() + held.tobytes(), again
                    together.setdefault(key, []).append((rows, held))
            for (_, again), parts in together.items():
                yield from self._scans(parts, only, again)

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
                self._spool.add(self.axis.certain(rows, second))
            self.rows += int(np.count_nonzero(np.diff(np.sort(np.concatenate(numbers)), prepend=0)))
            progress(f"Reading {name}", self.table.cells.share)
        for rows in self.axis.settled():
            self._spool.add(rows)

    def _leave_out_future(self, rows: Rows) -> None:
        """A report may have empty rows for the rest of its month."""
        self.future += len(np.unique(rows.numbers))
        if self.options.skip_bad_rows or not len(rows := rows[np.flatnonzero((rows.marks == 0).any(axis=1))]):
            return
        time = iso(rows.times[0], self.options.zone)
        problem = f"{self.name}, row {rows.numbers[0]}: {time} is in the future; check its date and its zone"
        if rows.times.max() - self.options.now < DAY - HOUR:
            raise DateQuestion(problem, "--timezone", ["UTC"], Answer("--skip-bad-rows"))
        raise DateQuestion(
            problem, "--date-order", self.layout.timing.other_orders, Answer("--skip-bad-rows")
        )

    def _check(self, span: Period) -> None:
        """Count what was read, and ask about whatever makes no sense as a whole."""
        self.axis.check_leaps()
        kept = self.axis.believed(span, self._spool.hours)
        legend, self.far = self.reader.values.legend.marks, self._spool.rows_outside(kept)
        self.rows -= self.far
        for _, spooled in self._spool.windows(Period(kept.start, kept.end + 0.001)):
            for series, rows in self._by_series(spooled, counting=True):
                self.tallies[series].count(rows, legend)
        self.axis.check_days(repeats=bool(self.repeated))
        self._check_same_times()
        self._check_codes()
        self.reader.check_unused()
        start, end = min(t.start for t in self.tallies if t.rows), max(t.end for t in self.tallies if t.rows)
        self.period = Period(start, round(end + self._tail(), 3))

    def _check_same_times(self) -> None:
        example, again = self.layout.timing.example, self.repeated + self.conflicting
        spacing = min((tally.spacing or DAY for tally in self.tallies), default=DAY)
        if not self.conflicting or self.options.same_time:
            return
        if spacing >= DAY - HOUR and not has_clock(example):
            raise InputError(
                f"{self.name}: several rows a day, but {quoted(example)} has no time of day; export the times"
                " too, or name their column with --time-column"
            )
        share = _MANY_IN_MINUTES if self.whole_minutes and spacing == MINUTE else _MANY
        if again >= max(4, share * (again + sum(tally.rows for tally in self.tallies))):
            problem = (
                f"{self.name}: {again:,} rows have the time of another, and not all its values, as when a"
                " spreadsheet drops the seconds. If they are of several sources, choose one with --where"
            )
            raise Question(problem, "--same-time", (SameTime.SPREAD, SameTime.LAST))

    def _check_codes(self) -> None:
        """Naming one code leaves the others to be asked about, and `none` says that there are no more."""
        if Answer("--no-value", "none") in self.options.answers:
            return
        for signal, watch in self.reader.values.codes.items():
            for code in watch.doubtful():
                name = quoted(self.reader.sources[signal].name)
                problem = f"{self.name}: {code:.12g} in {name} looks like a code for no value"
                raise Question(problem, "--no-value", (f"{code:.12g}", "none"))

    def _reading(self) -> Reading:
        contents = list(self.contents())
        if self.period is None or not any(signal.good for signal in contents):
            raise InputError(f"{self.name}: no good value is left")
        start, end = (iso(time, self.options.zone) for time in (self.period.start, self.period.end))
        facts = [f"{start} to {end}", f"rows: {self.rows:,}", *map(str, contents)]
        return Reading(facts, sum(one.outside / (one.good + one.outside or 1) for one in contents))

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
                logged = -rows.numbers if self.axis.newest_first else rows.numbers
                rows = self._one_a_time(rows[np.lexsort((logged, rows.times, rows.series))], counting)
            yield from ((int(part.series[0]), part) for part in rows.split(rows.series))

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

    def _held(self, rows: Rows, hold: float, window: Period) -> _Held:
        """The rows that hold in the window, and for how long."""
        ends = np.minimum(rows.times + hold, window.end)
        if self.options.hold and self.reader.stops:
            stops = np.array([*sorted(self.reader.stops), np.inf])
            ends = np.minimum(ends, stops[np.searchsorted(stops, rows.times, "right")])
        times = np.maximum(rows.times, window.start)
        holds = np.round(ends - times, 3)
        kept = (holds > 0) & (np.diff(times, append=np.inf) > 0)
        return replace(rows, times=times)[kept], holds[kept]

    def _scans(self, parts: Sequence[_Held], only: Collection[SignalId], again: bool) -> Iterator[Scans]:
        """A block for each line, from series that have the same times and holds."""
        signals = [signal for rows, _ in parts for signal in self.reader.series[rows.series[0]]]
        (first, holds), legend = parts[0], self.reader.values.legend.marks
        values = np.hstack([rows.values for rows, _ in parts]) if parts[1:] else first.values
        marks = np.hstack([rows.marks for rows, _ in parts])
        used = np.union1d(marks[marks > 0], [0])
        marks = np.searchsorted(used, marks).astype(np.uint16) if len(used) > 1 else marks
        for line in dict.fromkeys(signal.line for signal in only):
            if kept := [
                at for at, signal in enumerate(signals) if signal.id.line == line and signal.id in only
            ]:
                yield Scans(
                    device=DEVICE,
                    layout=Layout.of(signals[at] for at in kept),
                    times=first.times,
                    holds=holds,
                    values=values[:, kept],
                    marks=(own := marks[:, kept]),
                    legend=tuple(legend[number] for number in (used.tolist() if own.any() else [0])),
                    carried=again,
                )


class SeriesContents:
    def __init__(self, width: int) -> None:
        self.rows = 0
        self.start = self.end = np.nan
        """The times of the first row and the last."""
        self.steps: Counter[float] = Counter()
        self.marks = [Counter[int]() for _ in range(width)]
        self.low, self.high = np.full((2, width), np.nan)
        self.total = np.zeros(width)
        self.first: dict[int, float | str] = {}
        self.last: dict[int, float | str] = {}
        """By column, of the good values."""

    @property
    def spacing(self) -> float | None:
        """The median step between rows."""
        steps = sorted(self.steps)
        passed = np.cumsum([self.steps[step] for step in steps])
        return steps[np.searchsorted(passed, passed[-1] / 2)] if steps else None

    def count(self, rows: Rows, legend: Sequence[Mark]) -> None:
        """Given in time order."""
        steps = np.diff(rows.times, prepend=self.end)
        steps = steps[~np.isnan(steps)]
        # Rounded, so that a jittery file has few different steps.
        lengths, counts = np.unique(np.where(steps < 10, steps.round(3), steps.round()), return_counts=True)
        self.steps.update(dict(zip(lengths.tolist(), counts.tolist(), strict=True)))
        self.rows += len(rows)
        self.start, self.end = float(np.fmin(self.start, rows.times[0])), float(rows.times[-1])
        self.low = np.fmin(self.low, np.fmin.reduce(rows.values))
        self.high = np.fmax(self.high, np.fmax.reduce(rows.values))
        totals, marked = rows.values.sum(axis=0), rows.marks.max(axis=0)
        for column in range(rows.width):
            values, marks, ends = rows.values[:, column], rows.marks[:, column], [0, -1]
            if marked[column]:
                counts, totals[column] = np.bincount(marks), np.nansum(values)
                self.marks[column].update({int(m): int(counts[m]) for m in np.flatnonzero(counts) if m})
                good = np.flatnonzero(np.array([mark.quality is Quality.GOOD for mark in legend])[marks])
                ends = good[ends].tolist() if len(good) else []
            for at in ends:
                self.last[column] = legend[marks[at]].text or cleaned(float(values[at]))
                self.first.setdefault(column, self.last[column])
        self.total += totals
