"""Cells as the values of a signal. Whatever is no value gets a mark that says why, and is never zero."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isfinite, nan

import numpy as np

from monitor.collect.files.names import quoted
from monitor.collect.files.numbers import split_number
from monitor.collect.files.options import MOST_WORDS, DecimalMark
from monitor.plant.errors import InputError
from monitor.plant.scans import GOOD_NUMBER, Mark, Quality
from monitor.plant.signals import Form, Signal
from monitor.plant.units import Floats, Integers, Unit

EMPTY = Mark(Quality.MISSING, "empty in the file")
_OTHER_TEXT = Mark(Quality.BAD, "the file has text in place of a value")
_MOST_REASONS = 200

_FLAGS = dict.fromkeys(("true", "on", "yes", "running", "run", "active"), 1.0) | dict.fromkeys(
    ("false", "off", "no", "stopped", "stop", "inactive"), 0.0
)
# PI's system states and error codes, and what spreadsheets and databases write for nothing.
_NO_PRODUCT = re.compile(
    r"#.*|\[-\d+\].*|-+|\?+|n/?a|nan|\(?null\)?|none|bad( .*)?|no (data|sample|result|good data.*)|error"
    r"|i/o timeout|shutdown|pt created|comm fail|scan off|calc (failed|off)|configure|failed|intf shut"
    r"|not connect(ed)?|out of serv|(over|under) range|arc off-line|invalid data|tag not found",
    re.IGNORECASE,
)


@dataclass(frozen=True, kw_only=True)
class Target:
    """The signal that a column or a tag gives."""

    signal: Signal
    written_in: Unit | None = None
    """The file's unit, where it names one."""
    is_word: Callable[[str], bool] = lambda text: False
    """Whether a text signal knows this text as it stands, so that a code such as 007 stays whole."""


class Legend:
    """The marks of one file, numbered as they turn up."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._numbers = {GOOD_NUMBER: 0, EMPTY: 1}
        self._reasons = 0

    @property
    def marks(self) -> tuple[Mark, ...]:
        return tuple(self._numbers)

    def number(self, mark: Mark) -> int:
        if mark not in self._numbers and mark.quality is not Quality.GOOD:
            self._reasons += 1
            mark = mark if self._reasons <= _MOST_REASONS else _OTHER_TEXT
        if len(self._numbers) > MOST_WORDS:
            raise InputError(
                f"{self._name}: more than {MOST_WORDS:,} product names; is that the right column?"
            )
        return self._numbers.setdefault(mark, len(self._numbers))


class ValueReader:
    def __init__(self, legend: Legend, decimal: DecimalMark) -> None:
        self._legend = legend
        self._decimal = decimal

    def read(self, cells: Sequence[str], target: Target) -> tuple[Floats, Integers]:
        """Values in the signal's unit, and the number of each one's mark."""
        signal = target.signal
        values = None if signal.form is Form.TEXT else self._all_numbers(cells)
        if values is None:
            values, marks = self._one_by_one(cells, target)
        else:
            marks = np.zeros(len(cells), np.int64)
        if signal.form is Form.FLAG:
            values = np.abs(np.sign(values))
        elif target.written_in is not None:
            values = target.written_in.convert(values, signal.unit)
        if signal.range is not None:
            low, high = signal.range
            if (outside := (values < low) | (values > high)).any():
                values[outside] = nan
                marks[outside] = self._legend.number(Mark(Quality.BAD, f"outside {low:g} to {high:g}"))
        return values, marks

    def _all_numbers(self, cells: Sequence[str]) -> Floats | None:
        """The fast way, for a column with nothing odd in it."""
        text = "\0".join(cells)
        if "_" in text or (self._decimal is DecimalMark.COMMA and "." in text):
            return None
        plain = text.replace(",", ".").split("\0") if self._decimal is DecimalMark.COMMA else cells
        try:
            values = np.fromiter(map(float, plain), np.float64)
        except ValueError:
            return None
        return values if len(values) == len(cells) and np.isfinite(values).all() else None

    def _one_by_one(self, cells: Sequence[str], target: Target) -> tuple[Floats, Integers]:
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        meanings = [self._meaning(cell, target) for cell in places]
        values = np.array([nan if isinstance(meant, Mark) else meant for meant in meanings])
        marks = np.array([self._legend.number(meant) if isinstance(meant, Mark) else 0 for meant in meanings])
        which = np.fromiter(map(places.__getitem__, cells), np.int64)
        return values[which], marks[which]

    def _meaning(self, cell: str, target: Target) -> float | Mark:
        if not (text := cell.strip()):
            return EMPTY
        number, suffix = split_number(cell, self._decimal) or (nan, "")
        if target.signal.form is Form.TEXT:
            if target.is_word(text):
                return number if f"{number:.15g}" == text else Mark(Quality.GOOD, text)
            if (suffix or not isfinite(number)) and not _NO_PRODUCT.fullmatch(text):
                return Mark(Quality.GOOD, text[:200])
        symbol = (target.written_in or target.signal.unit).symbol
        if isfinite(number) and suffix in ("", symbol or "%"):
            return number
        plain_truth = text.casefold() in ("true", "false") and not target.signal.unit.symbol
        if (plain_truth or target.signal.form is Form.FLAG) and text.casefold() in _FLAGS:
            return _FLAGS[text.casefold()]
        return Mark(Quality.BAD, f"the file says {quoted(text)}")
