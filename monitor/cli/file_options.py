"""The options of each command that reads a CSV file or a workbook."""

import re
from collections.abc import Sequence
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

import typer

from monitor.collect.files.options import DateOrder, DecimalMark, FileOptions
from monitor.config.units import parse_quantity
from monitor.plant.errors import InputError, suggestion
from monitor.plant.units import Dimension

Timezone = Annotated[
    str | None,
    typer.Option("--timezone", metavar="ZONE", help="Of times without an offset: UTC, Europe/Oslo, -06:00."),
]
Dates = Annotated[DateOrder | None, typer.Option("--date-order", help="For dates such as 05/12/2026.")]
Decimal = Annotated[DecimalMark | None, typer.Option("--decimal", help="For numbers such as 1,600.")]
Encoding = Annotated[
    str | None, typer.Option("--encoding", help="If not UTF-8, UTF-16 or Windows-1252; such as cp1250.")
]
Sheet = Annotated[str | None, typer.Option("--sheet", help="The workbook's sheet, if it has several.")]
TimeColumn = Annotated[str | None, typer.Option("--time-column", help="The column that holds the time.")]
GoodQuality = Annotated[
    list[str] | None,
    typer.Option("--good-quality", metavar="CODE", help="A quality code that means good. May be repeated."),
]
Hold = Annotated[
    str | None,
    typer.Option(
        "--hold", metavar="DURATION", help="For an export of changes: how long a value stands (8h)."
    ),
]
Sparse = Annotated[bool, typer.Option("--sparse", help="An empty cell means no change, not no value.")]
IgnoreUnits = Annotated[
    bool, typer.Option("--ignore-units", help="Values are in the config's units, whatever the file says.")
]
SkipBadRows = Annotated[
    bool, typer.Option("--skip-bad-rows", help="Leave out rows whose time or cells cannot be read.")
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what was understood, and record nothing.")]

_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([01]?\d):?([0-5]\d)?")


def file_options(
    zone: tzinfo = UTC,
    *,
    timezone: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    time_column: str | None = None,
    good_quality: Sequence[str] | None = None,
    hold: str | None = None,
    sparse: bool = False,
    ignore_units: bool = False,
    skip_bad_rows: bool = False,
) -> FileOptions:
    """`zone` is the plant's."""
    return FileOptions(
        zone=zone,
        file_zone=parse_zone(timezone) if timezone else None,
        date_order=date_order,
        decimal=decimal,
        encoding=_encoding(encoding) if encoding else None,
        sheet=sheet,
        time_column=time_column,
        good_quality=tuple(code.strip() for codes in good_quality or () for code in codes.split(",")),
        hold=_hold(hold) if hold else None,
        sparse=sparse,
        ignore_units=ignore_units,
        skip_bad_rows=skip_bad_rows,
    )


def parse_zone(text: str) -> tzinfo:
    if offset := _OFFSET.fullmatch(text):
        sign, hours, minutes = offset.groups("0")
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    names = {name.casefold(): name for name in sorted(available_timezones())}
    if text.casefold() not in names:
        raise InputError(f"--timezone: unknown zone {text!r}; {suggestion(text, names.values())}")
    return ZoneInfo(names[text.casefold()])


def _hold(text: str) -> float:
    try:
        quantity = parse_quantity(text, Dimension.TIME)
    except InputError as error:
        raise InputError(f"--hold: {error}") from None
    if (seconds := quantity.base) < 0.001:
        raise InputError(f"--hold: {text!r} is no length of time; write it as 8h or 30min")
    return seconds


def _encoding(name: str) -> str:
    try:
        "text".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"--encoding: unknown encoding {name!r}; name one such as cp1250") from None
    return name
