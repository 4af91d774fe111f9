"""Whether notifications get through."""

from monitor.plant.system.health import ROUTE_FAULTS, RouteFault
from monitor.record.record import Record


def route_faults(record: Record) -> dict[str, RouteFault | None]:
    """For each route of the config, by name. None if its last message arrived, or it has had none."""
    return {
        route.name: record.state.get(ROUTE_FAULTS + route.name, RouteFault)
        for route in record.plant.alarms.routes
    }
