"""Where the plant stands in the running half year, and what falls due.

Each row has the figures of `standing --json` under their names there, and words for the dashboard.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from monitor.compliance.allowances import ANY_PARAMETER, LimitShare, Verdict
from monitor.compliance.caps import CapStanding, CapVerdict
from monitor.compliance.due import Duty, due
from monitor.compliance.duties import DutyRecord
from monitor.compliance.finding_rows import FindingGroup, grouped_findings
from monitor.compliance.half_year import LineStanding, ReportOwed
from monitor.compliance.standing import standing, standing_document
from monitor.compliance.wording import dates
from monitor.plant.names import SignalId
from monitor.plant.site import Plant
from monitor.plant.times import DAY, HOUR
from monitor.plant.units import Quantity
from monitor.plant.wording.digits import amount, percent, rounded
from monitor.plant.wording.labels import capitalized, in_words, label_in_line
from monitor.publish.influx.facts import bounds_in_words
from monitor.publish.influx.line_protocol import Fields, Point, Tags, milliseconds
from monitor.record.record import Record

_SOON = 7 * DAY
_MOST_DUE = 50
_VERDICTS = {
    Verdict.INSIDE: "Inside",
    Verdict.ALLOWED: "Within its allowance",
    Verdict.EXCEEDED: "EXCEEDED",
    Verdict.NEAR_PLAN: "NEAR an improvement plan",
    Verdict.PLAN: "NEEDS an improvement plan",
    Verdict.NEAR_VIOLATION: "NEAR a violation; needs an improvement plan",
    Verdict.VIOLATION: "VIOLATION",
}
_PRESSING = (Verdict.VIOLATION, Verdict.NEAR_VIOLATION, Verdict.PLAN, Verdict.EXCEEDED, Verdict.NEAR_PLAN)


def standing_points(record: Record, tags: Tags, now: float) -> Iterator[Point]:
    found, duties = standing(record), due(record, now)
    document = standing_document(found, record.zone)

    def point(measurement: str, own: Tags, *fields: Fields) -> Point:
        joined = {name: value for some in fields for name, value in some.items()}
        return Point(measurement, {**tags, **own}, now, {**joined, "half": str(found.half)})

    counts = {
        "sent": milliseconds(now),
        "limits_pressing": sum(share.verdict in _PRESSING for share in found.limits),
        "caps_pressing": sum(cap.near or bool(cap.exceedances) for cap in found.caps),
        "duties_missed": sum(len(duty.missed) for duty in found.duties),
        "duties_overdue": sum(duty.overdue for duty in duties),
        "findings": len(found.findings),
    }
    yield point("standing", {}, counts)
    for line, row in zip(found.lines, document["lines"], strict=True):
        yield point(
            "standing_line", {"line": line.name, "rule": row["rule"] or ""}, _figures(row), _line(line)
        )
    for share, row in sorted(
        zip(found.limits, document["limits"], strict=True), key=lambda pair: _urgency(pair[0])
    ):
        limit = share.limit
        own = {
            "line": share.line,
            "signal": limit.signal.local,
            "rule": limit.rule,
            "permit": limit.name,
        }
        yield point("standing_limit", own, _figures(row), _limit(record.plant, share))
    for cap in found.caps:
        yield point("standing_cap", {"cap": cap.cap.name}, _cap(cap))
    for kept in sorted(found.duties, key=lambda one: -len(one.missed)):
        yield point("standing_duty", {"line": kept.line, "duty": kept.name}, _duty(record.plant, kept))
    for place, group in enumerate(grouped_findings(found.findings), 1):
        yield point("standing_finding", {"place": f"{place:03}"}, _finding(record, group))
    for place, duty in enumerate(duties[:_MOST_DUE], 1):
        yield point("due", {"place": f"{place:02}"}, _due(duty, now))


def _figures(row: Mapping[str, Any]) -> Fields:
    """Always floats, since a field keeps its first type."""
    numbers = {name: value for name, value in row.items() if isinstance(value, int | float)}
    return {name: value if isinstance(value, bool) else float(value) for name, value in numbers.items()}


def _urgency(share: LimitShare) -> tuple[int, float]:
    pressing = _PRESSING.index(share.verdict) if share.verdict in _PRESSING else len(_PRESSING)
    return pressing, -share.seconds


def _line(line: LineStanding) -> Fields:
    summary = line.summary
    return {
        "title": line.rules.title if line.rules else "",
        "exceedances": summary.exceedance_percent,
        "downtime": summary.downtime_percent,
        "verdict": capitalized(f"NEEDS {line.verdict}" if line.verdict is ReportOwed.FULL else line.verdict),
    }


def _limit(plant: Plant, share: LimitShare) -> Fields:
    limit = share.limit
    allowed = share.allowed
    left = (f"{rounded((share.left(most) or 0) / HOUR)} h to {what}" for what, most in allowed.items())
    return {
        "title": label_in_line(plant, limit.signal),
        "limits": ANY_PARAMETER
        if share.together
        else bounds_in_words(limit.low, limit.high, Quantity(None, limit.unit)),
        "citation": limit.citation,
        "outside": f"{rounded(share.seconds / HOUR)} h, {percent(share.share, allowed.values(), decimals=2)}",
        "left": ", ".join(left),
        "verdict": _VERDICTS[share.verdict],
    }


def _cap(standing: CapStanding) -> Fields:
    cap, latest = standing.cap, standing.latest
    total, most = latest.total.value, cap.maximum.value
    at_least = "at least " if standing.at_least else ""
    return {
        "title": capitalized(f"{in_words(cap.of)} over {cap.over}")
        + "".join(f", {line}" for line in cap.lines),
        "total": None if total is None else float(total),
        "maximum": None if most is None else float(most),
        "unit": cap.maximum.unit.symbol,
        "share": total / most if total is not None and most else None,
        "exceeded": bool(standing.exceedances),
        "reached": None if standing.reached is None else milliseconds(standing.reached),
        "reading": f"{at_least}{amount(latest.total, [most])} of {amount(cap.maximum)}",
        "left": ("at most " if at_least else "") + amount(latest.left),
        "notes": capitalized("; ".join(latest.notes)),
        "verdict": "Under" if standing.verdict is CapVerdict.UNDER else standing.verdict.name,
    }


def _duty(plant: Plant, record: DutyRecord) -> Fields:
    subject = record.name.rpartition(".")[0]
    return {
        "what": capitalized(record.what),
        "title": subject and label_in_line(plant, SignalId.of(record.line, subject)),
        "every": record.every,
        "citation": record.citation,
        "missed": len(record.missed),
        "last_missed": milliseconds(record.missed[-1].end - 1) if record.missed else None,
    }


def _finding(record: Record, group: FindingGroup) -> Fields:
    required = group.worst.of
    return {
        "whose": required.line,
        "kind": group.worst.kind.value,
        "title": group.title,
        "what": required.what,
        "days": dates(group.period, record.zone),
        "count": len(group.findings),
        "outcome": group.verdict,
        "citation": required.citation,
    }


def _due(duty: Duty, now: float) -> Fields:
    soon = duty.due is not None and duty.due < now + _SOON
    return {
        "whose": duty.line,
        "what": capitalized(duty.what),
        "due": None if duty.due is None else milliseconds(duty.due),
        "citation": duty.citation,
        "verdict": "OVERDUE" if duty.overdue else "Within a week" if soon else "",
    }
