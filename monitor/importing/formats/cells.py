"""A file as rows of text, whatever it was saved as."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from monitor.importing.options import DecimalMark
from monitor.plant.units import Flags, Floats

CHUNK_CELLS = 100_000

SPREADSHEET_ERRORS = ("##", "#N/A", "#NV", "#NAME?", "#NULL!", "#NUM!", "#VALUE!", "#REF!", "#DIV/0!")
"""How a cell starts that a spreadsheet could not show."""

Row = list[str]


class Exact(str):
    """A workbook's own number, whose point is a decimal point in any country."""

    __slots__ = ()


class Chunk(Protocol):
    """Some rows of a file."""

    @property
    def numbers(self) -> Sequence[int]:
        """Each row's, as an editor or a spreadsheet shows it."""

    def only(self, places: Sequence[int]) -> "Chunk": ...

    def row(self, at: int) -> Row: ...

    def column(self, place: int) -> list[str]: ...

    def distinct(self, place: int) -> list[str]:
        """Each cell of a column once, in the order of the rows."""

    def marked(self, place: int) -> list[str]:
        """The distinct cells that have a point or a comma."""

    def figures(self, place: int, decimal: DecimalMark) -> Floats | None:
        """A column with nothing odd in it, the fast way: NaN where a cell is empty. None for any other."""

    def fits(self, width: int) -> Flags:
        """Which rows have several cells, and none past the header's."""


@dataclass(frozen=True)
class RowChunk:
    """A `Chunk` that holds its rows as lists of cells."""

    numbers: list[int]
    rows: list[Row]

    def only(self, places: Sequence[int]) -> "RowChunk":
        if len(places) == len(self.rows):
            return self
        return RowChunk([self.numbers[at] for at in places], [self.rows[at] for at in places])

    def row(self, at: int) -> Row:
        return self.rows[at]

    def column(self, place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for row in self.rows]

    def distinct(self, place: int) -> list[str]:
        return list(dict.fromkeys(self.column(place)))

    def marked(self, place: int) -> list[str]:
        return [cell for cell in self.distinct(place) if "." in cell or "," in cell]

    def figures(self, place: int, decimal: DecimalMark) -> Floats | None:
        return all_numbers(self.column(place), decimal)

    def fits(self, width: int) -> Flags:
        return np.array(
            [1 < len(row) <= width or (len(row) > 1 and not filled(row[width:])) for row in self.rows]
        )


class Cells(ABC):
    """An opened file, whatever its format."""

    form: str
    """How it was saved, in words."""
    delimiter = ""
    """Empty for a workbook."""
    exact = False
    """Whether each number is `Exact`, so that no decimal mark need be looked for."""
    share = 0.0
    """How far the newest reading has come."""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.cut_off: set[int] = set()
        """The rows so far that look as if their writing had been interrupted."""

    @abstractmethod
    def rows(self) -> Iterator[tuple[int, Row]]:
        """From the top, at each call."""

    def chunks(self, after: int, width: int) -> Iterator[Chunk]:
        """The rows below a given one, of a table with so many columns."""
        return chunked(self.rows(), after)


def chunked(rows: Iterable[tuple[int, Row]], after: int = 0) -> Iterator[RowChunk]:
    """The rows below a given one, without those that are blank."""
    chunk, size = RowChunk([], []), 0
    for number, row in rows:
        if number > after and row and (row[0].strip() or "".join(row).strip()):
            chunk.numbers.append(number)
            chunk.rows.append(row)
            size += len(row)
            if size >= CHUNK_CELLS:
                yield chunk
                chunk, size = RowChunk([], []), 0
    if size:
        yield chunk


def all_numbers(cells: Sequence[str], decimal: DecimalMark) -> Floats | None:
    """Read numbers of any form, such as 1e3. None unless all the cells are numbers."""
    text = "\0".join(cells)
    if "_" in text or (decimal is DecimalMark.COMMA and "." in text):
        return None
    plain = text.replace(",", ".").split("\0") if decimal is DecimalMark.COMMA else cells
    try:
        values = np.fromiter(map(float, plain), np.float64)
    except ValueError:
        return None
    return values if len(values) == len(cells) and np.isfinite(values).all() else None


def cell_of(row: Row, column: int) -> str:
    """A cell's text. A row that is too short has an empty one."""
    return row[column].strip() if column < len(row) else ""


def filled(cells: Iterable[str]) -> list[str]:
    """The cells that are not blank."""
    return [text for cell in cells if (text := cell.strip())]
