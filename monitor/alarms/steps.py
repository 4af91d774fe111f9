"""A line's minutes as the detector's steps, paused wherever a change is to be expected."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from monitor.alarms.baseline import Tuning
from monitor.alarms.curves import Conditions, during
from monitor.emissions.derivation import units_of
from monitor.emissions.figures import Figures
from monitor.plant.lines import Line
from monitor.plant.measurements.minutes import Minutes, State
from monitor.plant.names import SignalId
from monitor.plant.signals import Constant, Form, Role, Signal
from monitor.plant.site import Plant
from monitor.plant.times import MINUTE
from monitor.plant.units import Flags, Floats, Integers
from monitor.rules.limits import Limit

_AFTER_WASH = 5 * MINUTE
THROUGHPUTS = (
    "mat_rate",
    "glass_flow",
    "melt_rate",
    "molten_rate",
    "feed_rate",
    "product_rate",
    "line_speed",
)
"""What tells how hard a line is working, the best first. Unlike the pull rate, none waits on a lab's LOI."""
_ORDER_FLOOR = 0.25
"""A line's speed is what the order asks for, so only a gross change of it is drift."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Steps:
    """Minutes of one product: a row a minute, a column a signal."""

    product: str
    end: Floats
    values: Floats
    """NaN where detection is paused."""
    conditions: Conditions
    length: float = MINUTE
    """A step's seconds. Only a backtest has others than minutes."""

    def part(self, rows: slice) -> "Steps":
        return replace(
            self, end=self.end[rows], values=self.values[rows], conditions=during(self.conditions, rows)
        )


def drifting_signals(line: Line) -> list[Signal]:
    """The signals that the detector watches."""
    return [
        signal
        for signal in line.signals
        if signal.form is Form.NUMBER
        and not isinstance(signal.source, Constant)
        and signal.alarms.drift is not False
    ]


def per_product(signal: Signal) -> bool:
    """A control device should do the same whatever the line makes."""
    return signal.role is not Role.CONTROL if signal.alarms.per_product is None else signal.alarms.per_product


def may_follow(plant: Plant, signal: Signal) -> tuple[SignalId, ...]:
    """The signals that may explain this one's variation.

    Its `follows`. Without that, the throughputs of which it follows the first that is known.

    None of those depends on a control device or on the binder rate, so none shares their faults.
    """
    if signal.alarms.follows is not None:
        return signal.alarms.follows
    if signal.role is not Role.CONTROL and signal.local_id != "binder_rate":
        return ()
    line = plant.lines[signal.line]
    derived = units_of(plant, line)
    # The binder rate is judged within one product, where the plain speed tells best.
    names = THROUGHPUTS if signal.role is Role.CONTROL else THROUGHPUTS[::-1]
    return tuple(SignalId.of(line.name, name) for name in names if name in derived or line.signal(name))


def tuning_of(signal: Signal) -> Tuning:
    ordered = signal.local_id in THROUGHPUTS and not signal.alarms.follows
    return Tuning(min_shift=signal.alarms.min_shift, floor=_ORDER_FLOOR if ordered else Tuning.floor)


def bounds_of(signals: Sequence[Signal], limits: Sequence[Limit]) -> Floats:
    """A row for the lowest value that the rules allow each signal, and one for the highest."""
    columns = {signal.id: column for column, signal in enumerate(signals)}
    low, high = np.full(len(signals), -np.inf), np.full(len(signals), np.inf)
    for limit in limits:
        if (column := columns.get(limit.signal)) is not None:
            own = limit.to(signals[column].unit)
            low[column] = max(low[column], -np.inf if own.low is None else own.low)
            high[column] = min(high[column], np.inf if own.high is None else own.high)
    return np.array([low, high])


def minute_means(minutes: Minutes, signals: Sequence[Signal]) -> tuple[Floats, Floats]:
    """The end of each clock minute, and each signal's mean in it."""
    cuts = _cuts(minutes)
    found = [minutes.layout.index.get(signal.id) for signal in signals]
    known = [place for place, column in enumerate(found) if column is not None]
    columns = [column for column in found if column is not None]
    means = np.full((len(cuts), len(signals)), np.nan)
    if len(cuts) == len(minutes):
        means[:, known] = minutes.mean[:, columns]
    else:
        good = minutes.good[:, columns]
        with np.errstate(invalid="ignore"):
            total = np.add.reduceat(np.nan_to_num(minutes.mean[:, columns]) * good, cuts)
            mean = total / np.add.reduceat(good, cuts)
        low, high = (
            np.fmin.reduceat(minutes.low[:, columns], cuts),
            np.fmax.reduceat(minutes.high[:, columns], cuts),
        )
        means[:, known] = np.clip(mean, low, high)  # so that a frozen value stays exactly itself
    for place, column in zip(known, columns, strict=True):
        if (unit := minutes.layout.units[column]) != signals[place].unit:
            means[:, place] = unit.convert(means[:, place], signals[place].unit)
    return (minutes.start[cuts] // MINUTE + 1) * MINUTE, means


class Stepper:
    """Remembers when the line, and each control device, was last disturbed."""

    def __init__(self, signals: Sequence[Signal], settle_for: float) -> None:
        self._signals = signals
        self._settle_for = settle_for
        self._disturbed: dict[str, float] = {}
        self._product = ""

    @property
    def memory(self) -> float:
        """How far back the minutes lie that bear on a step."""
        return max(self._settle_for, _AFTER_WASH) + 2 * MINUTE

    def steps(self, figures: Figures, conditions: Conditions) -> Iterator[Steps]:
        """The conditions have a value for each clock minute."""
        minutes, cuts = figures.minutes, _cuts(figures.minutes)
        end, values = minute_means(minutes, self._signals)
        # An unreadable product is taken to be the one before it, for the choice of a baseline only.
        named = np.append(self._product, figures.product)
        products = named[np.maximum.accumulate(np.where(named == "", 0, np.arange(len(named))))]
        changed = (products[1:] != products[:-1]) & (products[:-1] != "")
        upset = np.logical_or.reduceat(changed | (minutes.state == State.STOPPED), cuts)
        values[self._unsettled("", upset, end, self._settle_for)] = np.nan
        for control in minutes.line.controls:
            if flags := minutes.line.having(Role.STATUS, control.name):
                busy = np.logical_or.reduce(minute_means(minutes, flags)[1] > 0, axis=1)
                own = np.array([signal.part == control.name for signal in self._signals], bool)
                values[np.ix_(self._unsettled(control.name, busy, end, _AFTER_WASH), own)] = np.nan
        # With the line's state unknown it may well be stopped.
        values[np.logical_and.reduceat(minutes.state == State.UNKNOWN, cuts)] = np.nan
        self._product, product = str(products[-1]), products[1:][cuts]
        for first, stop in pairwise([0, *(np.flatnonzero(product[1:] != product[:-1]) + 1), len(cuts)]):
            whole = Steps(product=str(product[first]), end=end, values=values, conditions=conditions)
            yield whole.part(slice(first, stop))

    def _unsettled(self, part: str, upset: Flags, end: Floats, wait: float) -> Flags:
        before = self._disturbed.get(part, -np.inf)
        last = np.maximum.accumulate(np.where(upset, end, before if before <= end[0] else -np.inf))
        self._disturbed[part] = float(last[-1])
        unsettled: Flags = end - last <= wait
        return unsettled


def _cuts(minutes: Minutes) -> Integers:
    """The first row of each clock minute."""
    return np.flatnonzero(np.diff(minutes.start // MINUTE, prepend=-1))
