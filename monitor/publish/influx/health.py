"""How the daemon itself is doing."""

from collections.abc import Iterator, Mapping

from monitor.plant.system.health import Health, RouteFault
from monitor.publish.influx.line_protocol import Fields, Point, Tags, milliseconds


def health_points(health: Health, tags: Tags) -> Iterator[Point]:
    yield Point(
        "health",
        tags,
        health.time,
        {
            "uptime": float(health.time - health.started),
            "store_fault": health.store_fault or "",
            "config_fault": health.config_fault or "",
            "clock_fault": health.clock_fault or "",
            "disk_free": health.disk_free,
            "disk_total": health.disk_total,
        },
    )
    for name, device in health.devices.items():
        fields = {
            "up": int(device.last_scan is not None and device.fault is None),
            "scans": device.scans,
            "missed_scans": device.missed_scans,
            "bad_signals": device.bad_signals,
        }
        words = {"fault": device.fault or "", "notice": device.notice or ""}
        yield Point("device", {**tags, "device": name}, health.time, {**fields, **words})
    for name, seconds in health.backlog.items():
        yield Point("forwarding", {**tags, "destination": name}, health.time, {"backlog": float(seconds)})


def route_points(routes: Mapping[str, RouteFault | None], tags: Tags, now: float) -> Iterator[Point]:
    for name, fault in routes.items():
        failing: Fields = (
            {"fault": fault.reason, "since": milliseconds(fault.since)} if fault else {"fault": ""}
        )
        yield Point("route", {**tags, "route": name}, now, {"up": int(fault is None), **failing})
