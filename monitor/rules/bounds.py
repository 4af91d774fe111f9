"""Holding a value against a bound. A value that only meets its bound is inside."""

import numpy as np

from monitor.plant.units import Flags, Floats

_READING_NOISE = 1e-7
"""A PLC's 32-bit float misses the decimal that it stands for by up to 6 parts in 10⁸."""
_ARITHMETIC_NOISE = 1e-12


def outside(values: Floats, low: float | None, high: float | None) -> Flags:
    """Monitoring data against its bounds. False where there is no value."""
    beyond = np.zeros(len(values), bool)
    if low is not None:
        beyond |= values < low - abs(low) * _READING_NOISE
    if high is not None:
        beyond |= values > high + abs(high) * _READING_NOISE
    return beyond


def at_most(value: float, bound: float) -> bool:
    """Whether a computed figure is within an upper bound.

    Unit factors may have moved it by its last bits, and that does not count.
    """
    return value <= bound + abs(bound) * _ARITHMETIC_NOISE
