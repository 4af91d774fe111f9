"""The limits in force on a line's signals, from all its rule sets, in one form."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.plant.lines import Control, Line
from monitor.plant.measurements.series import Summary
from monitor.plant.names import SignalId
from monitor.plant.permit import UNSTATED, Allowance, OperatingLimit, TestedBound
from monitor.plant.pollutants import PM
from monitor.plant.sources import own_sources
from monitor.plant.times import DAY, HOUR, MINUTE
from monitor.plant.units import Flags, Floats, Quantity, Unit, cleaned, figure
from monitor.plant.wording.labels import in_words
from monitor.plant.wording.phrases import between
from monitor.rules.bounds import outside
from monitor.rules.catalog import regulations_of, rule_sets
from monitor.rules.rule_set import RuleSet, Standard
from monitor.rules.stack_results import covered_by, sampled_behind, verdict_under
from monitor.rules.stack_test import FiledTest

_LENGTHS = ((DAY, "day"), (HOUR, "hour"), (MINUTE, "minute"))
IN_ALARM = "the time in alarm"
_FROM_EVERY_SOURCE = (PM,)
"""A limit on one source's part of these cannot be held against a line that has other sources."""
_STATISTICS = {"lowest": "min", "highest": "max"}


@dataclass(frozen=True, kw_only=True)
class Limit:
    """A limit in force on one signal, with its bounds as numbers."""

    signal: SignalId
    """A full id. That of a wet ESP's water solids names no signal: people enter them."""
    rule: str
    low: float | None
    high: float | None
    unit: Unit
    block: float = MINUTE
    """The seconds over which the signal is averaged, or by which a rolling average moves."""
    citation: str
    name: str = ""
    """A permit limit's name in the config."""
    rolling: float | None = None
    allowance: Allowance = UNSTATED

    @property
    def on_alarm(self) -> bool:
        """Whether it only says that a device's own alarm must be off."""
        return self.signal.endswith("_alarm") and (self.low, self.high) == (None, 0)

    @property
    def identity(self) -> tuple[str, str, str]:
        """A limit keeps it when a test or the config moves its bounds."""
        return self.signal, self.rule, self.name

    def to(self, unit: Unit) -> "Limit":
        low, high = (Quantity(bound, self.unit).to(unit).value for bound in (self.low, self.high))
        return replace(self, low=low, high=high, unit=unit)

    def outside(self, values: Floats, unit: Unit) -> Flags:
        """False where there is no value."""
        return outside(unit.convert(values, self.unit), self.low, self.high)

    def side(self, value: float | None) -> str:
        """Judge one value in the limit's unit: "low" or "high" if it is outside, and else empty."""
        if value is None or not self.outside(np.array([value]), self.unit)[0]:
            return ""
        return "low" if self.low is not None and value < self.low else "high"

    def __str__(self) -> str:
        if self.on_alarm:
            return "no alarm"
        low, high = (None if bound is None else figure(bound) for bound in (self.low, self.high))
        return f"{between(low, high)} {self.unit.symbol}".rstrip()


def side_of(value: Quantity, limits: Iterable[Limit]) -> str:
    """On which side a value lies outside any of the limits; empty if it is inside all, or has no value."""
    return next(filter(None, (limit.side(value.to(limit.unit).value) for limit in limits)), "")


def limits_in_force(line: Line, tests: Sequence[FiledTest]) -> list[Limit]:
    """The limits of all of a line's rule sets.

    `tests` are the line's valid ones so far, oldest first. A bound that follows a test waits for one.
    """
    return [limit for rules in rule_sets(line) for limit in limits_under(rules, line, tests)]


def limits_under(rules: RuleSet, line: Line, tests: Sequence[FiledTest]) -> list[Limit]:
    """The limits of one rule set, with the bounds that these tests give."""
    own = [test for test in tests if rules.follows(line, test)]
    found = (
        _in_force(rules, written, _as_tested(rules, line, written, own)) for written in rules.limits_of(line)
    )
    return [limit for limit in found if limit]


def level_limits(line: Line, unit: Unit) -> list[Limit]:
    """The rules' limits on a level: the line's, or its one source's. Only a stack test is judged by them."""
    return [
        Limit(
            signal=SignalId.of(line.name, *place, f"{standard.pollutant}_level"),
            rule=rules.id,
            low=None,
            high=cleaned(unit.from_base(standard.level)),
            unit=unit,
            citation=standard.citation,
            name=in_words(standard.pollutant),
        )
        for rules in regulations_of(line)
        for standard in rules.standards_for(line)
        if standard.level and (place := _place_of(standard, line)) is not None
    ]


def basis(block: float, rolling: float | None = None) -> str:
    """What is held against a limit, in words. A rule may name no averaging time, so each report says ours."""
    length = rolling or block
    size, unit = next(one for one in _LENGTHS if not length % one[0] and (one[0] != DAY or length > DAY))
    return f"{length / size:g}-{unit}{' rolling' if rolling else ''} means of operating time"


def _place_of(standard: Standard, line: Line) -> tuple[str, ...] | None:
    """Nothing for the whole line, or the name of its source. None where no one figure is of its sources."""
    covered = covered_by(standard, line)
    if standard.pollutant not in _FROM_EVERY_SOURCE or covered == own_sources(line):
        return ()
    return (covered[0].name,) if len(covered) == 1 else None


def _in_force(rules: RuleSet, written: OperatingLimit, tested: Summary | None) -> Limit | None:
    bounds = [_bound(bound, tested) for bound in (written.minimum, written.maximum)]
    unit = next((bound.unit for bound in bounds if bound), None)
    if unit is None:
        return None
    low, high = (bound.to(unit).value if bound else None for bound in bounds)
    return Limit(
        signal=written.signal,
        rule=rules.id,
        low=None if low is None else cleaned(low),
        high=None if high is None else cleaned(high),
        unit=unit,
        block=written.block,
        citation=written.citation,
        name=written.name,
        rolling=written.rolling,
        allowance=written.allowance,
    )


def _as_tested(
    rules: RuleSet, line: Line, written: OperatingLimit, tests: Sequence[FiledTest]
) -> Summary | None:
    """The parameter in the newest test that bears on it.

    Where pollutants are tested apart, a test that failed moves no limit: 40 CFR 63.1383(m), 63.1186(b) and
    63.882(b)(4)(iii). Only while all have failed does the first of them set one, so that there is any.
    """
    if not any(isinstance(bound, TestedBound) for bound in (written.minimum, written.maximum)):
        return None
    name, device, failed = written.signal.local, written.signal.part, None
    for number, test in reversed(list(enumerate(tests))):
        # A rolling window, such as pull_rate_4h, is held against the figure that it averages.
        tested = test.parameters.get(name) or test.parameters.get(name.rpartition("_")[0])
        if written.follows and not test.levels.keys() & written.follows:
            continue
        if isinstance(line.part(device), Control) and not sampled_behind(line, test, device, written.follows):
            continue
        if rules.testing and not rules.testing.by_pollutant:
            return tested
        if tested and not (rules.testing and number and _failed(rules, line, tests[: number + 1])):
            return tested
        failed = tested or failed
    return failed


def _failed(rules: RuleSet, line: Line, tests: Sequence[FiledTest]) -> bool:
    elsewhere = tests[-1].lent and tests[-1].complies.get(rules.id) is False
    return bool(elsewhere) or verdict_under(rules, line, tests) is False


def _bound(bound: Quantity | TestedBound | None, tested: Summary | None) -> Quantity | None:
    if not isinstance(bound, TestedBound):
        return bound
    if not tested or (value := getattr(tested, _STATISTICS.get(bound.of, bound.of))) is None:
        return None
    return Quantity(value * bound.share + abs(value) * bound.margin, tested.unit)
