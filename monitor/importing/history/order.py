"""Which way a file's rows run, and what that shows about their times."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from monitor.importing.history.spool import Rows
from monitor.plant.times import DAY, HOUR
from monitor.plant.units import Flags, Floats, Integers

_NEIGHBOURS_APART = 3 * HOUR
_LEAST_RESTART = 11 * HOUR


@dataclass(frozen=True)
class Stray:
    """A row that would lie between its neighbours if its date were another."""

    number: int
    time: float
    early: bool
    last: bool = False
    """Of its series, so that it has one neighbour only."""


class RowOrder:
    """It tells the two repeated autumn hours apart, and finds rows that are a day out."""

    def __init__(self) -> None:
        self.guessed = 0
        """Rows of a repeated hour that the file runs through only once."""
        self.unplaced = 0
        """Rows of a repeated hour that are in no order."""
        self._restarts: list[tuple[int, float, float]] = []
        self._waiting: list[tuple[Rows, Floats]] = []
        self._rises = self._falls = 0
        self._turns: set[float] = set()
        self._last: Floats = np.empty(0)
        self._earliest, self._latest = np.inf, -np.inf
        self._ends: Floats = np.empty((0, 3))
        """The series, time and number of each series' last two rows."""
        self._strays: list[Stray] = []

    @property
    def newest_first(self) -> bool:
        return self._falls > self._rises

    def strays(self) -> list[Stray]:
        """None unless the file is otherwise in order."""
        series, times, numbers = self._ends.T
        late = times[1:] + DAY - times[:-1]
        ends = np.flatnonzero((np.diff(series) == 0) & (late > 0) & (late <= HOUR)) + 1
        found = [*self._strays, *(Stray(int(numbers[at]), times[at], early=True, last=True) for at in ends)]
        return found if min(self._rises, self._falls) <= 2 * len(found) else []

    def restarts(self) -> list[tuple[int, float, float]]:
        """Each row's number, time and step back, where an otherwise ordered file goes back by hours."""
        return self._restarts if self._falls <= min(self._rises, 2 * len(self._restarts)) else []

    def certain(self, rows: Rows, second: Floats) -> Rows:
        """The rows whose time has one meaning. The others wait until the whole file is read."""
        if (twice := second > rows.times).any():
            self._waiting.append((rows[twice], second[twice]))
            rows = rows[~twice]
        if len(rows):
            self._watch(rows)
        return rows

    def settled(self) -> Iterator[Rows]:
        if not self._waiting:
            return
        waiting = [(rows.times, rows.series, second) for rows, second in self._waiting]
        way = slice(None, None, -1 if self.newest_first else 1)
        first, series, second = (np.concatenate(parts)[way] for parts in zip(*waiting, strict=True))
        times, autumns = np.full(len(first), np.nan), np.round((first - first[0]) / (365 * DAY))
        for autumn in np.unique(autumns):
            among = autumns == autumn
            # In a file sorted by time, the tags that change often place those that seldom do.
            together = len(self._turns) < 2 and (np.diff(first[among]) < 0).sum() == 1
            for chosen in (
                [among] if together else (among & (series == one) for one in np.unique(series[among]))
            ):
                if (later := self._later(first[chosen])) is not None:
                    times[chosen] = np.where(later, second[chosen], first[chosen])
        self.unplaced = int(np.isnan(times).sum())
        cuts = np.cumsum([len(rows) for rows, _ in self._waiting])
        for (rows, _), placed in zip(self._waiting, np.split(times[way], cuts), strict=False):
            yield replace(rows, times=placed)[~np.isnan(placed)]
        self._waiting.clear()

    def _later(self, times: Floats) -> Flags | None:
        steps, places = np.diff(times), np.arange(len(times))
        back = np.flatnonzero(steps < 0)
        if len(back):
            return places > back[0] if len(back) == 1 else None
        if len(times) % 2 == 0 and not steps[0::2].any() and steps[1::2].all():
            return np.asarray(places % 2 == 1)  # hourly rows, or rows sorted by their local time
        starts_here = self._earliest > times[0] and self._latest > times[-1]
        if not starts_here and self._latest > times[-1]:
            self.guessed += len(times)
        return np.full(len(times), starts_here)

    def _watch(self, rows: Rows) -> None:
        times = rows.times
        self._turns.update(np.unique(np.sign(np.diff(np.append(self._last, times)))).tolist())
        self._turns.discard(0)
        self._last = times[-1:]
        self._earliest, self._latest = min(self._earliest, times.min()), max(self._latest, times.max())
        table = np.concatenate([self._ends, np.column_stack([rows.series, times, rows.numbers])])
        grouped = np.argsort(table[:, 0], kind="stable")
        series, times, numbers = (table := table[grouped]).T
        new = (np.diff(series) == 0) & (grouped[1:] >= len(self._ends))
        steps = np.diff(times)[new]
        for at in np.flatnonzero(new)[(steps <= -_LEAST_RESTART) & (steps > -DAY)].tolist():
            self._restarts.append((int(numbers[at + 1]), times[at + 1], times[at] - times[at + 1]))
        self._rises += int((steps > 0).sum())
        self._falls += int((steps < 0).sum())
        self._find_strays(series, times, numbers.astype(np.int64))
        self._ends = table[series != np.append(series[2:], [-1, -1])[: len(series)]]

    def _find_strays(self, series: Floats, times: Floats, numbers: Integers) -> None:
        low, high = np.minimum(times[:-2], times[2:]), np.maximum(times[:-2], times[2:])
        close = (series[:-2] == series[2:]) & (high - low <= _NEIGHBOURS_APART)
        for shift in (DAY, -DAY):
            moved = times[1:-1] + shift
            found = np.flatnonzero(close & (low < moved) & (moved < high)) + 1
            self._strays += (Stray(int(numbers[at]), times[at], early=shift > 0) for at in found)
