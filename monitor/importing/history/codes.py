"""Numbers that loggers write in place of a value."""

from collections.abc import Iterator

import numpy as np

from monitor.plant.units import Floats

OVERLOAD = 1e30
"""Instruments write 9.9E+37 or the largest float for an open input. Nothing in a plant is so large."""

_NINES = (
    999,
    999.9,
    999.99,
    9999,
    9999.9,
    9999.99,
    99999,
    99999.9,
    99999.99,
    999999,
    999999.9,
    9999999,
    99999999,
    999999999,
    9999999999,
)
_ENDS_OF_RANGE = (32767, 3276.7, 65535, 6553.5, 6999, 7999, 8888, 2**31 - 1, 2**32 - 1, 1e9, 1e10, 1e20)
_CODES = np.array(
    [
        *_NINES,
        *_ENDS_OF_RANGE,
        *(-code for code in (*_NINES, *_ENDS_OF_RANGE, 99, 99.9, 99.99, 888, 999.25, 32768, 3276.8, 2**31)),
    ]
)
_NEAR = 0.75
"""A signal that comes to this share of such a number may well reach it."""


class CodeWatch:
    """Of one signal, in the file's own numbers."""

    def __init__(self) -> None:
        self._low, self._high = np.inf, -np.inf
        self._seen: set[float] = set()

    def see(self, values: Floats) -> None:
        low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
        if (
            len(within := _CODES[(low <= _CODES) & (high >= _CODES)])
            and (coded := np.isin(values, within)).any()
        ):
            self._seen.update(np.unique(values[coded]).tolist())
            return self.see(values[~coded])
        self._low, self._high = min(self._low, low), max(self._high, high)
        return None

    def doubtful(self) -> Iterator[float]:
        """Those that stand far from all other values. A steady 999 is taken to be a setting."""
        for code in sorted(self._seen):
            if self._low > _NEAR * code if code < 0 else -np.inf < self._high < _NEAR * code:
                yield code
