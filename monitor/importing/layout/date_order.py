"""Whether a date such as 05/12/26 has its day, its month or its year first."""

import re
from collections.abc import Iterable
from datetime import tzinfo
from math import inf, isnan

from monitor.importing.names import quoted
from monitor.importing.options import DateOrder
from monitor.importing.questions import Question
from monitor.importing.stamps import has_clock, wall_time
from monitor.plant.times import DAY

_UNORDERED = re.compile(r"(?<![\d:./-])(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?![\d:])")
_TWELVE_HOUR = re.compile(r"\d\s*[AP]\.?\s?M\b", re.IGNORECASE)
_US_ZONES = re.compile(
    r"US/|America/(New_York|Chicago|Denver|Los_Angeles|Phoenix|Detroit|Boise|Anchorage|Indiana|Kentucky)"
)
_ENOUGH_PLAIN = 100


def settle_date_order(
    name: str, cells: Iterable[str], zone: tzinfo, *, continuous: bool, now: float = inf
) -> DateOrder | None:
    """From as many cells as it takes. None if the dates read the same either way."""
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
