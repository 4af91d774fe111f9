"""A table's rows as rows of series. A series is a set of signals that share their times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.importing.formats.cells import Chunk
from monitor.importing.history.spool import Rows, by_width
from monitor.importing.history.values import EMPTY, ValueReader
from monitor.importing.layout.layout import ValueColumn
from monitor.importing.names import name_key, quoted
from monitor.importing.numbers import is_figure
from monitor.importing.options import MOST_TAGS, Answer, FileOptions, Question
from monitor.importing.stamps import Stamps
from monitor.importing.table import FileTable
from monitor.importing.targets import Column, Signals, Target
from monitor.plant.errors import InputError
from monitor.plant.names import SignalId
from monitor.plant.signals import Signal
from monitor.plant.times import DAY, HOUR
from monitor.plant.units import Flags, Floats, Integers

_WINCC_STOPS = ("$RT_OFF$", "$RT_DIS$")

_Source = tuple[str, ...]
"""A row's tag, if the file is long, and its keys."""


@dataclass(frozen=True)
class _Series:
    number: int
    time: int
    parts: Sequence[tuple[ValueColumn, Target]]


class RowReader:
    def __init__(self, table: FileTable, options: FileOptions, signals: Signals) -> None:
        self.series: list[tuple[Signal, ...]] = []
        self.sources: dict[SignalId, Column] = {}
        """By signal id."""
        self.unmatched: dict[str, None] = {}
        self.stops: list[float] = []
        """When the file says that its logger stopped."""
        self.values = ValueReader(table.name, table.layout, options.no_value or ())
        self._table, self._layout, self._signals = table, table.layout, signals
        self._sparse = options.sparse and table.layout.tag is None
        self._naming = [place for place in (table.layout.tag, *table.layout.keys) if place is not None]
        self._plans: dict[_Source, list[_Series]] = {}
        self._places: dict[str, int] = {}
        self._numbers: dict[tuple[str, ...], int] = {}
        self._placed: set[str] = set()
        self._times: list[int] = []
        """Which of the layout's times each series has."""
        if not self._naming:
            self._plan(())

    def read(self, chunk: Chunk, stamps: Sequence[Stamps]) -> Iterator[tuple[Rows, Floats]]:
        """Rows in the file's order, each with the second instant that its time can mean."""
        found = []
        for source, places in self._by_source(chunk).items():
            if source and source[0].strip() in _WINCC_STOPS:
                self.stops += stamps[0].first[places].tolist()
            plan = self._plan(source)
            part = chunk.only(places) if plan else chunk
            for series in plan:
                own = stamps[series.time]
                timed = (
                    [at for at in places if own.second[at] >= own.first[at]] if len(stamps) > 1 else places
                )
                if len(timed) < len(places):
                    self._check_untimed(chunk.only(sorted({*places} - {*timed})), series)
                if timed:
                    found.append(
                        self._rows(
                            part if len(timed) == len(places) else chunk.only(timed), own.first[timed], series
                        )
                    )
        seconds, times = np.array([own.second for own in stamps]), np.array(self._times)
        for rows in by_width(found):
            if (np.diff(rows.numbers) < 0).any():
                rows = rows[np.argsort(rows.numbers, kind="stable")]
            yield rows, seconds[times[rows.series], np.searchsorted(chunk.numbers, rows.numbers)]

    def _rows(self, chunk: Chunk, times: Floats, series: _Series) -> Rows:
        values = np.empty((len(series.parts), len(times)))
        marks = np.empty(values.shape, np.uint16)
        for at, (column, target) in enumerate(series.parts):
            values[at], marks[at] = self.values.read(chunk, column, target)
        numbers = np.full(len(times), series.number), np.array(chunk.numbers)
        rows = Rows(times, *numbers, values.T, marks.T)
        return rows[rows.marks[:, 0] != self.values.legend.number(EMPTY)] if self._sparse else rows

    def _check_untimed(self, chunk: Chunk, series: _Series) -> None:
        """Where each tag has its own times, the shorter columns end early."""
        for column, _ in series.parts:
            for number, cell in zip(chunk.numbers, chunk.column(column.place), strict=True):
                if is_figure(cell):
                    self._table.refuse_row(number, f"{quoted(column.name)} has a value, but no time to go by")

    def _by_source(self, chunk: Chunk) -> dict[_Source, list[int]]:
        if not self._naming:
            return {(): list(range(len(chunk.numbers)))}
        places: dict[_Source, list[int]] = {}
        for place, source in enumerate(zip(*map(chunk.column, self._naming), strict=True)):
            places.setdefault(source, []).append(place)
        return places

    def _plan(self, source: _Source) -> list[_Series]:
        if source not in self._plans:
            if len(self._plans) >= MOST_TAGS:
                raise InputError(f"{self._table.name}: more than {MOST_TAGS:,} tags; export fewer")
            together: dict[tuple[int, int], list[tuple[ValueColumn, Target]]] = {}
            for count, (value, target) in enumerate(self._targets(source)):
                alone = self._sparse or self._layout.tag is not None
                together.setdefault((value.time, count * alone), []).append((value, target))
            self._plans[source] = [
                _Series(self._number(time, parts), time, parts) for (time, _), parts in together.items()
            ]
        return self._plans[source]

    def _number(self, time: int, parts: Sequence[tuple[ValueColumn, Target]]) -> int:
        signals = tuple(target.signal for _, target in parts)
        if (ids := tuple(signal.id for signal in signals)) not in self._numbers:
            if shared := self._placed.intersection(ids):
                raise InputError(
                    f"{self._table.name}: only some rows say whose {min(shared)} they give; fill that in"
                )
            self._numbers[ids] = len(self.series)
            self._placed.update(ids)
            self.series.append(signals)
            self._times.append(time)
        return self._numbers[ids]

    def _targets(self, source: _Source) -> Iterator[tuple[ValueColumn, Target]]:
        layout, cells = self._layout, [cell.strip() for cell in source]
        tag = "" if layout.tag is None else cells.pop(0)
        if layout.tag is not None and (tag in ("", layout.titles[layout.tag]) or tag.startswith("$RT_")):
            return
        keys = tuple(zip((layout.titles[key] for key in layout.keys), cells, strict=True))
        for value in layout.values:
            column = Column(tag or value.name, value.unit, value.labels, layout.titles, keys)
            if not (targets := self._signals.targets(column)):
                self.unmatched[column.name] = None
            for target in targets:
                self._claim(target.signal.id, column, value.place)
                yield value, target

    def _claim(self, signal: SignalId, column: Column, place: int) -> None:
        """A signal has one source."""
        first = self.sources.setdefault(signal, column)
        spelled_alike = "".join(first.name.casefold().split()) == "".join(column.name.casefold().split())
        if self._places.setdefault(signal, place) != place or not spelled_alike:
            raise InputError(
                f"{self._table.name}: both {quoted(first.name)} and {quoted(column.name)} would give"
                f" {signal}; remove or rename one"
            )
        for (title, one), (_, other) in zip(first.keys, column.keys, strict=True):
            if one and other and name_key(one) != name_key(other):
                raise Question(
                    f"{self._table.name}: rows whose {quoted(title)} is {quoted(one)} and rows where it is"
                    f" {quoted(other)} would both give {signal}. Choose one or, if they are one source, leave"
                    " the column out",
                    "--where",
                    (f"{title}={one}", f"{title}={other}"),
                    Answer("--ignore-column", title),
                )
        if not all(cell for _, cell in first.keys):
            self.sources[signal] = column


_NEIGHBOURS_APART = 3 * HOUR
_LEAST_RESTART = 11 * HOUR


@dataclass(frozen=True)
class Stray:
    """A row that would lie between its neighbours if its date were another."""

    number: int
    time: float
    early: bool
    last: bool = False
    """Of its series, so that it has one neighbour only."""


class RowOrder:
    """Follows the order of a file's times.

    It tells the two repeated autumn hours apart, and finds rows that are a day out.
    """

    def __init__(self) -> None:
        self.guessed = 0
        """Rows of a repeated hour that the file runs through only once."""
        self.unplaced = 0
        """Rows of a repeated hour that are in no order."""
        self._restarts: list[tuple[int, float, float]] = []
        self._waiting: list[tuple[Rows, Floats]] = []
        self._rises = self._falls = 0
        self._turns: set[float] = set()
        self._last: Floats = np.empty(0)
        self._earliest, self._latest = np.inf, -np.inf
        self._ends: Floats = np.empty((0, 3))
        """The series, time and number of each series' last two rows."""
        self._strays: list[Stray] = []

    @property
    def newest_first(self) -> bool:
        return self._falls > self._rises

    def strays(self) -> list[Stray]:
        """None unless the file is otherwise in order."""
        series, times, numbers = self._ends.T
        late = times[1:] + DAY - times[:-1]
        ends = np.flatnonzero((np.diff(series) == 0) & (late > 0) & (late <= HOUR)) + 1
        found = [*self._strays, *(Stray(int(numbers[at]), times[at], early=True, last=True) for at in ends)]
        return found if min(self._rises, self._falls) <= 2 * len(found) else []

    def restarts(self) -> list[tuple[int, float, float]]:
        """Each row's number, time and step back, where an otherwise ordered file goes back by hours."""
        return self._restarts if self._falls <= min(self._rises, 2 * len(self._restarts)) else []

    def certain(self, rows: Rows, second: Floats) -> Rows:
        """The rows whose time has one meaning. The others wait until the whole file is read."""
        if (twice := second > rows.times).any():
            self._waiting.append((rows[twice], second[twice]))
            rows = rows[~twice]
        if len(rows):
            self._watch(rows)
        return rows

    def settled(self) -> Iterator[Rows]:
        if not self._waiting:
            return
        waiting = [(rows.times, rows.series, second) for rows, second in self._waiting]
        way = slice(None, None, -1 if self.newest_first else 1)
        first, series, second = (np.concatenate(parts)[way] for parts in zip(*waiting, strict=True))
        times, autumns = np.full(len(first), np.nan), np.round((first - first[0]) / (365 * DAY))
        for autumn in np.unique(autumns):
            among = autumns == autumn
            # In a file sorted by time, the tags that change often place those that seldom do.
            together = len(self._turns) < 2 and (np.diff(first[among]) < 0).sum() == 1
            for chosen in (
                [among] if together else (among & (series == one) for one in np.unique(series[among]))
            ):
                if (later := self._later(first[chosen])) is not None:
                    times[chosen] = np.where(later, second[chosen], first[chosen])
        self.unplaced = int(np.isnan(times).sum())
        cuts = np.cumsum([len(rows) for rows, _ in self._waiting])
        for (rows, _), placed in zip(self._waiting, np.split(times[way], cuts), strict=False):
            yield replace(rows, times=placed)[~np.isnan(placed)]
        self._waiting.clear()

    def _later(self, times: Floats) -> Flags | None:
        steps, places = np.diff(times), np.arange(len(times))
        back = np.flatnonzero(steps < 0)
        if len(back):
            return places > back[0] if len(back) == 1 else None
        if len(times) % 2 == 0 and not steps[0::2].any() and steps[1::2].all():
            return np.asarray(places % 2 == 1)  # hourly rows, or rows sorted by their local time
        starts_here = self._earliest > times[0] and self._latest > times[-1]
        if not starts_here and self._latest > times[-1]:
            self.guessed += len(times)
        return np.full(len(times), starts_here)

    def _watch(self, rows: Rows) -> None:
        times = rows.times
        self._turns.update(np.unique(np.sign(np.diff(np.append(self._last, times)))).tolist())
        self._turns.discard(0)
        self._last = times[-1:]
        self._earliest, self._latest = min(self._earliest, times.min()), max(self._latest, times.max())
        table = np.concatenate([self._ends, np.column_stack([rows.series, times, rows.numbers])])
        grouped = np.argsort(table[:, 0], kind="stable")
        series, times, numbers = (table := table[grouped]).T
        new = (np.diff(series) == 0) & (grouped[1:] >= len(self._ends))
        steps = np.diff(times)[new]
        for at in np.flatnonzero(new)[(steps <= -_LEAST_RESTART) & (steps > -DAY)].tolist():
            self._restarts.append((int(numbers[at + 1]), times[at + 1], times[at] - times[at + 1]))
        self._rises += int((steps > 0).sum())
        self._falls += int((steps < 0).sum())
        self._find_strays(series, times, numbers.astype(np.int64))
        self._ends = table[series != np.append(series[2:], [-1, -1])[: len(series)]]

    def _find_strays(self, series: Floats, times: Floats, numbers: Integers) -> None:
        low, high = np.minimum(times[:-2], times[2:]), np.maximum(times[:-2], times[2:])
        close = (series[:-2] == series[2:]) & (high - low <= _NEIGHBOURS_APART)
        for shift in (DAY, -DAY):
            moved = times[1:-1] + shift
            found = np.flatnonzero(close & (low < moved) & (moved < high)) + 1
            self._strays += (Stray(int(numbers[at]), times[at], early=shift > 0) for at in found)
