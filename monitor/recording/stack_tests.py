"""Checking a stack test, filing it as the line's baseline, and showing it."""

from collections.abc import Iterable
from typing import Any

from monitor.plant.errors import InputError
from monitor.plant.facts import Entry
from monitor.plant.site import Plant
from monitor.plant.times import ALL_TIME, FOREVER, Period, iso
from monitor.recording.pipeline import revise
from monitor.recording.shifts import quantity_document, summary_document
from monitor.recording.tested_hours import worked_out
from monitor.recording.typed import author
from monitor.rules.limits import STANDARDS, limits_in_force
from monitor.rules.stack_test import FiledTest, RunResult, StackReport
from monitor.store.store import Store, has_record


def check_test(plant: Plant, report: StackReport) -> FiledTest:
    """Writes nothing, and needs no data folder."""
    if not has_record(plant.site.data_dir):
        return worked_out(None, plant, report)
    with Store(plant.site.data_dir) as store, store.snapshot():
        return worked_out(store, plant, report)


def add_test(
    store: Store, plant: Plant, report: StackReport, by: str, reason: str = ""
) -> tuple[FiledTest, Entry[FiledTest] | None]:
    """The test, and its entry unless it was not filed. One over the hours of an earlier test replaces it.

    An invalid test is filed only if the record of its hours may yet make it valid, and not over a valid one.
    """
    by = author(by)
    if report.period.end > store.now():
        end = iso(report.period.end, plant.site.zone)
        raise InputError(f"the test ends at {end}, which is in the future; check the runs' dates")
    with store.transaction():
        test = worked_out(store, plant, report)
        same = [
            entry
            for entry in store.ledger.current(FiledTest, report.line, Period(report.period.start, FOREVER))
            if entry.fact.report and _share_hours(entry.fact.report, report)
        ]
        hopeless = not all(problem.awaits_record for problem in test.problems)
        if not test.valid and (hopeless or any(entry.fact.valid for entry in same)):
            return test, None
        store.configs.record(plant, store.now(), by)
        if len(same) == 1 and same[0].fact == test:
            entry = same[0]
        else:
            for replaced in same[1:]:
                store.ledger.withdraw(replaced, by, reason or "replaced by a test of the same hours")
            entry = store.ledger.append(test, by, reason, key=same[0].key if same else None)
    # Also for a test that was there already: that finishes a filing which was interrupted.
    since = min([test.at, *(replaced.fact.at for replaced in same)])
    revise(store, plant, report.line, Period(since, FOREVER), by, reason or f"stack test, entry {entry.seq}")
    return test, entry


def filed_tests(store: Store, lines: Iterable[str], period: Period = ALL_TIME) -> list[Entry[FiledTest]]:
    found = [entry for line in lines for entry in store.ledger.current(FiledTest, line, period)]
    return sorted(found, key=lambda entry: entry.fact.at)


def passes(test: FiledTest) -> bool:
    return test.valid and all(test.complies.values())


def stack_test_document(
    test: FiledTest, plant: Plant, entry: Entry[FiledTest] | None = None
) -> dict[str, Any]:
    zone, units, line = plant.site.zone, plant.site.display, plant.lines.get(test.line)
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
        "voc_level": quantity_document(units.level.showing(test.levels.get("voc"))),
        "pm_level": quantity_document(units.level.showing(test.levels.get("pm"))),
        "literal_voc_level": quantity_document(units.level.showing(test.literal_voc_level)),
        "complies": dict(test.complies),
        "limits": {
            rule.value: {
                "pollutant": pollutant,
                **quantity_document(units.level.showing(limit)),
                "citation": citation,
            }
            for rule, (pollutant, limit, citation) in STANDARDS.items()
            if rule in test.complies
        },
        "baseline": {name: summary_document(summary) for name, summary in test.parameters.items()},
        "bands": [
            {"signal": b.signal, "rule": b.rule, "low": b.low, "high": b.high, "unit": b.unit.symbol}
            for b in (limits_in_force(line, test) if line and test.valid else ())
        ],
        "working": list(test.working),
        "filed": filing,
    }


def _share_hours(one: StackReport, other: StackReport) -> bool:
    return any(run.period.within(other_run.period) for run in one.runs for other_run in other.runs)


def _run_document(result: RunResult, plant: Plant) -> dict[str, Any]:
    units = plant.site.display
    return {
        "start": iso(result.run.start, plant.site.zone),
        "end": iso(result.run.end, plant.site.zone),
        "pull_rate": quantity_document(units.glass_rate.showing(result.pull_rate)),
        **{
            f"{name}_rate": quantity_document(units.emission_rate.showing(result.rates.get(name)))
            for name in ("voc", "pm")
        },
        **{
            f"{name}_level": quantity_document(units.level.showing(result.levels.get(name)))
            for name in ("voc", "pm")
        },
        "from_record": list(result.run.from_record),
    }
