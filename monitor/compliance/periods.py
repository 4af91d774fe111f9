"""Exceedances, downtime and gaps as JSON."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import Any

from monitor.plant.ledger.facts import Gap
from monitor.plant.site import Plant
from monitor.plant.times import FOREVER, MINUTE, iso
from monitor.plant.wording.as_json import quantity_document, tidy
from monitor.rules.limits import basis
from monitor.rules.periods import Downtime, Exceedance, Explained, Lapse


def counted_once(found: Sequence[Explained[Exceedance]], plant: Plant) -> list[Explained[Exceedance]]:
    """Without a shared device's period that lies within the same limit's period on another line."""
    shared: dict[object, list[Explained[Exceedance]]] = {}
    for one in found:
        if twins := plant.twins(one.fact.signal):
            limit = replace(one.fact.limit, signal=min(one.fact.signal, *twins), name="", citation="")
            shared.setdefault(limit, []).append(one)
    repeated = set()
    for group in shared.values():
        reached = -FOREVER
        for one in sorted(group, key=lambda one: (one.fact.at, -one.fact.until)):
            repeated |= {one.entry.key} if one.fact.until <= reached else set()
            reached = max(reached, one.fact.until)
    return [one for one in found if one.entry.key not in repeated]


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
        "basis": "read by hand" if exceedance.by_hand else basis(limit.block, limit.rolling),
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
