"""How each destination stands, for people."""

from typing import Any

from monitor.plant.errors import InputError, suggestion
from monitor.plant.settings.influx import Destination
from monitor.plant.site import Plant
from monitor.plant.times import MINUTE, iso
from monitor.publish.influx.progress import load_progress, refused
from monitor.record.record import Record


def destinations_named(plant: Plant, name: str | None) -> list[Destination]:
    """The one that a person asked for, or all."""
    if not plant.influxdb:
        raise InputError("the config has no [influxdb] table; add one to forward to InfluxDB")
    found = [destination for destination in plant.influxdb if name in (None, destination.name)]
    if not found:
        known = (destination.name for destination in plant.influxdb)
        raise InputError(f"unknown destination {name!r}; {suggestion(name or '', known)}")
    return found


def destination_document(record: Record, destination: Destination) -> dict[str, Any]:
    """As the daemon last saved it."""
    progress, refusal = load_progress(record, destination), refused(record, destination)
    return {
        "destination": destination.name,
        "url": destination.url,
        "bucket": destination.bucket,
        "database": destination.database if destination.policy else destination.bucket,
        "retention_policy": destination.policy or None,
        "backlog": progress and progress.behind,
        "minutes_owed": progress and round(sum(one.period.seconds for one in progress.owed) / MINUTE),
        "fault": progress and progress.fault,
        "refused": refusal.points if refusal else 0,
        "refused_from": refusal and iso(refusal.period.start, record.zone),
        "refused_to": refusal and iso(refusal.period.end, record.zone),
        "refused_reason": refusal and refusal.reason,
    }
