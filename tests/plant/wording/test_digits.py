import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.parsing.units import parse_quantity
from monitor.plant.wording.digits import amount, percent, rounded


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (8, "8.00"),
        (0.031, "0.0310"),
        (3.58741, "3.59"),
        (9.996, "10.0"),
        (1450.4, "1,450"),
        (-12.34, "-12.3"),
        (0, "0"),
        (-1e-20, "0.000000000000"),
        (None, "–"),
        (float("nan"), "–"),
    ],
)
def test_three_significant_digits(value, shown):
    assert rounded(value) == shown


def test_no_digit_is_finer_than_the_instruments_step():
    assert [rounded(9.0, step=step) for step in (1, 0.1, 0.001)] == ["9", "9.0", "9.00"]


def test_rounding_hides_no_verdict():
    assert [rounded(value, [5]) for value in (5.004, 4.9996, 5, 4.5)] == ["5.004", "4.9996", "5.00", "4.50"]
    assert percent(0.00996, [0.01]) == "0.996\u00a0%"
    assert [percent(share) for share in (0.9999, 0.0001, 1)] == [
        "99.99\u00a0%",
        "0.01\u00a0%",
        "100.0\u00a0%",
    ]


@given(st.integers(-(10**7), 10**7), st.integers(-50, 50))
def test_what_is_shown_lies_on_the_same_side_of_its_limit(limit, away):
    shown = float(rounded((limit + away) / 1000, [limit / 1000]).replace(",", ""))
    assert (shown > limit / 1000, shown < limit / 1000) == (away > 0, away < 0)


def test_units_are_printed_as_people_write_them():
    shown = [amount(parse_quantity(text)) for text in ("104.26 degF", "0.3 lb/ft2")]
    assert shown == ["104\u00a0°F", "0.300\u00a0lb/ft²"]
