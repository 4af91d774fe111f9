"""Alarms in the ledger: raised and cleared by the watch, acknowledged and shelved by people."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import tzinfo
from typing import Any

from monitor.alarms.alarm import Action, Alarm, AlarmKind, AlarmState, Condition
from monitor.parsing.inputs import author, words
from monitor.parsing.units import parse_quantity
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import Entry
from monitor.plant.times import ALL_TIME, DAY, HOUR, STILL_OPEN, Period, iso
from monitor.plant.units import Dimension
from monitor.record.record import Record

_RETURNED_SHOWN_FOR = 7 * DAY


class Board:
    """Each change is made to the newest revision inside one transaction, so none undoes a person's."""

    def __init__(self, record: Record, *, replayed: bool = False) -> None:
        self._record = record
        self.replayed = replayed
        self.standing = {
            (e.fact.kind, e.fact.signal): e.fact for e in record.entries(Alarm, period=STILL_OPEN)
        }

    def told(self, kind: AlarmKind, signal: str) -> bool:
        """Whether it stands. Live, one that was only found in history has still to be announced."""
        alarm = self.standing.get((kind, signal))
        return alarm is not None and (self.replayed or not alarm.replayed)

    def set(self, condition: Condition, at: float) -> None:
        """Raise it, or bring the words and priority of the standing alarm up to date."""
        name, ledger = (condition.kind, condition.signal), self._record.store.ledger
        before = self.standing.get(name)
        same = before and (before.message, before.priority) == (condition.message, condition.priority)
        if same and self.told(*name):
            return
        with self._record.store.transaction():
            if before is None:
                alarm = self._shelved_as_before(
                    Alarm(id=ledger.head()[0] + 1, at=at, replayed=self.replayed, **vars(condition))
                )
            else:
                alarm = replace(
                    alarm_numbered(self._record, before.id), message=condition.message, words=condition.words
                )
                alarm = replace(alarm, replayed=alarm.replayed and self.replayed)
                if condition.priority.rank > alarm.priority.rank:  # it asks for attention anew
                    alarm = replace(alarm, priority=condition.priority, acknowledged=None)
            ledger.reconcile(alarm)
        self.standing[name] = alarm

    def revise(self, standing: Alarm, **changes: Any) -> None:
        with self._record.store.transaction():
            alarm = replace(alarm_numbered(self._record, standing.id), **changes)
            self._record.store.ledger.reconcile(alarm)
        self.standing[alarm.kind, alarm.signal] = alarm

    def clear(self, kind: AlarmKind, signal: str, at: float, **changes: Any) -> None:
        if before := self.standing.get((kind, signal)):
            with self._record.store.transaction():
                self._record.store.ledger.append(
                    replace(alarm_numbered(self._record, before.id), end=max(at, before.at), **changes)
                )
            del self.standing[kind, signal]

    def only(self, kind: AlarmKind, conditions: Iterable[Condition], at: float) -> None:
        """These are now all the conditions of their kind."""
        wanted = {condition.signal: condition for condition in conditions}
        for standing, signal in list(self.standing):
            if standing is kind and signal not in wanted:
                self.clear(kind, signal, at)
        for condition in wanted.values():
            self.set(condition, at)

    def _shelved_as_before(self, alarm: Alarm) -> Alarm:
        """Shelving is for the condition, so an alarm that chatters stays on the shelf."""
        if (number := self._record.state.get(_shelf(alarm), int)) is None:
            return alarm
        earlier = alarm_numbered(self._record, number)
        if (earlier.shelved_until or 0) <= alarm.at:
            return alarm
        return replace(alarm, shelved=earlier.shelved, shelved_until=earlier.shelved_until)


def list_alarms(
    record: Record, period: Period = ALL_TIME, lines: Iterable[str] | None = None
) -> list[Entry[Alarm]]:
    """The alarms that overlap a period."""
    found = record.entries(Alarm, period=period)
    return [entry for entry in found if lines is None or entry.fact.line in lines]


def open_alarms(record: Record, now: float) -> list[Alarm]:
    """Those that stand or await acknowledgement, the most urgent first. One speaks for its parts."""
    recent = (entry.fact for entry in list_alarms(record, Period(now - _RETURNED_SHOWN_FOR, ALL_TIME.end)))
    found = [alarm for alarm in recent if alarm.state(now) is not AlarmState.CLEARED]
    standing, listed = {a.id for a in found if a.end is None}, {a.id for a in found}
    found = [a for a in found if a.part_of not in (standing if a.end is None else listed)]
    return sorted(found, key=lambda a: (a.state(now) is not AlarmState.ACTIVE, -a.priority.rank, -a.at))


def alarm_numbered(record: Record, number: int) -> Alarm:
    if (entry := record.latest(Alarm, str(number))) is None:
        raise InputError(f"there is no alarm {number}; `woolwatch alarms list` shows their ids")
    return entry.fact


def parts_of(record: Record, alarm: Alarm) -> list[Alarm]:
    """The alarms that it speaks for."""
    during = Period(alarm.at, alarm.until)
    return [
        entry.fact for entry in record.store.ledger.referring(Alarm, alarm.line, during, "part_of", alarm.id)
    ]


def acknowledge(record: Record, number: int, by: str, note: str = "") -> Alarm:
    action = Action(at=record.now(), by=author(by), note=words("note", note))
    with record.store.transaction():
        if (alarm := alarm_numbered(record, number)).acknowledged:
            return alarm
        for part in parts_of(record, alarm):
            if not part.acknowledged:
                record.store.ledger.append(replace(part, acknowledged=action), action.by, "acknowledged")
        return record.store.ledger.append(replace(alarm, acknowledged=action), action.by, "acknowledged").fact


def shelve(record: Record, number: int, length: str, by: str, note: str = "") -> Alarm:
    """Shelve an alarm for a length as typed, such as "2 h". One of zero takes it off the shelf."""
    quantity = parse_quantity(length, Dimension.TIME)
    seconds = quantity.base
    action = Action(at=record.now(), by=author(by), note=words("note", note))
    longest = record.plant.alarms.longest_shelving
    if not 0 <= seconds <= longest:
        raise InputError.of(
            "for", f"an alarm can be shelved for 0 to {longest / HOUR:g} h (alarms.longest_shelving)"
        )
    with record.store.transaction():
        alarm = replace(alarm_numbered(record, number), shelved=action, shelved_until=action.at + seconds)
        record.state.put(_shelf(alarm), alarm.id)
        return record.store.ledger.append(alarm, action.by, "shelved" if seconds else "unshelved").fact


def alarm_document(alarm: Alarm, now: float, zone: tzinfo) -> dict[str, Any]:
    def when(instant: float | None) -> str | None:
        return None if instant is None else iso(instant, zone)

    def action(done: Action | None) -> dict[str, Any] | None:
        return None if done is None else {"at": when(done.at), "by": done.by, "note": done.note}

    return {
        "id": alarm.id,
        "line": alarm.line or None,
        "signal": alarm.signal,
        "kind": alarm.kind,
        "priority": alarm.priority,
        "state": alarm.state(now),
        "raised": when(alarm.at),
        "cleared": when(alarm.end),
        "message": alarm.message,
        "acknowledged": action(alarm.acknowledged),
        "shelved": action(alarm.shelved),
        "shelved_until": when(alarm.shelved_until),
        "replayed": alarm.replayed,
        "since": when(alarm.since),
        "worsened": when(alarm.worsened),
        "part_of": alarm.part_of,
    }


def _shelf(alarm: Alarm) -> str:
    return f"alarms/shelf/{alarm.kind}/{alarm.signal}"
