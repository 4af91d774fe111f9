"""CSV rows from whole columns, several times faster than formatting each value.

A column becomes a table of bytes, padded with zeros. The tables are laid side by side, and the zeros dropped.
"""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.documents.listing import csv_cell
from monitor.plant.times import iso, local
from monitor.plant.units import Floats, Integers

Bytes = NDArray[np.uint8]

_GROUP = 10_000
_PLACES = _GROUP**2
_FULL = np.array([f"{n:04}" for n in range(_GROUP)], "S4").view(np.uint32)
_LEADING = np.array([f"{n:04}".lstrip("0") for n in range(_GROUP)], "S4").view(np.uint32)
_TRAILING = np.array([f"{n:04}".rstrip("0") for n in range(_GROUP)], "S4").view(np.uint32)
_MINUS, _POINT, _COMMA, _ZERO = np.array(["-", ".", ",", "0"], "S4").view(np.uint32)
# The second half of each is for a group with more digits beyond it, which keeps its zeros.
_BEFORE_POINT = np.concatenate([[_ZERO], _LEADING[1:], _FULL])
_AFTER_POINT = np.concatenate([_TRAILING, _FULL])
_ROWS_AT_ONCE = 500
"""So few that the work stays in the processor's cache."""


def rows(columns: Sequence[Bytes]) -> bytes:
    """Join columns of cells into lines."""
    ends = np.full((len(columns[0]), 1), ord("\n"), np.uint8)
    tables = (np.hstack([column[part] for column in (*columns, ends)]) for part in _blocks(len(ends)))
    return b"".join(table.tobytes().translate(None, b"\0") for table in tables)


def numbers(table: Floats) -> Bytes:
    """Each column after a comma, to eight places. NaN is an empty cell."""
    size = np.fmax(np.abs(table), 0)
    largest = size.max(axis=0)
    odd = (largest >= _PLACES - 1) | ((largest > 0) & (largest < 0.01))
    if odd.any():  # eight places do not suit it
        parts = (
            texts(np.array([f"{v:.10g}".replace("nan", "") for v in column.tolist()]), safe=True)
            if is_odd
            else numbers(column[:, None])
            for column, is_odd in zip(table.T, odd, strict=True)
        )
        return np.hstack(list(parts))
    wide = bool(largest.max() >= _GROUP - 1)
    return np.vstack([_digits(table[part], size[part], wide=wide) for part in _blocks(len(table))])


def _digits(table: Floats, size: Floats, *, wide: bool) -> Bytes:
    """Four characters at a time. Only a `wide` table has more than four before the point."""
    whole, fraction = _divided(np.rint(size * _PLACES).astype(np.int64), _PLACES)
    (high, low), (first, second) = _divided(whole, _GROUP), _divided(fraction, _GROUP)
    words = (
        np.where(table < 0, _COMMA | _MINUS << 8, _COMMA),
        *([_LEADING.take(high)] if wide else []),
        _BEFORE_POINT.take(low + _GROUP * (high > 0)) * ~np.isnan(table),
        _POINT * (fraction > 0),
        _AFTER_POINT.take(first + _GROUP * (second > 0)),
        _TRAILING.take(second),
    )
    return np.stack(words, axis=-1).view(np.uint8).reshape(len(table), -1)


def _divided(values: Integers, by: int) -> tuple[Integers, Integers]:
    """As `np.divmod`, which is several times slower."""
    return (quotient := values // by), values - quotient * by


def _blocks(count: int) -> Iterator[slice]:
    return (slice(first, first + _ROWS_AT_ONCE) for first in range(0, count, _ROWS_AT_ONCE))


def texts(column: NDArray[Any], *, safe: bool = False) -> Bytes:
    """A column of text as cells. After a comma. `safe` is for text of our own, which needs no guarding."""
    starts = np.flatnonzero(np.append(True, column[1:] != column[:-1]))
    words = [f",{word if safe else _quoted(word)}".encode() for word in column[starts].tolist()]
    return _bytes(np.repeat(np.array(words), np.diff(starts, append=len(column))))


def times(instants: Floats, zone: tzinfo) -> Bytes:
    """The first column: ISO 8601 with the plant's offset. The instants lie within a month."""
    ends = {local(instant, zone).utcoffset() for instant in (instants[0], instants[-1])}
    if len(ends) > 1 or (instants % 1).any():
        return _bytes(np.array([csv_cell(local(instant, zone)) for instant in instants.tolist()], "S"))
    offset = ends.pop()
    wall = (instants + (offset.total_seconds() if offset else 0)).astype("datetime64[s]").astype("S19")
    return _bytes(np.strings.add(wall, iso(instants[0], zone)[19:].encode()))


def header(names: Sequence[str]) -> bytes:
    return (",".join(map(_quoted, names)) + "\n").encode()


def _quoted(text: str) -> str:
    text = csv_cell(text)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\r\n') else text


def _bytes(strings: NDArray[Any]) -> Bytes:
    return strings.view(np.uint8).reshape(len(strings), -1)
