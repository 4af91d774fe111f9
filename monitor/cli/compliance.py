"""`exceedances`, `downtime` and `due`."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from itertools import groupby
from typing import Any

import typer

from monitor.cli.shared.options import DEFAULT_CONFIG, Config, From, Json, Lines, To, opened
from monitor.cli.shared.output import print_json, print_table, say
from monitor.compliance.caveats import unjudged
from monitor.compliance.due import Duty, due, duty_document
from monitor.compliance.periods import (
    downtime_document,
    exceedance_document,
    plant_downtime,
    plant_exceedances,
)
from monitor.compliance.to_do import of_calibrations
from monitor.plant.times import iso, parse_period
from monitor.rules.periods import Exceedance

app = typer.Typer()


@app.command()
def exceedances(
    start: From = None,
    end: To = None,
    lines: Lines = None,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """List the periods outside a rule's or a permit's limits."""
    with opened(config) as record:
        zone = record.zone
        named, period = record.lines(lines), parse_period(start, end, zone)
        for sentence in (one for line in named for one in unjudged(record, line, period)):
            say(f"warning: {sentence}")
        found, _ = plant_exceedances(record, named, period)
        rows = [exceedance_document(one, zone, record.now()) for one in found]
    if as_json:
        return print_json(rows)
    headers = (
        "Entry",
        "Signal",
        "Rule",
        "Start",
        "End",
        "Minutes",
        "Worst",
        "Limit",
        "Basis",
        "Cause",
        "Action",
    )
    return print_table(headers, map(_exceedance_row, rows, (one.fact for one in found)))


@app.command()
def downtime(
    start: From = None,
    end: To = None,
    lines: Lines = None,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """List the operating time in which a monitor gave no value."""
    with opened(config) as record:
        zone = record.zone
        found, _ = plant_downtime(record, record.lines(lines), parse_period(start, end, zone))
        rows = [downtime_document(one, zone, record.now()) for one in found]
    if as_json:
        return print_json(rows)
    return print_table(
        ("Line", "Start", "End", "Minutes", "Cause", "Action", "Monitors (entry)"), _outages(rows)
    )


@app.command("due")
def show_due(lines: Lines = None, config: Config = DEFAULT_CONFIG, as_json: Json = False) -> None:
    """List what is owed and when: lab results, calibrations, tests, reports and causes."""
    with opened(config) as record:
        wanted = ["", *record.lines(lines)]
        for advice in of_calibrations(record, record.lines(lines)):
            say(f"warning: {advice}")
        duties = [duty for duty in due(record, record.now()) if duty.line in wanted]
    if as_json:
        return print_json([duty_document(duty, record.zone) for duty in duties])
    return print_table(("State", "Due", "For", "What", "Rule"), (_duty_row(d, record.zone) for d in duties))


def _exceedance_row(row: dict[str, Any], fact: Exceedance) -> tuple[object, ...]:
    return (
        row["entry"],
        row["signal"],
        row["rule"],
        *_when(row),
        fact.worst,
        fact.limit,
        row["basis"],
        *_why(row),
    )


def _outages(rows: Sequence[dict[str, Any]]) -> Iterator[tuple[object, ...]]:
    """Monitors that failed and returned together, as when their PLC did, share a row."""
    for shared, group in groupby(rows, lambda row: (row["line"], *_when(row), *_why(row))):
        yield *shared, ", ".join(f"{row['signal'] or 'all: no record'} ({row['entry']})" for row in group)


def _when(row: dict[str, Any]) -> tuple[object, ...]:
    end = f"{row['end']} (record ends)" if row["open"] and row["end"] else row["end"] or "ongoing"
    return row["start"], end, row["minutes"]


def _why(row: dict[str, Any]) -> tuple[object, ...]:
    return ": ".join(filter(None, (row["cause"], row["text"]))), row["action"]


def _duty_row(duty: Duty, zone: tzinfo) -> tuple[object, ...]:
    if duty.overdue:
        state = "OVERDUE"
    elif duty.due:
        state = "coming"
    else:
        state = "owed"
    return state, duty.due and iso(duty.due, zone), duty.whose, duty.what, duty.citation
