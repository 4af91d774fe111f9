"""Where the plant stands in a half year, as `woolwatch standing` says it, and what is left before signing."""

from datetime import date
from functools import partial
from typing import Any

from monitor.compliance.caps import CapStanding, cap_totals
from monitor.compliance.duties import grouped
from monitor.compliance.filings import REPORT_NAMES
from monitor.compliance.finding_rows import FindingGroup, grouped_findings
from monitor.compliance.half_year import LineStanding
from monitor.compliance.standing import standing
from monitor.compliance.to_do import Advice
from monitor.compliance.wording import dates
from monitor.console.visit import Page, Slow, Visit
from monitor.emissions.caps import CapTotal
from monitor.plant.errors import InputError
from monitor.plant.intervals import Step
from monitor.plant.site import Plant
from monitor.plant.times import DAY, Period, local, midnight
from monitor.plant.units import figure
from monitor.plant.wording import digits
from monitor.rules.reporting.reported import Half
from monitor.rules.reporting.summary import DOWNTIME_PERCENT, EXCEEDANCE_PERCENT

_CAP_STEPS, _CAP_DAYS = 12, 45
"""How far back a cap's trend goes: so many of its months or longer steps, or else so many days."""


def recent_halves(visit: Visit) -> list[str]:
    """The running one first."""
    zone = visit.plant.site.zone
    return list(dict.fromkeys(str(Half.holding(visit.now - days * DAY, zone)) for days in range(0, 800, 90)))


def show(visit: Visit) -> Slow:
    try:
        half = Half.parse(visit["half"] or recent_halves(visit)[0])
    except InputError as error:
        raise InputError.of("half", str(error)) from None
    return Slow("Working out where the plant stands", partial(_worked_out, str(half)), _page)


def _page(visit: Visit, found: dict[str, Any]) -> Page:
    values = {
        "halves": recent_halves(visit),
        "thresholds": {"exceedance": EXCEEDANCE_PERCENT / 100, "downtime": DOWNTIME_PERCENT / 100},
    }
    return Page("standing.html", found | values)


def _worked_out(half: str, visit: Visit) -> dict[str, Any]:
    record, plant = visit.record, visit.plant
    with record.snapshot():
        found = standing(record, half)
        end = min(found.period.end, visit.now)
        first = date(local(end, plant.site.zone).year - 1, 1, 1)
        totals = cap_totals(record, Period(midnight(first, plant.site.zone), end), visit.now)
    return {
        "half": half,
        "days": {"from": visit.time_text(found.period.start), "to": visit.time_text(found.period.end)},
        "running": visit.now < found.period.end,
        "lines": [_line(line) for line in found.lines],
        "limits": found.limits,
        "caps": [
            (one, _trend(visit, one, [t for t in totals if t.cap.name == one.cap.name])) for one in found.caps
        ],
        "duties": grouped(found.duties),
        "findings": [_finding(group, plant) for group in grouped_findings(found.findings)],
        "outdated": [f"{REPORT_NAMES[one.report]} of {one.covers}" for one in found.outdated],
        "to_do": _to_do(visit, half) if any(line.rules for line in found.lines) else None,
    }


def _to_do(visit: Visit, half: str) -> list[Advice]:
    from monitor.documents.reports.semiannual import REPORT
    from monitor.documents.reports.writing import still_to_do

    try:
        return still_to_do(visit.record, REPORT, half)
    except InputError as error:
        return [Advice.of(problem) for problem in error.problems]


def _line(line: LineStanding) -> dict[str, Any]:
    """No more than the page shows, since the daemon keeps it: a half year may have many periods."""
    shown = ("name", "recorded", "summary", "full_report", "verdict")
    return {name: getattr(line, name) for name in shown} | {"rule": line.rules and line.rules.title}


def _finding(group: FindingGroup, plant: Plant) -> dict[str, Any]:
    when = dates(group.period, plant.site.zone)
    return {"of": group.worst.of, "title": group.title, "when": when, "verdict": group.verdict}


def _trend(visit: Visit, one: CapStanding, totals: list[CapTotal]) -> dict[str, Any]:
    """A bar for each of its periods, and room ahead of them up to the one in which it will be reached."""
    over, maximum, zone = one.cap.over, one.cap.maximum, visit.plant.site.zone
    daily = over.step in (Step.DAY, Step.WEEK)
    totals = totals[-(_CAP_DAYS if daily else _CAP_STEPS) :]
    days = [over.first_day(local(total.period.end - 1, zone).date()) for total in totals]
    while one.reached and (following := over.moved(days[-1], 1)) <= local(one.reached, zone).date():
        days.append(following)
    ahead = [None] * (len(days) - len(totals))
    forecast = {
        "at": len(totals) - 1,
        "value": one.latest.total.value,
        "until": len(days) - 1,
        "reaches": maximum.value,
    }
    series = [
        {
            "label": words,
            "values": [*(t.total.value if t.complete is whole else None for t in totals), *ahead],
            "words": [
                digits.amount(t.total, [maximum.value]) if t.complete is whole else None for t in totals
            ],
        }
        for whole, words in ((True, "Total"), (False, "At least, as part is missing"))
    ]
    return {
        "title": one.cap.name,
        "unit": digits.symbol(maximum.unit),
        "labels": [f"{day:%Y-%m-%d}" if daily else f"{day:%Y-%m}" for day in days],
        "series": series,
        "limit": [maximum.value, f"cap {figure(maximum.value or 0)}"],
        "forecast": forecast if ahead else None,
    }
