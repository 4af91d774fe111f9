"""Alarms about woolwatch's own working, and about what people owe."""

from collections.abc import Iterator

from monitor.alarms.alarm import AlarmKind, Condition
from monitor.compliance.allowances import NEARLY_SPENT, Verdict, limit_shares
from monitor.compliance.caps import cap_standings
from monitor.compliance.due import due
from monitor.plant.clock import SMALL_STEP
from monitor.plant.ledger.entries import (
    Calibration,
    CorrectiveAction,
    Done,
    LoiResult,
    MonthTotal,
    Sample,
    WaterSolids,
)
from monitor.plant.ledger.facts import ClockStep
from monitor.plant.ledger.faults import Damage
from monitor.plant.settings import Priority
from monitor.plant.system.health import Health
from monitor.plant.times import HOUR, MILLISECOND, MINUTE, Period, local, wall_time
from monitor.plant.wording.digits import amount
from monitor.plant.wording.labels import in_words, label
from monitor.record.housekeeping import chore_results, due_since
from monitor.record.pipeline.daily_totals import keep_totals, keep_what_was_read
from monitor.record.record import Record
from monitor.record.status import route_faults
from monitor.rules.catalog import written_limits
from monitor.rules.periods import Cause
from monitor.rules.reporting.reported import Half, Reported
from monitor.rules.stack_test import FiledTest
from monitor.watch.board import Board

LOW_DISK_BYTES = 2**30
LONG_BACKLOG = 15 * MINUTE
LONG_ROUTE_FAULT = 5 * MINUTE
CHORE_LATE_AFTER = 6 * HOUR
CHORES_CATCH_UP_WITHIN = 2 * HOUR
"""After a start, since all of them are late after a shutdown."""
_CHORES_EVERY = 5.0
_DUTIES_EVERY = 15 * MINUTE
_MEETING_DUTIES = [
    kind.KIND
    for kind in (
        LoiResult,
        WaterSolids,
        Calibration,
        FiledTest,
        Cause,
        Reported,
        Done,
        Sample,
        CorrectiveAction,
        MonthTotal,
    )
]


class UpkeepWatch:
    def __init__(self, record: Record, board: Board) -> None:
        self._record, self._plant, self._board = record, record.plant, board
        self._duties_checked: float | None = None
        self._chores_checked = 0.0
        self._seen = record.head
        self._damage_told = False
        self._store_fault: tuple[float, str] | None = None

    def watch(self, now: float, health: Health) -> None:
        board = self._board
        if health.store_fault:  # it can be written down only once it is over
            self._store_fault = self._store_fault or (now, health.store_fault)
            return
        if self._store_fault:
            since, fault = self._store_fault
            announce(
                board,
                AlarmKind.STORE,
                Priority.HIGH,
                f"Recording was interrupted: {fault}",
                Period(since, now),
            )
            self._store_fault = None
        head = self._record.head
        for row in list(
            self._record.store.ledger.after(self._seen, [ClockStep.KIND, Damage.KIND, *_MEETING_DUTIES])
        ):
            if row.kind == ClockStep.KIND:
                if abs(step := row.entry(ClockStep).fact.seconds) > SMALL_STEP:
                    message = f"The clock stepped by {step:+.0f} s."
                    announce(board, AlarmKind.CLOCK, Priority.MEDIUM, message, Period(row.at, row.at))
            elif row.kind == Damage.KIND:
                self._damage_told = False
            else:
                self._duties_checked = now - _DUTIES_EVERY
            head = max(head, row.seq)
        self._seen = head
        if not self._damage_told:
            board.only(AlarmKind.STORE, self._damage(), now)
            self._damage_told = True
        board.only(AlarmKind.CLOCK, self._clock(health), now)
        board.only(AlarmKind.DISK, self._disk(health), now)
        board.only(AlarmKind.BACKLOG, self._backlogs(health), now)
        board.only(AlarmKind.NOTIFICATION, self._routes(now), now)
        board.only(AlarmKind.CONFIG, self._config(health), now)
        if abs(now - self._chores_checked) >= _CHORES_EVERY:
            board.only(AlarmKind.HOUSEKEEPING, self._chores(now, health), now)
            self._chores_checked = now
        if self._duties_checked is None:
            self._duties_checked = now - _DUTIES_EVERY + MINUTE
        if abs(now - self._duties_checked) >= _DUTIES_EVERY:
            watch_standing(self._record, board, now)
            board.only(AlarmKind.OVERDUE, self._overdue(now), now)
            self._duties_checked = now

    def _clock(self, health: Health) -> Iterator[Condition]:
        if health.clock_fault:
            message = (
                f"The clock is in doubt: {health.clock_fault}. Scans are held, and no shift is logged,"
                " until it is right and steady; see `woolwatch clock`."
            )
            yield _about(AlarmKind.CLOCK, "doubt", Priority.HIGH, message)

    def _config(self, health: Health) -> Iterator[Condition]:
        if health.started_on_old_config:
            message = f"woolwatch started on its last good config; mend and reload: {health.config_fault}"
            yield _about(AlarmKind.CONFIG, "config", Priority.HIGH, message)
        elif health.config_fault:
            message = f"A reload was refused, and the old config runs on: {health.config_fault}"
            yield _about(AlarmKind.CONFIG, "config", Priority.MEDIUM, message)

    def _chores(self, now: float, health: Health) -> Iterator[Condition]:
        for chore, result in chore_results(self._record).items():
            standing = (AlarmKind.HOUSEKEEPING, chore) in self._board.standing
            if result.fault:
                message = f"The scheduled {chore} failed, and will be tried again: {result.fault}"
            elif (standing or now - health.started > CHORES_CATCH_UP_WITHIN) and (
                now - (due_since(self._record, chore, result) or now) > CHORE_LATE_AFTER
            ):
                last = wall_time(result.done, self._record.zone) if result.done else "never"
                message = f"The scheduled {chore} is overdue. Last done: {last}."
            else:
                continue
            yield _about(AlarmKind.HOUSEKEEPING, chore.value, Priority.MEDIUM, message)

    def _damage(self) -> Iterator[Condition]:
        if found := [e.fact for e in self._record.entries(Damage) if not e.fact.written_off]:
            more = f", and {len(found) - 1} more" if len(found) > 1 else ""
            message = (
                f"The record is damaged: {found[0].text}{more}. All else goes on; run `woolwatch repair`."
            )
            yield _about(AlarmKind.STORE, "damage", Priority.HIGH, message)

    def _disk(self, health: Health) -> Iterator[Condition]:
        standing = (AlarmKind.DISK, "disk") in self._board.standing
        enough = min(LOW_DISK_BYTES, (health.disk_total or 0) / 10) * (1.2 if standing else 1)
        if standing if health.disk_free is None else health.disk_free < enough:
            yield _about(AlarmKind.DISK, "disk", Priority.HIGH, "The disk of the data folder is nearly full.")

    def _backlogs(self, health: Health) -> Iterator[Condition]:
        for name in (destination.name for destination in self._plant.influxdb):
            standing = (AlarmKind.BACKLOG, name) in self._board.standing
            if health.backlog.get(name, LONG_BACKLOG) > (MINUTE if standing else LONG_BACKLOG):
                yield _about(
                    AlarmKind.BACKLOG,
                    name,
                    Priority.LOW,
                    f"InfluxDB {name} is behind. Nothing is lost meanwhile.",
                )

    def _routes(self, now: float) -> Iterator[Condition]:
        """As an alarm, a failing route is told through those that work."""
        for name, fault in route_faults(self._record).items():
            if fault and now - fault.since >= LONG_ROUTE_FAULT:
                message = f"Notifications to {name} do not get through: {fault.reason}."
                yield _about(AlarmKind.NOTIFICATION, name, Priority.MEDIUM, message)

    def _overdue(self, now: float) -> Iterator[Condition]:
        """One alarm for each kind of duty on a line, however many monitors it concerns."""
        late: dict[tuple[str, str], list[str]] = {}
        for duty in due(self._record, now):
            if duty.overdue:
                late.setdefault((duty.line, duty.kind), []).append(duty.what)
        for (line, kind), whats in late.items():
            more = f" (and {len(whats) - 1} more; see `woolwatch due`)" if len(whats) > 1 else ""
            yield Condition(
                kind=AlarmKind.OVERDUE,
                signal=f"{line} {kind}".strip(),
                line=line,
                priority=Priority.LOW,
                message=f"Overdue{f' on {line}' if line else ''}: {whats[0]}{more}",
            )


def announce(board: Board, kind: AlarmKind, priority: Priority, message: str, during: Period) -> None:
    """Raise an alarm about something that is over, which still asks to be acknowledged."""
    board.set(_about(kind, kind.value, priority, message), during.start)
    board.clear(kind, kind.value, during.end)


def _about(kind: AlarmKind, subject: str, priority: Priority, message: str) -> Condition:
    return Condition(kind=kind, signal=subject, priority=priority, message=message)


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
    board.only(AlarmKind.CAP, list(_caps(record, now)), now)
    board.only(AlarmKind.ALLOWANCE, list(_allowances(record, now)), now)
    keep_what_was_read(record.store, record.zone, _DAYS_AT_ONCE)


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
            kind=AlarmKind.CAP,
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
                    kind=AlarmKind.ALLOWANCE,
                    signal=signal,
                    line=line.name,
                    priority=priority,
                    message=f"In {half}, {label(record.plant, signal)} has been outside its limit"
                    f" for more than {spent} ({one.limit.citation}).",
                )
