"""The PDF of an export. It opens with what an inspector asks first."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from monitor.audit.document import Document
from monitor.audit.listing import Cell, Listing, Scope
from monitor.audit.sweep import TREND_POINTS, Sweep, Trend
from monitor.plant.times import ALL_TIME, HOUR, MINUTE, Period
from monitor.plant.units import figure
from monitor.recording.books import periods
from monitor.recording.views.chart import Chart, svg
from monitor.recording.views.filed_tests import filed_tests
from monitor.rules.limits import Limit, basis, level_limits, limits_in_force
from monitor.rules.nsps_ppp import is_solids
from monitor.rules.periods import Downtime, Exceedance, Explained
from monitor.rules.summary import summarize

_MOST_PERIODS = 100


def write_summary(
    path: Path, scope: Scope, sweep: Sweep, listings: Mapping[str, Listing], about: Sequence[tuple[str, Cell]]
) -> None:
    pdf = Document("Air compliance records", scope.plant.site)
    pdf.facts(about)
    exceeded = periods.exceedances(scope.store, scope.lines, scope.period)
    down = periods.downtime(scope.store, scope.lines, scope.period)

    pdf.heading("Lines and limits")
    pdf.table({"Line": 1, "Process": 1.5, "Control devices": 3, "Limits": 5}, _lines(scope))
    pdf.heading("Stack tests")
    level = scope.plant.site.display.level.symbol
    columns = {
        "Line": 1,
        "Ended": 2,
        "Product": 2,
        "Valid": 0.8,
        f"VOC, {level}": 1.5,
        f"PM, {level}": 1.5,
        "Verdict": 4,
    }
    pdf.table(
        columns, ((*row[:4], *row[5:8]) for row in listings["tests"].rows()), "No stack test is on file."
    )

    pdf.heading("Exceedances, and how complete the records are")
    logged = Counter(row[0] for row in listings["shifts"].rows())
    missing = Counter(row[:2] for row in listings["missing"].rows())
    rows = []
    for line in scope.lines:
        ours = [one for one in exceeded if one.fact.line == line]
        operating = sweep.operating[line]
        summary = summarize(scope.period, operating, ours, [one for one in down if one.fact.line == line])
        shares = (
            summary.exceedances.share,
            summary.downtime.share,
            operating and sweep.with_pull_rate[line] / operating,
        )
        percents = (round(100 * share, 2) if operating and share is not None else None for share in shares)
        counts = (logged[line], missing[line, "shift"], missing[line, "reading"])
        rows.append((line, operating / HOUR, len(ours), *percents, *counts))
    headers = (
        "Line", "Operating hours", "Exceedance periods", "Exceedance, % of time", "Downtime, % of time",
        "Pull rate known, %", "Shifts logged", "Shifts missing", "Readings missing",
    )  # fmt: skip
    pdf.table(dict.fromkeys(headers, 1.2) | {"Line": 0.7}, rows)
    pdf.text(
        "Hours and percentages cover each line's record from its first minute to its last; time without"
        " values counts as operating and as downtime. Each missing shift and reading is listed in"
        " missing.csv. Continuous VOC and PM figures are estimates: only a stack test shows compliance."
    )
    pdf.heading("Exceedances", 2)
    exceedance_table(pdf, scope, exceeded[-_MOST_PERIODS:])
    _say_if_cut(pdf, exceeded, "exceedances.csv")
    pdf.heading("Monitor downtime", 2)
    downtime_table(pdf, scope, down[-_MOST_PERIODS:])
    _say_if_cut(pdf, down, "downtime.csv")

    pdf.heading("Estimated VOC and PM, all sources")
    mass = scope.plant.site.display.emission.symbol
    columns = {
        "Month": 1,
        "Pollutant": 1,
        f"Estimate, {mass}": 1,
        "Operating hours": 1,
        "Hours not covered": 1.1,
        "Method": 2,
    }
    whole = (row for row in listings["monthly-totals"].rows() if row[2] == "all" and row[3] in ("voc", "pm"))
    pdf.table(columns, ((row[0], str(row[3]).upper(), *row[4:7], row[8]) for row in whole))
    for line in scope.lines:
        _line_pages(pdf, scope, line, sweep.trends)
    pdf.write(path)


def exceedance_table(
    pdf: Document, scope: Scope, found: Sequence[Explained[Exceedance]], otherwise: str = "None."
) -> None:
    columns = {
        "Signal": 3.1,
        "Start": 2,
        "End": 2,
        "Minutes": 1.1,
        "Worst (limit)": 2.8,
        "Cause and corrective action": 3.6,
    }
    rows = ((*_span(scope, one), f"{one.fact.worst}\n({one.fact.limit})", _cause(one)) for one in found)
    pdf.table(columns, rows, otherwise)


def downtime_table(
    pdf: Document, scope: Scope, found: Sequence[Explained[Downtime]], otherwise: str = "None."
) -> None:
    columns = {"Monitor": 3.1, "Start": 2, "End": 2, "Minutes": 1.1, "Cause and corrective action": 5.8}
    pdf.table(columns, ((*_span(scope, one), _cause(one)) for one in found), otherwise)


def limit_periods(scope: Scope, line: str) -> Iterator[tuple[Period, Limit]]:
    """Each band and permit limit, with the part of the period in which it was in force."""
    if line not in scope.plant.lines:
        return
    tests = [e.fact for e in filed_tests(scope.store, [line]) if e.fact.valid]
    starts = [ALL_TIME.start, *(test.at for test in tests), ALL_TIME.end]
    for test, start, end in zip([None, *tests], starts, starts[1:], strict=False):
        if part := Period(start, end).within(scope.period):
            yield from ((part, limit) for limit in limits_in_force(scope.plant.lines[line], test))


def limit_table(pdf: Document, scope: Scope, line: str, rule: str | None = None) -> None:
    pdf.table(
        {"Signal": 3, "Limit": 2.5, "From": 1.9, "Held against": 3.7, "Citation": 2},
        (
            (limit.signal, str(limit), scope.when(part.start), _held(limit), limit.citation)
            for part, limit in limit_periods(scope, line)
            if rule in (None, limit.rule)
        ),
        "No band or permit limit was in force, so no exceedance could be found.",
    )


def _held(limit: Limit) -> str:
    return "each sample" if is_solids(limit.signal) else basis(limit.block)


def _lines(scope: Scope) -> Iterator[tuple[Cell, ...]]:
    for name in scope.lines:
        if (line := scope.plant.lines.get(name)) is None:
            yield name, "no longer configured", None, None
            continue
        limits = [
            f"{limit.name} {limit} ({limit.citation})"
            for limit in level_limits(line, scope.plant.site.display.level)
        ]
        controls = ", ".join(f"{control.name} ({control.kind})" for control in line.controls)
        yield name, line.process.value, controls or "none", "\n".join(limits) or "none by rule"


def _line_pages(pdf: Document, scope: Scope, line: str, trends: Mapping[str, Trend]) -> None:
    pdf.heading(f"Line {line}", new_page=True)
    limit_table(pdf, scope, line)
    limits = list(limit_periods(scope, line))
    if line in scope.plant.lines:
        limits += [
            (scope.period, limit)
            for limit in level_limits(scope.plant.lines[line], scope.plant.site.display.level)
        ]
    pdf.text("Hourly means of operating time. Dashed lines are limits; a break is a time without values.")
    times = np.repeat(np.linspace(scope.period.start, scope.period.end, TREND_POINTS), 2)
    charts = [
        Chart(
            title=f"{signal}, {trend.unit.symbol}" + (" (estimate)" if signal.endswith("_level") else ""),
            period=scope.period,
            times=times,
            values=np.column_stack([trend.low, trend.high]).ravel(),
            bands=[
                (part, limit.unit.convert(bound, trend.unit))
                for part, limit in limits
                for bound in (limit.low, limit.high)
                if limit.signal == signal and bound is not None
            ],
        )
        for signal, trend in trends.items()
        if signal.startswith(f"{line}.")
    ]
    pdf.plots(svg(chart, scope.plant.site.zone, 440, 150) for chart in charts)


def _span(scope: Scope, one: Explained[Exceedance] | Explained[Downtime]) -> tuple[Cell, ...]:
    name = one.fact.signal or f"{one.fact.line}, all monitors"
    return (
        name,
        scope.when(one.period.start),
        scope.when(one.period.end),
        round(one.period.seconds / MINUTE, 1),
    )


def _cause(one: Explained[Exceedance] | Explained[Downtime]) -> str:
    said = [one.cause.replace("-", " ").capitalize(), one.text, one.action and f"Action: {one.action}"]
    return " ".join(
        f"{part[0].upper()}{part[1:].rstrip('.')}."
        for part in (*said, "Still going on" * one.ongoing)
        if part
    )


def _say_if_cut(pdf: Document, found: Sequence[object], file: str) -> None:
    if len(found) > _MOST_PERIODS:
        pdf.text(
            f"These are the last {_MOST_PERIODS} of {figure(len(found))}. All are in {file} and the workbook."
        )
