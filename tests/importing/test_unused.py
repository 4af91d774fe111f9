"""A column or a line that is not used is judged by what it holds."""

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.importing.options import Question
from monitor.plant.errors import InputError
from tests.support.history_files import read, rows

SOUND = [500 + n % 7 for n in range(12)]
SPOILT = range(5, 8)


def beside(title, usual, odd, *, shape="wide", odd_value=0, where=SPOILT):
    """Three rows have the odd cell and, unless it is None, the odd value."""
    header, tag = ("Time,FT101", "") if shape == "wide" else ("Time,Param,Value", "FT101,")
    cells = [f"{value},{usual}" for value in SOUND]
    for n in where:
        value = odd_value[n % 3] if isinstance(odd_value, list) else odd_value
        cells[n] = f"{SOUND[n] if value is None else value},{odd}"
    return f"{header},{title}\n" + rows("{t}," + tag + "{v}", cells)


def offered(raised, option):
    return [choice for choice in raised.value.choices if choice.option == option]


def flows(text, *answers):
    return list(read(text, *answers)["L1.flow"].values())


@pytest.mark.parametrize("shape", ["wide", "long"])
@pytest.mark.parametrize(
    ("title", "usual", "odd", "odd_value"),
    [
        ("QC Code", "0", "9", 0), ("Kennung", "", "K", 9000), ("Merk", "1", "2", 503.5),
        ("Field17", "0", "9", 0), ("Pump QA", "0", "9", 0), ("", "0", "9", 0),
        ("Method", "Measured", "Substitute", None), ("Remark", "", "void", None),
        ("Check", "Pass", "Sensor failed", None), ("Substituted", "False", "True", None),
        ("QC Value", "0", "9", None), ("Substituted Value", "No", "Yes", None), ("Merk", "2", "4", 0),
        ("Data Source", "Measured", "Substitute", None), ("Note", "", "probe was unplugged", None),
        ("Note", "roll change", "flow failed low", None),
    ],
)  # fmt: skip
def test_a_code_or_a_word_that_may_judge_is_a_question(title, usual, odd, odd_value, shape):
    text = beside(title, usual, odd, shape=shape, odd_value=odd_value)
    with pytest.raises(Question, match=odd) as raised:
        read(text)
    good, ignore = (offered(raised, option)[0] for option in ("--good-quality", "--ignore-column"))
    assert flows(text, good) == [None if n in SPOILT else value for n, value in enumerate(SOUND)]
    assert None not in flows(text, ignore)


@pytest.mark.parametrize("shape", ["wide", "long"])
@pytest.mark.parametrize(
    ("title", "usual", "odd", "odd_value"),
    [
        ("Pump Running", "1", "0", 0), ("XS204", "1", "0", 0), ("Mode", "Auto", "Manual", 0),
        ("Artikel", "Duct board", "R-19", 0), ("Comment", "", "stopped for a jam", 0), ("Shift", "C", "C", 0),
        ("Door", "0", "1", None), ("Spare", "No Data", "No Data", None), ("Notes", "", "burner failed", None),
        ("Flame", "1", "0", 90), ("Bypass", "0", "1", 90), ("Lanes", "6", "4", [300, 301, 302]),
        ("Gap (mm)", "1", "0", 0), ("Loft", "6.25", "3.5", 90), ("Wer", "Ann", "Bob", 0),
        ("QC Inspector", "AB", "CD", 0), ("Log", "", "the knife has failed", None),
        ("Log", "", "estimated restart at nine", None),
    ],
)  # fmt: skip
def test_what_tells_of_the_plant_is_no_question(title, usual, odd, odd_value, shape):
    assert None not in flows(beside(title, usual, odd, shape=shape, odd_value=odd_value))


def asked(text, *answers):
    with pytest.raises(Question) as raised:
        read(text, *answers)
    return raised.value


def test_a_count_that_is_zero_in_a_stop_is_no_code():
    cells = ["0,0" if n in SPOILT else f"{value},{3 + n % 2}" for n, value in enumerate(SOUND)]
    assert None not in flows("Time,FT101,Bundles\n" + rows("{t},{v}", cells))


def test_a_real_dip_does_not_hide_a_code():
    cells = [f"{500 + n % 7},0" for n in range(40)] + ["200,0", "100,9", "101,9"]
    assert "'9'" in asked("Time,FT101,Merk\n" + rows("{t},{v}", cells)).problem


@pytest.mark.parametrize(
    ("title", "order"),
    [("QC Code", ["QC Code=0", "QC Code=9", "QC Code"]), ("Merk", ["Merk", "Merk=0", "Merk=9"])],
)
def test_each_side_is_offered_though_the_bad_rows_are_most(title, order):
    question = asked(beside(title, "0", "9", odd_value=[90, 91, 92], where=range(4, 12)))
    assert [choice.value for choice in question.choices] == order
    assert "hide an exceedance" in question.problem


def test_a_choice_that_changes_nothing_says_so():
    outcomes = asked(beside("QC Code", "", "9")).outcomes
    assert [told.startswith("marks no value bad") for told in outcomes.values()] == [False, True, False]


@pytest.mark.parametrize("name", ["Merc", "Room QC"])
def test_an_answer_that_would_do_nothing_is_refused(name):
    with pytest.raises(InputError, match=name):
        read("Time,FT101,Room,Room QC\n" + rows("{t},{v},20,0"), ("--good-quality", f"{name}=0"))


def test_a_void_word_among_many_remarks_is_found_and_named_alone():
    notes = [f"scan {n}" for n in range(100)]
    notes[90] = "Substitute"
    text = "Time,FT101,Note\n" + rows("{t},500,{v}", notes)
    answer = asked(text).choices[0]
    assert flows(text, answer) == [None if n == 90 else 500 for n in range(100)]
    assert "'void'" in asked(text.replace("scan 7\n", "void\n"), answer).problem


@pytest.mark.parametrize("line", ["Data from 06:01 to 06:02 is invalid", "06:01-06:02 void", "Row 3 is void"])
def test_a_line_that_voids_rows_is_a_question(line):
    table = "Time,FT101\n" + rows("{t},{v}")
    for text in (f"{table}{line}\n", f"{line}\n{table}"):
        assert flows(text, *asked(text, "--skip-bad-rows").choices) == [500, 510, 520, 530]


@pytest.mark.parametrize(
    "line", ["All flags: I = invalid", "Invalid data excluded, 2026-05-14", "By J. Void"]
)
def test_a_legend_voids_nothing(line):
    assert len(flows("Time,FT101\n" + rows("{t},{v}") + f"{line}\n")) == 4


def test_a_pattern_beside_a_date_is_of_that_date():
    question = asked("Printed (DD/MM/YYYY): 20/05/2026\nTime,FT101\n" + rows("05/04/2026 06:0{n},{v}"))
    assert question.option == "--date-order"


def test_a_code_far_down_is_found_and_judges_only_the_signal_that_it_names():
    text = "Time,FT101,Oven,FT101 Kennung\n" + rows("{t},{v}", ["500,400,0", "501,400,0"] * 600 + ["0,400,9"])
    with pytest.raises(Question) as raised:
        read(text)
    found = read(text, offered(raised, "--good-quality")[0])
    assert (found["L1.flow"][72000], found["L1.oven"][72000]) == (None, 400)


@pytest.mark.parametrize(
    "text",
    [
        "Probe 2 reads °C\nTime,Oven\n" + rows("{t},200"),
        "Time,Oven\n" + rows("{t},200") + "All temperatures are °C\n",
        "Temperature = C\nTime,Oven\n" + rows("{t},200"),
        "Time,Oven\n,Degrees Centigrade\n" + rows("{t},200"),
        "Time,Skala,Oven\n" + rows("{t},C,200"),
    ],
)
def test_a_unit_that_stands_anywhere_else_is_a_question(text):
    with pytest.raises(Question) as raised:
        read(text)
    celsius, fahrenheit = raised.value.choices
    assert (read(text, celsius)["L1.oven"][0], read(text, fahrenheit)["L1.oven"][0]) == (392, 200)


@pytest.mark.parametrize(
    "top",
    ["Room = °C\nTime,Oven,Room", "Room is 20 °C\nTime,Oven (°F),Room", "Path: C:\\logs\nTime,Oven,Room"],
)
def test_a_unit_of_something_else_is_none(top):
    assert read(f"{top}\n" + rows("{t},200,20"))["L1.oven"][0] == 200


MEANINGFUL = [
    ("Quality", "192", "0", 0), ("Quality", "Good", "Bad", None), ("Status", "OK", "Fault", None),
    ("Status", "Running", "Comm Fail", None), ("Valid", "1", "0", 0), ("Valid", "TRUE", "FALSE", 0),
    ("Questionable", "False", "True", 9000), ("Confidence", "100", "0", 0), ("Sts_00", "", "U", 0),
    ("Status", "", "CAL", None), ("StatusCode", "0", "2147483648", 0), ("Flag", "Valid", "Invalid", None),
    ("Unit", "L/min", "L/min", None), ("Unit", "gpm", "m3/h", None), ("Time Zone", "UTC", "UTC", None),
    ("Time Zone", "America/Denver", "America/Denver", None), ("UTC Offset", "-04:00", "-04:00", None),
    ("TZ", "EDT", "EDT", None), ("TZ", "CDT", "CST", None),
]  # fmt: skip


@settings(max_examples=120)
@given(
    column=st.sampled_from(MEANINGFUL),
    nonsense=st.text("bcfgjkqvwxz", min_size=4, max_size=9),
    shape=st.sampled_from(["wide", "long"]),
    first=st.integers(0, 9),
)
def test_renaming_a_column_to_nonsense_never_silently_changes_what_is_read(column, nonsense, shape, first):
    title, usual, odd, odd_value = column
    how = {"shape": shape, "odd_value": odd_value, "where": range(first, first + 3)}
    meant = read(beside(title, usual, odd, **how))
    assert meant != read(beside(title, usual, odd, **how), ("--ignore-column", title))
    try:
        assert read(beside(nonsense, usual, odd, **how)) == meant
    except Question as question:
        assert question.choices


@pytest.mark.parametrize(
    ("style", "value"),
    [
        ({"num_format": '0.0 "°C"'}, 392),
        ({"num_format": r"#,##0\ \°\C;[Red]-0"}, 392),
        ({"num_format": '0"°"'}, 200),
        ({"num_format": '0 "approx"'}, 200),
        ({"font_strikeout": True}, None),
    ],
)
def test_a_workbooks_number_is_taken_as_its_style_shows_it(tmp_path, style, value):
    with xlsxwriter.Workbook(tmp_path / "export") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Time", "Oven"])
        sheet.write_column(1, 0, ["2026-05-14 06:00", "2026-05-14 06:01"])
        sheet.write_column(1, 1, [200, 200], book.add_format(style))
    assert read((tmp_path / "export").read_bytes())["L1.oven"] == {0: value, 60: value}
