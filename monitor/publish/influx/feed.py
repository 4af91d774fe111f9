"""Sending the present, each part at its own pace."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

from monitor.emissions.figures import Figures
from monitor.plant.clock import Clock
from monitor.plant.settings import Destination
from monitor.plant.system.health import Health, RouteFault
from monitor.plant.times import DAY, FOREVER, MINUTE
from monitor.publish.influx.answers import Rejected
from monitor.publish.influx.line_protocol import Fields, Point, Tags, milliseconds, site_point, site_tags
from monitor.publish.influx.present import present_points, running_shift_points, without_extras
from monitor.publish.influx.server import Server
from monitor.publish.influx.standing import standing_points
from monitor.publish.influx.summary import summary_points
from monitor.record.housekeeping import Chore, ChoreResult, chore_results
from monitor.record.record import Record
from monitor.record.status import present_figures, route_faults

log = logging.getLogger(__name__)

SUMMARY_EVERY = 15.0
"""The dashboards take a summary that is 90 s old for none."""
STANDING_EVERY = 15 * MINUTE
_EARLY = 2.5
"""Half a round, so that what falls due just after one does not wait for the next."""

_Source = Callable[[float], Iterable[Point]]


class Feed:
    """One source of points, and when it is next due."""

    def __init__(self, source: _Source, every: float, server: Server, clock: Clock) -> None:
        self._source, self._every, self._server, self._clock = source, every, server, clock
        self._due = -FOREVER
        self._broken = False
        self.fault: str | None = None

    def send(self, *, at_once: bool = False) -> None:
        """`at_once` hurries all but the slow ones. What fails by itself waits its turn, or a minute."""
        began = self._clock.monotonic()
        if began < self._due and not (at_once and self._every <= MINUTE):
            return
        try:
            self._server.write(self._lines())
            self.fault = None
        except Rejected as error:
            self.fault = str(error)
        self._due = began + (min(self._every, MINUTE) if self.fault else self._every) - _EARLY

    def _lines(self) -> list[str]:
        """A figure that cannot be worked out leaves its panels without data, and stops nothing else."""
        try:
            lines = [str(point) for point in self._source(self._clock.now())]
        except Exception:
            if not self._broken:
                log.exception("a part of the dashboards' data could not be worked out")
            self._broken = True
            return []
        self._broken = False
        return lines


class ChangingRows:
    """A source whose rows come and go. One that has gone is sent once more, with `current` false.

    InfluxQL sorts only by time, so each row has its `rank` in the order given.
    """

    def __init__(self, source: _Source) -> None:
        self._source = source
        self._listed: dict[str, Point] = {}

    def __call__(self, now: float) -> Iterator[Point]:
        before, self._listed = self._listed, {point.series: point for point in self._source(now)}
        for series in before.keys() - self._listed.keys():
            yield replace(before[series], time=now, fields={"current": False})
        for rank, point in enumerate(self._listed.values()):
            yield replace(point, fields={**point.fields, "current": True, "rank": rank})


def standing_listing(record: Record) -> ChangingRows:
    return ChangingRows(lambda now: standing_points(record, site_tags(record.plant.site), now))


def feeds(record: Record, destination: Destination, server: Server, clock: Clock) -> list[Feed]:
    tags, watched = site_tags(record.plant.site), record.under(without_extras(record.plant))

    def figures(now: float) -> dict[str, Figures]:
        return present_figures(watched, now) if watched.plant.lines else {}

    def upkeep(now: float) -> Iterator[Point]:
        if found := record.health(now):
            yield from health_points(found, tags)

    def summary(now: float) -> Iterator[Point]:
        yield from summary_points(record, figures(now), record.health(now), tags, now)
        yield from route_points(route_faults(record), tags, now)
        yield from chore_points(chore_results(record), tags, now)

    every = MINUTE if destination.scans_every is None else destination.scans_every
    paces: tuple[tuple[_Source, float], ...] = (
        (lambda now: present_points(figures(now), tags), every),
        (upkeep, min(every, MINUTE)),
        (ChangingRows(summary), SUMMARY_EVERY),
        (ChangingRows(lambda now: running_shift_points(watched, tags, now)), MINUTE),
        (standing_listing(record), STANDING_EVERY),
        (lambda now: [site_point(record.plant.site, now)], DAY),
    )
    return [Feed(source, pace, server, clock) for source, pace in paces]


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


def chore_points(results: Mapping[Chore, ChoreResult], tags: Tags, now: float) -> Iterator[Point]:
    for chore, result in results.items():
        fields: Fields = {
            "done": milliseconds(result.done) if result.done else None,
            "fault": result.fault or "",
        }
        yield Point("chore", {**tags, "chore": chore}, now, fields)


def route_points(routes: Mapping[str, RouteFault | None], tags: Tags, now: float) -> Iterator[Point]:
    for name, fault in routes.items():
        failing: Fields = (
            {"fault": fault.reason, "since": milliseconds(fault.since)} if fault else {"fault": ""}
        )
        yield Point("route", {**tags, "route": name}, now, {"up": int(fault is None), **failing})
