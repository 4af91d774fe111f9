"""Key columns: those that say which line or source a row is of."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from monitor.importing.layout import quality
from monitor.importing.layout.heading import Heading
from monitor.importing.layout.layout import Timing
from monitor.importing.names import bare_key, names_line

_SOURCE = (
    r"(?:production)?line|unit|station|device|host|(?:data)?source|sensor|site|facility|plant|machine|location"
    r"|asset|equipment|stack|logger|serial|channel|node|instrument|area|zone|monitor|probe|measurement"
    r"|controller|plc|element|tag|series"
)
_KEY = re.compile(rf"(?:{_SOURCE})(?:id|name|no|nr|num|number|code)?|sn")
NUMBERED_KEY = re.compile(rf"(?:{_SOURCE})(?:id|no|nr|num|number)|line|unit|station|channel|zone")
_INFLUX_OWN = ("", "result", "table", "start", "stop")


class KeyFinder:
    def __init__(self, heading: Heading, timing: Timing, is_numeric: Callable[[int], bool]) -> None:
        self._heading, self._timing, self._is_numeric = heading, timing, is_numeric
        self._keys = list(map(bare_key, heading.titles))

    def among(self, free: Sequence[int], tag: int | None) -> tuple[int, ...]:
        """Those that name a line or a source, and any that tells apart the rows of one time."""
        influx = "_field" in self._heading.titles
        keys = [c for c in free if self._is_key(c) or (influx and self._keys[c] not in _INFLUX_OWN)]
        sample = self._heading.sample
        parts = [*(time.cells(sample) for time in self._timing.columns), *map(sample.column, keys)]
        parts += [] if tag is None else [sample.column(tag)]
        fractions = self._timing.columns[0].seconds(sample).tolist()
        rows = list(zip(fractions, *parts, strict=True))
        if 4 * (repeats := len(rows) - len(set(rows))) >= len(rows) and repeats > 1:
            for column in sorted(free, key=self._is_numeric):
                cells = sample.column(column)
                whole = not self._is_numeric(column) or all(map(str.isdecimal, cells))
                left = len(rows) - len(set(zip(rows, cells, strict=True)))
                if whole and 2 * len(set(cells)) <= len(rows) and 10 * left <= repeats:
                    return *keys, column
        in_turn = [] if tag is not None else [c for c in free if c not in keys and self._takes_turns(c)]
        return *keys, *in_turn[: not keys]

    def _takes_turns(self, column: int) -> bool:
        """As the names of sources do that are read in one round. Crews that take turns do so evenly."""
        sample = self._heading.sample
        cells = sample.column(column)
        count = len(set(cells))
        if not 1 < count <= len(cells) / 4 or self._is_numeric(column) or quality.tells_of_machine(cells):
            return False
        times = self._timing.reader().read(self._timing.columns[0].cells(sample)).first
        cells = [cells[at] for at in np.argsort(times, kind="stable")]
        rounds = [len(set(cells[at : at + count])) == count for at in range(len(cells) - count + 1)]
        steps = np.diff(np.sort(times))
        return bool(np.mean(rounds) >= 0.9 and np.quantile(steps, 0.25) < np.mean(steps) / 2)

    def _is_key(self, column: int) -> bool:
        cells, key = self._heading.cells(column), self._keys[column]
        if not cells or counts_rows(cells):
            return False
        if self._is_numeric(column):
            return bool(NUMBERED_KEY.fullmatch(key)) and all(map(str.isdecimal, cells))
        return bool(_KEY.fullmatch(key)) or all(map(names_line, cells))


def counts_rows(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) > 3 and all(re.fullmatch(r"[\da-f-]+", cell) for cell in cells)
