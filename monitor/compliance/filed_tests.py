"""Stack tests as they are listed and shown."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from monitor.compliance.in_force import judged_results
from monitor.plant.ledger.facts import Entry, Fact
from monitor.plant.pollutants import PM, VOC, Pollutant
from monitor.plant.site import Plant
from monitor.plant.times import ALL_TIME, Period, iso
from monitor.plant.units import Unit
from monitor.plant.wording.as_json import quantity_document, summary_document
from monitor.plant.wording.labels import in_words
from monitor.record.record import Record
from monitor.rules.catalog import REGULATIONS
from monitor.rules.limits import limits_in_force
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
    """By rule, whether a test complies, also with the limits that the config has been given since its filing."""
    found = dict(test.complies)
    for rules, standard, level in judged_results(record, test) if test.valid else ():
        admitted = standard.admits(level)
        if admitted is not None and found[rules.id] is not False:
            found[rules.id] = admitted
    return found


def passes(test: FiledTest) -> bool:
    """Whether a test is valid, and fails no rule's limit."""
    return test.valid and False not in test.complies.values()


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


def stack_test_document(test: FiledTest, plant: Plant, entry: Entry[Fact] | None = None) -> dict[str, Any]:
    zone, units, line = plant.site.zone, plant.site.display, plant.lines.get(test.line)
    standards = [
        {
            "rule": rule,
            "pollutant": standard.pollutant,
            **quantity_document(units.level.showing(standard.level)),
            "citation": standard.citation,
            "complies": standard.admits(level) if test.valid and level is not None else None,
        }
        for rule, rules in ((rule, REGULATIONS[rule]) for rule in test.complies)
        for standard in (rules.standards_for(line) if line else rules.standards)
        if (level := test.levels.get(standard.pollutant)) is not None or len(rules.standards) == 1
    ]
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
        "complies": dict(test.complies),
        "levels": _each(test.levels, units.level),
        "standards": standards,
        "limits": {standard["rule"]: standard for standard in reversed(standards)},
        "baseline": {name: summary_document(summary) for name, summary in test.parameters.items()},
        "bands": [
            {"signal": b.signal, "rule": b.rule, "low": b.low, "high": b.high, "unit": b.unit.symbol}
            for b in (limits_in_force(line, [test]) if line and test.valid else ())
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
