"""Delivering one route's notifications, to each recipient until it has them."""

import asyncio
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from itertools import islice

from monitor.alarms.alarm import Alarm, AlarmState
from monitor.plant.clock import Clock
from monitor.plant.errors import InputError, StoreError
from monitor.plant.ledger.facts import Seal, Started
from monitor.plant.settings import Priority, Route
from monitor.plant.site import Plant
from monitor.plant.system.health import ROUTE_FAULTS, Health, RouteFault
from monitor.plant.times import iso
from monitor.publish.notify.messages import Notice, Unsent, messages
from monitor.record.record import Record, has_record
from monitor.watch.board import alarm_numbered

log = logging.getLogger(__name__)

LOOK_EVERY = 2.0
QUIET_FOR = 60.0
"""After news, or a failure. Whatever happens meanwhile goes out together, which tames a flood."""
MOST_MESSAGES = 5
"""To one recipient at a time, where the service's are short. The rest follow a minute later."""


@dataclass(frozen=True)
class Attempt:
    """How one try at delivering went."""

    unsent: Mapping[str, Unsent]
    """By the recipient's key."""
    failures: list[str]
    reached_any: bool


async def deliver_notifications(plant: Plant, route: Route, clock: Clock) -> None:
    await _repeat(Courier(plant, route, clock).deliver, clock)


async def warn_of_store_faults(
    plant: Plant, route: Route, clock: Clock, health: Callable[[], Health]
) -> None:
    """Tell of the fault, and of the alarms that it keeps out of the ledger.

    Each has a task of its own, since another may be keeping quiet, or waiting for that very store.
    """
    of_faults, of_alarms = Courier(plant, route, clock), Courier(plant, route, clock)

    def faults() -> list[Notice]:
        return (
            [Notice(f"HIGH: woolwatch is not recording: {fault}")] if (fault := health().store_fault) else []
        )

    def alarms() -> list[Notice]:
        return [
            Notice(f"{priority.upper()}: {message}", " [not recorded]", priority.rank)
            for priority, message in health().unrecorded_alarms
            if priority.rank >= route.priority.rank
        ]

    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(_repeat(lambda: of_faults.warn(faults()), clock))
        tasks.create_task(_repeat(lambda: of_alarms.warn(alarms()), clock))


async def _repeat(attempt: Callable[[], bool], clock: Clock) -> None:
    while True:
        await clock.sleep(QUIET_FOR if await asyncio.to_thread(attempt) else LOOK_EVERY)


class Courier:
    """Follows the ledger's alarms for one route, and delivers what its recipients are owed."""

    def __init__(self, plant: Plant, route: Route, clock: Clock) -> None:
        self._plant, self._route, self._clock = plant, route, clock
        self._retry_at = clock.monotonic()
        self._warned: Sequence[Notice] = ()
        self._unwarned: Mapping[str, Unsent] = {}
        """The warnings that stand and have reached someone; and by recipient, what they still lack."""
        self._unsaved: Outbox | None = None
        """While the store cannot be written, so that nothing is sent twice."""
        self._logged: list[str] = []

    def deliver(self) -> bool:
        """True if there was news, whether or not it got through. A retry alone holds up no news."""
        try:
            with Record.existing(self._plant, self._clock.now) as record:
                return self._deliver(record)
        except StoreError as error:
            self._log([str(error)])
            return True

    def _deliver(self, record: Record) -> bool:
        key = f"notify/{self._route.name}"
        stored = record.state.get(key, Outbox)
        before = self._unsaved or stored or new_outbox(record)
        news, after = pending(record, before, self._route, self._plant.site.zone)
        attempt = None
        if news or (before.unsent and self._clock.monotonic() >= self._retry_at):
            attempt = self._send(news, before.unsent)
            # What reached nobody stays in the ledger, for whoever a mended URL names.
            lost = attempt.failures and not attempt.reached_any
            after = before if lost else replace(after, unsent=attempt.unsent)
        if after != stored:
            self._unsaved = after
            record.state.put(key, after)
        self._unsaved = None
        if attempt:
            _note_fault(record, self._route, attempt)
        return bool(news)

    def warn(self, standing: Sequence[Notice]) -> bool:
        """Send what cannot wait for the ledger, once for as long as it stands. True if anything was tried."""
        news = [notice for notice in standing if notice not in self._warned]
        if not standing or not (news or self._unwarned):
            self._warned, self._unwarned = standing, {}
            return False
        attempt = self._send(news, self._unwarned)
        if attempt.reached_any:
            self._warned, self._unwarned = standing, attempt.unsent
        return True

    def _send(self, news: Sequence[Notice], unsent: Mapping[str, Unsent]) -> Attempt:
        attempt = _send(self._plant, self._route, news, unsent)
        self._retry_at = self._clock.monotonic() + QUIET_FOR
        self._log(attempt.failures)
        return attempt

    def _log(self, failures: list[str]) -> None:
        if failures and failures != self._logged:
            log.error("notify.%s will be retried: %s", self._route.name, "; ".join(failures))
        elif self._logged and not failures:
            log.info("notify.%s gets through again", self._route.name)
        self._logged = failures


def try_route(plant: Plant, route: Route) -> list[str]:
    """Send a test to every recipient, and give the failures. A fault that it shows to be over is cleared."""
    attempt = _send(plant, route, [Notice("This is a test of woolwatch's notifications.")], {})
    if not attempt.failures and has_record(plant.site.data_dir):
        try:
            with Record.begun(plant) as record:
                _note_fault(record, route, attempt)
        except StoreError as error:  # whoever may not write the record may still test
            log.debug("the route's fault was not cleared: %s", error)
    return attempt.failures


def _send(plant: Plant, route: Route, news: Sequence[Notice], unsent: Mapping[str, Unsent]) -> Attempt:
    from monitor.publish.notify.recipients import owed, recipients

    try:
        found = recipients(route)
    except InputError as error:
        return Attempt(unsent, [str(error)], reached_any=False)
    site = " ".join(plant.site.name.split()) + (" (simulated)" if plant.site.simulated else "")
    left = owed(found, unsent)
    failures: list[str] = []
    reached_any = False
    for recipient in found:
        key = recipient.key
        left[key] = left[key].adding(news)
        for message, rest in islice(messages(site, left[key], recipient.capacity), MOST_MESSAGES):
            if failure := recipient.send(message):
                failures.append(f"{recipient.name}: {failure}" if recipient.name else failure)
                break
            left[key], reached_any = rest, True
    return Attempt({key: rest for key, rest in left.items() if rest}, failures, reached_any)


def _note_fault(record: Record, route: Route, attempt: Attempt) -> None:
    """A recipient who failed is always among those tried next, so each attempt tells the whole state."""
    key = ROUTE_FAULTS + route.name
    before = record.state.get(key, RouteFault)
    if attempt.failures:
        fault = RouteFault(since=before.since if before else record.now(), reason="; ".join(attempt.failures))
        if fault != before:
            record.state.put(key, fault)
    elif before:
        record.state.delete(key)


_MOST_ROWS = 5000
_SEAL_URGENCY, _CLEARED_URGENCY = -1, -2
"""Below that of any alarm, which is its priority's rank."""


@dataclass(frozen=True, kw_only=True)
class Outbox:
    """What a route has told and has still to tell. It outlasts a restart."""

    cursor: int
    waiting: tuple[int, ...] = ()
    """Alarms that may yet fall due: shelved ones, and those not old enough to escalate."""
    told: dict[int, Priority] = field(default_factory=dict)
    worsened: dict[int, float] = field(default_factory=dict)
    """For those that were told and had grown worse by then: when."""
    unsent: Mapping[str, Unsent] = field(default_factory=dict)
    """By recipient, what lies before the cursor and has not reached them."""


def new_outbox(record: Record) -> Outbox:
    """The outbox of a route that has none.

    A new route hears of what has happened since the daemon started.
    """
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
    if alarm.end is not None:
        remark = ", since cleared"
    elif route.after:
        remark = ", not acknowledged"
    else:
        remark = ""
    if alarm.worsened:
        remark = f", grown worse{remark}"
    ending = f" [alarm {alarm.id}, {iso(alarm.at, zone)}{remark}]"
    return Notice(f"{alarm.priority.upper()}: {alarm.message}", ending, alarm.priority.rank)
