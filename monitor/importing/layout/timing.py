"""Which columns give a row's time, and how that time is meant."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import tzinfo
from math import inf, isnan

import numpy as np

from monitor.importing.formats.cells import Cells
from monitor.importing.layout.heading import Heading
from monitor.importing.layout.layout import Timing
from monitor.importing.layout.time_choice import check_no_clock_left, main_time, own_times
from monitor.importing.layout.time_columns import ClockForm
from monitor.importing.layout.zones import find_zone
from monitor.importing.names import columns_named, name_key, quoted
from monitor.importing.options import DateOrder, FileOptions, Midnight, Question, StampMarks
from monitor.importing.stamps import has_clock, wall_time
from monitor.plant.errors import InputError
from monitor.plant.times import DAY, HOUR, MINUTE

_ENDING = re.compile(r"\b(end(ing|ed|time|date)?|he|stop|finish|until)\b")
_STARTING = re.compile(r"\b(start\w*|begin\w*|hb|from)\b")
_SAYS_ENDING = re.compile(
    r"(hour|period|interval|time)[ -]ending(?!\W*(on )?(\w+ )?\d+[-/., ]+\w+)"  # not a report's own last day
    r"|end of (the |each )?(averaging )?(hour|period|interval)",
    re.IGNORECASE,
)


def find_timing(
    cells: Cells, heading: Heading, options: FileOptions, is_signal: Callable[[str], bool] | None
) -> Timing:
    """Work out a file's `Timing`, or ask.

    `is_signal` tells a signal's title. It is None for a sheet, which has a row now and then.
    """
    heading = heading.without(columns_named(heading.file, heading.titles, options.ignore_column))
    main = main_time(heading, options, is_signal)
    if is_signal is None:
        check_no_clock_left(heading, main)
    own = own_times(heading, main, is_signal) if is_signal and not options.time_column else ()
    times = (cell for chunk in cells.chunks(heading.end, len(heading.titles)) for cell in main.cells(chunk))
    continuous = is_signal is not None
    timing = Timing(
        columns=(main, *own),
        example=main.cells(heading.sample)[0].strip(),
        zone=find_zone(heading, main, options),
        order=options.date_order
        or settle_date_order(heading.file, times, options.zone, continuous=continuous, now=options.now),
        late_midnight=options.midnight is Midnight.ENDS_DAY,
    )
    if not continuous or not _marks_ends(heading, timing, options):
        return timing
    return replace(timing, interval=_interval(heading, timing))


def _marks_ends(heading: Heading, timing: Timing, options: FileOptions) -> bool:
    if options.stamps:
        return options.stamps is StampMarks.END
    main = timing.columns[0]
    title = _words(" ".join(map(heading.says, main.all)))
    if _STARTING.search(title) or main.form is ClockForm.RANGE:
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


def _words(title: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", title).casefold()


_UNORDERED = re.compile(r"(?<![\d:./-])(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?![\d:])")
_TWELVE_HOUR = re.compile(r"\d\s*[AP]\.?\s?M\b", re.IGNORECASE)
_US_ZONES = re.compile(
    r"US/|America/(New_York|Chicago|Denver|Los_Angeles|Phoenix|Detroit|Boise|Anchorage|Indiana|Kentucky)"
)
_ENOUGH_PLAIN = 100


def settle_date_order(
    name: str, cells: Iterable[str], zone: tzinfo, *, continuous: bool, now: float = inf
) -> DateOrder | None:
    """Work out whether the day or the month comes first.

    From as many cells as it takes. None if the dates read the same either way.
    """
    possible, running_on = list(DateOrder), set[DateOrder]()
    doubtful, twelve_hour, plain = "", False, 0
    before: re.Match[str] | None = None
    for cell in cells:
        if (found := _UNORDERED.search(cell)) is None:
            if before is None and (plain := plain + 1) > _ENOUGH_PLAIN:
                return None
            continue
        if (before and found[0] == before[0]) or not (readings := _readings(found, now)):
            continue
        # A date that fits none of the orders so far is a bad row, and is reported as one.
        possible = [order for order in possible if order in readings] or possible
        if len(possible) == 1:
            return possible[0]
        if before and continuous and has_clock(cell):
            # History runs through midnight into the next day, not into the next month.
            running_on |= {o for o in possible if abs(wall_time(cell, o) - wall_time(before.string, o)) < DAY}
        if not doubtful and len(set(readings.values())) > 1:
            doubtful = cell
        twelve_hour, before = twelve_hour or bool(_TWELVE_HOUR.search(cell)), found
    if len(shown := running_on.intersection(possible)) == 1:
        return shown.pop()
    if not doubtful:
        return None
    if twelve_hour and _US_ZONES.match(str(zone)) and DateOrder.MONTH_FIRST in possible:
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
