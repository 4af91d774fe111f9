"""What a route has still to be told. The ledger is the outbox: each route keeps its place in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import tzinfo

from monitor.alarms.alarm import Alarm, AlarmState
from monitor.plant.ledger.facts import Seal, Started
from monitor.plant.settings.alarms import Priority, Route
from monitor.plant.times import iso
from monitor.publish.notify.messages import Notice, Unsent
from monitor.record.record import Record
from monitor.watch.board import alarm_numbered

_MOST_ROWS = 5000
_SEAL_URGENCY, _CLEARED_URGENCY = -1, -2
"""Below that of any alarm, which is its priority's rank."""


@dataclass(frozen=True, kw_only=True)
class Outbox:
    cursor: int
    waiting: tuple[int, ...] = ()
    """Alarms that may yet fall due: shelved ones, and those not old enough to escalate."""
    told: dict[int, Priority] = field(default_factory=dict)
    worsened: dict[int, float] = field(default_factory=dict)
    """For those that were told and had grown worse by then: when."""
    unsent: Mapping[str, Unsent] = field(default_factory=dict)
    """By recipient, what lies before the cursor and has not reached them."""


def new_outbox(record: Record) -> Outbox:
    """A new route hears of what has happened since the daemon started."""
    started = record.newest(Started)
    return Outbox(cursor=started.seq if started else record.head)


def pending(record: Record, outbox: Outbox, route: Route, zone: tzinfo) -> tuple[list[Notice], Outbox]:
    """The news, and the outbox as it is once that has gone."""
    now = record.now()
    with record.snapshot():
        rows = record.tail.entries_after(outbox.cursor, [Alarm.KIND, Seal.KIND], limit=_MOST_ROWS)
        numbers = {*outbox.waiting, *(int(row.key) for row in rows if row.kind == Alarm.KIND)}
        alarms = [alarm_numbered(record, number) for number in sorted(numbers)]
    news, waiting, told, worsened = [], [], dict(outbox.told), dict(outbox.worsened)
    for alarm in alarms:
        state = alarm.state(now)
        if alarm.replayed or alarm.priority.rank < route.priority.rank:
            continue
        if alarm.id in told and alarm.end is not None:
            del told[alarm.id]
            text = f"Cleared at {iso(alarm.end, zone)}: {alarm.message}"
            news.append(Notice(text, f" [alarm {alarm.id}]", _CLEARED_URGENCY))
        elif alarm.part_of is not None:  # another alarm's message names it
            told.pop(alarm.id, None)
        elif state is AlarmState.SHELVED:  # it is news again when its time is up
            told.pop(alarm.id, None)
            waiting.append(alarm.id)
        elif told.get(alarm.id) == alarm.priority and worsened.get(alarm.id) == alarm.worsened:
            continue
        elif state is AlarmState.ACTIVE and route.after and now < (alarm.worsened or alarm.at) + route.after:
            waiting.append(alarm.id)
        elif state is AlarmState.ACTIVE:
            news.append(_announcement(alarm, route, zone))
            told[alarm.id] = alarm.priority
            worsened |= {alarm.id: alarm.worsened} if alarm.worsened else {}
        elif state is AlarmState.RETURNED and not route.after:
            news.append(_announcement(alarm, route, zone))
    sealed = [row for row in rows if row.kind == Seal.KIND and route.seals]
    news += [
        Notice(
            f"Seal of {iso(row.at, zone)}: {row.entry(Seal).fact.digest}", "", _SEAL_URGENCY, droppable=False
        )
        for row in sealed
    ]
    cursor = rows[-1].seq if rows else outbox.cursor
    worsened = {number: at for number, at in worsened.items() if number in told}
    return news, replace(outbox, cursor=cursor, waiting=tuple(waiting), told=told, worsened=worsened)


def _announcement(alarm: Alarm, route: Route, zone: tzinfo) -> Notice:
    remark = ", since cleared" if alarm.end is not None else ", not acknowledged" if route.after else ""
    if alarm.worsened:
        remark = f", grown worse{remark}"
    ending = f" [alarm {alarm.id}, {iso(alarm.at, zone)}{remark}]"
    return Notice(f"{alarm.priority.upper()}: {alarm.message}", ending, alarm.priority.rank)
