"""A Modbus unit's values, with a plan of requests that learns what the unit will not answer."""

from collections import Counter
from collections.abc import Sequence

from monitor.plant.clock import Clock
from monitor.plant.measurements.scans import Mark, Quality
from monitor.protocols.modbus.decoding import Decoder
from monitor.protocols.modbus.device import ModbusDevice, ModbusSource
from monitor.protocols.modbus.link import Link, Refused
from monitor.protocols.modbus.planning import Request, Span, plan
from monitor.protocols.modbus.wire import Garbled, Unanswered
from monitor.protocols.reader import Answer, DeviceFault

RETRY_REFUSED = 5.0
RETRY_IGNORED = 60.0
"""At most. Each try costs a timeout, so the wait doubles up to this."""
BUSY_PAUSES = (0.02, 0.05, 0.1, 0.15, 0.2)
"""Seconds before each further try at a unit that says it is busy."""
_IGNORED_AFTER = 2


class ModbusReader:
    def __init__(
        self, device: ModbusDevice, sources: Sequence[ModbusSource], link: Link, clock: Clock
    ) -> None:
        self._device = device
        self._sources = sources
        self._link = link
        self._clock = clock
        self._columns: dict[Span, list[int]] = {}
        for column, source in enumerate(sources):
            self._columns.setdefault(Span.of(source), []).append(column)
        self._requests = self._first_plan()
        self._decoder: tuple[list[Request], Decoder] | None = None
        self._set_aside: dict[Span, tuple[Mark, float]] = {}
        """Single values that the unit will not give: why, and when to ask again."""
        self._ignored: Counter[Request] = Counter()
        self._mended = False
        self._troubles: dict[Request, str] = {}
        """Of the read under way: requests that failed through no fault of their own."""

    @property
    def queueing(self) -> float:
        return self._link.queueing(self._device)

    @property
    def trouble(self) -> str | None:
        return next(iter(self._troubles.values()), None) or self._link.doubt(self._device)

    async def read(self) -> Answer:
        replies: dict[Request, bytes | Mark] = {}
        self._troubles = {}
        while len(replies) < len(self._requests):
            request = self._requests[len(replies)]
            if (reply := await self._ask(request, replies)) is not None:
                replies[request] = reply
        if self._troubles and not any(isinstance(reply, bytes) for reply in replies.values()):
            raise DeviceFault(next(iter(self._troubles.values())), quality=Quality.BAD)
        if self._mended:
            # The unit's map has changed, as after a download, so the splits may be needless now.
            self._requests, self._mended = self._first_plan(), False
        return self._decode(replies)

    async def close(self) -> None:
        self._link.close()

    def _first_plan(self) -> list[Request]:
        return plan(self._columns, self._device.max_registers, self._device.max_hole)

    async def _ask(self, request: Request, so_far: dict[Request, bytes | Mark]) -> bytes | Mark | None:
        """None if the request has been split, and its halves stand in its place."""
        aside = self._set_aside.get(request.span) if self._set_aside and len(request.values) == 1 else None
        if aside and self._clock.monotonic() < aside[1]:
            return aside[0]
        try:
            reply = await self._read_patiently(request.span)
        except Refused as refusal:
            mark = Mark(Quality.BAD, str(refusal))
            if not refusal.about_request:
                self._troubles[request] = f"unit {self._device.unit_id} answers {refusal.cause}"
            return self._narrow(request, mark, RETRY_REFUSED) if refusal.about_addresses else mark
        except Garbled as problem:
            self._troubles[request] = str(problem)
            return Mark(Quality.BAD, str(problem))
        except Unanswered as silence:
            # Some units meet a wrong address with silence. That shows if they answer other requests.
            self._ignored[request] += any(isinstance(reply, bytes) for reply in so_far.values())
            if self._ignored[request] >= _IGNORED_AFTER:
                mark = Mark(Quality.BAD, f"{request.span}: no answer, though the unit answers other requests")
                return self._narrow(request, mark, min(2 ** self._ignored[request], RETRY_IGNORED))
            self._requests = [*(other for other in self._requests if other is not request), request]
            raise DeviceFault(str(silence), retry_in=self._link.rest(self._device)) from None
        self._ignored.pop(request, None)
        if aside:
            del self._set_aside[request.span]
            self._mended = True
        return reply

    async def _read_patiently(self, span: Span) -> bytes:
        """Once patience has been in vain, the rest of the scan gets none."""
        for pause in () if self._troubles else BUSY_PAUSES:
            try:
                return await self._link.read(self._device, span)
            except Refused as refusal:
                if not refusal.busy:
                    raise
            await self._clock.sleep(pause)
        return await self._link.read(self._device, span)

    def _narrow(self, request: Request, mark: Mark, retry_in: float) -> Mark | None:
        if len(request.values) == 1:
            self._set_aside[request.span] = mark, self._clock.monotonic() + retry_in
            return mark
        self._ignored.pop(request, None)
        at = self._requests.index(request)
        self._requests[at : at + 1] = request.halves()
        return None

    def _decode(self, replies: dict[Request, bytes | Mark]) -> Answer:
        requests = list(replies)
        if self._decoder is None or self._decoder[0] != requests:
            self._decoder = requests, Decoder(self._sources, requests)
        data = (r if isinstance(r, bytes) else bytes(request.span.shape[1]) for request, r in replies.items())
        answer = self._decoder[1].decode(b"".join(data))
        for request, reply in replies.items():
            if isinstance(reply, Mark):
                columns = [column for value in request.values for column in self._columns[value]]
                answer.marks.update(dict.fromkeys(columns, reply))
                answer.unread.update(columns if request in self._troubles else ())
        return answer
