"""The semiannual report of 40 CFR 60.684(d), with the summary of 60.7(d)."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from monitor.audit import ledger_listings
from monitor.audit.document import Document
from monitor.audit.listing import Cell, Listing, Scope
from monitor.audit.staging import staged
from monitor.audit.summary_pdf import downtime_table, exceedance_table, limit_table
from monitor.audit.workbook import write_workbook
from monitor.plant.entries import Calibration, Note
from monitor.plant.errors import InputError
from monitor.plant.facts import SYSTEM, ConfigVersion
from monitor.plant.lines import Rule
from monitor.plant.progress import Progress, no_progress
from monitor.plant.site import Plant
from monitor.plant.times import ALL_TIME, DAY, HOUR, Period
from monitor.recording.books import periods
from monitor.rules import nsps_ppp
from monitor.rules.limits import level_limits
from monitor.rules.periods import Downtime, Exceedance, Explained, Lapse
from monitor.rules.reported import Half, Reported
from monitor.rules.summary import DOWNTIME_PERCENT, EXCEEDANCE_PERCENT, SummaryReport, summarize
from monitor.store.store import Store


@dataclass(frozen=True, kw_only=True)
class _LinePart:
    line: str
    recorded: Period | None
    exceedances: Sequence[Explained[Exceedance]]
    downtime: Sequence[Explained[Downtime]]
    summary: SummaryReport


def report(
    plant: Plant, half: str, out: Path, by: str = SYSTEM, progress: Progress = no_progress
) -> list[Path]:
    """Write the PDF, and the workbook beside it, and note in the ledger that they were written."""
    named = Half.parse(half)
    base = out.with_suffix("") if out.suffix.lower() in (".pdf", ".xlsx") else out
    files = [base.with_name(f"{base.name}{suffix}") for suffix in (".pdf", ".xlsx")]
    if not (lines := [line.name for line in plant.lines.values() if Rule.NSPS_PPP in line.rules]):
        raise InputError('no line has "nsps-ppp" among its rules, so there is nothing to report')
    with Store(plant.site.data_dir) as store:
        scope = Scope(store, plant, named.period(plant.site.zone), lines)
        if scope.period.start > store.now():
            raise InputError(f"{named} has not begun")
        with store.snapshot(), staged(out) as scratch:
            parts = []
            for line in lines:
                parts.append(_part(scope, line))
                progress("Reporting", len(parts) / (len(lines) + 1))
            written = Reported(
                at=store.now(),
                half=str(named),
                head=store.ledger.head()[0],
                file=files[0].name,
                digest=_digest(scope, parts),
            )
            notices = list(_notices(scope, written))
            _pdf(scope, named, parts, notices).write(scratch / "report.pdf")
            write_workbook(scratch / "report.xlsx", _listings(scope, named, parts, notices), plant.site)
            for file in files:
                (scratch / f"report{file.suffix}").replace(file)
        store.ledger.append(written, by)
    return files


def _part(scope: Scope, line: str) -> _LinePart:
    store, extent = scope.store, scope.store.minutes.extent(line)
    recorded = extent and extent.within(scope.period)
    days = recorded.pieces(DAY) if recorded else ()
    operating = sum(
        float(m.seconds[m.operating].sum())
        for day in days
        for m in store.minutes.read(line, day, extras=False)
    )
    federal = [
        one for one in periods.exceedances(store, [line], scope.period) if one.fact.rule == Rule.NSPS_PPP
    ]
    # A monitor that only a permit or the Kansas rule asks for has no place in this report.
    monitors = {"", *(f"{line}.{name}" for name in nsps_ppp.parameters(scope.plant.lines[line]))}
    monitors |= {
        f"{line}.{n}"
        for past in store.configs.all()
        if line in past.lines
        for n in nsps_ppp.parameters(past.lines[line])
    }
    down = [one for one in periods.downtime(store, [line], scope.period) if one.fact.signal in monitors]
    summary = summarize(scope.period, operating, federal, down)
    return _LinePart(line=line, recorded=recorded, exceedances=federal, downtime=down, summary=summary)


def _digest(scope: Scope, parts: Sequence[_LinePart]) -> str:
    """Of what the report says about the half year, so that writing it again unchanged is no amendment."""
    said: list[object] = [row[:4] for row in ledger_listings.calibrations(scope).rows()]
    for part in parts:
        said += [
            part.line,
            round(part.summary.operating_seconds),
            [one.fact.worst.value for one in part.exceedances if not one.ongoing],
        ]
        lapses: list[Explained[Lapse]] = [*part.exceedances, *part.downtime]
        said += [
            (o.fact.signal, o.period.within(scope.period), o.cause.value, o.text, o.action) for o in lapses
        ]
    return hashlib.sha256(repr(said).encode()).hexdigest()


def _notices(scope: Scope, written: Reported) -> Iterator[str]:
    if written.at < scope.period.end:
        yield "DRAFT. The half year has not ended."
    earlier = (
        entry.fact for entry in scope.store.ledger.current(Reported) if entry.fact.half == written.half
    )
    if differing := [one for one in earlier if one.at >= scope.period.end and one.digest != written.digest]:
        yield (
            f"AMENDMENT. The record of this half year has changed since the report written on"
            f" {scope.when(differing[-1].at):%Y-%m-%d}. An export's revisions.csv lists each change."
        )


def _pdf(scope: Scope, half: Half, parts: Sequence[_LinePart], notices: Sequence[str]) -> Document:
    pdf = Document(f"Semiannual report, {half}", scope.plant.site)
    for notice in notices:
        pdf.text(notice, boxed=True)
    pdf.facts(_about(scope, half))
    pdf.heading("Summary")
    pdf.table(
        {
            "Line": 1,
            "Operating hours": 1.5,
            "Exceedances, %": 1.5,
            "Downtime, %": 1.5,
            "Under 40 CFR 60.7(d)": 5,
        },
        map(_overall, parts),
    )
    pdf.text(
        f"The summary suffices alone if exceedances are under {EXCEEDANCE_PERCENT} % and monitor downtime"
        f" under {DOWNTIME_PERCENT} % of operating time. Overlapping periods count once. All periods are"
        " listed either way."
    )
    pdf.heading("Changes in monitors, process or controls")
    pdf.table({"Time": 1, "Change or note": 5}, _changes(scope), "None is recorded in this half year.")
    for part in parts:
        _line_pages(pdf, scope, part)
    pdf.signature("I certify that the information in this report is true, accurate and complete.")
    return pdf


def _line_pages(pdf: Document, scope: Scope, part: _LinePart) -> None:
    line = scope.plant.lines[part.line]
    pdf.heading(f"Line {line.name}", new_page=True)
    if part.recorded is None:
        pdf.text("There is no record of this half year.", boxed=True)
    elif part.recorded != scope.period:
        pdf.text(f"The record covers only {scope.span(part.recorded)}. Nothing else is reported.", boxed=True)
    limit = next(
        one for one in level_limits(line, scope.plant.site.display.level) if one.rule == Rule.NSPS_PPP
    )
    pdf.facts(
        [
            (
                "Process",
                f"{line.process}, with "
                + (", ".join(f"{c.name} ({c.kind})" for c in line.controls) or "no control device"),
            ),
            ("Emission limit", f"Particulate matter: {limit} of glass pulled ({limit.citation})"),
            ("Operating time", f"{part.summary.operating_seconds / HOUR:.1f} h"),
        ]
    )
    pdf.heading("Durations by cause", 2)
    pdf.table(
        {"Of": 2, "Cause": 3, "Hours": 1, "% of operating time": 2}, (row[1:] for row in _by_cause(part))
    )
    pdf.heading("Monitors", 2)
    pdf.table(
        {"Monitor": 3, "Last calibration": 1.8, "Calibrations in this half year": 5},
        _monitors(scope, part.line),
    )
    pdf.heading("Bands", 2)
    limit_table(pdf, scope, part.line, Rule.NSPS_PPP)
    pdf.heading("Exceedances", 2)
    exceedance_table(pdf, scope, part.exceedances, "None. No exceedance was recorded in this half year.")
    pdf.heading("Monitor downtime", 2)
    downtime_table(
        pdf, scope, part.downtime, "None. No monitor was recorded as inoperative in this half year."
    )


def _about(scope: Scope, half: Half) -> list[tuple[str, Cell]]:
    site, unset = scope.plant.site, "(not given: set site.{} in the config)"
    return [
        ("Company", site.company or unset.format("company")),
        ("Plant", site.name + " (simulated data)" * site.simulated),
        ("Address", site.address or unset.format("address")),
        ("Rule and pollutant", f"{nsps_ppp.CITATION}, 60.684(d) and 60.7(d); particulate matter"),
        (
            "Period",
            f"{half.first_day} to {scope.when(scope.period.end - 1):%Y-%m-%d}, {site.timezone}",
        ),
        ("Due", str(half.due)),
    ]


def _percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 4)


def _overall(part: _LinePart) -> tuple[Cell, ...]:
    summary = part.summary
    verdict = "The summary suffices." if summary.suffices else "The full report must go with the summary."
    shares = (_percent(tally.share) for tally in (summary.exceedances, summary.downtime))
    return (
        part.line,
        summary.operating_seconds / HOUR,
        *shares,
        verdict if part.recorded else "There is no record.",
    )


def _by_cause(part: _LinePart) -> Iterator[tuple[Cell, ...]]:
    operating = part.summary.operating_seconds
    for what, tally in (
        ("Exceedances", part.summary.exceedances),
        ("Monitor downtime", part.summary.downtime),
    ):
        for cause, seconds in (*tally.by_cause.items(), ("total", tally.seconds)):
            share = _percent(seconds / operating if operating else None)
            yield part.line, what, cause.replace("-", " ").capitalize(), round(seconds / HOUR, 4), share


def _monitors(scope: Scope, name: str) -> Iterator[tuple[Cell, ...]]:
    line = scope.plant.lines[name]
    done = [
        entry.fact
        for entry in scope.store.ledger.current(Calibration, name, Period(ALL_TIME.start, scope.period.end))
    ]
    for parameter in (p for p in nsps_ppp.parameters(line) if not nsps_ppp.is_solids(p)):
        times = [one.at for one in done if one.signal == f"{name}.{parameter}"]
        within = ", ".join(f"{scope.when(time):%Y-%m-%d}" for time in times if time >= scope.period.start)
        yield (
            f"{name}.{parameter}",
            scope.when(max(times, default=None)),
            (within or "None") if line.signal(parameter) else "Not monitored",
        )


def _changes(scope: Scope) -> Iterator[tuple[Cell, ...]]:
    ledger = scope.store.ledger
    for before, after in pairwise(ledger.current(ConfigVersion)):
        old, new = before.fact.plant.lines, after.fact.plant.lines
        changed = [line for line in scope.lines if old.get(line) != new.get(line)]
        if changed and scope.period.start <= after.fact.at < scope.period.end:
            yield (
                scope.when(after.fact.at),
                f"The monitoring config of {', '.join(changed)} changed (entry {after.seq}).",
            )
    for entry in ledger.current(Note, period=scope.period):
        if entry.fact.line in scope.lines:
            yield scope.when(entry.fact.at), f"{entry.fact.line}, noted by {entry.author}: {entry.fact.text}"


def _listings(scope: Scope, half: Half, parts: Sequence[_LinePart], notices: Sequence[str]) -> list[Listing]:
    overall = ("line", "operating [h]", "exceedances [%]", "downtime [%]", "verdict")
    causes = ("line", "of", "cause", "duration [h]", "share of operating time [%]")
    monitors = ("signal", "last calibration", "calibrations in this half year")
    return [
        Listing(
            "about", "", ("item", "value"), lambda: [*(("Notice", n) for n in notices), *_about(scope, half)]
        ),
        Listing("summary", "", overall, lambda: map(_overall, parts)),
        Listing("causes", "", causes, lambda: (row for part in parts for row in _by_cause(part))),
        ledger_listings.exceedances(scope, [one for part in parts for one in part.exceedances]),
        ledger_listings.downtime(scope, [one for part in parts for one in part.downtime]),
        Listing(
            "monitors", "", monitors, lambda: (row for line in scope.lines for row in _monitors(scope, line))
        ),
        ledger_listings.calibrations(scope),
    ]
