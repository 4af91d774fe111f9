"""The tasks that a config calls for. A part that is off is never imported."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from monitor.plant.clock import Clock
from monitor.plant.errors import InputError, StoreError
from monitor.plant.measurements.scans import Scan
from monitor.plant.settings import ConsoleSettings, Destination
from monitor.plant.site import Plant
from monitor.plant.system.health import Health
from monitor.protocols.collectors import collectors
from monitor.publish.notify.courier import deliver_notifications, warn_of_store_faults

log = logging.getLogger(__name__)

RETRY_AFTER = 5.0
CANCEL_WITHIN = 2.0


@dataclass(frozen=True)
class Service:
    """A task, and the part of the config that it was started from."""

    spec: object
    """Equal for as long as the running task needs no restart."""
    run: Callable[[], Awaitable[object]]


class Supervisor:
    """Keeps tasks running."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._running: dict[str, tuple[Service, asyncio.Task[None]]] = {}

    async def keep(self, wanted: Mapping[str, Service]) -> None:
        """Run exactly these, leaving alone the ones that have not changed."""
        outdated = [
            name for name, (service, _) in self._running.items()
            if name not in wanted or wanted[name].spec != service.spec
        ]  # fmt: skip
        if tasks := [self._running.pop(name)[1] for name in outdated]:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=CANCEL_WITHIN)
        for name, service in wanted.items():
            if name not in self._running:
                self._running[name] = service, asyncio.create_task(self._supervise(name, service), name=name)

    async def _supervise(self, name: str, service: Service) -> None:
        told = None
        while True:
            try:
                await service.run()
                return
            except Exception as error:
                if str(error) != told:
                    expected = isinstance(error, InputError | StoreError | OSError)
                    log.error("%s failed, and will be retried: %s", name, error, exc_info=not expected)
                told = str(error)
            await self._clock.sleep(RETRY_AFTER)


if TYPE_CHECKING:
    from monitor.publish.influx.mirror import Forwarder


class Services:
    """The services that a config calls for."""

    def __init__(
        self,
        clock: Clock,
        deliver: Callable[[Scan], None],
        plant: Callable[[], Plant],
        health: Callable[[], Health],
    ) -> None:
        self._plant = plant
        self._clock = clock
        self._deliver = deliver
        self._health = health
        self._forwarders: dict[str, Forwarder] = {}

    @property
    def backlog(self) -> Mapping[str, float]:
        return {name: forwarder.backlog for name, forwarder in self._forwarders.items()}

    def wanted(self, plant: Plant) -> dict[str, Service]:
        services = {
            f"reading {collector.name}": Service(collector.spec, partial(collector.run, self._deliver))
            for collector in collectors(plant, self._clock)
        }
        for name, device in plant.devices.items():
            if device.backfill_reach and plant.signals_of(name):
                services[f"filling the gaps of {name}"] = Service(name, partial(self._fill, name))
        for destination in plant.influxdb:
            services[f"forwarding to {destination.name}"] = Service(
                plant, partial(self._forward, plant, destination)
            )
        for route in plant.alarms.routes:
            notifying = partial(deliver_notifications, plant, route, self._clock)
            warning = partial(warn_of_store_faults, plant, route, self._clock, self._health)
            services[f"warning {route.name}"] = Service((plant.site, route), warning)
            services[f"notifying {route.name}"] = Service((plant.site, route), notifying)
        if plant.console:
            services["serving the console"] = Service(plant.console, partial(self._serve, plant.console))
        return services

    async def _fill(self, device: str) -> None:
        filling = await asyncio.to_thread(import_module, "monitor.daemon.backfill")
        await filling.keep_filling(self._plant, device, self._clock, self._health)

    async def _serve(self, settings: ConsoleSettings) -> None:
        from monitor.console.server import Console

        await Console(settings, self._plant, self._health, self._clock).serve()

    async def _forward(self, plant: Plant, destination: Destination) -> None:
        from monitor.publish.influx.mirror import Forwarder

        forwarder = self._forwarders[destination.name] = Forwarder(plant, destination, self._clock)
        try:
            await forwarder.run()
        finally:
            if self._forwarders.get(destination.name) is forwarder:
                del self._forwarders[destination.name]
