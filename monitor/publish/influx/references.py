"""What a signal is held against in each minute: band, limits, tested mean and expected value."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from monitor.emissions.figures import Figures
from monitor.plant.lines import Line
from monitor.plant.signals import Role, Signal, without_line
from monitor.plant.times import FOREVER
from monitor.plant.units import Dimension, Floats, Quantity, Unit
from monitor.record.expected import expected_in
from monitor.record.record import Record
from monitor.rules.catalog import PERMIT
from monitor.rules.limits import level_limits, limits_in_force
from monitor.rules.stack_test import FiledTest

_MASS_FRACTION = Unit("kg/kg", Dimension.LEVEL)


class References:
    def __init__(self, record: Record, figures: Figures) -> None:
        line, period = figures.minutes.line, figures.minutes.period.widened()
        tests = record.valid_tests(line.name, period.end)
        self._by_signal: dict[str, list[tuple[float, float, str, Quantity]]] = {}
        for count, (since, until) in enumerate(pairwise([-FOREVER, *(test.at for test in tests), FOREVER])):
            for signal, field, value in _in_force(line, tests[:count]) if until > period.start else ():
                self._by_signal.setdefault(signal, []).append((since, until, field, value))
        signals = [signal for signal in line.signals if shows_expected(signal)]
        found = expected_in(record, figures, signals)
        self._expected = {signal.local_id: each for signal, each in zip(signals, found, strict=True)}

    def columns(self, signal: str, unit: Unit, starts: Floats) -> dict[str, Floats]:
        """By field, for a signal's id without the line. Of several limits the tightest counts."""
        columns: dict[str, Floats] = {}
        for since, until, field, quantity in self._by_signal.get(signal, ()):
            if (value := quantity.to(unit).value) is not None:
                column = columns.setdefault(field, np.full(len(starts), np.nan))
                during = (starts >= since) & (starts < until)
                column[during] = (np.fmax if field.endswith("_low") else np.fmin)(column[during], value)
        if (usual := self._expected.get(signal)) and not np.isnan(usual.mean).all():
            rows = np.clip(np.searchsorted(usual.start, starts), 0, len(usual.start) - 1)
            fields = {
                "baseline": usual.mean, "expected": usual.value,
                "expected_low": usual.low, "expected_high": usual.high,
            }  # fmt: skip
            columns |= {name: usual.unit.convert(column[rows], unit) for name, column in fields.items()}
        return columns


def shows_expected(signal: Signal) -> bool:
    """Not every signal: on a line of a thousand, that would double what each minute sends."""
    return signal.role is Role.CONTROL or bool(signal.alarms.follows)


def _in_force(line: Line, tests: list[FiledTest]) -> Iterator[tuple[str, str, Quantity]]:
    for limit in level_limits(line, _MASS_FRACTION):
        yield without_line(limit.signal), "limit_high", Quantity(limit.high, limit.unit)
    for limit in limits_in_force(line, tests):
        signal, kind = without_line(limit.signal), "limit" if limit.rule == PERMIT.id else "band"
        yield signal, f"{kind}_low", Quantity(limit.low, limit.unit)
        yield signal, f"{kind}_high", Quantity(limit.high, limit.unit)
    for test in tests[-1:]:
        for signal, tested in test.parameters.items():
            yield signal, "tested", Quantity(tested.mean, tested.unit)
        for pollutant, level in test.levels.items():
            yield f"{pollutant}_level", "tested", Quantity(level, _MASS_FRACTION)
