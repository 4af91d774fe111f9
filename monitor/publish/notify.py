"""Notifications through Apprise. The ledger is the outbox: each route keeps its place in it."""

import asyncio
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from monitor.alarms.alarm import Alarm, AlarmState
from monitor.plant.alarm_settings import Priority, Route
from monitor.plant.clock import Clock
from monitor.plant.errors import InputError, StoreError
from monitor.plant.facts import Started
from monitor.plant.health import Health
from monitor.plant.site import Plant
from monitor.plant.times import iso
from monitor.recording.alarms import alarm_numbered
from monitor.store.store import Store

log = logging.getLogger(__name__)

LOOK_EVERY = 2.0
QUIET_FOR = 60.0
"""After a message, or a failure. Whatever happens meanwhile goes out together, which tames a flood."""
MOST_LINES = 20
_SEAL = "seal"


@dataclass(frozen=True, kw_only=True)
class Outbox:
    cursor: int
    waiting: tuple[int, ...] = ()
    """Alarms that may yet fall due: shelved ones, and those not old enough to escalate."""
    told: dict[int, Priority] = field(default_factory=dict)


async def deliver_notifications(
    plant: Plant, route: Route, clock: Clock, health: Callable[[], Health]
) -> None:
    courier = Courier(plant, route, clock)
    while True:
        busy = await asyncio.to_thread(courier.deliver, health().store_fault)
        await clock.sleep(QUIET_FOR if busy else LOOK_EVERY)


class Courier:
    def __init__(self, plant: Plant, route: Route, clock: Clock) -> None:
        self._plant, self._route, self._clock = plant, route, clock
        self._key = f"notify/{route.name}"
        self._told_fault: str | None = None
        self._failure: str | None = None

    def deliver(self, store_fault: str | None = None) -> bool:
        """True if it sent, or tried to."""
        try:
            if store_fault:
                return self._cry(store_fault)
            self._told_fault = None
            with Store(self._plant.site.data_dir, self._clock.now) as store:
                before = store.state.get(self._key, Outbox)
                lines, after = self._pending(store, before or _fresh(store))
                if lines:
                    send(self._plant, self._route, lines)
                    self._failure = None
                if after != before:
                    store.state.put(self._key, after)
                return bool(lines)
        except (InputError, StoreError) as error:
            if str(error) != self._failure:
                log.error("notifications will be retried: %s", error)
            self._failure = str(error)
            return True

    def _cry(self, fault: str) -> bool:
        """The one message that cannot wait for the ledger."""
        if fault == self._told_fault:
            return False
        send(self._plant, self._route, [f"HIGH: woolwatch is not recording: {fault}"])
        self._told_fault = fault
        return True

    def _pending(self, store: Store, outbox: Outbox) -> tuple[list[str], Outbox]:
        route, now, zone = self._route, self._clock.now(), self._plant.site.zone
        with store.snapshot():
            rows = list(store.ledger.after(outbox.cursor, [Alarm.KIND, _SEAL], limit=5000))
            numbers = {*outbox.waiting, *(int(row.key) for row in rows if row.kind == Alarm.KIND)}
            alarms = [alarm_numbered(store, number) for number in sorted(numbers)]
        raised, cleared, waiting, told = [], [], [], dict(outbox.told)
        for alarm in sorted(alarms, key=lambda alarm: -alarm.priority.rank):
            state = alarm.state(now)
            if alarm.id in told and alarm.end is not None:
                del told[alarm.id]
                cleared.append(f"Cleared at {iso(alarm.end, zone)}: {alarm.message} [alarm {alarm.id}]")
            elif (
                alarm.replayed
                or alarm.priority.rank < route.priority.rank
                or told.get(alarm.id) == alarm.priority
            ):
                continue
            elif state is AlarmState.SHELVED or (state is AlarmState.ACTIVE and now < alarm.at + route.after):
                waiting.append(alarm.id)
            elif state is AlarmState.ACTIVE or (not route.after and state is AlarmState.RETURNED):
                over = "" if alarm.end is None else ", since cleared"
                late = ", not acknowledged" if route.after else ""
                raised.append(
                    f"{alarm.priority.upper()}: {alarm.message} [alarm {alarm.id}, {iso(alarm.at, zone)}{over}{late}]"
                )
                told |= {alarm.id: alarm.priority} if alarm.end is None else {}
        seals = [
            f"Seal of {iso(r.at, zone)}: {json.loads(r.body)['digest']}" for r in rows if r.kind == _SEAL
        ]
        after = Outbox(
            cursor=rows[-1].seq if rows else outbox.cursor, waiting=tuple(sorted(waiting)), told=told
        )
        return (seals if route.seals else []) + raised + cleared, after


def send(plant: Plant, route: Route, lines: Sequence[str]) -> None:
    """Raises `InputError` if it did not get through. The URL holds secrets, and is never quoted."""
    import apprise

    logging.getLogger("apprise").disabled = True
    logging.getLogger("urllib3").setLevel(logging.ERROR)
    # No logo, which services would fetch from Apprise's own site.
    sender = apprise.Apprise(asset=apprise.AppriseAsset(image_url_mask="", image_url_logo=""))
    if not sender.add(route.url.reveal().strip()):
        raise InputError(f"{route.url.key}: what it holds is not a URL that Apprise knows")
    name = " ".join(plant.site.name.split()) + (" (simulated)" if plant.site.simulated else "")
    title = f"{name}: {len(lines)} events" if len(lines) > 1 else f"{name}: {' '.join(lines[0].split())[:80]}"
    rest = [f"and {len(lines) - MOST_LINES} more; see `woolwatch alarms list`"] * (len(lines) > MOST_LINES)
    body = "\n".join([*lines[:MOST_LINES], *rest])
    if not sender.notify(body, title, apprise.NotifyType.WARNING, body_format=apprise.NotifyFormat.TEXT):
        raise InputError(f"notify.{route.name}: the service could not be reached, or refused the message")


def _fresh(store: Store) -> Outbox:
    """A new route hears of what has happened since the config that names it was taken up."""
    started = store.ledger.newest(Started)
    return Outbox(cursor=started.seq if started else store.ledger.head()[0])
