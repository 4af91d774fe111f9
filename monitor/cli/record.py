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
from monitor.changes.door import Receipt, Signed, file_draft, trying
from monitor.changes.entry_kind import EntryKind, Field
from monitor.cli.shared import file_options as files
from monitor.cli.shared.options import (
    DEFAULT_CONFIG,
    By,
    Command,
    Config,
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
from monitor.compliance.amendments import compared, effect_document, effect_in_words, effect_of
from monitor.config.loader import load_plant
from monitor.importing.options import Reads
from monitor.importing.sheets.sheets import SheetReport, SheetRequest, import_sheets, sheet_document
from monitor.plant.ledger.amendments import Restatement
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
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what it would change, and change nothing.")]
Number = Annotated[str, typer.Argument(metavar="ENTRY", help="Its number, from `record list`.")]


def _entering(kind: EntryKind[Any]) -> Callable[..., None]:
    @with_options(kind.fields)
    def enter(
        by: By, force: Force = False, config: Config = DEFAULT_CONFIG, as_json: Json = False, **given: Given
    ) -> None:
        _run(config, Signed(by, force=force), partial(_file, kind, given), as_json=as_json)

    @with_options(kind.fields)
    def amend(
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
        _run(config, Signed(by, reason, force), partial(_file, kind, given), as_json=as_json, dry_run=dry_run)

    return amend if kind.amends else enter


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
    by: By,
    reason: Reason,
    dry_run: DryRun = False,
    force: Force = False,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
    **given: Given,
) -> None:
    """Replace an earlier entry. Give only what changes; the earlier words stay in the ledger."""
    change = partial(corrections.correct, number=entry, changes=as_text(given))
    _run(config, Signed(by, reason, force), change, as_json=as_json, dry_run=dry_run)


@entries.command()
def withdraw(
    entry: Number,
    by: By,
    reason: Reason,
    dry_run: DryRun = False,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """Take back an entry, an amendment, a stack test or an imported file, with all that rested on it."""
    change = partial(corrections.withdraw, number=entry)
    _run(config, Signed(by, reason), change, as_json=as_json, dry_run=dry_run)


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


def _run(
    config: Path,
    signed: Signed,
    change: Callable[[Record, Signed], Receipt],
    *,
    as_json: bool,
    dry_run: bool = False,
) -> None:
    if dry_run:
        with opened(config) as record, trying(record, signed) as (copy, signed):
            _show(change(copy, signed), record.plant, as_json=as_json, dry_run=True)
        say("This was a dry run. Nothing was changed.")
    else:
        with changing(config) as record:
            _show(change(record, signed), record.plant, as_json=as_json, dry_run=False)


def _show(receipt: Receipt, plant: Plant, *, as_json: bool, dry_run: bool) -> None:
    zone, effects = plant.site.zone, {effect.entry: effect for effect in receipt.effects}
    if as_json:
        unfiled = {"entry": None, "recorded": None, "dry_run": True} if dry_run else {}
        print_json([_document(entry, effects.get(entry.seq), plant) | unfiled for entry in receipt.entries])
    if not as_json:
        for entry in receipt.entries:
            fact, verb = entry.fact, "withdraw" if entry.withdrawn else "record"
            done = f"It would {verb}" if dry_run else f"Entry {entry.seq} {verb}s"
            what = " ".join(filter(None, (fact.line, fact.KIND)))
            print(plain(f"{done} {what} at {iso(fact.at, zone)}: {described(fact, zone)}"))
            if effect := effects.get(entry.seq):
                _print_effect(effect, plant)
    for remark in receipt.remarks:
        say(remark)


def _print_effect(effect: Effect, plant: Plant) -> None:
    start, end = (iso(instant, plant.site.zone) for instant in (effect.at, effect.end))
    rows = ((one.label, *one.shown, one.after.unit.symbol) for one in compared(effect, plant.site))
    print_table(("", "Before", "After", "Unit"), rows, f"{effect.line} from {start} to {end}")
    for note in effect.notes:
        print(plain(note))


def _document(entry: Entry[Fact], effect: Effect | None, plant: Plant) -> dict[str, Any]:
    document = entry_document(entry, plant.site.zone)
    return document | {"effect": effect_document(effect, plant.site)} if effect else document
