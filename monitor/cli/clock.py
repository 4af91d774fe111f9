"""`clock`."""

from typing import Annotated

import typer

from monitor.changes.clock import confirm_clock, put_time_back, take_time_back
from monitor.cli.shared.options import DEFAULT_CONFIG, By, Config, DryRun, Json, Reason, To, opened
from monitor.cli.shared.output import print_json, print_table
from monitor.cli.shared.receipts import print_consequences, say_dry_run
from monitor.compliance.caveats import clock_faults
from monitor.parsing.inputs import entry_number
from monitor.parsing.units import parse_quantity
from monitor.plant.times import FOREVER, iso, parse_period
from monitor.plant.units import Dimension
from monitor.record.record import require_record

app = typer.Typer()
clock = typer.Typer(
    no_args_is_help=True, help="Confirm the clock, or take back time recorded under a wrong one."
)
app.add_typer(clock, name="clock")


@clock.command("list")
def list_faults(config: Config = DEFAULT_CONFIG, as_json: Json = False) -> None:
    """Show how far the record reaches, when the clock was in doubt, and what was taken back."""
    with opened(config) as record:
        zone, end = record.zone, record.recorded_until()
        faults = sorted(clock_faults(record), key=lambda fault: fault.entry)
        now, reached = iso(record.now(), zone), end and iso(end, zone)
    if as_json:
        listed = [
            {
                "entry": fault.entry,
                "kind": fault.kind,
                "start": fault.period and iso(fault.period.start, zone),
                "end": iso(fault.period.end, zone) if fault.period and fault.period.end < FOREVER else None,
                "text": fault.sentence,
            }
            for fault in faults
        ]
        return print_json({"time": now, "recorded_until": reached, "faults": listed})
    print(f"The clock says {now}." + (f" The record reaches to {reached}." if reached else ""))
    return print_table(("Entry", "What"), ((fault.entry, fault.sentence) for fault in faults))


@clock.command()
def confirm(by: By, reason: Reason = "", config: Config = DEFAULT_CONFIG) -> None:
    """Say that the clock is right now. The daemon then files the scans that it holds."""
    with opened(config) as record:
        require_record(record.plant.site.data_dir)
        entry = confirm_clock(record, by, reason)
        print(f"Entry {entry.seq}: the clock is right at {iso(entry.fact.at, record.zone)}.")


@clock.command("take-back")
def take_back(
    start: Annotated[str, typer.Option("--from", help="As the record has it, by the wrong clock.")],
    by: By,
    reason: Reason,
    end: To = None,
    ahead_by: Annotated[
        str | None,
        typer.Option(metavar="TIME", help='Such as "365 d" or "-2 h": file the scans so much earlier.'),
    ] = None,
    dry_run: DryRun = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Set aside what the daemon recorded under a wrong clock, with the shifts and periods found in it."""
    ahead = None if ahead_by is None else parse_quantity(ahead_by, Dimension.TIME).base
    with opened(config) as record:
        period = parse_period(start or "?", end, record.zone)
        done = take_time_back(record, period, ahead, by, reason, dry_run=dry_run)
    found = "".join(f"; {kind} entries: {count}" for kind, count in done.findings.items())
    verb = f"Entry {done.entry.seq} took back" if done.entry else "This would take back"
    print(f"{verb} {done.minutes:.0f} recorded minutes{found}.")
    print_consequences(done.receipt.effects, done.receipt.differences, record.plant)


@clock.command("put-back")
def put_back(
    entry: Annotated[str, typer.Argument(help="The number that take-back gave.")],
    by: By,
    reason: Reason,
    dry_run: DryRun = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Undo a take-back."""
    with opened(config) as record:
        receipt = put_time_back(record, entry_number(entry), by, reason, dry_run=dry_run)
    print_consequences(receipt.effects, receipt.differences, record.plant)
    if dry_run:
        return say_dry_run(receipt.differences)
    return print("Put back.")
