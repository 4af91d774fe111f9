"""The period of a report, from a person's text. Each function gives its name too."""

import re
from datetime import date, tzinfo

from monitor.plant.errors import InputError
from monitor.plant.times import Period, local, midnight, parse_period
from monitor.rules.reporting.reported import Half

_YEAR = re.compile(r"19[7-9]\d|2\d{3}", re.ASCII)


def half_year(text: str, zone: tzinfo) -> tuple[str, Period]:
    half = Half.parse(text)
    return str(half), half.period(zone)


def calendar_year(text: str, zone: tzinfo) -> tuple[str, Period]:
    if not _YEAR.fullmatch(text := text.strip()):
        raise InputError(f"{text!r} is not a year; write it as 2026")
    return text, Period(*(midnight(date(int(text) + ahead, 1, 1), zone) for ahead in (0, 1)))


def any_period(text: str, zone: tzinfo) -> tuple[str, Period]:
    """A year, a half year, or two dates or times with "to" between them."""
    start, between, end = (part.strip() for part in text.partition(" to "))
    if not between:
        if _YEAR.fullmatch(start):
            return calendar_year(text, zone)
        if "h" in text.casefold():
            return half_year(text, zone)
    if not (start and end):
        raise InputError(f'{text!r} is not a period; write it as 2026, 2026H1 or "2026-05-01 to 2026-05-31"')
    period = parse_period(start, end, zone)
    return " to ".join(str(local(time, zone).date()) for time in (period.start, period.end - 1)), period
