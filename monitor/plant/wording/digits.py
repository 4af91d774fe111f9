"""Figures for people to read: the digits that they deserve, and never so few that a verdict is hidden.

Files for machines and for recomputing keep every digit, and do not come here.
"""

import math
from collections.abc import Iterable

from monitor.plant.times import DAY, HOUR, MINUTE
from monitor.plant.units import Quantity, Unit, cleaned

SIGNIFICANT = 3
"""Plant instruments are good to between 0.5 % and 5 %, and emission factors to less."""
NO_VALUE = "–"
_MOST_DECIMALS = 12
_SYMBOLS = {
    "degF": "°F", "degC": "°C", "inH2O": "inH₂O", "mmH2O": "mmH₂O", "cmH2O": "cmH₂O",
    "ft2": "ft²", "m2": "m²", "ft3": "ft³", "m3": "m³",
}  # fmt: skip

Bounds = Iterable[float | None]
_LENGTHS = ((DAY, "days"), (HOUR, "h"), (MINUTE, "min"))


def rounded(value: float | None, against: Bounds = (), *, digits: int = SIGNIFICANT, step: float = 0) -> str:
    """A number for people to read.

    So many significant digits, with their zeros: 8.00, 0.0310, 1,450. Whole digits are all kept.

    `against` are the limits that it is read beside. It gets more digits until it shows on which side of
    each it lies, so 5.004 against 5 is not "5.00". `step` is the least change that its instrument can
    report; no digit finer than that is shown.
    """
    if value is None or not math.isfinite(value):
        return NO_VALUE
    value = cleaned(value)
    decimals = digits - 1 - _magnitude(float(f"{value:.{digits}g}")) if value else 0
    if step:
        decimals = min(decimals, -_magnitude(step))
    return _fixed(value, decimals, against)


def amount(quantity: Quantity, against: Bounds = (), *, digits: int = SIGNIFICANT, step: float = 0) -> str:
    """A quantity for people to read: as `rounded`, with the unit. The limits are in that unit."""
    number = rounded(quantity.value, against, digits=digits, step=step)
    return number if number == NO_VALUE else f"{number}\u00a0{symbol(quantity.unit)}".rstrip()


def percent(share: float | None, against: Bounds = (), *, decimals: int = 1) -> str:
    """A fraction as a percentage. The limits are fractions too.

    A share that is nearly none or nearly all never reads as 0 or 100.
    """
    if share is None or not math.isfinite(share):
        return NO_VALUE
    bounds = [0, 100, *(100 * bound for bound in against if bound is not None)]
    return f"{_fixed(round(100 * share, 6), decimals, bounds)}\u00a0%"


def symbol(unit: Unit | str) -> str:
    """A unit's symbol as it is printed: `degF` is °F."""
    written = unit if isinstance(unit, str) else unit.symbol
    return "/".join(_SYMBOLS.get(part, part) for part in written.split("/"))


def _fixed(value: float, decimals: int, against: Bounds) -> str:
    bounds = [cleaned(bound) for bound in against if bound is not None]
    decimals = min(max(decimals, 0), _MOST_DECIMALS)
    while decimals < _MOST_DECIMALS and _sides(round(value, decimals), bounds) != _sides(value, bounds):
        decimals += 1
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def _sides(value: float, bounds: list[float]) -> list[int]:
    return [(value > bound) - (value < bound) for bound in bounds]


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def length_in_words(seconds: float) -> str:
    """Such as "45 s", "3 h" or "365 days"."""
    size, unit = next((pair for pair in _LENGTHS if seconds >= 2 * pair[0]), (1, "s"))
    return f"{seconds / size:.0f} {unit}"


def raw_number(value: object, digits: int = 7) -> object:
    """A PLC's raw value for people to read.

    It has an exponent where needed: jumbled bytes make numbers of forty digits.
    """
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e10 else f"{value:.{digits}g}"
    return value.replace("\n", " ").replace("\t", " ") if isinstance(value, str) else value
