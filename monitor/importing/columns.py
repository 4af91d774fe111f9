"""Which of a plant's signals a file's column gives, and in what unit."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import cache

from monitor.importing.names import name_key, quoted, split_unit
from monitor.importing.options import Answer, Question
from monitor.importing.targets import Column, Target
from monitor.importing.unit_words import endings, is_other_word, looks_like_unit, set_apart
from monitor.parsing.units import parse_unit
from monitor.plant.errors import InputError
from monitor.plant.signals import Form, Signal
from monitor.plant.site import Plant
from monitor.plant.units import Dimension, Unit

_PI_SERVER = re.compile(r"^\\\\[^\\]+\\")


class ColumnMatcher:
    """Finds the plant's signals among a file's columns.

    A signal is found under its `column`, or else its id.
    """

    def __init__(self, plant: Plant, file: str) -> None:
        self._plant = plant
        self._file = file
        self._exact: dict[str, list[Signal]] = {}
        for signal in plant.signals.values():
            self._exact.setdefault(signal.column or signal.id, []).append(signal)
        for signal in plant.signals.values():
            if signal.column not in plant.twins(signal.id):  # a shared part's is read once, as the original's
                self._exact.setdefault(signal.id, [signal])
        self._names: dict[str, list[str]] = {}
        for name in self._exact:
            self._names.setdefault(name_key(name), []).append(name)

    def targets(self, column: Column) -> list[Target]:
        signals, in_name = self._of_source(column)
        units = [ColumnUnit(self._file, column, signal.as_read) for signal in signals]
        return [
            Target(
                signal=signal.as_read,
                written_in=unit.of_headings(in_name),
                unit_of=unit.of_cell,
                is_word=self._is_product,
                rival=unit.rival,
            )
            for signal, unit in zip(signals, units, strict=True)
        ]

    def named(self, name: str) -> list[Signal]:
        return self._with_unit(name)[0]

    def is_unit(self, text: str) -> bool:
        return known_unit(text) is not None

    def line_named(self, title: str, cell: str) -> str | None:
        """The plant's line that a cell names: as the config does, as `Line 1`, or as `1` under `Line`."""
        key = name_key(cell)
        spellings = [key, re.sub(r"^line(?=\d)", "l", key), key.removeprefix("line")]
        spellings += [f"l{key}", f"line{key}"] if "line" in name_key(title) else []
        lines = {name_key(line): line for line in self._plant.lines}
        return next((lines[spelling] for spelling in spellings if spelling in lines), None)

    def signals(self, name: str) -> list[Signal]:
        if name in self._exact:
            return self._exact[name]
        names = self._names.get(name_key(name), [])
        found = {tuple(signal.id for signal in self._exact[known]): known for known in names}
        if len(found) > 1:
            raise InputError(
                f"{self._file}: {quoted(name)} may mean {' or '.join(found.values())}; spell it as one is"
            )
        return self._exact[names[0]] if names else []

    def nearest(self, name: str, found: Collection[str]) -> str | None:
        """What an unmatched column may have been meant for, among the signals that the file does not give."""
        open_names = {
            name_key(spelling): known
            for known, signals in self._exact.items()
            for spelling in (known, signals[0].local_id, signals[0].name)
            if signals[0].id not in found
        }
        near = get_close_matches(name_key(split_unit(name)[0]), open_names, n=1, cutoff=0.7)
        return open_names[near[0]] if near else None

    def _is_product(self, text: str) -> bool:
        return self._plant.product(text) is not None

    def _of_source(self, column: Column) -> tuple[list[Signal], str]:
        """A row's keys can complete a name, and say which line's signal it is."""
        lines = [line for title, cell in column.keys if (line := self.line_named(title, cell))]
        for prefix in (*(cell for _, cell in column.keys if cell), *lines):
            if (found := self._with_unit(f"{prefix} {column.name}"))[0]:
                return found
        signals, unit = self._with_unit(column.name)
        return [s for s in signals if not lines or s.line in lines or column.name == s.id], unit

    def _with_unit(self, title: str) -> tuple[list[Signal], str]:
        """The signals of a title, and the unit that had to be taken off it to find them."""
        name, unit = split_unit(title)
        before, _, after = name.rpartition(",")
        splits = [(title, ""), (name, unit), (_PI_SERVER.sub("", name), unit)]
        if before and (looks_like_unit(after.strip()) or self.is_unit(after.strip())):
            splits.append((before, after.strip()))
        return next(((signals, unit) for name, unit in splits if (signals := self.signals(name))), ([], ""))


_NO_UNIT = frozenset(
    {"", "unit", "units", "none", "na", "null", "unitless", "value", "pv", "avg", "average", "mean"}
)
_US = re.compile(r"\b(ft|in|lbs?|oz|gal|ton|psi\w?|gpm|fpm|a?cfm|inH2O)\b|ft2|F$")
_SYSTEMS = {"metric": False, "si": False, "imperial": True, "english": True, "us": True}
"""Whether each is that of the US."""
_LETTERED = re.compile(r"(zone|line|phase|field|section|unit|side|bank|train|bus|cell|stage|fan|pump)$", re.I)
_DEGREES = re.compile(
    r"(?:[^\x00-\x7f]{1,3}|[*?']|grad)? ?(C|F|cel[cs]ius|centigrade?|fa\w+heit)", re.IGNORECASE
)
"""In words, with no degree sign, or with one that was lost between code pages."""
_MERE_WORDS = re.compile(r"in|h|hr|hour|day|sec|second|minute", re.IGNORECASE)
"""In brackets these are more often words than units: the inlet, or the length of an average."""
_TEMPERATURE = re.compile(r"(temp\w*|\bt|deg\w*)[\s\d]*$", re.IGNORECASE)
_NAMES_OF_QUANTITIES = re.compile(
    r"volts?|amps?|amperes?|tons?|pounds?|feet|percent|counts?|seconds?|bar|days?", re.I
)
"""People call any voltage "volts", so at the end of a title these say nothing of its scale."""


@cache
def known_unit(text: str) -> Unit | None:
    with suppress(InputError):
        return parse_unit(text) if 0 < len(text) < 30 and not is_other_word(text) else None
    return None


class ColumnUnit:
    """The unit of one column, as the source of one signal."""

    def __init__(self, file: str, column: Column, signal: Signal) -> None:
        self._file, self._column, self._signal, options = file, column, signal, column.options
        given = column.given_unit(signal.id)
        self._given = given[1] if given else None
        self._converts = signal.form is Form.NUMBER and bool(signal.unit.symbol) and not options.ignore_units

    def of_headings(self, in_name: str) -> Unit:
        """`in_name` is the unit that was taken off the column's name to find its signal."""
        column, own = self._column, self._signal.unit
        if self._given is not None:
            return self._stated(self._given) or own
        if not self._converts:
            return own
        units = [unit for text in (in_name, column.unit) if (unit := self._stated(text))]
        named_by_id = name_key(column.name) == name_key(self._signal.id)
        if not (in_name or named_by_id):
            units += self._set_apart(column.name)
        units = units or [unit for label in column.labels for unit in self._set_apart(label)]
        if not _alike(*units):
            raise self._question(f"is headed both {' and '.join(unit.symbol for unit in units)}", *units)
        titles = [] if named_by_id else dict.fromkeys([column.name, *column.labels[:1]])
        if unit := next(iter(units), None) or next(filter(None, map(self._at_the_end, titles)), None):
            return unit
        for hint in filter(None, map(self._fitting, column.hints)):
            if not _alike(hint, own):
                raise self._question(f"may be in {hint.symbol}, which the file names elsewhere", hint, own)
        return own

    def of_cell(self, text: str) -> Unit | None:
        if self._converts and self._given is None:
            return self._stated(text)
        if not (known_unit(text) or looks_like_unit(text)):
            return None
        return self.of_headings("")

    def rival(self, texts: Iterable[str]) -> Unit | None:
        given, units = self.of_headings(""), list(filter(None, map(self._fitting, filter(None, texts))))
        return units[0] if units and not any(_alike(unit, given) for unit in units) else None

    def _stated(self, text: str) -> Unit | None:
        """A text that can be nothing but a unit."""
        own = self._signal.unit
        if text == own.symbol:
            return own
        if name_key(text) in _NO_UNIT and not looks_like_unit(text):
            return None
        try:
            unit = self._parsed(text)
        except InputError as error:
            if text.casefold() == own.symbol.casefold() and text[0] not in "mM":  # milli or mega
                return own
            raise self._question(f"is in {quoted(text)} ({error})") from None
        if unit.dimension != own.dimension:
            raise self._question(f"is in {quoted(text)}, which does not convert to {own.symbol}")
        return unit

    def _parsed(self, text: str) -> Unit:
        if self._signal.unit.dimension == Dimension.TEMPERATURE and (found := _DEGREES.fullmatch(text)):
            return replace(parse_unit(f"deg{found[1][0].upper()}"), symbol=text)
        return replace(parse_unit(re.sub(r"\bM(?=[23]?\b)", "m", text)), symbol=text)  # in capitals: M/MIN

    def _fitting(self, text: str) -> Unit | None:
        with suppress(InputError):
            if len(text) < 30 and (unit := self._parsed(text)).dimension == self._signal.unit.dimension:
                return unit
        return None

    def _set_apart(self, title: str) -> Iterator[Unit]:
        """Brackets may as well hold a line, a phase or a serial number."""
        own = self._signal.unit.symbol
        for text in set_apart(title):
            if unit := self._fitting(text):
                yield unit
            elif _SYSTEMS.get(text.casefold()) is (not _US.search(own)):
                raise self._question(f"is in {text} units, it says, and {self._signal.id} in {own}")
            elif _MERE_WORDS.fullmatch(text) or (
                len(text) > 1 and own.casefold().startswith(re.sub(r"^inch(es)?$", "in", text.casefold()))
            ):
                continue  # "mm" for mmH2O
            elif (text == "%" or len(text) > 1) and (known_unit(text) or looks_like_unit(text)):
                yield from filter(None, [self._stated(text)])

    def _at_the_end(self, title: str) -> Unit | None:
        """As in `Oven_degC` and `Speed m/min`."""
        own = self._signal.unit
        for name, text in endings(title):
            spelled = re.sub(r"(?i)\b(m3|kg|lbs?|l|m|ft)[ p]?(min|hr?)$", r"\1/\2", text)
            if not (unit := self._fitting(spelled)) or _NAMES_OF_QUANTITIES.fullmatch(text):
                continue
            short = len(text) == 1 or text.casefold() in ("in", "min")
            if _alike(unit, own):
                return own
            if short and self._is_lettered(name):
                return None
            if short and not (text in "CFK" and _TEMPERATURE.search(name)):
                raise self._question(f"may be in {unit.symbol}, by the end of its name", unit, own)
            return unit
        return None

    def _is_lettered(self, name: str) -> bool:
        """Whether a letter tells it from others, as in `Zone C`, or `Temp C` after `Temp B`."""
        return bool(_LETTERED.search(name)) or name_key(f"{name} B") in map(name_key, self._column.neighbours)

    def _question(self, problem: str, *likely: Unit) -> Question:
        """The config's unit is not offered where the file says that it is another."""
        name = self._column.name
        problem = f"{self._file}: {quoted(name)} {problem}. Name the unit that its values are in"
        how = "" if likely else f", as {Answer('--column-unit', f'{name}=UNIT')}"
        return Question(problem + how, "--column-unit", (f"{name}={unit.symbol}" for unit in likely))


def _alike(*units: Unit) -> bool:
    return len({(unit.scale, unit.offset) for unit in units}) < 2
