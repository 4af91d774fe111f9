"""Which stack test results stand for which sources, and how they meet an emission standard.

A test measures a pollutant at a stack, and a line's level is the newest result of each of its stacks, added.
Forming at 1.0 lb/ton on Tuesday and curing at 0.3 on Wednesday make 1.3 from Wednesday on. Until then the
line has 1.0 and lacks curing, which can break a limit and cannot meet one.

A stack that the config does not know stands for all the sources that its test does not name. So it replaces
their earlier results, but for those of the same campaign at a stack of another name, which add to it.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from monitor.plant.lines import EmissionSource, Line
from monitor.plant.permit import Measure
from monitor.plant.pollutants import Pollutant
from monitor.plant.site import Plant
from monitor.plant.sources import (
    OTHER,
    controls_of,
    devices_on,
    own_sources,
    sources_at,
    sources_behind,
    sources_of,
    stack_named,
    stack_names,
    unsourced_stacks,
)
from monitor.plant.times import DAY
from monitor.rules.catalog import regulations_of
from monitor.rules.rule_set import RuleSet, Standard
from monitor.rules.stack_test import AtStack, FiledTest, Run

CAMPAIGN = 60 * DAY
"""Within this time, two names are two stacks. Reports of different years may call one stack differently."""


@dataclass(frozen=True, kw_only=True)
class StackResult:
    """One pollutant at one stack, in one test."""

    stack: str
    """As the test names it."""
    known: str
    """As the config does; empty if it does not."""
    sources: tuple[str, ...]
    found: AtStack
    test: FiledTest

    def named_otherwise(self, other: "StackResult") -> bool:
        """Whether only their tests' names for them, which the config does not know, tell two stacks apart."""
        unknown = all(one.stack and not one.known for one in (self, other))
        return unknown and self.sources == other.sources and self.stack.casefold() != other.stack.casefold()

    def replaces(self, older: "StackResult", line: Line) -> bool:
        if self.named_otherwise(older) and abs(self.test.at - older.test.at) <= CAMPAIGN:
            return False
        if self.known == older.known and (self.known or not (self.sources and older.sources)):
            return True
        side_by_side = all(one.known and not sources_behind(line, one.known) for one in (self, older))
        return not side_by_side and (
            self.sources == older.sources or bool({*self.sources} & {*older.sources})
        )


@dataclass(frozen=True, kw_only=True)
class Judged:
    """A standard, and what the tests so far show of it."""

    standard: Standard
    results: Sequence[StackResult]
    """Those that make its value."""
    standing: Sequence[StackResult]
    """The newest of each stack that it covers. A concentration is judged without those of earlier tests."""
    lacking: Sequence[str]
    """The stacks that it covers and that have no result."""
    renamed: Sequence[str]
    """The stacks whose results the last test replaced, though it calls none of its own so."""

    @property
    def at_each_stack(self) -> bool:
        return self.standard.measure is Measure.CONCENTRATION

    @property
    def value(self) -> float:
        """By the standard's measure. A concentration must be met at each stack."""
        each: list[float] = [getattr(one.found, self.standard.measure) for one in self.results]
        return max(each) if self.at_each_stack else sum(each)

    @property
    def complies(self) -> bool | None:
        admitted = self.standard.admits(self.value)
        return None if admitted and self.lacking and not self.at_each_stack else admitted

    def apart(self) -> list["Judged"]:
        """Each figure that must meet the standard by itself."""
        return [replace(self, results=[one]) for one in self.results] if self.at_each_stack else [self]

    def ends(self, earlier: "Judged") -> bool:
        """Whether this takes the place of an earlier figure."""
        return not all(
            self.at_each_stack
            and any(one.test is old.test and one.stack == old.stack for one in self.standing)
            for old in earlier.results
        )


def covered_by(standard: Standard, line: Line) -> list[EmissionSource]:
    """The sources that a standard applies to."""
    if standard.place:
        return [source for source in sources_of(line) if source.name in sources_at(line, standard.place)]
    own = own_sources(line)
    return [source for source in own if source.kind.startswith(standard.sources)] or own


def tested_sources(line: Line, pollutant: Pollutant) -> list[str]:
    """Those that a test at an unknown stack is of: all the line's own, unless its rule names fewer."""
    standards = (standard for rules in regulations_of(line) for standard in rules.standards)
    limited = next((s for s in standards if s.pollutant == pollutant.removeprefix("filterable_")), None)
    return [source.name for source in (covered_by(limited, line) if limited else own_sources(line))]


def results_of(line: Line, test: FiledTest, pollutant: Pollutant) -> list[StackResult]:
    """One test's results, each with the sources that it is of."""
    if not (stacks := test.by_stack(pollutant)):
        return []
    known = {stack: stack_named(line, stack) for stack in stacks}
    named = {name for stack in known.values() for name in sources_behind(line, stack)}
    usual = tested_sources(line, pollutant)
    others = tuple(name for name in usual if name not in named or len(usual) == 1)
    return [
        StackResult(
            stack=stack,
            known=known[stack],
            sources=sources_behind(line, known[stack]) or others,
            found=found,
            test=test,
        )
        for stack, found in stacks.items()
    ]


def standing_results(line: Line, tests: Iterable[FiledTest], pollutant: Pollutant) -> list[StackResult]:
    """The result that stands at each stack, where each of these tests goes before the earlier ones."""
    standing: list[StackResult] = []
    for test in tests:
        newer = results_of(line, test, pollutant)
        standing = [old for old in standing if not any(new.replaces(old, line) for new in newer)] + newer
    return standing


def judged(standard: Standard, line: Line, tests: Sequence[FiledTest]) -> Judged | None:
    """The standard as the last of these tests leaves it; None if that one sampled nothing that it covers."""
    covered = covered_by(standard, line)
    names = {source.name for source in covered}

    def counts(result: StackResult) -> bool:
        if standard.place:
            return result.known == standard.place or (bool(result.sources) and names >= {*result.sources})
        return bool(names.intersection(result.sources)) or not (result.sources or standard.sources)

    results = list(filter(counts, standing_results(line, tests, standard.pollutant)))
    if not (own := [result for result in results if result.test is tests[-1]]):
        return None
    tested = {name for result in results for name in result.sources}
    lacking = [
        source.outlet
        for source in covered
        if source.name not in tested
        and source.kind != OTHER
        and not source.kind.startswith(standard.optional)
    ]
    unsourced = unsourced_stacks(line)
    if not standard.place and all(result.known for result in results):
        sampled = {result.known for result in results}
        lacking += [stack for stack in unsourced if stack not in sampled and sampled.intersection(unsourced)]
    before = standing_results(line, tests[:-1], standard.pollutant) if not all(r.known for r in own) else []
    return Judged(
        standard=standard,
        results=own if standard.measure is Measure.CONCENTRATION else results,
        standing=results,
        lacking=list(dict.fromkeys(lacking)),
        renamed=[old.stack for old in before if all(new.named_otherwise(old) for new in results)],
    )


def verdict_of(verdicts: Collection[bool | None]) -> bool | None:
    """Several as one: any failure decides, and then any that is open."""
    if False in verdicts:
        return False
    return None if None in verdicts or not verdicts else True


def verdict_under(rules: RuleSet, line: Line, tests: Sequence[FiledTest]) -> bool | None:
    """Whether the last of these tests meets a rule's standards, with what still stands of the others."""
    each = (judged(standard, line, tests) for standard in rules.standards_for(line))
    return verdict_of([one.complies for one in each if one])


def sampled_behind(line: Line, test: FiledTest, device: str, pollutants: Iterable[str] = ()) -> bool:
    """Whether a test sampled gas that had passed a device. Of a shared device, any line's gas serves."""
    if test.lent:
        return any(name.startswith(f"{device}.") for name in test.parameters)
    if not line.sources:
        return any(test.by_stack(Pollutant(name)) for name in pollutants or test.levels)
    results = (one for name in pollutants or test.levels for one in results_of(line, test, Pollutant(name)))
    return any(
        not sources_behind(line, one.known) or device in (c.name for c in devices_on(line, one.sources))
        for one in results
    )


def shared_stacks(plant: Plant, line: Line, runs: Iterable[Run]) -> dict[str, dict[str, str]]:
    """By other line, the sampled stacks that carry its gas too: from the test's name for each to its own.

    Gas that has passed one device together also leaves together, whatever each line calls the stack.
    """
    found: dict[str, dict[str, str]] = {}
    for said in dict.fromkeys(stack.name for run in runs for stack in run.stacks):
        known = stack_named(line, said)
        devices = devices_on(line, sources_behind(line, known) or [s.name for s in own_sources(line)])
        for device in devices:
            for other, theirs in plant.sharing(line, device.name):
                passing = [s for s in other.sources if theirs in (c.name for c in controls_of(other, s))]
                outlets = {source.outlet for source in passing}
                found.setdefault(other.name, {})[said] = outlets.pop() if len(outlets) == 1 else said
        for stack in [known] if known else stack_names(line):
            for other, theirs in plant.sharing(line, stack):
                found.setdefault(other.name, {})[said] = theirs
    return found
