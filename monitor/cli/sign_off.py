"""`sign-off`."""

from typing import Annotated

import typer

from monitor.changes.sign_off import shift_named, sign_off
from monitor.cli.shared.options import DEFAULT_CONFIG, By, Config, Json, changing
from monitor.cli.shared.output import plain, print_json
from monitor.compliance.shift_log import signature_document
from monitor.plant.times import iso

app = typer.Typer()


@app.command("sign-off")
def sign_shift_off(
    by: By,
    line: Annotated[str, typer.Option(help="The line, if there are several.")] = "",
    at: Annotated[str, typer.Option(help="A time within the shift; by default the last that ended.")] = "",
    remark: Annotated[str, typer.Option(help="What a reader of the log should know.")] = "",
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """Sign off a shift's record."""
    with changing(config) as record:
        entry = shift_named(record, line, at)
        signature = sign_off(record, entry, by, remark)
    shift, start = entry.fact, iso(entry.fact.at, record.zone)
    if as_json:
        named = {"line": shift.line, "shift": shift.shift, "start": start}
        return print_json(named | signature_document(signature, record.zone))
    said = f"Signed off: the {shift.shift} shift of {shift.line} from {start}, revision {entry.revision}."
    return print(plain(said))
