"""What is owed once, by a date: a line's first stack test, and each half year's report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo

from monitor.compliance.filings import SEMIANNUAL, filed_reports
from monitor.compliance.in_force import every_version
from monitor.plant.ledger.entries import STACK_TEST
from monitor.plant.lines import Line
from monitor.plant.times import FOREVER, Period, local, midnight
from monitor.plant.wording.labels import capitalized
from monitor.record.record import Record
from monitor.rules.catalog import regulations_of
from monitor.rules.findings import Requirement
from monitor.rules.reporting.reported import Reported, halves
from monitor.rules.rule_set import RuleSet, Standard
from monitor.rules.stack_results import judged
from monitor.rules.stack_test import FiledTest


@dataclass(frozen=True)
class DueOnce:
    of: Requirement
    due: float
    """The last moment at which it is on time."""
    met: float | None


def deadlines(record: Record, lines: Sequence[str], period: Period) -> Iterator[DueOnce]:
    """The first tests, and the reports that fell due in the period, as the configs of that time had them."""
    forms: dict[tuple[str, str], None] = {}
    for name in lines:
        versions = every_version(record, name, period)
        versions += [
            p.lines[name]
            for _, since in record.configs_since([name], period)
            for p in since
            if name in p.lines
        ]
        # Of each rule, the version that gives the earliest day: putting that off leaves the past as it was.
        versions.sort(key=lambda line: -(line.subject_since or FOREVER))
        binding = {rules.id: (rules, line) for line in versions for rules in regulations_of(line)}
        for rules, line in binding.values():
            if rules.report and record.extent(name):
                forms[name, rules.report.citation] = None
            if rules.testing and (last_day := first_test_due(line, rules, record.zone)):
                first = rules.testing.first
                required = Requirement(
                    line=name,
                    name=STACK_TEST,
                    rule=rules.id,
                    what=capitalized(first.what),
                    citation=first.citation,
                )
                yield DueOnce(required, last_day, _first_tested(record, line, rules))
    began = [extent.start for name, _ in forms if (extent := record.extent(name))]
    if not began:
        return
    written = {
        one.covers: one.entry.fact.at for one in reversed(filed_reports(record)) if one.report == SEMIANNUAL
    }
    for half in halves(Period(min(began), period.end), record.zone):
        if (last_day := end_of(half.due, record.zone)) in period:
            required = Requirement(
                name=Reported.KIND,
                detail=str(half),
                what=f"The semiannual report of {half}",
                citation="; ".join(dict.fromkeys(citation for _, citation in forms)),
            )
            yield DueOnce(required, last_day, written.get(str(half)))


def first_test_due(line: Line, rules: RuleSet, zone: tzinfo) -> float | None:
    """None if the config does not say since when the line is subject to its rules."""
    if line.subject_since is None or rules.testing is None:
        return None
    return end_of(local(line.subject_since, zone).date() + timedelta(days=rules.testing.first.days), zone)


def untested(line: Line, rules: RuleSet, tests: Sequence[FiledTest]) -> list[Standard]:
    """The standards for which these tests leave a stack without a result."""
    own, standards = [test for test in tests if rules.follows(line, test)], rules.standards_for(line)

    def tested(standard: Standard) -> bool:
        each = (judged(standard, line, own[:count]) for count in range(1, len(own) + 1))
        return any(one and not one.lacking for one in each)

    # Which of a table's limits bind the line shows in those that the config has.
    wanted = [one for one in standards if one.level] or ([] if own else standards)
    return [one for one in wanted if not tested(one)]


def end_of(day: date, zone: tzinfo) -> float:
    """The last second of a day."""
    return midnight(day + timedelta(days=1), zone) - 1


def _first_tested(record: Record, line: Line, rules: RuleSet) -> float | None:
    tests = record.valid_tests(line.name)
    return next((test.at for n, test in enumerate(tests, 1) if not untested(line, rules, tests[:n])), None)
