"""What the columns that were not used hold, since that can change the meaning under any title.

Three things are a question:

- a remark that doubts a value;
- several codes under a title that speaks of quality;
- a code that stands beside values unlike the others, unless its title tells of the plant or of people: a flow
  is rightly 0 wherever `Pump` is. Measurements, counts, names and sentences are no codes.

An unknown title thus costs a question, and never a wrong value.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from monitor.importing import meanings
from monitor.importing.formats.cells import Chunk
from monitor.importing.layout import quality
from monitor.importing.layout.layout import FileLayout
from monitor.importing.names import quoted, some_of, split_unit
from monitor.importing.numbers import is_figure
from monitor.importing.options import Answer, Question
from monitor.importing.unit_words import is_plain_unit
from monitor.plant.units import Floats

_MOST_CELLS, _MOST_CODES = 50, 8
"""A column with more different cells holds measurements or remarks, and one with no more may hold codes."""
_ROWS_KEPT = 100
"""Of each cell, from a chunk; and a few times as many in all."""
_MAY_MEAN_GOOD = re.compile(r"|(0|-?1|100|192)([.,]0*)?|\D+")
"""Every scheme of codes has one of these. Numbers without any are counts or settings."""
_NO_CODE = re.compile(r".*\s.*|[-+]?\d*[.,]\d*[1-9]\d*")
"""A sentence, or a measurement."""

_Kept = Mapping[str, Floats]
"""By cell: the values of some of the rows that have it."""


class UnusedColumns:
    def __init__(self, layout: FileLayout, columns: Collection[int]) -> None:
        self._heading, self._options = layout.heading, layout.options
        self._names = {split_unit(title)[0] for title in layout.titles}
        self._of_plant = set(filter(self._tells_of_plant, columns))
        tags = {c for c in self._of_plant if any(map(is_figure, self._heading.cells(c)))}
        self._kept = {c: defaultdict[object, dict[str, Floats]](dict) for c in columns if c not in tags}
        """By column and series."""
        self._remarks: dict[int, set[str]] = {}
        """Of the columns with too many different texts to keep, the texts that void a value."""

    def see(self, chunk: Chunk, series: object, values: Floats, used: Collection[int] = ()) -> None:
        """`values` has a row for each of the chunk's, and a column for each signal."""
        for column, found in self._remarks.items():
            if len(found) < _MOST_CELLS:
                found.update(_voiding(chunk.distinct(column)))
        for column, by_series in list(self._kept.items()):
            kept, cells = by_series[series], [] if column in used else chunk.distinct(column)
            if column in used or len(every := {*kept, *cells}) > _MOST_CELLS:
                if cells and 2 * sum(cell[:1].isalpha() for cell in every) > len(every):
                    self._remarks[column] = set(_voiding(every))
                del self._kept[column]
                continue
            mixed = 1 < len(cells) <= _MOST_CODES
            which = np.array(chunk.column(column) if mixed else [], object)
            for cell in cells:
                rows = np.flatnonzero(which == cell) if mixed else np.arange(0 if cells[1:] else len(values))
                sample = np.vstack([kept.get(cell, values[:0]), values[rows[:: len(rows) // _ROWS_KEPT + 1]]])
                kept[cell] = sample[::2] if len(sample) > 5 * _ROWS_KEPT else sample

    def check(self) -> None:
        """Ask about a column that may judge the values."""
        if "any" in self._options.good_codes():
            return
        for column, found in self._remarks.items():
            if found:
                raise self._of_words(column, found, None)
        for column, title, cells in self._columns():
            series, of_plant = self._kept[column].values(), column in self._of_plant
            if doubted := {cell.strip() for kept in series for cell in _doubted_words(title, kept, of_plant)}:
                raise self._of_words(column, doubted, cells - doubted)
            if not (of_plant or quality.tells_of_machine(cells)):
                self._check_codes(column, title, cells)

    def _of_words(self, column: int, doubted: set[str], others: set[str] | None) -> Question:
        """Among free remarks the bad ones are named, since the next file will have other good ones."""
        free = others is None or len(others) > _MOST_CODES or any(" " in cell for cell in others)
        good = quality.all_but(doubted) if free else _listed(others or ())
        said = " ".join([self._heading.title(column), *doubted])
        likely = meanings.of_quality(said) or meanings.of_measuring(said) or meanings.says_untrue(said)
        likely = likely or quality.holds_qualities(others or ()) or quality.tells_of_lost_values(doubted)
        problem = f"{quoted(min(doubted))} in it may mean that a value is not true"
        return self._question(column, problem, [good], likely=likely)

    def _check_codes(self, column: int, title: str, cells: set[str]) -> None:
        """The figures cannot show which side is the good one, so each is offered."""
        series, of_quality = self._kept[column].values(), meanings.of_quality(title)
        odd = {cell.strip() for kept in series for cell in _odd_codes(kept)}
        sides = [cells - odd, odd] if odd else []
        numbered = re.fullmatch(r"Q\d+", title)  # a breaker, or an output
        if of_quality and not (numbered or meanings.of_the_plant(title)) and any(map(_are_codes, series)):
            sides += ({cell} for cell in sorted(cells))
            problem = f"its title speaks of quality, and it holds {some_of(sorted(cells))}"
        elif odd:
            problem = f"the values beside {some_of(sorted(odd))} in it are unlike the others"
        else:
            return
        sides.sort(key=lambda side: not all(map(_MAY_MEAN_GOOD.fullmatch, side)))
        raise self._question(column, problem, map(_listed, sides), likely=of_quality)

    def _question(self, column: int, problem: str, goods: Iterable[str], *, likely: bool) -> Question:
        """Unless the column is `likely` to judge the values, leaving it out is the first choice."""
        title = self._heading.title(column)
        named = [Answer("--good-quality", f"{title}={good}") for good in goods]
        ignore = Answer("--ignore-column", title)
        return Question(
            f"{self._heading.file}: {quoted(title)} is not used, but {problem}. Leave it out if it tells of"
            " the plant, since a real value that is marked bad can hide an exceedance. If it judges the"
            " values, name what is good",
            "--good-quality",
            (),
            *([*named, ignore] if likely else [ignore, *named]),
        )

    def units(self) -> Iterator[str]:
        """The cells of each column that holds mostly units."""
        for column, _, cells in self._columns():
            if 2 * sum(map(is_plain_unit, cells)) > len(cells - {""}) and column not in self._of_plant:
                yield from sorted(cells)

    def notes(self) -> Iterator[str]:
        for _, title, cells in self._columns():
            if 1 < len(cells) <= _MOST_CODES:
                yield f"{quoted(title)} is not used, and holds {some_of(sorted(cells))}."

    def _tells_of_plant(self, column: int) -> bool:
        """By what its title says besides the name of a value, as in `Pump Speed Code`."""
        title, unit = split_unit(self._heading.titles[column])
        starts = (title[:end] for end in range(len(title) - 1, 0, -1) if title[:end] in self._names)
        rest = title.removeprefix(next(starts, ""))
        if meanings.of_quality(rest):
            return meanings.of_people(rest)
        if unit == "in" or (unit != "%" and is_plain_unit(unit)):  # a share may be a confidence
            return True
        return meanings.of_the_plant(rest) or meanings.of_people(rest) or meanings.names_a_tag(rest)

    def _columns(self) -> Iterator[tuple[int, str, set[str]]]:
        for column, series in self._kept.items():
            yield column, self._heading.title(column), {c.strip() for kept in series.values() for c in kept}


def _listed(cells: Collection[str]) -> str:
    return ",".join(sorted(filter(None, cells))) or "blank"


def _voiding(remarks: Collection[str]) -> Iterator[str]:
    if meanings.says_void(" ".join(remarks)):  # one search is much faster than one for each
        yield from (remark.strip() for remark in remarks if meanings.says_void(remark))


def _doubted_words(title: str, cells: Collection[str], of_plant: bool) -> list[str]:
    if quality.holds_qualities(cells):
        return [cell for cell in cells if cell.strip() and not quality.says_good(cell)]
    if marked := quality.marked_untrue(title, cells):
        return marked
    if len(cells) == 1:  # a description, or another tag that is dead
        return [cell for cell in cells if cell.strip().isalpha() and meanings.says_untrue(cell)]
    # Among numbers or a machine's states, a bad word tells of that column alone.
    own = of_plant or sum(map(is_figure, cells)) > 1
    own = own or (quality.tells_of_machine(cells) and not quality.tells_of_lost_values(cells))
    return [
        cell for cell in cells if meanings.doubts_a_value(cell) and (meanings.says_untrue(cell) or not own)
    ]


def _are_codes(cells: Collection[str]) -> bool:
    """As against measurements, sentences or names."""
    texts = [cell.strip() for cell in cells]
    return 1 < len(texts) <= _MOST_CODES and not any(
        _NO_CODE.fullmatch(text) or _is_name(text) for text in texts
    )


def _is_name(cell: str) -> bool:
    """As of a product or a person."""
    if is_figure(cell) or meanings.says_yes(cell) or meanings.says_no(cell):
        return False
    return len(cell) > 3 or (len(cell) == 3 and cell.isalpha() and cell.istitle())


def _odd_codes(kept: _Kept) -> list[str]:
    """Those whose rows stand apart from those of the usual code: the commonest whose values move."""
    if not 1 < len(kept) <= _MOST_CODES:
        return []
    usual = max(kept, key=lambda cell: (len(np.unique(kept[cell])) > kept[cell].shape[1], len(kept[cell])))
    if _is_name(usual.strip()) or _NO_CODE.fullmatch(usual.strip()):
        return []
    codes = [cell for cell in kept if cell != usual and not _NO_CODE.fullmatch(cell.strip())]
    good = {cell for cell in kept if _MAY_MEAN_GOOD.fullmatch(cell.strip())}
    tests = (_stuck, _outside) if good else (_stuck,)  # values move with a setting, but do not freeze
    odd = [
        cell
        for cell in codes
        if any(test(*pair) for pair in _pairs(kept[cell], kept[usual]) for test in tests)
    ]
    sound = kept.keys() - odd
    counts = len(sound) > 1 and not sound & good  # 3 or 4 rolls, and 0 in a stop
    return [] if counts else odd


def _pairs(odd: Floats, usual: Floats) -> Iterator[tuple[Floats, Floats]]:
    """For each signal that has enough of them, its values in both sets of rows."""
    for some, others in zip(odd.T, usual.T, strict=True):
        some, others = some[~np.isnan(some)], others[~np.isnan(others)]
        if len(some) and len(others) > 2:
            yield some, others


def _stuck(odd: Floats, usual: Floats) -> bool:
    """At a value that the usual ones seldom have."""
    return bool(not np.ptp(odd) and (len(odd) > 2 or odd[0] == 0) and np.mean(usual == odd[0]) < 0.1)


def _outside(odd: Floats, usual: Floats) -> bool:
    """Whether most lie far from the bulk of the usual values, whose spread a real dip must not widen."""
    low, high = np.quantile(usual, [0.1, 0.9])
    far = 1.5 * (high - low) or 0.05 * abs(high)
    return bool(np.mean(np.maximum(low - odd, odd - high) > far) > 0.5)
