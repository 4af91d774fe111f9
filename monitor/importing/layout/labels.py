"""What the rows around the header say of each column: its other names, and its unit."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import takewhile

from monitor.importing.formats.cells import Row, cell_of, filled
from monitor.importing.layout.heading import Heading
from monitor.importing.names import name_key
from monitor.importing.numbers import split_number
from monitor.importing.options import DecimalMark
from monitor.importing.unit_words import is_other_word, is_plain_unit, looks_like_unit, parts_of, unbracketed

UNIT_TITLE = re.compile(r"(?:eng\w*?|result)?units?(?:abbreviation|ofmeasure\w*)?|uom|egu|eu|einheit")
_EXTREMES = ("min", "max", "minimum", "maximum")
"""Under a tag, such a column is not its value."""
_STATISTICS = (*_EXTREMES, "av", "ave", "avg", "aveg", "average", "mean")
_STATED = re.compile(
    r"\bunits?\b\s*(?:[:=]|are|in)?\s*(.+)|\b(?:values?|readings?|temperatures?) (?:are )?in (.+)", re.I
)


class Labels:
    def __init__(
        self,
        heading: Heading,
        times: Collection[int],
        is_signal: Callable[[str], bool],
        is_unit: Callable[[str], bool],
    ) -> None:
        self._heading, self._times, self._is_signal, self._is_unit = heading, times, is_signal, is_unit
        above = [row for row in reversed(heading.above) if self._lines_up(row)]
        below = [row for row in heading.below if len(row) > 1 and "".join(row).strip("-= ")]
        labelled = [row for row in below if self._is_labelled(row)]
        labelled += [row for row in above if self._is_labelled(row) and self._holds_units(row)]
        unlabelled = [*below, *(row for row in above if not row[0].strip())]
        self._units = next(iter(labelled or filter(self._holds_units, unlabelled)), [])
        self._rows = [row for row in (*below, *above) if row is not self._units]
        self._listed: dict[str, list[str]] = {}
        """The units that the lines above give, by the `name_key` of a column, or "" for all."""
        self.unused = [row for row in (*heading.above, *heading.below) if not self._take(row)]
        """The rows that give neither a name nor a unit."""

    def unit(self, column: int) -> str:
        return unbracketed(cell_of(self._units, column))

    def listed(self, name: str) -> list[str]:
        """The units that lines such as `Oven = °C` give for a name."""
        return self._listed.get(name_key(name), [])

    def names(self, column: int, *, alone: bool) -> Iterator[str]:
        """What else the config may know it by. A file's only column may be named anywhere above."""
        title = self._heading.titles[column]
        for over in (self._over(row, column) for row in self._rows):
            yield f"{over} {title}"
            if name_key(title) not in _EXTREMES:
                yield over
        if alone:
            cells = (cell for row in self._heading.above for cell in filled(row))
            yield from (name for cell in cells for name in (cell, cell.partition(":")[2].strip()))

    def of(self, column: int, name: str) -> Iterator[str]:
        """Its title, and each other text that may name its unit. One that is a unit is put in brackets."""
        title = self._heading.titles[column]
        yield f"({title})" if title != name and self.may_be_unit(title) else title
        for row in self._rows:
            if cell := cell_of(row, column):
                yield f"({cell})" if row in self._heading.below and self.may_be_unit(cell) else cell
        yield from (f"({unit})" for unit in (*self.listed(name), *self.listed("")))

    def in_cells(self, column: int) -> str:
        """The unit that follows most of its numbers, if one does."""
        cells = self._heading.cells(column)[:20]
        found = (split_number(c, DecimalMark.POINT) or split_number(c, DecimalMark.COMMA) for c in cells)
        unit, count = next(iter(Counter(number[1] for number in found if number).most_common()), ("", 0))
        return unit if 2 * count > len(cells) and (self.may_be_unit(unit) or unit.isalpha()) else ""

    def may_be_unit(self, text: str) -> bool:
        text = unbracketed(text)
        return bool(text) and not is_other_word(text) and (looks_like_unit(text) or self._is_unit(text))

    def _take(self, row: Row) -> bool:
        """Note the units that a line lists, and say whether it is of use.

        Those after a name are its own, as are all in a line with one name.
        """
        cells = filled(row)
        if row is self._units or row in self._heading.below:
            return row is self._units or any(map(self._is_signal, cells))
        parts = [part for cell in cells for part in ([cell] if self._is_signal(cell) else parts_of(cell))]
        names, listed = [at for at, part in enumerate(parts) if self._is_signal(part)], {}
        for at in names:
            own = parts if len(names) == 1 else takewhile(lambda p: not self._is_signal(p), parts[at + 1 :])
            units = (p for p in own if is_plain_unit(p) or (p in cells and self.may_be_unit(p)))
            listed[name_key(parts[at])] = [unit for unit in units if unit != parts[at]]
        if not any(listed.values()) and len(cells) < 3 and (found := _STATED.search(" ".join(cells))):
            listed[""] = [unbracketed(found[1] or found[2]).rstrip(".")]
        for name, found_units in listed.items():
            self._listed.setdefault(name, []).extend(found_units)
        gives_unit = any(self.may_be_unit(unit) for units in listed.values() for unit in units)
        return gives_unit or any(map(self._is_signal, cells))

    def _over(self, row: Row, column: int) -> str:
        """A name may span a pair of columns, such as a tag's time and its value, or a group of them."""
        if cell := cell_of(row, column):
            return cell
        if column - 1 in self._times and self._is_signal(before := cell_of(row, column - 1)):
            return before
        group = next((cell for cell in reversed(row[1:column]) if cell.strip()), "").strip()
        of_group = name_key(self._heading.titles[column]) in _STATISTICS
        return "" if self._is_signal(group) and not of_group else group

    def _lines_up(self, row: Row) -> bool:
        """As against a list of tags, or a setting and its value, which start over the time."""
        astray = any(cell_of(row, at + 1) and self._is_signal(cell_of(row, at)) for at in self._times)
        return len(row) >= len(self._heading.titles) - 1 > 0 and not astray

    def _is_labelled(self, row: Row) -> bool:
        return any(UNIT_TITLE.fullmatch(name_key(cell_of(row, column))) for column in {0, *self._times})

    def _holds_units(self, row: Row) -> bool:
        cells = filled(cell for column, cell in enumerate(row) if column not in self._times and cell != "RN")
        below = row in self._heading.below
        units = sum(self.may_be_unit(cell) or (below and _is_terse(cell)) for cell in cells)
        complete = below or len(row) >= len(self._heading.titles)
        return complete and 0 < len(cells) <= 2 * units and not any(map(self._is_signal, cells))


def _is_terse(cell: str) -> bool:
    """Descriptions are longer, or start with a capital."""
    short = len(cell) <= 6 and cell[0].islower() and " " not in cell and not is_other_word(cell)
    return short or unbracketed(cell) != cell
