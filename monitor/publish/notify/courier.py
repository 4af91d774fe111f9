"""Delivering one route's notifications, to each recipient until it has them."""

import asyncio
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from monitor.plant.clock import Clock
from monitor.plant.errors import InputError, StoreError
from monitor.plant.settings.alarms import Route
from monitor.plant.site import Plant
from monitor.plant.system.health import ROUTE_FAULTS, Health, RouteFault
from monitor.publish.notify.messages import Notice, Unsent, messages
from monitor.publish.notify.outbox import Outbox, new_outbox, pending
from monitor.record.record import Record, has_record

log = logging.getLogger(__name__)

LOOK_EVERY = 2.0
QUIET_FOR = 60.0
"""After news, or a failure. Whatever happens meanwhile goes out together, which tames a flood."""
MOST_MESSAGES = 5
"""To one recipient at a time, where the service's are short. The rest follow a minute later."""


@dataclass(frozen=True)
class Attempt:
    unsent: Mapping[str, Unsent]
    """By the recipient's key."""
    failures: list[str]
    reached_any: bool


async def deliver_notifications(plant: Plant, route: Route, clock: Clock) -> None:
    await _repeat(Courier(plant, route, clock).deliver, clock)


async def warn_of_store_faults(
    plant: Plant, route: Route, clock: Clock, health: Callable[[], Health]
) -> None:
    """A task of its own, since the other may be keeping quiet, or waiting for that very store."""
    courier = Courier(plant, route, clock)
    await _repeat(lambda: courier.warn(health().store_fault), clock)


async def _repeat(attempt: Callable[[], bool], clock: Clock) -> None:
    while True:
        await clock.sleep(QUIET_FOR if await asyncio.to_thread(attempt) else LOOK_EVERY)


class Courier:
    def __init__(self, plant: Plant, route: Route, clock: Clock) -> None:
        self._plant, self._route, self._clock = plant, route, clock
        self._retry_at = clock.monotonic()
        self._store_fault: str | None = None
        self._warning: Attempt | None = None
        """How the warning of that fault last went."""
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

    def warn(self, fault: str | None) -> bool:
        """The one message that cannot wait for the ledger."""
        if fault is None:
            self._store_fault = None
            return False
        last = self._warning if fault == self._store_fault else None
        if last and not last.failures:
            return False
        warning = [Notice(f"HIGH: woolwatch is not recording: {fault}")]
        again = last is not None and last.reached_any
        attempt = self._send([], last.unsent) if last and again else self._send(warning, {})
        self._store_fault, self._warning = fault, replace(attempt, reached_any=attempt.reached_any or again)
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
