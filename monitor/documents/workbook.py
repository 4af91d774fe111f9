"""Listings as an Excel workbook, set up to be read and printed. Text is written as text, so none is run."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from monitor.compliance.wording import marked_if_simulated
from monitor.documents.listing import Cell, Listing
from monitor.documents.stack_test_sheet import write_test_sheet
from monitor.plant.site import Site
from monitor.plant.times import DAY
from monitor.rules.stack_test import FiledTest

_MOST_ROWS = 1_048_575
_SAMPLE = 300
"""The rows from which a column's width and digits are judged."""
_WIDEST_COLUMN = 60
_WIDEST_PAGE = 270
"""In characters. More than this on a sheet of US letter would print too small to read."""
_WIDEST_UPRIGHT = 140
_FONT_SIZE, _LINE_HEIGHT, _HIGHEST_ROW = 9, 12, 409
_SHOWN_DIGITS = 4
_MOMENT = "yyyy-mm-dd hh:mm"
_DAY_ZERO = datetime.fromisoformat("1899-12-30")


def write_workbook(
    path: Path,
    listings: Iterable[Listing],
    site: Site,
    tests: Sequence[FiledTest] = (),
    *,
    draft: bool = False,
) -> None:
    """Times are the plant's wall clock, since a spreadsheet has no time zones. Numbers keep every digit."""
    options = {
        "constant_memory": True,
        "remove_timezone": True,
        "tmpdir": path.parent,
        "default_format_properties": {"font_size": _FONT_SIZE},
    }
    try:
        with Workbook(path, options) as book:
            heading = f"{site.name} (DRAFT)" if draft else site.name
            writer = _Writer(book, marked_if_simulated(heading, site))
            for listing in listings:
                writer.listing(listing)
            if tests:
                sheet = writer.sheet("Stack test working")
                write_test_sheet(sheet, tests, site, writer.head, writer.format(_MOMENT))
    except FileCreateError as error:
        raise OSError(str(error)) from None


class _Writer:
    def __init__(self, book: Any, whose: str) -> None:
        self._book, self._whose = book, whose
        self._formats: dict[str, Any] = {}
        self.head = book.add_format({"bold": True, "bg_color": "#E4E6E8", "text_wrap": True, "valign": "top"})

    def format(self, digits: str) -> Any:
        if digits not in self._formats:
            style = {"num_format": digits, "valign": "top", "text_wrap": digits == "General"}
            self._formats[digits] = self._book.add_format(
                style | {"align": "left"} if digits == _MOMENT else style
            )
        return self._formats[digits]

    def sheet(self, title: str, width: int = _WIDEST_UPRIGHT) -> Any:
        taken = {sheet.name.casefold() for sheet in self._book.worksheets()}
        sheet = self._book.add_worksheet(title if title.casefold() not in taken else f"{title} {len(taken)}")
        sheet.set_paper(1)
        if width > _WIDEST_UPRIGHT:
            sheet.set_landscape()
        sheet.set_default_row(_LINE_HEIGHT + 1)
        sheet.set_margins(0.3, 0.3, 0.65, 0.6)
        sheet.fit_to_pages(math.ceil(width / _WIDEST_PAGE), 0)
        sheet.print_across()
        sheet.hide_gridlines(0)
        sheet.set_header(f"&L {self._whose[:100].replace('&', '&&')}&R&A")
        sheet.set_footer("&RPage &P of &N")
        return sheet

    def listing(self, listing: Listing) -> None:
        rows = iter(listing.rows())
        while True:
            sample = list(islice(rows, _SAMPLE))
            if self._fill(listing, sample, islice(chain(sample, rows), _MOST_ROWS)) < _MOST_ROWS:
                return

    def _fill(
        self, listing: Listing, sample: Sequence[Sequence[Cell]], rows: Iterable[Sequence[Cell]]
    ) -> int:
        headers = [header.replace("_", " ") for header in listing.headers]
        columns = [[row[place] for row in sample] for place in range(len(headers))]
        digits = ["General" if listing.exact else _digits(column) for column in columns]
        widths = list(map(_width, headers, columns, digits))
        title = re.sub(r"(?<!\d)-", " ", listing.name[0].upper() + listing.name[1:])[:27]
        sheet = self.sheet(title, sum(widths))
        sheet.repeat_rows(0)
        naming = 2 if sum(widths) > _WIDEST_PAGE / 2 else 0
        sheet.freeze_panes(1, naming)
        if sum(widths) > _WIDEST_PAGE:
            sheet.repeat_columns(0, naming - 1)
        _make_room(sheet, 0, headers, widths)
        for place, header in enumerate(headers):
            sheet.set_column(place, place, widths[place])
            sheet.write_string(0, place, header, self.head)
        numbers, text, moment = list(map(self.format, digits)), self.format("General"), self.format(_MOMENT)
        row = 0
        for row, cells in enumerate(rows, 1):
            _make_room(sheet, row, cells, widths)
            for place, cell in enumerate(cells):
                if isinstance(cell, str):
                    if cell:  # the library would take text in <r>...</r> for its own markup
                        sheet.write_string(row, place, f" {cell}" if cell.startswith("<r>") else cell, text)
                elif isinstance(cell, datetime):
                    sheet.write_number(row, place, _serial(cell), moment)
                elif cell is not None:
                    sheet.write_number(row, place, cell, numbers[place])
        sheet.autofilter(0, 0, row, len(headers) - 1)
        return row


def _make_room(sheet: Any, row: int, cells: Sequence[Cell], widths: Sequence[int]) -> None:
    """For text that wraps. Not every spreadsheet fits its rows when it opens a file."""
    lines = [
        _lines(cell, width)
        for cell, width in zip(cells, widths, strict=True)
        if isinstance(cell, str) and (len(cell) > width or "\n" in cell)
    ]
    if lines:
        sheet.set_row(row, min(_LINE_HEIGHT * max(lines) + 1, _HIGHEST_ROW))


@lru_cache(1024)
def _lines(text: str, width: int) -> int:
    return sum(len(textwrap.wrap(part, width)) or 1 for part in text.split("\n"))


def _serial(moment: datetime) -> float:
    """As a spreadsheet counts its days. The library's own conversion is several times slower."""
    return (moment.replace(tzinfo=None) - _DAY_ZERO).total_seconds() / DAY


def _digits(column: Sequence[Cell]) -> str:
    """As many decimals as the column's smaller numbers need."""
    sizes = sorted(abs(cell) for cell in column if isinstance(cell, float) and cell)
    if all(size.is_integer() for size in sizes):
        return "General"
    decimals = _SHOWN_DIGITS - 1 - math.floor(math.log10(sizes[len(sizes) // 4]))
    return f"#,##0.{'0' * min(decimals, 8)}".rstrip(".")


def _width(header: str, column: Sequence[Cell], digits: str) -> int:
    def length(cell: Cell) -> int:
        if isinstance(cell, float):
            shown = f"{cell:.9g}" if digits == "General" else f"{cell:,.{len(digits.partition('.')[2])}f}"
            return len(shown) + 1
        return len(_MOMENT) if isinstance(cell, datetime) else len(str(cell or ""))

    # A header wraps at its spaces, so only its longest word must fit.
    return min(_WIDEST_COLUMN, 1 + max(5, *map(len, header.split()), *map(length, column)))
