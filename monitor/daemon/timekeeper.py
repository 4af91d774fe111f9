"""Whether to believe the system clock, and which time the daemon goes by while it does not.

The idea. An edge server's clock can be unset after a power cut, or be stepped by NTP or by hand. The
monotonic clock cannot, but it knows no date. So the daemon's time is the monotonic clock plus an offset, and
the only question is which offset to believe. A plausible start or step forward is believed at once. Anything
else is in doubt until the clock is plausible again, or steady. Meanwhile the daemon keeps its own offset, and
the writer holds the scans outside the record; the offset that is believed in the end dates them.

What was believed at once may prove wrong. So the record since the last start or step is a `_Stretch`, which
the next step can take along: the doubt then asks for it to be taken back, and filed again at its true time.

The invariant. No scan is recorded over time that the record has, and each step and doubt is in the ledger.

An example. The record ends at 09:00. The server boots at 09:30 with its clock at 14:30, which is plausible,
and records until NTP sets it back at 09:31. Scans are held. At 09:41 the clock is steady: the minute from
14:30 moves to 09:30, and the held scans follow it.
"""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace

from monitor.changes.clock import owed_take_back
from monitor.plant.clock import SMALL_STEP, Clock
from monitor.plant.ledger.facts import ClockStep, Entry, Gap, Started
from monitor.plant.ledger.faults import ClockConfirmed, ClockDoubt
from monitor.plant.system.health import HEALTH_KEY, Health
from monitor.plant.times import DAY, HOUR, MILLISECOND, MINUTE, Period, united
from monitor.plant.wording.digits import length_in_words
from monitor.record.pipeline.live import recorded_until
from monitor.store.store import Store

log = logging.getLogger(__name__)

EARLIEST_TIME = 1_735_689_600.0
"""2025. A clock that says less has not been set since the machine started."""
SMALLEST_STEP = 2.0
LONGEST_STEP, LONGEST_SHUTDOWN = 7 * DAY, 183 * DAY
"""What is plausible, while running and at a start. A paused virtual machine wakes with such a step."""
STEADY_AFTER = 10 * MINUTE
IN_FLIGHT = 2.0
"""A scan reaches the writer up to so long after its time."""
_SLEW = 0.01
"""After a small step back the daemon's time runs slower by this share, and so repeats no instant."""


@dataclass(kw_only=True)
class _Stretch:
    """The end of the record, which rests on one start or step of the clock."""

    after: float
    entry: int
    """The record up to this time, and the ledger up to this number, do not."""
    start: float
    began: float
    """The same instant by the monotonic clock."""
    unproven: bool
    """It began with a boot, and no time service has vouched for the clock since."""
    offsets: list[float]
    """Those that the daemon has gone by and left."""

    @property
    def room(self) -> float:
        return self.start - self.after


class SteadyClock(Clock):
    """The daemon's time. It runs with the monotonic clock, and only the timekeeper moves it."""

    def __init__(self, system: Clock) -> None:
        self._system = system
        self.offset = system.read_offset()
        self.corrected = 0.0
        """The sum of the moves that also apply to times read before them."""

    def now(self) -> float:
        return round(self._system.monotonic() + self.offset, 3)

    def monotonic(self) -> float:
        return self._system.monotonic()

    async def sleep(self, seconds: float) -> None:
        await self._system.sleep(seconds)

    def correct(self, seconds: float) -> None:
        self.corrected, self.offset = self.corrected + seconds, self.offset + seconds


class Timekeeper:
    """Follows the system clock, or doubts it. In doubt, the daemon's time is provisional."""

    def __init__(self, system: Clock) -> None:
        self.clock, self.boot = SteadyClock(system), system.boot()
        self.doubt: ClockDoubt | None = None
        self._system, self._seen = system, self.clock.offset
        self._entry: Entry[ClockDoubt] | None = None
        self._stretch: _Stretch | None = None
        self._head: int | None = None
        """Of the ledger, before any doubt. None until the clock has been held against the record."""
        self._stepped = self._followed = system.monotonic()
        self._unwritten: list[float] = []

    @property
    def lead(self) -> float:
        """How far the system clock is ahead of the daemon's."""
        return round(self._seen - self.clock.offset, 3)

    def look(self) -> float:
        """At the system clock, about once a second. Gives its step since the last look, or 0."""
        vouched, offset, now = self._system.synchronised(), self._system.read_offset(), self.clock.monotonic()
        step, self._seen = self._note_step(offset - self._seen), offset
        if self._head is None:
            self.clock.correct(self.lead)
        elif self.doubt is None:
            self._follow(step, now - self._followed)
            self._followed = now
        if vouched and self._stretch and not self.doubt:
            self._stretch.unproven = False
        return step

    def consult(self, store: Store) -> None:
        """Hold the clock against the record if that is still to do, and write down its steps and doubts."""
        if self._head is None:
            self._compare(store)
        if self.doubt and self._entry is None:
            self._entry = store.ledger.append(self.doubt)
        while self._unwritten:
            store.ledger.append(ClockStep(at=self.clock.now(), seconds=self._unwritten[0]))
            self._unwritten.pop(0)
        if self.doubt:
            store.held.note_offset(self.boot, self._seen)
        else:
            self._head = store.ledger.head()[0]

    def reconsider(self, store: Store, devices: Iterable[str]) -> None:
        """If the clock can be believed now, have what it shows wrong taken back, and then end the doubt."""
        entry, said, lead = self._entry, self._system.now(), self.lead
        if entry is None or said < EARLIEST_TIME or owed_take_back(store):
            return
        doubt, stretch, end = entry.fact, self._stretch, recorded_until(store) or 0
        lasted, passed = self.clock.monotonic() - self._stepped, said >= end + IN_FLIGHT
        confirmed = (word := store.ledger.newest(ClockConfirmed)) and word.seq > int(entry.key)
        steady = lasted >= STEADY_AFTER or confirmed or self._system.synchronised()
        longest = LONGEST_SHUTDOWN if doubt.at_start else LONGEST_STEP
        plausible = passed and (abs(lead) <= longest or not end)
        if not (steady or plausible or self._returned()):
            return
        began = round(doubt.at + lead, 3)
        if stretch and self._corrects(stretch):
            by = max(lead, -stretch.room)
            since = max(stretch.after + MILLISECOND, stretch.start - 2 * MINUTE)  # with any blank minute
            wrong = replace(doubt, at=doubt.at + by, wrong_since=since, ahead_by=-by)
            self._revise(store, entry, replace(wrong, entered_after=stretch.entry))
            stretch.start += by
            stretch.offsets.append(self.clock.offset)
            self._stretch = stretch if stretch.room > SMALL_STEP else None
            self.clock.correct(by)
        elif _only_briefly_recorded(store, devices, Period(began, end), min(lasted, DAY)):
            self._revise(store, entry, replace(doubt, wrong_since=began, ahead_by=None))
        elif passed:
            self._revise(store, entry, replace(doubt, at=began, end=max(began, said)))
            if abs(lead) > SMALL_STEP:
                left = [] if doubt.at_start else [self.clock.offset]
                self._begin_stretch(end, began, left, unproven=doubt.at_start)
            self.clock.correct(0 if -SMALL_STEP <= lead < 0 else lead)
            self.doubt, self._entry, self._followed = None, None, self.clock.monotonic()
            log.warning("the clock is believed again")

    def _note_step(self, step: float) -> float:
        if abs(step) < SMALLEST_STEP:
            return 0.0
        log.warning("the clock stepped by %+.0f s", step)
        self._unwritten.append(round(step, 3))
        self._stepped = self.clock.monotonic()
        return step

    def _follow(self, step: float, elapsed: float) -> None:
        lead, now = self.lead, self.clock.now()
        if step >= -SMALL_STEP and -MINUTE < lead <= SMALL_STEP:
            self.clock.offset += max(lead, -_SLEW * elapsed)
        elif lead < 0:
            self._doubt(f"the clock went back {length_in_words(-lead)}")
        elif lead > LONGEST_STEP or (self._stretch and self._corrects(self._stretch)):
            self._doubt(f"the clock jumped {length_in_words(lead)} ahead")
        else:
            self._begin_stretch(now, now + lead, [self.clock.offset], unproven=False)
            self.clock.offset = self._seen

    def _returned(self) -> bool:
        """Whether the clock is back where it would have been, and so has shown its own error."""
        if (stretch := self._stretch) is None:
            return False
        undone = -SMALL_STEP <= stretch.room + self.lead <= stretch.room / 20
        return undone or any(abs(self._seen - offset) <= SMALL_STEP for offset in stretch.offsets)

    def _corrects(self, stretch: _Stretch) -> bool:
        """Whether the clock's lead is an error of the whole stretch, and no pause, and no drift within it."""
        lead, length = self.lead, self._followed - stretch.began
        if abs(lead) <= SMALL_STEP or length > DAY or lead < -stretch.room - SMALL_STEP:
            return False
        if lead > 0:
            return self._returned() or (stretch.unproven and length < HOUR)
        return self._returned() or length < max(HOUR, -20 * lead)

    def _begin_stretch(self, after: float, start: float, left: list[float], *, unproven: bool) -> None:
        self._stretch = _Stretch(
            after=after, entry=self._head or 0, start=max(start, after), began=self.clock.monotonic(),
            unproven=unproven, offsets=left,
        )  # fmt: skip

    def _compare(self, store: Store) -> None:
        earlier, held, said = store.ledger.newest(ClockDoubt), store.held.newest(), self.clock.now()
        end, before = max(recorded_until(store) or 0, EARLIEST_TIME), store.state.get(HEALTH_KEY, Health)
        if earlier and earlier.fact.end is None:
            if held and held.boot == self.boot and held.monotonic <= self.clock.monotonic():
                self.clock.correct(held.scan.time - held.monotonic - self.clock.offset)
                self.doubt, self._entry, self._head = earlier.fact, earlier, earlier.seq
                self._note_step(self._seen - (store.held.offset_of(self.boot) or self._seen))
                log.critical("CLOCK IN DOUBT: %s", earlier.fact.reason)
                return
            until = max(earlier.fact.at, held.scan.time if held else 0)
            store.ledger.append(replace(earlier.fact, end=until), key=earlier.key)
        self._head = store.ledger.head()[0]
        if said < EARLIEST_TIME:
            reason = "the clock is not set"
        elif said < end - SMALL_STEP:
            reason = f"the clock is {length_in_words(end - said)} behind the record"
        elif said > end + LONGEST_SHUTDOWN and store.ledger.newest(Started):  # imports tell of no shutdown
            reason = f"the clock is {length_in_words(said - end)} past the record's end"
        else:
            # A server without a battery boots with the time of its shutdown, which is plausible.
            booted = before is not None and before.boot not in (None, self.boot)
            self._begin_stretch(end, said, [], unproven=booted)
            self.clock.correct(max(0, end - said))
            return
        self.clock.correct(end - said)
        self._doubt(reason, at_start=True)

    def _doubt(self, reason: str, *, at_start: bool = False) -> None:
        log.critical("CLOCK IN DOUBT: %s", reason)
        now, said = self.clock.now(), self._system.now()
        self.doubt = ClockDoubt(at=now, said=said, reason=reason, at_start=at_start, entered_after=self._head)

    def _revise(self, store: Store, entry: Entry[ClockDoubt], doubt: ClockDoubt) -> None:
        self._entry = store.ledger.append(doubt, key=entry.key)


def _only_briefly_recorded(store: Store, devices: Iterable[str], ahead: Period, most: float) -> bool:
    """Whether this time begins in a gap, and has at most so many recorded seconds.

    Those were then recorded under a clock that was ahead, since the one that says so has held for longer.
    """
    gaps = [entry.fact for entry in store.ledger.current(Gap, "", ahead)]
    each = [ahead.without(Period(g.at, g.until) for g in gaps if g.device in ("", name)) for name in devices]
    recorded = united(part for parts in each for part in parts)
    return bool(recorded) and recorded[0].start > ahead.start and sum(p.seconds for p in recorded) <= most
