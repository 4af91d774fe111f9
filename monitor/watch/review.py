"""How well the alarms serve the operators: how many, which are the worst, and how soon they are answered."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from itertools import pairwise
from statistics import median
from typing import Any

from monitor.alarms.alarm import Alarm, Kind
from monitor.plant.settings.alarms import Priority
from monitor.plant.site import Plant
from monitor.plant.times import DAY, HOUR, MINUTE, Period, iso, local
from monitor.record.record import Record
from monitor.watch.board import list_alarms
from monitor.watch.remedies import Remedies, for_slow_answers

_WORST = 10
_STALE_AFTER = DAY
_CHATTERS_WITHIN, _CHATTERS_FROM = HOUR, 2
"""An alarm chatters if it has come back this soon after clearing, this many times."""
_MANY_A_DAY = 3
"""For each line: one a shift."""
_ANSWER_WITHIN = {Priority.HIGH: 15 * MINUTE, Priority.MEDIUM: HOUR, Priority.LOW: 8 * HOUR}

Document = dict[str, Any]


def review(record: Record, asked: Period, lines: Sequence[str] | None = None) -> Document:
    """Of the recorded part of the period. Alarms that another speaks for reached nobody, and do not count."""
    zone = record.zone
    with record.snapshot():
        found = [entry.fact for entry in list_alarms(record, asked, lines) if entry.fact.part_of is None]
        period = _recorded(record, asked, lines, found)
        raised = [alarm for alarm in found if alarm.at >= asked.start]
        by_cause: dict[tuple[str, Kind], list[Alarm]] = {}
        for alarm in raised:
            by_cause.setdefault((alarm.signal, alarm.kind), []).append(alarm)
        runs = sorted(by_cause.values(), key=len, reverse=True)
        remedies = Remedies(record, period)
        stale = [a for a in found if a.until > period.end >= a.at + _STALE_AFTER]
        return {
            "from": iso(period.start, zone),
            "to": iso(period.end, zone),
            **_rate(raised, runs, period, zone, len(lines or record.plant.lines)),
            "worst": [_worst(run, len(raised), period, remedies) for run in runs[:_WORST]],
            "standing": [_standing(alarm, period, record.now(), remedies) for alarm in stale],
            "chattering": list(_chattering(runs, remedies)),
            "acknowledgement": list(_answers(raised, record.plant, record.now())),
            "baselines": [
                {"signal": s, "trouble": t, "mend": m} for s, t, m in remedies.for_baselines(lines)
            ],
        }


def _recorded(record: Record, asked: Period, lines: Sequence[str] | None, alarms: Sequence[Alarm]) -> Period:
    """Time without a record would thin out the rate."""
    spans = [extent for line in lines or record.store.minutes.lines() if (extent := record.extent(line))]
    spans += [Period.at(alarm.at) for alarm in alarms]
    return (Period.around(spans).within(asked) if spans else None) or Period.at(record.now())


def _rate(
    raised: Sequence[Alarm], runs: Sequence[list[Alarm]], period: Period, zone: tzinfo, lines: int
) -> Document:
    days = max(1.0, period.seconds / DAY)
    busiest = Counter(local(alarm.at, zone).date().isoformat() for alarm in raised).most_common(1)
    rest = len(raised) - sum(map(len, runs[:3]))
    too_many = len(raised) / days > _MANY_A_DAY * lines
    return {
        "alarms": len(raised),
        "alarms_a_day": round(len(raised) / days, 2),
        "busiest_day": {"day": busiest[0][0], "alarms": busiest[0][1]} if busiest else None,
        "by_priority": {p.value: sum(alarm.priority is p for alarm in raised) for p in Priority},
        "mend": f"Mending the three worst would leave {rest / days:.2g} a day." if too_many else None,
    }


def _worst(run: Sequence[Alarm], total: int, period: Period, remedies: Remedies) -> Document:
    return {
        "signal": run[0].signal,
        "kind": run[0].kind,
        "alarms": len(run),
        "percent": round(100 * len(run) / total, 1),
        "hours": round(sum(min(alarm.until, period.end) - alarm.at for alarm in run) / HOUR, 1),
        "mend": remedies.for_alarms(run),
    }


def _standing(alarm: Alarm, period: Period, now: float, remedies: Remedies) -> Document:
    return {
        "id": alarm.id,
        "signal": alarm.signal,
        "kind": alarm.kind,
        "days": round((period.end - alarm.at) / DAY, 1),
        "state": alarm.state(now),
        "mend": remedies.for_alarms([alarm]),
    }


def _chattering(runs: Sequence[list[Alarm]], remedies: Remedies) -> Iterator[Document]:
    for run in runs:
        gaps = [gap for a, b in pairwise(run) if (gap := b.at - a.until) <= _CHATTERS_WITHIN]
        if len(gaps) >= _CHATTERS_FROM:
            yield {
                "signal": run[0].signal,
                "kind": run[0].kind,
                "returns": len(gaps),
                "median_minutes_clear": round(median(gaps) / MINUTE, 1),
                "mend": remedies.for_chatter(run, gaps),
            }


def _answers(raised: Sequence[Alarm], plant: Plant, now: float) -> Iterator[Document]:
    """Nobody could answer one that was found in history. One that grew worse is timed from then."""
    for priority in reversed(Priority):
        if not (live := [alarm for alarm in raised if alarm.priority is priority and not alarm.replayed]):
            continue
        taken = [max(0.0, a.acknowledged.at - (a.worsened or a.at)) for a in live if a.acknowledged]
        waiting = [now - (a.worsened or a.at) for a in live if not a.acknowledged]
        slow = median(taken + waiting) > _ANSWER_WITHIN[priority]
        yield {
            "priority": priority,
            "alarms": len(live),
            "unacknowledged": len(waiting),
            "median_minutes": round(median(taken) / MINUTE, 1) if taken else None,
            "longest_minutes": round(max(taken) / MINUTE, 1) if taken else None,
            "mend": for_slow_answers(plant, priority, _ANSWER_WITHIN[priority]) if slow else None,
        }
