"""How runs become a result, and the working that shows it. Each gr/dscf is 100 lb/h, at 10 ton/h."""

import pytest
from pytest import approx

from tests.rules.cases import (
    DDD_CUPOLA,
    FLOW,
    KANSAS,
    NN,
    NNN_FURNACE,
    PPP,
    SCRUBBER,
    lb_per_ton,
    method_5e,
    runs,
    stack,
    worked,
)

MAT = {"line_speed": "100 ft/min", "mat_width": "8 ft", "mat_weight": "0.3 lb/ft2"}
PER_RUN = (100 / 5 + 100 / 10 + 100 / 20) / 3
OF_AVERAGES = 100 / ((5 + 10 + 20) / 3)


def uneven(**sampled):
    """100 lb/h at 5, 10 and 20 ton/h."""
    three = runs(stack(**sampled), pulls=(0, 30, 60))
    for run, rate in zip(three, (5, 10, 20), strict=True):
        run["pulls"] = [pull | {"glass_flow": f"{rate} ton/h"} for pull in run["pulls"]]
    return three


@pytest.mark.parametrize(
    ("line", "sampled", "pollutant", "level"),
    [
        pytest.param(KANSAS, {"organic": "1 gr/dscf"}, "voc", PER_RUN, id="Kansas"),
        pytest.param(PPP, {"organic": "0 gr/dscf", "filterable": "1 gr/dscf"}, "pm", PER_RUN, id="60.8(f)"),
        pytest.param(FLOW, {"co": "1 gr/dscf"}, "co", PER_RUN, id="no rule"),
        pytest.param(NNN_FURNACE, {"pm": "1 gr/dscf"}, "pm", OF_AVERAGES, id="63.1385(b)"),
        pytest.param(NN, {"chromium": "1 gr/dscf"}, "chromium", OF_AVERAGES, id="63.885(b)"),
        pytest.param(DDD_CUPOLA, {"co": "1 gr/dscf"}, "co", OF_AVERAGES, id="63.1188(g)"),
    ],
)
def test_each_rule_averages_its_runs_in_its_own_way(line, sampled, pollutant, level):
    assert lb_per_ton(worked(line, uneven(**sampled)))[pollutant] == approx(level)


def test_in_one_test_for_two_rules_each_pollutant_goes_by_the_rule_that_limits_it():
    line = 'rules = ["kansas", "mact-nnn"]\n' + FLOW
    levels = lb_per_ton(worked(line, uneven(organic="1 gr/dscf", methanol="1 gr/dscf", co="1 gr/dscf")))
    assert levels == approx({"voc": PER_RUN, "methanol": OF_AVERAGES, "co": PER_RUN})


@pytest.mark.parametrize("line", [KANSAS, FLOW], ids=["Kansas", "no rule"])
def test_outside_part_63_a_baseline_mean_is_of_all_readings(line):
    readings = tuple({"scrubber.liquid_flow": one} for one in ([400] * 4, [500], [600]))
    flow = worked(line + SCRUBBER, method_5e(parameters=readings)).parameters["scrubber.liquid_flow"]
    assert (flow.min, flow.mean, flow.max) == (400, 450, 600)


def test_each_pull_rate_may_have_its_own_loi():
    """28-19-74(f)(2)(A): the mat rate is 7.2 ton/h."""
    three = method_5e(loi="10 %")
    for run in three:
        run["pulls"] = [{"at": pull["at"], **MAT} for pull in run["pulls"]]
        run["pulls"][0]["loi"] = "25 %"
    test = worked(KANSAS, three)
    assert test.parameters["pull_rate"].mean == approx(7.2 * (0.75 + 0.9 + 0.9) / 3)
    assert test.parameters["loi"].mean == approx(15)
    assert "Run 1: P at 00:00 = 100 ft/min × 8 ft × 0.3 lb/ft2 × (1 − 25 %) = 5.4 ton/h" in test.working
    assert "Run 1: P = (5.4 ton/h + 6.48 ton/h + 6.48 ton/h) / 3 = 6.12 ton/h" in test.working


def test_a_binder_rate_needs_every_run():
    rates = ("1000 kg/h", "2000 kg/h", "6000 kg/h")
    assert worked(KANSAS, method_5e(binder_rate=rates)).binder_rate * 3600 == approx(3000)
    assert worked(KANSAS, method_5e(binder_rate=(*rates[:2], None))).binder_rate is None


def test_the_filterable_level_is_pm_less_its_organic_part():
    assert 2000 * worked(PPP, method_5e(voc=3, pm=7)).level("filterable_pm") == approx(4)
    assert 2000 * worked(NNN_FURNACE, runs(stack(pm="0.1 gr/dscf"))).level("filterable_pm") == approx(1)


def test_a_permits_limit_on_a_level_serves_where_the_config_has_no_standard():
    line = DDD_CUPOLA + 'limits.co = { signal = "co_level", maximum = "1 lb/ton", citation = "4" }'
    for grains, complies in ((0.1, True), (0.1001, False)):
        assert worked(line, runs(stack(co=f"{grains} gr/dscf"))).complies["mact-ddd"] is complies


def test_the_working_shows_each_term():
    assert {
        "Run 1: P at 00:00 = measured glass flow = 10 ton/h",
        "Run 1: VOC R = 0.3 gr/dscf × 700000 dscf/h [main] = 30 lb/h",
        "Run 1: PM R = (0.4 gr/dscf + 0.3 gr/dscf) × 700000 dscf/h [main] = 70 lb/h",
        "PM level = (7 lb/ton + 7 lb/ton + 7 lb/ton) / 3 = 7 lb/ton",
    } <= set(worked(PPP, method_5e()).working)
    gas = "\n".join(worked(DDD_CUPOLA, runs(stack(co="9 ppm"))).working)
    assert "Run 1: P = 10 ton/h" in gas
    assert "9 ppm × 28.01 g/mol / 24.45 L/mol × 28.3 L/ft3 / 453.6 g/lb × 700000 dscf/h" in gas
    assert "mean C × mean Q / mean P" in gas


@pytest.mark.parametrize("line", [PPP, NNN_FURNACE], ids=["60.684(d)", "63.1384(a)"])
def test_the_lowest_and_highest_readings_are_of_all_runs(line):
    readings = tuple({"scrubber.liquid_flow": one} for one in ([450, 460], [400, 470], [480, 600]))
    flow = worked(line + SCRUBBER, method_5e(parameters=readings)).parameters["scrubber.liquid_flow"]
    assert (flow.min, flow.max) == (400, 600)


def test_in_the_literal_figure_a_stack_without_an_actual_flow_keeps_its_dry_standard_one():
    """28-19-74(f)(1): 1 lb/ton from each, and twice that by the oven's actual flow."""
    oven = stack(name="oven", organic="0.1 gr/dscf", flow="700000 dscf/h", actual_flow="1400000 ft3/h")
    test = worked(KANSAS, runs(stack(organic="0.1 gr/dscf"), oven, pulls=(0, 30, 60)))
    assert 2000 * test.literal_voc_level == approx(3)
    assert "VOC level with actual flow for Q = 3 lb/ton" in test.working
    assert worked(KANSAS, method_5e()).literal_voc_level is None
