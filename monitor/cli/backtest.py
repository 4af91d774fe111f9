"""`woolwatch backtest`."""

from datetime import UTC
from pathlib import Path
from typing import Annotated

import typer

from monitor.alarms.baseline import Tuning
from monitor.cli.shared import file_options as files
from monitor.cli.shared.options import Given, Json
from monitor.cli.shared.output import print_documents, print_json, say
from monitor.cli.shared.progress import progress_bar
from monitor.importing import backtest as testing
from monitor.importing.options import Reads
from monitor.plant.times import parse_time

app = typer.Typer()


@app.command()
@files.with_file_options(Reads.BACKTEST)
def backtest(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV, .gz or .xlsx.")],
    baseline_until: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The rows before it are healthy. Else it learns unaided."),
    ] = None,
    follows: Annotated[
        list[str] | None,
        typer.Option(metavar="[COLUMN=]LOAD,...", help="What a column, or else every other, varies with."),
    ] = None,
    smoothing: Annotated[
        float, typer.Option(min=0.001, max=0.8, help="A new step's weight.")
    ] = Tuning.smoothing,
    sigmas: Annotated[float, typer.Option(min=0, help="The limit, in standard deviations.")] = Tuning.sigmas,
    floor: Annotated[float, typer.Option(min=0, help="The least limit, in % of the mean.")] = 100
    * Tuning.floor,
    min_shift: Annotated[float | None, typer.Option(min=0, help="Or in the columns' own unit.")] = None,
    raise_after: Annotated[int, typer.Option(min=1, help="Steps beyond the limit.")] = Tuning.raise_after,
    clear_after: Annotated[int, typer.Option(min=1, help="Steps back inside it.")] = Tuning.clear_after,
    noise_ratio: Annotated[float, typer.Option(min=1, help="Times the usual noise.")] = Tuning.noise_ratio,
    plot: Annotated[Path | None, typer.Option(metavar="FILE.svg", help="Draw each column.")] = None,
    as_json: Json = False,
    **given: Given,
) -> None:
    """Run the drift detector over every numeric column of a file. Needs no config."""
    zone = files.file_options(UTC, given).file_zone or UTC
    options = files.file_options(zone, given)
    tuning = Tuning(
        smoothing=smoothing, sigmas=sigmas, floor=floor / 100, min_shift=min_shift,
        raise_after=raise_after, clear_after=clear_after, noise_ratio=noise_ratio,
    )  # fmt: skip
    with progress_bar() as progress:
        until = None if baseline_until is None else parse_time(baseline_until, zone)
        result = testing.backtest(path, options, until, tuning, follows or (), progress)
    if plot:
        testing.write_plot(result, zone, plot)
    document = testing.backtest_document(result, zone)
    if as_json:
        return print_json(document)
    for baseline in document["baselines"]:
        for warning in baseline["warnings"]:
            say(f"warning: the baseline of {baseline['signal']} is {warning}")
        if rows := baseline["rows_outside"]:
            say(f"note: in {rows} rows, conditions lay outside what was learned for {baseline['signal']}")
        if baseline["explained_by"] and not baseline["follows"]:
            found = ", ".join(f"{each['signal']} ({each['percent']} %)" for each in baseline["explained_by"])
            say(f"hint: {baseline['signal']} is explained by {found}; give a cause to --follows")
    return print_documents(document["alarms"], "raised", "cleared", "kind", "message")
