"""Each form of file, against the values that it was written from."""

import gzip
import re
import zipfile
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import xlsxwriter

from monitor.importing.backtest import read_columns
from monitor.importing.formats import cells, workbook
from monitor.importing.options import LONGEST_LINE, MOST_COLUMNS, DateOrder, DecimalMark, FileOptions
from monitor.plant.errors import InputError

CHICAGO = ZoneInfo("America/Chicago")
SIX = datetime(2026, 5, 14, 6, tzinfo=CHICAGO).timestamp()
CLEAN = "time,speed,rate\n2026-05-14 06:00,0.5,1600\n2026-05-14 06:01,1.25,1700.5\n"
VALUES = {"speed": {0: 0.5, 60: 1.25}, "rate": {0: 1600, 60: 1700.5}}
HEADER, FIRST, SECOND = CLEAN.splitlines(keepends=True)


@pytest.fixture
def read(tmp_path):
    """Each column's values by their seconds after six, with None where there is no good one."""

    def read(content=None, since=SIX, **options):
        path = tmp_path / "export"
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return {
            column.name: {
                at - since: None if np.isnan(value) else value
                for at, value in zip(column.times.tolist(), column.values.tolist(), strict=True)
            }
            for column in read_columns(path, FileOptions(zone=CHICAGO, **options))
        }

    return read


FORMS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": ("Température °F\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands commas": CLEAN.replace("1600", '"1,600"').replace("1700.5", '"1,700.5"'),
    "thousands points": "time;speed;rate\n14.05.2026 06:00;0,5;1.600\n14.05.2026 06:01;1,25;1.700,5\n",
    "thousands spaces": CLEAN.replace("1600", "1\xa0600").replace("1700", "1'700"),
    "titles and footers": f"Trend\nDate,2026-05-15\nServer,A\n\n{CLEAN}\nTotal,1.75,3300.5\n2 rows\n",
    "details in a table": f"Start time,End time,At,By\n2026-05-14 06:00,2026-05-14 07:00,A,lab\n{CLEAN}",
    "a date as the footer": CLEAN + "2026-05-20 09:00\n",
    "zone in a column": CLEAN.replace("time", "time,zone")
    .replace(" 06:00", " 11:00,UTC")
    .replace(" 06:01", " 11:01,UTC"),
    "empty rows": f"{HEADER}\n{FIRST},,\n   \n{SECOND},,\n",
    "units": f"{HEADER},m/s,kg/h\n{FIRST}{SECOND}",
    "groups above": f",Line 1,\n{CLEAN}",
    "unnamed time": CLEAN.removeprefix("time"),
    "newest first": HEADER + SECOND + FIRST,
    "repeated rows": CLEAN + SECOND + CLEAN,
    "date and time apart": "Date,Time,speed,rate\n5/14/2026,6:00 AM,.5,1600\n5/14/2026,6:01 AM,1.25,1700.5\n",
    "date beside a full time": CLEAN.replace("time", "date,time").replace("\n2026", "\n2026-05-14,2026"),
    "serial and share of a day": "date,time,speed,rate\n46156,0.25,.5,1600\n46156,0.250694,1.25,1700.5\n",
    "utc by its header": CLEAN.replace("time", "Time (UTC)").replace(" 06:", " 11:"),
}


@pytest.mark.parametrize("chunk", [1, cells.CHUNK_CELLS])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(read, form, chunk, monkeypatch):
    monkeypatch.setattr(cells, "CHUNK_CELLS", chunk)
    assert read(FORMS[form]) == VALUES


@pytest.mark.parametrize(
    ("header", "row", "good", "bad"),
    [
        ("DateTime,TagName,Value,Quality", "2026-05-14 06:0{m}:00.0000000,a,{v},{q}", 0, 1),
        ("DateTime,TagName,Value,Quality,OPCQuality", "2026-05-14 06:0{m},a,{v},0,{q}", 192, 0),
        ("DateTime,TagName,Value,Quality", "2026-05-14 06:0{m},a,{v},{q}", 192, 0),
        ("t_stamp,tagpath,value,quality", "Thu May 14 06:0{m}:00 CDT 2026,a,{v},{q}", "Good", "Bad_Stale"),
        ("VarName;TimeString;VarValue;Validity;Time_ms", '"a";"14.05.2026 06:0{m}:00";{v};{q};4615625', 1, 0),
        ("id,_NAME,_NUMERICID,_VALUE,_TIMESTAMP,_QUALITY", "7,a,0,{v},2026-05-14 06:0{m}:00.000,{q}", 192, 0),
        ("time,a,a quality", "2026-05-14 06:0{m},{v},{q}", 192, 64),
    ],
)  # fmt: skip
def test_each_historians_quality(read, header, row, good, bad):
    rows = [row.format(m=0, v=5, q=good), row.format(m=1, v=6, q=bad)]
    assert read("\n".join([header, *rows])) == {"a": {0: 5, 60: None}}


@pytest.mark.parametrize(
    "text",
    [
        "I/O Timeout", "Bad Input", "No Data", "Shutdown", "Pt Created", "[-11059] No Good Data",
        "#N/A", "NaN", "inf", "1e999", "1_0", "12 or so", "",
    ],
)  # fmt: skip
def test_text_in_place_of_a_value_is_never_zero(read, text):
    assert read(CLEAN.replace("1.25", text))["speed"] == {0: 0.5, 60: None}


def test_a_number_that_was_cut_off_is_no_value(read):
    assert read(CLEAN + "2026-05-14 06:02,1")["speed"][120] is None


@pytest.mark.parametrize(
    ("content", "message", "options", "value"),
    [
        ("time,a\n05/04/2026 06:00,5\n", "--date-order", {"date_order": DateOrder.DAY_FIRST}, 5),
        ('time,a\n2026-05-14 06:00,"1,600"\n', "--decimal", {"decimal": DecimalMark.POINT}, 1600),
        ("time;a\n2026-05-14 06:00;1.600\n", "--decimal", {"decimal": DecimalMark.POINT}, 1.6),
        ("time,tag,value,quality\n2026-05-14 06:00,a,5,0\n", "--good-quality", {"good_quality": ("0",)}, 5),
        ("time,a\n2026-03-08 02:30,5\n", "row 2.*--timezone", {"file_zone": UTC}, 5),
        ("time,a\n2026-05-32 06:00,4\n2026-05-14 06:00,5\n", "row 2.*--skip-bad", {"skip_bad_rows": True}, 5),
        ("time,a\n2026-05-14 06:00,5\n2026-05-14 06:01,0,3\n", "row 3: 3 cells", {"skip_bad_rows": True}, 5),
        ("Time (CST),a\n2026-05-14 06:00,5\n", "says .*CST.*--timezone", {"file_zone": CHICAGO}, 5),
        ("when,a\n1778583600,5\n", "--time-column", {"time_column": "When"}, 5),
    ],
)  # fmt: skip
def test_a_doubt_is_refused_with_the_option_that_settles_it(read, content, message, options, value):
    with pytest.raises(InputError, match=message):
        read(content)
    assert list(read(content, **options)["a"].values()) == [value]


REFUSED = {
    "is empty": "",
    "no rows of data": HEADER,
    "no header": FIRST + SECOND,
    "no columns found": "Dear colleague\nhere it is\n",
    "neither text nor a workbook": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9,
    "cut off or damaged": gzip.compress(CLEAN.encode())[:-12],
    "old .* workbook": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "workbook is cut off": b"PK\x03\x04 and no more",
    "row 2: a quote": CLEAN.replace("0.5", '"0.5', 1),
    "both a decimal point .* comma": CLEAN.replace("1.25", '"1,25"'),
    "second table": CLEAN + "time,rate,speed\n2026-05-14 06:02,1600,0.5\n",
    "both 'speed' and 'speed'": CLEAN.replace("rate", "speed"),
    "mend the year": CLEAN + "2062-05-14 06:02,1,1\n",
    "no time of day": "date,a\n2026-05-14,1\n2026-05-14,2\n",
    "longer than 1,000,000": "x" * (LONGEST_LINE + 1),
    "16,384 columns": "x," * MOST_COLUMNS,
    "unpacks to more": gzip.compress(CLEAN.encode() + (b" " * 100_000 + b"\n") * 300),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_its_cause(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message])


AUTUMN = datetime(2026, 11, 1, tzinfo=CHICAGO).timestamp()


def wall(seconds):
    return f"{datetime.fromtimestamp(AUTUMN + seconds, CHICAGO):%Y-%m-%d %H:%M}"


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    "seconds", [range(0, 14400, 600), range(0, 18000, 3600), range(0, 6000, 600), range(7800, 14400, 600)]
)
def test_row_order_resolves_the_repeated_hour(read, seconds, way):
    rows = "".join(f"{wall(second)},{second}\n" for second in seconds[::way])
    assert read(f"time,a\n{rows}", since=AUTUMN) == {"a": {second: second for second in seconds}}


def test_the_repeated_hour_in_a_long_file_sorted_by_tag(read):
    seconds = range(0, 14400, 1200)
    rows = "".join(f"{wall(second)},{tag},{second}\n" for tag in "ab" for second in seconds)
    expected = {second: second for second in seconds}
    assert read(f"time,tag,value\n{rows}", since=AUTUMN) == {"a": expected, "b": expected}


def test_other_tags_place_a_lone_change_in_the_repeated_hour(read):
    rows = [f"{wall(second)},a,1\n" for second in range(0, 14400, 1200)]
    rows.insert(8, f"{wall(9000)},b,2\n")
    assert read("time,tag,value\n" + "".join(rows), since=AUTUMN)["b"] == {9000: 2}


@pytest.fixture
def book(tmp_path):
    return xlsxwriter.Workbook(tmp_path / "export", {"default_date_format": "yyyy-mm-dd hh:mm"})


def test_a_workbook_with_a_title_an_error_and_percentages(read, book):
    book.add_worksheet("Cover").write("A1", "Simulated")
    sheet, start = book.add_worksheet("Data"), datetime.fromisoformat("2026-05-14 06:00")
    sheet.write("B2", "Trend")
    sheet.write_row("B4", ["time", "speed", "loi"])
    for minute, speed in enumerate([1.234, "2,5", 3]):
        sheet.write_row(4 + minute, 1, [start + timedelta(minutes=minute), speed])
    sheet.write_formula("C7", "=NA()", None, "#N/A")
    sheet.write("D5", 0.048, book.add_format({"num_format": "0.0%"}))
    book.close()
    assert read() == {"speed": {0: 1.234, 60: 2.5, 120: None}, "loi": {0: 4.8, 60: None, 120: None}}


def test_a_workbook_with_date_and_time_apart(read, book):
    sheet = book.add_worksheet()
    sheet.write_row("A1", ["Date", "Time", "a"])
    sheet.write_row("A2", [date(2026, 5, 14), None, 5])
    sheet.write("B2", time(6, 1), book.add_format({"num_format": "hh:mm"}))
    book.close()
    assert read() == {"a": {60: 5}}


def test_one_of_several_sheets_must_be_named(read, book):
    for value, title in enumerate(["May", "June"]):
        sheet = book.add_worksheet(title)
        sheet.write_row("A1", ["time", "a"])
        sheet.write_row("A2", ["2026-05-14 06:00", value])
    book.close()
    with pytest.raises(InputError, match=r"'May', 'June'.*--sheet"):
        read()
    assert read(sheet="june") == {"a": {0: 1}}


@pytest.mark.parametrize("far", ["XFD1048576", "D1048576", "XFD2", "B900000"])
def test_a_stray_cell_far_away_costs_nothing(read, book, far, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_WORKBOOK_CELLS", 20)
    monkeypatch.setattr(workbook, "_ALWAYS_SPANNED", 20)
    sheet = book.add_worksheet()
    sheet.write_row("A1", ["time", "a"])
    sheet.write_row("A4", ["2026-05-14 06:00", 0.05], book.add_format({"num_format": "0%"}))
    sheet.write_row("A9", [datetime.fromisoformat("2026-05-14 06:01"), 6])
    sheet.write_blank("Z500000", None, book.add_format({"bold": True}))
    sheet.write(far, "x")
    book.close()
    assert read() == {"a": {0: 5, 60: 6}}
    found = workbook.WorkbookCells(Path(book.filename), None)
    assert sum(len(row) for _, row in found.rows()) <= 12
    assert {1, 4, 9} <= {number for number, _ in found.rows()}


def test_a_workbook_that_unpacks_too_far(read, book, monkeypatch):
    book.close()
    monkeypatch.setattr(workbook, "MOST_WORKBOOK_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more"):
        read()


def test_a_zip_that_is_no_workbook(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "export", "w") as archive:
        archive.writestr("a.csv", CLEAN)
    with pytest.raises(InputError, match="unpack it"):
        read()


@pytest.mark.parametrize("far", ["", '<row r="900000"><c r="ZZ900000"><v>1</v></c></row>'])
def test_a_workbook_whose_cells_name_no_place(read, book, tmp_path, far):
    sheet = book.add_worksheet()
    sheet.write_row("A1", ["time", "loi", "speed"])
    for minute, speed in enumerate([5, "#N/A"]):
        sheet.write_row(
            minute + 1, 0, [f"2026-05-14 06:0{minute}", 0.048], book.add_format({"num_format": 10})
        )
        sheet.write_formula(minute + 1, 2, "=1", None, speed)
    book.close()
    with zipfile.ZipFile(book.filename) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    name = "xl/worksheets/sheet1.xml"
    members[name] = re.sub(r' r="\w+"', "", members[name]).replace("</sheetData>", f"{far}</sheetData>")
    with zipfile.ZipFile(book.filename, "w") as archive:
        for name, xml in members.items():
            archive.writestr(name, xml)
    assert read() == {"loi": {0: 4.8, 60: 4.8}, "speed": {0: 5, 60: None}}


def test_a_workbook_with_too_many_cells_is_refused_before_it_is_loaded(read, book, monkeypatch):
    sheet = book.add_worksheet()
    for number in range(3):
        sheet.write_row(number, 0, [1, 2])
    book.close()
    monkeypatch.setattr(workbook, "MOST_WORKBOOK_CELLS", 5)
    monkeypatch.delattr(workbook, "CalamineWorkbook")
    with pytest.raises(InputError, match="more than 5 cells; save it as CSV"):
        read()
