"""The bytes of a scan's replies to numbers: one NumPy gather for each type, whatever the byte orders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.plant.measurements.scans import Mark, Quality
from monitor.plant.units import Floats
from monitor.protocols.modbus.device import BIT_TABLES, ModbusSource
from monitor.protocols.modbus.planning import Request, Span
from monitor.protocols.reader import Answer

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
    """For the replies to these requests, joined end to end."""

    def __init__(self, sources: Sequence[ModbusSource], requests: Sequence[Request]) -> None:
        self._count = len(sources)
        self._strings: dict[int, Places] = {}
        starts = _starts(requests)
        kinds: dict[tuple[str, int], list[tuple[int, list[int], int]]] = {}
        for column, source in enumerate(sources):
            kind, places, shift = _locate(source, starts[Span.of(source)])
            if kind == "string":
                self._strings[column] = np.array(places)
            else:
                kinds.setdefault((kind, len(places)), []).append((column, places, shift))
        self._groups = []
        for (kind, _), found in kinds.items():
            columns, rows, shifts = zip(*found, strict=True)
            self._groups.append(_Group(kind, np.array(columns), np.array(rows), np.array(shifts, np.uint8)))

    def decode(self, replies: bytes) -> Answer:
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
        return Answer(raw, marks)


def _starts(requests: Sequence[Request]) -> Mapping[Span, int]:
    """The bit at which each value starts."""
    starts: dict[Span, int] = {}
    offset = 0
    for request in requests:
        span = request.span
        starts |= {each: offset + (each.address - span.address) * span.bits_each for each in request.values}
        offset += 8 * span.shape[1]
    return starts


def _locate(source: ModbusSource, start: int) -> tuple[str, list[int], int]:
    if source.table in BIT_TABLES:
        return "bit", [start // 8], start % 8
    words = range(start // 8, start // 8 + Span.of(source).shape[1], 2)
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
