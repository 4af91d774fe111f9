"""A lab or calibration sheet: a row an entry."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from monitor.collect.files.names import quoted, split_unit
from monitor.collect.files.numbers import settle_decimal, split_number
from monitor.collect.files.opening import open_cells
from monitor.collect.files.options import MOST_ENTRIES, DecimalMark, FileOptions
from monitor.collect.files.table import Table
from monitor.plant.errors import InputError
from monitor.plant.times import iso


@dataclass(frozen=True)
class SheetRow:
    number: int
    at: float
    cells: list[str]

    def text(self, column: int | None) -> str:
        return self.cells[column].strip() if column is not None and column < len(self.cells) else ""


class Sheet:
    def __init__(self, path: Path, options: FileOptions) -> None:
        self.table = Table(open_cells(path, options), options, continuous=False)
        self.rows = list(self._rows())
        self._decimal = options.decimal

    def settle_numbers(self, columns: Collection[int]) -> None:
        """Work out the decimal mark from the columns that hold figures."""
        cells = [cell for row in self.rows for place, cell in enumerate(row.cells) if place in columns]
        self._decimal = self._decimal or settle_decimal(self.table.cells, [cells])

    def figure(self, row: SheetRow, column: int) -> tuple[float, str]:
        """A number and its unit, which is the cell's own, or else its row's or its column's, or else ""."""
        found = split_number(row.cells[column], self._decimal or DecimalMark.POINT)
        if found is None:
            raise InputError(f"{quoted(row.text(column))} is not a number; mend it, or empty the cell")
        table = self.table
        of_row = row.text(table.find(("unit", "units", "uom")))
        return found[0], found[1] or of_row or split_unit(table.header[column])[1] or table.units[column]

    def _rows(self) -> Iterator[SheetRow]:
        zone, count = self.table.stamps.zone, 0
        for chunk, stamps in self.table.data():
            if (count := count + len(chunk.rows)) > MOST_ENTRIES:
                raise InputError(
                    f"{self.table.name}: more than {MOST_ENTRIES:,} rows; history goes to `woolwatch replay`"
                )
            times = zip(stamps.first.tolist(), stamps.second.tolist(), strict=True)
            for number, cells, (first, second) in zip(chunk.numbers, chunk.rows, times, strict=True):
                if first != second:
                    raise InputError(
                        f"{self.table.name}, row {number}: that time comes twice in {zone};"
                        f" write {iso(first, zone)} or {iso(second, zone)}"
                    )
                yield SheetRow(number, first, cells)
