"""A sustained departure from the stack test, which a baseline learned on a fouled device would hide."""

from collections.abc import Sequence

import numpy as np

from monitor.alarms.alarm import Condition, Kind
from monitor.alarms.filters import Latch
from monitor.alarms.steps import Steps
from monitor.alarms.wording import departure
from monitor.plant.settings.alarms import Priority
from monitor.plant.signals import Role, Signal
from monitor.plant.site import Plant
from monitor.plant.units import Dimension, Flags, Floats, figure
from monitor.plant.wording.labels import label
from monitor.rules.stack_test import FiledTest
from monitor.watch.board import Board

_SHARE = 0.15
"""Half way to the federal band."""
_KELVIN = 20.0
_RAISE_AFTER, _CLEAR_AFTER = 60, 10
_CLEARS_WITHIN = 0.7


class OffTestWatch:
    def __init__(self, plant: Plant, signals: Sequence[Signal], board: Board) -> None:
        self._plant, self._signals, self._board = plant, signals, board
        standing = np.array([(Kind.OFF_TEST, signal.id) in board.standing for signal in signals], bool)
        self._latch = Latch(standing, _RAISE_AFTER, _CLEAR_AFTER)

    def watch(self, steps: Steps, test: FiledTest, load: Floats, drifting: Flags) -> None:
        """`load` is what the conditions add to each value. What they explain is no fouling."""
        means, limits = np.array([_tested(signal, test) for signal in self._signals]).T
        away = np.minimum(np.abs(steps.values - means), np.abs(steps.values - load - means))
        # Where a drift alarm stands, the operator has been told already.
        beyond, inside = (away > limits) & ~drifting, away < _CLEARS_WITHIN * limits
        for row, column, on in self._latch.changes(beyond, inside, ~np.isnan(away)):
            signal, at = self._signals[column], float(steps.end[row])
            if on:
                self._board.set(_condition(self._plant, signal, steps.values[row, column], means[column]), at)
            else:
                self._board.clear(Kind.OFF_TEST, signal.id, at)


def _tested(signal: Signal, test: FiledTest) -> tuple[float, float]:
    """Its mean in the test, and how far from that is too far."""
    tested = test.parameters.get(signal.local_id)
    if signal.role is not Role.CONTROL or tested is None or tested.mean is None:
        return np.nan, np.nan
    mean = tested.unit.convert(tested.mean, signal.unit)
    if signal.unit.dimension == Dimension.TEMPERATURE:
        return mean, _KELVIN / signal.unit.scale
    return mean, _SHARE * abs(mean)


def _condition(plant: Plant, signal: Signal, value: float, mean: float) -> Condition:
    away = departure(value, mean, signal.unit)
    message = f"{label(plant, signal.id)} is {away} its mean of {figure(mean, 3)} in the stack test."
    return Condition(
        kind=Kind.OFF_TEST, signal=signal.id, line=signal.line, priority=Priority.MEDIUM, message=message
    )
