"""How far each destination has come, as that is kept and shown."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from monitor.plant.errors import InputError, suggestion
from monitor.plant.names import LineName
from monitor.plant.settings import Destination
from monitor.plant.site import Plant
from monitor.plant.times import MINUTE, Period, iso
from monitor.publish.influx.answers import Refusal
from monitor.record.record import Record

SCHEMA = 1
"""Raise it when minutes or facts gain a field that the dashboards need. They are then all sent again."""


@dataclass(frozen=True, order=True)
class UnsentMinutes:
    """Minutes of a line that are still to be sent."""

    line: LineName
    revised: bool
    """InfluxDB may hold other figures for them."""
    start: float
    end: float

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


@dataclass(frozen=True, kw_only=True)
class Cursors:
    """How far a destination has come in each of the record's logs."""

    target: tuple[str, ...]
    """The server, bucket and site. Another one gets the whole record."""
    schema: int = 0
    scans: int = 0
    facts: int = 0
    """All scans, and all ledger entries, up to these numbers have been sent."""
    minutes: int = 0
    revisions: int = 0
    """What the blocks of minutes and the ledger entries up to these numbers changed is sent, or in `owed`."""
    owed: tuple[UnsentMinutes, ...] = ()
    behind: float = 0.0
    """Seconds of forwarding since the destination last held everything."""
    fault: str | None = None


def target_of(plant: Plant, destination: Destination) -> tuple[str, ...]:
    """Where points go. Cursors hold only while this stays the same."""
    return destination.url, destination.org, destination.bucket, plant.site.name


def load_progress(record: Record, destination: Destination) -> Cursors | None:
    progress = record.state.get(f"influx/{destination.name}/progress", Cursors)
    return progress if progress and progress.target == target_of(record.plant, destination) else None


def save_progress(record: Record, destination: Destination, progress: Cursors) -> None:
    with record.state.transaction():
        record.state.put(f"influx/{destination.name}/progress", progress)


def refused(record: Record, destination: Destination) -> Refusal | None:
    """All that the server has refused and nobody has resent."""
    return record.state.get(_refused_key(destination), Refusal)


def count_refusal(record: Record, destination: Destination, refusal: Refusal) -> None:
    """Add to the count of points that a destination refused."""
    with record.state.transaction():
        before = refused(record, destination)
        record.state.put(_refused_key(destination), before.joined(refusal) if before else refusal)


def forget_refusal(record: Record, destination: Destination, refusal: Refusal) -> None:
    """Clear the count of refused points, unless more were refused meanwhile."""
    with record.state.transaction():
        if refused(record, destination) == refusal:
            record.state.delete(_refused_key(destination))


def merged(unsent: Iterable[UnsentMinutes]) -> tuple[UnsentMinutes, ...]:
    """Those of a line and kind that meet become one."""
    found: list[UnsentMinutes] = []
    for one in sorted(unsent):
        if (
            found
            and (found[-1].line, found[-1].revised) == (one.line, one.revised)
            and one.start <= found[-1].end
        ):
            found[-1] = replace(found[-1], end=max(found[-1].end, one.end))
        else:
            found.append(one)
    return tuple(found)


def _refused_key(destination: Destination) -> str:
    return f"influx/{destination.name}/refused"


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
    """A destination's progress as JSON, as the daemon last saved it."""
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
