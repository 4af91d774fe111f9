"""Causal filters over a table of steps: a row a step, a column a signal, NaN where a signal is paused.

Each takes a whole block at once, and gives the same result however the steps are cut into blocks.
"""

import numpy as np

from monitor.plant.units import Flags, Floats, Integers

_LARGEST_EXPONENT = 400
"""The closed form of the moving average is used for as many rows as keep it well inside a float's range."""


def per_step(weight: float, pace: int | Floats) -> Floats:
    """The weight for each step that gives a reading, held for `pace` steps, this weight in all."""
    return np.asarray(1 - (1 - weight) ** (1 / pace))


def smoothed(values: Floats, weight: float | Floats, before: Floats) -> Floats:
    """The exponentially weighted moving average after each step. A pause leaves it as it was."""
    result, stride = np.empty(values.shape), max(1, int(_LARGEST_EXPONENT / -np.log1p(-np.max(weight))))
    for first in range(0, len(values), stride):
        part = values[first : first + stride]
        present = ~np.isnan(part)
        decay = np.exp(np.cumsum(present, axis=0) * np.log1p(-weight))
        added = np.cumsum(np.where(present, part, 0.0) / decay, axis=0)
        result[first : first + stride] = block = decay * (before + weight * added)
        before = block[-1]
    return result


def carried(values: Floats, before: Floats) -> Floats:
    """Each gap filled with the value before it. The first row is `before`, so there is one row more."""
    table = np.vstack([before, values])
    rows = np.maximum.accumulate(np.where(np.isnan(table), 0, np.arange(len(table))[:, None]), axis=0)
    return np.take_along_axis(table, rows, axis=0)


def streak(holds: Flags, present: Flags, before: Integers) -> Integers:
    """For how many steps in a row something has held. A pause neither counts nor interrupts."""
    count = before + np.cumsum(holds & present, axis=0)
    result: Integers = count - np.maximum.accumulate(np.where(present & ~holds, count, 0), axis=0)
    return result


class Latch:
    """A switch for each signal that does not chatter.

    On after so many steps beyond a limit, and off after so many well inside it.
    """

    def __init__(self, on: Flags, raise_after: int | Integers, clear_after: int) -> None:
        self.on = on
        self.raise_after = raise_after
        self._clear_after = clear_after
        self._beyond = self._inside = np.zeros(len(on), np.int64)

    def reset(self, column: int) -> None:
        self.on[column], self._beyond[column] = False, 0

    def changes(self, beyond: Flags, inside: Flags, present: Flags) -> list[tuple[int, int, bool]]:
        """The row, column and new state of each change."""
        if not self.on.any() and not (beyond & present).any():
            self._beyond = np.where(present.any(axis=0), 0, self._beyond)
            return []
        out, back = streak(beyond, present, self._beyond), streak(inside, present, self._inside)
        self._beyond, self._inside = out[-1], back[-1]
        events = np.where(out >= self.raise_after, 1.0, np.where(back >= self._clear_after, 0.0, np.nan))
        state = carried(np.where(present, events, np.nan), self.on.astype(np.float64)) > 0
        self.on = state[-1]
        rows, columns = np.nonzero(state[1:] != state[:-1])
        return [(r, c, bool(state[r + 1, c])) for r, c in zip(rows.tolist(), columns.tolist(), strict=True)]
