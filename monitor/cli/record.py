"""`record` and `restate`: what people enter and amend, and its correction."""

from collections.abc import Callable, Iterable, Mapping
from datetime import tzinfo
from functools import partial
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.changes import corrections
from monitor.changes.catalog import ALL_KINDS, ENTRY_KINDS, described, entry_document
from monitor.changes.entering import Receipt, Signed, file_draft
from monitor.changes.entry_kind import EntryKind, Field
from monitor.cli.shared import file_options as files
from monitor.cli.shared.options import (
    DEFAULT_CONFIG,
    By,
    Command,
    Config,
    DryRun,
    From,
    Given,
    Json,
    Lines,
    Reason,
    To,
    changing,
    opened,
    with_parameters,
)
from monitor.cli.shared.output import plain, print_documents, print_json, print_table, say
from monitor.cli.shared.progress import progress_bar
from monitor.cli.shared.receipts import consequences_document, print_consequences, say_dry_run
from monitor.compliance.amendments import effect_document, effect_in_words, effect_of
from monitor.compliance.consequences import difference_document
from monitor.config.loader import load_plant
from monitor.importing.options import Reads
from monitor.importing.sheets.sheets import SheetReport, SheetRequest, import_sheets, sheet_document
from monitor.plant.ledger.amendments import Amendment, Restatement
from monitor.plant.ledger.facts import Entry, Fact
from monitor.plant.site import Plant
from monitor.plant.times import iso, parse_period
from monitor.record.effects import Effect
from monitor.record.record import Record


@files.with_file_options(Reads.SHEET)
def record_import(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE...", help="CSV, TSV or .xlsx.")],
    by: By = "",
    force: Annotated[bool, typer.Option("--force", help="Take implausible rows too.")] = False,
    dry_run: DryRun = False,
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
        return print_json(
            [
                one | consequences_document(r.effects, r.differences, record.plant)
                for one, r in zip(documents, reports, strict=True)
            ]
        )
    for document in documents:
        _print_sheet(document, dry_run=dry_run)
    return print_consequences(reports[-1].effects, reports[-1].differences, record.plant)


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


def with_options(fields: Iterable[Field]) -> Callable[[Command], Command]:
    """Give a command an option for each field. They arrive in its `**given`."""
    return with_parameters(map(_parameter, fields))


def as_text(given: Mapping[str, Given]) -> dict[str, str]:
    """The options that were given, as the text that a drafter takes."""
    texts = {}
    for name, value in given.items():
        if value is True:
            texts[name] = "yes"
        elif isinstance(value, str):
            texts[name] = value
        elif value:
            texts[name] = ",".join(value)
    return texts


def _parameter(field: Field) -> Parameter:
    choices = f"One of: {', '.join(field.choices)}." if field.choices else ""
    repeats = "May be repeated." if field.several else ""
    option = typer.Option(
        *(field.flags or [f"--{field.name}"]),
        help=" ".join(filter(None, (field.help, choices, repeats))),
    )
    kind: Any = bool if field.switch else (list[str] if field.several else str) | None
    default: object
    if field.required:
        default = Parameter.empty
    elif field.switch:
        default = False
    else:
        default = None
    return Parameter(field.name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option])


app = typer.Typer()
entries = typer.Typer(
    no_args_is_help=True,
    help="Enter a lab result, a reading, a cause or a note; amend the record; or correct an entry.",
)
app.add_typer(entries, name="record")
entries.command("import")(record_import)

Force = Annotated[bool, typer.Option("--force", help="Take the entry although it is implausible.")]
Number = Annotated[str, typer.Argument(metavar="ENTRY", help="Its number, from `record list`.")]


def _entering(kind: EntryKind[Any]) -> Callable[..., None]:
    @with_options(kind.fields)
    def enter(
        by: By = "",
        reason: Reason = "",
        dry_run: DryRun = False,
        force: Force = False,
        config: Config = DEFAULT_CONFIG,
        as_json: Json = False,
        **given: Given,
    ) -> None:
        if kind.fact is Restatement:  # it judges by the file, so the running config cannot stand in
            load_plant(config)
        _run(config, Signed(by, reason, force, dry_run=dry_run), partial(_file, kind, given), as_json=as_json)

    return enter


def _file(kind: EntryKind[Any], given: Mapping[str, Given], record: Record, signed: Signed) -> Receipt:
    return file_draft(record, signed, kind.draft(record, **as_text(given)))


for name, kind in ENTRY_KINDS.items():
    (app if kind.fact is Restatement else entries).command(name, help=kind.summary)(_entering(kind))


def _changeable() -> Iterable[Field]:
    """Every kind's fields, each under its first flag."""
    found = {field.name: field for kind in reversed([*ENTRY_KINDS.values()]) for field in kind.fields}
    for name, field in sorted(found.items()):
        if name != "entry":
            yield Field(name, "", "In place of the entry's own.", switch=field.switch, flags=field.flags[:1])


@entries.command()
@with_options(_changeable())
def correct(
    entry: Number,
    by: By = "",
    reason: Reason = "",
    dry_run: DryRun = False,
    force: Force = False,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
    **given: Given,
) -> None:
    """Replace an earlier entry. Give only what changes; the earlier words stay in the ledger."""
    change = partial(corrections.correct, number=entry, changes=as_text(given))
    _run(config, Signed(by, reason, force, dry_run=dry_run), change, as_json=as_json)


@entries.command()
def withdraw(
    entry: Number,
    by: By = "",
    reason: Reason = "",
    dry_run: DryRun = False,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """Take back an entry, an amendment, a stack test or an imported file, with all that rested on it."""
    change = partial(corrections.withdraw, number=entry)
    _run(config, Signed(by, reason, dry_run=dry_run), change, as_json=as_json)


@entries.command("list")
def list_entries(
    start: From = None,
    end: To = None,
    lines: Lines = None,
    kinds: Annotated[list[str] | None, typer.Option("--kind", help=f"{', '.join(ALL_KINDS)}.")] = None,
    revisions: Annotated[
        bool, typer.Option("--revisions", help="List what was corrected or withdrawn too.")
    ] = False,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """List the entries with their numbers, oldest first."""
    with opened(config) as record, record.snapshot():
        zone, named = record.zone, lines and record.lines(lines)
        found = corrections.list_entries(
            record, named, parse_period(start, end, zone), kinds or (), revisions=revisions
        )
        effects = {entry.seq: effect for entry in found if (effect := effect_of(record, entry))}
    if as_json:
        return print_json([_document(entry, effects.get(entry.seq), record.plant) for entry in found])
    headers = ["Entry", "Rev", "Kind", "Line", "At", "What", "By", "Reason"]
    rows = [_listed_row(entry, zone) for entry in found]
    if effects:
        headers.append("Effect")
        for row, entry in zip(rows, found, strict=True):
            row.append(
                effect_in_words(effects[entry.seq], record.plant.site) if entry.seq in effects else None
            )
    return print_table(headers, rows)


def _listed_row(entry: Entry[Fact], zone: tzinfo) -> list[object]:
    fact = entry.fact
    return [
        entry.seq,
        "withdrawn" if entry.withdrawn else entry.revision,
        fact.KIND,
        fact.line or None,
        iso(fact.at, zone),
        described(fact, zone),
        entry.author,
        entry.reason,
    ]


def _run(config: Path, signed: Signed, change: Callable[[Record, Signed], Receipt], *, as_json: bool) -> None:
    with (opened if signed.dry_run else changing)(config) as record:
        receipt = change(record, signed)
        (_print_json if as_json else _print)(receipt, record, dry_run=signed.dry_run)
        for remark in receipt.remarks:
            say(remark)
    if signed.dry_run:
        say_dry_run(receipt.differences)


def _print_json(receipt: Receipt, record: Record, *, dry_run: bool) -> None:
    effects = {effect.entry: effect for effect in receipt.effects}
    more: dict[str, Any] = {
        "findings": [difference_document(one, record.zone) for one in receipt.differences]
    }
    if dry_run:
        more |= {"entry": None, "recorded": None, "dry_run": True}
    print_json([_document(entry, effects.get(entry.seq), record.plant) | more for entry in receipt.entries])


def _print(receipt: Receipt, record: Record, *, dry_run: bool) -> None:
    for entry in receipt.entries:
        fact, verb = entry.fact, "withdraw" if entry.withdrawn else "record"
        done = f"It would {verb}" if dry_run else f"Entry {entry.seq} {verb}s"
        what = " ".join(filter(None, (fact.line, fact.KIND)))
        print(plain(f"{done} {what} at {iso(fact.at, record.zone)}: {described(fact, record.zone)}"))
    amends = any(isinstance(entry.fact, Amendment) for entry in receipt.entries)
    print_consequences(receipt.effects, receipt.differences, record.plant, whole=amends)


def _document(entry: Entry[Fact], effect: Effect | None, plant: Plant) -> dict[str, Any]:
    document = entry_document(entry, plant.site.zone)
    return document | {"effect": effect_document(effect, plant.site)} if effect else document
