"""A file's layout: all that a reader needs to know before it takes a row."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from monitor.importing.layout.quality import QualityScheme
from monitor.importing.layout.time_columns import TimeColumns
from monitor.importing.layout.zones import Zone
from monitor.importing.names import quoted, some_of
from monitor.importing.options import DateOrder, DecimalMark
from monitor.importing.stamps import StampReader
from monitor.plant.units import figure


@dataclass(frozen=True, kw_only=True)
class Timing:
    """Which columns give a row's time, and how it is meant."""

    columns: tuple[TimeColumns, ...]
    """More than one where tags have times of their own."""
    example: str
    zone: Zone
    order: DateOrder | None
    interval: float = 0.0
    """Of which each time is the end; 0 if times are starts."""
    late_midnight: bool = False
    """00:00 stands under the day that it ends."""

    @property
    def places(self) -> set[int]:
        return {place for time in self.columns for place in time.all}

    def reader(self) -> StampReader:
        return StampReader(self.zone.zone, self.order, back=self.interval, late_midnight=self.late_midnight)


@dataclass(frozen=True, kw_only=True)
class ValueColumn:
    """Other columns are given by their places."""

    place: int
    name: str
    """Its title, or the heading by which the config knows it. In a long file the rows give the names."""
    unit: str = ""
    labels: tuple[str, ...] = ()
    time: int = 0
    """Which of the layout's times is its own."""
    unit_column: int | None = None
    qualities: tuple[int, ...] = ()
    spares: tuple[int, ...] = ()
    """Where its value stands if it is of another type."""


@dataclass(frozen=True, kw_only=True)
class FileLayout:
    form: str
    saved_as: str | None = None
    """The saved layout whose answers went into it."""
    header_row: int
    heading_end: int
    """The data starts below this row."""
    titles: tuple[str, ...]
    timing: Timing
    where: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    """A row is read only if its cells in these columns hold one of these texts."""
    decimal: DecimalMark | None = None
    """None if no number has a mark that could be either."""
    values: tuple[ValueColumn, ...] = ()
    tag: int | None = None
    """The column that names each row's signal, in a long file."""
    keys: tuple[int, ...] = ()
    """Columns that say which line or source a row is of."""
    qualities: Mapping[int, QualityScheme] = field(default_factory=dict)
    labels: tuple[tuple[str, str], ...] = ()
    """The names and units that stand around the header, each after what precedes it in its row."""
    unused: tuple[str, ...] = ()
    """Headings and columns that bear on no value."""
    warnings: tuple[str, ...] = ()

    def in_words(self) -> Iterator[str]:
        if self.saved_as:
            yield f"by the saved layout {self.saved_as!r}"
        yield f"{self.form}, decimal {self.decimal or DecimalMark.POINT}"
        yield f"{self._shape()}, header in row {self.header_row}, data below row {self.heading_end}"
        yield from self._times()
        for column, wanted in self.where.items():
            yield f"only rows whose {self._title(column)} is {some_of(wanted)}"
        if self.keys:
            yield f"lines or sources told apart by {some_of(self.titles[key] for key in self.keys)}"
        if units := dict.fromkeys(v.unit_column for v in self.values if v.unit_column is not None):
            yield f"units in {some_of(self.titles[column] for column in units)}"
        for scheme in dict.fromkeys(self.qualities.values()):
            columns = (self.titles[column] for column, its in self.qualities.items() if its == scheme)
            yield f"quality in {some_of(columns)}: {scheme.description}"
        if self.unused:
            yield f"not used: {some_of(self.unused)}"

    def _shape(self) -> str:
        if self.tag is None:
            return "wide, a column a tag" if self.values else "a row an entry"
        tags, values = self._title(self.tag), self._title(self.values[0].place)
        return f"long, a row a value, tags in {tags}, values in {values}"

    def _times(self) -> Iterator[str]:
        timing = self.timing
        first, *others = (" and ".join(map(self._title, columns.all)) for columns in timing.columns)
        traits = [
            f"times in {first} like {quoted(timing.example)}",
            timing.order,
            timing.zone.description,
            timing.interval and f"each the end of {figure(timing.interval)} s",
            timing.late_midnight and "midnight under the day that ends",
        ]
        yield ", ".join(str(trait) for trait in traits if trait)
        if others:
            yield f"tags with times of their own: {len(others)}, the first in {others[0]}"

    def _title(self, column: int) -> str:
        return quoted(self.titles[column]) if self.titles[column] else f"column {column + 1}"
