"""The tasks that a config calls for. A part that is off is never imported."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

from monitor.daemon.tasks import Service
from monitor.plant.clock import Clock
from monitor.plant.measurements.scans import Scan
from monitor.plant.settings.console import ConsoleSettings
from monitor.plant.settings.influx import Destination
from monitor.plant.site import Plant
from monitor.plant.system.health import Health
from monitor.protocols.collectors import collectors
from monitor.publish.notify.courier import deliver_notifications, warn_of_store_faults

if TYPE_CHECKING:
    from monitor.publish.influx.forwarder import Forwarder


class Services:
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

    async def _serve(self, settings: ConsoleSettings) -> None:
        from monitor.console.server import Console

        await Console(settings, self._plant, self._health, self._clock).serve()

    async def _forward(self, plant: Plant, destination: Destination) -> None:
        from monitor.publish.influx.forwarder import Forwarder

        forwarder = self._forwarders[destination.name] = Forwarder(plant, destination, self._clock)
        try:
            await forwarder.run()
        finally:
            if self._forwarders.get(destination.name) is forwarder:
                del self._forwarders[destination.name]
