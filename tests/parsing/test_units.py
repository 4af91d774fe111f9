import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.parsing.units import USUAL_UNITS, parse_quantity, parse_unit
from monitor.plant.errors import InputError


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("100 fpm", "m/min", 30.48),
        ("1 lb/ft2", "gsm", 4882.42764),
        ("1000 g/m²", "kg/m^2", 1),
        ("1 gpm", "L/min", 3.785411784),
        ("1 in H2O", "Pa", 249.08891),
        ('2 "wc', "inWC", 2),
        ("212 °F", "degC", 100),
        ("1 tph", "LB/HR", 2000),
        ("1 t/h", "Mg/h", 1),
        ("11 lb/ton", "kg/Mg", 5.5),
        ("1 gr/dscf", "mg/dscm", 2288.35191),
        ("45 KV", "V", 45000),
        ("1,600.5 lbs/hr", "pph", 1600.5),
        ("4.8%", "ppm", 48000),
    ],
)
def test_plants_spellings_convert(text, unit, expected):
    assert parse_quantity(text).to(parse_unit(unit)).value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("5 MT/h", "several things"),
        ("110 F", "degF"),
        ("4,5 %", "decimal comma"),
        ("3 gpmm", "gpm"),
        ("nan ft", "number"),
    ],
)
def test_what_could_be_misread_is_refused_by_name(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text)


def test_standard_and_actual_volumes_stay_apart():
    assert parse_quantity("1 dscf/min").to(parse_unit("acfm")).value is None


@given(
    st.lists(st.sampled_from([*"/*^ 2°%()-.", "ft", "degF", "min", "1", "k", "in", "é"]), max_size=6).map(
        "".join
    )
)
def test_any_text_is_a_unit_or_a_clear_error(text):
    try:
        assert parse_unit(text).scale > 0
    except InputError as error:
        assert str(error)


@pytest.mark.parametrize("symbol", USUAL_UNITS)
def test_a_usual_spelling_is_to_the_last_bit_what_pint_makes_of_it(symbol, monkeypatch):
    monkeypatch.setattr("monitor.parsing.units.USUAL_UNITS", {})
    assert repr(USUAL_UNITS[symbol]) == repr(parse_unit.__wrapped__(symbol))
