"""`status`, `history`, `shifts` and `gaps`."""

from datetime import tzinfo
from typing import Annotated

import typer

from monitor.cli.shared.options import DEFAULT_CONFIG, Config, From, Json, Lines, To, opened
from monitor.cli.shared.output import print_documents, print_json, print_table, say
from monitor.compliance.periods import gap_document
from monitor.compliance.shift_log import Signature, readings_of, shift_document, shift_log, signatures
from monitor.plant.errors import InputError, suggestion
from monitor.plant.ledger.facts import Entry, Gap
from monitor.plant.names import SignalId
from monitor.plant.pollutants import FILTERABLE_PM
from monitor.plant.times import iso, parse_period
from monitor.plant.wording.labels import capitalized, in_words
from monitor.record import history as averages
from monitor.record import status as present
from monitor.record.housekeeping import Chore
from monitor.rules.shift_record import ShiftRecord

app = typer.Typer()


@app.command()
def status(config: Config = DEFAULT_CONFIG, as_json: Json = False) -> None:
    """Show the present value of every signal, derived ones included."""
    with opened(config) as record:
        document = present.status_document(present.status(record, record.now()))
    if as_json:
        return print_json(document)
    for fault in document["faults"]:
        say(fault)
    for name, device in document["devices"].items():
        if device["notice"]:
            say(f"{name}: {device['notice']}")
    for name, route in document["notifications"].items():
        if route["since"]:
            say(f"notifications by {name} have failed since {route['since']}: {route['fault']}")
    for chore, result in document["housekeeping"].items():
        if result["fault"] or chore in (Chore.SEAL, Chore.BACKUP, Chore.EXPORT):
            failed = f"; the last try failed: {result['fault']}" if result["fault"] else ""
            say(f"last {chore}: {result['done'] or 'none yet'}{failed}")
    rows = (
        (name, value["value"], value["unit"], value["quality"], value["reason"] or "")
        for name, value in document["signals"].items()
    )
    state = "recording" if document["running"] else "woolwatch is not running"
    return print_table(
        ("Signal", "Value", "Unit", "Quality", "Note"),
        rows,
        f"{document['site']}, {document['time']}: {state}",
    )


@app.command()
def history(
    signals: Annotated[list[str], typer.Argument(metavar="ID...", help="Such as L1.pull_rate.")],
    every: Annotated[str, typer.Option(help=f"The block to average: {', '.join(averages.BLOCKS)}.")] = "1min",
    start: From = None,
    end: To = None,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """Show time-weighted averages over operating time, with their coverage."""
    if (block := averages.BLOCKS.get(every.replace(" ", ""))) is None:
        raise InputError(f"--every: unknown block {every!r}; {suggestion(every, averages.BLOCKS)}")
    with opened(config) as record, record.snapshot():
        period = parse_period(start, end, record.zone)
        rows = [
            row
            for signal in map(SignalId, signals)
            for series in averages.history(record, signal, period, block)
            for row in averages.history_rows(signal, series, record.zone)
        ]
    if as_json:
        return print_json(rows)
    return print_table(
        ("Signal", "Start", "Mean", "Min", "Max", "Unit", "Coverage"),
        (
            (r["signal"], r["start"], r["mean"], r["min"], r["max"], r["unit"], _percent(r["coverage"]))
            for r in rows
        ),
    )


@app.command()
def shifts(
    start: From = None,
    end: To = None,
    lines: Lines = None,
    revisions: Annotated[bool, typer.Option("--revisions", help="List the replaced revisions too.")] = False,
    parameters: Annotated[bool, typer.Option("--parameters", help="Show each segment's parameters.")] = False,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """List the shift records, oldest first."""
    with opened(config) as record, record.snapshot():
        zone = record.zone
        log = shift_log(record, record.lines(lines), parse_period(start, end, zone), revisions=revisions)
        signed = {entry.key: signatures(record, entry.fact) for entry in log}
        if as_json:
            return print_json(
                [shift_document(e, zone, readings_of(record, e.fact), signed[e.key]) for e in log]
            )
    print_table(
        (
            "Line",
            "Shift",
            "Start",
            "Rev",
            "Products",
            "Hours",
            "Coverage",
            "Glass pulled",
            "VOC (est.)",
            "PM (est.)",
            "LOI",
            "Signed off",
        ),
        ((*_shift_row(entry, zone), _signed_by(signed[entry.key])) for entry in log),
    )
    _print_melters([entry.fact for entry in log if "melt" in entry.fact.totals], zone)
    if parameters:
        for entry in log:
            _print_parameters(entry.fact, zone)
    return None


@app.command()
def gaps(start: From = None, end: To = None, config: Config = DEFAULT_CONFIG, as_json: Json = False) -> None:
    """List the times in which a device, or the daemon, gave no values."""
    with opened(config) as record:
        zone = record.zone
        found = record.facts(Gap, period=parse_period(start, end, zone))
    rows = [gap_document(gap, zone) for gap in found]
    return print_json(rows) if as_json else print_documents(rows, "device", "start", "end", "reason")


def _shift_row(entry: Entry[ShiftRecord], zone: tzinfo) -> tuple[object, ...]:
    shift = entry.fact
    products = ", ".join(shift.products)
    return (
        shift.line, shift.shift, iso(shift.at, zone), entry.revision, products, shift.operating_hours,
        _percent(shift.coverage), shift.glass_pulled, shift.voc, shift.pm, ", ".join(shift.loi_origins),
    )  # fmt: skip


def _print_melters(log: list[ShiftRecord], zone: tzinfo) -> None:
    if names := list(dict.fromkeys(name for shift in log for name in shift.totals if name != FILTERABLE_PM)):
        print()
        print_table(
            ("Line", "Start", *(capitalized(in_words(name)) for name in names)),
            ((shift.line, iso(shift.at, zone), *map(shift.totals.get, names)) for shift in log),
            "Melters: what was charged, and the other estimates. Their glass pulled is their melt.",
        )


def _signed_by(signed: list[Signature]) -> str | None:
    if not signed:
        return None
    last = signed[-1]
    return f"{last.entry.author} (revised since)" if last.revised_since else last.entry.author


def _print_parameters(shift: ShiftRecord, zone: tzinfo) -> None:
    for segment in shift.segments:
        print()
        print_table(
            ("Parameter", "Mean", "Min", "Max", "Unit", "Coverage"),
            (
                (name, p.mean, p.min, p.max, p.unit.symbol, _percent(p.coverage))
                for name, p in segment.parameters.items()
            ),
            f"{shift.line} {iso(segment.start, zone)} to {iso(segment.end, zone)}:"
            f" {segment.product or 'unknown product'}, {segment.binder_type or 'unknown'} binder",
        )


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{100 * share:.1f} %"
