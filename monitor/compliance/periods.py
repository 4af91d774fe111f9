"""Exceedances, downtime and gaps as they are listed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import Any

from monitor.plant.ledger.facts import Gap
from monitor.plant.site import Plant
from monitor.plant.times import FOREVER, MINUTE, Period, iso
from monitor.plant.wording.as_json import quantity_document, tidy
from monitor.record.record import Record
from monitor.rules.periods import Downtime, Exceedance, Explained, L, Lapse


def plant_exceedances(
    record: Record, lines: Sequence[str], period: Period, *, newest: int | None = None
) -> tuple[list[Explained[Exceedance]], int]:
    """List the exceedances of several lines, oldest first, and count them. A shared device's counts once.

    With `newest`, only so many are listed. A line's report asks the record instead: it answers for each.
    """
    return _of_the_plant(record, Exceedance, record.exceedances, lines, period, newest)


def plant_downtime(
    record: Record, lines: Sequence[str], period: Period, *, newest: int | None = None
) -> tuple[list[Explained[Downtime]], int]:
    """The same of the monitors' downtime."""
    return _of_the_plant(record, Downtime, record.downtime, lines, period, newest)


def _of_the_plant(
    record: Record,
    kind: type[L],
    find: Callable[..., list[Explained[L]]],
    lines: Sequence[str],
    period: Period,
    newest: int | None,
) -> tuple[list[Explained[L]], int]:
    plant = record.plant
    with record.snapshot():
        if not any(plant.twins(id) for id, signal in plant.signals.items() if signal.line in lines):
            return find(lines, period, newest=newest), record.count(kind, lines, period)
        found = counted_once(find(lines, period), plant)
    return found[-(newest or 0) :], len(found)


def owing_causes(
    record: Record, line: str, period: Period, most: int
) -> tuple[list[Explained[Exceedance]], int]:
    """A line's newest exceedances without a cause, and how many older ones were left unread.

    One of a shared device is left to the line on which it is counted, since one cause serves both.
    """
    found, older = record.without_cause(line, period, most)
    others = {twin.line for one in found for twin in record.plant.twins(one.fact.signal)}
    theirs = [one for other in others for one in record.without_cause(other, period, most)[0]]
    both = sorted([*found, *theirs], key=lambda one: (one.fact.at, one.fact.line))
    return [one for one in counted_once(both, record.plant) if one.fact.line == line], older


def counted_once(found: Sequence[Explained[L]], plant: Plant) -> list[Explained[L]]:
    """Without a shared device's period that lies within one of the same limit or monitor on another line."""
    shared: dict[object, list[Explained[L]]] = {}
    for one in found:
        if twins := plant.twins(one.fact.signal):
            same: object = (first := min(one.fact.signal, *twins))
            if isinstance(one.fact, Exceedance):
                same = replace(one.fact.limit, signal=first, name="", citation="")
            shared.setdefault(same, []).append(one)
    repeated = set()
    for group in shared.values():
        reached = -FOREVER
        for one in sorted(group, key=lambda one: (one.fact.at, -one.fact.until)):
            if one.fact.until <= reached:
                repeated.add(one.entry.key)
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
        "basis": exceedance.held_against,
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
