"""Alarms before a cap or a limit's allowance is spent, and once it is."""

from collections.abc import Iterator

from monitor.alarms.alarm import Condition, Kind
from monitor.compliance.allowances import NEARLY_SPENT, Verdict, limit_shares
from monitor.compliance.caps import cap_standings
from monitor.plant.settings.alarms import Priority
from monitor.plant.times import MILLISECOND, Period, local
from monitor.plant.wording.digits import amount
from monitor.plant.wording.labels import in_words, label
from monitor.record.pipeline.daily_totals import keep_totals
from monitor.record.record import Record
from monitor.rules.catalog import written_limits
from monitor.rules.reporting.reported import Half
from monitor.watch.board import Board

_DAYS_AT_ONCE = 200
"""A record with no kept totals gains them bit by bit, so that minutes go on closing meanwhile."""
_ALLOWANCE_ALARMS = {
    Verdict.NEAR_PLAN: (
        Priority.LOW,
        f"{100 * NEARLY_SPENT:g} % of the time after which an improvement plan is owed",
    ),
    Verdict.PLAN: (Priority.MEDIUM, "the time after which an improvement plan is owed"),
    Verdict.NEAR_VIOLATION: (Priority.HIGH, f"{100 * NEARLY_SPENT:g} % of the time that makes a violation"),
    Verdict.VIOLATION: (Priority.HIGH, "the time that makes a violation"),
}


def watch_standing(record: Record, board: Board, now: float) -> None:
    """Messages hold no figure that moves by the hour, as each change of one is an entry in the ledger."""
    for line in record.plant.lines:
        keep_totals(record.store, line, record.zone, 1 + _DAYS_AT_ONCE // len(record.plant.lines))
    board.only(Kind.CAP, list(_caps(record, now)), now)
    board.only(Kind.ALLOWANCE, list(_allowances(record, now)), now)


def _caps(record: Record, now: float) -> Iterator[Condition]:
    for standing in cap_standings(record, Period(now - MILLISECOND, now + 1), now):
        cap, over = standing.cap, standing.latest.exceeded
        if over:
            state = "is exceeded"
        elif not standing.near:
            continue
        elif standing.reached is None:
            state = f"is at least {100 * cap.warn_at:g} % spent"
        else:
            when = local(standing.reached, record.zone)
            state = "will at this rate be reached " + (
                f"in {when:%B %Y}" if when.date() > local(now, record.zone).date() else "today"
            )
        named = f"The cap on {in_words(cap.of)}, {amount(cap.maximum)} per {cap.over},"
        yield Condition(
            kind=Kind.CAP,
            signal=f"caps.{cap.name}",
            priority=Priority.HIGH if over else Priority.MEDIUM,
            message=f"{named} {state} ({cap.citation}).",
        )


def _allowances(record: Record, now: float) -> Iterator[Condition]:
    zone = record.zone
    half = Half.holding(now - MILLISECOND, zone)
    for line in record.plant.lines.values():
        if not any(limit.allowance.plan_above for limit in written_limits(line)):
            continue
        for one in limit_shares(record, line.name, half.period(zone), now):
            if one.limit.allowance.plan_above and one.verdict in _ALLOWANCE_ALARMS:
                priority, spent = _ALLOWANCE_ALARMS[one.verdict]
                signal = one.limit.signal
                yield Condition(
                    kind=Kind.ALLOWANCE,
                    signal=signal,
                    line=line.name,
                    priority=priority,
                    message=f"In {half}, {label(record.plant, signal)} has been outside its limit"
                    f" for more than {spent} ({one.limit.citation}).",
                )
