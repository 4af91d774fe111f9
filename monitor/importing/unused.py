"""What the columns that were not used hold, since that can change the meaning under any title.

A word that says a value is not true is a question. So is a code that stands beside values unlike the others,
unless its title tells of the plant: a flow is rightly 0 wherever `Pump` is. An unknown title thus costs a
question, and never a wrong value.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from monitor.importing.formats.cells import Chunk
from monitor.importing.layout import quality
from monitor.importing.layout.layout import FileLayout
from monitor.importing.names import name_key, quoted, some_of, split_unit, words_of
from monitor.importing.numbers import is_figure
from monitor.importing.options import Answer, Question
from monitor.importing.unit_words import is_plain_unit
from monitor.plant.units import Floats

_MOST_CELLS, _MOST_CODES = 50, 8
"""A column with more different cells holds measurements or names, and one with no more may hold codes."""
_ROWS_KEPT = 100
"""Of each cell, from a chunk; and a few times as many in all."""
_OF_THE_PLANT = re.compile(
    r"\b(run|operat|produc|uptime|downtime|enable|speed|pump|fan|motor|valve|burner|blower|damper|alarm|trip"
    r"|shift|crew|grade|recipe|batch|setpoint|phase|event|anomal|spec|retest|minute|hour|day|week|month"
    r"|(on|sp|lot|step)\b)"
)
_TROUBLE = re.compile(
    r"\b(bad|uncertain|err(or)?|faulty?|fail\w*|stale|questionable|doubtful|missing|no data|cal|calibrati\w+"
    r"|maint(enance)?|offline|ooc|out of (control|service)|burnout|(over|under) ?range|disconnected)\b"
)
_TAG = re.compile(r"\b[A-Z]{1,5}[-_ ]?\d\d")
_OF_QUALITY = re.compile(r"\b(q[ac]?\d*\b|qual|valid)")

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

    def see(self, chunk: Chunk, series: object, values: Floats, used: Collection[int] = ()) -> None:
        """`values` has a row for each of the chunk's, and a column for each signal."""
        for column, by_series in list(self._kept.items()):
            kept, cells = by_series[series], [] if column in used else chunk.distinct(column)
            if column in used or len({*kept, *cells}) > _MOST_CELLS:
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
        for column, title, cells in self._columns() if "any" not in self._options.good_codes() else ():
            series, of_plant = self._kept[column].values(), column in self._of_plant
            doubted = [cell for kept in series for cell in _doubted_words(title, kept, of_plant)]
            why = "may mean that a value is not true"
            if not (doubted or of_plant or quality.tells_of_machine(cells)):
                doubted = [cell for kept in series for cell in _odd_codes(kept)]
                why = "stands beside values unlike the others, as a code for bad quality does"
            if doubted:
                good = ",".join(sorted(cells - {"", *map(str.strip, doubted)})) or "blank"
                raise Question(
                    f"{self._heading.file}: {quoted(title)} is not used, but {quoted(doubted[0])} in it"
                    f" {why}. Name what is good, or leave the column out",
                    "--good-quality",
                    [f"{title}={good}"],
                    Answer("--ignore-column", title),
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
        title = split_unit(self._heading.titles[column])[0]
        starts = (title[:end] for end in range(len(title) - 1, 0, -1) if title[:end] in self._names)
        rest = title.removeprefix(next(starts, ""))
        return bool(_of_the_plant(rest) or _TAG.search(rest)) and not _OF_QUALITY.search(words_of(rest))

    def _columns(self) -> Iterator[tuple[int, str, set[str]]]:
        for column, series in self._kept.items():
            yield column, self._heading.title(column), {c.strip() for kept in series.values() for c in kept}


def _of_the_plant(text: str) -> bool:
    return _OF_THE_PLANT.search(words_of(text)) is not None


def _doubted_words(title: str, cells: Collection[str], of_plant: bool) -> list[str]:
    if quality.holds_qualities(cells):
        return [cell for cell in cells if cell.strip() and not quality.says_good(cell)]
    if marked := quality.marked_untrue(title, cells):
        return marked
    if len(cells) == 1:  # a description, or another tag that is dead
        return [cell for cell in cells if cell.strip().isalpha() and quality.says_untrue(cell)]
    # Among numbers or a machine's states, a bad word tells of that column alone.
    own = of_plant or sum(map(is_figure, cells)) > 1
    own = own or (quality.tells_of_machine(cells) and not quality.tells_of_lost_values(cells))
    bad = (cell for cell in cells if _TROUBLE.search(words_of(cell)))
    return [*filter(quality.says_untrue, cells), *(cell for cell in bad if not (own or _of_the_plant(cell)))]


def _odd_codes(kept: _Kept) -> list[str]:
    """Those whose rows stand apart from those of the usual code: the commonest whose values move."""
    if not 1 < len(kept) <= _MOST_CODES:
        return []
    usual = max(kept, key=lambda cell: (len(np.unique(kept[cell])) > kept[cell].shape[1], len(kept[cell])))
    if len(usual.strip()) > 3 and not (is_figure(usual) or name_key(usual) in (*quality.YES, *quality.NO)):
        return []  # names, such as those of products
    codes = (cell for cell in kept if cell != usual and " " not in cell.strip())
    return [cell for cell in codes if any(map(_stand_apart, kept[cell].T, kept[usual].T))]


def _stand_apart(odd: Floats, usual: Floats) -> bool:
    """Whether some values lie far outside the usual ones, or are stuck where those seldom are."""
    odd, usual = odd[~np.isnan(odd)], usual[~np.isnan(usual)]
    if not len(odd) or len(usual) < 3:
        return False
    stuck = not np.ptp(odd) and (len(odd) > 2 or odd[0] == 0) and np.mean(usual == odd[0]) < 0.1
    outside = np.maximum(usual.min() - odd, odd - usual.max()) > np.ptp(usual)
    return bool(stuck or np.mean(outside) > 0.5)
