"""The export and every report, as a draft or for filing, and the reports that were filed before."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial

from monitor.compliance import spans
from monitor.compliance.filings import DEVIATIONS, INVENTORY, SEMIANNUAL, filed_reports
from monitor.compliance.reports import amendments_owed
from monitor.console.pages.standing import recent_halves
from monitor.console.visit import Download, Page, Redirect, Slow, Visit
from monitor.parsing.inputs import one_of
from monitor.plant.errors import InputError
from monitor.plant.times import Period, local
from monitor.rules.reporting.reported import Half


@dataclass(frozen=True)
class Offered:
    """A report of `documents.reports.catalog`, which is too heavy for the daemon to import."""

    title: str
    about: str
    field: str
    period: Callable[[str, tzinfo], tuple[str, Period]]


REPORTS = {
    SEMIANNUAL: Offered("Semiannual report", "Exceedances and monitor downtime.", "half", spans.half_year),
    DEVIATIONS: Offered("Deviation report", "Every departure from the permit.", "period", spans.any_period),
    INVENTORY: Offered("Emission inventory", "Tons by unit and pollutant.", "year", spans.calendar_year),
}


def show(visit: Visit) -> Page:
    halves, filed = recent_halves(visit), filed_reports(visit.record)
    since = Half.parse(halves[-1]).period(visit.plant.site.zone).start
    values = {
        "reports": REPORTS,
        "halves": halves,
        "years": list(dict.fromkeys(half[:4] for half in halves)),
        "jobs": [
            job for job in visit.jobs if job.route.form is show and (job.running or job.files or job.error)
        ],
        "filed": filed[::-1],
        "outdated": amendments_owed(visit.record, since),
    }
    return Page("documents.html", values)


def filed_file(visit: Visit) -> Download:
    """Give out the kept copy of a filed report."""
    for report in filed_reports(visit.record):
        if str(report.entry.seq) == visit["number"]:
            for path in report.files:
                if path.name == visit["file"]:
                    return Download(path.name, "application/octet-stream", path.read_bytes())
    raise InputError("No such file is kept.")


def order_export(visit: Visit) -> Slow:
    """Start an export."""
    return Slow("Audit export", partial(_export, visit.period(), visit.lines))


def order_report(visit: Visit, *, draft: bool) -> Slow:
    """Start a report, as a draft or for filing."""
    name = one_of("report", visit["report"] or SEMIANNUAL, REPORTS)
    report = REPORTS[name]
    try:
        covers, _ = report.period(visit[report.field], visit.plant.site.zone)
    except InputError as error:
        raise InputError.of(report.field, str(error)) from None
    return Slow(
        f"{report.title}, {covers}{', draft' if draft else ''}", partial(_report, name, covers, draft)
    )


def _export(period: Period, lines: list[str], visit: Visit) -> Redirect:
    from monitor.documents.export.bundle import export

    out = visit.folder / f"woolwatch-export-{local(visit.now, visit.plant.site.zone):%Y-%m-%d}.zip"
    export(visit.plant, out, period, lines, scans=bool(visit["scans"]), progress=visit.progress)
    return Redirect("/documents")


def _report(name: str, covers: str, draft: bool, visit: Visit) -> Redirect:
    from monitor.documents.reports.catalog import REPORTS as KINDS
    from monitor.documents.reports.writing import write_report

    stem = f"woolwatch-{'report' if name == SEMIANNUAL else name}-{covers.replace(' ', '-')}"
    if draft:
        stem += "-draft"
    period, out = visit[REPORTS[name].field], visit.folder / f"{stem}.pdf"
    write_report(visit.plant, KINDS[name], period, out, visit.by, draft=draft, progress=visit.progress)
    return Redirect("/documents")
