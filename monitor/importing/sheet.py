"""A lab or calibration sheet: a row an entry."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from monitor.importing.formats.cells import cell_of
from monitor.importing.formats.opening import open_cells
from monitor.importing.layout.labels import Labels
from monitor.importing.layout.layout import table_layout
from monitor.importing.names import quoted
from monitor.importing.numbers import settle_decimal, split_number
from monitor.importing.options import MOST_ENTRIES, DecimalMark, FileOptions
from monitor.importing.table import FileTable
from monitor.importing.targets import Signals
from monitor.plant.errors import InputError
from monitor.plant.times import iso


@dataclass(frozen=True)
class SheetRow:
    number: int
    at: float
    cells: list[str]

    def text(self, column: int | None) -> str:
        return "" if column is None else cell_of(self.cells, column)


class Sheet:
    def __init__(self, path: Path, options: FileOptions, signals: Signals) -> None:
        cells = open_cells(path, options)
        self.layout = table_layout(cells, options, None)
        heading, times = self.layout.heading, self.layout.timing.places
        self.name, self.titles, self.title = cells.name, heading.titles, heading.title
        self.labels = Labels(heading, times, lambda name: bool(name) and name in self.titles, signals.is_unit)
        self.table = FileTable(cells, self.layout)
        self.rows = list(self._rows())
        aside = {*times, *heading.named(*options.ignore_column)}
        self.keys = {column: key for column, key in enumerate(heading.keys) if column not in aside}
        """Of the columns that may have a meaning besides the time."""

    def find(self, names: Collection[str]) -> int | None:
        """The column with the first of these names that the header has."""
        return next((column for name in names for column, key in self.keys.items() if key == name), None)

    def distinct(self, column: int) -> list[str]:
        return list(filter(None, dict.fromkeys(row.text(column) for row in self.rows)))

    def settle_numbers(self, columns: Collection[int]) -> None:
        """Work out the decimal mark from the columns that hold figures."""
        cells = [cell for row in self.rows for place, cell in enumerate(row.cells) if place in columns]
        decimal = self.layout.decimal or settle_decimal(self.table.cells, [cells])
        self.layout = replace(self.layout, decimal=decimal)

    def figure(self, row: SheetRow, column: int) -> tuple[float, str]:
        """A number, and the unit in its cell."""
        if found := split_number(row.cells[column], self.layout.decimal or DecimalMark.POINT):
            return found
        raise InputError(f"{quoted(row.text(column))} is not a number; mend it, or empty the cell")

    def _rows(self) -> Iterator[SheetRow]:
        zone, count = self.layout.timing.zone.zone, 0
        for chunk, (stamps,) in self.table.data():
            if (count := count + len(chunk.numbers)) > MOST_ENTRIES:
                raise InputError(f"{self.name}: more than {MOST_ENTRIES:,} rows; history goes to `replay`")
            times = zip(stamps.first.tolist(), stamps.second.tolist(), strict=True)
            for at, (number, (first, second)) in enumerate(zip(chunk.numbers, times, strict=True)):
                if first != second:
                    mend = f"write {iso(first, zone)} or {iso(second, zone)}"
                    raise InputError(f"{self.name}, row {number}: that time comes twice in {zone}; {mend}")
                yield SheetRow(number, first, chunk.row(at))
