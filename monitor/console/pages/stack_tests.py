"""Stack tests: those filed, and a new one from the form or a file, worked out before it is filed."""

from functools import partial
from typing import Any

from monitor.changes.stack_tests import add_test, tried_test
from monitor.compliance.filed_tests import filed_tests, stack_test_document
from monitor.config.stack_test import read_stack_report, stack_report
from monitor.console.pages import stack_test_form as form
from monitor.console.uploads import MEGABYTE, uploaded
from monitor.console.visit import Page, Redirect, Slow, Visit
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.signals import without_line
from monitor.rules.catalog import regulations_of
from monitor.rules.limits import limits_in_force
from monitor.rules.stack_test import FiledTest, StackReport

LARGEST_FILE = MEGABYTE
_OF_THE_PAGE = ("csrf", "reason", "more")


def listing(visit: Visit) -> Page:
    entries = filed_tests(visit.record, visit.lines)[::-1]
    tests = [(entry, stack_test_document(entry.fact, visit.plant, entry)) for entry in entries]
    return Page("stack_tests.html", {"tests": tests, "largest": LARGEST_FILE // MEGABYTE})


def show(visit: Visit) -> Page:
    if (entry := visit.record.numbered(inputs.entry_number(visit["number"]), FiledTest)) is None:
        raise InputError(f"Entry {visit['number']} is no stack test.")
    return Page("stack_test.html", {"entry": entry, **_results(visit, entry.fact)})


def new(visit: Visit) -> Page:
    line = inputs.line_named(visit.plant, visit["line"] or next(iter(visit.plant.lines)))
    values = {
        "line": line.name,
        "rules": [(rules.id, rules.title) for rules in regulations_of(line)],
        "about": form.ABOUT,
        "boxes": form.boxes_of(visit.plant, line),
        "runs": form.count(visit.given, "runs", form.USUAL_RUNS),
        "stacks": form.count(visit.given, "stacks", 1),
        "pulls": form.count(visit.given, "pulls", form.USUAL_PULLS),
    }
    return Page("stack_test_form.html", values)


def check(visit: Visit) -> Page:
    """It records nothing. What it was given goes along unchanged, so that what is filed is what was seen."""
    if visit["more"]:
        return new(visit)
    report = _report(visit)
    results = _results(visit, tried_test(visit.record, report))
    checked = {name: text for name, text in visit.given.items() if name not in _OF_THE_PAGE}
    return Page("stack_test.html", {"checked": checked, **results})


def file(visit: Visit) -> Slow:
    return Slow("Filing the stack test, and judging the record since by it", partial(_filed, _report(visit)))


def _filed(report: StackReport, visit: Visit) -> Redirect:
    _, entry = add_test(visit.record, report, visit.by, inputs.words("reason", visit["reason"]))
    if entry is None:
        raise InputError("It was not filed, because the test is not valid.")
    return Redirect(f"/stack-tests/{entry.seq}?filed=1")


def _report(visit: Visit) -> StackReport:
    if visit["line"]:
        boxes = form.boxes_of(visit.plant, inputs.line_named(visit.plant, visit["line"]))
        return stack_report(form.table_of(visit.given, boxes), visit.plant)
    path = uploaded(visit.plant.site.data_dir, visit["upload"])
    try:
        return read_stack_report(path, visit.plant)
    except InputError as error:
        raise InputError(*(f"file: {one.removeprefix(f'{path}: ')}" for one in error.problems)) from None


def _results(visit: Visit, test: FiledTest) -> dict[str, Any]:
    record, line = visit.record, visit.plant.lines.get(test.line)
    others = record.valid_tests(test.line)
    earlier = [one for one in others if one.at < test.at]
    its = limits_in_force(line, [*earlier, test]) if line and test.valid else []
    todays = record.limits_at(line, visit.now) if line else []
    names = dict.fromkeys([*test.parameters, *(without_line(limit.signal) for limit in (*its, *todays))])
    return {
        "test": test,
        "document": stack_test_document(test, visit.plant),
        "newer": next((one for one in others if one.at > test.at), None),
        "parameters": [
            (
                signal,
                test.parameters.get(name),
                *([x for x in some if x.signal == signal] for some in (its, todays)),
            )
            for name in names
            for signal in [f"{test.line}.{name}"]
        ],
    }
