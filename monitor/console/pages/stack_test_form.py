"""The form for a stack test. Each field is named as its key in a test's file, so one reader checks both."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from monitor.parsing.inputs import with_unit
from monitor.plant.gases import MOLECULAR_WEIGHTS
from monitor.plant.lines import MELTERS, Line
from monitor.plant.signals import Constant, without_line
from monitor.plant.site import Plant
from monitor.plant.units import PERCENT
from monitor.plant.wording.labels import capitalized, in_words, label_in_line
from monitor.rules.catalog import monitors_of, regulations_of
from monitor.rules.sampled_parameters import SAMPLES, is_sample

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
    units, melts = _UNITS[plant.site.units], line.process in MELTERS
    apart = [rules for rules in regulations_of(line) if rules.testing and rules.testing.by_pollutant]
    pollutants = dict.fromkeys(
        standard.pollutant for rules in apart for standard in rules.standards_for(line)
    )
    results = [
        Box(name, capitalized(in_words(name)), "ppm" if name in MOLECULAR_WEIGHTS else units["concentration"])
        for name in pollutants
        if name != "pm"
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
            yield Box(name, label_in_line(plant, f"{line.name}.{name}"), signal.unit.symbol if signal else "")


def _parameter_boxes(plant: Plant, line: Line) -> Iterator[Box]:
    units = {signal.id: signal.unit.symbol for signal in line.baseline_parameters}
    limited = (signal for signal in monitors_of(line) if signal.count(".") > 1 or is_sample(signal))
    for signal in (one for one in limited if one not in plant.signals):
        units[signal] = SAMPLES.get(without_line(signal), PERCENT).symbol if is_sample(signal) else ""
    return (Box(without_line(signal), label_in_line(plant, signal), unit) for signal, unit in units.items())


def _readings(text: str) -> list[str]:
    """Parted by spaces, or by a comma or semicolon and a space. A unit stays with the number before it."""
    return [one for one in re.split(r"[,;]?\s+(?=[-+.\d])|;", text.strip()) if one]


def _trimmed(tables: list[dict[str, Any]]) -> list[dict[str, Any]]:
    while tables and not tables[-1]:
        tables.pop()
    return tables
