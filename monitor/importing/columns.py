"""Which of a plant's signals a file's column gives, and in what unit."""

import re
from collections.abc import Collection
from difflib import get_close_matches

from monitor.importing.column_units import ColumnUnit, known_unit
from monitor.importing.names import name_key, quoted, split_unit
from monitor.importing.options import FileOptions
from monitor.importing.targets import Column, Target
from monitor.importing.unit_words import looks_like_unit
from monitor.plant.errors import InputError
from monitor.plant.signals import Signal
from monitor.plant.site import Plant

_PI_SERVER = re.compile(r"^\\\\[^\\]+\\")


class ColumnMatcher:
    """A signal is found under its `column`, or else its id."""

    def __init__(self, plant: Plant, file: str, options: FileOptions) -> None:
        self._plant = plant
        self._file = file
        self._options = options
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
        units = [ColumnUnit(self._file, self._options, column, signal) for signal in signals]
        return [
            Target(
                signal=signal,
                written_in=unit.of_headings(in_name),
                unit_of=unit.of_cell,
                is_word=self._is_product,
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
