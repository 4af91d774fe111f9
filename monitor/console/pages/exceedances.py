"""Exceedances and monitor downtime, with their causes."""

from monitor.compliance.periods import plant_exceedances
from monitor.console.visit import MOST_ROWS, Page, Visit
from monitor.plant.times import DAY
from monitor.rules.periods import Downtime


def listing(visit: Visit) -> Page:
    record, lines, period = visit.record, visit.lines, visit.period(31 * DAY)
    with record.snapshot():
        exceedances, count = plant_exceedances(record, lines, period, newest=MOST_ROWS)
        found = {
            "exceedances": exceedances[::-1],
            "downtime": record.downtime(lines, period, newest=MOST_ROWS)[::-1],
            "counts": [count, record.count(Downtime, lines, period)],
        }
    return Page("exceedances.html", found)
