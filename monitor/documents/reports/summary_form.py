"""The summary form: one page, with the fields and row labels that the general provisions print."""

from collections.abc import Iterator, Mapping, Sequence
from string import ascii_lowercase

from monitor.compliance.half_year import LinePart, Monitor, ReportOwed
from monitor.compliance.scope import Scope
from monitor.compliance.wording import (
    CAUSES,
    NOT_STATED,
    bounds,
    hours,
    pollutant,
    process_unit,
    pulled,
    sentences,
    standard_limit,
)
from monitor.documents.listing import Cell
from monitor.documents.pdf import Document, Strong
from monitor.plant.pollutants import FILTERABLE_PM, PM
from monitor.plant.wording.labels import capitalized, in_words, label, label_in_line
from monitor.plant.wording.phrases import listed
from monitor.rules.reporting.summary import DOWNTIME_PERCENT, EXCEEDANCE_PERCENT, SummaryReport, TimeByCause
from monitor.rules.rule_set import Standard

CERTIFICATION = "I certify that the information contained in this report is true, accurate, and complete."
_FULL_NAMES = {PM: "particulate matter (PM)", FILTERABLE_PM: "particulate matter (filterable PM)"}


def summary_forms(pdf: Document, scope: Scope, part: LinePart, *, changed: bool) -> None:
    """Add a line's summary form, or one for each pollutant where the rule asks for that."""
    tested = {
        name for entry in scope.tests_in_force() if entry.fact.line == part.name for name in entry.fact.levels
    }
    standards = [one for one in part.standards if one.level or one.pollutant in tested] or part.standards
    for covered in [[one] for one in standards] if part.form.summary.one_each_pollutant else [standards]:
        _form(pdf, scope, part, covered, changed)


def shares(summary: SummaryReport) -> tuple[str, str]:
    """The percentages of exceedances and of downtime.

    Each has the digits that show its side of the threshold.
    """
    return (
        summary.exceedance_percent,
        summary.downtime_percent,
    )


def verdict(part: LinePart) -> str:
    """Give the line's verdict as a sentence, in bold unless all is well."""
    if part.verdict is ReportOwed.FULL:
        return Strong("The full report is required, and is included.")
    return (
        Strong(sentences(part.verdict)) if part.verdict is ReportOwed.NO_RECORD else sentences(part.verdict)
    )


def _form(pdf: Document, scope: Scope, part: LinePart, standards: Sequence[Standard], changed: bool) -> None:
    plant, site, form = scope.plant, scope.plant.site, part.form.summary
    pollutants = capitalized(
        listed(_FULL_NAMES.get(one.pollutant) or in_words(one.pollutant) for one in standards)
    )
    pdf.form_title(form.title, f"{label(plant, part.name)}, under {part.rules.title}")
    partly = part.recorded and part.recorded != scope.period
    pdf.facts(
        [
            (
                "Pollutant" if form.one_each_pollutant else "Hazardous air pollutants monitored",
                pollutants or NOT_STATED,
            ),
            ("Reporting period dates", f"From {scope.days(scope.period)}"),
            ("Company", ", ".join(filter(None, (site.company, site.name)))),
            (
                "Emission Limitation",
                "\n".join(_limitation(scope, part, standard) for standard in standards) or NOT_STATED,
            ),
            ("Address", site.address or NOT_STATED),
            ("Permit number", site.permit or NOT_STATED),
            (
                "Monitor Manufacturer and Model No.",
                _grouped(scope, {one.id: _make(one) for one in part.monitors}),
            ),
            (
                "Date of Latest CMS Certification or Audit",
                _grouped(
                    scope,
                    {
                        m.id: scope.day(m.calibrated) if m.calibrated else "None recorded"
                        for m in part.monitors
                        if m.signal
                    },
                ),
            ),
            ("Process Unit(s) Description", f"{label(plant, part.name)}. {process_unit(plant, part.line)}"),
            (
                "Total source operating time in reporting period",
                f"{hours(part.summary.operating_seconds)} hours"
                + (f", in the record of {scope.span(part.recorded)}" if part.recorded and partly else ""),
            ),
        ],
        share=0.38,
    )
    columns = [
        ("Emission data summary", 5.8),
        ("Hours", 1.05),
        ("CMS performance summary", 4.9),
        ("Hours", 1.05),
    ]
    pdf.table(columns, _rows(part.summary))
    pdf.note(
        f"Overlapping periods count once. With excess emissions of {EXCEEDANCE_PERCENT} % of the operating"
        f" time or more, or CMS downtime of {DOWNTIME_PERCENT} % or more, the report of {form.full_report}"
        f" goes with this form ({form.citation}). {verdict(part)}"
    )
    said = "described at the end of this report" if changed else "none"
    pdf.text(f"Changes in CMS, process or controls since the last report: {said}.")
    pdf.signature(CERTIFICATION)


def _rows(summary: SummaryReport) -> Iterator[tuple[Cell, ...]]:
    def causes(tally: TimeByCause) -> Iterator[tuple[str, str]]:
        for letter, (cause, seconds) in zip(ascii_lowercase, tally.by_cause.items(), strict=False):
            yield f"\u2003{letter}. {CAUSES[cause]}", hours(seconds)

    exceeded, down = summary.exceedances, summary.downtime
    yield (
        "1. Duration of excess emissions in reporting period due to:",
        "",
        "1. CMS downtime in reporting period due to:",
        "",
    )
    yield from ((*left, *right) for left, right in zip(causes(exceeded), causes(down), strict=True))
    totals = (
        "2. Total duration of excess emission",
        hours(exceeded.seconds),
        "2. Total CMS Downtime",
        hours(down.seconds),
    )
    yield tuple(map(Strong, totals))
    of_exceedances, of_downtime = shares(summary)
    yield (
        "3. Total duration of excess emissions × (100) / [Total source operating time]",
        Strong(of_exceedances),
        "3. [Total CMS Downtime] × (100) / [Total source operating time]",
        Strong(of_downtime),
    )


def _limitation(scope: Scope, part: LinePart, standard: Standard) -> str:
    """In the rule's own units and digits, where it prints the limit."""
    of = f" of {pulled(part.line)}" if standard.level else ""
    if not (standard.printed and standard.level):
        limit = standard_limit(standard, scope.plant.site.display.level)
        return f"{pollutant(standard.pollutant)}: {bounds(limit)}{of} ({standard.citation})"
    first, *others = (
        f"{unit.from_base(standard.level):.{places}f} {unit.symbol}" for unit, places in standard.printed
    )
    return f"{first}{''.join(f' ({other})' for other in others)}{of} ({standard.citation})"


def _make(monitor: Monitor) -> str:
    return (monitor.instrument or NOT_STATED) if monitor.signal else "Not monitored"


def _grouped(scope: Scope, values: Mapping[str, str]) -> str:
    """Each value once, with the monitors that it is of."""
    groups: dict[str, list[str]] = {}
    for monitor, value in values.items():
        groups.setdefault(value, []).append(label_in_line(scope.plant, monitor))
    return "\n".join(f"{value}: {', '.join(names)}" for value, names in groups.items()) or "None is required"
