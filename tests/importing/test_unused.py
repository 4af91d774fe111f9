"""A column or a line that is not used is judged by what it holds."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.importing.options import Question
from tests.support.history_files import read, rows

SOUND = [500 + n % 7 for n in range(12)]
SPOILT = range(5, 8)


def beside(title, usual, odd, *, shape="wide", odd_value=0, where=SPOILT):
    """Three rows have the odd cell and, unless it is None, the odd value."""
    header, tag = ("Time,FT101", "") if shape == "wide" else ("Time,Param,Value", "FT101,")
    cells = [
        f"{value if odd_value is None else odd_value},{odd}" if n in where else f"{value},{usual}"
        for n, value in enumerate(SOUND)
    ]
    return f"{header},{title}\n" + rows("{t}," + tag + "{v}", cells)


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
    ],
)  # fmt: skip
def test_a_code_or_a_word_that_may_judge_is_a_question(title, usual, odd, odd_value, shape):
    text = beside(title, usual, odd, shape=shape, odd_value=odd_value)
    with pytest.raises(Question, match=odd) as raised:
        read(text)
    good, ignore = raised.value.choices
    assert odd not in good.value.partition("=")[2]
    assert flows(text, good) == [None if n in SPOILT else value for n, value in enumerate(SOUND)]
    assert None not in flows(text, ignore)


@pytest.mark.parametrize("shape", ["wide", "long"])
@pytest.mark.parametrize(
    ("title", "usual", "odd", "odd_value"),
    [
        ("Pump Running", "1", "0", 0), ("XS204", "1", "0", 0), ("Mode", "Auto", "Manual", 0),
        ("Artikel", "Duct board", "R-19", 0), ("Comment", "", "stopped for a jam", 0), ("Shift", "C", "C", 0),
        ("Door", "0", "1", None), ("Spare", "No Data", "No Data", None), ("Notes", "", "burner failed", None),
    ],
)  # fmt: skip
def test_what_tells_of_the_plant_is_no_question(title, usual, odd, odd_value, shape):
    assert None not in flows(beside(title, usual, odd, shape=shape, odd_value=odd_value))


def test_a_code_far_down_is_found_and_judges_only_the_signal_that_it_names():
    text = "Time,FT101,Oven,FT101 Kennung\n" + rows("{t},{v}", ["500,400,0", "501,400,0"] * 600 + ["0,400,9"])
    with pytest.raises(Question) as raised:
        read(text)
    found = read(text, raised.value.choices[0])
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
