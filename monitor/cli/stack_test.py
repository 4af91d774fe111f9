"""`stack-test`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.changes.entering import Signed
from monitor.changes.stack_tests import add_test, tried_test
from monitor.cli.shared.options import (
    DEFAULT_CONFIG,
    By,
    Config,
    DryRun,
    From,
    Json,
    Lines,
    To,
    changing,
    loaded,
    opened,
)
from monitor.cli.shared.output import amount_of, plain, print_json, print_table, say
from monitor.cli.shared.receipts import consequences_document, print_consequences, say_dry_run
from monitor.compliance.filed_tests import filed_tests, stack_test_document
from monitor.config.stack_test import read_stack_report
from monitor.plant.times import parse_period
from monitor.plant.wording.labels import in_words
from monitor.record.record import Record

app = typer.Typer()
stack_test = typer.Typer(no_args_is_help=True, help="Compute a stack test, or file it as a line's baseline.")
app.add_typer(stack_test, name="stack-test")

TestFile = Annotated[Path, typer.Argument(metavar="FILE", help="The test's figures, in TOML.")]
_VERDICTS = {True: "complies", False: "OVER THE LIMIT", None: "no verdict"}


@stack_test.command("check")
def check(file: TestFile, config: Config = DEFAULT_CONFIG, as_json: Json = False) -> None:
    """Compute a test and show the working. Exit 1 if it is invalid or over a limit."""
    plant = loaded(config)
    with Record.or_empty(plant) as record:
        test = tried_test(record, read_stack_report(file, plant))
        document = stack_test_document(test, record)
    (print_json if as_json else _print_test)(document)
    raise typer.Exit(0 if test.valid and False not in document["complies"].values() else 1)


@stack_test.command("add")
def add(
    file: TestFile,
    by: By = "",
    reason: Annotated[str, typer.Option(help="Why, if it replaces a test of the same hours.")] = "",
    dry_run: DryRun = False,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """File a test. From its end on, it sets the bands and the estimates' factor. Exit 1 if it is invalid."""
    with (opened if dry_run else changing)(config) as record:
        plant = record.plant
        test, receipt = add_test(record, read_stack_report(file, plant), Signed(by, reason, dry_run=dry_run))
        entry = next(iter(receipt.entries), None)
        document = stack_test_document(test, record, None if dry_run else entry)
    if as_json:
        print_json(document | consequences_document(receipt.effects, receipt.differences, plant))
    else:
        _print_test(document)
        print_consequences(receipt.effects, receipt.differences, plant)
    for remark in receipt.remarks:
        say(remark)
    if entry is None:
        say("Not filed, because the test is not valid.")
    elif dry_run:
        say_dry_run(receipt.differences)
    elif not test.valid:
        say(f"Filed as entry {entry.seq}. It sets nothing until the record of its hours is replayed.")
    else:
        over = False in document["complies"].values()
        say(f"Filed as entry {entry.seq}." + (" THE TEST IS OVER A LIMIT." if over else ""))
    raise typer.Exit(0 if test.valid else 1)


@stack_test.command("list")
def list_tests(
    start: From = None,
    end: To = None,
    lines: Lines = None,
    working: Annotated[bool, typer.Option("--working", help="Show each test in full.")] = False,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """List the filed tests, oldest first."""
    with opened(config) as record:
        found = filed_tests(record, record.lines(lines), parse_period(start, end, record.zone))
        tests = [stack_test_document(entry.fact, record, entry) for entry in found]
    if as_json:
        return print_json(tests)
    if working:
        for test in tests:
            _print_test(test)
    return print_table(("Entry", "Line", "End", "Product", "Results", "Verdict", "By"), map(_test_row, tests))


def _test_row(test: dict[str, Any]) -> tuple[object, ...]:
    verdicts = ", ".join(f"{rule}: {_VERDICTS[verdict]}" for rule, verdict in test["complies"].items())
    levels = ", ".join(f"{in_words(name)} {_text(level)}" for name, level in test["levels"].items())
    filed = test["filed"]
    return filed["entry"], test["line"], test["end"], test["product"], levels, verdicts, filed["by"]


def _print_test(test: dict[str, Any]) -> None:
    product = test["product"] and f" on {test['product']}"
    print(plain(f"Stack test of {test['line']}{product}, {test['start']} to {test['end']}\n"))
    print(plain("\n".join(test["working"])), end="\n\n")
    bands = {band["signal"].local: band for band in reversed(test["bands"])}
    print_table(
        ("Parameter", "Mean", "Min", "Max", "Unit", "Allowed from", "to"),
        (
            (name, p["mean"], p["min"], p["max"], p["unit"], *_bounds(bands.get(name), p["unit"]))
            for name, p in test["baseline"].items()
        ),
    )
    print()
    for label, findings in (("Warning", test["warnings"]), ("PROBLEM", test["problems"])):
        for finding in findings:
            print(plain(f"{label}: {finding}"))
    print("\nThe test is valid." if test["valid"] else "\nThe test is NOT VALID.")
    for limit in test["standards"]:
        name, verdict = limit["pollutant"], _VERDICTS[limit["complies"]]
        level = _text(limit["result"]) + (f" ({limit['note']})" if limit["note"] else "")
        print(
            f"{limit['citation']}: {in_words(name)} {level}, limit {amount_of(limit) or 'not set'}: {verdict}"
        )


def _bounds(band: dict[str, Any] | None, unit: str) -> tuple[object, object]:
    return (band["low"], band["high"]) if band and band["unit"] == unit else (None, None)


def _text(quantity: dict[str, Any]) -> str:
    return amount_of(quantity) or "no value"
