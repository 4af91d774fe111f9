"""One simulated history, written as historians and spreadsheets write it."""

import csv
import gzip
import io
from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import xlsxwriter

CHICAGO = ZoneInfo("America/Chicago")
_EXCEL_START = datetime.fromisoformat("1899-12-30")

TIMES = {
    "iso": lambda t: f"{t:%Y-%m-%d %H:%M:%S}",
    "offset": lambda t: t.isoformat(),
    "utc": lambda t: f"{t.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}",
    "us": lambda t: f"{t.month}/{t.day}/{t:%Y %I:%M:%S %p}",
    "day first": lambda t: f"{t:%d/%m/%Y %H:%M}",
    "pi": lambda t: f"{t:%d-%b-%y %H:%M:%S}",
    "seven digits": lambda t: f"{t:%Y-%m-%d %H:%M:%S}.0000000",
    "java": lambda t: f"{t:%a %b %d %H:%M:%S %Z %Y}",
    "seconds": lambda t: f"{t.timestamp():.0f}",
    "milliseconds": lambda t: f"{t.timestamp() * 1000:.0f}",
    "serial": lambda t: f"{(t.replace(tzinfo=None) - _EXCEL_START).total_seconds() / 86400:.8f}",
}
NUMBERS = {
    "plain": lambda value: str(value),
    "grouped": lambda value: f"{value:,}",
    "comma": lambda value: f"{value:,}".translate(str.maketrans(",.", ".,")),
}
LONG_SHAPES = {
    # The header, a row, and the quality of a good and of a bad value.
    "pi": ("Tag|Timestamp|Value", "{tag}|{time}|{value}", "", ""),
    "aveva": ("DateTime|TagName|Value|Quality", "{time}|{tag}|{value}|{quality}", "0", "1"),
    "ignition": ("tagpath|value|quality|t_stamp", "[default]{tag}|{value}|{quality}|{time}", "192", "0"),
    "wincc": ("VarName|TimeString|VarValue|Validity", "{tag}|{time}|{value}|{quality}", "1", "0"),
    "kepware": ("_NAME|_VALUE|_TIMESTAMP|_QUALITY", "{tag}|{value}|{time}|{quality}", "192", "0"),
}


@dataclass(frozen=True)
class Form:
    shape: str = "wide"
    time: str = "iso"
    number: str = "plain"
    delimiter: str = ","
    encoding: str = "utf-8"
    container: str = "text"
    nothing: str = ""
    shout: bool = False
    titled: bool = False
    newest_first: bool = False


def write_export(path, rows, form):
    """`rows` holds the values by tag for each instant."""
    table = _table(dict(sorted(rows.items(), reverse=form.newest_first)), form)
    if form.titled:
        table = [["Simulated trend, °F"], ["Exported", "2026-11-20 09:00"], [], *table, [], ["End of report"]]
    if form.container == "xlsx":
        with xlsxwriter.Workbook(path, {"strings_to_numbers": form.number == "plain"}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(table):
                sheet.write_row(number, 0, row)
        return path
    text = io.StringIO()
    csv.writer(text, delimiter=form.delimiter).writerows(table)
    content = text.getvalue().encode(form.encoding)
    path.write_bytes(gzip.compress(content) if form.container == "gzip" else content)
    return path


def _table(rows, form):
    def name(tag):
        return f" {tag.upper().replace('_', ' ')} " if form.shout and form.shape == "wide" else tag

    def cell(value):
        return form.nothing if value is None else NUMBERS[form.number](value)

    timed = [(TIMES[form.time](datetime.fromtimestamp(at, CHICAGO)), values) for at, values in rows.items()]
    if form.shape == "wide":
        header = ["Time", *map(name, timed[0][1])]
        return [header, *([time, *map(cell, values.values())] for time, values in timed)]
    header, row, good, bad = LONG_SHAPES[form.shape]
    table = [(header.upper() if form.shout else header).split("|")]
    for time, values in timed:
        for tag, value in values.items():
            text, quality = ("0", bad) if value is None and bad else (cell(value), good)
            table.append(row.format(tag=tag, time=time, value=text, quality=quality).split("|"))
    return table
