"""The options of each command that reads a CSV file or a workbook."""

from collections.abc import Sequence
from datetime import UTC, tzinfo
from typing import Annotated

import typer

from monitor.importing.answers import options_from
from monitor.importing.options import DateOrder, DecimalMark, FileOptions, Midnight, SameTime, StampMarks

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
Stamps = Annotated[
    StampMarks | None, typer.Option("--stamps", help="Whether a time starts or ends its interval.")
]
Midnights = Annotated[Midnight | None, typer.Option("--midnight", help="Under which date 00:00 is written.")]
SameTimes = Annotated[
    SameTime | None, typer.Option("--same-time", help="Of rows with one time: keep the last, or spread them.")
]
TagColumn = Annotated[str | None, typer.Option("--tag-column", help="In a long file, the column of tags.")]
ValueColumn = Annotated[str | None, typer.Option("--value-column", help="And the column of values.")]
IgnoreColumn = Annotated[
    list[str] | None,
    typer.Option("--ignore-column", metavar="COLUMN", help="It means nothing. May be repeated."),
]
Where = Annotated[
    list[str] | None,
    typer.Option("--where", metavar="COLUMN=VALUE", help="Only these rows. May be repeated."),
]
NoValue = Annotated[
    list[str] | None,
    typer.Option("--no-value", metavar="NUMBER", help="A code for no value, or none. May be repeated."),
]
ColumnUnit = Annotated[
    list[str] | None,
    typer.Option(
        "--column-unit", metavar="COLUMN=UNIT", help="The unit of a column or tag. May be repeated."
    ),
]
Layout = Annotated[
    str | None,
    typer.Option("--layout", metavar="NAME", help="A saved layout, or none. By default, that of the header."),
]
SaveLayout = Annotated[
    str | None,
    typer.Option("--save-layout", metavar="NAME", help="Keep the options for files with this header."),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what was understood, and record nothing.")]


def file_options(zone: tzinfo = UTC, **given: str | Sequence[str] | bool | None) -> FileOptions:
    """`zone` is the plant's. The others are a command's parameters, named as their options are."""
    answers: list[tuple[str, str]] = []
    for name, value in given.items():
        if value:
            texts = [""] if value is True else [value] if isinstance(value, str) else value
            answers += ((f"--{name.replace('_', '-')}", str(text)) for text in texts)
    return options_from(zone, answers)


def parse_zone(text: str) -> tzinfo:
    return file_options(timezone=text).file_zone or UTC
