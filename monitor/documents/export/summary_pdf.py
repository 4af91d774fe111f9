"""The PDF of an export. It opens with what an inspector asks first."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from monitor.compliance.in_force import standards_during
from monitor.compliance.scope import Scope
from monitor.compliance.wording import (
    NOT_STATED,
    bounds,
    hours,
    pollutant,
    process_unit,
    sentences,
    standard_limit,
)
from monitor.documents import pdf_tables as tables
from monitor.documents.export.minute_pass import MinutePass
from monitor.documents.export.stack_test_listings import limits_set, measurements, plan
from monitor.documents.export.tons import Tons, cap_table
from monitor.documents.findings import Disclosure
from monitor.documents.listing import Cell, Listing
from monitor.documents.pdf import Document
from monitor.documents.pdf_tables import result_table
from monitor.plant.ledger.facts import Entry
from monitor.plant.names import SignalId
from monitor.plant.times import Period
from monitor.plant.units import Quantity, figure
from monitor.plant.wording.chart import svg
from monitor.plant.wording.digits import percent, rounded, symbol
from monitor.plant.wording.labels import capitalized, in_words, label, label_in_line
from monitor.plant.wording.phrases import counted
from monitor.rules.catalog import PERMIT
from monitor.rules.limits import level_limits
from monitor.rules.periods import Downtime, Exceedance
from monitor.rules.reporting.events import Event
from monitor.rules.reporting.summary import summarize
from monitor.rules.stack_test import FiledTest

_MOST_EVENTS = 100


@dataclass(frozen=True, kw_only=True)
class Gathered:
    """What the export has already worked out for its other files."""

    about: Sequence[tuple[str, Cell]]
    owned: Disclosure
    minutes: MinutePass
    tons: Tons
    exceedances: Sequence[Event[Exceedance]]
    outages: Sequence[Event[Downtime]]
    listings: Mapping[str, Listing]


def write_summary(path: Path, scope: Scope, found: Gathered) -> None:
    pdf, tests = Document("Air compliance records", scope.plant.site), scope.tests_in_force()
    logged = Counter(row[0] for row in found.listings["shifts"].rows())
    missing = Counter(
        (row[0], row[1] if row[1] in ("shift", "reading") else "duty")
        for row in found.listings["missing"].rows()
    )
    pdf.facts(found.about, share=0.15)
    pdf.text(found.owned.in_short())
    pdf.heading("Lines and emission limits")
    pdf.table({"Line": 1, "Process": 4.4, "Limits": 5.2}, _lines(scope))
    pdf.heading("Stack tests")
    tables.result_table(
        pdf, scope, [entry.fact for entry in tests], "No stack test on file had ended by then."
    )
    cap_table(pdf, scope)
    found.owned.findings_table(pdf)
    pdf.heading("Exceedances, and how complete the records are")
    headers = (
        "Operating hours", "Exceedance events", "Exceedance time", "Monitor downtime", "Pull rate known",
        "Shifts logged", "Shifts missing", "Readings missing", "Duties missed",
    )  # fmt: skip
    rows = (
        (
            *_shares(scope, found, line),
            logged[line],
            *(missing[line, what] for what in ("shift", "reading", "duty")),
        )
        for line in scope.lines
    )
    pdf.table({"Line": 1.0} | dict.fromkeys(headers[:5], 1.35) | dict.fromkeys(headers[5:], 1.05), rows)
    pdf.note(
        "Hours and shares cover each line's record from its first minute to its last; time without values"
        " counts as operating. Each missing shift, reading and duty is in missing.csv. Continuous emission"
        " figures are estimates: only a stack test shows compliance."
    )
    for title, own, file in (
        ("Exceedances", found.exceedances, "exceedances.csv"),
        ("Monitor downtime", found.outages, "downtime.csv"),
    ):
        pdf.heading(title, 2)
        rest = f"All are in events.csv, and their single periods in {file}."
        tables.event_table(pdf, scope, own, "None.", most=_MOST_EVENTS, rest=rest, with_line=True)
    found.owned.change_tables(pdf)
    pdf.heading("Estimated emissions")
    found.tons.tables(pdf)
    for line in scope.lines:
        lacking = (
            f"{counted(missing[line, 'shift'], 'shift')} and {counted(missing[line, 'reading'], 'reading')}"
        )
        found.minutes.baselines[line].pages(
            pdf, f"The log holds {counted(logged[line], 'shift')}, and lacks {lacking}."
        )
        _trend_page(pdf, scope, found, line)
        for entry in (entry for entry in tests if entry.fact.line == line):
            stack_test_pages(pdf, scope, entry)
    pdf.write(path)


def _lines(scope: Scope) -> Iterator[tuple[Cell, ...]]:
    unit = scope.plant.site.display.level
    for name in scope.lines:
        if not (versions := scope.versions(name)):
            yield name, "No longer configured", None
            continue
        line = versions[-1][1]
        limits = [
            f"{pollutant(standard.pollutant)}: {bounds(standard_limit(standard, unit))} ({standard.citation})"
            for rules, standard in standards_during(scope.record, name, scope.period)
            if rules is not PERMIT
        ]
        yield label(scope.plant, name), process_unit(scope.plant, line), "\n".join(limits) or "None by rule"


def _shares(scope: Scope, found: Gathered, line: str) -> tuple[Cell, ...]:
    exceeded = [event for event in found.exceedances if event.first.fact.line == line]
    down = [one for event in found.outages if event.first.fact.line == line for one in event.periods]
    operating = found.minutes.operating[line]
    summary = summarize(scope.period, operating, [one for event in exceeded for one in event.periods], down)
    return (
        label(scope.plant, line),
        hours(operating, 1),
        len(exceeded),
        summary.exceedance_percent,
        summary.downtime_percent,
        percent(found.minutes.with_pull_rate[line] / operating if operating else None),
    )


def _trend_page(pdf: Document, scope: Scope, found: Gathered, line: str) -> None:
    pdf.heading(f"{label(scope.plant, line)}: operating limits and trends")
    tables.limit_table(pdf, scope, line)
    limits = scope.limits(line)
    for part, version in scope.versions(line):
        limits += [(part, limit) for limit in level_limits(version, scope.plant.site.display.level)]
    exceeded: dict[str, list[Period]] = defaultdict(list)
    for one in (one for event in found.exceedances for one in event.periods):
        exceeded[one.fact.signal].append(one.period)
    pdf.note(
        "The trace runs from the lowest to the highest value at each point, in operating time. Dashed"
        " lines are limits. Red marks an exceedance, and a blue bar at the foot missing data."
    )
    pdf.plots(
        svg(trend.chart(scope, signal, limits, exceeded[signal]), scope.plant.site.zone, 440, 140)
        for signal, trend in found.minutes.trends.items()
        if signal.line == line
    )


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
    pdf.heading(f"{label(scope.plant, test.line)}: stack test of {scope.day(test.at)}")
    result_table(pdf, scope, [test], "")
    stated = [
        (words, said.get(name, NOT_STATED))
        for name, words in _PLAN.items()
        if name in said or name == "agency"
    ]
    pdf.facts([*stated, ("Filed", f"{scope.day(entry.recorded)} by {entry.author}")])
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
        pdf.bullets(sentences(warning.stated) for warning in test.warnings)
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
            else label_in_line(scope.plant, SignalId.of(test.line, name))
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
            label_in_line(scope.plant, SignalId.of(test.line, name)),
            symbol(tested.unit),
            *(rounded(value, digits=4) for value in (tested.mean, tested.min, tested.max)),
            "\n".join(f"{bounds(limit)} ({limit.citation})" for limit in limits.get(name, ())),
        )
