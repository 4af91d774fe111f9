"""Exceedances, downtime and gaps as JSON."""

from datetime import tzinfo
from typing import Any

from monitor.plant.facts import Gap
from monitor.plant.times import MINUTE, iso
from monitor.recording.documents import quantity_document, tidy
from monitor.rules.limits import basis
from monitor.rules.periods import Downtime, Exceedance, Explained, Lapse


def exceedance_document(one: Explained[Exceedance], zone: tzinfo, now: float) -> dict[str, Any]:
    exceedance, limit = one.fact, one.fact.limit
    return {
        "signal": exceedance.signal,
        "rule": limit.rule,
        **_document(one, zone, now),
        "worst": quantity_document(exceedance.worst),
        "beyond": quantity_document(exceedance.beyond),
        "limit": {
            "name": limit.name or None,
            "low": limit.low,
            "high": limit.high,
            "unit": limit.unit.symbol,
        },
        "basis": "read by hand" if exceedance.by_hand else basis(limit.block),
        "citation": limit.citation,
    }


def downtime_document(one: Explained[Downtime], zone: tzinfo, now: float) -> dict[str, Any]:
    return {"signal": one.fact.signal or None, **_document(one, zone, now)}


def _document(one: Explained[Lapse], zone: tzinfo, now: float) -> dict[str, Any]:
    return {
        "line": one.fact.line,
        "start": iso(one.period.start, zone),
        "end": None if one.live(now) else iso(one.period.end, zone),
        "open": one.ongoing,
        "minutes": tidy(one.period.seconds / MINUTE),
        "cause": one.cause.value,
        "text": one.text or None,
        "action": one.action or None,
        "cause_by": one.by,
        "entry": one.entry.seq,
    }


def gap_document(gap: Gap, zone: tzinfo) -> dict[str, Any]:
    end = None if gap.end is None else iso(gap.end, zone)
    return {"device": gap.device or None, "start": iso(gap.at, zone), "end": end, "reason": gap.reason}
