"""The monitors that each rule asks for, as a config without them is told."""

import pytest

from tests.rules.cases import (
    DDD_CUPOLA,
    KANSAS,
    NN,
    NNN_FURNACE,
    NNN_LINE,
    PPP,
    device,
    plant_of,
    said,
)

BINDER = 'signals.binder_rate.unit = "lb/h"\n'
FIELD = ["primary_voltage_1", "primary_current_1", "secondary_voltage_1", "secondary_current_1"]


@pytest.mark.parametrize(
    ("line", "kind", "has", "lacks"),
    [
        pytest.param(KANSAS + BINDER, "wet-scrubber", {}, ["liquid_flow", "pressure_drop"], id="(e)(9)"),
        pytest.param(KANSAS + BINDER, "dry-esp", {}, [*FIELD[2:], "inlet_temperature"], id="(e)(9), an ESP"),
        pytest.param(
            KANSAS + BINDER,
            "dry-esp",
            {"primary_voltage_1": "V", "secondary_current_1": "mA"},
            ["inlet_temperature"],
            id="(e)(9), either voltage",
        ),
        pytest.param(PPP, "wet-scrubber", {}, ["pressure_drop", "liquid_flow"], id="60.683(a)"),
        pytest.param(PPP, "wet-esp", {}, [*FIELD, "water_flow"], id="60.683(b)"),
        pytest.param(NNN_LINE, "wet-scrubber", {"liquid_flow": "gpm"}, ["pressure_drop"], id="63.1382(c)(7)"),
        pytest.param(NNN_FURNACE, "dry-esp", {}, ["secondary_voltage_1"], id="63.1382(c)(2)"),
        pytest.param(NN, "wet-scrubber", {}, ["pressure_drop"], id="63.882(b)(5)"),
        pytest.param(DDD_CUPOLA, "fabric-filter", {}, ["leak_alarm"], id="63.1178(b)(1)"),
    ],
)
def test_each_rule_names_the_monitors_that_a_device_lacks(line, kind, has, lacks):
    warnings = plant_of(line + device("it", kind, **has)).warnings
    named = [warning.split()[0] for warning in warnings if "is not configured;" in warning]
    assert named == [f"L.it.{name}" for name in lacks]


@pytest.mark.parametrize(
    ("line", "warned"),
    [
        (NNN_LINE, False),
        (NNN_FURNACE, False),
        (NNN_LINE + 'sources = { a.kind = "rotary-spin", b.kind = "wool-furnace-electric" }', True),
    ],
    ids=["line", "furnace", "both in one"],
)
def test_nnn_judges_a_furnace_only_as_a_line_of_its_own(line, warned):
    assert ("furnace is not held" in said(plant_of(line).warnings)) == warned
