"""Exceedances and monitor downtime, with their causes."""

from monitor.console.visit import MOST_ROWS, Page, Visit
from monitor.plant.times import DAY
from monitor.rules.periods import Downtime, Exceedance


def listing(visit: Visit) -> Page:
    record, lines, period = visit.record, visit.lines, visit.period(31 * DAY)
    with record.snapshot():
        found = {
            "exceedances": record.exceedances(lines, period, newest=MOST_ROWS)[::-1],
            "downtime": record.downtime(lines, period, newest=MOST_ROWS)[::-1],
            "counts": [record.count(kind, lines, period) for kind in (Exceedance, Downtime)],
        }
    return Page("exceedances.html", found)
