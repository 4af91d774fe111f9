"""What a person can settle about a file, and the limits past which none is read."""

import time
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from enum import StrEnum

from monitor.importing.questions import Answer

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


class StampMarks(StrEnum):
    """Which end of its interval a row's time marks."""

    START = "start"
    END = "end"


class Midnight(StrEnum):
    """Under which date 00:00 is written."""

    STARTS_DAY = "starts-day"
    ENDS_DAY = "ends-day"


class SameTime(StrEnum):
    """What becomes of several rows with one time."""

    LAST = "last"
    SPREAD = "spread"


class SheetKind(StrEnum):
    LOI = "loi"
    SOLIDS = "solids"
    CALIBRATION = "calibration"
    GAUGE = "gauge"


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """Whatever is None is worked out from the file."""

    zone: tzinfo = UTC
    """Of the plant, and so of times that name none."""
    now: float = field(default_factory=time.time)
    answers: tuple[Answer, ...] = ()
    """The fields below, as a person gave them."""
    layout: str | None = None
    save_layout: str | None = None

    encoding: str | None = None
    sheet: str | None = None
    file_zone: tzinfo | None = None
    """Of the file's times, where that is another."""
    time_column: str | None = None
    date_order: DateOrder | None = None
    stamps: StampMarks | None = None
    midnight: Midnight | None = None
    same_time: SameTime | None = None

    tag_column: str | None = None
    value_column: str | None = None
    ignore_column: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    """Only rows that have one of these values in each of these columns are read."""
    skip_bad_rows: bool = False

    decimal: DecimalMark | None = None
    good_quality: tuple[str, ...] = ()
    no_value: tuple[float, ...] | None = None
    """Numbers that stand for no value."""
    column_unit: tuple[tuple[str, str], ...] = ()
    ignore_units: bool = False
    hold: float | None = None
    sparse: bool = False
    """An empty cell of a wide file means "no change" instead of "no value"."""

    kind: SheetKind | None = None
    line: str = ""
    unit: str = ""
    """These three say of a lab or calibration sheet what its columns leave out."""
