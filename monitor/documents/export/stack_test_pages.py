"""A stack test as an inspector reads it: from each run's readings to the limits that they set."""

from collections.abc import Iterator

from monitor.compliance.scope import Scope
from monitor.compliance.wording import NOT_STATED, bounds
from monitor.documents.export.stack_test_listings import limits_set, measurements, plan
from monitor.documents.listing import Cell
from monitor.documents.pdf import Document
from monitor.documents.pdf_tables import result_table
from monitor.plant.ledger.facts import Entry
from monitor.plant.units import Quantity, figure
from monitor.plant.wording.digits import rounded, symbol
from monitor.plant.wording.labels import capitalized, in_words, label, label_in_line
from monitor.rules.stack_test import FiledTest

_PLAN = {
    "agency": "Testing agency",
    "location": "Sampling location",
    "equipment": "Sampling equipment",
    "procedures": "Procedures",
    "recovery": "Sample recovery",
    "approved_on": "Plan approved",
    "notified_on": "Notice given",
    "binder_type": "Binder type",
}
_MOST_READINGS = 9
_DIGITS = 5


def stack_test_pages(pdf: Document, scope: Scope, entry: Entry[FiledTest]) -> None:
    test, said = entry.fact, plan(entry.fact)
    pdf.heading(f"{label(scope.plant, test.line)}: stack test of {scope.day(test.at)}", new_page=True)
    result_table(pdf, scope, [test], "")
    stated = [
        (words, said.get(name, NOT_STATED))
        for name, words in _PLAN.items()
        if name in said or name == "agency"
    ]
    pdf.facts([*stated, ("Filed", f"{scope.day(entry.recorded)} by {entry.author}, entry {entry.seq}")])
    pdf.heading("Runs", 2)
    runs = {f"Run {number}": 3.0 for number in range(1, len(test.runs) + 1)}
    pdf.table({"": 3.6, "Unit": 1.2} | runs, _runs(scope, test))
    if any(result.run.from_record for result in test.runs):
        pdf.note("* Taken from the monitors' record of the run. Every reading is in test-runs.csv.")
    pdf.heading("Tested values, and the limits that they set", 2)
    pdf.table(
        {"Parameter": 3.6, "Unit": 1.2, "Mean": 1.2, "Lowest": 1.2, "Highest": 1.2, "Limit": 5.4},
        _set(scope, test),
    )
    if test.warnings:
        pdf.heading("Remarks", 2)
        pdf.bullets(f"{warning}." for warning in test.warnings)
    pdf.heading("Working", 2)
    pdf.note("\n".join(test.working))


def _runs(scope: Scope, test: FiledTest) -> Iterator[tuple[Cell, ...]]:
    yield "Start", "", *(scope.when(result.run.start) for result in test.runs)
    found: dict[tuple[str, str], list[list[Quantity]]] = {}
    recorded = set()
    for number, result in enumerate(test.runs):
        for stack, name, _, value, from_record in measurements(scope, result):
            found.setdefault((stack, name), [[] for _ in test.runs])[number].append(value)
            recorded |= {(stack, name)} if from_record else set()
    for (stack, name), runs in found.items():
        unit = next(value.unit for run in runs for value in run)
        words = (
            f"{capitalized(in_words(stack))} stack: {in_words(name)}"
            if stack
            else label_in_line(scope.plant, f"{test.line}.{name}")
        )
        cells = (
            _readings([one for value in run if (one := value.to(unit).value) is not None]) for run in runs
        )
        if (stack, name) in recorded:
            words += " *"
        yield words, symbol(unit), *cells


def _readings(values: list[float]) -> str:
    if len(values) > _MOST_READINGS:
        return f"{len(values)} readings, {figure(min(values), _DIGITS)} to {figure(max(values), _DIGITS)}"
    return ", ".join(figure(value, _DIGITS) for value in values)


def _set(scope: Scope, test: FiledTest) -> Iterator[tuple[Cell, ...]]:
    limits = limits_set(scope, test)
    for name, tested in test.parameters.items():
        yield (
            label_in_line(scope.plant, f"{test.line}.{name}"),
            symbol(tested.unit),
            *(rounded(value, digits=4) for value in (tested.mean, tested.min, tested.max)),
            "\n".join(f"{bounds(limit)} ({limit.citation})" for limit in limits.get(name, ())),
        )
