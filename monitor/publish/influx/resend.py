"""Sending a period again, whatever the cursors say. It needs no daemon, and disturbs none."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial, reduce

from monitor.plant.clock import Clock
from monitor.plant.settings import Destination
from monitor.plant.system.progress import Progress, no_progress
from monitor.plant.times import FOREVER, MINUTE, Period, floor_to
from monitor.publish.influx.answers import Refusal
from monitor.publish.influx.facts import SENT_KINDS
from monitor.publish.influx.feed import standing_listing
from monitor.publish.influx.line_protocol import site_point
from monitor.publish.influx.minutes import recorded
from monitor.publish.influx.progress import count_refusal, forget_refusal, refused
from monitor.publish.influx.sender import Sender
from monitor.publish.influx.server import Server
from monitor.record.record import Record

_SCANS_AT_A_TIME = 20 * MINUTE
_FACTS_AT_A_TIME = 200


@dataclass(frozen=True)
class Resent:
    points: int
    """Those that the server took."""
    refusal: Refusal | None


def resend(
    record: Record,
    destination: Destination,
    period: Period,
    progress: Progress = no_progress,
) -> Resent:
    """Send a period again.

    Raises `Unavailable`. Points that were refused within the period are counted afresh.
    """
    before = refused(record, destination)
    refusals: list[Refusal] = []
    with closing(Server(record.plant, destination, Clock(), refusals.append)) as server:
        server.patient = False
        steps = list(_steps(record, Sender(record, server, destination.scans_every), period))
        now = record.now()
        server.write(map(str, [site_point(record.plant.site, now), *standing_listing(record)(now)]))
        for done, step in enumerate(steps, 1):
            step()
            progress("Sending", done / len(steps))
    refusal = reduce(Refusal.joined, refusals) if refusals else None
    if before and before.period.within(period) == before.period:
        forget_refusal(record, destination, before)
    if refusal:
        count_refusal(record, destination, refusal)
    return Resent(server.sent - (refusal.points if refusal else 0), refusal)


def _steps(record: Record, sender: Sender, period: Period) -> Iterator[Callable[[], None]]:
    for kind in SENT_KINDS.values():
        keys = sorted({(kind, entry.key) for entry in record.all_revisions(kind, None, period)})
        for first in range(0, len(keys), _FACTS_AT_A_TIME):
            yield partial(sender.facts, keys[first : first + _FACTS_AT_A_TIME])
    for line in record.lines():
        for run in recorded(record, line, period.widened()):
            for piece in run.pieces(sender.piece_length(line)):
                yield partial(sender.minutes, line, piece, revised=True)
    start = period.start
    while (start := max(start, record.tail.next_scan_time(start) or FOREVER)) < period.end:
        end = min(floor_to(start, _SCANS_AT_A_TIME) + _SCANS_AT_A_TIME, period.end)
        yield partial(sender.scans_during, Period(start, end))
        start = end
