"""Totals by day, month, year and twelve months, as `woolwatch emissions` gives them."""

import csv
import io
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from itertools import groupby
from typing import Any

from monitor.console.visit import MOST_ROWS, Download, Page, Slow, Visit
from monitor.parsing.inputs import one_of
from monitor.plant.pollutants import PM, VOC
from monitor.plant.times import ALL_TIME, Period, local, midnight
from monitor.plant.units import Quantity, Unit
from monitor.plant.wording import digits
from monitor.plant.wording.labels import in_words, label
from monitor.record.totals import TotalsBy, totals, totals_document

_JsonRows = list[dict[str, Any]]

SPANS = {
    TotalsBy.DAY: "Day",
    TotalsBy.MONTH: "Month",
    TotalsBy.YEAR: "Year",
    TotalsBy.TWELVE_MONTHS: "12 months",
}


@dataclass(frozen=True)
class PageTotals:
    """The totals as the page shows them.

    No more than the page needs, since the daemon keeps it: years of days are many rows.
    """

    by_pollutant: dict[str, dict[str, Any]]
    csv: bytes


def show(visit: Visit) -> Slow:
    span = _span(visit)
    period = visit.period() if visit["from"] or visit["to"] else _usual(visit, span)
    work = partial(_added_up, span, period, visit.lines)
    return Slow("Adding up the emissions", work, _download if visit["download"] else _page)


def form(_: Visit) -> Page:
    return Page("emissions.html", {"spans": SPANS})


def _span(visit: Visit) -> TotalsBy:
    return TotalsBy(one_of("by", visit["by"] or TotalsBy.MONTH, TotalsBy))


def _usual(visit: Visit, span: TotalsBy) -> Period:
    zone = visit.plant.site.zone
    today = local(visit.now, zone).date()
    first = {TotalsBy.DAY: today - timedelta(days=30), TotalsBy.YEAR: date(today.year - 4, 1, 1)}
    return Period(midnight(first.get(span, date(today.year - 1, today.month, 1)), zone), ALL_TIME.end)


def _page(visit: Visit, found: PageTotals) -> Page:
    pollutants = list(found.by_pollutant)
    pollutant = visit["pollutant"] if visit["pollutant"] in pollutants else next(iter(pollutants), "")
    values = {"spans": SPANS, "span": _span(visit), "pollutants": pollutants, "pollutant": pollutant}
    return Page("emissions.html", values | found.by_pollutant.get(pollutant, {}))


def _download(visit: Visit, found: PageTotals) -> Download:
    mark = "-simulated" if visit.plant.site.simulated else ""
    name = f"woolwatch-emissions-by-{_span(visit)}{mark}.csv"
    return Download(name, "text/csv", found.csv)


def _added_up(span: TotalsBy, period: Period, lines: list[str], visit: Visit) -> PageTotals:
    site = visit.plant.site
    with visit.record.snapshot():
        rows = totals_document(totals(visit.record, span, period, lines), site)
    unit = site.display.emission if span in (TotalsBy.DAY, TotalsBy.MONTH) else site.display.glass
    tables: dict[str, _JsonRows] = {VOC: [], PM: []}
    for row in rows:
        masses = {
            name: Quantity(row[name]["value"], site.display.emission).to(unit) for name in ("mass", "filled")
        }
        coverage = 1 - row["uncovered_hours"] / hours if (hours := row["operating_hours"]) else None
        tables.setdefault(row["pollutant"], []).append(row | masses | {"coverage": coverage})
    shown = {
        name: _table(own) | {"bars": _bars(visit, own, name, unit)} for name, own in tables.items() if own
    }
    return PageTotals(shown, _csv(rows, site.display.emission))


def _table(rows: _JsonRows) -> dict[str, Any]:
    """The newest periods, whole, each with its sum first."""
    periods = [list(some) for _, some in groupby(rows, lambda row: row["period"])][::-1]
    most = max(MOST_ROWS // len(periods[0]), 13)
    return {
        "rows": [row for some in periods[:most] for row in (some[-1], *some[:-1])],
        "cut": len(periods) > most,
    }


def _bars(visit: Visit, rows: _JsonRows, pollutant: str, unit: Unit) -> dict[str, Any]:
    """A line's sources together. Where none has an estimate, there is no bar and no zero."""
    periods = list(dict.fromkeys(row["period"] for row in rows))
    masses: dict[str, dict[str, float]] = {}
    for row in rows:
        if row["line"] and row["mass"].value is not None:
            of_line = masses.setdefault(row["line"], {})
            of_line[row["period"]] = of_line.get(row["period"], 0.0) + row["mass"].value
    series = [
        {
            "label": label(visit.plant, line),
            "values": [of_line.get(period) for period in periods],
            "words": [digits.amount(Quantity(of_line.get(period), unit)) for period in periods],
        }
        for line, of_line in masses.items()
    ]
    return {"title": in_words(pollutant), "unit": unit.symbol, "labels": periods, "series": series}


def _csv(rows: _JsonRows, unit: Unit) -> bytes:
    """Every pollutant, with every digit. No cell is anyone's free text."""
    names, text = ("period", "start", "end", "line", "source", "pollutant"), io.StringIO()
    masses = (f"estimate [{unit.symbol}]", f"filled [{unit.symbol}]")
    writer = csv.writer(text)
    writer.writerow([*names, *masses, "method", "control", "operating [h]", "uncovered [h]"])
    for row in rows:
        figures = (row["mass"]["value"], row["filled"]["value"], " ".join(row["methods"]), row["control"])
        hours = (row["operating_hours"], row["uncovered_hours"])
        writer.writerow([*(row[name] or "all" for name in names), *figures, *hours])
    return text.getvalue().encode("utf-8-sig")
