"""Choosing among a file's columns of dates and times."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from monitor.importing.layout.heading import Heading
from monitor.importing.layout.time_columns import (
    CLOCK_RANGE,
    MIDNIGHT,
    TIME_NAMES,
    TimeColumns,
    count_in,
    date_parts,
    is_secondary,
    time_candidates,
)
from monitor.importing.layout.zones import holds_zones
from monitor.importing.names import quoted, some_of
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
    keys = heading.keys
    dated = [column for column in time_candidates(keys) if _holds(heading, column, is_time)]
    if options.time_column:
        dated = heading.named(options.time_column)[:1]
    elif is_signal is None or not dated:
        dated += [c for c in range(len(keys)) if c not in dated and _holds(heading, c, is_written_time)]
        dated = dated if is_signal else _sampling_first(heading, dated)
    if not dated and not date_parts(keys):
        raise InputError(f"{heading.file}: no column of dates and times is left; leave out fewer columns")
    for date in [*((column,) for column in dated), *filter(None, [date_parts(keys)])]:
        time = _time_at(heading, date, is_signal)
        if time.clock or not all(map(_is_whole_day, time.dates(heading.sample))):
            # A later column counts only if it is the first one's day with its time.
            if date[1:] or keys[date[0]] == "time" or _same_days(heading, dated[0], *date):
                return time
            return _time_at(heading, (dated[0],))
    return _time_at(heading, (dated[0],) if dated else date_parts(keys), is_signal)


def own_times(heading: Heading, main: TimeColumns, is_signal: IsSignal) -> Iterator[TimeColumns]:
    """Some trend exports give each tag a column of times, before it or after it."""
    keys, last, named = heading.keys, max(main.all), time_candidates(heading.keys)
    value_first = min(main.all) > 0 and is_signal(heading.titles[min(main.all) - 1])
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
            problem = f"{tag} may have times of its own, in {own}. Head that Time, or name the time of all"
            raise Question(f"{heading.file}: {problem}", "--time-column", [heading.title(main.date[0])])


def check_no_clock_left(heading: Heading, time: TimeColumns) -> None:
    """Object to a time of day that is left out, without which an entry would count from midnight."""
    if has_clock(time.cells(heading.sample)[0]):
        return
    for column, title in enumerate(heading.titles):
        cells, key = heading.cells(column), heading.keys[column]
        clocks = cells and all(has_clock(cell) and not is_time(cell) and len(cell) < 15 for cell in cells)
        if clocks and not (_OTHER_EVENT.search(key) or ANALYSIS.search(key)):
            problem = f"{quoted(title)} looks like a time of day. If it is each row's, head it Time"
            raise Question(f"{heading.file}: {problem}", "--ignore-column", [title])


def _sampling_first(heading: Heading, dated: list[int]) -> list[int]:
    def rank(column: int) -> int:
        key = heading.keys[column]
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
    signals = {column for column, title in enumerate(heading.titles) if is_signal and is_signal(title)}
    keys = ["" if column in signals else key for column, key in enumerate(heading.keys)]
    time = TimeColumns(date)
    if all(map(_is_whole_day, time.dates(heading.sample))):
        time = _with_clock(heading, keys, time)
    halves = [column for column, key in enumerate(keys) if key == "ampm"]
    zones = (c for c in {*range(len(keys))} - {*time.all, *signals} if holds_zones(heading, c, surely=True))
    for column in (*halves[:1], *zones):
        longer = replace(time, suffixes=(*time.suffixes, column))
        time = longer if heading.cells(column) and is_time(longer.cells(heading.sample)[0]) else time
    while (column := max(time.all) + 1) < len(keys) and (per_second := _FRACTIONS.get(keys[column])):
        example, most = time.cells(heading.sample)[0], max(map(count_in, heading.cells(column)), default=0)
        whole = 1 if time.fractions or per_second > 1 or re.search(r":\d\d:\d\d", example) else 60
        if most >= per_second * whole or re.search(r":\d\d\.\d", example):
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
    cells, time = heading.cells(column), replace(time, clock=(column,))
    digits = max((len(cell) for cell in cells if cell.isdecimal()), default=0)
    ends = {found[2] for cell in cells if (found := CLOCK_RANGE.fullmatch(cell))}
    if len(ends) > 2 or (ends and " " in cells[0]):  # a zone has two offsets at most
        return replace(time, ranged=True)
    if _HOUR.fullmatch(keys[column]) and digits < 3 and not any(":" in cell for cell in cells):
        minute = [c for c, key in enumerate(keys) if c == column + 1 and key in _MINUTE]
        spoken = re.search(r"[ap]\.?m", cells[0], re.IGNORECASE)
        return time if spoken else replace(time, clock=(column, *minute), digits=2)
    if digits in (3, 4):
        return replace(time, digits=4)
    return replace(time, digits=6) if digits == 6 or keys[column] == "hhmmss" else time


def _stem(key: str) -> str:
    """What a title says besides that it is of a date or a time."""
    return _PLAIN_WORDS.sub("", _CLOCK_WORD.sub("", key))


def _holds(heading: Heading, column: int, test: Callable[[str], bool]) -> bool:
    return any(map(test, heading.cells(column)[:6]))


def _same_days(heading: Heading, one: int, other: int) -> bool:
    days = ([cell.replace("T", " ").split()[:1] for cell in heading.sample.column(c)] for c in (one, other))
    return all(a == b for a, b in zip(*days, strict=True) if a and b)


def _differs_by_row(heading: Heading, main: TimeColumns, other: TimeColumns) -> bool:
    """As against a copy of the time, or a date such as that of the last calibration."""
    times = other.cells(heading.sample)
    return times != main.cells(heading.sample) and has_clock(times[0]) and 2 * len(set(times)) > len(times)


def _is_whole_day(cell: str) -> bool:
    if is_figure(cell := cell.strip()) and not is_written_time(cell):
        return len(cell) in (5, 8) and cell.isdecimal()
    timed = has_clock(cell) or re.search(r"\d{8}[T_ -]\d{4}|\d[ T-]\d\d?\.\d\d\.\d\d", cell)
    return not timed or bool(MIDNIGHT.search(cell))
