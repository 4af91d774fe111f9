"""Which columns give a row's time, and how that time is meant."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from monitor.importing.formats.cells import Cells
from monitor.importing.layout.date_order import settle_date_order
from monitor.importing.layout.heading import Heading
from monitor.importing.layout.layout import Timing
from monitor.importing.layout.time_choice import check_no_clock_left, main_time, own_times
from monitor.importing.layout.time_columns import ClockForm
from monitor.importing.layout.zones import find_zone
from monitor.importing.names import columns_named, name_key, quoted
from monitor.importing.options import FileOptions, Midnight, StampMarks
from monitor.importing.questions import Question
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
    """`is_signal` tells a signal's title. It is None for a sheet, which has a row now and then."""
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
