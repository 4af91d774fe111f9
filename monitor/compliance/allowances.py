"""Each operating limit in a half year: the time spent outside it, and how much of its allowance is left."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.permit import Allowance
from monitor.plant.times import HOUR, Period, united
from monitor.plant.wording.as_json import tidy
from monitor.record.record import Record
from monitor.rules.bounds import at_most
from monitor.rules.catalog import REGULATIONS
from monitor.rules.limits import Limit, basis
from monitor.rules.periods import Exceedance

NEARLY_SPENT = 0.8

ANY_PARAMETER = "any of its parameters"
"""In place of bounds, for a device whose parameters count together."""


class Verdict(StrEnum):
    """Where the time outside a limit stands against the limit's allowance."""

    NO_TIME = "no operating time"
    INSIDE = "inside"
    EXCEEDED = "exceeded"
    """The rule set does not say what follows."""
    ALLOWED = "within its allowance"
    NEAR_PLAN = "near an improvement plan"
    PLAN = "improvement plan (QIP)"
    NEAR_VIOLATION = "improvement plan (QIP), and near a violation"
    VIOLATION = "violation"


@dataclass(frozen=True, kw_only=True)
class LimitShare:
    """One limit's share of a half year's operating time that was spent outside it."""

    line: str
    limit: Limit
    """As it last stood. For a device whose parameters also count together, its `signal` is the device."""
    together: bool = False
    seconds: float
    operating: float
    expected: float
    """The operating seconds of the whole half year, if the line goes on as it has."""
    running: bool = False
    """Once the half year has ended, nothing is near any more."""

    @property
    def share(self) -> float | None:
        return self.seconds / self.operating if self.operating else None

    def left(self, share: float | None) -> float | None:
        """The seconds that may yet be spent outside before the share is passed."""
        return None if share is None or not self.operating else max(share * self.expected - self.seconds, 0.0)

    @property
    def verdict(self) -> Verdict:
        plan, violation = self.limit.allowance.plan_above, self.limit.allowance.violation_above
        if not self.seconds:
            return Verdict.INSIDE if self.operating else Verdict.NO_TIME
        nearly = NEARLY_SPENT if self.running else 1
        for verdict, share, part in (
            (Verdict.VIOLATION, violation, 1),
            (Verdict.NEAR_VIOLATION, violation, nearly),
            (Verdict.PLAN, plan, 1),
            (Verdict.NEAR_PLAN, plan, nearly),
        ):
            if share is not None and not at_most(self.seconds, part * share * self.expected):
                return verdict
        return Verdict.EXCEEDED if plan is None else Verdict.ALLOWED

    @property
    def allowed(self) -> dict[str, float]:
        """The shares of operating time that the limit allows, by what passing each leads to."""
        allowance = self.limit.allowance
        shares = {"a plan": allowance.plan_above, "a violation": allowance.violation_above}
        return {what: share for what, share in shares.items() if share}

    @property
    def bounds(self) -> str:
        return ANY_PARAMETER if self.together else str(self.limit)


def limit_shares(record: Record, line: str, half: Period, now: float) -> list[LimitShare]:
    """A row for each operating limit that bound the line in the half year."""
    with record.snapshot():
        recorded = record.recorded(line, half)
        versions = record.versions(line, recorded or half)
        limits = {limit.identity: limit for _, limit in record.limits_during(line, recorded or half)}
        if not limits:
            return []
        found = [one.fact for one in record.exceedances([line], half)]
        operating = record.operating_seconds(line, half)
    expected = (
        operating * (1 + (half.end - recorded.end) / recorded.seconds)
        if recorded and now < half.end
        else operating
    )
    outside: dict[tuple[str, str, str], list[Exceedance]] = defaultdict(list)
    for one in found:
        outside[one.limit.identity].append(one)
    shares = [
        LimitShare(
            line=line,
            limit=limit,
            seconds=_seconds(outside[name], half),
            operating=operating,
            expected=expected,
            running=now < half.end,
        )
        for name, limit in limits.items()
    ]
    return shares + list(_together(shares, versions[-1][1], found, half))


def share_document(one: LimitShare) -> dict[str, Any]:
    limit, allowance = one.limit, one.limit.allowance

    def scaled(value: float | None, by: float) -> float | None:
        return None if value is None else tidy(value * by)

    return {
        "line": one.line,
        "signal": limit.signal,
        "rule": limit.rule,
        "name": limit.name or None,
        "citation": limit.citation,
        "limit": one.bounds,
        "basis": basis(limit.block, limit.rolling),
        "hours": tidy(one.seconds / HOUR),
        "percent": scaled(one.share, 100),
        "verdict": one.verdict.value,
        "plan_above_percent": scaled(allowance.plan_above, 100),
        "hours_to_plan": scaled(one.left(allowance.plan_above), 1 / HOUR),
        "violation_above_percent": scaled(allowance.violation_above, 100),
        "hours_to_violation": scaled(one.left(allowance.violation_above), 1 / HOUR),
    }


def _seconds(found: Iterable[Exceedance], half: Period) -> float:
    """An alarm counts for the time that it sounded, which may be less than its minutes."""
    parts = [(one, part) for one in found if (part := Period(one.at, one.until).within(half))]
    silent = sum(
        part.seconds * (1 - one.sounded / (one.until - one.at)) for one, part in parts if one.sounded
    )
    return round(sum(run.seconds for run in united(part for _, part in parts)) - silent, 3)


def _together(
    shares: list[LimitShare], line: Line, found: list[Exceedance], half: Period
) -> Iterator[LimitShare]:
    """The time in which any parameter of a device was outside, where a rule counts that towards a plan."""
    for control in line.controls:
        for rules in (rules for rules in REGULATIONS.values() if control.kind in rules.counted_together):
            own = [s for s in shares if s.limit.rule == rules.id and s.limit.signal.part == control.name]
            if len(own) > 1:
                first, names = own[0].limit, {share.limit.identity for share in own}
                allowance = Allowance(plan_above=first.allowance.plan_above)
                yield replace(
                    own[0],
                    limit=replace(
                        first, signal=SignalId.of(line.name, control.name), name="", allowance=allowance
                    ),
                    together=True,
                    seconds=_seconds((one for one in found if one.limit.identity in names), half),
                )
