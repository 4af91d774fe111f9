"""What a person can settle about a file, and the limits past which none is read."""

from dataclasses import dataclass
from datetime import UTC, tzinfo
from enum import StrEnum

LONGEST_LINE = 1_000_000
MOST_COLUMNS = 16_384
MOST_TAGS = 100_000
MOST_WORDS = 10_000
"""Different product names in one file."""
MOST_ENTRIES = 100_000
"""Rows of a lab or calibration sheet."""
MOST_UNPACKED = 100 * 10**9
MOST_PACKING = 500
"""Unpacked bytes for each packed one. Steady history packs about 50 to 1."""
MOST_WORKBOOK_BYTES = 10**9
MOST_WORKBOOK_CELLS = 20_000_000
HEAD_ROWS = 200
"""The header is looked for in so many rows."""


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"
    YEAR_FIRST = "year-first"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """Whatever is None is worked out from the file."""

    zone: tzinfo = UTC
    """Of the plant, and so of times that name none."""
    file_zone: tzinfo | None = None
    """Of the file's times, where that is another."""
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    time_column: str | None = None
    good_quality: tuple[str, ...] = ()
    hold: float | None = None
    sparse: bool = False
    """An empty cell of a wide file means "no change" instead of "no value"."""
    ignore_units: bool = False
    skip_bad_rows: bool = False
