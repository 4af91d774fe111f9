"""Cells as the values of a signal. Whatever is no value gets a mark that says why, and is never zero."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import isfinite, nan

import numpy as np

from monitor.importing.formats.cells import Chunk
from monitor.importing.layout.layout import FileLayout, ValueColumn
from monitor.importing.layout.quality import says_bad
from monitor.importing.meanings import doubts_a_value
from monitor.importing.names import quoted
from monitor.importing.numbers import is_figure, split_number
from monitor.importing.options import MOST_WORDS, DecimalMark, Question
from monitor.importing.targets import Target
from monitor.plant.errors import InputError
from monitor.plant.measurements.scans import GOOD_NUMBER, Mark, Quality
from monitor.plant.names import SignalId
from monitor.plant.signals import Form, Signal
from monitor.plant.units import Flags, Floats, Integers, Unit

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
    def __init__(self, layout: FileLayout) -> None:
        self._name, self._layout = layout.heading.file, layout
        self.legend = Legend(self._name)
        self.units: defaultdict[str, dict[str, None]] = defaultdict(dict)
        """By signal, the units that its values were written in."""
        self.codes: defaultdict[SignalId, CodeWatch] = defaultdict(CodeWatch)
        self.unforeseen: defaultdict[str, dict[str, None]] = defaultdict(dict)
        """By column, the words that only a saved answer makes bad."""
        self._decimal = layout.decimal or DecimalMark.POINT
        self._judged: tuple[Chunk | None, dict[int, Integers]] = None, {}

    def read(self, chunk: Chunk, column: ValueColumn, target: Target) -> tuple[Floats, Integers]:
        """Values in the signal's unit, and the number of each one's mark."""
        signal, suffixes, plain = target.signal, None, not (target.signal.form is Form.TEXT or column.spares)
        values = chunk.figures(column.place, self._decimal) if plain else None
        if values is None:
            values, marks, suffixes = self._one_by_one(_cells(chunk, column), target)
        else:
            marks = np.isnan(values) * self.legend.number(EMPTY)
        for place in column.qualities:
            verdicts = self._verdicts(chunk, place)
            values[verdicts > 0], marks = nan, np.where(verdicts, verdicts, marks)
        if signal.form is Form.TEXT:
            return values, marks
        self._mark_codes(values, marks, signal)
        written = values
        if signal.form is Form.FLAG:
            values = np.abs(np.sign(values))
        else:
            values = self._converted(values, self._own_units(chunk, column, target, suffixes), target)
        if signal.range is not None:
            low, high = signal.range
            self._mark(values, marks, (values < low) | (values > high), outside_range(signal))
        self.codes[signal.id].see(written if written is values else written[marks == 0])
        return values, marks

    def _mark(self, values: Floats, marks: Integers, which: Flags, mark: Mark) -> None:
        if which.any():
            values[which], marks[which] = nan, self.legend.number(mark)

    def _mark_codes(self, values: Floats, marks: Integers, signal: Signal) -> None:
        self._mark(values, marks, np.abs(values) >= OVERLOAD, Mark(Quality.BAD, "a code for an overload"))
        unscaled = (signal.scale, signal.offset) == (1, 0)
        for code in (*self._layout.options.no_value, *(signal.sentinels if unscaled else ())):
            self._mark(values, marks, values == code, Mark(Quality.BAD, f"{code:.12g} stands for no value"))

    def _verdicts(self, chunk: Chunk, place: int) -> Integers:
        """For each row, the mark that its quality earns, or 0."""
        if self._judged[0] is not chunk:
            self._judged = chunk, {}
        if place not in (known := self._judged[1]):
            scheme, title = self._layout.qualities[place], self._layout.heading.title(place)
            marks, known[place] = {}, np.zeros(len(chunk.numbers), np.int64)
            for cell in chunk.distinct(place):
                if not scheme.is_good(cell, self._name, title):
                    marks[cell] = self.legend.number(Mark(Quality.BAD, f"quality {quoted(cell)} in the file"))
            if (saved := self._layout.options.saved) and saved.good_codes(title) and not scheme.remarks:
                for cell in marks:
                    if not (is_figure(cell) or says_bad(cell) or doubts_a_value(cell)):
                        self.unforeseen[title][cell] = None
            if marks:
                known[place][:] = [marks.get(cell, 0) for cell in chunk.column(place)]
        return known[place]

    def _own_units(
        self, chunk: Chunk, column: ValueColumn, target: Target, suffixes: list[str] | None
    ) -> Iterator[tuple[Flags, Unit]]:
        """The rows that name a unit, in the cell or else beside it."""
        texts = suffixes
        if (place := column.unit_column) is not None:
            beside = map(str.strip, chunk.column(place))
            texts = (
                [own or text for own, text in zip(suffixes, beside, strict=True)] if suffixes else [*beside]
            )
        for text in filter(None, dict.fromkeys(texts or ())):
            try:
                if unit := target.unit_of(text):
                    yield np.array(texts, object) == text, unit
            except Question:
                if sum(value.unit_column == place for value in self._layout.values) == 1:
                    raise  # one column of units for several values is of those that it fits

    def _converted(self, values: Floats, own: Iterator[tuple[Flags, Unit]], target: Target) -> Floats:
        signal, usual = target.signal, ~np.isnan(values)
        converted = target.written_in.convert(values, signal.unit)
        for rows, unit in own:
            converted = np.where(rows, unit.convert(values, signal.unit), converted)
            self.units[signal.id][unit.symbol], usual = None, usual & ~rows
        if usual.any():
            self.units[signal.id][target.written_in.symbol] = None
        return converted

    def _one_by_one(self, cells: Sequence[str], target: Target) -> tuple[Floats, Integers, list[str] | None]:
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        meanings, suffixes = zip(*(self._meaning(cell, target) for cell in places), strict=True)
        values = np.array([nan if isinstance(meant, Mark) else meant for meant in meanings])
        marks = np.array([self.legend.number(meant) if isinstance(meant, Mark) else 0 for meant in meanings])
        which = np.fromiter(map(places.__getitem__, cells), np.int64)
        return values[which], marks[which], [suffixes[at] for at in which] if any(suffixes) else None

    def _meaning(self, cell: str, target: Target) -> tuple[float | Mark, str]:
        """With the unit that follows the number."""
        if not (text := cell.strip()):
            return EMPTY, ""
        number, suffix = split_number(cell, self._decimal) or (nan, "")
        if target.signal.form is Form.TEXT:
            if target.is_word(text):
                return number if f"{number:.15g}" == text else Mark(Quality.GOOD, text), ""
            if (suffix or not isfinite(number)) and not _NO_PRODUCT.fullmatch(text):
                return Mark(Quality.GOOD, text[:200]), ""
        if isfinite(number) and (not suffix or _is_its_unit(suffix, target)):
            return number, suffix
        plain_truth = text.casefold() in ("true", "false") and not target.signal.unit.symbol
        if (plain_truth or target.signal.form is Form.FLAG) and text.casefold() in _FLAGS:
            return _FLAGS[text.casefold()], ""
        return Mark(Quality.BAD, f"the file says {quoted(text)}"), ""


def outside_range(signal: Signal) -> Mark:
    return Mark(Quality.BAD, "outside " + " to ".join(f"{bound:g}" for bound in signal.range or ()))


def _cells(chunk: Chunk, column: ValueColumn) -> list[str]:
    """Some historians keep a column for each type of value."""
    cells = chunk.column(column.place)
    for other in column.spares:
        pairs = zip(cells, chunk.column(other), strict=True)
        cells = [spare if cell.strip().upper() in ("", "NULL", "(NULL)") else cell for cell, spare in pairs]
    return cells


def _is_its_unit(suffix: str, target: Target) -> bool:
    """To Grafana a K is a thousand."""
    if suffix == "K" != target.written_in.symbol:
        return False
    try:
        return target.unit_of(suffix) is not None
    except Question:
        return False


OVERLOAD = 1e30
"""Instruments write 9.9E+37 or the largest float for an open input. Nothing in a plant is so large."""

_NINES = (*(10**n - 1 for n in range(3, 11)), 999.9, 999.99, 9999.9, 9999.99, 99999.9, 99999.99, 999999.9)
_ENDS_OF_RANGE = (32767, 3276.7, 65535, 6553.5, 6999, 7999, 8888, 2**31 - 1, 2**32 - 1, 1e9, 1e10, 1e20)
_ONLY_NEGATIVE = (99, 99.9, 99.99, 888, 999.25, 32768, 3276.8, 2**31)
_CODES = np.concatenate([_NINES, _ENDS_OF_RANGE, -np.array([*_NINES, *_ENDS_OF_RANGE, *_ONLY_NEGATIVE])])
_NEAR = 0.75
"""A signal that comes to this share of such a number may well reach it."""


class CodeWatch:
    """Looks for error codes among the values of one signal, in the file's own numbers."""

    def __init__(self) -> None:
        self._low, self._high = np.inf, -np.inf
        self._seen: set[float] = set()

    def see(self, values: Floats) -> None:
        low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
        within = _CODES[(low <= _CODES) & (high >= _CODES)]
        if len(within) and (coded := np.isin(values, within)).any():
            self._seen.update(np.unique(values[coded]).tolist())
            self.see(values[~coded])
        else:
            self._low, self._high = min(self._low, low), max(self._high, high)

    def doubtful(self) -> Iterator[float]:
        """Those that stand far from all other values. A steady 999 is taken to be a setting."""
        for code in sorted(self._seen):
            if self._low > _NEAR * code if code < 0 else -np.inf < self._high < _NEAR * code:
                yield code
