"""What the rows around the header say of each column: its other names, and its unit."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence

from monitor.importing.formats.cells import Row, cell_of, filled
from monitor.importing.layout.heading import Heading
from monitor.importing.names import name_key
from monitor.importing.numbers import split_number
from monitor.importing.options import DecimalMark
from monitor.importing.unit_words import is_other_word, looks_like_unit, unbracketed

UNIT_TITLE = re.compile(r"(?:eng\w*?|result)?units?(?:abbreviation|ofmeasure\w*)?|uom|egu|eu|einheit")
_EXTREME = re.compile(r"(min|max)(imum)?\.?", re.IGNORECASE)
"""Under a tag, such a column is not its value."""
_STATISTIC = re.compile(rf"{_EXTREME.pattern}|ave?g?|average|mean", re.IGNORECASE)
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
        self._above = [row for row in reversed(heading.above) if self._lines_up(row)]
        below = [row for row in heading.below if len(row) > 1 and "".join(row).strip("-= ")]
        self._rows = [*below, *self._above]
        labelled = [row for row in below if self._is_labelled(row)]
        labelled += [row for row in self._above if self._is_labelled(row) and self._holds_units(row)]
        unlabelled = [*below, *(row for row in self._above if not row[0].strip())]
        self._units = next(iter(labelled or filter(self._holds_units, unlabelled)), [])

    def unit(self, column: int) -> str:
        return unbracketed(cell_of(self._units, column))

    def names(self, column: int, *, alone: bool) -> Iterator[str]:
        """What else the config may know it by. A file's only column may be named anywhere above."""
        title = self._heading.titles[column]
        for row in self._rows:
            if row is not self._units:
                over = self._over(row, column)
                yield f"{over} {title}"
                if not _EXTREME.fullmatch(title):
                    yield over
        if alone:
            cells = (cell for row in self._heading.above for cell in filled(row))
            yield from (name for cell in cells for name in (cell, cell.partition(":")[2].strip()))

    def of(self, column: int, name: str) -> tuple[str, ...]:
        """Its title, and each other text that may name its unit. One that is a unit is put in brackets."""
        title = self._heading.titles[column]
        return f"({title})" if title != name and self.may_be_unit(title) else title, *self._others(
            column, name
        )

    def _others(self, column: int, name: str) -> Iterator[str]:
        for row in self._rows:
            if row is not self._units and (cell := cell_of(row, column)):
                yield f"({cell})" if row in self._heading.below and self.may_be_unit(cell) else cell
        for row in self._heading.above:
            cells = filled(row)
            if name in cells and sum(map(self._is_signal, cells)) == 1:  # a list of the channels
                yield from (f"({cell})" for cell in cells if cell != name and self.may_be_unit(cell))
            elif row is not self._units and len(cells) < 3 and (found := _STATED.search(" ".join(cells))):
                yield f"({unbracketed(found[1] or found[2]).rstrip('.')})"

    def in_cells(self, column: int) -> str:
        """The unit that follows most of its numbers, if one does."""
        cells = self._heading.cells(column)[:20]
        found = (split_number(c, DecimalMark.POINT) or split_number(c, DecimalMark.COMMA) for c in cells)
        unit, count = next(iter(Counter(number[1] for number in found if number).most_common()), ("", 0))
        return unit if 2 * count > len(cells) and (self.may_be_unit(unit) or unit.isalpha()) else ""

    def may_be_unit(self, text: str) -> bool:
        text = unbracketed(text)
        return bool(text) and not is_other_word(text) and (looks_like_unit(text) or self._is_unit(text))

    def unused(self) -> Iterator[str]:
        for row in (*self._heading.above, *self._heading.below):
            text = " ".join(filled(row))
            if row is not self._units and not any(map(self._is_signal, row)) and not _STATED.search(text):
                yield text

    def _over(self, row: Row, column: int) -> str:
        """A name may span a pair of columns, such as a tag's time and its value, or a group of them."""
        if cell := cell_of(row, column):
            return cell
        if column - 1 in self._times and self._is_signal(before := cell_of(row, column - 1)):
            return before
        group = next((cell for cell in reversed(row[1:column]) if cell.strip()), "").strip()
        of_group = _STATISTIC.fullmatch(self._heading.titles[column])
        return "" if self._is_signal(group) and not of_group else group

    def _lines_up(self, row: Row) -> bool:
        """As against a list of tags, or a setting and its value, which start at the left edge."""
        astray = (
            column
            for column in self._times
            if cell_of(row, column + 1) and column and self._is_signal(cell_of(row, column))
        )
        listing = self._is_signal(row[0]) and 0 in self._times and bool(cell_of(row, 1))
        return len(row) >= len(self._heading.titles) - 1 > 0 and not any(astray) and not listing

    def _is_labelled(self, row: Row) -> bool:
        return any(UNIT_TITLE.fullmatch(name_key(cell_of(row, column))) for column in {0, *self._times})

    def _holds_units(self, row: Row) -> bool:
        cells = self._over_values(row)
        below = row in self._heading.below
        units = sum(self.may_be_unit(cell) or (below and _is_terse(cell)) for cell in cells)
        complete = below or len(row) >= len(self._heading.titles)
        return complete and 0 < len(cells) <= 2 * units and not any(map(self._is_signal, cells))

    def _over_values(self, row: Row) -> Sequence[str]:
        return filled(cell for column, cell in enumerate(row) if column not in self._times and cell != "RN")


def _is_terse(cell: str) -> bool:
    """Descriptions are longer, or start with a capital."""
    text = unbracketed(cell)
    return text != cell or (
        len(text) <= 6 and text[0].islower() and " " not in text and not is_other_word(text)
    )
