"""Dates and times as files write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from math import isnan, nan

import numpy as np

from monitor.importing.options import DateOrder
from monitor.plant.times import DAY, HOUR, MINUTE
from monitor.plant.units import Floats

_EPOCH = datetime.fromisoformat("1970-01-01")
_LAST_SECOND = 130 * 365 * DAY
_EXCEL_EPOCH = 25569
_ZONE_STEP = 15 * MINUTE
"""Clocks change only on a quarter hour."""

_PLAIN_ISO = re.compile(r"(?:\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?\n)+", re.ASCII)
_CLOCK = re.compile(
    r"(?:T|(?<![\d:+]))(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+)|[:;](\d{3}))?)?(?![\d:])"
    r"(?:\s*([AP])\.?\s?M\b\.?)?"
    r"(?:\s*(?:UTC|GMT)?([+-])(?!\d{3}\b)(\d\d?):?(\d\d)?(?!\d)(?:\s*\(?[A-Z]{3,5}\)?)?|\s*(Z|UTC|[A-Z]{2,4}T)\b)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T_ -]?(\d\d)(\d\d)(\d\d)?(Z?))?")
_NUMBER = re.compile(r"\d+(?:[.,](\d+))?(?:E\+?\d+)?", re.IGNORECASE)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_SECONDS = re.compile(r":(?<=\d:\d\d:)([0-5]\d(?:\.\d+)?)(?![\d:;,.])([^\0]*\0)")
_DOTTED_CLOCK = re.compile(r"(.{6,}[ T_-])(\d\d?)\.(\d\d)\.(\d\d(?:[.,]\d+)?(?: ?[AP]M)?)")
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s*|(?<=\d)(?:st|nd|rd|th)\b|\bat\b")
_MONTHS = "january february march april may june july august september october november december"
ZONE_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "BST": 1, "EST": -5, "EDT": -4,
    "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
_UNREAD = (nan, nan)


@dataclass(frozen=True, eq=False)
class Stamps:
    """The instants that each time can mean. Both are NaN where a cell holds no time."""

    first: Floats
    second: Floats
    """Later than `first` in the repeated autumn hour, and earlier in the hour that spring skips."""


class StampReader:
    def __init__(
        self, zone: tzinfo, order: DateOrder | None, *, back: float = 0.0, late_midnight: bool = False
    ) -> None:
        """Each time is put `back` by so many seconds. A late midnight is written under the day that ends."""
        self.zone = zone
        self.order = order
        self.offsets: set[float] = set()
        """From UTC, that the zone has given to the times so far."""
        self._back, self._late_midnight = back, late_midnight
        seasons = [datetime(2025, month, 1, tzinfo=zone) for month in (1, 7)]
        self._named_offsets = {name: float(hours * HOUR) for name, hours in ZONE_HOURS.items()} | {
            season.tzname() or "": (season.utcoffset() or timedelta()).total_seconds() for season in seasons
        }

    def read(self, cells: Sequence[str]) -> Stamps:
        wall, offset = self._plain_iso(cells) or self._any_form(cells)
        wall[(wall < 0) | (wall > _LAST_SECOND)] = nan
        if self._late_midnight:
            wall[wall % DAY < MINUTE] += DAY
        wall -= self._back
        first, second = wall - offset, wall - offset
        if (local := np.isnan(offset) & ~np.isnan(wall)).any():
            steps, which = np.unique(wall[local] // _ZONE_STEP, return_inverse=True)
            offsets = np.array([self._offsets(step * _ZONE_STEP) for step in steps.tolist()])
            self.offsets.update(offsets[:, 0].tolist())
            first[local], second[local] = wall[local] - offsets[which, 0], wall[local] - offsets[which, 1]
        return Stamps(np.round(first, 3), np.round(second, 3))

    def parse(self, cell: str) -> tuple[float, float]:
        """Seconds since 1970 by the wall clock, and the offset from UTC, which is NaN if none is given."""
        cell = cell.strip().strip("'=\"")
        if ":" not in cell:
            return self._without_clock(cell)
        if (clock := _CLOCK.search(cell)) is None:
            return _UNREAD
        hours, minutes, seconds, fraction, millis, half, sign, ahead, ahead_minutes, name = clock.groups()
        hour, minute, second = int(hours), int(minutes), float(f"{seconds or 0}.{fraction or millis or 0}")
        if half and hour <= 12:
            hour = hour % 12 + 12 * (half in "Pp")
        of_day = hour * HOUR + minute * MINUTE + second
        if minute > 59 or second >= 61 or of_day > DAY:
            return _UNREAD
        wall = _midnight(f"{cell[: clock.start()]} {cell[clock.end() :]}", self.order) + of_day
        if sign:
            offset = int(ahead) * HOUR + int(ahead_minutes or 0) * MINUTE
            return (wall, -offset if sign == "-" else offset) if offset <= 14 * HOUR else _UNREAD
        if name:
            named = self._named_offsets.get(name.upper())
            return _UNREAD if named is None else (wall, named)
        return wall, nan

    def _without_clock(self, cell: str) -> tuple[float, float]:
        if compact := _COMPACT.fullmatch(cell):
            year, month, day, hour, minute, second, utc = compact.groups("00")
            return self.parse(f"{year}-{month}-{day} {hour}:{minute}:{second}{'Z' if utc == 'Z' else ''}")
        if dotted := _DOTTED_CLOCK.fullmatch(cell):
            return self.parse(dotted[1] + ":".join(dotted.groups()[1:]))
        if number := _NUMBER.fullmatch(cell):
            if "E" in cell.upper() and len(number[1] or "") < 9:
                return _UNREAD  # a spreadsheet has cut 1778583600000 to 1.77858E+12
            return _counted(float(cell.replace(",", ".")), len(number[1] or ""))
        return _midnight(cell, self.order), nan

    def _plain_iso(self, cells: Sequence[str]) -> tuple[Floats, Floats] | None:
        if not _PLAIN_ISO.fullmatch("\n".join(cells) + "\n"):
            return None
        try:
            return np.array(cells, "datetime64[ms]").astype(np.int64) / 1000, np.full(len(cells), nan)
        except ValueError:
            return None

    def _any_form(self, cells: Sequence[str]) -> tuple[Floats, Floats]:
        """Where all have seconds, those are taken out, and each minute is parsed only once."""
        parts, seconds = _SECONDS.split("\0".join(cells) + "\0"), np.zeros(len(cells))
        if len(parts) == 3 * len(cells) + 1:
            seconds, parts[1::3] = np.fromiter(map(float, parts[1::3]), np.float64), [":00"] * len(cells)
            cells = "".join(parts).split("\0")[:-1]
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        parsed = np.array([self.parse(cell) for cell in places]).reshape(-1, 2)
        wall, offset = parsed[np.fromiter(map(places.__getitem__, cells), np.int64)].T
        return wall + seconds, offset

    def _offsets(self, wall: float) -> tuple[float, float]:
        moment = _EPOCH + timedelta(seconds=wall)
        first, second = self.zone.utcoffset(moment), self.zone.utcoffset(moment.replace(fold=1))
        return (first or timedelta()).total_seconds(), (second or timedelta()).total_seconds()


def is_time(cell: str) -> bool:
    """Whether the cell is a time in any order of day and month."""
    return any(not isnan(wall_time(cell, order)) for order in DateOrder)


def is_written_time(cell: str) -> bool:
    """Whether a cell is a time, as in `is_time`. A plain number is not, since it may as well be a value."""
    return not _NUMBER.fullmatch(cell.strip()) and is_time(cell)


def has_clock(cell: str) -> bool:
    """Whether a cell has a time of day."""
    return _CLOCK.search(cell) is not None


def wall_time(cell: str, order: DateOrder) -> float:
    """Seconds since 1970 by the cell's own clock; NaN if it holds no time in this order."""
    wall = _reader(order).parse(cell)[0]
    return wall if wall >= 0 else nan


@lru_cache(maxsize=16)
def _reader(order: DateOrder) -> StampReader:
    return StampReader(UTC, order)


def _counted(number: float, decimals: int) -> tuple[float, float]:
    """An Excel serial, which is local, or seconds or their thousandths since 1970, which are UTC."""
    if 30_000 <= number < 73_000:
        wall = (number - _EXCEL_EPOCH) * DAY
        # 06:01 has no exact serial, and must not become 06:00:59.997.
        rounded = abs(wall - round(wall)) <= DAY / 2 / 10 ** min(decimals, 12) + 0.001
        return round(wall) if rounded else wall, nan
    for per_second in (1, 10**3, 10**6, 10**9):
        if 3e8 <= number / per_second < _LAST_SECOND:
            return number / per_second, 0.0
    return _UNREAD


@lru_cache(maxsize=1024)
def _midnight(text: str, order: DateOrder | None) -> float:
    text = _FILLER.sub("", text.strip(" ,_-@\t\xa0").casefold())
    if text.isdecimal() and len(text) == 5:
        return _counted(int(text), 0)[0]
    try:
        year, month, day = _date_parts(text, order)
        century = {4: 0, 2: 2000 if int(year) < 70 else 1900}[len(year)]
        return float((date(century + int(year), int(month), int(day)) - _EPOCH.date()).days * DAY)
    except (ValueError, KeyError, OverflowError):
        return nan


def _date_parts(text: str, order: DateOrder | None) -> Sequence[str]:
    """The year, the month and the day. A `ValueError` if the text has no date, or its order is open."""
    if text.isdecimal() and len(text) == 8 and text.startswith(("19", "20")):
        return text[:4], text[4:6], text[6:]
    if found := _NUMERIC_DATE.fullmatch(text):
        first, _, month, last = found.groups()
        if len(first) < 4 and order in (None, DateOrder.MONTH_FIRST):
            if order is None and int(first) != int(month):
                raise ValueError(text)
            first, month = month, first
    else:
        (word,), (first, last) = re.findall(r"[^\W\d]+", text), re.findall(r"\d+", text)
        (month,) = (str(n) for n, name in enumerate(_MONTHS.split(), 1) if word[2:] and name.startswith(word))
    return (first, month, last) if len(first) == 4 or order is DateOrder.YEAR_FIRST else (last, month, first)
