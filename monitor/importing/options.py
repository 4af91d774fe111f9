"""What a file can leave open, how a person settles it, and the limits past which no file is read."""

import re
import shlex
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import UTC, timedelta, timezone, tzinfo
from enum import Flag, StrEnum, auto
from itertools import islice
from math import isfinite
from typing import Annotated, Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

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
        """Each settles it. The option may take other values too, as `--timezone` does."""
        super().__init__(f"{problem}. Give {' or '.join(map(str, self.choices)) or option}")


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


_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([01]?\d):?([0-5]\d)?")


_Pairs = tuple[tuple[str, str], ...]

_Reader = Callable[[Sequence[str]], object]
"""From all the values that one option was given."""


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


def _codes(texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(code.strip() for codes in texts for code in codes.split(","))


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


def _last(read: Callable[[str], object] = str) -> _Reader:
    return lambda texts: read(texts[-1])


_AS_TYPED = _last(str)


class Reads(Flag):
    """The commands that read files."""

    HISTORY = auto()
    BACKTEST = auto()
    SHEET = auto()
    SERIES = HISTORY | BACKTEST
    ANY = SERIES | SHEET


@dataclass(frozen=True)
class Option:
    """One thing that a person can settle. The commands' flags and the console's form are built from it."""

    label: str
    """For the console's list. One without is not offered there."""
    help: str
    read: _Reader = _AS_TYPED
    _: KW_ONLY
    of: Reads = Reads.ANY
    metavar: str | None = None
    choices: type[StrEnum] | None = None
    repeats: bool = False
    flag: str = ""
    """If other than the field's name."""

    @property
    def is_switch(self) -> bool:
        return self.read is bool

    def value(self, texts: Sequence[str]) -> object:
        """Read all the texts that it was given."""
        if self.choices is None:
            return self.read(texts)
        if texts[-1] not in list(self.choices):
            raise InputError(f"unknown choice {texts[-1]!r}; {suggestion(texts[-1], self.choices)}")
        return self.choices(texts[-1])


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """How a file is to be read. Whatever is None is worked out from the file."""

    zone: tzinfo = UTC
    """Of the plant, and so of times that name none."""
    now: float = field(default_factory=time.time)
    answers: tuple[Answer, ...] = ()
    """The fields below, as a person gave them."""

    file_zone: Annotated[
        tzinfo | None,
        Option(
            "The times' zone",
            "Of times without an offset: UTC, Europe/Oslo, -06:00.",
            _last(_zone),
            metavar="ZONE",
            flag="--timezone",
        ),
    ] = None
    date_order: Annotated[
        DateOrder | None,
        Option("The order of day and month", "For dates such as 05/12/2026.", choices=DateOrder),
    ] = None
    time_column: Annotated[
        str | None, Option("The column of the time", "The column that holds the time.")
    ] = None
    stamps: Annotated[
        StampMarks | None,
        Option(
            "The end of its interval that a time marks",
            "Whether a time starts or ends its interval.",
            of=Reads.SERIES,
            choices=StampMarks,
        ),
    ] = None
    midnight: Annotated[
        Midnight | None,
        Option(
            "The day that midnight is written under",
            "Under which date 00:00 is written.",
            of=Reads.SERIES,
            choices=Midnight,
        ),
    ] = None
    same_time: Annotated[
        SameTime | None,
        Option(
            "Rows with the same time",
            "Of rows with one time: keep the last, or spread them.",
            of=Reads.SERIES,
            choices=SameTime,
        ),
    ] = None
    hold: Annotated[
        float | None,
        Option(
            "How long a value holds",
            "For an export of changes: how long a value stands (8h).",
            _last(_hold),
            of=Reads.HISTORY,
            metavar="DURATION",
        ),
    ] = None
    sparse: Annotated[
        bool,
        Option(
            "An empty cell means no change",
            "An empty cell means no change, not no value.",
            bool,
            of=Reads.HISTORY,
        ),
    ] = False
    decimal: Annotated[
        DecimalMark | None, Option("The decimal mark", "For numbers such as 1,600.", choices=DecimalMark)
    ] = None
    no_value: Annotated[
        tuple[float, ...] | None,
        Option(
            "A number that means no value",
            "A code for no value, or none.",
            _numbers,
            of=Reads.SERIES,
            metavar="NUMBER",
            repeats=True,
        ),
    ] = None
    good_quality: Annotated[
        tuple[str, ...],
        Option(
            "The codes of good quality",
            "A quality code or status with which a row counts.",
            _codes,
            metavar="CODE",
            repeats=True,
        ),
    ] = ()
    column_unit: Annotated[
        _Pairs,
        Option(
            "A column's unit, as COLUMN=UNIT",
            "The unit of a column or tag.",
            _pairs,
            of=Reads.HISTORY,
            metavar="COLUMN=UNIT",
            repeats=True,
        ),
    ] = ()
    ignore_units: Annotated[
        bool,
        Option(
            "Ignore the file's units",
            "Values are in the config's units, whatever the file says.",
            bool,
            of=Reads.HISTORY,
        ),
    ] = False
    ignore_column: Annotated[
        tuple[str, ...],
        Option("Leave out a column", "It means nothing.", tuple, metavar="COLUMN", repeats=True),
    ] = ()
    tag_column: Annotated[
        str | None, Option("The column of the tag", "In a long file, the column of tags.", of=Reads.SERIES)
    ] = None
    value_column: Annotated[
        str | None, Option("The column of the value", "And the column of values.", of=Reads.SERIES)
    ] = None
    where: Annotated[
        _Pairs,
        Option(
            "Only the rows with COLUMN=VALUE",
            "Only these rows.",
            _pairs,
            metavar="COLUMN=VALUE",
            repeats=True,
        ),
    ] = ()
    """Only rows that have one of these values in each of these columns are read."""
    skip_bad_rows: Annotated[
        bool,
        Option(
            "Leave out rows that cannot be read", "Leave out rows whose time or cells cannot be read.", bool
        ),
    ] = False
    sheet: Annotated[
        str | None, Option("The workbook's sheet", "The workbook's sheet, if it has several.")
    ] = None
    encoding: Annotated[
        str | None,
        Option("The encoding", "If not UTF-8, UTF-16 or Windows-1252; such as cp1250.", _last(_encoding)),
    ] = None
    kind: Annotated[
        SheetKind | None,
        Option(
            "A lab sheet's kind of result",
            "If the header does not show it.",
            of=Reads.SHEET,
            choices=SheetKind,
        ),
    ] = None
    line: Annotated[str, Option("A lab sheet's line", "For rows that name none.", of=Reads.SHEET)] = ""
    unit: Annotated[
        str, Option("A lab sheet's unit", "For figures that have none: %, fraction, mg/L.", of=Reads.SHEET)
    ] = ""
    layout: Annotated[
        str | None,
        Option(
            "A saved layout",
            "A saved layout, or none. By default, that of the header.",
            of=Reads.HISTORY | Reads.SHEET,
            metavar="NAME",
        ),
    ] = None
    save_layout: Annotated[
        str | None,
        Option(
            "", "Keep the options for files with this header.", of=Reads.HISTORY | Reads.SHEET, metavar="NAME"
        ),
    ] = None


OPTIONS: Mapping[str, tuple[str, Option]] = {
    option.flag or f"--{name.replace('_', '-')}": (name, option)
    for name, hint in FileOptions.__annotations__.items()
    for option in getattr(hint, "__metadata__", ())
}
"""By its flag: each option, and the field that it sets."""


def options_from(zone: tzinfo, answers: Iterable[tuple[str, str]]) -> FileOptions:
    """Read options as a person typed or picked them. `zone` is the plant's."""
    given = tuple(Answer(*answer) for answer in answers)
    settled: dict[str, Any] = {}
    for flag in dict.fromkeys(answer.option for answer in given):
        if flag not in OPTIONS:
            raise InputError(f"unknown option {flag!r}; {suggestion(flag, OPTIONS)}")
        name, option = OPTIONS[flag]
        try:
            settled[name] = option.value([answer.value for answer in given if answer.option == flag])
        except InputError as error:
            raise OptionError(flag, str(error)) from None
    return FileOptions(zone=zone, answers=given, **settled)


class OptionError(InputError):
    """An option's value cannot be read."""

    def __init__(self, flag: str, cause: str) -> None:
        super().__init__(f"{flag}: {cause}")
        self.cause = cause
