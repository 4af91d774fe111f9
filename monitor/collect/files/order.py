"""Which way a file's rows run, and so which of the two repeated autumn hours a local time means."""

from collections.abc import Iterator

import numpy as np

from monitor.collect.files.spool import SERIES, TIME
from monitor.plant.times import DAY
from monitor.plant.units import Flags, Floats


class RowOrder:
    def __init__(self) -> None:
        self.guessed = 0
        """Rows of a repeated hour that the file runs through only once."""
        self.unplaced = 0
        """Rows of a repeated hour that are in no order."""
        self._waiting: list[tuple[Floats, Floats]] = []
        self._rises = self._falls = 0
        self._turns: set[float] = set()
        self._last: Floats = np.empty(0)
        self._earliest, self._latest = np.inf, -np.inf

    @property
    def newest_first(self) -> bool:
        return self._falls > self._rises

    def certain(self, rows: Floats, second: Floats) -> Floats:
        """The rows whose time has one meaning. The others wait until the whole file is read."""
        if (twice := second > rows[:, TIME]).any():
            self._waiting.append((rows[twice], second[twice]))
            rows = rows[~twice]
        if len(rows):
            self._watch(rows[:, TIME], rows[:, SERIES])
        return rows

    def settled(self) -> Iterator[Floats]:
        if not self._waiting:
            return
        way = slice(None, None, -1 if self.newest_first else 1)
        rows, second = (np.concatenate(parts)[way] for parts in zip(*self._waiting, strict=True))
        autumns = np.round((rows[:, TIME] - rows[0, TIME]) / (365 * DAY))
        for autumn in np.unique(autumns):
            among = autumns == autumn
            # In a file sorted by time, the tags that change often place those that seldom do.
            together = len(self._turns) < 2 and (np.diff(rows[among, TIME]) < 0).sum() == 1
            for series in [None] if together else np.unique(rows[among, SERIES]):
                chosen = among if series is None else among & (rows[:, SERIES] == series)
                placed = rows[chosen]
                if (later := self._later(placed[:, TIME])) is None:
                    self.unplaced += len(placed)
                    continue
                placed[later, TIME] = second[chosen][later]
                yield placed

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

    def _watch(self, times: Floats, series: Floats) -> None:
        self._turns.update(np.unique(np.sign(np.diff(np.append(self._last, times)))).tolist())
        self._turns.discard(0)
        self._last = times[-1:]
        self._earliest, self._latest = min(self._earliest, times.min()), max(self._latest, times.max())
        grouped = np.argsort(series, kind="stable")
        steps = np.diff(times[grouped])[np.diff(series[grouped]) == 0]
        self._rises += int((steps > 0).sum())
        self._falls += int((steps < 0).sum())
