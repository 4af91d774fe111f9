"""Which columns give a row's time, and how that time is meant."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import isnan

import numpy as np

from monitor.importing.formats.cells import Cells
from monitor.importing.layout.heading import Heading
from monitor.importing.layout.time_choice import IsSignal, check_no_clock_left, main_time, own_times
from monitor.importing.layout.time_columns import TimeColumns
from monitor.importing.layout.zones import Zone, find_zone
from monitor.importing.names import name_key, quoted, words_of
from monitor.importing.options import DateOrder, FileOptions, Midnight, Question, StampMarks
from monitor.importing.stamps import StampReader, has_clock, wall_time
from monitor.plant.errors import InputError
from monitor.plant.times import DAY, HOUR, MINUTE

_ENDING = re.compile(r"\b(end(ing|ed|time|date)?|he|stop|finish|until)\b")
_STARTING = re.compile(r"\b(start\w*|begin\w*|hb|from)\b")
_ANY_DATE = re.compile(r"\d\d?([-/.])\d\d?\1\d\d")
_SAYS_ENDING = re.compile(
    r"(hour|period|interval|time)[ -]ending(?!\W*(on )?(\w+ )?\d+[-/., ]+\w+)"  # not a report's own last day
    r"|end of (the |each )?(averaging )?(hour|period|interval)",
    re.IGNORECASE,
)


@dataclass(frozen=True, kw_only=True)
class Timing:
    """Which columns give a row's time, and how it is meant."""

    columns: tuple[TimeColumns, ...]
    """More than one where tags have times of their own."""
    example: str
    zone: Zone
    order: DateOrder | None
    interval: float = 0.0
    """Of which each time is the end; 0 if times are starts."""
    late_midnight: bool = False
    """00:00 stands under the day that it ends."""

    @property
    def places(self) -> set[int]:
        return {place for time in self.columns for place in time.all}

    @property
    def other_orders(self) -> list[DateOrder]:
        return [order for order in DateOrder if order is not self.order]

    def reader(self) -> StampReader:
        return StampReader(self.zone.zone, self.order, back=self.interval, late_midnight=self.late_midnight)


def find_timing(cells: Cells, heading: Heading, options: FileOptions, is_signal: IsSignal | None) -> Timing:
    """Work out a file's `Timing`, or ask.

    `is_signal` tells a signal's title. It is None for a sheet, which has a row now and then.
    """
    if options.ignore_column:
        heading = heading.without(heading.named(*options.ignore_column))
    main = main_time(heading, options, is_signal)
    if is_signal is None:
        check_no_clock_left(heading, main)
    own = own_times(heading, main, is_signal) if is_signal and not options.time_column else ()
    times = (cell for chunk in cells.chunks(heading.end, len(heading.titles)) for cell in main.cells(chunk))
    # A pattern in a line that has a date of its own is of that date.
    undated = (line for line in map(" ".join, heading.above) if not _ANY_DATE.search(line))
    said = " ".join([*map(heading.says, main.date), *undated])
    timing = Timing(
        columns=(main, *own),
        example=main.cells(heading.sample)[0].strip(),
        zone=find_zone(heading, main, options),
        order=settle_date_order(cells.name, times, options, said, continuous=bool(is_signal)),
        late_midnight=options.midnight is Midnight.ENDS_DAY,
    )
    if is_signal and _marks_ends(heading, timing, options):
        return replace(timing, interval=_interval(heading, timing))
    return timing


def _marks_ends(heading: Heading, timing: Timing, options: FileOptions) -> bool:
    if options.stamps:
        return options.stamps is StampMarks.END
    main = timing.columns[0]
    title = words_of(" ".join(map(heading.says, main.all)))
    if _STARTING.search(title) or main.ranged:
        return False
    clocks = heading.cells(main.clock[0]) if main.clock else [""]
    if _ENDING.search(title) or clocks[0].upper().startswith("HE"):
        return True
    above = (" ".join(row) for row in heading.above)
    if said := next(filter(_SAYS_ENDING.search, above), None):
        problem = f"it says {quoted(said)}, so each time may end its interval"
    elif _counts_to_24(main.cells(heading.sample), _steps(heading, timing)):
        problem = "its days run to 24:00 and have no 00:00, so each time may end its interval"
    else:
        return False
    raise Question(f"{heading.file}: {problem}", "--stamps", (StampMarks.END, StampMarks.START))


def _counts_to_24(times: Sequence[str], steps: Sequence[float]) -> bool:
    hours = {found[1] for time in times if (found := re.search(r"(?<![\d:+-])(24|0?0):00(?!:0*[1-9])", time))}
    return hours == {"24"} and min(steps, default=0) >= 10 * MINUTE


def _interval(heading: Heading, timing: Timing) -> float:
    main = timing.columns[0]
    hourly = any(re.search("hour|^he$", name_key(heading.titles[column])) for column in main.all)
    if steps := _steps(heading, timing):
        usual = float(np.sort(steps)[(len(steps) - 1) // 2])
        return min(usual, HOUR) if hourly and len(main.clock) < 2 else usual
    if hourly:
        return HOUR
    raise InputError(
        f"{heading.file}: its times end their intervals, and its first rows do not show how long those are;"
        " export more rows, or give --stamps start"
    )


def _steps(heading: Heading, timing: Timing) -> list[float]:
    times = timing.reader().read(timing.columns[0].cells(heading.sample)).first
    steps = np.diff(np.unique(times[~np.isnan(times)]))
    return [step for step in steps.tolist() if step <= 31 * DAY + HOUR]


_UNORDERED = re.compile(r"(?<![\d:./-])(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?![\d:])")
_TWELVE_HOUR = re.compile(r"\d\s*[AP]\.?\s?M\b", re.IGNORECASE)
_US_ZONES = re.compile(
    r"US/|America/(New_York|Chicago|Denver|Los_Angeles|Phoenix|Detroit|Boise|Anchorage|Indiana|Kentucky)"
)
_PATTERN = re.compile(
    r"(?<![a-z])(?:([dt])\1?[-/.]mm?[-/.][yja]{2}|(m)m?[-/.]dd?[-/.]yy|([yj])\3[-/.]mm?[-/.][dt])", re.I
)
"""Such as DD/MM/YYYY, with a group for each `DateOrder`."""
_ENOUGH_PLAIN = 100


def settle_date_order(
    name: str, cells: Iterable[str], options: FileOptions, said: str = "", *, continuous: bool
) -> DateOrder | None:
    """Work out which part of a date comes first, from as many cells as it takes and what the heading `said`.

    None if the dates read the same either way.
    """
    if options.date_order:
        return options.date_order
    possible, running_on = list(DateOrder), set[DateOrder]()
    stated = {list(DateOrder)[found.lastindex - 1] for found in _PATTERN.finditer(said) if found.lastindex}
    doubtful, twelve_hour, plain, last_date, above = "", False, 0, "", ""
    for cell in cells:
        if (found := _UNORDERED.search(cell)) is None:
            if not above and (plain := plain + 1) > _ENOUGH_PLAIN:
                return None
            continue
        if found[0] != last_date:
            if not (readings := _readings(found, options.now)):
                continue
            # A date that fits none of the orders so far is a bad row, and is reported as one.
            possible = [order for order in possible if order in readings] or possible
            stated = {order for order in stated if not isnan(wall_time(found[0], order))}
            if above and continuous and has_clock(cell):
                # History runs through midnight into the next day, not into the next month or year.
                running_on |= {o for o in DateOrder if abs(wall_time(cell, o) - wall_time(above, o)) < DAY}
            if len(set(readings.values())) > 1:
                doubtful = doubtful or cell
            if len(possible) == 1 and (running_on or len(found[4]) == 4 or not continuous):
                break
            twelve_hour = twelve_hour or bool(_TWELVE_HOUR.search(cell))
        last_date, above = found[0], cell
    for shown in (running_on & {*possible, DateOrder.YEAR_FIRST}, stated if above else (), possible):
        if len(shown) == 1:
            return next(iter(shown))
    if not doubtful:
        return None
    if twelve_hour and _US_ZONES.match(str(options.zone)) and DateOrder.MONTH_FIRST in possible:
        return DateOrder.MONTH_FIRST
    parts = " or the ".join(order.removesuffix("-first") for order in possible)
    problem = f"in {quoted(doubtful)} the {parts} may be first, and no other date shows which"
    raise Question(f"{name}: {problem}", "--date-order", possible)


def _readings(date: re.Match[str], now: float) -> dict[DateOrder, float]:
    """The likely ones. With slashes or dots the year is last, unless it is nearer to today if first."""
    readings = {order: day for order in DateOrder if not isnan(day := wall_time(date[0], order))}
    if date[2] == "." and DateOrder.DAY_FIRST in readings:
        readings.pop(DateOrder.MONTH_FIRST, None)  # no country writes the month first with dots
    if date[2] != "-" and (year_first := readings.pop(DateOrder.YEAR_FIRST, None)):
        past = [day for day in readings.values() if day < now + DAY]
        if max(past, default=0) < year_first < now + DAY:
            readings[DateOrder.YEAR_FIRST] = year_first
    return readings
