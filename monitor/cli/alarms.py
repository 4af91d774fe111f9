"""`alarms`, `baseline` and `notify`."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from monitor.cli.shared.options import (
    DEFAULT_CONFIG,
    By,
    Config,
    From,
    Json,
    Lines,
    Reason,
    To,
    loaded,
    opened,
)
from monitor.cli.shared.output import print_documents, print_json, print_table, say
from monitor.parsing.inputs import one_of
from monitor.plant.errors import InputError
from monitor.plant.times import parse_period
from monitor.plant.units import figure
from monitor.watch import board
from monitor.watch.drift import baselines
from monitor.watch.review import review

app = typer.Typer()
alarms = typer.Typer(no_args_is_help=True, help="List, acknowledge, shelve and review alarms.")
baseline = typer.Typer(no_args_is_help=True, help="Show, set and reset the drift baselines.")
notify = typer.Typer(no_args_is_help=True, help="Try the notification routes.")
app.add_typer(alarms, name="alarms")
app.add_typer(baseline, name="baseline")
app.add_typer(notify, name="notify")

_REVIEW_TITLES = {
    "worst": "The most frequent",
    "standing": "Standing for over a day",
    "chattering": "Chattering",
    "acknowledgement": "Time to acknowledge",
    "baselines": "Drift baselines that need a look",
}

Id = Annotated[int, typer.Argument(metavar="ID", help="From `woolwatch alarms list`.")]
NoteOption = Annotated[str, typer.Option("--note", help="What you found, or did.")]
Names = Annotated[
    list[str] | None, typer.Argument(metavar="[NAME]...", help="Signals, control devices or lines; else all.")
]


@alarms.command("list")
def list_alarms(
    start: From = None,
    end: To = None,
    lines: Lines = None,
    only_open: Annotated[bool, typer.Option("--open", help="Leave out those that are dealt with.")] = False,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """List alarms, oldest first."""
    with opened(config) as record:
        zone, now = record.zone, record.now()
        found = board.list_alarms(record, parse_period(start, end, zone), lines and record.lines(lines))
    rows = [board.alarm_document(entry.fact, now, zone) for entry in found]
    rows = [row for row in rows if not only_open or row["state"] != "cleared"]
    if as_json:
        return print_json(rows)
    return print_documents(rows, "id", "raised", "cleared", "priority", "state", "kind", "message")


@alarms.command()
def ack(number: Id, by: By, note: NoteOption = "", config: Config = DEFAULT_CONFIG) -> None:
    """Acknowledge an alarm."""
    with opened(config) as record:
        if done := board.acknowledge(record, number, by, note).acknowledged:
            say(f"Alarm {number} is acknowledged by {done.by}.")


@alarms.command()
def shelve(
    number: Id,
    by: By,
    length: Annotated[
        str, typer.Option("--for", help='Such as "2 h". "0 h" takes it off the shelf.')
    ] = "8 h",
    note: NoteOption = "",
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Silence an alarm for a time. Exceedances are recorded all the same."""
    with opened(config) as record:
        board.shelve(record, number, length, by, note)
    say(f"Alarm {number} is shelved for {length}.")


@alarms.command("review")
def review_alarms(
    start: From = None,
    end: To = None,
    lines: Lines = None,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """Show how well the alarms serve the operators, and the settings that would mend the worst."""
    with opened(config) as record:
        period = parse_period(start, end, record.zone)
        found = review(record, period, record.lines(lines) if lines else None)
    if as_json:
        return print_json(found)
    print(f"{found['alarms']} alarms from {found['from']} to {found['to']}: {found['alarms_a_day']:g} a day.")
    if busiest := found["busiest_day"]:
        print(
            f"The busiest day was {busiest['day']}, with {busiest['alarms']}. {found['mend'] or ''}".rstrip()
        )
    for key, title in _REVIEW_TITLES.items():
        print()
        headers = [name.replace("_", " ").capitalize() for name in next(iter(found[key]), ())]
        print_table(headers, (list(row.values()) for row in found[key]), title)
    return None


@baseline.command()
def show(names: Names = None, config: Config = DEFAULT_CONFIG, as_json: Json = False) -> None:
    """Show what counts as normal."""
    with opened(config) as record:
        found = baselines.baselines(record, names or ())
        rows = baselines.baseline_documents(record, found)
    if as_json:
        return print_json(rows)
    columns = ("signal", "product", "mean", "low", "high", "unit", "start", "minutes", "by")
    return print_table(
        [name.title() for name in (*columns, "follows", "remarks")],
        ([*(row[name] for name in columns), _follows(row), _remarks(row)] for row in rows),
    )


def _follows(row: Mapping[str, Any]) -> str:
    return ", ".join(f"{c['signal']} {_range(c)}" for c in row["follows"] if c["explains"])


def _remarks(row: Mapping[str, Any]) -> str:
    outside = [
        f"{c['signal']} is now {figure(c['now'], 3)}, outside the {_range(c)} learned"
        for c in row["follows"]
        if c["outside"]
    ]
    maturing = ["maturing"] if row["maturing"] else []
    return "; ".join(maturing + outside + row["warnings"])


def _range(curve: Mapping[str, Any]) -> str:
    return f"{figure(curve['low'], 3)} to {figure(curve['high'], 3)} {curve['unit']}".rstrip()


@baseline.command("set")
def set_from(
    by: By,
    names: Names = None,
    start: From = None,
    end: To = None,
    reason: Reason = "",
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Learn from a period that was healthy."""
    with opened(config) as record:
        period = parse_period(start, end, record.zone)
        entries = baselines.set_baselines(record, names or (), period, by, reason)
    for entry in entries:
        for warning in entry.fact.normal.warnings:
            say(f"warning: {entry.key.rstrip('/')}: {warning}")
    say(f"Baselines set: {len(entries)}.")


@baseline.command()
def reset(by: By, names: Names = None, reason: Reason = "", config: Config = DEFAULT_CONFIG) -> None:
    """Learn again from the next good operating hours."""
    with opened(config) as record:
        say(f"Baselines reset: {baselines.reset_baselines(record, names or (), by, reason)}.")


@notify.command("test")
def try_routes(
    name: Annotated[str | None, typer.Argument(metavar="[ROUTE]", help="Else every route.")] = None,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Send a test message. Exits 1 if one does not get through."""
    from monitor.publish.notify.courier import try_route

    plant = loaded(config)
    if not (routes := {route.name: route for route in plant.alarms.routes}):
        raise InputError(f"{config}: there is no route; add a [notify.NAME] table")
    failed = False
    for chosen in [one_of("route", name, routes)] if name else routes:
        failures = try_route(plant, routes[chosen])
        for outcome in failures or ["sent"]:
            say(f"notify.{chosen}: {outcome}")
        failed |= bool(failures)
    raise typer.Exit(failed)
