"""Reading a whole column of decimal numbers at once, each to the same bits as `float` gives.

A number such as -488.78 is a whole number, 48878, divided by a power of ten, 100. The cells are laid side by
side, aligned at their ends, so that one NumPy operation handles a place in all of them. Each byte is a step
"multiply by `scale`, then add `digit`": (10, d) for a digit and (1, 0) for anything else. Two neighbouring
steps make one, so three rounds turn eight bytes into one step:

    bytes     -      4       8       8       .      7       8
    steps   (1,0)  (10,4)  (10,8)  (10,8)  (1,0)  (10,7)  (10,8)
    pairs   (1,0)     (100,48)        (10,8)         (100,78)      and so on, to (100000,48878)

Below 2**53 the whole number is an exact float, as is a power of ten up to 10**22, so that one division rounds
rightly. `_long_quotients` handles larger ones. No result is ever a guess: a cell that is not certain gets
NaN, and is left to `float`.
"""

from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.plant.units import Floats

Bytes = NDArray[np.uint8]

WORD = 8
_LONGEST = 3 * WORD
_POWERS = np.array([float(10**exponent) for exponent in range(23)])
_EXACT_BELOW = 2**53
_ZERO, _MINUS, _PLUS = b"0-+"


def windows(data: bytes, starts: NDArray[np.intp], width: int) -> Bytes:
    """Copy so many bytes from each start, a row for each."""
    overlapping = np.ndarray(len(data) - width + 1, f"V{width}", data, strides=(1,))
    rows: Bytes = overlapping[starts].view(np.uint8).reshape(-1, width)
    return rows


def plain_decimals(
    data: bytes, starts: NDArray[np.intp], ends: NDArray[np.intp], tails: NDArray[np.uint64], mark: int
) -> Floats:
    """Read the cells that hold only digits, a sign and a decimal mark, and give NaN for the others.

    `data` must have 24 bytes before its first cell. `tails` are the eight bytes before each end.
    """
    lengths = np.minimum(ends - starts, _LONGEST + 2).astype(np.uint8)
    width = min(_LONGEST, max(1, -(-int(lengths.max()) // WORD)) * WORD)
    from_end = np.arange(width, dtype=np.uint8)[::-1, np.newaxis]
    cells = tails.view(np.uint8).reshape(-1, WORD) if width == WORD else windows(data, ends - width, width)
    codes = cells.T.copy()
    codes *= from_end < lengths

    digits = codes - np.uint8(_ZERO)
    is_digit, is_mark = (digits < 10).view(np.uint8), (codes == mark).view(np.uint8)
    digit_count, mark_count = is_digit.sum(axis=0, dtype=np.uint8), is_mark.sum(axis=0, dtype=np.uint8)
    decimals = (is_mark * from_end).sum(axis=0, dtype=np.uint8)
    others = lengths - digit_count - mark_count
    plain, negative = others == 0, None
    if not plain.all():
        first = np.frombuffer(data, np.uint8).take(starts)
        negative = first == _MINUS
        plain = others == (negative | (first == _PLUS))
    plain &= (digit_count > 0) & (mark_count <= 1) & (decimals < len(_POWERS))

    whole, fits = _whole_numbers(digits * is_digit, is_digit * np.uint8(9) + np.uint8(1))
    powers = _POWERS.take(decimals.astype(np.intp), mode="clip")
    plain &= fits
    whole *= plain
    values = whole / powers if whole.max() < _EXACT_BELOW else _long_quotients(whole, powers)
    if negative is not None:
        np.negative(values, out=values, where=negative)
    values[~plain] = nan
    return values


def _whole_numbers(digits: Bytes, scales: Bytes) -> tuple[NDArray[np.uint64], NDArray[np.bool_]]:
    """Join each column's steps into its number, and say which numbers surely fit into 64 bits."""
    for wide_enough in (np.uint8, np.uint16, np.uint32):
        later: NDArray[Any] = scales[1::2].astype(wide_enough, copy=False)
        digits, scales = digits[::2] * later + digits[1::2], scales[::2] * later
    whole = digits[0].astype(np.uint64)
    fits = whole < 10 ** (19 - WORD * (len(digits) - 1))
    for digit, scale in zip(digits[1:], scales[1:], strict=True):
        whole = whole * scale + digit
    return whole, fits


def _long_quotients(whole: NDArray[np.uint64], powers: Floats) -> Floats:
    """Divide numbers that no float holds exactly. NaN where the result is all but halfway between two floats.

    A first quotient is corrected by what it leaves over. Dekker's product gives that remainder without
    rounding, so the correction is right to 15 digits, and the result is sure if the ninth cannot change it.
    """
    rounded = whole.astype(np.float64)
    lost = (whole - rounded.astype(np.uint64)).view(np.int64)
    quotient = rounded / powers
    product = quotient * powers
    (a, b), (c, d) = _halves(quotient), _halves(powers)
    product_error = a * c - product + a * d + b * c + b * d
    correction = (rounded - product - product_error + lost) / powers
    values: Floats = quotient + correction * (1 - 1e-9)
    values[values != quotient + correction * (1 + 1e-9)] = nan
    return values


def _halves(values: Floats) -> tuple[Floats, Floats]:
    """Split each into two floats of 26 bits, whose products are exact."""
    spread = values * (2**27 + 1)
    high = spread - (spread - values)
    return high, values - high
