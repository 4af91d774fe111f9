"""The zone of a file's clock, where its header or a line above it names one."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from math import isnan
from zoneinfo import ZoneInfo, available_timezones

from monitor.importing.formats.cells import Row, filled
from monitor.importing.layout.heading import Heading
from monitor.importing.layout.time_columns import TimeColumns
from monitor.importing.meanings import of_people
from monitor.importing.names import quoted, some_of, words_of
from monitor.importing.options import Answer, DateOrder, FileOptions, Question
from monitor.importing.stamps import ZONE_HOURS, StampReader, is_written_time
from monitor.plant.times import HOUR, MINUTE

_REGIONS = {
    "eastern": "America/New_York", "central": "America/Chicago",
    "mountain": "America/Denver", "pacific": "America/Los_Angeles",
}  # fmt: skip
_PLACE = re.compile(r"\b[a-z]+(?:/[a-z_+\d-]+){1,2}")
_REGION = re.compile(
    rf"\b({'|'.join(_REGIONS)})\b(?! (?:europe|america|asia|africa))(?: (standard|daylight))?"
)
_OFFSET = re.compile(r"(?:utc|gmt|(?<=zone)|(?<=offset))[\s:=,(]*([+-]) ?(\d\d?)(?::?(\d\d))?(?![\d.])")
_UTC = re.compile(r"(?:(?<![a-z])|(?<=time)|(?<=stamp))(?:utc|gmt|zulu)(?:time|(?![a-z]))|universal time")
_SHORT = re.compile(r"(?<![a-z])(?:[ecmp][sd]t|ces?t|bst)(?![a-z])")
_STANDARD = re.compile(
    r"(?<![a-z])lst(?![a-z])|standard time"
    r"|(?:dst|daylight sav\w*(?: time)?)\W+(?:off|no|false|disabled|not)\b"
    r"|(?:no|without|not adjusted for|ignor\w+) (?:dst|daylight)"
)
_ONLY_A_ZONE = re.compile(
    r"(UTC|GMT) ?[+-][\d:]+|[+-]\d\d:\d\d|(America|US|Europe|Asia|Australia|Etc)/.+"
    rf"|(?i:{'|'.join(_REGIONS)})( Standard| Daylight)? Time"
)
_SEASONS = [{"CET", "CEST"}, *({f"{region}ST", f"{region}DT"} for region in "ECMP")]
_LOCAL = re.compile(r"local|plant|site|server|browser|default|system|client|pc\b")
_ZONE_WORD = re.compile(r"time[ _]?zone|\btz(?:cd|code|name|offset)?\b|(?:utc|gmt)[ _]?offset|zeitzone")
_STAMP = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d")
_OF_TIMES = re.compile(r"time|clock|dates|\bdst\b|daylight")


@dataclass(frozen=True)
class Zone:
    zone: tzinfo
    said: str = ""
    """The file's words for it."""
    offset: float | None = None
    """What those words mean if taken literally. `CST` may as well be Central time all year."""
    in_cells: bool = False
    """The first time has its own offset. The zone serves any that has none."""
    given: bool = False
    """By an option, which overrules the file."""

    @property
    def description(self) -> str:
        if self.in_cells:
            return "with their own offset"
        where = f"local to {self.zone}" if isinstance(self.zone, ZoneInfo) else f"in {self.zone}"
        return f"{where} (it says {quoted(self.said)})" if self.said else where

    @property
    def alternatives(self) -> tuple[str, ...]:
        """What a clock is likely to keep if it does not keep this zone."""
        standard = _standard_offset(self.zone)
        return "UTC", _written(standard), _written(standard + HOUR)

    def check(self, file: str, offsets: set[float]) -> None:
        """Given the offsets that the rows were read with."""
        if self.offset is not None and offsets - {self.offset}:
            raise Question(
                f"{file}: it says {quoted(self.said)}, which the clocks of {self.zone} did not keep at all of"
                " its times. Name the zone of the file's clock",
                "--timezone",
                (_written(self.offset), str(self.zone)),
            )

    def check_remark(self, file: str, row: Row, offsets: set[float]) -> None:
        """A footer may name the zone too."""
        text = "" if self.given or self.in_cells else _statement(row)
        if not (found := _zone_in(text, self.zone, of_column=False)):
            return
        found.check(file, offsets)
        if found.zone != self.zone:
            problem = f"{file}: below its header it says {quoted(text)}. Name the zone of the file's clock"
            raise Question(problem, "--timezone", (str(found.zone), str(self.zone)))


def holds_zones(heading: Heading, column: int, *, surely: bool = False) -> bool:
    """By its title, or by each of its cells.

    Cells alone are not sure, since MST may be a person, unless they hold one zone's summer and winter names.
    """
    cells, title = heading.cells(column), words_of(heading.titles[column])
    if not cells or is_written_time(cells[0]):
        return False
    if cells[0].replace(".", "").isdecimal() and not ("offset" in title or _ZONE_WORD.fullmatch(title)):
        return False  # such as `TZ 3` or `Dwell Time Zone A`, of an oven
    if _titled_zone(title) or (title == "zone" and surely):
        return True
    if of_people(title) and not _OF_TIMES.search(title):
        return False
    names = set(cells)
    named = all((name in ZONE_HOURS and name != "Z") or _ONLY_A_ZONE.fullmatch(name) for name in names)
    return named and 2 * len(cells) > len(heading.sample.rows) and (names in _SEASONS or not surely)


def _titled_zone(title: str) -> bool:
    return bool(_ZONE_WORD.search(words_of(title))) and not any(map(str.isdigit, title))


def find_zone(heading: Heading, time: TimeColumns, options: FileOptions) -> Zone:
    first = StampReader(UTC, DateOrder.MONTH_FIRST).parse(time.cells(heading.sample)[0])
    in_cells = not isnan(first[1])
    if options.file_zone:
        return Zone(options.file_zone, in_cells=in_cells, given=True)
    title = " ".join(map(heading.says, (*time.date, *time.clock)))
    if found := _zone_in(title, options.zone, of_column=True):
        return replace(found, in_cells=in_cells)
    if in_cells or "local" in title.casefold():
        return Zone(options.zone, in_cells=in_cells)
    zones = []
    for text in _statements(heading, time, options.zone):
        if found := _zone_in(text, options.zone, of_column=False):
            zones.append(found)
        elif (word := _ZONE_WORD.search(text.casefold())) and _names_another(text[word.end() :]):
            problem = f"{heading.file}: it says {quoted(text)}. Name the zone of the file's clock"
            raise Question(problem, "--timezone", ("UTC", str(options.zone)))
    if not zones:
        return Zone(options.zone)
    # A zone in one line, and "no daylight saving" in another.
    standard = next((zone for zone in zones if _STANDARD.search(zone.said.casefold())), None)
    named = next((zone for zone in zones if zone is not standard), zones[0])
    if standard and named.offset is None:
        return Zone(named.zone, standard.said, _standard_offset(named.zone))
    return named


def _statements(heading: Heading, time: TimeColumns, plants: tzinfo) -> Iterator[str]:
    """Lines above the header that speak of the rows' times, and a column of zones that is no part of them."""
    yield from filter(None, map(_statement, heading.above))
    for column in set(range(len(heading.titles))) - {*time.all}:
        if holds_zones(heading, column):
            if not _titled_zone(heading.titles[column]):
                _check_suggested(heading, column, plants)
            yield f"time zone {heading.cells(column)[0]}"


def _check_suggested(heading: Heading, column: int, plants: tzinfo) -> None:
    """Ask about zones that only a column's cells suggest, unless they leave the times as they are."""
    names, title = list(dict.fromkeys(heading.cells(column))), heading.title(column)
    zones = list(filter(None, (_zone_in(f"time zone {name}", plants, of_column=False) for name in names)))
    own = _offsets(plants)
    if others := [zone for zone in zones if _offsets(zone.zone) != own or zone.offset not in (None, *own)]:
        raise Question(
            f"{heading.file}: {quoted(title)} holds {some_of(names)}, which may be the zone of the file's"
            " clock. Name that zone, or leave the column out",
            "--timezone",
            (str(zone.zone) if zone.offset is None else _written(zone.offset) for zone in others),
            Answer("--ignore-column", title),
        )


def _statement(row: Row) -> str:
    """What a line says of the rows' times, if anything."""
    text = " ".join(filled(row))
    words = text.casefold()
    stamped = _STAMP.search(_OFFSET.sub("", words))  # as is the time of the export
    if word := _ZONE_WORD.search(words):
        return text[word.start() :] if stamped else text
    return text if not stamped and (_OF_TIMES.search(words) or _UTC.search(words)) else ""


def _zone_in(text: str, plants: tzinfo, *, of_column: bool) -> Zone | None:
    words = text.casefold().replace("−", "-")
    if places := _PLACE.findall(words):
        names = {name.casefold(): name for name in available_timezones()}
        if known := [names[place] for place in places if place in names]:
            return Zone(ZoneInfo(known[0]), text)
    region = _REGION.search(words)
    if region and (of_column or _ZONE_WORD.search(words) or re.match(r" time", words[region.end() :])):
        zone = ZoneInfo(_REGIONS[region[1]])
        literal = _standard_offset(zone) + HOUR * (region[2] == "daylight")
        return Zone(zone, text, literal if region[2] else None)
    if offset := _OFFSET.search(words):
        seconds = (int(offset[2]) * HOUR + int(offset[3] or 0) * MINUTE) * (-1 if offset[1] == "-" else 1)
        if abs(seconds) > 14 * HOUR:
            return None
        # Above the table it may be how Windows names a zone, which keeps daylight saving all the same.
        return Zone(timezone(timedelta(seconds=seconds)), text) if of_column else Zone(plants, text, seconds)
    if _UTC.search(words) and "offset" not in words:
        of_times = _OF_TIMES.search(words) or _ZONE_WORD.search(words)
        return Zone(UTC, text) if of_column or (of_times and "local" not in words) else Zone(plants, text, 0)
    if short := _SHORT.search(words):
        return Zone(plants, text, ZONE_HOURS[short[0].upper()] * HOUR)
    if _STANDARD.search(words) and (of_column or not _ZONE_WORD.search(words) or _LOCAL.search(words)):
        return Zone(plants, text, _standard_offset(plants))
    return None


def _names_another(rest: str) -> bool:
    return any(map(str.isalnum, rest)) and not _LOCAL.search(rest.casefold())


def _written(offset: float) -> str:
    hours, minutes = divmod(round(abs(offset) / MINUTE), 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


def _offsets(zone: tzinfo) -> list[float]:
    """In January and in July."""
    return [
        (datetime(2025, month, 1, tzinfo=zone).utcoffset() or timedelta()).total_seconds() for month in (1, 7)
    ]


def _standard_offset(zone: tzinfo) -> float:
    return min(_offsets(zone))
