"""Stack tests: those filed, and a new one from the form or a file, worked out before it is filed."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from monitor.changes.entering import Signed
from monitor.changes.stack_tests import add_test, replaced_by, tried_test
from monitor.compliance.filed_tests import filed_tests, results_in_words, stack_test_document
from monitor.config.stack_test import stack_report
from monitor.console.uploads import MEGABYTE, uploaded
from monitor.console.visit import Page, Redirect, Slow, Visit
from monitor.parsing import inputs
from monitor.parsing.inputs import with_unit
from monitor.parsing.toml_file import parse_toml, read_text
from monitor.parsing.units import parse_unit
from monitor.plant.errors import InputError, Problem
from monitor.plant.lines import MELTERS, Line
from monitor.plant.names import SignalId
from monitor.plant.pollutants import PM, Pollutant
from monitor.plant.signals import Constant
from monitor.plant.site import Plant
from monitor.plant.units import PERCENT, Quantity
from monitor.plant.wording.labels import capitalized, in_words, label_in_line
from monitor.rules.catalog import monitors_of, regulations_of
from monitor.rules.limits import limits_in_force
from monitor.rules.sampled_parameters import SAMPLES, is_sample
from monitor.rules.stack_test import FiledTest, StackReport

LARGEST_FILE = MEGABYTE
_OF_THE_PAGE = ("csrf", "reason", "more")


def listing(visit: Visit) -> Page:
    entries = filed_tests(visit.record, visit.lines)[::-1]
    tests = [(entry, stack_test_document(entry.fact, visit.record, entry)) for entry in entries]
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
        "about": ABOUT,
        "boxes": boxes_of(visit.plant, line),
        "runs": count(visit.given, "runs", USUAL_RUNS),
        "stacks": count(visit.given, "stacks", 1),
        "pulls": count(visit.given, "pulls", USUAL_PULLS),
    }
    return Page("stack_test_form.html", values)


def check(visit: Visit) -> Page:
    """Work out a test from the form or a file.

    It records nothing. What it was given goes along unchanged, so that what is filed is what was seen.
    """
    if visit["more"]:
        return new(visit)
    report = _report(visit)
    results = _results(visit, tried_test(visit.record, report))
    checked = {name: text for name, text in visit.given.items() if name not in _OF_THE_PAGE}
    replaces = [(one, results_in_words(one.fact, visit.plant)) for one in replaced_by(visit.record, report)]
    return Page("stack_test.html", {"checked": checked, "replaces": replaces, **results})


def file(visit: Visit) -> Slow:
    """File the test that was checked."""
    report = _report(visit)
    signing = Signed(visit.by, visit["reason"])
    if replaced_by(visit.record, report):
        signing.why("it replaces a test of the same hours, and the documents give the reason")
    return Slow("Filing the stack test, and judging the record since by it", partial(_filed, report, signing))


def _filed(report: StackReport, signing: Signed, visit: Visit) -> Redirect:
    _, receipt = add_test(visit.record, report, signing)
    if not receipt.entries:
        raise InputError("It was not filed, because the test is not valid.")
    return Redirect(f"/stack-tests/{receipt.entries[0].seq}?filed=1")


def _report(visit: Visit) -> StackReport:
    if visit["line"]:
        boxes = boxes_of(visit.plant, inputs.line_named(visit.plant, visit["line"]))
        return stack_report(table_of(visit.given, boxes), visit.plant)
    path = uploaded(visit.plant.site.data_dir, visit["upload"])
    try:
        return stack_report(parse_toml(read_text(path), Path(path.name)), visit.plant)
    except InputError as error:
        raise InputError(*(Problem("file", one) for one in error.problems)) from None


def _results(visit: Visit, test: FiledTest) -> dict[str, Any]:
    record, line = visit.record, visit.plant.lines.get(test.line)
    others = record.valid_tests(test.line)
    earlier = [one for one in others if one.at < test.at]
    its = limits_in_force(line, [*earlier, test]) if line and test.valid else []
    todays = record.limits_at(line, visit.now) if line else []
    names = dict.fromkeys([*test.parameters, *(limit.signal.local for limit in (*its, *todays))])
    parameters = []
    for name in names:
        signal = SignalId.of(test.line, name)
        then, now = ([limit for limit in some if limit.signal == signal] for some in (its, todays))
        parameters.append((signal, test.parameters.get(name), then, now))
    document = stack_test_document(test, record)
    results = (one["result"] for one in document["standards"])
    return {
        "test": test,
        "document": document,
        "results": [Quantity(one["value"], parse_unit(one["unit"])) for one in results],
        "newer": next((one for one in others if one.at > test.at), None),
        "parameters": parameters,
    }


USUAL_RUNS, USUAL_PULLS, MOST = 3, 3, 8
_UNITS = {
    "us": {
        "volume": "dscf",
        "flow": "dscf/min",
        "actual": "acfm",
        "concentration": "gr/dscf",
        "rate": "lb/h",
    },
    "metric": {
        "volume": "dscm",
        "flow": "dscm/h",
        "actual": "m3/h",
        "concentration": "g/dscm",
        "rate": "kg/h",
    },
}


@dataclass(frozen=True)
class Box:
    """One field."""

    key: str
    label: str
    unit: str = ""
    """What a bare number is taken to be in."""
    example: str | None = None


ABOUT = (
    Box("binder_type", "Binder type"),
    Box("agency", "Testing agency"),
    Box("location", "Sampling location"),
    Box("equipment", "Equipment"),
    Box("procedures", "Procedures"),
    Box("recovery", "Sample recovery"),
    Box("approved_on", "Plan approved on", example="YYYY-MM-DD"),
    Box("notified_on", "Notice given on", example="YYYY-MM-DD"),
)


@dataclass(frozen=True, kw_only=True)
class Boxes:
    """Those of one run of a line's test."""

    run: tuple[Box, ...]
    stack: tuple[Box, ...]
    pull: tuple[Box, ...]
    parameters: tuple[Box, ...]


def boxes_of(plant: Plant, line: Line) -> Boxes:
    """The fields of the form for one line."""
    units, melts = _UNITS[plant.site.units], line.process in MELTERS
    apart = [rules for rules in regulations_of(line) if rules.testing and rules.testing.by_pollutant]
    pollutants = dict.fromkeys(
        standard.pollutant for rules in apart for standard in rules.standards_for(line)
    )
    results = [
        Box(
            name,
            capitalized(in_words(name)),
            "ppm" if Pollutant(name).molecular_weight else units["concentration"],
        )
        for name in pollutants
        if name != PM
    ]
    pull_rate = Box(
        "pull_rate", f"Mean {'melt' if melts else 'pull'} rate", plant.site.display.glass_rate.symbol
    )
    return Boxes(
        run=(
            Box("start", "Start", example="YYYY-MM-DD HH:MM"),
            Box("end", "End", example="HH:MM"),
            *([pull_rate] if apart or melts else []),
            *(() if melts else (Box("loi", "LOI", "%"), Box("binder_rate", "Binder rate", units["rate"]))),
        ),
        stack=(
            Box("name", "Stack", example="main"),
            Box("sample_volume", "Sample volume", units["volume"]),
            Box("flow", "Dry standard flow", units["flow"]),
            Box("actual_flow", "Actual flow", units["actual"]),
            Box("organic", "Organic", units["concentration"]),
            Box("filterable", "Filterable PM", units["concentration"]),
            *results,
            *([Box("method", "Method", example="318")] if apart else []),
        ),
        pull=() if melts else (Box("at", "Time", example="HH:MM"), *_pull_boxes(plant, line)),
        parameters=tuple(_parameter_boxes(plant, line)),
    )


def count(given: Mapping[str, str], part: str, usual: int) -> int:
    """How many runs or stacks the form has, with one more if that button was pressed."""
    had = max(
        (int(number) for name in given for number in re.findall(rf"\b{part}\[(\d)\]", name)), default=usual
    )
    return min(had + (given.get("more") == part), MOST)


def table_of(given: Mapping[str, str], boxes: Boxes) -> dict[str, Any]:
    """What a file with the same content would give. Empty fields, and empty last runs, are left out."""

    def filled(prefix: str, some: tuple[Box, ...]) -> dict[str, Any]:
        typed = ((box, given.get(prefix + box.key, "").strip()) for box in some)
        return {box.key: with_unit(text, box.unit) for box, text in typed if text}

    def each(prefix: str, some: tuple[Box, ...]) -> list[dict[str, Any]]:
        return _trimmed([filled(f"{prefix}[{number}].", some) for number in range(1, MOST + 1)])

    runs = []
    for place in (f"runs[{number}]." for number in range(1, MOST + 1)):
        readings = {
            box.key: [
                with_unit(one, box.unit) for one in _readings(given.get(f"{place}parameters.{box.key}", ""))
            ]
            for box in boxes.parameters
        }
        stacks, pulls = each(f"{place}stacks", boxes.stack), each(f"{place}pulls", boxes.pull)
        run = filled(place, boxes.run)
        if run or stacks or pulls or any(readings.values()):
            named = [{"name": "main"} | stack for stack in stacks or [{}]]
            run |= {"stacks": named, "pulls": pulls, "parameters": readings}
        runs.append(run)
    top = filled("", (Box("line", ""), Box("product", ""), Box("rule", ""), *ABOUT))
    return top | {"runs": _trimmed(runs) or [{}]}


def _pull_boxes(plant: Plant, line: Line) -> Iterator[Box]:
    for name in ("glass_flow",) if line.signal("glass_flow") else ("line_speed", "mat_width", "mat_weight"):
        signal = line.signal(name)
        if not (signal and isinstance(signal.source, Constant)):
            yield Box(
                name, label_in_line(plant, SignalId.of(line.name, name)), signal.unit.symbol if signal else ""
            )


def _parameter_boxes(plant: Plant, line: Line) -> Iterator[Box]:
    units = {signal.id: signal.unit.symbol for signal in line.baseline_parameters}
    limited = (signal for signal in monitors_of(line) if signal.count(".") > 1 or is_sample(signal))
    for signal in (one for one in limited if one not in plant.signals):
        units[signal] = SAMPLES.get(signal.local, PERCENT).symbol if is_sample(signal) else ""
    return (Box(signal.local, label_in_line(plant, signal), unit) for signal, unit in units.items())


def _readings(text: str) -> list[str]:
    """Parted by spaces, or by a comma or semicolon and a space. A unit stays with the number before it."""
    return [one for one in re.split(r"[,;]?\s+(?=[-+.\d])|;", text.strip()) if one]


def _trimmed(tables: list[dict[str, Any]]) -> list[dict[str, Any]]:
    while tables and not tables[-1]:
        tables.pop()
    return tables
