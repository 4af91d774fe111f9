"""Choosing among a file's columns of dates and times."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from monitor.importing.layout.heading import Heading
from monitor.importing.layout.time_columns import (
    CLOCK_RANGE,
    MIDNIGHT,
    TIME_NAMES,
    ClockForm,
    TimeColumns,
    count_in,
    date_parts,
    is_secondary,
    time_candidates,
)
from monitor.importing.layout.zones import holds_zones
from monitor.importing.names import bare_key, quoted, some_of
from monitor.importing.numbers import is_figure
from monitor.importing.options import FileOptions, Question
from monitor.importing.stamps import has_clock, is_time, is_written_time
from monitor.plant.errors import InputError

_CLOCK_WORD = re.compile(
    r"time|zeit|hour|stunde|clock|^hr$|^hh(mm(ss)?)?$|^h[eb]$|^hrmn$|^hora$|^heure$|interval|period"
)
_PLAIN_WORDS = re.compile(
    r"date|datum|day|of|stamp|local|utc|gmt|[ecmpl][sd]t|24h?r?|end(ing)?|begin(ning)?|start(ing)?|^op|on$|at$|uhr"
    r"|minute|min$|ion|ing|ed|e$"
)
"""They leave two titles alike: `Date Collected` goes with `Collection Time`."""
_HOUR = re.compile(r"(op)?(hour|hr|hh|h[eb]|stunde)(ofday|end(ing)?|begin(ning)?|start(ing)?|utc|lst|local)?")
_MINUTE = ("minute", "minutes", "min", "mi", "mn", "mm")
_FRACTIONS = dict.fromkeys(("second", "seconds", "sec", "ss"), 1) | dict.fromkeys(
    ("ms", "msec", "millitm", "milli", "millis", "millisecond", "milliseconds"), 1000
)

# What a sheet's dates can be of. The entry is of the day on which the sample was taken or the work was done.
_OTHER_EVENT = re.compile(
    r"receiv|recei|rcvd|recd|due|next|report|approv|entered|entry|logged|login|expir|schedul|plan|previous|prior"
    r"|print|modif|updat|creat|releas|review|submi|issue|valid|authori|install|until|target|arriv|ship"
)
_SAMPLING = re.compile(r"sampl|collect|taken|drawn|pulled|calibrat|^cal|cal$|cal(date|time)|perform|actual")
ANALYSIS = re.compile(r"analy|test|run|prep|complet|result")

IsSignal = Callable[[str], bool]


def main_time(heading: Heading, options: FileOptions, is_signal: IsSignal | None) -> TimeColumns:
    """The columns that give a row's time, among all that hold dates or times."""
    keys = list(map(bare_key, heading.titles))
    dated = [column for column in time_candidates(keys) if _holds(heading, column, is_time)]
    if options.time_column:
        dated = heading.named(options.time_column)[:1]
    elif is_signal is None or not dated:
        dated += [c for c in range(len(keys)) if c not in dated and _holds(heading, c, is_written_time)]
        dated = dated if is_signal else _sampling_first(heading, dated)
    if not dated and not date_parts(keys):
        raise InputError(f"{heading.file}: no column of dates and times is left; leave out fewer columns")
    whole_days: list[int] = []
    for date in [*((column,) for column in dated), *filter(None, [date_parts(keys)])]:
        time = _time_at(heading, date, is_signal)
        if time.clock or not all(map(_is_whole_day, time.dates(heading.sample))):
            # A later column counts only if it is the first one's day with its time.
            same = not whole_days or len(date) > 1 or keys[date[0]] == "time"
            return (
                time
                if same or _same_days(heading, whole_days[0], date[0])
                else _time_at(heading, (dated[0],))
            )
        whole_days.append(date[0])
    return _time_at(heading, (dated[0],) if dated else date_parts(keys), is_signal)


def own_times(heading: Heading, main: TimeColumns, is_signal: IsSignal) -> Iterator[TimeColumns]:
    """Some trend exports give each tag a column of times, before it or after it."""
    keys, last = list(map(bare_key, heading.titles)), max(main.all)
    named, value_first = (
        time_candidates(keys),
        min(main.all) > 0 and is_signal(heading.titles[min(main.all) - 1]),
    )
    for column in range(last + 2, len(keys)):
        counted = column in named or not keys[column]
        if column <= last + 1 or is_signal(heading.titles[column]):
            continue
        if _holds(heading, column, is_time if counted else is_written_time):
            time = _time_at(heading, (column,), is_signal)
        elif main.clock and keys[column] == keys[main.clock[0]] and _holds(heading, column, has_clock):
            time = TimeColumns(main.date, (column,))  # one date for all
        else:
            continue
        if (beside := column - 1 if value_first else max(time.all) + 1) >= len(keys) or beside < column - 1:
            continue
        stem = _stem(keys[column])
        if not stem or stem.isdecimal() or stem in keys[beside] or keys[column] == keys[main.date[0]]:
            last = max(time.all)
            yield time
        elif is_signal(heading.titles[beside]) and _differs_by_row(heading, main, time):
            tag, own = quoted(heading.titles[beside]), quoted(heading.titles[column])
            raise Question(
                f"{heading.file}: {tag} may have times of its own, in {own}. If it has, head that"
                " column Time; if not, name the time of all",
                "--time-column",
                [heading.titles[main.date[0]]],
            )


def check_no_clock_left(heading: Heading, time: TimeColumns) -> None:
    """Object to a time of day that the chosen columns leave out.

    An entry without its time of day would count from midnight.
    """
    if has_clock(time.cells(heading.sample)[0]):
        return
    for column, title in enumerate(heading.titles):
        cells, key = heading.cells(column), bare_key(title)
        clocks = cells and all(has_clock(cell) and not is_time(cell) and len(cell) < 15 for cell in cells)
        if clocks and not (_OTHER_EVENT.search(key) or ANALYSIS.search(key)):
            problem = (
                f"{quoted(title)} looks like a time of day. If it is that of each row's date, head it Time"
            )
            raise Question(f"{heading.file}: {problem}", "--ignore-column", [title])


def _sampling_first(heading: Heading, dated: list[int]) -> list[int]:
    def rank(column: int) -> int:
        key = bare_key(heading.titles[column])
        if _OTHER_EVENT.search(key):
            return 5
        if _SAMPLING.search(key) and not ANALYSIS.search(key):
            return key not in TIME_NAMES
        if key in TIME_NAMES:
            return 2
        return 4 if ANALYSIS.search(key) else 3

    if not (dated := sorted(dated, key=rank)):
        return dated
    best, titles = dated[0], [heading.titles[column] for column in dated]
    if rank(best) == 5:
        problem = f"{quoted(titles[0])} is not the date of the sampling or the work. Add that, or take this"
    elif any(rank(other) == rank(best) and not _same_days(heading, best, other) for other in dated[1:]):
        problem = f"{some_of(titles)} hold different dates. Name that of the sampling or the work"
    else:
        return [column for column in dated if rank(column) <= max(2, rank(best))]
    raise Question(f"{heading.file}: {problem}", "--time-column", titles)


def _time_at(heading: Heading, date: tuple[int, ...], is_signal: IsSignal | None = None) -> TimeColumns:
    """A date, with the columns that complete it."""
    keys = ["" if is_signal and is_signal(title) else bare_key(title) for title in heading.titles]
    time = TimeColumns(date)
    if all(map(_is_whole_day, time.dates(heading.sample))):
        time = _with_clock(heading, keys, time)
    halves = [column for column, key in enumerate(keys) if key == "ampm"]
    zones = (c for c in range(len(keys)) if c not in time.all and holds_zones(heading, c, surely=True))
    for column in (*halves[:1], *zones):
        longer = replace(time, suffixes=(*time.suffixes, column))
        time = longer if heading.cells(column) and is_time(longer.cells(heading.sample)[0]) else time
    while (column := max(time.all) + 1) < len(keys) and (per_second := _FRACTIONS.get(keys[column])):
        example, most = time.cells(heading.sample)[0], max(map(count_in, heading.cells(column)), default=0)
        has_seconds = bool(time.fractions or re.search(r":\d\d:\d\d", example))
        if most >= per_second * (1 if has_seconds or per_second > 1 else 60) or re.search(
            r":\d\d\.\d", example
        ):
            break
        time = replace(time, fractions=(*time.fractions, (column, per_second)))
    return time


def _with_clock(heading: Heading, keys: list[str], time: TimeColumns) -> TimeColumns:
    """The time of day is under a title like the date's, or else the nearest that can be no other."""
    date = max(time.date)
    stem = _stem(keys[date]) if len(time.date) == 1 else ""

    def nearness(column: int) -> tuple[bool, bool, float]:
        return _stem(keys[column]) != stem, is_secondary(keys[column]), abs(column - date - 0.25)

    for column in sorted(set(range(len(keys))) - {*time.date}, key=nearness):
        key, cells = keys[column], heading.cells(column)
        if not cells or (is_time(cells[0]) and not cells[0].isdecimal()):
            continue
        titled, own = _CLOCK_WORD.search(key), _stem(key)
        alike = titled and (own in ("", stem) or _SAMPLING.search(own))
        if alike and not (re.search("interval|period", key) and not has_clock(cells[0])):
            return _clock_in(heading, keys, time, column)
        foreign = _OTHER_EVENT.search(own) or (ANALYSIS.search(own) and _SAMPLING.search(stem))
        if (titled or column == date + 1 or _SAMPLING.search(key)) and has_clock(cells[0]) and not foreign:
            return _clock_in(heading, keys, time, column)
    return time


def _clock_in(heading: Heading, keys: list[str], time: TimeColumns, column: int) -> TimeColumns:
    cells, form = heading.cells(column), ClockForm.WRITTEN
    digits = [cell for cell in cells if cell.isdecimal()]
    ends = {found[2] for cell in cells if (found := CLOCK_RANGE.fullmatch(cell))}
    if len(ends) > 2 or (ends and " " in cells[0]):  # a zone has two offsets at most
        form = ClockForm.RANGE
    elif _HOUR.fullmatch(keys[column]) and not any(":" in c or (c.isdecimal() and len(c) > 2) for c in cells):
        beside = column + 1
        minute = [beside] if beside < len(keys) and keys[beside] in _MINUTE else []
        if re.search(r"[ap]\.?m", cells[0], re.IGNORECASE) is None:
            return replace(time, clock=(column, *minute), form=ClockForm.PARTS)
    elif digits and max(map(len, digits)) in (3, 4):
        form = ClockForm.DIGITS
    elif digits and (max(map(len, digits)) == 6 or keys[column] == "hhmmss"):
        form = ClockForm.SIX_DIGITS
    return replace(time, clock=(column,), form=form)


def _stem(key: str) -> str:
    """What a title says besides that it is of a date or a time."""
    return _PLAIN_WORDS.sub("", _CLOCK_WORD.sub("", key))


def _holds(heading: Heading, column: int, test: Callable[[str], bool]) -> bool:
    return any(map(test, heading.cells(column)[:6]))


def _same_days(heading: Heading, one: int, other: int) -> bool:
    pairs = zip(heading.sample.column(one), heading.sample.column(other), strict=True)
    return all(
        a.replace("T", " ").split()[:1] == b.replace("T", " ").split()[:1] for a, b in pairs if a and b
    )


def _differs_by_row(heading: Heading, main: TimeColumns, other: TimeColumns) -> bool:
    """As against a copy of the time, or a date such as that of the last calibration."""
    times = other.cells(heading.sample)
    return times != main.cells(heading.sample) and has_clock(times[0]) and 2 * len(set(times)) > len(times)


def _is_whole_day(cell: str) -> bool:
    if is_figure(cell := cell.strip()) and not is_written_time(cell):
        return len(cell) in (5, 8) and cell.isdecimal()
    return not (has_clock(cell) or re.search(r"\d{8}[T_ -]\d{4}|\d[ T-]\d\d?\.\d\d\.\d\d", cell)) or bool(
        MIDNIGHT.search(cell)
    )
