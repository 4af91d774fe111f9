"""Alarms about woolwatch's own working, and about what people owe."""

from collections.abc import Iterator

from monitor.alarms.alarm import Condition, Kind
from monitor.compliance.due import due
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
from monitor.plant.settings.alarms import Priority
from monitor.plant.system.health import Health
from monitor.plant.times import MINUTE, Period
from monitor.record.notifications import route_faults
from monitor.record.record import Record
from monitor.rules.periods import Cause
from monitor.rules.reporting.reported import Reported
from monitor.rules.stack_test import FiledTest
from monitor.watch.allowances import watch_standing
from monitor.watch.board import Board

LOW_DISK_BYTES = 2**30
LONG_BACKLOG = 15 * MINUTE
LONG_ROUTE_FAULT = 5 * MINUTE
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
                board, Kind.STORE, Priority.HIGH, f"Recording was interrupted: {fault}", Period(since, now)
            )
            self._store_fault = None
        head = self._record.head
        for row in list(
            self._record.store.ledger.after(self._seen, [ClockStep.KIND, Damage.KIND, *_MEETING_DUTIES])
        ):
            if row.kind == ClockStep.KIND:
                message = f"The clock stepped by {row.entry(ClockStep).fact.seconds:+.0f} s."
                announce(board, Kind.CLOCK, Priority.MEDIUM, message, Period(row.at, row.at))
            elif row.kind == Damage.KIND:
                self._damage_told = False
            else:
                self._duties_checked = now - _DUTIES_EVERY
            head = max(head, row.seq)
        self._seen = head
        if not self._damage_told:
            board.only(Kind.STORE, self._damage(), now)
            self._damage_told = True
        board.only(Kind.CLOCK, self._clock(health), now)
        board.only(Kind.DISK, self._disk(health), now)
        board.only(Kind.BACKLOG, self._backlogs(health), now)
        board.only(Kind.NOTIFICATION, self._routes(now), now)
        board.only(Kind.CONFIG, self._config(health), now)
        if self._duties_checked is None:
            self._duties_checked = now - _DUTIES_EVERY + MINUTE
        if abs(now - self._duties_checked) >= _DUTIES_EVERY:
            watch_standing(self._record, board, now)
            board.only(Kind.OVERDUE, self._overdue(now), now)
            self._duties_checked = now

    def _clock(self, health: Health) -> Iterator[Condition]:
        if health.clock_fault:
            message = (
                f"The clock is in doubt: {health.clock_fault}. Scans are held, and no shift is logged,"
                " until it is set right or confirmed; see `woolwatch clock`."
            )
            yield _about(Kind.CLOCK, "doubt", Priority.HIGH, message)

    def _config(self, health: Health) -> Iterator[Condition]:
        if health.config_fault:
            message = f"A reload was refused, and the old config runs on: {health.config_fault}"
            yield _about(Kind.CONFIG, "config", Priority.MEDIUM, message)

    def _damage(self) -> Iterator[Condition]:
        if found := [e.fact for e in self._record.entries(Damage) if not e.fact.written_off]:
            more = f", and {len(found) - 1} more" if len(found) > 1 else ""
            message = (
                f"The record is damaged: {found[0].text}{more}. All else goes on; run `woolwatch repair`."
            )
            yield _about(Kind.STORE, "damage", Priority.HIGH, message)

    def _disk(self, health: Health) -> Iterator[Condition]:
        standing = (Kind.DISK, "disk") in self._board.standing
        enough = min(LOW_DISK_BYTES, (health.disk_total or 0) / 10) * (1.2 if standing else 1)
        if standing if health.disk_free is None else health.disk_free < enough:
            yield _about(Kind.DISK, "disk", Priority.HIGH, "The disk of the data folder is nearly full.")

    def _backlogs(self, health: Health) -> Iterator[Condition]:
        for name in (destination.name for destination in self._plant.influxdb):
            standing = (Kind.BACKLOG, name) in self._board.standing
            if health.backlog.get(name, LONG_BACKLOG) > (MINUTE if standing else LONG_BACKLOG):
                yield _about(
                    Kind.BACKLOG, name, Priority.LOW, f"InfluxDB {name} is behind. Nothing is lost meanwhile."
                )

    def _routes(self, now: float) -> Iterator[Condition]:
        """As an alarm, a failing route is told through those that work."""
        for name, fault in route_faults(self._record).items():
            if fault and now - fault.since >= LONG_ROUTE_FAULT:
                message = f"Notifications to {name} do not get through: {fault.reason}."
                yield _about(Kind.NOTIFICATION, name, Priority.MEDIUM, message)

    def _overdue(self, now: float) -> Iterator[Condition]:
        """One alarm for each kind of duty on a line, however many monitors it concerns."""
        late: dict[tuple[str, str], list[str]] = {}
        for duty in due(self._record, now):
            if duty.overdue:
                late.setdefault((duty.line, duty.kind), []).append(duty.what)
        for (line, kind), whats in late.items():
            more = f" (and {len(whats) - 1} more; see `woolwatch due`)" if len(whats) > 1 else ""
            yield Condition(
                kind=Kind.OVERDUE,
                signal=f"{line} {kind}".strip(),
                line=line,
                priority=Priority.LOW,
                message=f"Overdue{f' on {line}' if line else ''}: {whats[0]}{more}",
            )


def announce(board: Board, kind: Kind, priority: Priority, message: str, during: Period) -> None:
    """An alarm about something that is over, which still asks to be acknowledged."""
    board.set(_about(kind, kind.value, priority, message), during.start)
    board.clear(kind, kind.value, during.end)


def _about(kind: Kind, subject: str, priority: Priority, message: str) -> Condition:
    return Condition(kind=kind, signal=subject, priority=priority, message=message)
