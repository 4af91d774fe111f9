"""Which caps, emission standards and duties held at a time.

A condition holds for its own time. A time is held against the config that it was recorded under, and against
each later one, today's included, as far as a condition's `from` and `until` reach. So a cap that is raised or
removed leaves the past as it was, and one that is added or lowered reaches back, which hides nothing. Where
two versions of a condition meet, the stricter counts. A restatement gives its time today's config, and so
drops the older ones.

Operating limits need none of this: they are judged as the minutes are recorded.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from monitor.plant.lines import Line
from monitor.plant.permit import Cap
from monitor.plant.sources import sources_at
from monitor.plant.times import FOREVER, MILLISECOND, Period, united
from monitor.record.record import Record
from monitor.rules.catalog import PERMIT, duties_of, rule_sets
from monitor.rules.rule_set import RuleSet, Standard
from monitor.rules.stack_results import Judged, judged
from monitor.rules.stack_test import FiledTest


def caps_in_force(record: Record, period: Period) -> dict[Cap, list[Period]]:
    """Each version of a cap, with the parts of the period in which it held."""
    found: dict[Cap, list[Period]] = {}
    names = cap_names(record)
    for whole, plants in record.configs_since(record.lines(), period):
        caps = [
            replace(cap, name=names[cap.name]) for plant in reversed(plants) for cap in plant.caps.values()
        ]
        for part in whole.cut_at(_edges(cap.holds for cap in caps)):
            strictest: dict[object, Cap] = {}
            for cap in (cap for cap in caps if part.start in cap.holds):
                terms = cap.name, cap.of, cap.over, cap.lines, cap.sources, cap.fill
                strictest[terms] = min(strictest.get(terms, cap), cap, key=lambda one: one.maximum.base)
            for cap in strictest.values():
                found.setdefault(cap, []).append(part)
    return {cap: united(parts) for cap, parts in found.items()}


def cap_names(record: Record) -> dict[str, str]:
    """Today's name for each that a cap ever had. One of the same total and citation is the same cap."""

    def subject(cap: Cap) -> object:
        return cap.of, cap.over, cap.lines, cap.citation

    today = {subject(cap): name for name, cap in record.plant.caps.items()}
    earlier = (cap for plant in record.configs() for cap in plant.caps.values())
    return {cap.name: today.get(subject(cap), cap.name) for cap in earlier} | {
        name: name for name in record.plant.caps
    }


def standards_in_force(
    record: Record, line: str, period: Period
) -> Iterator[tuple[Period, list[tuple[RuleSet, Standard]]]]:
    """Cut the period by the emission standards that the line was held to."""
    for whole, plants in record.configs_since([line], period):
        versions = [plant.lines[line] for plant in reversed(plants) if line in plant.lines]
        for part in whole.cut_at(_edges(limit.holds for version in versions for limit in version.limits)):
            strictest: dict[object, tuple[RuleSet, Standard]] = {}
            for version in versions:
                for rules in rule_sets(version):
                    for standard in rules.standards_for(version.on(part.start)):
                        name, own = (rules.id, standard.detail), (rules, standard)
                        strictest[name] = min(strictest.get(name, own), own, key=_level)
            yield part, list(strictest.values())


def standards_during(record: Record, line: str, period: Period) -> list[tuple[RuleSet, Standard]]:
    """Each standard that held at some time in the period, as it last was."""
    found = (one for _, held in standards_in_force(record, line, period) for one in held)
    return list({(rules.id, standard.detail): (rules, standard) for rules, standard in found}.values())


def judged_results(record: Record, test: FiledTest) -> list[tuple[RuleSet, Judged]]:
    """Each standard of the test's own time that it gives a result for. It need not be filed."""
    earlier = [one for one in record.valid_tests(test.line, test.at) if one != test]
    each = (
        (rules, judged_then(record, rules, standard, [*earlier, test]))
        for rules, standard in standards_during(record, test.line, Period.at(test.at - MILLISECOND))
    )
    return [(rules, one) for rules, one in each if one]


def judged_then(
    record: Record, rules: RuleSet, standard: Standard, tests: Sequence[FiledTest]
) -> Judged | None:
    """A standard as the last of a line's tests left it, by the way that the gas took at that time."""
    test = tests[-1]
    own = [one for one in tests if rules is PERMIT or rules.id in one.complies]
    line, today = record.line_at(test.line, test.at - MILLISECOND), record.plant.lines.get(test.line)
    if line is None or (standard.place and not sources_at(line, standard.place)):
        line = today or line
    return judged(standard, line, own) if line and own and own[-1] is test else None


def duty_versions(record: Record, line: str, period: Period) -> list[tuple[Period, Line]]:
    """Cut the period by the line whose duties held: that of its time, with those that were added since."""
    found: list[tuple[Period, Line]] = []
    for part, plants in record.configs_since([line], period):
        versions = [plant.lines[line] for plant in plants if line in plant.lines]
        if not versions:
            continue
        own = {duty.name for _, duty in duties_of(versions[0])}
        added = {duty.name: duty for later in versions[1:] for duty in later.duties if duty.name not in own}
        rules = tuple(dict.fromkeys(rule for version in versions for rule in version.rules))
        then = replace(versions[0], rules=rules, duties=(*versions[0].duties, *added.values()))
        if found and found[-1][0].end == part.start and duties_of(found[-1][1]) == duties_of(then):
            part = Period(found.pop()[0].start, part.end)
        found.append((part, then))
    return found


def _edges(periods: Iterable[Period]) -> list[float]:
    return [edge for period in periods for edge in (period.start, period.end)]


def _level(one: tuple[RuleSet, Standard]) -> float:
    return one[1].level or FOREVER


def every_version(record: Record, name: str, period: Period) -> list[Line]:
    """The line as it was configured through the period's record, and as it is today."""
    present = [record.plant.lines[name]] if name in record.plant.lines else []
    return [line for _, line in record.versions(name, period)] + present
