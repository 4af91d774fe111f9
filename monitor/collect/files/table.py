"""Find the table in a file: its header, its row of units, its time, and the rows that are data."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, timedelta, tzinfo
from itertools import islice

import numpy as np

from monitor.collect.files.cells import Cells, Chunk, Row, chunked
from monitor.collect.files.names import bare_key, name_key, quoted, split_unit
from monitor.collect.files.options import HEAD_ROWS, FileOptions
from monitor.collect.files.stamps import (
    StampReader,
    Stamps,
    has_clock,
    is_time,
    is_written_time,
    settle_date_order,
)
from monitor.plant.errors import InputError, suggestion

_TIME_NAMES = (
    "timestamp", "datetime", "tstamp", "timestring", "dateandtime", "sampletime", "sampled", "sampledat",
    "sampledate", "datesampled", "calibrationdate", "calibrated", "at", "date", "time", "localtime",
    "datum", "zeit", "zeitstempel", "ts", "epoch", "unixtime", "timems", "utc", "day",
)  # fmt: skip
"""Where a file has several, the first of these that holds times counts."""
_CLOCK_NAME = re.compile(r"time|zeit|hour|clock")
_DATED_NAME = re.compile(r"time|date|stamp|epoch")
_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z]|\s*[+-]\s*\d)|(?<=time)utc|(?<=stamp)utc|^utc(?=time)")
_ROWS_TO_DATA = 6
_LONGEST_FOOTER = 50


@dataclass(frozen=True)
class _TimeColumns:
    date: int
    clock: int | None = None

    def cells(self, chunk: Chunk) -> list[str]:
        dates = chunk.column(self.date)
        if self.clock is None:
            return dates
        return list(map(_joined, dates, chunk.column(self.clock)))


class Table:
    def __init__(self, cells: Cells, options: FileOptions, *, continuous: bool = True) -> None:
        """`continuous` is for history, as against a sheet with a row now and then."""
        self.cells = cells
        self.name = cells.name
        self.skipped = 0
        """Rows below the header that were no data, in the newest reading."""
        self.first_skipped = ""
        self._options = options
        self._continuous = continuous
        head = [(n, row) for n, row in islice(cells.rows(), HEAD_ROWS) if "".join(row).strip()]
        at, self._time, first = self._find_header([row for _, row in head])
        self.header_row = head[at][0]
        self.header = [title.strip().lstrip("\ufeff") for title in head[at][1]]
        above_data = [(n, row) for n, row in head[at + 1 : first] if not _has_figures(row)]
        self.units = self._units([row for _, row in above_data])
        self._after = above_data[-1][0] if above_data else self.header_row
        self.time_columns = [c for c in (self._time.date, self._time.clock) if c is not None]
        self.time_example = self._time.cells(Chunk([0], [head[first][1]]))[0].strip()
        times = (cell for chunk in self.chunks() for cell in self._time.cells(chunk))
        order = options.date_order or settle_date_order(self.name, times, options.zone, continuous=continuous)
        self.stamps = StampReader(self._zone(), order)

    def find(self, names: Collection[str]) -> int | None:
        """The column with the first of these names that the header has."""
        keys = {
            bare_key(t): c for c, t in reversed(list(enumerate(self.header))) if c not in self.time_columns
        }
        return next((keys[name] for name in names if name in keys), None)

    def chunks(self) -> Iterator[Chunk]:
        """Everything below the header, unchecked."""
        return chunked(self.cells.rows(), self._after)

    def time_cells(self, chunk: Chunk) -> list[str]:
        return self._time.cells(chunk)

    def data(self) -> Iterator[tuple[Chunk, Stamps]]:
        """The rows that have a time. One that has none is a footer, unless data follows it."""
        self.skipped, self.first_skipped = 0, ""
        doubtful: list[tuple[int, str]] = []
        for chunk in self.chunks():
            cells = self._time.cells(chunk)
            stamps = self.stamps.read(cells)
            usable = ~np.isnan(stamps.first) & (stamps.second >= stamps.first)
            if max(map(len, chunk.rows)) > len(self.header):
                usable &= [not "".join(row[len(self.header) :]).strip() for row in chunk.rows]
            for at in np.flatnonzero(~usable).tolist():
                if problem := self._skip(chunk.numbers[at], chunk.rows[at], cells[at], stamps, at):
                    doubtful.append((chunk.numbers[at], problem))
            kept = np.flatnonzero(usable)
            followed = doubtful and len(kept) and chunk.numbers[kept[-1]] > doubtful[0][0]
            if followed or len(doubtful) > _LONGEST_FOOTER:
                raise self._refusal(*doubtful[0])
            if len(kept):
                yield chunk.only(kept.tolist()), Stamps(stamps.first[kept], stamps.second[kept])

    def _skip(self, number: int, row: Row, cell: str, stamps: Stamps, at: int) -> str | None:
        """Count a row that is no data. Gives what is wrong with it, if it may have been meant as data."""
        self.skipped += 1
        self.first_skipped = self.first_skipped or f"row {number}, {quoted(' '.join(filter(None, row)))}"
        if name_key(self.header[self._time.date]) in filter(None, map(name_key, row)):
            if list(filter(None, map(name_key, row))) == list(filter(None, map(name_key, self.header))):
                return None
            raise InputError(f"{self.name}, row {number}: a second table starts; give each a file of its own")
        if self._options.skip_bad_rows or any(text.startswith("$RT_") for text in row):
            return None
        if stamps.second[at] < stamps.first[at]:
            raise self._refusal(
                number,
                f"{quoted(cell)} does not exist in {self.stamps.zone}, where daylight saving skips it."
                " If the file's clock keeps another zone, give --timezone",
            )
        if not np.isnan(stamps.first[at]):
            raise self._refusal(
                number,
                f"{len(row)} cells under a header of {len(self.header)}. A separator inside a value,"
                " such as a decimal comma, needs quotes",
            )
        problem = f"{quoted(cell)} is not a time like {quoted(self.time_example)}"
        if not self._continuous and (
            cell.strip()[:1].isdigit() or (not cell.strip() and _is_figure_row(row))
        ):
            raise self._refusal(number, problem)  # a sheet's last row matters as much as any
        return problem if re.search(r"\d", cell) or (not cell.strip() and _has_figures(row)) else None

    def _refusal(self, number: int, problem: str) -> InputError:
        return InputError(f"{self.name}, row {number}: {problem}; mend the row, or give --skip-bad-rows")

    def _find_header(self, rows: Sequence[Row]) -> tuple[int, _TimeColumns, int]:
        """The header's place, its time columns, and the place of the first row of data."""
        best: tuple[tuple[bool, int], int, _TimeColumns, int] | None = None
        timed = 0
        for at, row in enumerate(rows):
            titles = sum(bool(cell.strip()) for cell in row)
            if any(is_written_time(cell, self._options.zone) for cell in row[:50]) or _has_figures(row, 0.99):
                if (timed := timed + 1) > _ROWS_TO_DATA and best:
                    break
            elif titles and len(row) > 1 and (found := self._time_below(row, rows[at + 1 :][:_ROWS_TO_DATA])):
                named, columns, below = found
                if best is None or (named, titles) > best[0]:
                    best, timed = ((named, titles), at, columns, at + 1 + below), 0
        if best is None:
            raise InputError(f"{self.name}: {self._why_no_table(rows)}")
        return best[1:]

    def _time_below(self, header: Row, rows: Sequence[Row]) -> tuple[bool, _TimeColumns, int] | None:
        """Whether the header names its time, the columns, and how far below it the times start."""
        keys = [bare_key(title) for title in header]
        if self._options.time_column:
            wanted = name_key(self._options.time_column)
            named = [c for c, title in enumerate(header) if wanted in (keys[c], name_key(title))]
        else:
            named = [keys.index(name) for name in _TIME_NAMES if name in keys]
            named += [c for c, key in enumerate(keys) if _DATED_NAME.search(key) and c not in named]
        others = [] if self._options.time_column else range(len(header))
        for columns, test in ((named, is_time), (others, is_written_time)):
            for column in columns:
                for below, row in enumerate(rows):
                    if column < len(row) and test(row[column], self._options.zone):
                        clock = _clock_column(keys, rows[below:], column)
                        return columns is named, _TimeColumns(column, clock), below
        return None

    def _why_no_table(self, rows: Sequence[Row]) -> str:
        widest = max(rows, key=lambda row: sum(map(bool, row)), default=[])
        if len(widest) < 2:
            return "no columns found; they must be set apart by commas, semicolons or tabs"
        if any(is_written_time(cell, self._options.zone) for cell in rows[0]):
            return "no header; add a first row that names the columns"
        if widest is rows[-1] and not _has_figures(widest):
            return "a header, but no rows of data; export it again"
        if (wanted := self._options.time_column) and name_key(wanted) not in map(name_key, widest):
            return f"no column {quoted(wanted)}; {suggestion(wanted, widest)}"
        return (
            f"no column of dates and times found (a row starts {quoted(' '.join(rows[-1][:3]))});"
            " write them like 2026-05-12 06:00:00, and name their column with --time-column"
        )

    def _units(self, rows: Sequence[Row]) -> list[str]:
        """From a row labelled as units or else, among rows of descriptions and the like, the tersest."""
        rows = [row for row in rows if len(row) > 1 and name_key("".join(row))]
        labelled = [row for row in rows if re.fullmatch(r"(eng\w*)?units?|uom", name_key(row[0]))]
        row = min(labelled or rows, key=lambda row: len("".join(row)), default=[])
        units = [cell.strip() for cell in row] + [""] * len(self.header)
        return [split_unit(f"_{unit}")[1] if unit[:1] in ("(", "[") else unit for unit in units]

    def _zone(self) -> tzinfo:
        said = " ".join(f"{self.header[c]} {self.units[c]}" for c in self.time_columns).casefold()
        return self._options.file_zone or (UTC if _UTC.search(said) else self._options.zone)


def _clock_column(keys: Sequence[str], rows: Sequence[Row], date: int) -> int | None:
    """The time of day, where the date's column has none."""
    if any(has_clock(cell := "".join(row[date : date + 1])) and "00:00" not in cell for row in rows):
        return None
    for column in sorted(range(len(keys)), key=lambda column: abs(column - date - 0.5)):
        cells = [cell for row in rows for cell in row[column : column + 1] if cell.strip()]
        if column == date or not cells or is_written_time(cells[0], UTC):
            continue
        if _CLOCK_NAME.fullmatch(keys[column]) or (
            has_clock(cells[0]) and (_CLOCK_NAME.search(keys[column]) or column == date + 1)
        ):
            midnights = (re.search(r"[ T](00|0|12):00", "".join(row[date : date + 1])) for row in rows[:1])
            if not has_clock(rows[0][date]) or all(midnights):
                return column
    return None


def _joined(date: str, clock: str) -> str:
    """A spreadsheet may give the date a midnight, and the time of day as a share of the day."""
    if ":" in date:
        date = re.sub(r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)\s*$", "", date)
    if ":" not in clock:
        with suppress(ValueError):
            if 0 <= (share := float(clock.replace(",", "."))) < 1:
                clock = str(timedelta(seconds=round(share * 86400)))
    return (
        f"{date} {clock}" if ":" in clock or not date.strip() else f"{date} {clock.strip() or '(no time)'}:"
    )


def _has_figures(row: Row, share: float = 0.3) -> bool:
    """Whether so large a share of the filled cells are numbers."""
    filled = [cell for cell in row if cell.strip()]
    figures = sum(bool(re.fullmatch(r"[-+\s]*\d[\d.,\s]*([eE][-+]?\d+)?%?", cell)) for cell in filled)
    return figures > share * len(filled)


def _is_figure_row(row: Row) -> bool:
    """Whether a row without a time is an entry, and not a sum or a remark below the entries."""
    summary = re.search(r"\b(total|sum|average|avg|mean|min|max|count)", " ".join(row), re.IGNORECASE)
    return not summary and _has_figures(row, 0) and sum(bool(cell.strip()) for cell in row) > 1
