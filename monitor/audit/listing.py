"""A table of records, which becomes a CSV file, a sheet or a table in a PDF."""

import csv
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby, islice, pairwise
from pathlib import Path

from monitor.plant.lines import Line
from monitor.plant.site import Plant
from monitor.plant.times import Period, local
from monitor.store.store import Store

Cell = str | float | datetime | None
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Scope:
    """What an export or a report covers."""

    store: Store
    plant: Plant
    period: Period
    lines: Sequence[str]

    def when(self, instant: float | None) -> datetime | None:
        return None if instant is None else local(instant, self.plant.site.zone)

    def versions(self, line: str) -> list[tuple[Period, Line]]:
        """The line as it was configured through the period. A hole belongs to the version before it."""
        spans = self.store.minutes.spans(line, self.period)
        changes = [(next(run)[0].start, config) for config, run in groupby(spans, lambda span: span[2])]
        if not changes:
            return [(self.period, self.plant.lines[line])] if line in self.plant.lines else []
        edges = [self.period.start, *(start for start, _ in changes[1:]), self.period.end]
        return [
            (Period(start, end), self.store.configs[config].lines[line])
            for (start, end), (_, config) in zip(pairwise(edges), changes, strict=True)
        ]

    def span(self, period: Period) -> str:
        return f"{self.when(period.start):%Y-%m-%d %H:%M} to {self.when(period.end):%Y-%m-%d %H:%M}"


@dataclass(frozen=True)
class Listing:
    name: str
    about: str
    headers: Sequence[str]
    rows: Callable[[], Iterable[Sequence[Cell]]]
    """Read afresh for each use, so that none is held in memory."""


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
    return f"{name} [{unit}]" if unit else name
