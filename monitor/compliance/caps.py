"""The permit's caps: each one's total in each of its periods, and where it is heading."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from enum import StrEnum
from functools import cache
from typing import Any

from monitor.compliance.in_force import cap_names, caps_in_force
from monitor.emissions.caps import RECENT, CapRecord, CapTotal, counting_lines, period_start
from monitor.plant.ledger.entries import MonthTotal
from monitor.plant.permit import Cap
from monitor.plant.times import DAY, HOUR, MILLISECOND, Period, iso, local, midnight
from monitor.plant.wording.as_json import quantity_document, tidy
from monitor.plant.wording.labels import in_words
from monitor.plant.wording.phrases import listed
from monitor.record.record import Record

WARNING_AHEAD = 90 * DAY


class CapVerdict(StrEnum):
    """Where a cap's total stands against its maximum."""

    EXCEEDED = "exceeded"
    NEAR = "near"
    UNKNOWN = "not known"
    """What the record has is under the cap, but it lacks a part."""
    UNDER = "under"


@dataclass(frozen=True, kw_only=True)
class CapStanding:
    """One cap: its totals, its verdict, and when it will be reached."""

    totals: Sequence[CapTotal]
    """Of each of its periods that ended in the time asked about, and wherever it or that time ended."""
    reached: float | None
    """When it will be passed at the recent rate; None if not within a year, or its calendar period."""
    near: bool

    @property
    def latest(self) -> CapTotal:
        return self.totals[-1]

    @property
    def exceedances(self) -> list[CapTotal]:
        return [total for total in self.totals if total.exceeded]

    @property
    def cap(self) -> Cap:
        return self.latest.cap

    @property
    def verdict(self) -> CapVerdict:
        if self.exceedances:
            return CapVerdict.EXCEEDED
        if self.near:
            return CapVerdict.NEAR
        return CapVerdict.UNDER if self.latest.complete else CapVerdict.UNKNOWN

    @property
    def notes(self) -> list[str]:
        """Those of the latest total and, for any one HAP, which of them broke the cap before it."""
        earlier = (one.highest for one in self.exceedances if one.highest and one is not self.latest)
        names = listed(map(in_words, dict.fromkeys(earlier)))
        return [*self.latest.notes, *([f"in an earlier period it was exceeded by {names}"] if names else [])]

    @property
    def at_least(self) -> bool:
        """Whether the latest total is only a lower bound."""
        return self.latest.amount is not None and not self.latest.complete


def cap_standings(record: Record, period: Period, now: float) -> list[CapStanding]:
    """A row for each cap that held in the period."""
    by_name: dict[str, list[tuple[CapTotal, CapRecord]]] = {}
    for adding in _records(record, period, now):
        for total in adding.totals():
            by_name.setdefault(total.cap.name, []).append((total, adding))
    found = []
    for own in by_name.values():
        own.sort(key=lambda one: one[0].period.end)
        (latest, adding), cap = own[-1], own[-1][0].cap
        goes_on = period.end > now and latest.period.end >= now and not latest.exceeded
        reached = adding.reached(latest) if goes_on else None
        soon = reached is not None and reached - now <= WARNING_AHEAD
        found.append(
            CapStanding(
                totals=[total for total, _ in own],
                reached=reached,
                near=soon or (latest.amount or 0.0) >= cap.warn_at * cap.maximum.base,
            )
        )
    return found


def cap_totals(record: Record, period: Period, now: float) -> list[CapTotal]:
    """Each cap at the end of each of its days, months or years in the period, and at the period's end."""
    return [total for one in cap_standings(record, period, now) for total in one.totals]


def cap_document(standing: CapStanding, zone: tzinfo) -> dict[str, Any]:
    cap, latest = standing.cap, standing.latest
    unit = cap.maximum.unit
    return {
        "name": cap.name,
        "of": cap.of,
        "over": str(cap.over),
        "lines": list(cap.lines) or None,
        "sources": list(cap.sources) or None,
        "citation": cap.citation,
        **_total_document(latest, zone),
        "maximum": quantity_document(cap.maximum),
        "left": quantity_document(latest.left),
        "exceeded": bool(standing.exceedances),
        "exceedances": [_total_document(total, zone) for total in standing.exceedances],
        "near": standing.near,
        "forecast": standing.reached and iso(standing.reached, zone),
        "filled": quantity_document(unit.showing(latest.filled)),
        "filled_hours": tidy(latest.filled_seconds / HOUR),
        "unfilled_hours": tidy(latest.unfilled_seconds / HOUR),
        "entered": quantity_document(unit.showing(latest.entered)),
        "missing_months": list(latest.missing),
        "notes": standing.notes,
    }


def _total_document(total: CapTotal, zone: tzinfo) -> dict[str, Any]:
    period = total.period
    return {
        "highest": total.highest or None,
        "start": iso(period.start, zone),
        "end": iso(period.end, zone),
        "total": quantity_document(total.total),
    }


def _records(record: Record, period: Period, now: float) -> list[CapRecord]:
    """One for each time in which a version of a cap held. A line that has left the config still counts."""
    if period.start > now:
        return []
    zone, asked = record.zone, Period(period.start, min(period.end, max(now, period.start + MILLISECOND)))
    with record.snapshot():
        if not (held := caps_in_force(record, asked)):
            return []
        day, names, entered = local(asked.start, zone).date(), record.lines(), record.facts(MonthTotal, "")
        first = min(day - RECENT, *(period_start(cap.over, day) for cap in held))
        days = cache(
            lambda line, end: record.days(
                line,
                Period(midnight(first, zone), end),
                {cap.rate for cap in held if cap.rate and line in cap.lines},
            )
        )
        found, today = [], cap_names(record)
        for cap, parts in held.items():
            lines = [name for name in names if name in (cap.lines or names)]
            months = {
                local(one.at, zone).date(): one.value.base
                for one in entered
                if today.get(one.cap) == cap.name
            }
            for part in parts:
                own = {name: days(name, part.end) for name in lines}
                counting = counting_lines(cap, own, record.plant)
                expected = [record.extent(name) for name in counting if name in record.plant.lines]
                own = {name: own[name] for name in counting}
                found.append(CapRecord(cap, part, record.plant, first, own, expected, months))
    return found
