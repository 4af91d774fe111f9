"""A Modbus unit's values, with a plan of requests that learns what the unit will not answer."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.plant.clock import Clock
from monitor.plant.measurements.scans import Mark, Quality
from monitor.plant.units import Floats
from monitor.protocols.driver import DeviceFault, RawValues
from monitor.protocols.modbus.device import BIT_TABLES, ModbusDevice, ModbusSource
from monitor.protocols.modbus.link import Link, Refused
from monitor.protocols.modbus.planning import RegisterRange, Request, plan
from monitor.protocols.modbus.wire import Garbled, Unanswered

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
        self._columns: dict[RegisterRange, list[int]] = {}
        for column, source in enumerate(sources):
            self._columns.setdefault(RegisterRange.of(source), []).append(column)
        self._requests = self._first_plan()
        self._decoder: tuple[list[Request], Decoder] | None = None
        self._set_aside: dict[RegisterRange, tuple[Mark, float]] = {}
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

    async def read(self) -> RawValues:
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

    async def _read_patiently(self, span: RegisterRange) -> bytes:
        """Once patience has been in vain, the rest of the scan gets none."""
        if not self._troubles:
            for pause in BUSY_PAUSES:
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

    def _decode(self, replies: dict[Request, bytes | Mark]) -> RawValues:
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


_DTYPES = {
    "bool": ">u2", "int16": ">i2", "uint16": ">u2", "int32": ">i4", "uint32": ">u4", "int64": ">i8",
    "uint64": ">u8", "float32": ">f4", "float64": ">f8",
}  # fmt: skip
_NOT_BCD = Mark(Quality.BAD, "not BCD: a digit is above 9")
_NOT_MOD10000 = Mark(Quality.BAD, "not modulo 10000: a low register is above 9999, or the signs differ")
_MALFORMED = {
    "bcd16": _NOT_BCD, "bcd32": _NOT_BCD, "mod10000": _NOT_MOD10000, "mod10000_signed": _NOT_MOD10000,
}  # fmt: skip

Places = NDArray[np.intp]


@dataclass(frozen=True)
class _Group:
    kind: str
    """A register type, or "bit"."""
    columns: Places
    places: Places
    """For each value, where its bytes lie, the most significant first."""
    shifts: NDArray[np.uint8]


class Decoder:
    """Turns bytes into values, for the replies to these requests, joined end to end."""

    def __init__(self, sources: Sequence[ModbusSource], requests: Sequence[Request]) -> None:
        self._count = len(sources)
        self._strings: dict[int, Places] = {}
        starts = _starts(requests)
        kinds: dict[tuple[str, int], list[tuple[int, list[int], int]]] = {}
        for column, source in enumerate(sources):
            kind, places, shift = _locate(source, starts[RegisterRange.of(source)])
            if kind == "string":
                self._strings[column] = np.array(places)
            else:
                kinds.setdefault((kind, len(places)), []).append((column, places, shift))
        self._groups = []
        for (kind, _), found in kinds.items():
            columns, rows, shifts = zip(*found, strict=True)
            self._groups.append(_Group(kind, np.array(columns), np.array(rows), np.array(shifts, np.uint8)))

    def decode(self, replies: bytes) -> RawValues:
        data = np.frombuffer(replies, np.uint8)
        raw = np.full(self._count, np.nan)
        marks: dict[int, Mark] = {}
        with np.errstate(invalid="ignore"):  # widening a signalling NaN
            for group in self._groups:
                raw[group.columns] = numbers = _numbers(group, data.take(group.places))
                if malformed := _MALFORMED.get(group.kind):
                    marks |= dict.fromkeys(group.columns[np.isnan(numbers)].tolist(), malformed)
        for column, places in self._strings.items():
            marks[column] = Mark(Quality.GOOD, _text(data.take(places).tobytes()))
        return RawValues(raw, marks)


def _starts(requests: Sequence[Request]) -> Mapping[RegisterRange, int]:
    """The bit at which each value starts."""
    starts: dict[RegisterRange, int] = {}
    offset = 0
    for request in requests:
        span = request.span
        starts |= {each: offset + (each.address - span.address) * span.bits_each for each in request.values}
        offset += 8 * span.shape[1]
    return starts


def _locate(source: ModbusSource, start: int) -> tuple[str, list[int], int]:
    if source.table in BIT_TABLES:
        return "bit", [start // 8], start % 8
    words = range(start // 8, start // 8 + RegisterRange.of(source).shape[1], 2)
    # Text runs from the first register to the last, even where numbers have their low word first.
    if source.order in ("CDAB", "DCBA") and source.type != "string":
        words = words[::-1]
    within = (1, 0) if source.order in ("BADC", "DCBA") else (0, 1)
    places = [word + byte for word in words for byte in within]
    if source.bit is not None:
        return "bit", [places[-1 - source.bit // 8]], source.bit % 8
    return source.type, places, 0


def _numbers(group: _Group, data: NDArray[np.uint8]) -> NDArray[np.generic] | Floats:
    if group.kind == "bit":
        return (data[:, 0] >> group.shifts) & 1
    if group.kind.startswith("bcd"):
        high, low = data >> 4, data & 15
        pairs = np.where((high > 9) | (low > 9), np.nan, high * 10.0 + low)
        total: Floats = (pairs * 100.0 ** np.arange(data.shape[1])[::-1]).sum(axis=1)
        return total
    if group.kind.startswith("mod10000"):
        return _modulo_10000(data.view(">i2" if group.kind.endswith("signed") else ">u2").astype(float))
    numbers = data.view(_DTYPES[group.kind])[:, 0]
    return np.minimum(numbers, 1) if group.kind == "bool" else numbers


def _modulo_10000(words: Floats) -> Floats:
    """Each register holds four decimal digits. The highest may hold more."""
    one_sign = (words >= 0).all(axis=1) | (words <= 0).all(axis=1)
    sound = one_sign & (abs(words[:, 1:]) < 10_000).all(axis=1)
    return np.where(sound, (words * 10_000.0 ** np.arange(words.shape[1])[::-1]).sum(axis=1), np.nan)


def _text(data: bytes) -> str:
    data = data.partition(b"\0")[0]
    try:
        return data.decode().strip()
    except UnicodeError:
        return data.decode("latin-1").strip()
