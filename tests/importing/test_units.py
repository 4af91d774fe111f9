"""Wherever a file names a unit, its values are converted or it asks."""

import pytest

from monitor.importing.options import Question
from tests.support.history_files import minutely, read, rows

CELSIUS, FAHRENHEIT = (200, 210), {"L1.oven": minutely(392, 410)}
LITRES = 3.785411784


def titled(title, unit, values, *answers):
    """The config gives the whole title as the column."""
    found = read(f'Time,"{title}"\n' + rows("{t},{v}", values), *answers, signals={"L1.x": (title, unit)})
    return list(found["L1.x"].values())


@pytest.mark.parametrize(
    "title",
    [
        "Oven (°C)", "Oven [degC]", "Oven (C)", "Oven (℃)", "Oven, °C", "Oven °C", "Oven_degC",
        "Oven Deg C", "Temp_C", "TempC", "Oven / °C", "Oven in °C", "Oven (Zone 2) [°C]", "Oven (°C) Avg",
        "Oven (Avg, °C)", "Temp_C_Avg", "Temp, °C (LGR S/N: 1, SEN S/N: 2)", "Ch 1 - Temperature (Celsius)",
        "101 <Oven> (C)", "Oven {°C}", "Temp (*C)",
    ],
)  # fmt: skip
def test_a_unit_in_a_title_that_the_config_gives_whole(title):
    assert titled(title, "degF", CELSIUS) == [392, 410]


@pytest.mark.parametrize(
    "title", ["Flow L/min", "Flow_lpm", "flow_l_min", "Flow \uff08L/min\uff09", "Flow (l per min)"]
)
def test_a_compound_unit_in_a_title(title):
    assert titled(title, "gpm", [LITRES]) == [1]


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("Oven (Zone 2)", "degF"), ("Oven Zone C", "degF"), ("Oven (A)", "degF"), ("Oven (Min)", "degF"),
        ("Oven (F)", "degF"), ("Flow (Line 1)", "gpm"), ("Flow (FT-101)", "gpm"), ("Flow (GPM)", "gpm"),
        ("Flow (PV)", "gpm"), ("Flow (S/N 4)", "gpm"), ("Flow In", "gpm"), ("Flow (In)", "gpm"),
        ("dP (in)", "inH2O"), ("dP (in. w.c.)", "inH2O"), ("Secondary Volts", "kV"), ("Field A", "mA"),
        ("dP (inches)", "inH2O"),
        ("Current (A)", "A"), ("Flow (1 min)", "gpm"), ("Flow, north", "gpm"), ("Flow (I/O)", "gpm"),
    ],
)  # fmt: skip
def test_other_words_in_a_title_change_nothing(title, unit):
    assert titled(title, unit, [5]) == [5]


@pytest.mark.parametrize(
    ("title", "unit"),
    [("Flow (kg/h)", "gpm"), ("Flow (%)", "gpm"), ("Flow (x1000)", "gpm"), ("dP (kgf/cm2)", "inH2O"),
     ("dP (Torr)", "inH2O"), ("Oven C", "degF"), ("Oven (0.1 °C)", "degF")],
)  # fmt: skip
def test_a_unit_that_is_unclear_or_does_not_fit_is_a_question(title, unit):
    with pytest.raises(Question) as raised:
        titled(title, unit, [5])
    offered = [f"{title}=C", f"{title}={unit}"] if title == "Oven C" else []  # never a wrong one, ready-made
    assert [choice.value for choice in raised.value.choices] == offered
    assert titled(title, unit, [5], ("--column-unit", f"{title}={unit}")) == [5]


PLACES = {
    "below": "Time,Oven\n,°C\n" + rows("{t},{v}", CELSIUS),
    "below a description": "Time,Oven\n,Exit of the oven\n,[C]\n" + rows("{t},{v}", CELSIUS),
    "in a description": "Time,Oven\n,Exit of the oven (°C)\n" + rows("{t},{v}", CELSIUS),
    "TOA5": '"TOA5","Oven"\nTIMESTAMP,RECORD,Oven\nTS,RN,Deg C\n,,Min\n' + rows("{t},{n},{v}", CELSIUS),
    "above": ",°C\nTime,Oven\n" + rows("{t},{v}", CELSIUS),
    "above, labelled": "Units,,°C\nDate,Time,Oven\n" + rows("{t:%F,%T},{v}", CELSIUS),
    "for a title": ",Oven\nTime,°C\n" + rows("{t},{v}", CELSIUS),
    "in a remark": "Temperature unit: Celsius\nTime,Oven\n" + rows("{t},{v}", CELSIUS),
    "in a setting": "Unit,°C\nDate,Time,Oven\n" + rows("{t:%F,%T},{v}", CELSIUS),
    "in a list of channels": "CH,Name,Input,Unit\nCH1,Oven,TC-K,degC\n\nTime,Oven\n"
    + rows("{t},{v}", CELSIUS),
    "in a line of its own": "[Channel 1]\nFlow = gpm\n[Channel 2]\nOven = °C\n\nTime,Oven\n"
    + rows("{t},{v}", CELSIUS),
    "among other channels": "FT101: L/min; Oven: °C; PDT102: Pa\nTime,Oven\n" + rows("{t},{v}", CELSIUS),
    "in a sentence": "Oven in Celsius\nTime,Oven\n" + rows("{t},{v}", CELSIUS),
    "misspelt": "Time,Oven\n,Celcius\n" + rows("{t},{v}", CELSIUS),
    "after a comma": 'Time,"Oven, °C (S/N 4)"\n' + rows("{t},{v}", CELSIUS),
    "beside": "Time,Oven,Unit\n" + rows("{t},{v},C", CELSIUS),
    "beside, by name": "Time,Oven,Other,Oven Units\n" + rows("{t},{v},1,degC", CELSIUS),
    "beside each": "Time,Other,Unit,Oven,Unit\n" + rows("{t},1,%RH,{v},DEGREE C", CELSIUS),
    "beside, untitled": "Time,Oven,,Other,\n" + rows("{t},{v},°C,1,gpm", CELSIUS),
    "beside, under any title": "Time,Oven,Scale\n" + rows("{t},{v},Celsius", CELSIUS),
    "long, under any title": "Time,Tag,Value,Dimension\n" + rows("{t},Oven,{v},°C", CELSIUS),
    "changing": "Time,Oven,UOM\n2026-05-14 06:00,200,C\n2026-05-14 06:01,410,F\n",
    "in the cells": "Time,Oven\n2026-05-14 06:00,200 °C\n2026-05-14 06:01,410°F\n",
    "long": "Time,Tag,Value,UnitsAbbreviation\n" + rows("{t},Oven,{v},°C", CELSIUS),
    "long, over the values": "Time,Tag,Value (°C)\n" + rows("{t},Oven,{v}", CELSIUS),
    "over the only values": "Tag: Oven\nTime,Value (°C)\n" + rows("{t},{v}", CELSIUS),
}


@pytest.mark.parametrize("name", PLACES)
def test_each_place_for_a_unit(name):
    assert read(PLACES[name]) == FAHRENHEIT


@pytest.mark.parametrize(
    "top",
    [
        "Time,Oven (°F)\n,°C\n",
        "Units: metric\nTime,Oven\n",
        "Time,Oven\n,blips\n",
        "Time,Oven\nUnits,Foo Bar\n",
    ],
)
def test_headings_that_leave_the_unit_open(top):
    with pytest.raises(Question, match="--column-unit"):
        read(top + rows("{t},{v}", CELSIUS))
    assert read(top + rows("{t},{v}", CELSIUS), "--column-unit Oven=degC") == FAHRENHEIT


@pytest.mark.parametrize("cell", ["1.2 K", "200 kg", "200 E", "200*"])
def test_other_words_after_a_number_make_it_bad(cell):
    assert read("Time,Oven\n" + rows("{t},{v}", [392, cell])) == {"L1.oven": minutely(392, None)}


def test_a_unit_in_capitals():
    assert titled("SPEED (M/MIN)", "ft/min", [30.48]) == [100]


def test_a_letter_that_counts_sensors_is_no_unit():
    found = read("Time,Temp B,Temp C\n" + rows("{t},1,{v}", [5]), signals={"L1.x": ("Temp C", "degF")})
    assert found == {"L1.x": {0: 5}}


@pytest.mark.parametrize("cell", ["-0.25", "'-0.25", "−0.25", "- 0.25", "0.25-", "-0.25 inH2O"])
def test_each_minus(cell):
    assert read("Time,PDT102\n" + rows("{t},{v}", [cell])) == {"L1.dp": {0: -0.25}}


def test_one_column_of_units_is_of_the_values_that_it_fits():
    found = read("Time,FT101,Oven,Unit\n" + rows("{t},5,{v},°C", CELSIUS))
    assert found == FAHRENHEIT | {"L1.flow": minutely(5, 5)}


def test_a_column_of_units_yields_to_a_title_and_must_fit_the_only_signal():
    assert read("Time,Oven (°F),Room,Unit\n" + rows("{t},{v},20,C", (392, 410))) == FAHRENHEIT
    with pytest.raises(Question, match="Torr"):
        read("No,Time,PDT102,Unit\n" + rows("{n},{t},{v},Torr"))
