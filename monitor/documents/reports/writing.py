"""Writing a report: as a draft, which is recorded nowhere, or for filing, which the ledger notes."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from monitor.changes.door import finish_all
from monitor.changes.filed_reports import note_filed
from monitor.compliance.caveats import record_faults, unfinished_imports
from monitor.compliance.conditions import findings
from monitor.compliance.filings import copies_folder, filings_of
from monitor.compliance.reports import holds, statement
from monitor.compliance.scope import Scope
from monitor.compliance.to_do import Advice
from monitor.compliance.wording import NOT_STATED, marked_if_simulated
from monitor.documents.findings import Disclosure
from monitor.documents.listing import Cell, Listing
from monitor.documents.pdf import Document
from monitor.documents.workbook import write_workbook
from monitor.integrity.damage import contain_during
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.site import Plant
from monitor.plant.system.disk import hand_over
from monitor.plant.system.progress import Progress, no_progress
from monitor.plant.system.staging import put_in_place, set_aside, staged
from monitor.plant.times import Period
from monitor.record.record import Record
from monitor.rules.findings import Finding


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What a report holds, before it is laid out."""

    facts: Sequence[tuple[str, Cell]]
    """For the head of the first page, after the plant and the period."""
    notices: Sequence[str]
    """What the agency must be told before the verdicts."""
    to_do: Sequence[Advice]
    """Advice for the engineer, which only a draft holds."""
    pages: Callable[[Document], None]
    sheets: Sequence[Listing]
    certification: str
    findings: Sequence[Finding] | None = None
    """Given by a report whose own pages list them all."""
    appendix: Callable[[Document], None] = lambda _: None


@dataclass(frozen=True, kw_only=True)
class ReportKind:
    """A report's declaration: its name, how its period is read, and what composes it."""

    name: str
    title: str
    period: Callable[[str, tzinfo], tuple[str, Period]]
    """From a person's text, the period and its name."""
    compose: Callable[[Scope], Contents]
    landscape: bool = False


@dataclass(frozen=True)
class WrittenReport:
    """The files of a report, and what is left to do before it is signed."""

    files: Sequence[Path]
    kept: Sequence[Path]
    """Where the files that had those names are now."""
    to_do: Sequence[str]


def write_report(
    plant: Plant,
    kind: ReportKind,
    period: str,
    out: Path,
    by: str = SYSTEM,
    *,
    draft: bool = False,
    progress: Progress = no_progress,
) -> WrittenReport:
    """The PDF, and the workbook beside it. One of a period that has not ended is marked as a draft too."""
    covers, during = kind.period(period, plant.site.zone)
    base = out.with_suffix("") if out.suffix.lower() in (".pdf", ".xlsx") else out
    files = [base.with_name(f"{base.name}{suffix}") for suffix in (".pdf", ".xlsx")]
    with Record.or_empty(plant) as record:
        scope = _scope(record, covers, during)
        finish_all(record, progress)
        contain_during(record, during)
        progress("Reporting", None)
        with record.snapshot(), staged(out) as scratch:
            contents, head = kind.compose(scope), record.head
            owned = Disclosure.of(scope, findings(scope) if contents.findings is None else contents.findings)
            digest = statement(scope, kind.name, owned.findings)
            unended = record.now() < during.end
            notices = ["DRAFT. The period has not ended."] if unended else []
            notices += [*_amending(scope, kind, covers), *contents.notices, *_faults(scope)]
            to_do = [str(advice) for advice in (*_unstated(plant), *contents.to_do)]
            facts = [*_heading(scope), *contents.facts]
            pdf = Document(
                f"{kind.title}, {covers}", plant.site, draft=draft or unended, landscape=kind.landscape
            )
            if draft:
                pdf.heading("Still to be done")
                pdf.bullets(to_do or ["Nothing. Write it again without --draft, and have it signed."])
                pdf.heading(f"{kind.title}, {covers}", new_page=True)
            pdf.facts(facts)
            if notices:
                pdf.text("\n".join(notices), boxed=True)
            pdf.text(owned.in_short())
            contents.pages(pdf)
            _closing_pages(pdf, contents, owned, f"{kind.title}, {covers}")
            pdf.write(scratch / "report.pdf")
            about: list[tuple[str, Cell]] = [("To do", item) for item in to_do] if draft else []
            about += [("Notice", notice) for notice in notices]
            about += facts
            sheets = [
                Listing("about", "", ("item", "value"), lambda: about),
                *contents.sheets,
                *owned.listings(),
            ]
            write_workbook(scratch / "report.xlsx", sheets, plant.site, draft=draft or unended)
            kept = [set_aside(file) for file in files if file.exists()]
            for file in files:
                put_in_place(scratch / f"report{file.suffix}", file)
        if not (draft or unended):
            _keep_copies(record, files, copies_folder(record, head, digest))
            note_filed(record, kind.name, covers, during, by, head=head, file=files[0].name, digest=digest)
    return WrittenReport(files, kept, to_do)


def still_to_do(record: Record, kind: ReportKind, period: str) -> list[Advice]:
    """What a draft would open with."""
    with record.snapshot():
        return [
            *_unstated(record.plant),
            *kind.compose(_scope(record, *kind.period(period, record.zone))).to_do,
        ]


def _keep_copies(record: Record, files: Sequence[Path], folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)  # of a run that was cut off before the ledger noted it
    with staged(folder) as scratch:
        (copies := scratch / "copies").mkdir()
        for file in files:
            shutil.copyfile(file, copies / file.name)
        hand_over(record.data_dir, folder.parent, *scratch.rglob("*"))
        put_in_place(copies, folder)


def _scope(record: Record, covers: str, period: Period) -> Scope:
    if period.start > record.now():
        raise InputError(f"{covers} has not begun")
    lines = record.lines()
    if imports := unfinished_imports(record, period, lines):
        raise InputError(
            *imports, "Let it finish, replay the file again, or withdraw it; then write the report."
        )
    return Scope(record, period, lines)


def _heading(scope: Scope) -> list[tuple[str, Cell]]:
    site = scope.plant.site
    return [
        ("Company", site.company or NOT_STATED),
        ("Plant", marked_if_simulated(site.name, site)),
        ("Address", site.address or NOT_STATED),
        ("Permit number", site.permit or NOT_STATED),
        ("Reporting period", f"{scope.days(scope.period)}. Times are those of {site.timezone}."),
        ("Date of report", scope.day(scope.record.now())),
    ]


def _faults(scope: Scope) -> list[str]:
    return [one.sentence for one in record_faults(scope.record, scope.period, scope.lines)]


def _unstated(plant: Plant) -> list[Advice]:
    lacking = [f"site.{key}" for key in ("company", "address", "permit") if not getattr(plant.site, key)]
    return [Advice(f"Set {', '.join(lacking)} in the config")] if lacking else []


def _closing_pages(pdf: Document, contents: Contents, owned: Disclosure, title: str) -> None:
    if contents.findings is None:
        owned.findings_table(pdf)
    owned.change_tables(pdf)
    pdf.signature(contents.certification, f"Certification: {title}")
    contents.appendix(pdf)


def _amending(scope: Scope, kind: ReportKind, covers: str) -> list[str]:
    """It is marked exactly when `due` asks for it. A reprint of a replacement says only what it replaces."""
    filings = filings_of(scope.record, kind.name, covers)
    differing = [one for one in filings if not holds(scope.record, one)]
    if not differing:
        return []
    replaced = scope.day(differing[-1].entry.fact.at)
    if differing[-1] is filings[-1]:
        return [
            f"AMENDMENT. The record of this period has changed since the report written on {replaced}, which"
            " this one replaces."
        ]
    return [
        f"A copy of the report written on {scope.day(filings[-1].entry.fact.at)}, which replaced that of {replaced}."
    ]
