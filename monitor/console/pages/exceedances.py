"""Exceedances and monitor downtime, with their causes."""

from monitor.compliance.periods import plant_downtime, plant_exceedances
from monitor.console.visit import MOST_ROWS, Page, Visit
from monitor.plant.times import DAY


def listing(visit: Visit) -> Page:
    record, lines, period = visit.record, visit.lines, visit.period(31 * DAY)
    with record.snapshot():
        exceedances, count = plant_exceedances(record, lines, period, newest=MOST_ROWS)
        downtime, outages = plant_downtime(record, lines, period, newest=MOST_ROWS)
    found = {"exceedances": exceedances[::-1], "downtime": downtime[::-1], "counts": [count, outages]}
    return Page("exceedances.html", found)
