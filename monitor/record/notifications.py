"""Whether notifications get through."""

from monitor.plant.site import Plant
from monitor.plant.system.health import ROUTE_FAULTS, RouteFault
from monitor.store.store import Store


def route_faults(store: Store, plant: Plant) -> dict[str, RouteFault | None]:
    """For each route of the config, by name. None if its last message arrived, or it has had none."""
    return {
        route.name: store.state.get(ROUTE_FAULTS + route.name, RouteFault) for route in plant.alarms.routes
    }
