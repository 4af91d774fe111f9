"""Stack tests as they are listed and shown."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from monitor.compliance.in_force import judged_results, standards_during
from monitor.plant.ledger.facts import Entry, Fact
from monitor.plant.pollutants import PM, VOC, Pollutant
from monitor.plant.site import Plant
from monitor.plant.times import ALL_TIME, MILLISECOND, Period, iso
from monitor.plant.units import Unit
from monitor.plant.wording.as_json import quantity_document, summary_document
from monitor.plant.wording.labels import in_words
from monitor.plant.wording.phrases import listed
from monitor.record.record import Record
from monitor.rules.limits import limits_in_force
from monitor.rules.stack_results import Judged, verdict_of
from monitor.rules.stack_test import FiledTest, RunResult


def filed_tests(record: Record, lines: Iterable[str], period: Period = ALL_TIME) -> list[Entry[FiledTest]]:
    """The stack tests of these lines in a period, oldest first."""
    found = [entry for line in lines for entry in record.entries(FiledTest, line, period)]
    return sorted(found, key=lambda entry: entry.fact.at)


def results_in_words(test: FiledTest, plant: Plant) -> str:
    """Such as "VOC 4.1 lb/ton, PM 7.9 lb/ton"."""
    unit = plant.site.display.level
    return (
        ", ".join(f"{in_words(name)} {unit.showing(level)}" for name, level in test.levels.items())
        or "no result"
    )


def former_tests(record: Record, lines: Iterable[str], period: Period = ALL_TIME) -> list[Entry[FiledTest]]:
    """The results that were once on file, and have been withdrawn, replaced or worked out otherwise."""
    found = (entry for line in lines for entry in record.all_revisions(FiledTest, line, period))
    return [entry for entry in found if not entry.withdrawn and record.latest(FiledTest, entry.key) != entry]


def verdicts_of(record: Record, test: FiledTest) -> dict[str, bool | None]:
    """By rule, whether a test complies: with the line's other stacks, and today's limits too."""
    each: dict[str, list[bool | None]] = {rule: [] for rule in test.complies}
    for rules, one in judged_results(record, test) if test.valid else ():
        each.setdefault(rules.id, []).append(one.complies)
    return {rule: verdict_of(verdicts) for rule, verdicts in each.items()}


def made_of(one: Judged, test: FiledTest) -> str:
    """Which stacks a judged figure is of and which it lacks, unless it is simply the test's own result."""
    said = []
    earlier = [result.stack for result in one.results if result.test is not test]
    own = [result.stack for result in one.results if result.test is test]
    if one.at_each_stack and len(own) > 1:
        own = [max(one.apart(), key=lambda each: each.value).results[0].stack]
    if earlier or one.at_each_stack or len(own) < len(test.by_stack(one.standard.pollutant)):
        said.append(
            f"at {listed(own)}" + (f", with the earlier test of {listed(earlier)}" if earlier else "")
        )
    if one.lacking:
        said.append(f"no result yet for {listed(one.lacking)}")
    if one.renamed:
        said.append(
            f"taken to replace the test of {listed(one.renamed)}; if that is another stack, give each source"
            " its stack in the config"
        )
    return "; ".join(said)


def reworked_tests(record: Record, after: int, line: str | None = None) -> Iterator[str]:
    """A sentence for each test that draws on the record and came out otherwise, since a ledger entry."""
    for key in record.changed_since(FiledTest, after):
        *earlier, newest = record.revisions(FiledTest, key)
        before, test = next((e.fact for e in reversed(earlier) if e.seq <= after), None), newest.fact
        if (
            before is None
            or newest.withdrawn
            or before.report != test.report
            or line not in (None, test.line)
        ):
            continue
        levels = results_in_words(test, record.plant)
        state = (
            f"now gives {levels}, and its bands follow the record too"
            if test.valid
            else "is NOT VALID without it, so its bands and their exceedances are void until that is replayed"
        )
        named = f"The stack test of {test.line} that ended {iso(test.at, record.plant.site.zone)}"
        yield f"{named} draws on the record of its hours, and {state}."


def _standards(record: Record, test: FiledTest) -> Iterator[dict[str, Any]]:
    """Each that the test gives a result for, and the one standard of a rule that it is for in any case."""
    found = {(rules.id, one.standard.detail): one for rules, one in judged_results(record, test)}
    for rules, standard in standards_during(record, test.line, Period.at(test.at - MILLISECOND)):
        one, unit = found.get((rules.id, standard.detail)), standard.unit or record.plant.site.display.level
        if one or (rules.id in test.complies and len(rules.standards) == 1):
            yield {
                "rule": rules.id,
                "pollutant": standard.pollutant,
                **quantity_document(unit.showing(standard.level)),
                "citation": standard.citation,
                "complies": one.complies if one and test.valid else None,
                "result": quantity_document(unit.showing(one.value if one else None)),
                "lacking": list(one.lacking) if one else [],
                "note": made_of(one, test) if one else "",
            }


def stack_test_document(test: FiledTest, record: Record, entry: Entry[Fact] | None = None) -> dict[str, Any]:
    plant = record.plant
    zone, units, line = plant.site.zone, plant.site.display, plant.lines.get(test.line)
    standards, earlier = list(_standards(record, test)), record.valid_tests(test.line, test.at - MILLISECOND)
    filing = entry and {
        "entry": entry.seq,
        "revision": entry.revision,
        "by": entry.author,
        "recorded": iso(entry.recorded, zone),
    }
    return {
        "line": test.line,
        "product": test.product,
        "binder_type": test.binder_type,
        "start": iso(min((result.run.start for result in test.runs), default=test.at), zone),
        "end": iso(test.at, zone),
        "valid": test.valid,
        "problems": [str(problem) for problem in test.problems],
        "warnings": [str(warning) for warning in test.warnings],
        "runs": [_run_document(result, plant) for result in test.runs],
        "pull_rate": quantity_document(units.glass_rate.showing(test.pull_rate)),
        "voc_level": quantity_document(units.level.showing(test.levels.get(VOC))),
        "pm_level": quantity_document(units.level.showing(test.levels.get(PM))),
        "literal_voc_level": quantity_document(units.level.showing(test.literal_voc_level)),
        "complies": verdicts_of(record, test),
        "levels": _each(test.levels, units.level),
        "standards": standards,
        "limits": {standard["rule"]: standard for standard in reversed(standards)},
        "baseline": {name: summary_document(summary) for name, summary in test.parameters.items()},
        "bands": [
            {"signal": b.signal, "rule": b.rule, "low": b.low, "high": b.high, "unit": b.unit.symbol}
            for b in (limits_in_force(line, [*earlier, test]) if line and test.valid else ())
        ],
        "working": list(test.working),
        "filed": filing,
    }


def _run_document(result: RunResult, plant: Plant) -> dict[str, Any]:
    units = plant.site.display
    return {
        "start": iso(result.run.start, plant.site.zone),
        "end": iso(result.run.end, plant.site.zone),
        "pull_rate": quantity_document(units.glass_rate.showing(result.pull_rate)),
        **{
            f"{name}_rate": quantity_document(units.emission_rate.showing(result.rates.get(name)))
            for name in (VOC, PM)
        },
        **{
            f"{name}_level": quantity_document(units.level.showing(result.levels.get(name)))
            for name in (VOC, PM)
        },
        "rates": _each(result.rates, units.emission_rate),
        "levels": _each(result.levels, units.level),
        "from_record": list(result.run.from_record),
    }


def _each(figures: Mapping[Pollutant, float], unit: Unit) -> dict[str, Any]:
    return {name: quantity_document(unit.showing(value)) for name, value in figures.items()}
