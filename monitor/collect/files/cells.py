"""A file as rows of text, whatever it was saved as."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

CHUNK_CELLS = 100_000

Row = list[str]


class Exact(str):
    """A workbook's own number, whose point is a decimal point in any country."""

    __slots__ = ()


@dataclass(frozen=True)
class Chunk:
    """Some rows, each with its number as an editor or a spreadsheet shows it."""

    numbers: list[int]
    rows: list[Row]

    def only(self, places: Sequence[int]) -> "Chunk":
        if len(places) == len(self.rows):
            return self
        return Chunk([self.numbers[at] for at in places], [self.rows[at] for at in places])

    def column(self, place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for row in self.rows]


class Cells(Protocol):
    name: str
    form: str
    """How it was saved, in words."""
    delimiter: str
    """Empty for a workbook."""
    share: float
    """How far the newest reading has come."""

    def rows(self) -> Iterator[tuple[int, Row]]:
        """From the top, at each call."""


def chunked(rows: Iterable[tuple[int, Row]], after: int = 0) -> Iterator[Chunk]:
    """The rows below a given one, without those that are blank."""
    chunk, size = Chunk([], []), 0
    for number, row in rows:
        if number > after and row and (row[0].strip() or "".join(row).strip()):
            chunk.numbers.append(number)
            chunk.rows.append(row)
            size += len(row)
            if size >= CHUNK_CELLS:
                yield chunk
                chunk, size = Chunk([], []), 0
    if size:
        yield chunk
