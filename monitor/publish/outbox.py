"""What a route has still to be told. The ledger is the outbox: each route keeps its place in it."""

from dataclasses import dataclass, field
from datetime import tzinfo

from monitor.alarms.alarm import Alarm, AlarmState
from monitor.plant.alarm_settings import Priority, Route
from monitor.plant.facts import Seal, Started
from monitor.plant.times import iso
from monitor.recording.watch.board import alarm_numbered
from monitor.store.store import Store

_MOST_ROWS = 5000


@dataclass(frozen=True, kw_only=True)
class Outbox:
    cursor: int
    waiting: tuple[int, ...] = ()
    """Alarms that may yet fall due: shelved ones, and those not old enough to escalate."""
    told: dict[int, Priority] = field(default_factory=dict)


def new_outbox(store: Store) -> Outbox:
    """A new route hears of what has happened since the daemon started."""
    started = store.ledger.newest(Started)
    return Outbox(cursor=started.seq if started else store.ledger.head()[0])


def pending(store: Store, outbox: Outbox, route: Route, zone: tzinfo) -> tuple[list[str], Outbox]:
    """The lines to send, most urgent first, and the outbox as it is once they have gone."""
    now = store.now()
    with store.snapshot():
        rows = list(store.ledger.after(outbox.cursor, [Alarm.KIND, Seal.KIND], limit=_MOST_ROWS))
        numbers = {*outbox.waiting, *(int(row.key) for row in rows if row.kind == Alarm.KIND)}
        alarms = [alarm_numbered(store, number) for number in sorted(numbers)]
    raised, cleared, waiting, told = [], [], [], dict(outbox.told)
    for alarm in sorted(alarms, key=lambda alarm: -alarm.priority.rank):
        state = alarm.state(now)
        if alarm.replayed or alarm.priority.rank < route.priority.rank:
            continue
        if alarm.id in told and alarm.end is not None:
            del told[alarm.id]
            cleared.append(f"Cleared at {iso(alarm.end, zone)}: {alarm.message} [alarm {alarm.id}]")
        elif state is AlarmState.SHELVED:  # it is news again when its time is up
            told.pop(alarm.id, None)
            waiting.append(alarm.id)
        elif told.get(alarm.id) == alarm.priority:
            continue
        elif state is AlarmState.ACTIVE and route.after and now < alarm.at + route.after:
            waiting.append(alarm.id)
        elif state is AlarmState.ACTIVE:
            raised.append(_announcement(alarm, route, zone))
            told[alarm.id] = alarm.priority
        elif state is AlarmState.RETURNED and not route.after:
            raised.append(_announcement(alarm, route, zone))
    sealed = [row for row in rows if row.kind == Seal.KIND and route.seals]
    seals = [f"Seal of {iso(row.at, zone)}: {row.entry(Seal).fact.digest}" for row in sealed]
    after = Outbox(cursor=rows[-1].seq if rows else outbox.cursor, waiting=tuple(sorted(waiting)), told=told)
    return seals + raised + cleared, after


def _announcement(alarm: Alarm, route: Route, zone: tzinfo) -> str:
    remark = ", since cleared" if alarm.end is not None else ", not acknowledged" if route.after else ""
    return f"{alarm.priority.upper()}: {alarm.message} [alarm {alarm.id}, {iso(alarm.at, zone)}{remark}]"
