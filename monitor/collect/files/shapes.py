"""Wide tables, with a column a tag, and long ones, with a row a value. Both become spooled rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.collect.files import quality
from monitor.collect.files.cells import Chunk
from monitor.collect.files.names import name_key, quoted
from monitor.collect.files.numbers import settle_decimal
from monitor.collect.files.options import MOST_TAGS, FileOptions
from monitor.collect.files.spool import VALUES
from monitor.collect.files.stamps import Stamps, has_clock, is_written_time
from monitor.collect.files.table import Table
from monitor.collect.files.values import EMPTY, Legend, Target, ValueReader
from monitor.plant.errors import InputError
from monitor.plant.scans import Mark, Quality
from monitor.plant.signals import Form, Signal
from monitor.plant.units import Floats, Integers

_TAG_NAMES = (
    "tagname", "tag", "tagpath", "varname", "name", "signal", "pointname", "point", "pipoint", "path",
    "variable", "field", "item", "itemid", "tagid", "sensor", "parameter", "channel", "signalid", "id",
)  # fmt: skip
_VALUE_NAMES = ("value", "varvalue", "val", "floatvalue", "realvalue", "tagvalue", "reading", "wert")
_OTHER_VALUE_NAMES = ("vvalue", "intvalue", "stringvalue")
_UNIT_NAMES = ("unit", "units", "engunits", "engunit", "uom")
_WINCC_STOPS = ("$RT_OFF$", "$RT_DIS$")


@dataclass(frozen=True)
class Column:
    """A column of a wide file or a tag of a long one, as the file names it."""

    name: str
    unit: str = ""


Chooser = Callable[[Column], Sequence[Target]]
"""Says which signals a column gives, if any."""


class Shape:
    """A series is a set of signals that share their rows: all of a wide file's, or a single tag."""

    description: str
    width: int
    """Of a spooled row."""

    def __init__(self, table: Table, options: FileOptions, choose: Chooser) -> None:
        self.table = table
        self.legend = Legend(table.name)
        self.series: list[tuple[Signal, ...]] = []
        self.sources: dict[str, tuple[Column, Target]] = {}
        """By signal id."""
        self.unmatched: dict[str, None] = {}
        self.stops: list[float] = []
        """When the file says that its logger stopped."""
        self.qualities: dict[int, quality.QualityScheme] = {}
        self._options = options
        self._choose = choose

    def rows(self, chunk: Chunk, stamps: Stamps) -> tuple[Floats, Integers]:
        """Rows for the spool, and the place in the chunk that each came from."""
        raise NotImplementedError

    def _settle(self, figures: Callable[[Chunk], Sequence[str]], qualities: set[int | None]) -> None:
        table, options = self.table, self._options
        self.decimal = options.decimal or settle_decimal(table.cells, map(figures, table.chunks()))
        self._values = ValueReader(self.legend, self.decimal)
        for column in sorted(column for column in qualities if column is not None):
            self.qualities[column] = quality.settle_quality(
                table.name, table.header, column, self._batches(column), options.good_quality
            )

    def _batches(self, column: int) -> Iterator[list[str]]:
        return (chunk.column(column) for chunk in self.table.chunks())

    def _targets(self, column: Column) -> Sequence[Target]:
        targets = self._choose(column)
        if not targets:
            self.unmatched[column.name] = None
        return targets

    def _twice(self, signal: str, column: Column) -> InputError:
        return InputError(
            f"{self.table.name}: both {quoted(self.sources[signal][0].name)} and {quoted(column.name)}"
            f" would give {signal}; remove or rename one"
        )

    def _verdicts(self, chunk: Chunk, column: int | None) -> Integers:
        """For each row, the mark that its quality earns, or 0."""
        if column is None:
            return np.zeros(len(chunk.rows), np.int64)
        cells, scheme = chunk.column(column), self.qualities[column]
        marks = {
            cell: self.legend.number(Mark(Quality.BAD, f"quality {quoted(cell)} in the file"))
            for cell in dict.fromkeys(cells)
            if not scheme.is_good(cell)
        }
        return np.array([marks.get(cell, 0) for cell in cells])

    def _judged(self, cells: Sequence[str], target: Target, verdicts: Integers) -> tuple[Floats, Integers]:
        values, marks = self._values.read(cells, target)
        return np.where(verdicts, np.nan, values), np.where(verdicts, verdicts, marks)


class Wide(Shape):
    description = "wide, a column a tag"

    def __init__(self, table: Table, options: FileOptions, choose: Chooser) -> None:
        super().__init__(table, options, choose)
        judges = self._judges()
        self._columns: list[tuple[int, Target, int | None]] = []
        for place, title in enumerate(table.header):
            if title and place not in table.time_columns and place not in judges.values():
                self._add(place, Column(title, table.units[place]), judges.get(place))
        self._other_times = [] if options.time_column else self._times_before_tags()
        signals = tuple(target.signal for _, target, _ in self._columns)
        self.series = [(signal,) for signal in signals] if options.sparse else [signals]
        self.width = VALUES + 2 * (1 if options.sparse else len(signals))
        if signals:
            self._settle(self._figures, {judge for _, _, judge in self._columns})

    def rows(self, chunk: Chunk, stamps: Stamps) -> tuple[Floats, Integers]:
        self._check_one_time(chunk, stamps)
        verdicts = {judge: self._verdicts(chunk, judge) for judge in (None, *self.qualities)}
        read = [
            self._judged(chunk.column(at), target, verdicts[judge]) for at, target, judge in self._columns
        ]
        values, marks = (np.column_stack(columns) for columns in zip(*read, strict=True))
        numbers = np.array(chunk.numbers)
        if not self._options.sparse:
            places = np.arange(len(numbers))
            return np.column_stack([stamps.first, np.zeros(len(places)), numbers, values, marks]), places
        places, series = filled = np.nonzero(marks != self.legend.number(EMPTY))
        columns = [stamps.first[places], series, numbers[places], values[filled], marks[filled]]
        return np.column_stack(columns), places

    def _times_before_tags(self) -> list[int]:
        table = self.table
        first = next(table.chunks()).rows[0]
        before = {place - 1 for place, _, _ in self._columns if 0 < place <= len(first)}
        return [place for place in sorted(before - {*table.time_columns}) if _is_full_time(first[place])]

    def _check_one_time(self, chunk: Chunk, stamps: Stamps) -> None:
        """Some trend exports put a column of times before each tag. They must agree with the first."""
        for place in self._other_times:
            own = self.table.stamps.read(chunk.column(place)).first
            if len(apart := np.flatnonzero(np.abs(own - stamps.first) > 1)):
                tag = quoted(self.table.header[place + 1])
                raise InputError(
                    f"{self.table.name}, row {chunk.numbers[apart[0]]}: {tag}"
                    " seems to have times of its own; export a row a value or a file a tag, or name the"
                    " time of all with --time-column"
                )

    def _add(self, place: int, column: Column, judge: int | None) -> None:
        for target in self._targets(column):
            if target.signal.id in self.sources:
                raise self._twice(target.signal.id, column)
            self.sources[target.signal.id] = column, target
            self._columns.append((place, target, judge))

    def _judges(self) -> dict[int, int]:
        """Each column's quality column: its own, or else the row's, unless that is itself a signal."""
        table = self.table
        keys = list(map(name_key, table.header))
        places = {key: place for place, key in enumerate(keys)}
        of_row = table.find(("opcquality", "quality"))
        judges = {}
        if of_row is not None and not self._choose(Column(table.header[of_row])):
            judges = dict.fromkeys(range(len(keys)), of_row)
        for place, key in enumerate(keys):
            if (tag := key.removesuffix("value")) and f"{tag}quality" in places:
                judges[place] = places[f"{tag}quality"]
        return judges

    def _figures(self, chunk: Chunk) -> list[str]:
        places = [place for place, target, _ in self._columns if target.signal.form is not Form.TEXT]
        return [cell for place in places for cell in chunk.column(place)]


class Long(Shape):
    description = "long, a row a value"
    width = VALUES + 2

    def __init__(self, table: Table, options: FileOptions, choose: Chooser, tag: int, value: int) -> None:
        super().__init__(table, options, choose)
        self._tag, self._value = tag, value
        self._others = [at for name in _OTHER_VALUE_NAMES if (at := table.find([name])) is not None]
        self._unit, self._quality = table.find(_UNIT_NAMES), table.find(quality.NAMES)
        self._known: dict[tuple[str, str], list[tuple[int, Target]]] = {}
        self._numbers: dict[str, int] = {}
        self._settle(self._figures, {self._quality})

    def rows(self, chunk: Chunk, stamps: Stamps) -> tuple[Floats, Integers]:
        cells, verdicts, numbers = (
            self._cells(chunk),
            self._verdicts(chunk, self._quality),
            np.array(chunk.numbers),
        )
        rows, origins = [np.empty((0, self.width))], [np.empty(0, np.int64)]
        for tag, places in self._by_tag(chunk).items():
            if tag[0].strip() in _WINCC_STOPS:
                self.stops += stamps.first[places].tolist()
            for series, target in self._series_of(tag):
                judged = self._judged([cells[at] for at in places], target, verdicts[places])
                where = (stamps.first[places], np.full(len(places), series), numbers[places])
                rows.append(np.column_stack((*where, *judged)))
                origins.append(np.array(places))
        in_file_order = np.argsort(np.concatenate(origins), kind="stable")
        return np.concatenate(rows)[in_file_order], np.concatenate(origins)[in_file_order]

    def _cells(self, chunk: Chunk) -> list[str]:
        """Some historians keep a column for each type of value."""
        cells = chunk.column(self._value)
        for other in self._others:
            pairs = zip(cells, chunk.column(other), strict=True)
            cells = [
                spare if cell.strip().upper() in ("", "NULL", "(NULL)") else cell for cell, spare in pairs
            ]
        return cells

    def _by_tag(self, chunk: Chunk) -> dict[tuple[str, str], list[int]]:
        units = [""] * len(chunk.rows) if self._unit is None else chunk.column(self._unit)
        places: dict[tuple[str, str], list[int]] = {}
        for place, tag in enumerate(zip(chunk.column(self._tag), units, strict=True)):
            places.setdefault(tag, []).append(place)
        return places

    def _series_of(self, tag: tuple[str, str]) -> list[tuple[int, Target]]:
        if tag not in self._known:
            if len(self._known) >= MOST_TAGS:
                raise InputError(f"{self.table.name}: more than {MOST_TAGS:,} tags; export fewer")
            column = Column(tag[0].strip(), tag[1].strip())
            service = column.name in ("", self.table.header[self._tag]) or column.name.startswith("$RT_")
            self._known[tag] = [
                (self._number(column, t), t) for t in (() if service else self._targets(column))
            ]
        return self._known[tag]

    def _number(self, column: Column, target: Target) -> int:
        signal = target.signal
        if signal.id not in self.sources:
            self.sources[signal.id], self._numbers[signal.id] = (column, target), len(self.series)
            self.series.append((signal,))
        elif "".join(self.sources[signal.id][0].name.casefold().split()) != "".join(
            column.name.casefold().split()
        ):
            raise self._twice(signal.id, column)
        return self._numbers[signal.id]

    def _figures(self, chunk: Chunk) -> list[str]:
        cells = self._cells(chunk)
        return [
            cells[place]
            for tag, places in self._by_tag(chunk).items()
            if any(target.signal.form is not Form.TEXT for _, target in self._series_of(tag))
            for place in places
        ]


def _is_full_time(cell: str) -> bool:
    return has_clock(cell) and is_written_time(cell)


def shape_of(table: Table, options: FileOptions, choose: Chooser) -> Wide | Long:
    tag, value = table.find(_TAG_NAMES), table.find(_VALUE_NAMES + _OTHER_VALUE_NAMES)
    if tag is None or value is None:
        return Wide(table, options, choose)
    return Long(table, options, choose, tag, value)
