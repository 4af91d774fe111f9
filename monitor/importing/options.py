"""What a file can leave open, how a person settles it, and the limits past which no file is read."""
# ruff: noqa: RUF009 - `_option` returns a `field`

import re
import shlex
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, timedelta, timezone, tzinfo
from enum import Flag, StrEnum, auto
from functools import partial
from itertools import islice
from math import isfinite
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from monitor.importing.names import name_key
from monitor.parsing.units import parse_quantity
from monitor.plant.errors import InputError, suggestion
from monitor.plant.units import Dimension
from monitor.plant.wording.phrases import printable

_MOST_CHOICES = 12


class Answer(NamedTuple):
    """An option as it is typed. A flag has no value."""

    option: str
    value: str = ""

    def __str__(self) -> str:
        return f"{self.option} {shlex.quote(printable(self.value))}" if self.value else self.option


class Question(InputError):
    """The import stops until an option settles it."""

    def __init__(self, problem: str, option: str, values: Iterable[str] = ("",), *others: Answer) -> None:
        self.problem = problem
        self.option = option
        self.choices = (*(Answer(option, v) for v in islice(dict.fromkeys(values), _MOST_CHOICES)), *others)
        """Each may settle it. The option may take other values too, as `--timezone` does."""
        self.outcomes: Mapping[Answer, str] = {}
        """What each choice gives, once they have been tried."""
        offer = " or ".join(map(str, self.choices))
        super().__init__(f"{problem}. Give {offer}" if offer else problem)

    def __str__(self) -> str:
        return "\n  ".join([*self.problems, *(f"{choice} {told}" for choice, told in self.outcomes.items())])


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
MOST_WORKBOOK_BYTES = 300 * 10**6
MOST_WORKBOOK_CELLS = 5_000_000
"""A sheet is held in memory, at about 85 bytes a cell."""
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


class FarDates(StrEnum):
    """What becomes of a few rows that lie months from the others."""

    SKIP = "skip"
    KEEP = "keep"


class SheetKind(StrEnum):
    LOI = "loi"
    SOLIDS = "solids"
    CALIBRATION = "calibration"
    GAUGE = "gauge"


_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([01]?\d):?([0-5]\d)?")

_Pairs = tuple[tuple[str, str], ...]


def _zone(text: str) -> tzinfo:
    if offset := _OFFSET.fullmatch(text):
        sign, hours, minutes = offset.groups("0")
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    names = {name.casefold(): name for name in sorted(available_timezones())}
    if text.casefold() not in names:
        raise InputError(f"unknown zone {text!r}; {suggestion(text, names.values())}")
    return ZoneInfo(names[text.casefold()])


def _hold(text: str) -> float:
    if (seconds := parse_quantity(text, Dimension.TIME).base) < 0.001:
        raise InputError(f"{text!r} is no length of time; write it as 8h or 30min")
    return seconds


def _encoding(name: str) -> str:
    try:
        "text".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {name!r}; name one such as cp1250") from None
    return name


def _numbers(texts: Sequence[str]) -> tuple[float, ...]:
    try:
        numbers = tuple(float(text) for text in texts if text != "none")
        if all(map(isfinite, numbers)):
            return numbers
    except ValueError:
        pass
    raise InputError("give a number with a decimal point, such as -999.9, or none")


def _pairs(texts: Sequence[str]) -> tuple[tuple[str, str], ...]:
    if wrong := [text for text in texts if "=" not in text]:
        raise InputError(f"{wrong[0]!r} names no column; write it as COLUMN=VALUE")
    return tuple((column.strip(), value.strip()) for column, _, value in (t.partition("=") for t in texts))


class Reads(Flag):
    """The commands that read files."""

    HISTORY = auto()
    BACKTEST = auto()
    SHEET = auto()
    SERIES = HISTORY | BACKTEST
    STORED = HISTORY | SHEET
    ANY = SERIES | SHEET


@dataclass(frozen=True)
class Option:
    """One thing that a person can settle. The commands' flags and the console's form are built from it."""

    label: str
    """For the console's list. One without is not offered there."""
    help: str
    read: Callable[[Any], object]
    """From the last text that it was given or, if it repeats, from all. An enum gives its choices."""
    of: Reads = Reads.ANY
    metavar: str | None = None
    repeats: bool = False
    flag: str = ""
    """If other than the field's name."""

    @property
    def choices(self) -> type[StrEnum] | None:
        return self.read if isinstance(self.read, type) and issubclass(self.read, StrEnum) else None

    def value(self, texts: Sequence[str]) -> object:
        if self.choices and texts[-1] not in list(self.choices):
            raise InputError(f"unknown choice {texts[-1]!r}; {suggestion(texts[-1], self.choices)}")
        return self.read is bool or self.read(texts if self.repeats else texts[-1])


def _option(label: str, help: str, read: Callable[[Any], object] = str, unset: Any = None, **how: Any) -> Any:
    """A field of `FileOptions` that a person can set."""
    return field(default=unset, metadata={"option": Option(label, help, read, **how)})


_list = partial(_option, unset=(), repeats=True)
_switch = partial(_option, read=bool, unset=False)


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """How a file is to be read. Whatever is None is worked out from the file."""

    zone: tzinfo = UTC
    """Of the plant, and so of times that name none."""
    now: float = field(default_factory=time.time)
    answers: tuple[Answer, ...] = ()
    """The fields below, as a person gave them."""
    saved: "FileOptions | None" = None
    """Those among them that a saved layout gave, and so were meant for an earlier file."""

    file_zone: tzinfo | None = _option(
        "The times' zone",
        "Of times without an offset: UTC, Europe/Oslo, -06:00.",
        _zone,
        metavar="ZONE",
        flag="--timezone",
    )
    date_order: DateOrder | None = _option(
        "The order of day and month", "For dates such as 05/12/2026.", DateOrder
    )
    time_column: str | None = _option("The column of the time", "The column that holds the time.")
    stamps: StampMarks | None = _option(
        "The end of its interval that a time marks",
        "Whether a time starts or ends its interval.",
        StampMarks,
        of=Reads.SERIES,
    )
    midnight: Midnight | None = _option(
        "The day that midnight is written under", "Under which date 00:00 stands.", Midnight, of=Reads.SERIES
    )
    same_time: SameTime | None = _option(
        "Rows with the same time",
        "Of rows with one time: keep the last, or spread them.",
        SameTime,
        of=Reads.SERIES,
    )
    far_dates: FarDates | None = _option(
        "Rows that lie months from the others",
        "Of rows whose dates leap by months.",
        FarDates,
        of=Reads.SERIES,
    )
    hold: float | None = _option(
        "How long a value holds",
        "For an export of changes: how long a value stands (8h).",
        _hold,
        of=Reads.HISTORY,
        metavar="DURATION",
    )
    sparse: bool = _switch(
        "An empty cell means no change", "An empty cell means no change, not no value.", of=Reads.HISTORY
    )
    decimal: DecimalMark | None = _option("The decimal mark", "For numbers such as 1,600.", DecimalMark)
    no_value: tuple[float, ...] = _list(
        "A number that means no value",
        "A code for no value, or none.",
        _numbers,
        of=Reads.SERIES,
        metavar="NUMBER",
    )
    good_quality: tuple[str, ...] = _list(
        "The codes of good quality",
        "A quality code or status with which a row counts; COLUMN=CODE, or COLUMN=!BAD, for one column.",
        tuple,
        metavar="CODE",
    )
    column_unit: _Pairs = _list(
        "A column's unit, as COLUMN=UNIT",
        "The unit of a column or tag.",
        _pairs,
        of=Reads.HISTORY,
        metavar="COLUMN=UNIT",
    )
    ignore_units: bool = _switch(
        "Ignore the file's units",
        "Values are in the config's units, whatever the file says.",
        of=Reads.HISTORY,
    )
    ignore_column: tuple[str, ...] = _list("Leave out a column", "It means nothing.", tuple, metavar="COLUMN")
    tag_column: str | None = _option(
        "The column of the tag", "In a long file, the column of tags.", of=Reads.SERIES
    )
    value_column: str | None = _option(
        "The column of the value", "And the column of values.", of=Reads.SERIES
    )
    where: _Pairs = _list(
        "Only the rows with COLUMN=VALUE", "Only these rows.", _pairs, metavar="COLUMN=VALUE"
    )
    """Only rows that have one of these values in each of these columns are read."""
    skip_bad_rows: bool = _switch(
        "Leave out rows that cannot be read", "Leave out rows whose time or cells cannot be read."
    )
    ignore_remarks: bool = _switch(
        "Take rows that a remark calls void", "Take all rows, though a remark calls some void."
    )
    sheet: str | None = _option("The workbook's sheet", "The workbook's sheet, if it has several.")
    encoding: str | None = _option(
        "The encoding", "If not UTF-8, UTF-16 or Windows-1252; such as cp1250.", _encoding
    )
    kind: SheetKind | None = _option(
        "A lab sheet's kind of result", "If the header does not show it.", SheetKind, of=Reads.SHEET
    )
    line: str = _option("A lab sheet's line", "For rows that name none.", unset="", of=Reads.SHEET)
    unit: str = _option(
        "A lab sheet's unit", "For figures that have none: %, fraction, mg/L.", unset="", of=Reads.SHEET
    )
    layout: str | None = _option(
        "A saved layout",
        "A saved layout, or none. By default, that of the header.",
        of=Reads.STORED,
        metavar="NAME",
    )
    save_layout: str | None = _option(
        "", "Keep the options for files with this header.", of=Reads.STORED, metavar="NAME"
    )

    def answered(self, *answers: Answer) -> "FileOptions":
        """These options, with further answers."""
        given = (*self.answers, *answers)
        settled: dict[str, Any] = {}
        for flag in dict.fromkeys(answer.option for answer in answers):
            if flag not in OPTIONS:
                raise InputError(f"unknown option {flag!r}; {suggestion(flag, OPTIONS)}")
            name, option = OPTIONS[flag]
            try:
                settled[name] = option.value([answer.value for answer in given if answer.option == flag])
            except InputError as error:
                raise OptionError(flag, str(error)) from None
        return replace(self, answers=given, **settled)

    @property
    def qualities(self) -> list[tuple[str, str]]:
        """Each `--good-quality` as its column, which is "" for all, and its codes."""
        return [text.partition("=")[::2] if "=" in text[1:] else ("", text) for text in self.good_quality]

    def good_codes(self, title: str = "") -> list[str]:
        """Those that were given for the column of this title or, without one, for all columns."""
        own = (codes for column, codes in self.qualities if name_key(column) == name_key(title))
        return [code.strip() for codes in own for code in codes.split(",")]


OPTIONS: Mapping[str, tuple[str, Option]] = {
    option.flag or f"--{one.name.replace('_', '-')}": (one.name, option)
    for one in fields(FileOptions)
    for option in one.metadata.values()
}
"""By its flag: each option, and the field that it sets."""


def options_from(zone: tzinfo, answers: Iterable[tuple[str, str]]) -> FileOptions:
    """Read options as a person typed or picked them. `zone` is the plant's."""
    return FileOptions(zone=zone).answered(*(Answer(*answer) for answer in answers))


class OptionError(InputError):
    """An option's value cannot be read."""

    def __init__(self, flag: str, cause: str) -> None:
        super().__init__(f"{flag}: {cause}")
        self.cause = cause
