"""Notifications through Apprise, retried until they get through."""

import asyncio
import logging
from collections.abc import Callable, Sequence

from monitor.plant.alarm_settings import Route
from monitor.plant.clock import Clock
from monitor.plant.errors import InputError, StoreError
from monitor.plant.health import Health
from monitor.plant.site import Plant
from monitor.publish.outbox import Outbox, new_outbox, pending
from monitor.store.store import Store

log = logging.getLogger(__name__)

LOOK_EVERY = 2.0
QUIET_FOR = 60.0
"""After a message, or a failure. Whatever happens meanwhile goes out together, which tames a flood."""
MOST_LINES = 20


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
                lines, after = pending(store, before or new_outbox(store), self._route, self._plant.site.zone)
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
