"""The columns that together hold a row's time, and what their titles are called."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from monitor.importing.formats.cells import Chunk
from monitor.importing.numbers import is_figure
from monitor.plant.times import DAY
from monitor.plant.units import Floats

TIME_NAMES = (
    "sampletime", "sampled", "sampledat", "sampledate", "datesampled", "calibrationdate", "calibrated",
    "timestamp", "datetime", "tstamp", "timestring", "dateandtime", "at", "date", "time", "localtime",
    "datum", "zeit", "zeitstempel", "ts", "t", "epoch", "unixtime", "timems", "utc", "day",
)  # fmt: skip
"""Where a file of history has several, the first of these that holds times counts."""
MIDNIGHT = re.compile(r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)\s*$")
CLOCK_RANGE = re.compile(r"(\d\d?:\d\d) ?(?:-|–|to) ?(\d\d?:\d\d)")

_DATED = re.compile(r"time(?!zone)|date|stamp|epoch")
_SECONDARY = re.compile(r"(?<!tr)end|stop|finish|receiv|insert|creat|updat|modif|export|server|upload")
_YEAR, _MONTH, _DAY = (
    ("year", "yr", "yyyy", "yy", "jahr"),
    ("month", "mon", "mo", "mm", "monat"),
    ("day", "dd", "dy", "tag"),
)
_DAY_OF_YEAR = ("doy", "dayofyear", "julianday", "juliandate", "jday", "julian", "day")
_NO_DAY = re.compile(r"^(?:1899-12-3[01]|12/3[01]/1899|30[./]12[./]1899|1900-01-0[01]|1/[01]/1900)[ T]")
"""What a spreadsheet or a database puts before a time of day."""
_SPOKEN = re.compile(r"(\d\d?)(?:h(\d\d)?|(?:\.?(\d\d))?(?= ?[ap]\.?m)|\.(\d\d)\.(\d\d))(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumns:
    date: tuple[int, ...]
    """One column; or the year, the month and the day; or the year and its day."""
    clock: tuple[int, ...] = ()
    """Empty if the date's column has the time of day too, or there is none."""
    digits: int = 0
    """Of a clock without colons: 2 for the hour, perhaps with a column of minutes; 4 for 0630; or 6."""
    ranged: bool = False
    """Whether the clock is written as 06:00-07:00."""
    suffixes: tuple[int, ...] = ()
    """Columns of AM and PM, or of the zone."""
    fractions: tuple[tuple[int, int], ...] = ()
    """Columns of seconds or milliseconds, each with its number in a second."""

    @property
    def all(self) -> list[int]:
        return [*self.date, *self.clock, *self.suffixes, *(column for column, _ in self.fractions)]

    def dates(self, chunk: Chunk) -> list[str]:
        parts = [chunk.column(column) for column in self.date]
        return parts[0] if len(parts) == 1 else list(map(_date_of, *parts))

    def cells(self, chunk: Chunk, dates: list[str] | None = None) -> list[str]:
        """Each row's time as one text, but for its fractions."""
        cells = self.dates(chunk) if dates is None else dates
        if self.clock:
            cells = list(map(_joined, cells, map(self._clock_of, *map(chunk.column, self.clock))))
        for suffix in self.suffixes:
            parts = (f"+{cell}" if cell[:1].isdigit() else cell for cell in chunk.column(suffix))
            cells = list(map(" ".join, zip(cells, parts, strict=True)))
        return cells

    def seconds(self, chunk: Chunk) -> Floats:
        """What the columns of fractions add."""
        total = np.zeros(len(chunk.numbers))
        for column, per_second in self.fractions:
            counts = {cell: count_in(cell) for cell in chunk.distinct(column)}
            total += np.array([counts[cell] for cell in chunk.column(column)]) / per_second
        return total

    def _clock_of(self, cell: str, minute: str = "0") -> str:
        cell = cell.strip()
        if self.digits == 2:
            hour = cell.upper().removeprefix("HE").strip().removesuffix(".0")
            return f"{hour}:{minute.strip().removesuffix('.0'):0>2}" if hour and minute.strip() else cell
        if self.ranged and (found := CLOCK_RANGE.fullmatch(cell)):
            return found[1]
        if ":" in cell:
            return _NO_DAY.sub("", cell)
        if self.digits and cell.isdecimal():
            return ":".join(re.findall("..?", cell.zfill(self.digits)))
        if found := _SPOKEN.fullmatch(cell):
            return f"{found[1]}:{found[2] or found[3] or found[4] or '00'}:{found[5] or '00'}{found[6]}"
        with suppress(ValueError):
            if 0 <= (share := float(cell.replace(",", "."))) < 1:
                return str(timedelta(seconds=round(share * DAY)))
        return cell


def time_candidates(keys: Sequence[str]) -> dict[int, int]:
    """The columns whose titles suggest a time, the likeliest first, each with its rank."""
    ranks = {keys.index(name): rank for rank, name in enumerate(TIME_NAMES) if name in keys}
    for column, key in enumerate(keys):
        if _DATED.search(key):
            ranks.setdefault(column, len(TIME_NAMES) + is_secondary(key))
    return dict(sorted(ranks.items(), key=lambda item: item[1]))


def is_secondary(key: str) -> bool:
    """Whether a title tells of another time than that at which a value began."""
    return _SECONDARY.search(key) is not None


def date_parts(keys: Sequence[str]) -> tuple[int, ...]:
    for parts in ((_YEAR, _MONTH, _DAY), (_YEAR, _DAY_OF_YEAR)):
        found = tuple(c for names in parts for c in [c for c, key in enumerate(keys) if key in names][:1])
        if len(found) == len(parts):
            return found
    return ()


def count_in(cell: str) -> float:
    """A cell of seconds or milliseconds; 0 if it holds no number."""
    with suppress(ValueError):
        return float(cell.replace(",", ".")) if is_figure(cell) else 0.0
    return 0.0


def _date_of(*parts: str) -> str:
    year, *rest = (part.strip().removesuffix(".0") for part in parts)
    year = f"20{year}" if len(year) == 2 else year
    if len(rest) == 2:
        return f"{year}-{rest[0]}-{rest[1]}" if year else ""
    with suppress(ValueError, OverflowError):
        if (day := date(int(year), 1, 1) + timedelta(int(rest[0]) - 1)).year == int(year):
            return day.isoformat()
    return f"{year} day {rest[0]}" if year else ""


def _joined(day: str, clock: str) -> str:
    """A spreadsheet may give the date a midnight."""
    if ":" in day:
        day = MIDNIGHT.sub("", day)
    if day.strip() and ":" not in clock:
        return f"{day} {clock} (no time of day)"
    return f"{day} {clock}"
