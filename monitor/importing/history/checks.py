"""Doubts that arise only once a file has been read to its end."""

from typing import TYPE_CHECKING

from monitor.importing.names import quoted
from monitor.importing.options import Midnight, SameTime
from monitor.importing.questions import Answer, Question
from monitor.importing.stamps import has_clock
from monitor.plant.errors import InputError
from monitor.plant.times import DAY, HOUR, MINUTE, Period, iso, local

if TYPE_CHECKING:
    from monitor.importing.history.history import History

_LONGEST_SILENCE = 5 * 365 * DAY
"""Past it a year was mistyped, and every shift in between would be logged as missing."""
_LONGEST_STEP = 4 * HOUR
"""Between two rows that are taken to follow each other."""
_MANY = 0.4
"""The share of rows with another's time above which that is the file's way, and no slip."""
_MANY_IN_MINUTES = 0.15
"""Rows 50 s apart come to this when they lose their seconds."""


def check_silence(history: "History", silence: Period) -> None:
    if silence.seconds > _LONGEST_SILENCE:
        start, end = (iso(instant, history.options.zone)[:10] for instant in (silence.start, silence.end))
        raise InputError(
            f"{history.name}: no row between {start} and {end}; mend the year, or split the file"
        )


def check_strays(history: "History") -> None:
    for stray in history.order.strays():
        time = local(stray.time, history.layout.timing.zone.zone)
        side = "before" if stray.early else "after"
        where = f"{history.name}, row {stray.number}: it lies a day {side} its neighbours"
        if stray.early and (time.hour, time.minute) == (0, 0):
            if history.options.midnight is None:
                problem = f"{where}, as when midnight is written under the day that ends"
                raise Question(problem, "--midnight", (Midnight.ENDS_DAY, Midnight.STARTS_DAY))
        elif not stray.last:
            raise InputError(f"{where}; mend its date")


def check_restarts(history: "History") -> None:
    """The clock starts again and the date does not follow. An export that stands twice repeats its rows."""
    if history.repeated or history.options.midnight is Midnight.STARTS_DAY:
        return
    for number, instant, back in history.order.restarts():
        hour = local(instant, history.layout.timing.zone.zone).hour
        if hour * HOUR <= DAY - back <= _LONGEST_STEP:
            problem = (
                "the clock passes midnight and the date stays, as a production day's does; mend the dates"
            )
        elif hour == 1 and back < DAY / 2:
            problem = "the clock goes from 12 to 1 with no AM or PM; export the times in 24 hours"
        else:
            continue
        raise InputError(f"{history.name}, row {number}: {problem}. If the times are right, sort the rows")


def check_same_times(history: "History") -> None:
    example, again = history.layout.timing.example, history.repeated + history.conflicting
    spacing = min((tally.spacing or DAY for tally in history.tallies), default=DAY)
    if not history.conflicting or history.options.same_time:
        return
    if spacing >= DAY - HOUR and not has_clock(example):
        raise InputError(
            f"{history.name}: several rows a day, but {quoted(example)} has no time of day; export the times"
            " too, or name their column with --time-column"
        )
    share = _MANY_IN_MINUTES if history.whole_minutes and spacing == MINUTE else _MANY
    if again >= max(4, share * (again + sum(tally.rows for tally in history.tallies))):
        lost = (
            "A spreadsheet drops the seconds when it saves a file; if it did, export it again, or spread the"
        )
        raise Question(
            f"{history.name}: {again:,} rows have the time of another, and not all its values. "
            + (f"{lost} rows over their minute. " if history.whole_minutes else "")
            + "If they are of several lines or sources, choose one with --where COLUMN=VALUE",
            "--same-time",
            (SameTime.SPREAD, SameTime.LAST),
        )


def check_codes(history: "History") -> None:
    """Naming one code leaves the others to be asked about, and `none` says that there are no more."""
    if Answer("--no-value", "none") in history.options.answers:
        return
    for signal, watch in history.reader.values.codes.items():
        for code in watch.doubtful():
            name = quoted(history.reader.sources[signal].name)
            problem = f"{history.name}: {code:.12g} in {name} looks like a code for no value"
            raise Question(problem, "--no-value", (f"{code:.12g}", "none"))
