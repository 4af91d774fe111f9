"""Exceedances and monitor downtime, with their causes."""

from monitor.console.visit import MOST_ROWS, Page, Visit
from monitor.plant.times import DAY
from monitor.record.pipeline import periods
from monitor.rules.periods import Downtime, Exceedance


def listing(visit: Visit) -> Page:
    store, lines, period = visit.store, visit.lines, visit.period(31 * DAY)
    with store.snapshot():
        found = {
            "exceedances": periods.exceedances(store, lines, period, newest=MOST_ROWS)[::-1],
            "downtime": periods.downtime(store, lines, period, newest=MOST_ROWS)[::-1],
            "counts": [periods.count_periods(store, kind, lines, period) for kind in (Exceedance, Downtime)],
        }
    return Page("exceedances.html", found)
