"""Raw values to engineering values, a whole device at a time."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np

from monitor.plant.devices import Address
from monitor.plant.measurements.scans import FORCED, Mark, Quality
from monitor.plant.signals import Form, Signal
from monitor.plant.units import Floats, figure
from monitor.protocols.driver import RawValues

_LARGEST = float(np.finfo(np.float64).max)
_LARGEST_DENOMINATOR = 10**7
_NO_TEXT = Mark(Quality.MISSING, "the text is empty")
_NOT_A_NUMBER = Mark(Quality.BAD, "a string where a number belongs; if it spells one, add from_text = true")
_SPELLS_NO_NUMBER = Mark(Quality.BAD, "the text is not a number with a decimal point and no grouping")
_SPELLED = re.compile(r"[+-]? *(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_STEADY = 5
"""Scans for which a changed forced value must stand before its reason names it."""


class Conversion:
    def __init__(self, signals: Sequence[Signal]) -> None:
        self._signals = signals
        ratios = [_as_ratio(signal.scale, signal.offset) for signal in signals]
        self._times, self._plus, self._over = np.array(ratios).reshape(-1, 3).T.copy()
        self._scaled = any(ratio != (1, 0, 1) for ratio in ratios)
        ranges = np.array([signal.range or (-_LARGEST, _LARGEST) for signal in signals], float)
        self._low, self._high = ranges.clip(-_LARGEST, _LARGEST).reshape(-1, 2).T.copy()
        self._flags = np.flatnonzero([signal.form is Form.FLAG for signal in signals])
        pairs = [(column, value) for column, signal in enumerate(signals) for value in _sentinels(signal)]
        self._guarded = np.array([column for column, _ in pairs], np.intp)
        self._sentinels = np.array([value for _, value in pairs])
        self._spelled = [
            column
            for column, signal in enumerate(signals)
            if isinstance(signal.source, Address) and signal.source.spells_number
        ]
        self._forced: dict[int, tuple[str, int]] = {}
        """By column, the forced value and for how many more scans it is unsteady."""

    def apply(self, answer: RawValues) -> tuple[Floats, dict[int, Mark]]:
        """The values, NaN exactly where there is a mark. Columns past the signals are left out."""
        count = len(self._signals)
        if self._spelled:
            answer = self._with_numbers(answer)
        raw = answer.raw[:count]
        if self._scaled:
            with np.errstate(all="ignore"):
                values = (raw * self._times + self._plus) / self._over
        else:
            values = raw.copy()
        sound = (values >= self._low) & (values <= self._high)  # NaN and infinity fail this too
        if len(self._guarded):
            sound[self._guarded[raw[self._guarded] == self._sentinels]] = False
        if len(self._flags):
            values[self._flags] = values[self._flags] != 0
        marks = {c: self._checked(c, mark) for c, mark in answer.marks.items() if c < count}
        if not sound.all():
            for column in np.flatnonzero(~sound).tolist():
                if column not in marks:
                    reason = _unsound(self._signals[column], float(raw[column]))
                    marks[column] = Mark(Quality.BAD, reason)
        if answer.forced or self._forced:
            marks |= self._forced_marks(answer, values)
        if marks:
            values[list(marks)] = np.nan
        return values, marks

    def _with_numbers(self, answer: RawValues) -> RawValues:
        raw, marks = answer.raw.copy(), dict(answer.marks)
        for column in self._spelled:
            if (mark := marks.get(column)) and mark.quality is Quality.GOOD:
                if spells_number(mark.text):
                    raw[column] = float(marks.pop(column).text.replace(" ", ""))
                else:
                    marks[column] = _SPELLS_NO_NUMBER if mark.text else _NO_TEXT
        return replace(answer, raw=raw, marks=marks)

    def _forced_marks(self, answer: RawValues, values: Floats) -> dict[int, Mark]:
        """A forced value is no measurement, so it stands in the reason and not in the figures.

        One that keeps changing is left out: the store keeps each distinct reason.
        """
        before, self._forced = self._forced, {}
        for column in answer.forced:
            mark = answer.marks.get(column)
            if column < len(values) and (mark is None or mark.quality is Quality.GOOD):
                unit = self._signals[column].unit.symbol
                shown = mark.text if mark else f"{figure(float(values[column]), 7)} {unit}".rstrip()
                was, unsteady = before.get(column, (shown, 0))
                self._forced[column] = shown, max(unsteady - 1, 0) if shown == was else _STEADY
        return {
            column: Mark(Quality.BAD, f"{FORCED}{'' if unsteady else f' to {shown}'} (GoodLocalOverride)")
            for column, (shown, unsteady) in self._forced.items()
        }

    def _checked(self, column: int, mark: Mark) -> Mark:
        if mark.quality is not Quality.GOOD:
            return mark
        if self._signals[column].form is not Form.TEXT:
            return _NOT_A_NUMBER
        return mark if mark.text else _NO_TEXT


def spells_number(text: str) -> bool:
    """Whether a PLC's text is a number. A comma is refused, since 1,250 may be either of two numbers."""
    return bool(_SPELLED.fullmatch(text))


def _unsound(signal: Signal, raw: float) -> str:
    """Why a value is bad. The value is left out, since the store keeps each distinct reason."""
    if math.isnan(raw):
        return "the device sent NaN"
    if math.isinf(raw):
        return "the device sent infinity"
    if raw in _sentinels(signal):
        return f"the device sent the sentinel {figure(raw, 7)}"
    if signal.range is None:
        return "too large once scaled"
    low, high = signal.range
    return f"outside its range of {figure(low)} to {figure(high)} {signal.unit.symbol}".rstrip()


def _sentinels(signal: Signal) -> set[float]:
    """A PLC's -9999.9 is a float32, which differs from the float64 in the config."""
    if not signal.sentinels:
        return set()
    with np.errstate(over="ignore"):
        narrowed = {float(np.float32(v)) for v in signal.sentinels if v % 1 or abs(v) > 2**64}
    return {*signal.sentinels, *narrowed}


@cache
def _as_ratio(scale: float, offset: float) -> tuple[float, float, float]:
    """Whole numbers such that value = (raw × a + b) / c.

    One division rounds once, so 453 × 0.1 gives 45.3 and not 45.300000000000004, and the top count
    of a raw range gives exactly the top of its engineering range.
    """
    a, b = (Fraction(number).limit_denominator(_LARGEST_DENOMINATOR) for number in (scale, offset))
    c = math.lcm(a.denominator, b.denominator)
    exact = math.isclose(a, scale, rel_tol=1e-14) and math.isclose(b, offset, rel_tol=1e-14)
    return (float(a * c), float(b * c), float(c)) if exact else (scale, offset, 1.0)
