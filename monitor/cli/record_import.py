"""`record import`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.cli.shared import file_options as files
from monitor.cli.shared.options import DEFAULT_CONFIG, By, Config, Given, Json, changing, opened
from monitor.cli.shared.output import plain, print_documents, print_json
from monitor.cli.shared.progress import progress_bar
from monitor.importing.options import Reads
from monitor.importing.sheets.sheets import SheetReport, SheetRequest, import_sheets, sheet_document


@files.with_file_options(Reads.SHEET)
def record_import(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE...", help="CSV, TSV or .xlsx.")],
    by: By = "",
    force: Annotated[bool, typer.Option("--force", help="Take implausible rows too.")] = False,
    dry_run: files.DryRun = False,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
    **given: Given,
) -> None:
    """A sheet of LOI results, water solids, calibrations or gauge readings: all of it, or nothing."""
    request = SheetRequest(by=by, force=force, dry_run=dry_run)

    def show(report: SheetReport) -> None:
        if not as_json:
            progress("", None)
            _print_understood(report)

    opening = opened if dry_run and not given["save_layout"] else changing
    with opening(config) as record, progress_bar() as progress:
        options = files.file_options(record.zone, given)
        reports = import_sheets(record, paths, options, request, progress, show)
    documents = [sheet_document(report, record.plant) for report in reports]
    if as_json:
        return print_json(documents)
    for document in documents:
        _print_sheet(document, dry_run=dry_run)
    return None


def _print_understood(report: SheetReport) -> None:
    lines = [
        *(f"Read as: {how}" for how in report.read_as),
        *([f"Columns not used: {', '.join(map(repr, report.unmatched))}"] if report.unmatched else []),
        *report.notes,
        *(f"warning: {warning}" for warning in report.warnings),
    ]
    print(plain("\n  ".join([report.file, *lines])), flush=True)


def _print_sheet(document: dict[str, Any], *, dry_run: bool) -> None:
    new = [entry for entry in document["entries"] if entry["new"]]
    done = "dry run, entries to record" if dry_run else "entries recorded"
    print(
        plain(f"{document['file']}: {done}: {len(new)}; known before: {len(document['entries']) - len(new)}")
    )
    if new:
        print_documents(new, "row", "kind", "line", "at", "what", "by")
