"""An S7 CPU's values, and whether it runs. Neighbours in one block are read in one request."""

import asyncio
import logging
import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from snap7 import Area, AsyncClient
from snap7.error import S7Error, S7ProtocolError

from monitor.plant.clock import Clock
from monitor.plant.measurements.scans import Mark, Quality
from monitor.protocols.driver import DeviceFault, RawValues, cause_of
from monitor.protocols.s7.device import FORMATS, S7Device, S7Source

# snap7 logs each connection. Each change of state is logged once, by the scanner.
logging.getLogger("snap7").setLevel(logging.CRITICAL)

ASK_STATE_AGAIN = 600.0
"""Seconds for which a CPU that has never told its run state is not asked."""
_REPLY_OVERHEAD = 18
_NOT_ALLOWED = 0x8104
_MODE_LIST, _MODE_BYTE = 0x0424, 7
"""In the CPU's system status list. snap7's own `get_cpu_state` says RUN whatever the CPU answers."""
_MODES = {
    **dict.fromkeys((1, 2, 3, 4), "STOP"), **dict.fromkeys((5, 6, 7), "STARTUP"), 10: "HOLD", 13: "DEFECT",
}  # fmt: skip
"""Those in which no program runs. A redundant CPU has several besides RUN in which one does."""
_REFUSED = Mark(
    Quality.BAD,
    "the CPU refuses this address; check that the block exists and reaches that far, and turn off its"
    ' "Optimized block access"',
)


class _Span:
    """One request, and the values in it. `sources` are by column, in the order of their addresses."""

    def __init__(self, sources: dict[int, S7Source]) -> None:
        self.sources = sources
        first = next(iter(sources.values()))
        size = max(source.byte + source.size for source in sources.values()) - first.byte
        self.request = Area[first.area], first.block, first.byte, size
        self._start = first.byte
        self._texts = [column for column, source in sources.items() if source.type == "string"]
        self._numbers = []
        """For each type: itself, its columns, the places of their bytes, and their bits."""
        for kind in FORMATS.keys() & {source.type for source in sources.values()}:
            alike = {column: source for column, source in sources.items() if source.type == kind}
            places = np.array([np.arange(s.size) + s.byte - first.byte for s in alike.values()])
            bits = np.array([source.bit for source in alike.values()])
            self._numbers.append((kind, np.array(list(alike)), places, bits))

    def halves(self) -> list["_Span"]:
        items = list(self.sources.items())
        return [_Span(dict(items[: len(items) // 2])), _Span(dict(items[len(items) // 2 :]))]

    def decode(self, data: bytearray, answer: RawValues) -> None:
        for kind, columns, places, bits in self._numbers:
            values = np.frombuffer(data, np.uint8)[places].view(f">{FORMATS[kind]}")[:, 0]
            answer.raw[columns] = values >> bits & 1 if kind == "bool" else values
        for column in self._texts:
            source = self.sources[column]
            most, length, *text = data[source.byte - self._start :][: source.size]
            if length > min(most, source.length):
                answer.marks[column] = Mark(Quality.BAD, "no string of this length begins at this address")
            else:
                answer.marks[column] = Mark(Quality.GOOD, bytes(text[:length]).decode("latin-1").strip("\0 "))


def _spans(sources: Sequence[S7Source], largest: int) -> list[_Span]:
    """The fewest requests. No value is cut in two, since the program may change it between them."""
    groups: list[tuple[S7Source, dict[int, S7Source]]] = []
    for column, source in sorted(enumerate(sources), key=lambda it: (it[1].area, it[1].block, it[1].byte)):
        first = groups[-1][0] if groups else None
        same_block = first and (first.area, first.block) == (source.area, source.block)
        if not (first and same_block and source.byte + source.size - first.byte <= largest):
            groups.append((source, {}))
        groups[-1][1][column] = source
    return [_Span(group) for _, group in groups]


class S7Reader:
    queueing = 0.0
    trouble = None

    def __init__(self, device: S7Device, sources: Sequence[S7Source], clock: Clock) -> None:
        self._device = device
        self._where = f"{device.host}:{device.port}"
        self._sources = sources
        self._clock = clock
        self._client: AsyncClient | None = None
        self._spans: list[_Span] = []
        self._refused: deque[_Span] = deque()
        """Each of one value."""
        self._tells_state = False
        self._state_due = -math.inf

    async def read(self) -> RawValues:
        try:
            client = self._client or await self._connect()
            with np.errstate(invalid="ignore"):  # a signalling NaN would draw a warning
                answer = await self._read_values(client)
            mode = await self._stopped(client)
        except (S7Error, TimeoutError) as error:
            await self.close()
            raise DeviceFault(self._cause(error)) from None
        if mode:
            reason = f"the CPU is in {mode}, so its values stand still"
            raise DeviceFault(reason, quality=Quality.STALE, answered=True)
        return answer

    async def close(self) -> None:
        client, self._client = self._client, None
        if client:
            await client.disconnect()

    async def _connect(self) -> AsyncClient:
        device = self._device
        self._client = client = AsyncClient()
        try:
            async with asyncio.timeout(device.timeout):
                await client.connect(device.host, device.rack, device.slot, device.port)
        except S7Error as error:
            await self.close()
            if isinstance(error.__context__, OSError):
                raise DeviceFault(f"cannot connect to {self._where}: {cause_of(error.__context__)}") from None
            raise DeviceFault(
                f"{self._where} accepts no S7 connection to rack {device.rack}, slot {device.slot}; an"
                " S7-1200 or 1500 is in slot 0 or 1, an S7-300 in 2, and an S7-400 where it is mounted"
            ) from None
        if client.connection:
            client.connection.timeout = device.timeout
        self._plan(client)
        return client

    def _plan(self, client: AsyncClient) -> None:
        self._spans, self._refused = _spans(self._sources, client.get_pdu_length() - _REPLY_OVERHEAD), deque()

    async def _read_values(self, client: AsyncClient) -> RawValues:
        """A request that is refused is halved until only the wrong addresses are left out."""
        answer = RawValues(np.full(len(self._sources), np.nan))
        waiting, self._spans = self._spans, []
        # One a scan, so that many wrong addresses do not slow the rest.
        retried = [self._refused.popleft()] if self._refused else []
        waiting += retried
        for span in waiting:
            try:
                span.decode(await client.read_area(*span.request), answer)
            except S7ProtocolError as error:
                if error.error_code == _NOT_ALLOWED:
                    raise
                if len(span.sources) > 1:
                    waiting += span.halves()
                else:
                    self._refused.append(span)
            else:
                self._spans.append(span)
        answer.marks.update((column, _REFUSED) for span in self._refused for column in span.sources)
        if retried and retried[0] in self._spans:  # the program has changed, so others may be there too
            self._plan(client)
        return answer

    async def _stopped(self, client: AsyncClient) -> str | None:
        """The CPU's mode, if it says that it does not run."""
        if self._clock.monotonic() < self._state_due:
            return None
        try:
            listed = await client.read_szl(_MODE_LIST)
        except S7Error as error:
            if self._tells_state:
                raise
            self._state_due = self._clock.monotonic() + ASK_STATE_AGAIN
            if not isinstance(error, S7ProtocolError):
                await self.close()
            return None
        self._tells_state = True
        return _MODES.get(listed.Data[_MODE_BYTE] & 0xF)

    def _cause(self, error: Exception) -> str:
        if not isinstance(error, S7ProtocolError):
            return f"no answer from {self._where}"
        if error.error_code == _NOT_ALLOWED:
            return 'the CPU refuses to be read; turn on "Permit access with PUT/GET communication" in it'
        return f"the reply of {self._where} cannot be understood"
