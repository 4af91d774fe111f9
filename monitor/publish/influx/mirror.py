"""Keeping one destination level with the record, a round at a time. The present goes before any backlog."""

import asyncio
import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from monitor.alarms.baseline import Baseline
from monitor.changes.catalog import ALL_KINDS, effect_ends
from monitor.plant.clock import Clock
from monitor.plant.errors import StoreError
from monitor.plant.ledger.facts import Fact
from monitor.plant.ledger.faults import TimeTakenBack
from monitor.plant.settings import Destination
from monitor.plant.site import Plant
from monitor.plant.times import FOREVER, MINUTE, Period
from monitor.publish.influx.answers import Refusal, Rejected, Unavailable
from monitor.publish.influx.feed import feeds
from monitor.publish.influx.minutes import shows_expected
from monitor.publish.influx.progress import (
    SCHEMA,
    Cursors,
    UnsentMinutes,
    count_refusal,
    load_progress,
    merged,
    save_progress,
    target_of,
)
from monitor.publish.influx.sender import Sender
from monitor.publish.influx.server import Server
from monitor.record.record import Record, RecordHandle
from monitor.record.tail import Written
from monitor.rules.shift_record import ShiftRecord

log = logging.getLogger(__name__)

ROUND = 5.0
"""Seconds between rounds when all is sent, and between attempts when nothing can be."""
LONGEST_WAIT = 15.0
SAVE_EVERY = 30.0
"""What a kill makes it send again. More often would wear the disk for nothing."""
_FIRST_ROUNDS = 1.0
_RECENT_FACTS = 20


class Mirror:
    """Blocking, and used from one thread. `backlog` may be read from any."""

    def __init__(self, record: Record, destination: Destination, clock: Clock) -> None:
        self._record, self._plant, self._destination, self._clock = record, record.plant, destination, clock
        self._server = Server(record.plant, destination, clock, self._count)
        self._sender = Sender(record, self._server, destination.scans_every)
        self._feeds = feeds(record, destination, self._server, clock)
        self._reached: dict[str, float] = {}
        """By line, the time before which InfluxDB may hold minutes."""
        self._progress = self._resume()
        self._started = clock.monotonic()
        self._level = self._started - self._progress.behind
        self._save_due = self._started
        self._heads = record.tail.scans_head() - len(record.plant.devices), record.head
        """The newest scan and ledger entry when the last round began."""
        self._told = ""
        steps = (
            partial(self._send_newest_minutes, revised=False),
            partial(self._send_newest_minutes, revised=True),
            self._send_facts,
            self._send_scans,
        )
        self._lanes = [Lane(step, self._server, clock) for step in steps]

    @property
    def backlog(self) -> float:
        """Seconds for which the destination has lacked something, beyond the usual wait for a round."""
        return max(0.0, round(self._clock.monotonic() - self._level - ROUND, 1))

    def round(self, stopping: Callable[[], bool] = lambda: False) -> float:
        """Send what is new, then backlog for the rest of a round. Gives the seconds to wait for the next."""
        began, fault = self._clock.monotonic(), None
        # Right after a start, people are waiting to see the first values.
        pause = _FIRST_ROUNDS if began - self._started < ROUND else ROUND
        try:
            self._notice_minutes()
            self._send_present(pause)
            while sum(lane.advance() for lane in self._lanes):
                if stopping() or self._clock.monotonic() - began >= ROUND:
                    pause = 0.0
                    break
            stuck = [lane.fault for lane in self._lanes if lane.fault]
            if pause and not stuck:
                self._level = self._clock.monotonic()
            fault = next(filter(None, [*stuck, *(feed.fault for feed in self._feeds)]), None)
        except Unavailable as error:
            fault, pause = str(error), min(max(pause, error.retry_after), LONGEST_WAIT)
        self._note(fault)
        return max(0.0, began + pause - self._clock.monotonic())

    def close(self) -> None:
        self._save()
        self._server.close()

    def _resume(self) -> Cursors:
        record = self._record
        if (progress := load_progress(record, self._destination)) is None:
            # Every minute is still to be read, with all entries so far.
            progress = Cursors(
                target=target_of(self._plant, self._destination),
                schema=SCHEMA,
                revisions=record.head,
            )
            save_progress(record, self._destination, progress)
            return progress
        if progress.schema < SCHEMA:  # nothing is deleted: the new fields join the old ones
            return replace(progress, schema=SCHEMA, minutes=0, facts=0, fault=None)
        # More may have been sent than was saved.
        extents = {line: record.tail.ever_stored(line) for line in record.lines()}
        self._reached = {line: extent.end for line, extent in extents.items() if extent}
        return replace(progress, fault=None)

    def _notice_minutes(self) -> None:
        record, progress = self._record, self._progress
        unsent = list(progress.owed)
        with record.snapshot():
            heads = record.tail.minutes_head(), record.head
            for row in record.tail.entries_after(progress.revisions, [TimeTakenBack.KIND]):
                unsent += self._taken_back(row.entry(TimeTakenBack).fact.period.widened())
            for line, period in record.tail.minutes_after(progress.minutes):
                unsent += self._to_send(line, period.widened(), new=True)
            for row in record.tail.entries_after(progress.revisions, REVISING_KINDS):
                for line, period in revised_by(record, row):
                    unsent += self._to_send(line, period.widened(), new=False)
        self._progress = replace(progress, minutes=heads[0], revisions=heads[1], owed=merged(unsent))

    def _taken_back(self, period: Period) -> list[UnsentMinutes]:
        """Once these are erased, later minutes of that time are new again."""
        ending = [line for line, reached in self._reached.items() if period.start < reached <= period.end]
        self._reached |= dict.fromkeys(ending, period.start)
        return [UnsentMinutes(line, True, period.start, period.end) for line in self._plant.lines]

    def _to_send(self, line: str, period: Period, *, new: bool) -> list[UnsentMinutes]:
        reached = self._reached.get(line, -FOREVER)
        end = min(self._record.tail.reach(line, period), reached) if period.start < reached else reached
        unsent = [UnsentMinutes(line, True, period.start, end)] if period.start < end else []
        if new and period.end > reached:
            unsent.append(UnsentMinutes(line, False, max(period.start, reached), period.end))
            self._reached[line] = period.end
        return unsent

    def _send_present(self, pause: float) -> None:
        record = self._record
        (scans, facts), self._heads = self._heads, (record.tail.scans_head(), record.head)
        for feed in self._feeds:
            feed.send(at_once=pause < ROUND)
        recent_facts = partial(self._send_recent_facts, max(facts, self._heads[1] - _RECENT_FACTS))
        for step in (partial(self._send_recent_scans, scans), recent_facts, self._send_last_minutes):
            # The lanes pass the same points later, and deal with what fails. InfluxDB keeps one of each.
            with suppress(Rejected, StoreError):
                step()

    def _send_recent_scans(self, cursor: int) -> None:
        while self._progress.scans < cursor < self._heads[0]:
            cursor = max(self._sender.scans_after(cursor), cursor + 1)

    def _send_recent_facts(self, cursor: int) -> None:
        if self._progress.facts < cursor:
            self._sender.facts_after(cursor)

    def _send_last_minutes(self) -> None:
        for unsent in self._progress.owed:
            if not unsent.revised and unsent.end > self._clock.now() - 2 * MINUTE:
                self._send_end_of(unsent, MINUTE)

    def _send_facts(self) -> bool:
        """As the scans: up to where the record stood when the round began."""
        if (cursor := self._progress.facts) < self._heads[1]:
            self._progress = replace(self._progress, facts=self._sender.facts_after(cursor))
        return self._progress.facts != cursor

    def _send_scans(self) -> bool:
        if (cursor := self._progress.scans) < self._heads[0]:
            self._progress = replace(self._progress, scans=self._sender.scans_after(cursor))
        return self._progress.scans != cursor

    def _send_newest_minutes(self, *, revised: bool) -> bool:
        waiting = [unsent for unsent in self._progress.owed if unsent.revised == revised]
        if newest := max(waiting, key=lambda unsent: unsent.end, default=None):
            self._send_end_of(newest, self._sender.piece_length(newest.line))
        return newest is not None

    def _send_end_of(self, unsent: UnsentMinutes, length: float) -> None:
        """With any hole before it, however long: InfluxDB may hold minutes there that were taken back."""
        earlier = self._record.tail.ever_stored(unsent.line, before=unsent.end - length)
        start = max(unsent.start, min(unsent.end - length, earlier.widened().end) if earlier else 0.0)
        self._sender.minutes(unsent.line, Period(start, unsent.end), revised=unsent.revised)
        rest = [other for other in self._progress.owed if other != unsent]
        if earlier and start > unsent.start:
            rest.append(replace(unsent, end=start))
        self._progress = replace(self._progress, owed=merged(rest))

    def _note(self, fault: str | None) -> None:
        name, before = self._destination.name, self._progress.fault
        if fault and not before:
            log.warning("InfluxDB %s fails, and will be retried; nothing is lost: %s", name, fault)
        elif before and not fault:
            log.info("InfluxDB %s takes points again", name)
        self._progress = replace(self._progress, fault=fault)
        if bool(fault) != bool(before) or self._clock.monotonic() >= self._save_due:
            self._save()

    def _save(self) -> None:
        self._save_due = self._clock.monotonic() + SAVE_EVERY
        try:
            save_progress(self._record, self._destination, replace(self._progress, behind=self.backlog))
        except StoreError as error:  # a full disk must not hide itself from Grafana
            log.debug("the InfluxDB cursor was not saved: %s", error)

    def _count(self, refusal: Refusal) -> None:
        if (kind := refusal.reason[:40]) != self._told:
            log.warning(
                "InfluxDB %s refuses points; see `woolwatch influx status`: %s",
                self._destination.name,
                refusal.reason,
            )
        self._told = kind
        count_refusal(self._record, self._destination, refusal)


PATIENCE = 15 * MINUTE
"""For so long a write is repeated which fails while others pass. Then its points count as refused."""
_LONGEST_REST = MINUTE


class Lane:
    def __init__(self, step: Callable[[], bool], server: Server, clock: Clock) -> None:
        """A step sends a piece, and gives False if there was none."""
        self._step, self._server, self._clock = step, server, clock
        self._failing_since: float | None = None
        self._rests_until = clock.monotonic()
        self.fault: str | None = None

    def advance(self) -> bool:
        """True if it got on. Raises `Unavailable` if the server takes nothing at all."""
        now, refusals = self._clock.monotonic(), self._server.refusals
        if now < self._rests_until:
            return False
        since = now if self._failing_since is None else self._failing_since
        self._server.patient = now - since < PATIENCE
        try:
            moved = self._step()
        except (Rejected, StoreError) as error:
            self.fault, self._failing_since = str(error), since
            self._rests_until = self._clock.monotonic() + min(max(now - since, 1.0), _LONGEST_REST)
            return False
        finally:
            self._server.patient = True
        self.fault = None
        if self._server.refusals == refusals:  # else the next piece is likely to fail as well
            self._failing_since = None
        return moved


_KINDS: Mapping[str, type[Fact]] = {name: kind.fact for name, kind in ALL_KINDS.items() if kind.reach}
REVISING_KINDS = (*_KINDS, ShiftRecord.KIND, Baseline.KIND)


def revised_by(record: Record, row: Written) -> Iterator[tuple[str, Period]]:
    """Each line and period, for an entry of one of the `REVISING_KINDS`."""
    if row.kind == ShiftRecord.KIND:
        if row.revision > 1:
            yield row.line, Period(row.at, row.until)
        return
    if row.kind == Baseline.KIND:
        signal = record.plant.signals.get(row.entry(Baseline).fact.signal)
        if signal and shows_expected(signal):
            yield row.line, Period(row.recorded if row.withdrawn else row.at, FOREVER)
        return
    # A correction may move an entry in time or to another line, so the revision before it counts too.
    for entry in record.revisions(_KINDS[row.kind], row.key)[max(0, row.revision - 2) : row.revision]:
        if (end := effect_ends(record, entry.fact)) is not None:
            yield entry.fact.line, Period(entry.fact.at, end + MINUTE)


STOPS_WITHIN = 1.0


class Forwarder:
    def __init__(self, plant: Plant, destination: Destination, clock: Clock) -> None:
        self._plant = plant
        self._destination = destination
        self._clock = clock
        self._mirror: Mirror | None = None

    @property
    def backlog(self) -> float:
        """How many seconds the destination is behind."""
        return self._mirror.backlog if self._mirror else 0.0

    async def run(self) -> None:
        """Until cancelled. The work is on a daemon thread, so a server that hangs cannot hold up an exit."""
        stop, ended = threading.Event(), Future[None]()
        ended.set_running_or_notify_cancel()
        thread = threading.Thread(target=self._work, args=(stop, ended), name="influxdb", daemon=True)
        thread.start()
        try:
            await asyncio.wrap_future(ended)
        finally:
            stop.set()
            await asyncio.to_thread(thread.join, STOPS_WITHIN)

    def _work(self, stop: threading.Event, ended: Future[None]) -> None:
        try:
            with closing(RecordHandle(lambda: self._plant, self._clock)) as handle:
                while not stop.is_set():
                    self._follow(handle, stop)
        except Exception as error:
            ended.set_exception(error)
        else:
            ended.set_result(None)

    def _follow(self, handle: RecordHandle, stop: threading.Event) -> None:
        """Send until stopped, or until a backup is put in the place of the record's file."""
        self._mirror = Mirror(handle.get(), self._destination, self._clock)
        with closing(self._mirror) as mirror:
            while not stop.is_set() and not handle.is_replaced():
                stop.wait(mirror.round(stop.is_set))
