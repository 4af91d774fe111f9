"""The PDF of an export. It opens with what an inspector asks first."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from monitor.compliance.scope import Scope
from monitor.compliance.wording import bounds, hours, pollutant, process_unit, standard_limit
from monitor.documents import pdf_tables as tables
from monitor.documents.export.minute_pass import MinutePass
from monitor.documents.export.stack_test_pages import stack_test_pages
from monitor.documents.export.tons import Tons
from monitor.documents.listing import Cell, Listing
from monitor.documents.pdf import Document
from monitor.plant.signals import line_of
from monitor.plant.times import Period
from monitor.plant.wording.chart import svg
from monitor.plant.wording.digits import percent
from monitor.plant.wording.labels import label
from monitor.plant.wording.phrases import counted
from monitor.rules.catalog import regulations_of
from monitor.rules.limits import level_limits
from monitor.rules.periods import Downtime, Exceedance
from monitor.rules.reporting.events import Event
from monitor.rules.reporting.summary import summarize

_MOST_EVENTS = 100


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What the export has already worked out for its other files."""

    about: Sequence[tuple[str, Cell]]
    minutes: MinutePass
    tons: Tons
    exceedances: Sequence[Event[Exceedance]]
    outages: Sequence[Event[Downtime]]
    listings: Mapping[str, Listing]


def write_summary(path: Path, scope: Scope, found: Findings) -> None:
    pdf, tests = Document("Air compliance records", scope.plant.site), scope.tests_in_force()
    logged = Counter(row[0] for row in found.listings["shifts"].rows())
    missing = Counter(
        (row[0], row[1] if row[1] in ("shift", "reading") else "duty")
        for row in found.listings["missing"].rows()
    )
    pdf.facts(found.about, share=0.15)
    pdf.heading("Lines and emission limits")
    pdf.table({"Line": 1, "Process": 4.4, "Limits": 5.2}, _lines(scope))
    pdf.heading("Stack tests")
    tables.result_table(
        pdf, scope, [entry.fact for entry in tests], "No stack test on file had ended by then."
    )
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
    pdf.heading("Corrections to the recorded data")
    tables.amendment_table(pdf, scope)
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
            for rules in regulations_of(line)
            for standard in rules.standards_for(line)
        ]
        yield label(scope.plant, name), process_unit(scope.plant, line), "\n".join(limits) or "None by rule"


def _shares(scope: Scope, found: Findings, line: str) -> tuple[Cell, ...]:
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


def _trend_page(pdf: Document, scope: Scope, found: Findings, line: str) -> None:
    pdf.heading(f"{label(scope.plant, line)}: operating limits and trends", new_page=True)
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
        if line_of(signal) == line
    )
