"""A table's rows as rows of series. A series is a set of signals that share their times."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.importing.formats.cells import Chunk, filled
from monitor.importing.history.spool import Rows, by_width
from monitor.importing.history.values import EMPTY, ValueReader
from monitor.importing.layout.layout import ValueColumn
from monitor.importing.meanings import says_untrue
from monitor.importing.names import name_key, quoted, some_of
from monitor.importing.numbers import is_figure
from monitor.importing.options import MOST_TAGS, Answer, Question
from monitor.importing.stamps import Stamps
from monitor.importing.table import FileTable
from monitor.importing.targets import Column, Signals, Target
from monitor.importing.unit_words import parts_of, units_in
from monitor.importing.unused import UnusedColumns
from monitor.plant.errors import InputError
from monitor.plant.names import SignalId
from monitor.plant.signals import Form, Signal
from monitor.plant.units import Floats

_WINCC_STOPS = ("$RT_OFF$", "$RT_DIS$")

_Source = tuple[str, ...]
"""A row's tag, if the file is long, and its keys."""


@dataclass(frozen=True)
class _Series:
    number: int
    time: int
    parts: Sequence[tuple[ValueColumn, Target]]


class RowReader:
    def __init__(self, table: FileTable, signals: Signals) -> None:
        self.series: list[tuple[Signal, ...]] = []
        self.sources: dict[SignalId, Column] = {}
        """By signal id."""
        self.unmatched: dict[str, None] = {}
        self.stops: list[float] = []
        """When the file says that its logger stopped."""
        self.values = ValueReader(table.layout)
        self.unused = UnusedColumns(table.layout, table.layout.open)
        self._overruled: list[str] = []
        self._table, self._layout, self._signals = table, table.layout, signals
        self._sparse = table.layout.options.sparse and table.layout.tag is None
        self._naming = [place for place in (table.layout.tag, *table.layout.keys) if place is not None]
        self._plans: dict[_Source, list[_Series]] = {}
        self._columns: dict[SignalId, ValueColumn] = {}
        self._used: set[int] = set()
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
                own, timed, cells = stamps[series.time], places, part
                if len(stamps) > 1:
                    timed = [at for at in places if own.second[at] >= own.first[at]]
                    self._check_untimed(chunk.only(sorted({*places} - {*timed})), series)
                    cells = chunk.only(timed)
                if timed:
                    found.append(self._rows(cells, own.first[timed], series))
        seconds, times = np.array([own.second for own in stamps]), np.array(self._times)
        for rows in by_width(found):
            if (np.diff(rows.numbers) < 0).any():
                rows = rows[np.argsort(rows.numbers, kind="stable")]
            yield rows, seconds[times[rows.series], np.searchsorted(chunk.numbers, rows.numbers)]

    def check_unused(self) -> None:
        """Once all is read, ask about whatever was not used and may bear on the values."""
        self.unused.check()
        heading, in_columns = self._layout.heading, list(self.unused.units())
        rows = [row for row in (*self._layout.remarks, *self._table.remarks) if row not in heading.below]
        # A full row describes each column, and a line that names a column is of that one.
        lines = [", ".join(row) for row in rows if len(filled(row)) < 3 or len(row) != len(heading.titles)]
        named = [({*parts_of(line)} & {*heading.titles}, units_in(line)) for line in lines]
        for signal, source in self.sources.items():
            hints = [*in_columns, *(u for names, units in named if names <= {source.name} for u in units)]
            hints += (unit for label in source.labels[1:] for unit in units_in(label))
            if hints and self._columns[signal].unit_column is None:
                self._signals.targets(replace(source, hints=tuple(hints)))
            self._overruled += self._saved_unit_warnings(signal, hints)

    def warnings(self) -> Iterator[str]:
        """Once all is checked: the answers that did nothing, or that may not suit this file."""
        options = self._layout.options
        yield from self._overruled
        given = (source.given_unit(signal) for signal, source in self.sources.items())
        used = {name_key(pair[0]) for pair in given if pair}
        for name, unit in options.column_unit:
            saved = options.saved and (name, unit) in options.saved.column_unit
            if name_key(name) not in used and not saved:
                yield f"--column-unit did nothing for {quoted(name)}, which gives no signal in this file."
        for title, cells in self.values.unforeseen.items():
            yield (
                f"The saved layout {options.layout!r} makes the values beside {some_of(cells)} in"
                f" {quoted(title)} bad. If they are real, that can hide an exceedance: name those cells with"
                " --good-quality."
            )

    def _saved_unit_warnings(self, signal: SignalId, hints: Sequence[str]) -> Iterator[str]:
        """This is no question, since the answer may have been saved to overrule those very words."""
        options, source = self._layout.options, self.sources[signal]
        if not options.saved or (given := source.given_unit(signal)) not in options.saved.column_unit:
            return
        beside = self._columns[signal].unit_column
        said = {source.unit, *hints, *(() if beside is None else self._layout.heading.cells(beside))}
        for target in self._signals.targets(source):
            if given and target.signal.id == signal and (rival := target.rival(sorted(said))):
                yield (
                    f"{quoted(source.name)} was read in {given[1]}, by the saved layout {options.layout!r},"
                    f" but this file names {rival.symbol}. If the file is right, give --column-unit."
                )

    def _rows(self, chunk: Chunk, times: Floats, series: _Series) -> Rows:
        values = np.empty((len(series.parts), len(times)))
        marks = np.empty(values.shape, np.uint16)
        for at, (column, target) in enumerate(series.parts):
            values[at], marks[at] = self.values.read(chunk, column, target)
        if self._layout.open:
            measured = [target.signal.form is Form.NUMBER for _, target in series.parts]
            figures = values if all(measured) else values[measured]
            self.unused.see(chunk, series.number, figures.T, self._used)
        numbers = np.full(len(times), series.number), np.array(chunk.numbers)
        rows = Rows(times, *numbers, values.T, marks.T)
        return rows[rows.marks[:, 0] != self.values.legend.number(EMPTY)] if self._sparse else rows

    def _check_untimed(self, chunk: Chunk, series: _Series) -> None:
        """Where each tag has its own times, the shorter columns end early."""
        for column, _ in series.parts:
            for number, cell in zip(chunk.numbers, chunk.column(column.place), strict=True):
                if is_figure(cell):
                    self._table.refuse_row(number, f"{quoted(column.source.name)} has a value, but no time")

    def _by_source(self, chunk: Chunk) -> dict[_Source, list[int]]:
        if not self._naming:
            return {(): list(range(len(chunk.numbers)))}
        places = defaultdict(list)
        for place, source in enumerate(zip(*map(chunk.column, self._naming), strict=True)):
            places[source].append(place)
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
            column = replace(value.source, name=tag or value.source.name, keys=keys)
            if not (targets := self._signals.targets(column)):
                self.unmatched[column.name] = None
            for target in targets:
                self._claim(target.signal.id, column, value)
                self._used.add(value.place)
                yield value, target

    def _claim(self, signal: SignalId, column: Column, value: ValueColumn) -> None:
        """A signal has one source."""
        first = self.sources.setdefault(signal, column)
        spelled_alike = "".join(first.name.casefold().split()) == "".join(column.name.casefold().split())
        if self._columns.setdefault(signal, value) is not value or not spelled_alike:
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
                    (f"{title}={cell}" for cell in (one, other) if not says_untrue(cell)),
                    Answer("--ignore-column", title),
                )
        if not all(cell for _, cell in first.keys):
            self.sources[signal] = column
