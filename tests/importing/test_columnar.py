"""The fast way through a large file, against the careful one, the `csv` module and `float`."""

import csv
import io
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.importing.formats import columnar, text
from monitor.importing.options import DecimalMark
from monitor.plant.errors import InputError
from tests.support.history_files import read, rows

NUMBERS = [
    "1",
    "-0.5",
    "0.1",
    "488.78",
    "1e3",
    "+7",
    ".5",
    "5.",
    "0.30000000000000004",
    "12345678901234567890",
]
ODD = [
    "", " ", " 5", "5 ", "nan", "inf", "1e999", "0x10", "1_0", "\u0661",
    "NULL", "Bad Input", "#N/A", "5 gpm", "9.9E37",
    '"5"', '""', '"1,600.5"', '"a\nb"', ' "5"', '7"', '"5"0', '"', "5\0\0\0\0", "5,6", "5\n", "5\n\n,,,\n#",
]  # fmt: skip


def outcome(content, *answers, columnar_from):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "_FIRST_BLOCK", 30)
        patch.setattr(text, "_BLOCK", 120)
        patch.setattr(text, "_COLUMNAR_FROM", columnar_from)
        patch.setattr(columnar, "_FEW_CELLS", 1)
        try:
            return read(content, *answers)
        except InputError as error:
            return str(error).partition("export")[2]


@settings(max_examples=150)
@given(
    cells=st.lists(st.sampled_from(NUMBERS * 10 + ODD), min_size=12, max_size=12),
    shape=st.sampled_from(
        [
            ("Time,FT101,Oven,Quality", "{t},{v},1.5,Good"),
            ("Time,Oven,FT101", '"{t}",{n},{v}'),
            ("Date,Time,FT101,Unit", "{t:%m/%d/%Y,%T},{v},L/min"),
            ("Tag,Time,Value", "FT101,{t},{v}\nOven,{t},2.5"),
        ]
    ),
    decimal_comma=st.booleans(),
    ended=st.booleans(),
)
@pytest.mark.slow
def test_both_ways_give_the_same_values_or_the_same_refusal(cells, shape, decimal_comma, ended):
    content = f"{shape[0]}\n{rows(shape[1], cells)}"[: None if ended else -1]
    if decimal_comma:
        content = content.replace(",", ";").replace(".", ",")
    assert outcome(content, columnar_from=1) == outcome(content, columnar_from=10**9)


def test_a_plain_file_goes_the_fast_way(monkeypatch):
    taken, split = [], columnar.column_chunk
    monkeypatch.setattr(text, "column_chunk", lambda *given: taken.append(split(*given)) or taken[-1])
    found = outcome("Time,FT101\n" + rows("{t},{v}", range(40)), columnar_from=1)
    assert list(found["L1.flow"].values()) == list(range(40))
    assert {*range(4, 42)} <= {number for chunk in taken for number in chunk.numbers}


def chunk_of(content, width, delimiter=","):
    return columnar.column_chunk(content, range(content.count("\n")), delimiter, width)


def figures(cells, decimal=DecimalMark.POINT):
    return chunk_of("".join(f"{cell};\n" for cell in cells), 2, ";").figures(0, decimal)


@pytest.mark.parametrize("decimal", DecimalMark)
@pytest.mark.parametrize("most_digits", [1, 6, 7, 14, 15, 17, 19, 22, 30])
def test_numbers_have_the_very_bits_that_float_gives(most_digits, decimal):
    chance, cells = random.Random(most_digits), []
    for _ in range(5000):
        digits = "".join(chance.choices("00123456789", k=chance.randint(1, most_digits)))
        at = chance.randint(0, len(digits))
        cells.append(
            chance.choice(["", "-", "+"]) + digits[:at] + chance.choice([".", ".", ""]) + digits[at:]
        )
    written = [cell.replace(".", ",") for cell in cells] if decimal is DecimalMark.COMMA else cells
    assert figures(written, decimal).tobytes() == np.array([float(cell) for cell in cells]).tobytes()


def test_numbers_halfway_between_two_floats_round_as_float_does():
    cells = [f"{2**53 + n}" for n in range(100)] + [f"{2**52 + n}.5" for n in range(100)]
    cells += [f"{2**50 + n}.{end}" for n in range(50) for end in (124, 125, 126, 375)]
    cells += ["18446744073709551615", "18446744073709551616", "9999999999999999999", "-0", "1e-5"]
    assert figures(cells).tobytes() == np.array([float(cell) for cell in cells]).tobytes()


@pytest.mark.parametrize(
    "odd", ["-", ".", "+.", "1.2.3", "1-", "--1", "1 2", "1,5", "1_0", "nan", "1e999", "°"]
)
def test_a_column_with_anything_but_numbers_is_left_to_the_careful_way(odd):
    assert figures(["1.5"] * 200 + [odd]) is None


@settings(max_examples=200)
@given(
    table=st.lists(st.lists(st.text('a1., "°', max_size=9), min_size=3, max_size=3), min_size=1, max_size=4),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    long_cell=st.booleans(),
)
def test_cells_are_those_that_the_csv_module_wrote(table, quoting, long_cell):
    table = table * 60 + [["x" * 200, "", ""]] * long_cell
    csv.writer(written := io.StringIO(), quoting=quoting, lineterminator="\n").writerows(table)
    chunk = chunk_of(written.getvalue(), 3)
    assert (chunk.row(0), chunk.row(-1)) == (table[0], table[-1])
    for place, cells in enumerate(map(list, zip(*table, strict=True))):
        assert (chunk.column(place), chunk.distinct(place)) == (cells, list(dict.fromkeys(cells)))
        assert chunk.only([1, 5]).column(place) == [cells[1], cells[5]]


@pytest.mark.parametrize(
    "content", ["a,b,c\nd\n", "a,b\n\n", 'a,"b\nc",d\n', 'a,"b\n', 'a,b"c"\n', 'a,"b"c\n', 'a, "b"\n']
)
def test_uneven_rows_and_stray_quotes_are_left_to_the_careful_way(content):
    assert chunk_of(content, 2) is None
