"""Making sure that an RTU or ASCII reply answers this request, and not another.

Such a reply tells only its unit, function and length, here called its shape. A line or gateway may
repeat a frame, or deliver it long after its timeout, so fitting the shape is not enough:

- Where it can, each request gets a shape of its own, by reading a few registers more. Then whatever
  fits is an answer to that very request, however the line behaves.
- A request that must share its shape is followed by a marker: a read of another shape, whose values
  are not used. A unit answers in order, so by the marker's reply the true answer has come. If two
  different frames fitted, or the one that did could be another request's, it is asked again.
  That withstands one fault. No more is possible: a line that keeps putting a copy of one reply in
  place of another sends the same bytes as a unit whose two registers are equal.
- After a timeout, markers are sent until the missing reply has come or never will.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from math import inf

from monitor.plant.clock import Clock
from monitor.protocols.modbus.device import ADDRESSES, ModbusDevice
from monitor.protocols.modbus.planning import RegisterRange, Shape
from monitor.protocols.modbus.wire import Garbled, Reply, Unanswered, Wire

LATEST_REPLY = 30.0
"""No frame is late, or repeated, by more seconds than this."""
BUSY = (5, 6)
"""The exception codes that say nothing of the request."""
_TRIES = 3
_FIRST_TRIAL_PAUSE = 60.0
_MOST_STRAYS = 64
_MOST_IGNORED = 2
"""Markers that may each cost a timeout, before a pause takes their place."""


class Matcher:
    """Tells which request a reply answers, for one unit."""

    def __init__(self, device: ModbusDevice, wire: Wire, clock: Clock) -> None:
        self._device = device
        self._wire = wire
        self._clock = clock
        self._asked: defaultdict[Shape, dict[RegisterRange, float]] = defaultdict(dict)
        self._unheard: defaultdict[Shape, dict[RegisterRange, float]] = defaultdict(dict)
        self._heard: dict[tuple[Shape, bytes], dict[RegisterRange, float]] = {}
        """For which requests these bytes came, and when; the longest unheard first."""
        self._strays: deque[tuple[Shape, bytes]] = deque(maxlen=_MOST_STRAYS)
        self._awaited: list[tuple[Shape, float]] = []
        """Requests whose reply may yet come, in the order sent."""
        self._answers: dict[RegisterRange, Reply] = {}
        self._markers: dict[RegisterRange, bool] = {}
        """Reads that drew a reply, and whether it held values."""
        self._ignored: set[RegisterRange] = set()
        self._widened: dict[RegisterRange, RegisterRange] = {}
        self._exact: set[RegisterRange] = set()
        """The unit refuses to read past these."""
        self._next_trial, self._trial_pause = -inf, _FIRST_TRIAL_PAUSE
        self._slowest = 0.0

    async def read(self, span: RegisterRange) -> Reply:
        """Raises what `Wire.exchange` does."""
        if (wider := self._with_own_shape(span)) == span:
            reply = await self._read(span)
            # A reply of a shared shape only shows that the unit answers, if a proof is to be had.
            if (wider := self._with_own_shape(span)) == span:
                return reply
        proven = wider in self._answers
        try:
            reply = await self._read(wider)
        except Unanswered:
            del self._answers[span]  # so that the next try is the plain one
            if proven:
                raise
            # The unit may ignore such reads, and each trial then costs a timeout. Or a frame was lost.
            self._next_trial = self._clock.monotonic() + self._trial_pause
            self._trial_pause *= 8
        else:
            if reply.exception is None or reply.exception in BUSY:
                self._widened[span] = wider
                return replace(reply, data=reply.data[: span.shape[1]])
            self._exact.add(span)
        self._widened.pop(span, None)
        return await self._read(span)

    def await_reply(self, span: RegisterRange) -> None:
        """Take note of a request that has just been sent."""
        self._asked[span.shape][span] = sent = self._clock.monotonic()
        self._awaited.append((span.shape, sent))

    def overhear(self, pdu: bytes) -> None:
        """Take note of a frame from this unit that answered nothing."""
        self._strays.append(stray := ((pdu[0], len(pdu) - 2), pdu[2:]))
        if stray not in self._heard and (asked := self._asked.get(stray[0])):
            self._remember(stray, max(asked, key=asked.__getitem__))  # the likeliest: the latest asked

    def _with_own_shape(self, span: RegisterRange) -> RegisterRange:
        if span in self._exact or not self._answers.get(span, Reply()).data:
            return span
        if not self._shared(usual := self._widened.get(span, span)):
            return usual
        if self._clock.monotonic() < self._next_trial:
            return span
        wider = span.widenings(self._device.max_hole, self._device.max_registers)
        return next((each for each in wider if not self._shared(each)), span)

    async def _read(self, span: RegisterRange) -> Reply:
        # Before its first answer, a reply to the config before a reload may be on its way.
        last = self._answers.pop(span, None)
        if self._owes(span):
            await self._ask(span)  # a marker's silence means nothing unless the unit is alive
            await self._mark(span)
        reply = await (self._confirmed(span, last) if last is None or self._shared(span) else self._ask(span))
        self._answers[span] = reply
        return reply

    async def _confirmed(self, span: RegisterRange, last: Reply | None) -> Reply:
        before = None
        for attempt in range(_TRIES):
            self._strays.clear()
            reply = await self._ask(span)
            marker = await self._mark(span)
            if marker and not (reply.data or marker.data):  # all exceptions look alike, so both may be strays
                await self._let_settle()
            fitting = {data for shape, data in self._strays if shape == span.shape} | ({reply.data} - {b""})
            if not fitting:
                return reply
            reply = Reply(fitting.pop())
            repeated = reply not in (last, before) and self._heard_for_another(span, reply.data)
            belated = not attempt and self._another(span, self._unheard[span.shape])
            if not (fitting or repeated or belated):
                return reply
            if fitting or before:
                await self._let_settle()
            before = None if fitting else reply
        raise Garbled("replies are repeated or out of turn, so none can be told to be the answer")

    async def _let_settle(self) -> None:
        await self._clock.sleep(self._device.timeout / 4)

    async def _mark(self, span: RegisterRange) -> Reply | None:
        """Until every reply of this span's shape has come. Gives the last marker's, if it had one."""
        while True:
            marker = self._marker(span)
            if marker not in self._markers and len(self._ignored) >= _MOST_IGNORED and not self._owes(span):
                await self._clock.sleep(min(2 * self._slowest, self._device.timeout))
                return None
            try:
                reply = await self._ask(marker)
            except Unanswered:
                if self._markers.pop(marker, None) is not None:
                    self._awaited.insert(
                        0, (span.shape, self._clock.monotonic())
                    )  # it may have taken a stray
                    raise
                # Some units meet an unmapped address with silence, which leaves the line quiet too.
                self._ignored.add(marker)
                self._awaited.clear()
                return None
            if not self._owes(span):
                return reply

    def _marker(self, span: RegisterRange) -> RegisterRange:
        if known := [each for each in self._markers if each.shape != span.shape]:
            return min(
                known, key=lambda m: (self._owes(m), not self._markers[m], self._shared(m), m.shape[1])
            )
        return min(_near(span), key=lambda marker: (marker in self._ignored, marker.end > span.end))

    async def _ask(self, span: RegisterRange) -> Reply:
        self.await_reply(span)
        sent = self._clock.monotonic()
        try:
            reply = await self._wire.exchange(self._device, span)
        except Unanswered:
            self._unheard[span.shape][span] = self._clock.monotonic()
            raise
        self._slowest = max(self._slowest, self._clock.monotonic() - sent)
        # It answers the oldest request that it fits, or a later one. Exceptions have no length.
        fits = slice(1 if reply.exception is not None else 2)
        del self._awaited[: [shape[fits] for shape, _ in self._awaited].index(span.shape[fits]) + 1]
        self._markers[span] = reply.exception is None
        self._remember((span.shape, reply.data), span)
        return reply

    def _remember(self, key: tuple[Shape, bytes], span: RegisterRange) -> None:
        self._heard[key] = self._heard.pop(key, {}) | {span: self._clock.monotonic()}
        while not self._recent(max(self._heard[oldest := next(iter(self._heard))].values())):
            del self._heard[oldest]

    def _owes(self, span: RegisterRange) -> bool:
        self._awaited = [(shape, sent) for shape, sent in self._awaited if self._recent(sent)]
        return any(shape == span.shape for shape, _ in self._awaited)

    def _shared(self, span: RegisterRange) -> bool:
        return self._another(span, self._asked[span.shape])

    def _heard_for_another(self, span: RegisterRange, data: bytes) -> bool:
        return self._another(span, self._heard.get((span.shape, data), {}))

    def _another(self, span: RegisterRange, times: dict[RegisterRange, float]) -> bool:
        return any(other != span and self._recent(time) for other, time in times.items())

    def _recent(self, time: float) -> bool:
        return self._clock.monotonic() - time < LATEST_REPLY


def _near(span: RegisterRange) -> Iterator[RegisterRange]:
    """Short reads of another shape, from the span's start or up to it."""
    for count in (1, 9) if span.of_bits else (2, 1):
        for address in (min(span.address, ADDRESSES - count), max(span.address - count + 1, 0)):
            if (marker := replace(span, address=address, count=count)).shape != span.shape:
                yield marker
