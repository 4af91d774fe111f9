"""Checking a stack test, and filing it as the line's baseline."""

from itertools import product

from monitor.changes.door import Intent, passage
from monitor.changes.entering import Receipt, Signed, pending_for, replacing
from monitor.compliance.filed_tests import results_in_words
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import Entry
from monitor.plant.lines import Line
from monitor.plant.sources import stack_named
from monitor.plant.times import FOREVER, Period, iso
from monitor.plant.wording.labels import in_words
from monitor.plant.wording.phrases import listed
from monitor.record.pipeline.pending import finish_pending
from monitor.record.pipeline.tested_hours import worked_out
from monitor.record.record import Record
from monitor.rules.stack_test import FiledTest, StackReport


def tried_test(record: Record, report: StackReport) -> FiledTest:
    """Work a test out, with what the record adds to it, and file nothing."""
    with record.snapshot():
        return worked_out(record.store, record.plant, report)


def add_test(record: Record, report: StackReport, signed: Signed) -> tuple[FiledTest, Receipt]:
    """The test, and a receipt that has no entry if it was not filed. It replaces one of the same sampling.

    An invalid test is filed only if the record of its hours may yet make it valid, and not over a valid one.
    """
    by, reason = signed.author, signed.why()
    if report.period.end > record.now():
        end = iso(report.period.end, record.zone)
        raise InputError(f"the test ends at {end}, which is in the future; check the runs' dates")
    earlier = replaced_by(record, report)
    since = min([report.period.start, *(entry.fact.at for entry in earlier)])
    for entry in earlier:
        if entry.fact.valid and (lost := entry.fact.levels.keys() - report.pollutants):
            signed.why(f"it replaces entry {entry.seq}, and lacks its {listed(map(in_words, sorted(lost)))}")
    reach = dict.fromkeys([report.line, *record.plant.neighbours(report.line)], Period(since, FOREVER))
    intent = Intent(kinds=[FiledTest.KIND], reach=reach, alters=bool(earlier))
    with passage(record, intent, dry_run=signed.dry_run) as through:
        record = through.record
        with record.store.transaction():
            test, same = worked_out(record.store, record.plant, report), replaced_by(record, report)
            hopeless = not all(problem.awaits_record for problem in test.problems)
            if not test.valid and (hopeless or any(entry.fact.valid for entry in same)):
                return test, Receipt([])
            record.store.configs.record(record.plant, record.now(), by)
            remarks = []
            if len(same) == 1 and same[0].fact == test:
                entry = same[0]
            else:
                remarks = [replacing(one, results_in_words(one.fact, record.plant), signed) for one in same]
                entry = record.store.ledger.append(test, by, reason, key=same[0].key if same else None)
                for replaced in same[1:]:
                    record.store.ledger.withdraw(
                        replaced, by, reason or "replaced by a test of the same hours"
                    )
            touched = [test, *(replaced.fact for replaced in same)]
            pending = pending_for(record, touched, by, reason or f"stack test, entry {entry.seq}")
        finish_pending(record.store, record.plant, pending)
    return test, Receipt.of(through, [entry], remarks)


def replaced_by(record: Record, report: StackReport) -> list[Entry[FiledTest]]:
    """The filed tests whose place this one would take."""
    later = record.entries(FiledTest, report.line, Period(report.period.start, FOREVER))
    line = record.plant.lines[report.line]
    return [entry for entry in later if entry.fact.report and _same_sampling(line, entry.fact.report, report)]


def _same_sampling(line: Line, one: StackReport, other: StackReport) -> bool:
    """Whether both sampled a pollutant at a stack at the same time. An unknown stack may be any."""
    return any(
        first.results.keys() & second.results.keys()
        and len({stack_named(line, first.name), stack_named(line, second.name)} - {""}) < 2
        for run, other_run in product(one.runs, other.runs)
        if run.period.within(other_run.period)
        for first, second in product(run.stacks, other_run.stacks)
    )
