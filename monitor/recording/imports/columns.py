"""Which of a plant's signals a file's column gives, and in what unit."""

from collections.abc import Collection
from difflib import get_close_matches

from monitor.collect.files.names import name_key, quoted, split_unit
from monitor.collect.files.shapes import Column
from monitor.collect.files.values import Target
from monitor.config.units import parse_unit
from monitor.plant.errors import InputError
from monitor.plant.signals import Form, Signal
from monitor.plant.site import Plant
from monitor.plant.units import Unit

_NO_UNIT = frozenset({"", "unit", "units", "none", "na", "null"})


class ColumnMatcher:
    """A signal is found under its `column`, or else its id."""

    def __init__(self, plant: Plant, file: str, *, ignore_units: bool = False) -> None:
        self._plant = plant
        self._file = file
        self._ignore_units = ignore_units
        self._exact: dict[str, list[Signal]] = {}
        for signal in plant.signals.values():
            if signal.column:
                self._exact.setdefault(signal.column, []).append(signal)
        for signal in plant.signals.values():
            self._exact.setdefault(signal.id, [signal])
        self._names: dict[str, list[str]] = {}
        for name in self._exact:
            self._names.setdefault(name_key(name), []).append(name)

    def __call__(self, column: Column) -> list[Target]:
        signals, unit = self.signals(column.name), column.unit
        if not signals:
            name, in_name = split_unit(column.name)
            signals, unit = self.signals(name), in_name or unit
        return [
            Target(signal=signal, written_in=self._unit(unit, signal, column), is_word=self._is_product)
            for signal in signals
        ]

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

    def _unit(self, text: str, signal: Signal, column: Column) -> Unit | None:
        if self._ignore_units or signal.form is not Form.NUMBER or not signal.unit.symbol:
            return None
        if text == signal.unit.symbol or (name_key(text) in _NO_UNIT and "%" not in text):
            return None
        where = f"{self._file}: {quoted(column.name)} is in {quoted(text)}"
        mend = f"mend the unit or, if the values are in {signal.unit.symbol}, give --ignore-units"
        try:
            unit = parse_unit(text)
        except InputError as error:
            if text.casefold() == signal.unit.symbol.casefold() and text[0] not in "mM":  # milli or mega
                return None
            raise InputError(f"{where}: {error}. To go on, {mend}") from None
        if unit.dimension != signal.unit.dimension:
            raise InputError(f"{where}, which does not convert to {signal.id}'s {signal.unit.symbol}; {mend}")
        return unit
