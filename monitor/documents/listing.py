"""A table of records, which becomes a CSV file, a sheet or a table in a PDF."""

import csv
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice
from pathlib import Path

Cell = str | float | datetime | None
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Listing:
    name: str
    about: str
    headers: Sequence[str]
    rows: Callable[[], Iterable[Sequence[Cell]]]
    """Read afresh for each use, so that none is held in memory."""
    exact: bool = False
    """A sheet shows every digit, because its numbers are read against limits."""


def reworded(listing: Listing, change: Callable[[str], str]) -> Listing:
    """The listing with each text cell changed."""

    def rows() -> Iterator[Sequence[Cell]]:
        for row in listing.rows():
            yield tuple(change(cell) if isinstance(cell, str) else cell for cell in row)

    return replace(listing, rows=rows)


def spooled(listing: Listing, path: Path) -> Listing:
    """The same rows, worked out once and then read back from a scratch file."""
    rows = iter(listing.rows())
    with path.open("wb") as file:
        while batch := list(islice(rows, 1000)):
            pickle.dump(batch, file)

    def read_back() -> Iterator[Sequence[Cell]]:
        with path.open("rb") as file:
            while file.peek(1):
                yield from pickle.load(file)

    return replace(listing, rows=read_back)


def write_csv(listing: Listing, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(csv_cell, listing.headers))
        writer.writerows(map(csv_cell, row) for row in listing.rows())


def csv_cell(cell: Cell) -> str:
    """Text that a spreadsheet would run gets an apostrophe before it."""
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
    if isinstance(cell, datetime):
        return cell.isoformat(timespec="milliseconds" if cell.microsecond else "seconds")
    return "" if cell is None else f"{cell:.12g}"


def yes(flag: object) -> str:
    return "yes" if flag else "no"


def headed(name: str, unit: str) -> str:
    """A column's header, with its unit if it has one."""
    return f"{name} [{unit}]" if unit else name
