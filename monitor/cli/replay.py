"""`replay`."""

from datetime import tzinfo
from pathlib import Path
from typing import Annotated

import typer

from monitor.changes.corrections import withdraw_import
from monitor.changes.entering import Signed
from monitor.cli.shared import file_options as files
from monitor.cli.shared.options import DEFAULT_CONFIG, By, Config, DryRun, Given, Json, changing, opened
from monitor.cli.shared.output import plain, print_documents, print_json, print_table
from monitor.cli.shared.progress import progress_bar
from monitor.cli.shared.receipts import consequences_document, print_consequences, say_dry_run
from monitor.importing import replay as replaying
from monitor.importing.history.history import SignalReport
from monitor.importing.names import some_of
from monitor.importing.options import Reads
from monitor.importing.replay_report import ImportOutcome, ReplayReport, replay_document
from monitor.importing.saved_layouts import forget_layout, layout_document, saved_layouts
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.times import iso
from monitor.plant.units import figure
from monitor.record.record import Record

app = typer.Typer()

_OUTCOMES = {
    ImportOutcome.TAKEN: "taken in as import {}",
    ImportOutcome.CHECKED: "dry run, not recorded",
    ImportOutcome.KNOWN: "already taken in; nothing changed. To read it anew, withdraw its import.",
}


@app.command()
@files.with_file_options(Reads.HISTORY)
def replay(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="CSV, TSV, .gz or .xlsx.")
    ] = None,
    dry_run: DryRun = False,
    listing: Annotated[bool, typer.Option("--list", help="List the imports so far.")] = False,
    withdraw: Annotated[int | None, typer.Option(metavar="NUMBER", help="Take an import back.")] = None,
    reason: Annotated[str, typer.Option(help="Why it is withdrawn.")] = "",
    by: By = "",
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
    **given: Given,
) -> None:
    """Take in history from files. It fills gaps, and never replaces what was read from a PLC."""
    if bool(paths) + listing + (withdraw is not None) != 1 or (dry_run and listing):
        raise InputError("replay: give either the files to take in, or --list, or --withdraw NUMBER")
    with (opened if (dry_run and not given["save_layout"]) or listing else changing)(config) as record:
        zone = record.zone
        if withdraw is not None:
            receipt = withdraw_import(record, Signed(by, reason, dry_run=dry_run), withdraw)
            if not as_json:
                print_consequences(receipt.effects, receipt.differences, record.plant)
            if dry_run:
                say_dry_run(receipt.differences)
        if not paths:
            return _print_imports(record, as_json)
        options = files.file_options(zone, given)

        def show(report: ReplayReport) -> None:
            if not as_json and report.outcome is not ImportOutcome.KNOWN:
                progress("", None)
                _print_understood(report, zone)

        with progress_bar() as progress:
            author = by.strip() or SYSTEM
            reports = replaying.replay(
                record, paths, options, author, dry_run=dry_run, progress=progress, understood=show
            )
    if as_json:
        return print_json(
            [
                replay_document(r, zone) | consequences_document(r.effects, r.differences, record.plant)
                for r in reports
            ]
        )
    for report in reports:
        print(plain(f"{report.file}: {_OUTCOMES[report.outcome].format(report.number)}"))
    return print_consequences(reports[-1].effects, reports[-1].differences, record.plant)


@app.command()
def layouts(
    forget: Annotated[str | None, typer.Option(metavar="NAME", help="Delete this one.")] = None,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """The file layouts that were saved with --save-layout."""
    with opened(config) as record:
        if forget is not None:
            forget_layout(record, forget)
        documents = [layout_document(name, layout) for name, layout in saved_layouts(record).items()]
    if as_json:
        return print_json(documents)
    rows = ((found["name"], found["options"], some_of(found["header"], 4)) for found in documents)
    return print_table(("Name", "Options", "Header"), rows)


def _print_imports(record: Record, as_json: bool) -> None:
    documents = [replaying.import_document(found, record.zone) for found in replaying.imports(record)]
    if as_json:
        return print_json(documents)
    return print_documents(documents, "import", "file", "state", "start", "end", "rows", "by", "reason")


def _print_understood(report: ReplayReport, zone: tzinfo) -> None:
    lines = [
        report.file,
        f"  Period: {iso(report.period.start, zone)} to {iso(report.period.end, zone)}",
        f"  Rows: {report.rows:,}; signals: {len(report.signals)}; bad values: {report.bad:,}",
        *(f"  Read as: {how}" for how in report.read_as),
        *(
            f"  Unmatched: {name!r}" + (f"; did you mean {near}?" if near else "")
            for name, near in report.unmatched.items()
        ),
    ]
    print(plain("\n".join([*lines, *(f"  {note}" for note in report.notes), ""])))
    headers = (
        "Signal",
        "Column",
        "Unit",
        "First",
        "Last",
        "Min",
        "Max",
        "Holds",
        "Good",
        "Empty",
        "Bad",
        "Why bad",
    )
    print_table(headers, map(_signal_row, report.signals))
    print(plain("".join(f"\nwarning: {warning}" for warning in report.warnings)), flush=True)


def _signal_row(signal: SignalReport) -> tuple[object, ...]:
    unit = f"{signal.converted_from} to {signal.unit.symbol}" if signal.converted_from else signal.unit.symbol
    bad, why = sum(signal.bad.values()), "; ".join(list(signal.bad)[:3])
    column = "" if signal.column == signal.signal else signal.column
    values = signal.first, signal.last, signal.low, signal.high
    return (
        signal.signal,
        column,
        unit,
        *values,
        f"{figure(signal.hold)} s",
        signal.good,
        signal.empty,
        bad,
        why,
    )
