"""Find a table's header among titles and export details, and the columns that hold its time."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta

from monitor.collect.files.cells import Chunk, Row
from monitor.collect.files.names import bare_key, name_key, quoted, split_unit
from monitor.collect.files.options import FileOptions
from monitor.collect.files.stamps import has_clock, is_time, is_written_time
from monitor.plant.errors import InputError, suggestion
from monitor.plant.times import DAY

_TIME_NAMES = (
    "sampletime", "sampled", "sampledat", "sampledate", "datesampled", "calibrationdate", "calibrated",
    "timestamp", "datetime", "tstamp", "timestring", "dateandtime", "at", "date", "time", "localtime",
    "datum", "zeit", "zeitstempel", "ts", "t", "epoch", "unixtime", "timems", "utc", "day",
)  # fmt: skip
"""Where a file has several, the first of these that holds times counts."""
_SUFFIX_NAMES = ("ampm", "timezone", "zone", "tz", "utcoffset")
_CLOCK_NAME = re.compile(r"time|zeit|hour|clock")
_DATED_NAME = re.compile(r"time|date|stamp|epoch")
_MIDNIGHT = re.compile(r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)\s*$")
_FIGURE = re.compile(r"[-+\s]*\d[\d.,\s]*([eE][-+]?\d+)?%?")
_ROWS_TO_DATA = 6
_ROWS_PAST_HEADER = 30
"""Export details can look like a small table, so the search goes on for so many rows."""


@dataclass(frozen=True)
class TimeColumns:
    date: int
    clock: int | None = None
    suffixes: tuple[int, ...] = ()
    """Columns of AM and PM, or of the zone."""

    @property
    def all(self) -> list[int]:
        return [self.date, *([] if self.clock is None else [self.clock]), *self.suffixes]

    def cells(self, chunk: Chunk) -> list[str]:
        cells = chunk.column(self.date)
        if self.clock is not None:
            cells = list(map(_joined, cells, chunk.column(self.clock)))
        for suffix in self.suffixes:
            cells = list(map(" ".join, zip(cells, chunk.column(suffix), strict=True)))
        return cells


@dataclass(frozen=True)
class Header:
    """By places among the rows that were searched."""

    place: int
    first_data: int
    time: TimeColumns
    names_time: bool


def find_header(name: str, rows: Sequence[Row], options: FileOptions) -> Header:
    """The row with times below it: one that names the time if there is one, and the fullest of those."""
    found: list[Header] = []
    for place, row in enumerate(rows):
        if found and place > found[-1].first_data + _ROWS_PAST_HEADER:
            break
        is_data = any(is_written_time(cell) for cell in row[:50]) or share_of_figures(row) == 1
        if len(row) > 1 and not is_data and (header := _as_header(rows, place, options)):
            found.append(header)
    if not found:
        raise InputError(f"{name}: {_why_no_table(rows, options.time_column)}")
    # A single row between two headers holds export details, such as the start and the end.
    starts = {header.place for header in found if header.names_time}
    found = [h for h in found if h.first_data + 1 not in starts or rows[h.first_data + 1] == rows[h.place]]
    return max(found, key=lambda header: (header.names_time, len(_filled(rows[header.place]))))


def find_units(rows: Sequence[Row], width: int) -> list[str]:
    """From a row labelled as units or else, among rows of descriptions and the like, the tersest."""
    rows = [row for row in rows if len(row) > 1 and "".join(row).strip("-= ")]
    labelled = [row for row in rows if re.fullmatch(r"(eng\w*)?units?|uom", name_key(row[0]))]
    row = min(labelled or rows, key=lambda row: len("".join(row)), default=[])
    units = [cell.strip() for cell in row] + [""] * width
    return [split_unit(f"_{unit}")[1] if unit[:1] in ("(", "[") else unit for unit in units]


def share_of_figures(row: Row) -> float:
    """Among the filled cells."""
    filled = _filled(row)
    return sum(bool(_FIGURE.fullmatch(cell)) for cell in filled) / max(1, len(filled))


def _as_header(rows: Sequence[Row], place: int, options: FileOptions) -> Header | None:
    titles, below = rows[place], rows[place + 1 : place + 1 + _ROWS_TO_DATA]
    keys = [bare_key(title) for title in titles]
    if options.time_column:
        wanted = name_key(options.time_column)
        named = [c for c, title in enumerate(titles) if wanted in (keys[c], name_key(title))]
    else:
        named = [keys.index(name) for name in _TIME_NAMES if name in keys]
        named += [c for c, key in enumerate(keys) if _DATED_NAME.search(key) and c not in named]
    others = [] if options.time_column else range(len(titles))
    for columns, test in ((named, is_time), (others, is_written_time)):
        found: list[Header] = []
        for column in columns:
            cells = [_cell(row, column) for row in below]
            if (first := next((at for at, cell in enumerate(cells) if test(cell)), None)) is None:
                continue
            time = TimeColumns(column, _clock_column(keys, below[first:], column))
            time = _with_suffixes(time, keys, below[first])
            found.append(Header(place, place + 1 + first, time, columns is named))
            if time.clock is not None or not all(map(_is_whole_day, cells[first:])):
                # A later column counts only if it is the first one's day with its time.
                same_day = cells[first].startswith(_cell(below[first], found[0].time.date)[:10])
                return found[-1] if same_day or keys[column] == "time" else found[0]
        if found:
            return found[0]
    return None


def _with_suffixes(time: TimeColumns, keys: Sequence[str], row: Row) -> TimeColumns:
    for column in (keys.index(name) for name in _SUFFIX_NAMES if name in keys):
        longer = replace(time, suffixes=(*time.suffixes, column))
        if _cell(row, column) and is_time(longer.cells(Chunk([0], [row]))[0]):
            time = longer
    return time


def _clock_column(keys: Sequence[str], rows: Sequence[Row], date: int) -> int | None:
    """The time of day, where the date's column has none."""
    if not _is_whole_day(_cell(rows[0], date)) or any(_has_time_of_day(_cell(row, date)) for row in rows):
        return None
    for column in sorted(range(len(keys)), key=lambda column: abs(column - date - 0.25)):
        cell = next(filter(None, (_cell(row, column) for row in rows)), "")
        if column == date or not cell or is_time(cell):
            continue
        suggestive = _CLOCK_NAME.search(keys[column]) or column == date + 1
        if _CLOCK_NAME.fullmatch(keys[column]) or (suggestive and has_clock(cell)):
            return column
    return None


def _is_whole_day(cell: str) -> bool:
    counted = _FIGURE.fullmatch(cell) and not is_written_time(cell)
    return len(cell) in (5, 8) and cell.isdecimal() if counted else not _has_time_of_day(cell)


def _has_time_of_day(cell: str) -> bool:
    return has_clock(cell) and not _MIDNIGHT.search(cell)


def _joined(date: str, clock: str) -> str:
    """A spreadsheet may give the date a midnight, and the time of day as a share of the day."""
    if ":" in date:
        date = _MIDNIGHT.sub("", date)
    if ":" not in clock:
        with suppress(ValueError):
            if 0 <= (share := float(clock.replace(",", "."))) < 1:
                clock = str(timedelta(seconds=round(share * DAY)))
    if date.strip() and ":" not in clock:
        return f"{date} {clock.strip()} (no time of day)"
    return f"{date} {clock}"


def _why_no_table(rows: Sequence[Row], time_column: str | None) -> str:
    widest = max(rows, key=lambda row: len(_filled(row)), default=[])
    if len(widest) < 2:
        return "no columns found; they must be set apart by commas, semicolons or tabs"
    if any(map(is_written_time, rows[0])) and len(rows[0]) == len(widest):
        return "no header; add a first row that names the columns"
    if widest is rows[-1] and not share_of_figures(widest):
        return "a header, but no rows of data; export it again"
    if time_column and name_key(time_column) not in map(name_key, widest):
        return f"no column {quoted(time_column)}; {suggestion(time_column, widest)}"
    return (
        f"no column of dates and times found (a row starts {quoted(' '.join(rows[-1][:3]))});"
        " write them like 2026-05-12 06:00:00, or name their column with --time-column"
    )


def _cell(row: Row, column: int) -> str:
    return row[column].strip() if column < len(row) else ""


def _filled(row: Row) -> Row:
    return [cell for cell in row if cell.strip()]
