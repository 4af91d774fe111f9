"""`export`, and the reports: `report`, `deviations` and `inventory`."""

import getpass
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.shared.options import DEFAULT_CONFIG, By, Config, From, Lines, To, loaded
from monitor.cli.shared.output import say
from monitor.cli.shared.progress import progress_bar
from monitor.parsing.inputs import author
from monitor.plant.errors import InputError
from monitor.plant.times import iso, parse_period

app = typer.Typer()

Out = Annotated[Path, typer.Option("--out", metavar="FILE", help="The PDF. The workbook goes beside it.")]
AsDraft = Annotated[
    bool, typer.Option("--draft", help="Watermarked, recorded nowhere, and with what is still to do.")
]


@app.command()
def export(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, or a name that ends in .zip.")],
    start: From = None,
    end: To = None,
    lines: Lines = None,
    scans: Annotated[bool, typer.Option("--scans", help="Include every scan.")] = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Write the signed audit bundle; by default, of the last two years."""
    from monitor.documents.export.bundle import export as write

    plant = loaded(config)
    zone = plant.site.zone
    with progress_bar() as progress:
        done = write(plant, out, parse_period(start, end, zone), lines, scans=scans, progress=progress)
    for caution in done.cautions:
        say(f"warning: {caution}")
    print(f"{out}: {iso(done.period.start, zone)} to {iso(done.period.end, zone)}. Start with summary.pdf.")


@app.command()
def report(
    half: Annotated[str, typer.Option(help="Such as 2026H1.")],
    out: Out,
    draft: AsDraft = False,
    by: By = "",
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Write the semiannual report, ready to sign."""
    _write("semiannual", half, out, draft, by, config)


@app.command()
def deviations(
    out: Out,
    half: Annotated[str | None, typer.Option(help="Such as 2026H1.")] = None,
    year: Annotated[str | None, typer.Option(help="Such as 2026. Adds each condition's status.")] = None,
    start: From = None,
    end: To = None,
    draft: AsDraft = False,
    by: By = "",
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Write the permit's deviation report: exceedances, caps, missed duties and monitor outages."""
    periods = list(filter(None, (half, year, f"{start or ''} to {end or ''}" if start or end else None)))
    if len(periods) != 1:
        raise InputError("give one period: --half, --year, or --from with --to")
    _write("deviations", periods[0], out, draft, by, config)


@app.command()
def inventory(
    year: Annotated[str, typer.Option(help="Such as 2026.")],
    out: Out,
    draft: AsDraft = False,
    by: By = "",
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Write the annual emission inventory."""
    _write("inventory", year, out, draft, by, config)


def _write(kind: str, period: str, out: Path, draft: bool, by: str, config: Path) -> None:
    from monitor.documents.reports.catalog import REPORTS
    from monitor.documents.reports.writing import write_report

    by = author(by) if by else getpass.getuser()
    with progress_bar() as progress:
        written = write_report(loaded(config), REPORTS[kind], period, out, by, draft=draft, progress=progress)
    for item in written.to_do:
        say(f"warning: {item}")
    for path in written.kept:
        say(f"The file that was there is now {path}.")
    print(*written.files, sep="\n")
