"""Each rule's operating limits after a stack test that complies: bounds, averaging time and allowance."""

import pytest
from pytest import approx

from tests.rules.cases import (
    BAGHOUSE,
    DDD,
    DDD_CUPOLA,
    DDD_OVEN,
    DRY_ESP,
    FLOW,
    INCINERATOR,
    KANSAS,
    NN,
    NNN_ELECTRIC,
    NNN_FURNACE,
    NNN_LINE,
    PPP,
    SCRUBBER,
    WET_ESP,
    device,
    limits_of,
    method_5e,
    runs,
    stack,
    worked,
)

HOUR = 3600
READINGS = [20, 26, 50]
"""The lowest is 20, the mean 32 and the highest 50."""
STRICT = (None, None, 0)
ALARM = (HOUR, 0.05, None)
ALLOWED = (HOUR, 0.05, 0.10)
"""The time to begin corrective action, and the shares that lead to an improvement plan and a violation."""

FURNACE = NNN_FURNACE + 'standards = { pm = "1 lb/ton", chromium = "1 lb/ton" }\n'
ELECTRIC = NNN_ELECTRIC + 'standards.pm = "1 lb/ton"\n'
BONDED = NNN_LINE + 'standards.formaldehyde = "1 lb/ton"\n'
CUPOLA = DDD_CUPOLA + 'standards.co = "1 lb/ton"\n'
OVEN = DDD_OVEN + 'standards.phenol = "1 lb/ton"\n'
DOSED = SCRUBBER + 'controls.scrubber.signals.chemical_feed.unit = "gpm"\n'
CAUSTIC = device("scrubber", "wet-scrubber", ph="pH")
COLD_TOP = 'signals.cold_top_temperature.unit = "degC"\n'
OXYGEN = 'signals.excess_oxygen.unit = "%"\n'


def passed_test(line, pollutant, parameters=(), **keys):
    sampled = stack(**{pollutant: "1 ug/dscm"})
    test = worked(line, runs(sampled, parameters=dict.fromkeys(parameters, READINGS), **keys))
    assert all(test.complies.values())
    return test


def allowance(limit):
    return limit.allowance.action_within, limit.allowance.plan_above, limit.allowance.violation_above


PART_63 = {
    "63.1382(c)(2)": (FURNACE + DRY_ESP, "pm", "esp.secondary_voltage_1", (20, 50), 3, ALLOWED),
    "63.1382(c)(2) wet": (FURNACE + WET_ESP, "pm", "esp.water_flow", (20, 50), 3, ALLOWED),
    "63.1382(c)(3)": (ELECTRIC + COLD_TOP, "pm", "cold_top_temperature", (None, 120), 3, ALLOWED),
    "63.1382(c)(6)": (BONDED + INCINERATOR, "formaldehyde", "burner.temperature", (32, None), 3, STRICT),
    "63.1382(c)(7) drop": (BONDED + SCRUBBER, "formaldehyde", "scrubber.pressure_drop", (20, 50), 3, ALLOWED),
    "63.1382(c)(7) flow": (BONDED + SCRUBBER, "formaldehyde", "scrubber.liquid_flow", (20, 50), 3, ALLOWED),
    "63.1382(c)(7) feed": (BONDED + DOSED, "formaldehyde", "scrubber.chemical_feed", (20, 50), 3, ALLOWED),
    "63.1382(c)(9)": (BONDED, "formaldehyde", "resin_formaldehyde", (None, 50), None, STRICT),
    "63.1382(c)(9) phenol": (BONDED, "formaldehyde", "resin_phenol", (None, 50), None, STRICT),
    "63.1382(c)(10)": (BONDED, "formaldehyde", "binder_formaldehyde", (20, 50), None, STRICT),
    "63.1382(c)(11)": (FURNACE, "chromium", "cullet", (None, 32), 24, STRICT),
    "63.882(b)(2)": (NN + DRY_ESP, "chromium", "esp.secondary_voltage_1", (20, 50), 3, ALLOWED),
    "63.882(b)(5) venturi": (NN + SCRUBBER, "chromium", "scrubber.pressure_drop", (20, 50), 3, ALLOWED),
    "63.882(b)(5) caustic": (NN + CAUSTIC, "chromium", "scrubber.ph", (20, 50), 3, ALLOWED),
    "63.1178(b)(3)(i)": (CUPOLA + INCINERATOR, "co", "burner.temperature", (32, None), 3, STRICT),
    "63.1178(b)(3)(ii)": (CUPOLA + OXYGEN, "co", "excess_oxygen", (32, None), None, STRICT),
    "63.1179(b)(1) resin": (OVEN, "phenol", "resin_formaldehyde", (None, 50), None, STRICT),
    "63.1179(b)(1) binder": (OVEN, "phenol", "binder_formaldehyde", (None, 50), None, STRICT),
    "63.1179(b)(2)": (OVEN + INCINERATOR, "phenol", "burner.temperature", (32, None), 3, STRICT),
}


@pytest.mark.parametrize("paragraph", PART_63)
def test_each_limit_of_part_63(paragraph):
    """The hours are None where the rule names no averaging time."""
    line, pollutant, signal, bounds, hours, allowed = PART_63[paragraph]
    limit = limits_of(line, passed_test(line, pollutant, [signal]))[signal]
    assert (limit.low, limit.high) == bounds
    assert hours is None or limit.block == hours * HOUR
    assert allowance(limit) == allowed
    assert paragraph.split()[0] in limit.citation


@pytest.mark.parametrize(("line", "paragraph"), [(FURNACE, "63.1382(c)(5)"), (NN, "63.882(b)(4)")])
def test_a_furnace_pulls_at_most_120_percent_of_the_tested_mean_in_4_hours(line, paragraph):
    test = passed_test(line, "chromium", pull_rate=("8 ton/h", "9 ton/h", "13 ton/h"))
    limit = limits_of(line, test)["pull_rate"]
    assert (limit.low, limit.high, limit.block, allowance(limit)) == (None, 12, 4 * HOUR, ALLOWED)
    assert paragraph in limit.citation


@pytest.mark.parametrize(
    ("line", "paragraph"), [(FURNACE, "63.1382(c)(1)"), (NN, "63.882(b)(1)"), (CUPOLA, "63.1178(b)(1)")]
)
def test_a_bag_leak_alarm_needs_no_test_and_leads_to_a_plan_but_no_violation(line, paragraph):
    limit = limits_of(line + BAGHOUSE)["bags.leak_alarm"]
    assert (limit.low, limit.high, str(limit), allowance(limit)) == (None, 0, "no alarm", ALARM)
    assert paragraph in limit.citation
    assert not limits_of(line + device("bags", "fabric-filter", pressure_drop="inH2O"))


def test_a_cold_top_stays_at_or_under_248_fahrenheit():
    limit = limits_of(ELECTRIC + COLD_TOP)["cold_top_temperature"]
    fahrenheit = limits_of(FLOW + INCINERATOR + permit('minimum = "1 degF"'))["burner.temperature"].unit
    assert limit.to(fahrenheit).high == approx(248)


def test_cullet_rolls_over_30_days_and_follows_only_a_chromium_test():
    assert limits_of(FURNACE, passed_test(FURNACE, "chromium", ["cullet"]))["cullet"].rolling == 720 * HOUR
    assert "cullet" not in limits_of(FURNACE, passed_test(FURNACE, "pm", ["cullet"]))


@pytest.mark.parametrize(
    ("line", "pollutant", "unlimited"),
    [
        (ELECTRIC, "pm", "cullet"),
        (FURNACE, "pm", "resin_formaldehyde"),
        (FURNACE + DRY_ESP, "pm", "esp.inlet_temperature"),
        (NN, "chromium", "cullet"),
        (NN + SCRUBBER, "chromium", "scrubber.liquid_flow"),
        (CUPOLA, "co", "resin_formaldehyde"),
        (OVEN, "phenol", "resin_phenol"),
    ],
)
def test_what_part_63_does_not_limit(line, pollutant, unlimited):
    assert unlimited not in limits_of(line, passed_test(line, pollutant, [unlimited]))


def test_only_a_furnace_has_a_limit_on_its_pull_rate():
    assert not limits_of(BONDED, passed_test(BONDED, "formaldehyde"))
    assert not limits_of(CUPOLA, passed_test(CUPOLA, "co"))


def test_a_mineral_wool_line_that_names_no_sources_has_an_oven():
    line = DDD + 'standards.phenol = "1 lb/ton"\n'
    assert "resin_formaldehyde" in limits_of(line, passed_test(line, "phenol", ["resin_formaldehyde"]))


def test_a_fireboxs_mean_is_of_the_runs_means_however_many_readings_each_has():
    """63.1185 and 63.1384(a)(12)."""
    line = CUPOLA + INCINERATOR
    readings = tuple({"burner.temperature": one} for one in ([1400] * 4, [1500], [1550, 1650]))
    test = worked(line, runs(stack(co="1 ppm"), parameters=readings))
    assert limits_of(line, test)["burner.temperature"].low == 1500


def test_a_test_of_one_pollutant_leaves_the_limits_that_it_did_not_record():
    line = FURNACE + DRY_ESP
    first = passed_test(line, "pm", ["esp.secondary_voltage_1"])
    second = passed_test(line, "chromium", day="2026-05-01")
    assert limits_of(line, first, second)["esp.secondary_voltage_1"].low == 20


FIELDS = [
    f"{side}_{kind}_{n}"
    for n in (1, 2)
    for side in ("primary", "secondary")
    for kind in ("voltage", "current")
]
TWO_FIELDS = device(
    "esp",
    "wet-esp",
    water_flow="gpm",
    inlet_temperature="degF",
    **{name: "V" if "voltage" in name else "A" for name in FIELDS},
)


@pytest.mark.parametrize(
    ("control", "banded", "others"),
    [
        (DOSED, ["scrubber.pressure_drop", "scrubber.liquid_flow"], ["scrubber.chemical_feed"]),
        (
            TWO_FIELDS,
            [f"esp.{name}" for name in (*FIELDS, "water_flow", "solids")],
            ["esp.inlet_temperature"],
        ),
        (DRY_ESP, [], ["esp.secondary_voltage_1"]),
        (INCINERATOR, [], ["burner.temperature"]),
    ],
)
def test_ppp_bands_the_parameters_of_60_683_from_70_to_130_percent(control, banded, others):
    test = worked(PPP + control, method_5e(parameters=dict.fromkeys(banded + others, READINGS)))
    found = {name: (one.low, one.high, one.block) for name, one in limits_of(PPP + control, test).items()}
    assert found == dict.fromkeys(banded, (14, 65, 60))


def test_ppps_bands_follow_the_most_recent_test_alone():
    """60.684(d)."""
    line, drop, flow = PPP + SCRUBBER, "scrubber.pressure_drop", "scrubber.liquid_flow"
    first = worked(line, method_5e(parameters={drop: [5], flow: [500]}))
    second = worked(line, method_5e(day="2026-05-01", parameters={drop: [10]}))
    assert {name: (one.low, one.high) for name, one in limits_of(line, first, second).items()} == {
        drop: (7, 13)
    }
    assert not limits_of(line)


def test_kansas_sets_no_operating_limit():
    test = worked(KANSAS + SCRUBBER, method_5e(parameters={"scrubber.pressure_drop": READINGS}))
    assert not limits_of(KANSAS + SCRUBBER, test)


def test_a_test_that_names_its_rule_sets_only_that_rules_limits():
    line = BONDED.replace('"mact-nnn"', '"mact-nnn", "nsps-ppp"') + SCRUBBER
    sampled = stack(organic="0.1 gr/dscf", filterable="0.1 gr/dscf", formaldehyde="1 ug/dscm")
    three = runs(sampled, pulls=(0, 30, 60), parameters={"scrubber.liquid_flow": READINGS})
    for rule in ("mact-nnn", "nsps-ppp"):
        test = worked(line, three, rule=rule)
        assert test.complies == {rule: True}
        assert [limit.rule for limit in limits_of(line, test).values()] == [rule]


def permit(keys, signal="burner.temperature"):
    return f'limits.own = {{ signal = "{signal}", citation = "Permit 4", {keys} }}\n'


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('minimum = "tested lowest"', "at least 20 degF"),
        ('minimum = "90 % of tested mean"', "at least 28.8 degF"),
        ('maximum = "110 % of tested highest"', "at most 55 degF"),
        ('minimum = "tested mean", maximum = "100 degC"', "32 to 212 degF"),
    ],
)
def test_a_permits_bound_is_fixed_or_a_share_of_the_test(keys, words):
    line = KANSAS + INCINERATOR + permit(keys)
    test = worked(line, method_5e(parameters={"burner.temperature": READINGS}))
    assert str(limits_of(line, test)["burner.temperature"]) == words


def test_a_rolling_pull_rate_is_held_against_the_tested_pull_rate():
    line = KANSAS + permit('maximum = "120 % of tested mean"', "pull_rate_4h")
    assert str(limits_of(line, worked(line, method_5e()))["pull_rate_4h"]) == "at most 12 ton/h"


@pytest.mark.parametrize(
    ("line", "rule", "allowed"),
    [(FURNACE, "mact-nnn", ALLOWED), (NN, "mact-nn", ALLOWED), (CUPOLA, "mact-ddd", STRICT)],
)
def test_a_limit_that_the_owner_adds_has_the_rules_3_hours_and_its_allowance(line, rule, allowed):
    own = permit(f'maximum = "900 degF", rule = "{rule}"', "crown")
    limit = limits_of(line + 'extra.crown.unit = "degF"\n' + own)["crown"]
    assert (limit.rule, limit.high, limit.block, allowance(limit)) == (rule, 900, 3 * HOUR, allowed)


def test_the_owners_bound_replaces_the_rules_on_that_signal_alone():
    line = BONDED + SCRUBBER + permit('minimum = "5 inH2O", rule = "mact-nnn"', "scrubber.pressure_drop")
    test = passed_test(line, "formaldehyde", ["scrubber.pressure_drop", "scrubber.liquid_flow"])
    assert {name: (one.rule, str(one)) for name, one in limits_of(line, test).items()} == {
        "scrubber.pressure_drop": ("mact-nnn", "at least 5 inH2O"),
        "scrubber.liquid_flow": ("mact-nnn", "20 to 50 gpm"),
    }


def test_a_firebox_follows_only_the_tests_of_the_gas_that_passes_it():
    line = CUPOLA + INCINERATOR + 'standards.phenol = "1 lb/ton"\nsources.cupola.controls = ["burner"]\n'
    line += 'sources.oven = { kind = "curing-oven", controls = [] }\n'
    for pollutant, limited in (("co", True), ("phenol", False)):
        test = passed_test(line, pollutant, ["burner.temperature"])
        assert ("burner.temperature" in limits_of(line, test)) == limited
