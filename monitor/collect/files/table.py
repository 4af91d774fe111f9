"""The table in a file: its header, its units, and the rows that are data, each with its time."""

import re
from collections.abc import Collection, Iterator
from datetime import UTC, tzinfo
from itertools import islice, takewhile

import numpy as np

from monitor.collect.files.cells import Cells, Chunk, Row, chunked
from monitor.collect.files.header import find_header, find_units, share_of_figures
from monitor.collect.files.names import bare_key, name_key, quoted
from monitor.collect.files.options import HEAD_ROWS, FileOptions
from monitor.collect.files.stamps import StampReader, Stamps, settle_date_order
from monitor.plant.errors import InputError

_UTC = re.compile(r"(?:(?<![a-z])|(?<=time)|(?<=stamp))(?:utc|gmt)(?:time|(?![a-z]|\s*[+-]\s*\d))")
_OTHER_ZONE = re.compile(r"(?<![a-z])(?:(?:utc|gmt)[+-]\d[\d:]*|[ecmp][sd]t|ces?t)(?![a-z])")
_SUMMARY = re.compile(r"\b(total|sum|average|avg|mean|min|max|count)", re.IGNORECASE)
_LONGEST_FOOTER = 50
_FEW = 0.3
"""The share of numbers that a row of units or descriptions may have."""


class Table:
    def __init__(self, cells: Cells, options: FileOptions, *, continuous: bool = True) -> None:
        """`continuous` is for history, as against a sheet with a row now and then."""
        self.cells = cells
        self.name = cells.name
        self.skipped = 0
        """Rows below the header that were no data."""
        self.first_skipped = ""
        self._options = options
        self._continuous = continuous
        head = [(number, row) for number, row in islice(cells.rows(), HEAD_ROWS) if "".join(row).strip()]
        found = find_header(self.name, [row for _, row in head], options)
        self._time = found.time
        self.time_columns = found.time.all
        self.time_example = found.time.cells(Chunk([0], [head[found.first_data][1]]))[0].strip()
        self.header_row = head[found.place][0]
        self.header = [title.strip() for title in head[found.place][1]]
        between = head[found.place + 1 : found.first_data]
        labels = list(takewhile(lambda line: not _lost_its_time(line[1], found.time.date), between))
        self._above_data = labels[-1][0] if labels else self.header_row
        self.units = find_units([row for _, row in labels if share_of_figures(row) <= _FEW], len(self.header))
        times = (cell for chunk in self.chunks() for cell in self._time.cells(chunk))
        order = options.date_order or settle_date_order(self.name, times, options.zone, continuous=continuous)
        self.stamps = StampReader(self._zone(), order)
        self._check_named_zone()

    def find(self, names: Collection[str]) -> int | None:
        """The column with the first of these names that the header has."""
        keys = ["" if at in self.time_columns else bare_key(title) for at, title in enumerate(self.header)]
        return next((keys.index(name) for name in names if name in keys), None)

    def chunks(self) -> Iterator[Chunk]:
        """Everything below the header, unchecked."""
        return chunked(self.cells.rows(), self._above_data)

    def data(self) -> Iterator[tuple[Chunk, Stamps]]:
        """The rows that have a time. One that has none is a footer, unless data follows it."""
        doubtful: list[tuple[int, str]] = []
        for chunk in self.chunks():
            cells = self._time.cells(chunk)
            stamps = self.stamps.read(cells)
            usable = stamps.second >= stamps.first
            if min(map(len, chunk.rows)) == 1:
                usable &= [len(row) > 1 for row in chunk.rows]  # a date alone is a footer
            if max(map(len, chunk.rows)) > len(self.header):
                usable &= [not "".join(row[len(self.header) :]).strip() for row in chunk.rows]
            for at in np.flatnonzero(~usable).tolist():
                number, row = chunk.numbers[at], chunk.rows[at]
                self.skipped += 1
                self.first_skipped = self.first_skipped or f"row {number}, {quoted(' '.join(row))}"
                if self._is_header(number, row) or self._options.skip_bad_rows:
                    continue
                if len(row) == 1 and not np.isnan(stamps.first[at]):
                    continue
                if not np.isnan(stamps.first[at]):
                    raise self._timed_refusal(number, row, cells[at], stamps.second[at] < stamps.first[at])
                if _meant_as_data(row, cells[at]):
                    doubtful.append((number, cells[at]))
            kept = np.flatnonzero(usable)
            if doubtful and not self._may_be_footer(doubtful, chunk.numbers[kept[-1]] if len(kept) else 0):
                number, cell = doubtful[0]
                raise self._refusal(number, f"{quoted(cell)} is not a time like {quoted(self.time_example)}")
            if len(kept):
                yield chunk.only(kept.tolist()), Stamps(stamps.first[kept], stamps.second[kept])

    def _may_be_footer(self, doubtful: list[tuple[int, str]], last_data: int) -> bool:
        """In a sheet, one entry lost from the end is one too many."""
        entries = not self._continuous and any(not cell.strip()[:1].isalpha() for _, cell in doubtful)
        return not entries and last_data < doubtful[0][0] and len(doubtful) <= _LONGEST_FOOTER

    def _is_header(self, number: int, row: Row) -> bool:
        """Exports that were joined end to end repeat it."""
        keys, own = (list(filter(None, map(name_key, titles))) for titles in (row, self.header))
        if keys != own and name_key(self.header[self._time.date]) in keys and len(keys) > 2:
            raise InputError(f"{self.name}, row {number}: a second table starts; give each a file of its own")
        return keys == own

    def _timed_refusal(self, number: int, row: Row, cell: str, skipped_hour: bool) -> InputError:
        if skipped_hour:
            return InputError(
                f"{self.name}, row {number}: {quoted(cell)} does not exist in {self.stamps.zone}, where"
                " daylight saving skips it; name the zone of the file's clock with --timezone (such as UTC"
                " or -06:00), or give --skip-bad-rows"
            )
        cells = f"{len(row)} cells under a header of {len(self.header)}"
        return self._refusal(number, f"{cells}, as when a value with a comma in it has no quotes")

    def _refusal(self, number: int, problem: str) -> InputError:
        return InputError(f"{self.name}, row {number}: {problem}; mend the row, or give --skip-bad-rows")

    def _zone(self) -> tzinfo:
        return self._options.file_zone or (UTC if _UTC.search(self._time_titles()) else self._options.zone)

    def _check_named_zone(self) -> None:
        """`Time (CST)` over summer dates may mean Central time, or standard time all year."""
        named = _OTHER_ZONE.search(self._time_titles())
        if named and not self._options.file_zone:
            plain, zoned = self.stamps.read([self.time_example, f"{self.time_example} {named[0]}"]).first
            if plain != zoned and not np.isnan(zoned):
                raise InputError(
                    f"{self.name}: the header says {named[0].upper()}, which the clocks of {self.stamps.zone}"
                    " did not keep then; name the zone of the file's clock with --timezone"
                )

    def _time_titles(self) -> str:
        return " ".join(f"{self.header[c]} {self.units[c]}" for c in self.time_columns).casefold()


def _lost_its_time(row: Row, column: int) -> bool:
    """Whether a row above the first time is data, and no label."""
    time = "".join(row[column : column + 1]).strip()
    return time[:1].isdigit() or (not time and share_of_figures(row) > _FEW)


def _meant_as_data(row: Row, time: str) -> bool:
    """As against a sum, a remark or one of WinCC's service rows."""
    if _SUMMARY.search(" ".join(row)[:200]) and not time.strip()[:1].isdigit():
        return False
    if any(cell.startswith(("$RT_", "#")) for cell in row[:1]) and not time.startswith(
        ("##", "#N", "#V", "#R")
    ):
        return False
    return time.strip()[:1].isdigit() or share_of_figures(row) > 0
