"""Taking in lab and calibration sheets: every row checked as if it were typed, then all filed or none."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from monitor.changes.catalog import described
from monitor.changes.door import Queue, finish_all, passage
from monitor.changes.entering import Signed, intent_of, pending_for, vouched
from monitor.importing.columns import ColumnMatcher
from monitor.importing.formats.opening import digest_of
from monitor.importing.layout.layout import FileLayout
from monitor.importing.options import FileOptions, Question
from monitor.importing.saved_layouts import save_layout, with_saved_layout
from monitor.importing.sheet import Sheet
from monitor.importing.sheets.columns import SheetColumns
from monitor.importing.trials import Reading, trying
from monitor.parsing import inputs
from monitor.plant.errors import Doubt, InputError
from monitor.plant.ledger.facts import SYSTEM, Fact
from monitor.plant.site import Plant
from monitor.plant.system.progress import Progress, no_progress
from monitor.plant.times import Period, iso
from monitor.record.effects import Effect
from monitor.record.pipeline.pending import finish_pending
from monitor.record.record import Record
from monitor.rules.findings import Difference

_MOST_PROBLEMS = 20


@dataclass(frozen=True, kw_only=True)
class SheetRequest:
    by: str = ""
    """Empty if each row names its author."""
    force: bool = False
    dry_run: bool = False


@dataclass(frozen=True, kw_only=True)
class SheetEntry:
    """The entry that a row makes, and whether the ledger has it already."""

    row: int
    fact: Fact
    author: str
    reason: str
    new: bool = True
    """False if the ledger has it, or had it until a person corrected or withdrew it."""


@dataclass(frozen=True, kw_only=True)
class SheetReport:
    """What was understood of one sheet."""

    file: str
    digest: str
    entries: Sequence[SheetEntry]
    unmatched: Sequence[str]
    notes: Sequence[str]
    read_as: Sequence[str]
    warnings: Sequence[str]
    effects: Sequence[Effect] = ()
    differences: Sequence[Difference] = ()
    """On the last of the files taken together: what all of them did to the totals and the findings."""


def import_sheets(
    record: Record,
    paths: Sequence[Path],
    options: FileOptions,
    request: SheetRequest,
    progress: Progress = no_progress,
    understood: Callable[[SheetReport], None] = lambda report: None,
) -> list[SheetReport]:
    """Each sheet is shown to `understood` as soon as it is checked."""
    by = inputs.author(request.by) if request.by else ""
    reports, layouts = [], []
    for path in paths:
        own = with_saved_layout(record, path, options)
        with trying(path, own, partial(_tried, record, path, replace(request, by=by))):
            report, layout = _checked(record, path, own, replace(request, by=by), progress)
        understood(report)
        reports.append(report)
        layouts.append((own, layout))
    if options.save_layout:
        save_layout(record, options.save_layout, *layouts[0])
    filed: set[Fact] = set()
    reports = [
        replace(one, entries=[_marked(record, entry, filed) for entry in one.entries]) for one in reports
    ]
    if not filed:
        if not request.dry_run:  # so that repeating a command that was cut off finishes it
            finish_all(record, progress)
        return reports
    intent = replace(intent_of(record, list(filed)), queue=Queue.HISTORY)
    with passage(record, intent, dry_run=request.dry_run) as through:
        _file(through.record, reports, by or SYSTEM, progress)
    return [*reports[:-1], replace(reports[-1], effects=through.effects, differences=through.differences)]


def _file(record: Record, reports: Sequence[SheetReport], by: str, progress: Progress) -> None:
    filed: set[Fact] = set()
    with record.store.transaction():
        for report in reports:
            new = [entry for entry in report.entries if _marked(record, entry, filed).new]
            for entry in new:
                record.store.ledger.append(entry.fact, entry.author, entry.reason)
            pending = pending_for(
                record, (entry.fact for entry in new), by, f"import of {Path(report.file).name}"
            )
    finish_pending(record.store, record.plant, pending, progress)


def sheet_document(report: SheetReport, plant: Plant) -> dict[str, Any]:
    return {
        "file": report.file,
        "sha256": report.digest,
        "entries": [
            {
                "row": entry.row,
                "kind": entry.fact.KIND,
                "line": entry.fact.line,
                "at": iso(entry.fact.at, plant.site.zone),
                "what": described(entry.fact, plant.site.zone),
                "by": entry.author,
                "new": entry.new,
            }
            for entry in report.entries
        ],
        "unmatched": list(report.unmatched),
        "notes": list(report.notes),
        "read_as": list(report.read_as),
        "warnings": list(report.warnings),
    }


def _checked(
    record: Record, path: Path, options: FileOptions, request: SheetRequest, progress: Progress
) -> tuple[SheetReport, FileLayout]:
    digest, matcher = digest_of(path), ColumnMatcher(record.plant, str(path))
    sheet = Sheet(path, options, matcher)
    columns = SheetColumns(sheet, record.plant, matcher)
    source = f"{path.name.encode(errors='replace').decode()} (SHA-256 {digest})"
    entries: list[SheetEntry] = []
    problems: list[str] = []
    notes: list[str] = []
    left_out: dict[str, list[int]] = {}
    for done, row in enumerate(sheet.rows):
        progress(f"Checking {path.name}", done / len(sheet.rows))
        if (reason := columns.why_not(row)) is not None:
            left_out.setdefault(reason, []).append(row.number)
            continue
        try:
            signed = _signed(request, columns.text(row, "by"), f"row {row.number} of {source}")
            for draft in columns.drafts(record, row):
                said = vouched(record, signed, draft)
                entries += (
                    SheetEntry(row=row.number, fact=fact, author=said.by, reason=said.reason)
                    for fact in draft.facts
                )
                notes += draft.remarks
        except Question:
            raise
        except InputError as error:
            where = f"{path}, row {row.number}"
            for problem in error.problems:
                problems.append(
                    Doubt(f"{where}: {problem.what}") if isinstance(problem, Doubt) else f"{where}: {problem}"
                )
        if len(problems) >= _MOST_PROBLEMS:
            problems.append(f"{path}: the rows after {row.number} were not checked")
            break
    notes += _left_out(sheet, left_out)
    if problems or not entries:
        raise InputError(*problems or [f"{path}: no row holds a result", *notes], "Nothing was recorded.")
    counted = {entry.row for entry in entries}
    columns.check_codes([row for row in sheet.rows if row.number in counted])
    report = SheetReport(
        file=str(path),
        digest=digest,
        entries=entries,
        unmatched=columns.unused,
        notes=list(dict.fromkeys(notes)),
        read_as=list(columns.in_words()),
        warnings=list(sheet.table.warnings()),
    )
    return report, sheet.layout


def _tried(record: Record, path: Path, request: SheetRequest, options: FileOptions) -> Reading:
    facts = [entry.fact for entry in _checked(record, path, options, request, no_progress)[0].entries]
    entries = (
        f"{described(fact, record.zone)} at {iso(fact.at, record.zone)}" for fact in (facts[0], facts[-1])
    )
    return Reading([f"entries: {len(facts):,}", *dict.fromkeys(entries)])


def _left_out(sheet: Sheet, by_reason: Mapping[str, Sequence[int]]) -> Iterator[str]:
    for reason, rows in by_reason.items():
        which = f"left out because {reason}" if reason else "without a result, left out"
        yield f"Rows {which}: {len(rows)} (first: row {rows[0]})."
    yield from sheet.table.notes("entries")


def _signed(request: SheetRequest, named: str, source: str) -> Signed:
    """The ledger's author is who imports the sheet. Whom the row names is kept in the reason."""
    if not (request.by or named):
        raise InputError("nobody is named; give your name with --by")
    return Signed(request.by or named, f"{source}, by {named}" if named else source, request.force)


def _marked(record: Record, entry: SheetEntry, filed: set[Fact]) -> SheetEntry:
    """It is new unless the ledger has it, or an earlier row."""
    fact = entry.fact
    earlier = record.all_revisions(type(fact), fact.line, Period.at(fact.at))
    if fact in filed or any(known.fact == fact for known in earlier):
        return replace(entry, new=False)
    filed.add(fact)
    return entry
