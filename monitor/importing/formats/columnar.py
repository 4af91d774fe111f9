"""Large plain stretches of a text file, split into columns without making a string of each cell.

The text stays one array of bytes, and a cell is its start and its end in that array. A column becomes strings
or numbers only when it is asked for.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np
from numpy.typing import NDArray

from monitor.importing.formats.cells import Row, all_numbers
from monitor.importing.formats.decimals import WORD, Bytes, plain_decimals, windows
from monitor.importing.options import DecimalMark
from monitor.plant.units import Flags, Floats

_Offsets = NDArray[np.intp]

_QUOTE, _LINE_END, _POINT, _COMMA = b'"\n.,'
_MARGIN = 128
"""Line ends on each side of the text, so that a window of that many bytes fits around any cell."""
_FEW_CELLS = 100
"""Python reads fewer than so many faster one by one."""
_CELLS_IN_CACHE = 16_384
"""Rows become columns several times faster in pieces that the processor's cache holds."""


@dataclass(frozen=True)
class ColumnChunk:
    """A `Chunk` that holds the file's bytes, and where each cell begins and ends."""

    numbers: Sequence[int]
    data: bytes
    """UTF-8, with no NUL and no line end in any cell."""
    borders: NDArray[np.int32]
    """Column n of each row lies between the offsets `borders[n]` and `borders[n + 1]`."""
    tails: NDArray[np.uint64]
    """The last eight bytes of each cell, by column. They hold most numbers whole, and lie close together."""
    quoted: bool
    """Whether any cell stands in quotes."""

    def only(self, places: Sequence[int]) -> "ColumnChunk":
        if len(places) == len(self.numbers):
            return self
        numbers = [self.numbers[at] for at in places]
        chosen = np.array(places, np.intp)
        borders, tails = self.borders.take(chosen, axis=1), self.tails.take(chosen, axis=1)
        return replace(self, numbers=numbers, borders=borders, tails=tails)

    def row(self, at: int) -> Row:
        return self._texts(*self._between(self.borders[:-1, at], self.borders[1:, at]))

    def column(self, place: int) -> list[str]:
        return self._texts(*self._spans(place))

    def distinct(self, place: int) -> list[str]:
        starts, ends = self._spans(place)
        if (cells := self._padded(starts, ends)) is not None:
            # A status or a unit seldom changes, so most rows need not become strings.
            words, changed = cells.view(np.uint64), np.zeros(len(cells), bool)
            changed[0] = True
            for word in words.T:
                changed[1:] |= word[1:] != word[:-1]
            starts, ends = starts[changed], ends[changed]
        return list(dict.fromkeys(self._texts(starts, ends)))

    def marked(self, place: int) -> list[str]:
        cells = self._padded(*self._spans(place))
        if cells is not None and not ((cells == _POINT) | (cells == _COMMA)).any():
            return []
        return [cell for cell in self.distinct(place) if "." in cell or "," in cell]

    def figures(self, place: int, decimal: DecimalMark) -> Floats | None:
        starts, ends = self._spans(place)
        if len(starts) < _FEW_CELLS:
            values = np.full(len(starts), nan)
        else:
            mark = _COMMA if decimal is DecimalMark.COMMA else _POINT
            values = plain_decimals(self.data, starts, ends, self.tails[place], mark)
        if len(others := np.flatnonzero(np.isnan(values) & (ends > starts))):
            if (rest := all_numbers(self._texts(starts[others], ends[others]), decimal)) is None:
                return None
            values[others] = rest
        return values

    def fits(self, width: int) -> Flags:
        return np.ones(len(self.numbers), bool)

    def _spans(self, place: int) -> tuple[_Offsets, _Offsets]:
        return self._between(self.borders[place], self.borders[place + 1])

    def _between(self, before: NDArray[np.int32], after: NDArray[np.int32]) -> tuple[_Offsets, _Offsets]:
        """Where the cells between these borders start and end, without the quotes around them."""
        starts, ends = before.astype(np.intp) + 1, after.astype(np.intp)
        if self.quoted:
            enclosed = np.frombuffer(self.data, np.uint8).take(starts) == _QUOTE
            return starts + enclosed, ends - enclosed
        return starts, ends

    def _texts(self, starts: _Offsets, ends: _Offsets) -> list[str]:
        if (cells := self._padded(starts, ends)) is None:
            spans = zip(starts.tolist(), ends.tolist(), strict=True)
            lines = b"".join([self.data[start:end] + b"\n" for start, end in spans])
        else:
            cells[:, -1] = _LINE_END
            lines = cells.tobytes().translate(None, b"\0")
        text = lines.decode()
        return (text.replace('""', '"') if '"' in text else text).split("\n")[:-1]

    def _padded(self, starts: _Offsets, ends: _Offsets) -> Bytes | None:
        """A row of bytes for each cell, filled up with one NUL or more. None for few cells, or a long one."""
        if len(starts) < _FEW_CELLS:
            return None
        lengths = ends - starts
        if (width := (int(lengths.max()) // WORD + 1) * WORD) > _MARGIN:
            return None
        cells = windows(self.data, starts, width)
        cells *= np.tri(width, k=-1, dtype=np.uint8).take(lengths, axis=0)  # row n begins with n ones
        return cells


def column_chunk(text: str, numbers: range, delimiter: str, width: int) -> ColumnChunk | None:
    """Split whole lines. None unless each is one row of that width, and quotes stand only around cells."""
    if "\0" in text or width < 2:
        return None
    margin = b"\n" * _MARGIN
    data = b"".join([margin, text.encode(errors="replace"), margin])
    codes, quoted = np.frombuffer(data, np.uint8), '"' in text
    separators = codes == ord(delimiter)
    separators |= codes == _LINE_END
    if quoted:
        quotes = codes == _QUOTE
        within = _odd_so_far(quotes)
        bare = ~(within | separators | quotes)  # the text of cells without quotes, which no quote may touch
        if within[-1] or (bare[1:] & quotes[:-1]).any() or (bare[:-1] & quotes[1:]).any():
            return None
        separators &= ~within
    borders = np.flatnonzero(separators)[_MARGIN - 1 : -_MARGIN]  # from the line end before the first cell
    if len(borders) != len(numbers) * width + 1 or (codes[borders[::width]] != _LINE_END).any():
        return None
    return ColumnChunk(numbers, data, *_by_column(data, borders, width, quoted), quoted)


def _by_column(
    data: bytes, borders: _Offsets, width: int, quoted: bool
) -> tuple[NDArray[np.int32], NDArray[np.uint64]]:
    """Make a chunk's `borders` and `tails` from the borders of all cells in the order of the text."""
    rows = borders[1:].reshape(-1, width)
    table, tails = np.empty((width + 1, len(rows)), np.int32), np.empty((width, len(rows)), np.uint64)
    table[0] = borders[:-1:width]
    step = max(WORD, _CELLS_IN_CACHE // width)
    for first in range(0, len(rows), step):
        ends = rows[first : first + step]
        table[1:, first : first + step] = ends.T
        if quoted:
            ends = ends - (np.frombuffer(data, np.uint8).take(ends - 1) == _QUOTE)
        words = windows(data, ends.ravel() - WORD, WORD).view(np.uint64)
        tails[:, first : first + step] = words.reshape(-1, width).T
    return table, tails


def _odd_so_far(flags: Flags) -> Flags:
    """Do what `np.logical_xor.accumulate` does, but 64 flags at a time."""
    packed = np.packbits(flags, bitorder="little")
    words = np.pad(packed, (0, -len(packed) % WORD)).view("<u8")
    for shift in (1, 2, 4, 8, 16, 32):  # each bit takes in all below it in its word
        words ^= words << shift
    odd_before = np.bitwise_xor.accumulate(words[:-1] >> 63)
    words[1:] ^= -odd_before  # 1 becomes all ones
    return np.unpackbits(words.view(np.uint8), count=len(flags), bitorder="little").view(bool)
