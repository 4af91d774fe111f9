"""A file's layout: all that a reader needs to know before it takes a row."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from monitor.importing.formats.cells import Cells, Row, filled
from monitor.importing.layout.heading import Heading, find_heading
from monitor.importing.layout.quality import QualityScheme
from monitor.importing.layout.time_choice import ANALYSIS
from monitor.importing.layout.timing import Timing, find_timing
from monitor.importing.names import name_key, quoted, some_of
from monitor.importing.options import DecimalMark, FileOptions
from monitor.importing.targets import Column
from monitor.plant.errors import InputError
from monitor.plant.units import figure


@dataclass(frozen=True, kw_only=True)
class ValueColumn:
    """Other columns are given by their places."""

    place: int
    source: Column
    """In a long file it has no name, since the rows give that."""
    time: int = 0
    """Which of the layout's times is its own."""
    unit_column: int | None = None
    qualities: tuple[int, ...] = ()
    spares: tuple[int, ...] = ()
    """Where its value stands if it is of another type."""


@dataclass(frozen=True)
class FileLayout:
    form: str
    options: FileOptions
    heading: Heading
    timing: Timing
    where: Mapping[int, list[str]]
    """A row is read only if its cells in these columns hold one of these texts."""
    decimal: DecimalMark | None
    """None if no number has a mark that could be either."""
    values: tuple[ValueColumn, ...] = ()
    tag: int | None = None
    """The column that names each row's signal, in a long file."""
    keys: tuple[int, ...] = ()
    """Columns that say which line or source a row is of."""
    qualities: Mapping[int, QualityScheme] = field(default_factory=dict)
    open: tuple[int, ...] = ()
    """Columns that have no role, unless they turn out to give a signal."""
    unused: tuple[int, ...] = ()
    """Columns that surely bear on no value."""
    remarks: Sequence[Row] = ()
    """The rows around the header that give neither a name nor a unit."""

    @property
    def titles(self) -> tuple[str, ...]:
        return self.heading.titles

    def check_answered(self, judges: Iterable[int]) -> None:
        """Refuse a typed `--good-quality COLUMN=CODE` whose column is none of those that judge values."""
        titles, saved = {name_key(self.heading.title(column)) for column in judges}, self.options.saved
        for name, _ in self.options.qualities:
            if name and name_key(name) not in titles and not (saved and saved.good_codes(name)):
                title = self._named(self.heading.named(name)[:1])
                raise InputError(
                    f"{self.heading.file}: --good-quality would do nothing for {quoted(name)}. Check that"
                    f" {title} is named in full, is not left out, and is of a value that is read"
                )

    def warnings(self) -> Iterator[str]:
        above, below, time = self.heading.above, self.heading.below, self.timing.columns[0].date[0]
        if not (self.values or self.options.time_column) and ANALYSIS.search(self.heading.keys[time]):
            yield f"Entries are dated by {self._named([time])}. A result counts from when it was sampled."
        campbell = any(name_key(row[0]) == "toa5" for row in above)
        if campbell and self.values and not self.options.stamps and any("Avg" in row for row in below):
            yield "This logger stamps an average at its interval's end. To move each back, give --stamps end."

    def in_words(self) -> Iterator[str]:
        timing, shape = self.timing, "wide, a column a tag" if self.values else "a row an entry"
        if self.tag is not None:
            tags, values = self._named([self.tag]), self._named([self.values[0].place])
            shape = f"long, a row a value, tags in {tags}, values in {values}"
        if self.options.layout:
            yield f"by the saved layout {self.options.layout!r}"
        yield f"{self.form}, decimal {self.decimal or DecimalMark.POINT}"
        yield f"{shape}, header in row {self.heading.row}, data below row {self.heading.end}"
        first, *others = (self._named(columns.all, " and ") for columns in timing.columns)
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
        for column, wanted in self.where.items():
            yield f"only rows whose {self._named([column])} is {some_of(wanted)}"
        if self.keys:
            yield f"lines or sources told apart by {self._named(self.keys)}"
        if units := dict.fromkeys(v.unit_column for v in self.values if v.unit_column is not None):
            yield f"units in {self._named(units)}"
        for said in dict.fromkeys(scheme.description for scheme in self.qualities.values()):
            columns = (column for column, scheme in self.qualities.items() if scheme.description == said)
            yield f"quality in {self._named(columns)}: {said}"
        unused = [*map(self.heading.title, self.unused), *(" ".join(filled(row)) for row in self.remarks)]
        if unused := [repr(text) for text in unused if text != timing.zone.said]:
            yield f"not used: {', '.join(unused)}"

    def _named(self, columns: Iterable[int], between: str = ", ") -> str:
        return between.join(map(quoted, map(self.heading.title, columns)))


def table_layout(cells: Cells, options: FileOptions, is_signal: Callable[[str], bool] | None) -> FileLayout:
    """The header and the time, with no other roles. `is_signal` is None for a lab's sheet."""
    heading = find_heading(cells, options.time_column)
    where: dict[int, list[str]] = {}
    for name, value in options.where:
        where.setdefault(heading.named(name)[0], []).append(value)
    timing = find_timing(cells, heading, options, is_signal)
    return FileLayout(cells.form, options, heading, timing, where, options.decimal)
