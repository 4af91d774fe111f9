"""Whether to believe the system clock, and which time the daemon goes by while it does not.

The idea. An edge server's clock can be unset after a power cut, or be stepped by NTP or by hand. The
monotonic clock cannot, but it knows no date. So the daemon's time is the monotonic clock plus an offset, and
the only question is which offset to believe. The system's is believed while it moves forward by plausible
steps. After a step back, a leap of more than `LONGEST_STEP`, or a start that does not fit the record, it is
in doubt. The daemon then keeps its own offset, and the writer holds the scans outside the record. Once the
clock can be believed, they are moved by the difference between the two offsets, and recorded.

The invariant. No scan is recorded over time that the record already has, and none is dropped for a wrong
clock. Each step and each doubt is written in the ledger. Scans that were held before a reboot can never be
dated: they are kept, and do not count.

An example. The record ends at 09:00, and the server starts with its clock in 1970. The daemon's provisional
time runs on from 09:00. Ten minutes later NTP sets the clock to 09:40. The held scans of 09:00 to 09:10 move
to 09:30 to 09:40, which is when they were read, and the half hour before them is a gap.

A leap forward that was believed can turn out wrong, when the clock soon steps back by as much. `_Leap`
remembers it, so that the doubt can say since when the record's times are ahead.
"""

import logging
from dataclasses import dataclass, replace

from monitor.plant.clock import Clock
from monitor.plant.ledger.facts import ClockStep, Entry, Started
from monitor.plant.ledger.faults import ClockConfirmed, ClockDoubt
from monitor.plant.measurements.scans import Scan
from monitor.plant.times import DAY, HOUR, MILLISECOND, MINUTE, Period
from monitor.plant.wording.digits import length_in_words
from monitor.record.pipeline.live import recorded_until
from monitor.store.store import Store

log = logging.getLogger(__name__)

EARLIEST_TIME = 1_735_689_600.0
"""2025. A clock that says less has not been set since the machine started."""
SMALLEST_STEP = 2.0
LONGEST_STEP = 7 * DAY
"""Forward, while running. A paused virtual machine wakes with such a step."""
LONGEST_LAG = 2 * HOUR
"""A clock that is further behind is still wrong when it has passed the record's end."""
LONGEST_SHUTDOWN = 183 * DAY
"""After a longer one the clock must first hold for `PROBATION`, in which NTP can correct it."""
PROBATION = MINUTE
LONGEST_IDLING = 3 * 365 * DAY
"""After a longer shutdown still, a person must confirm the clock."""
_IN_FLIGHT = 2.0
"""A scan reaches the writer up to so long after its time. Until then, it may lie over the record."""
_RETURNS_WITHIN = 0.05
_RETURNS_BY = DAY
"""A step back undoes a leap forward if it differs by less than that share, and comes this soon after."""


@dataclass(frozen=True)
class _Leap:
    """Forward, and believed."""

    since: float
    """The record before this time is not touched by it."""
    offset: float
    """Of the clock without it."""
    monotonic: float


class SteadyClock(Clock):
    """The daemon's time. It runs with the monotonic clock, and only the timekeeper moves it."""

    def __init__(self, system: Clock) -> None:
        self._system = system
        self.offset = _offset_of(system)
        self.corrected = 0.0
        """The sum of the moves that also apply to times read before them."""

    def now(self) -> float:
        return round(self._system.monotonic() + self.offset, 3)

    def monotonic(self) -> float:
        return self._system.monotonic()

    async def sleep(self, seconds: float) -> None:
        await self._system.sleep(seconds)

    def correct(self, offset: float) -> None:
        self.corrected, self.offset = self.corrected + offset - self.offset, offset


class Timekeeper:
    """Follows the system clock, or doubts it.

    In doubt, the daemon's time is provisional: it runs on from where the record had come to.
    """

    def __init__(self, system: Clock) -> None:
        self.clock = SteadyClock(system)
        self.boot = system.boot()
        self.doubt: ClockDoubt | None = None
        self._system = system
        self._entry: Entry[ClockDoubt] | None = None
        self._compared = False
        self._seen, self._seen_since = self.clock.offset, system.monotonic()
        self._unwritten: list[float] = []
        self._leap: _Leap | None = None

    @property
    def lead(self) -> float:
        """How far the system clock is ahead of the daemon's."""
        return round(self._seen - self.clock.offset, 3)

    def look(self) -> float:
        """At the system clock, about once a second. Gives its step since the last look, or 0."""
        offset = _offset_of(self._system)
        step, self._seen = round(offset - self._seen, 3), offset
        if abs(step) < SMALLEST_STEP:
            step = 0.0
        else:
            log.warning("the clock stepped by %+.0f s", step)
            self._unwritten.append(step)
            self._seen_since = self._system.monotonic()
        if self.doubt is None:
            self._follow(step)
        return step

    def consult(self, store: Store) -> None:
        """Hold the clock against the record if that is still to do, and write down its steps and doubts."""
        if not self._compared:
            self._compare(store)
            self._compared = True
        if self.doubt and self._entry is None:
            self._entry = store.ledger.append(self.doubt)
        while self._unwritten:
            store.ledger.append(ClockStep(at=self.clock.now(), seconds=self._unwritten[0]))
            self._unwritten.pop(0)

    def reconsider(self, store: Store) -> None:
        """End the doubt, if the clock can be believed now."""
        if self._entry and self._believable(store, self._entry):
            self._end_doubt(store, self._entry, Period(self._entry.fact.at + self.lead, self._system.now()))
            if self.lead <= LONGEST_STEP or self._confirmed(store, after=self._entry.seq):
                self._leap = None
            self.clock.correct(self._seen)
            self.doubt, self._entry = None, None
            log.warning("the clock is believed again")

    def _follow(self, step: float) -> None:
        if not self._compared:
            self.clock.correct(self._seen)
        elif step > LONGEST_STEP:
            self._doubt(f"the clock jumped {length_in_words(step)} ahead")
        elif step >= 0:
            if step:
                self._leap = _Leap(self.clock.now(), self.clock.offset, self.clock.monotonic())
            self.clock.offset = self._seen
        elif (leap := self._leap) and self._undoes(leap, -step):
            self.clock.correct(self._seen)
            self._doubt(
                f"the clock was {length_in_words(-step)} ahead", wrong_since=leap.since, ahead_by=-step
            )
        else:
            self._doubt(f"the clock went back {length_in_words(-step)}")

    def _undoes(self, leap: _Leap, back: float) -> bool:
        near = -SMALLEST_STEP < self._seen - leap.offset < max(SMALLEST_STEP, _RETURNS_WITHIN * back)
        return near and self.clock.monotonic() < leap.monotonic + _RETURNS_BY

    def _compare(self, store: Store) -> None:
        earlier, held = store.ledger.newest(ClockDoubt), store.held.newest()
        if earlier and earlier.fact.end is None:
            if held and held.boot == self.boot and held.monotonic <= self._system.monotonic():
                self.clock.correct(held.scan.time - held.monotonic)
                self.doubt, self._entry = earlier.fact, earlier
                log.critical("CLOCK IN DOUBT: %s", earlier.fact.reason)
                return
            self._end_doubt(store, earlier, Period(earlier.fact.at, held.scan.time if held else 0.0))
        said, end = self._system.now(), recorded_until(store)
        # History that was only imported says nothing of how long the daemon has been stopped.
        absence = said - end if end and store.ledger.newest(Started) and not self._confirmed(store) else 0.0
        provisional = max(end or 0, EARLIEST_TIME) - self._system.monotonic()
        if end and absence > LONGEST_STEP:
            self._leap = _Leap(end + MILLISECOND, provisional, self._system.monotonic())
        if said < EARLIEST_TIME:
            reason = "the clock is not set"
        elif end and said < end - SMALLEST_STEP:
            reason = f"the clock is {length_in_words(end - said)} behind the record"
        elif absence > LONGEST_SHUTDOWN:
            reason = f"the clock is {length_in_words(absence)} past the record's end"
        else:
            return
        self.clock.correct(provisional)
        self._doubt(reason, at_start=True)

    def _believable(self, store: Store, entry: Entry[ClockDoubt]) -> bool:
        if self._system.now() < max((recorded_until(store) or 0) + _IN_FLIGHT, EARLIEST_TIME):
            return False
        if store.ledger.newest(Started) is None or self._confirmed(store, after=entry.seq):
            return True
        proven = self._system.monotonic() - self._seen_since >= PROBATION
        longest = (LONGEST_IDLING if proven else LONGEST_SHUTDOWN) if entry.fact.at_start else LONGEST_STEP
        return -LONGEST_LAG <= self.lead <= longest

    def _confirmed(self, store: Store, after: int = 0) -> bool:
        entry = store.ledger.newest(ClockConfirmed)
        return bool(entry and entry.seq > after and 0 <= self._system.now() - entry.fact.at <= LONGEST_STEP)

    def _doubt(
        self,
        reason: str,
        *,
        at_start: bool = False,
        wrong_since: float | None = None,
        ahead_by: float | None = None,
    ) -> None:
        log.critical("CLOCK IN DOUBT: %s", reason)
        self.doubt = ClockDoubt(
            at=self.clock.now(),
            said=self._system.now(),
            reason=reason,
            at_start=at_start,
            wrong_since=wrong_since,
            ahead_by=ahead_by,
        )

    def _end_doubt(self, store: Store, entry: Entry[ClockDoubt], lasted: Period) -> None:
        """At its true times if they are known, and otherwise at its provisional ones."""
        at, end = round(lasted.start, 3), max(lasted.start, lasted.end)
        undated = store.held.count_before(self.boot, (recorded_until(store) or 0) - self._seen)
        store.ledger.append(replace(entry.fact, at=at, end=end, set_aside=undated), key=entry.key)


def moved(scan: Scan, seconds: float) -> Scan:
    """A scan with its time corrected."""
    return replace(scan, time=round(scan.time + seconds, 3)) if seconds else scan


def _offset_of(system: Clock) -> float:
    """Read again if the thread was held up between the two clocks, which would pass for a step."""
    while True:
        before, now = system.monotonic(), system.now()
        if (after := system.monotonic()) - before < 0.05:
            return now - after
