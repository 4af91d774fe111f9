"""Find a table's header among titles, export details, units and descriptions."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice, takewhile
from typing import NamedTuple

from monitor.importing.formats.cells import SPREADSHEET_ERRORS, Cells, Row, RowChunk, cell_of, filled
from monitor.importing.layout.time_columns import TIME_NAMES, date_parts, time_candidates
from monitor.importing.names import bare_key, name_key, quoted
from monitor.importing.numbers import is_figure
from monitor.importing.options import HEAD_ROWS, Question
from monitor.importing.stamps import is_time, is_written_time
from monitor.plant.errors import InputError, suggestion

_ROWS_TO_DATA, _MOST_LABELS = 6, 30
"""Below a header; and if all of those rows may be its labels."""
_ROWS_PAST_HEADER = 30
"""Export details can look like a small table, so the search goes on for so many rows."""
_FEW = 0.3
"""The share of numbers that a row of units or descriptions may have."""
_SAMPLE_ROWS, _SAMPLE_CELLS = 1000, 100_000


@dataclass(frozen=True)
class Heading:
    """The top of a file."""

    file: str
    row: int
    end: int
    """The numbers of the header, and of the last row above the data."""
    titles: tuple[str, ...]
    above: Sequence[Row]
    below: Sequence[Row]
    """Between the header and the data."""
    sample: RowChunk
    """The first rows that have a time."""

    def cells(self, column: int) -> list[str]:
        """The sample's, without the empty ones."""
        return self._columns[column]

    @cached_property
    def _columns(self) -> list[list[str]]:
        return [filled(self.sample.column(column)) for column in range(len(self.titles))]

    @cached_property
    def keys(self) -> list[str]:
        """The `bare_key` of each title."""
        return list(map(bare_key, self.titles))

    def title(self, column: int) -> str:
        """What messages and options call a column, also if it has no title."""
        return self.titles[column] if name_key(self.titles[column]) else f"column {column + 1}"

    def named(self, *names: str) -> list[int]:
        """The columns that a person named, with every other column of the same title."""
        called, found = list(map(self.title, range(len(self.titles)))), []
        for name, key in zip(names, map(name_key, names), strict=True):
            same = (t for keyed in (name_key, bare_key) for t in (*self.titles, *called) if keyed(t) == key)
            if (meant := next(same, None)) is None:
                raise InputError(f"{self.file}: no column {quoted(name)}; {suggestion(name, called)}")
            found += [column for column, title in enumerate(self.titles) if meant in (title, called[column])]
        return found

    def without(self, columns: Collection[int]) -> "Heading":
        """As if these columns were empty."""
        rows = [["" if at in columns else cell for at, cell in enumerate(row)] for row in self.sample.rows]
        return replace(self, sample=RowChunk(self.sample.numbers, rows))

    def says(self, column: int) -> str:
        """A column's title, with whatever stands below it."""
        return " ".join(filled([self.titles[column], *(cell_of(row, column) for row in self.below)]))


class _Header(NamedTuple):
    """By places among the rows that were searched."""

    place: int
    first_data: int
    time: int
    rank: int | None
    """Of its name for the time; None if it has none."""


def head_rows(cells: Cells) -> list[tuple[int, Row]]:
    """The first rows that are not blank, each with its number."""
    return [(number, row) for number, row in islice(cells.rows(), HEAD_ROWS) if filled(row)]


def find_heading(cells: Cells, time_column: str | None) -> Heading:
    head = head_rows(cells)
    rows = [row for _, row in head]
    found = _best_header(cells.name, head, time_column)
    below = rows[found.place + 1 : found.first_data]
    while below and _lost_its_time(below[-1], found.time):
        below.pop()
    titles, end = tuple(title.strip() for title in rows[found.place]), head[found.place + len(below)][0]
    rest = ((number, row) for number, row in cells.rows() if number >= head[found.first_data][0])
    sample = RowChunk([], [])
    for number, row in islice(rest, min(_SAMPLE_ROWS, 20 + _SAMPLE_CELLS // len(titles))):
        time = cell_of(row, found.time)
        if len(row) > 1 and (time.isdecimal() or is_time(time) or (not time and _mostly_figures(row))):
            sample.numbers.append(number)
            sample.rows.append(row)
    if not sample.rows:
        raise InputError(f"{cells.name}: a header, but no rows of data; export it again")
    return Heading(cells.name, head[found.place][0], end, titles, rows[: found.place], below, sample)


def _best_header(name: str, head: Sequence[tuple[int, Row]], time_column: str | None) -> _Header:
    """The row with times below it: best if it names the time, has no empty row below, and is the fullest."""
    rows = [row for _, row in head]
    found: list[_Header] = []
    for place, row in enumerate(rows):
        if found and place > found[-1].first_data + _ROWS_PAST_HEADER:
            break
        is_data = any(is_written_time(cell) for cell in row[:50]) or all(map(is_figure, filled(row)))
        annotation = row[0] in ("#group", "#datatype", "#default")  # InfluxDB's
        if len(row) > 1 and not (is_data or annotation) and (header := _as_header(rows, place, time_column)):
            found.append(header)
    if not found:
        raise _no_table(name, rows, time_column)
    # A single row between two headers holds export details, such as the start and the end.
    starts = {header.place for header in found if header.rank is not None}
    found = [h for h in found if h.first_data + 1 not in starts or rows[h.first_data + 1] == rows[h.place]]
    found = [h for h in found if h.rank is not None] or found

    def merit(header: _Header) -> tuple[bool, int, int]:
        nearer = [h.place for h in found if h.first_data == header.first_data and h.place > header.place]
        apart = any(head[place][0] - head[header.place][0] > place - header.place for place in nearer)
        return not apart, len(filled(rows[header.place])), -(header.rank or 0)

    return max(found, key=merit)


def _as_header(rows: Sequence[Row], place: int, time_column: str | None) -> _Header | None:
    titles, keys = rows[place], list(map(bare_key, rows[place]))
    searches: list[tuple[int, Callable[[str], bool], int | None]]
    if wanted := time_column and name_key(time_column):
        searches = [(c, is_time, 0) for c, title in enumerate(titles) if wanted in (keys[c], name_key(title))]
    else:
        searches = [(column, is_time, rank) for column, rank in time_candidates(keys).items()]
        searches += [(column, str.isdecimal, 0) for column in date_parts(keys)[:1]]
    below = rows[place + 1 : place + 1 + (_MOST_LABELS if searches else _ROWS_TO_DATA)]
    below = below[: max(_ROWS_TO_DATA, 1 + sum(1 for _ in takewhile(partial(_is_label, titles), below)))]
    searches += [] if wanted else [(column, is_written_time, None) for column in range(len(titles))]
    for column, test, rank in searches:
        for at, row in enumerate(below, place + 1):
            if test(cell_of(row, column)):
                return _Header(place, at, column, rank)
    return None


def _is_label(titles: Row, row: Row) -> bool:
    """Whether a row may hold names or descriptions for these titles, and is neither a header nor data."""
    timed = any(bare_key(cell) in TIME_NAMES or is_written_time(cell) for cell in row[:50])
    return len(row) == len(titles) and not timed and not _mostly_figures(row)


def _mostly_figures(row: Row) -> bool:
    cells = filled(row)
    return sum(map(is_figure, cells)) > _FEW * len(cells)


def _lost_its_time(row: Row, column: int) -> bool:
    """Whether a row above the first time is data, and no label."""
    time = cell_of(row, column)
    if not time or time.startswith(SPREADSHEET_ERRORS):
        return _mostly_figures(row)
    return time[0].isdigit() and (":" in time or sum(map(str.isdigit, time)) > 3)


def _no_table(name: str, rows: Sequence[Row], time_column: str | None) -> InputError:
    widest = max(rows, key=lambda row: len(filled(row)), default=[])
    if len(widest) < 2:
        problem = "no columns found; they must be set apart by commas, semicolons or tabs"
    elif any(map(is_written_time, rows[0])) and len(rows[0]) == len(widest):
        problem = "no header; add a first row that names the columns"
    elif widest is rows[-1] and not any(map(is_figure, widest)):
        problem = "a header, but no rows of data; export it again"
    elif time_column and name_key(time_column) not in map(name_key, widest):
        problem = f"no column {quoted(time_column)}; {suggestion(time_column, widest)}"
    elif counted := [title for c, title in enumerate(widest) if title and is_time(cell_of(rows[-1], c))]:
        return Question(f"{name}: no title says which column holds the time", "--time-column", counted)
    else:
        start = quoted(" ".join(rows[-1][:3]))
        problem = f"no column of dates and times found (a row starts {start}); write 2026-05-12 06:00:00"
    return InputError(f"{name}: {problem}")
