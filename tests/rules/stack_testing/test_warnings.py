"""What leaves a test valid and is still warned of, on both sides of each figure."""

from datetime import date

import pytest

from tests.rules.cases import (
    DDD_CUPOLA,
    DRY_ESP,
    FLOW,
    INCINERATOR,
    KANSAS,
    NN,
    NNN_FURNACE,
    PPP,
    SCRUBBER,
    WET_ESP,
    method_5e,
    runs,
    said,
    stack,
    worked,
)

DROP = "scrubber.pressure_drop"


def warnings(line, three, **top):
    test = worked(line, three, **top)
    assert test.valid
    return said(test.warnings)


@pytest.mark.parametrize(
    ("minutes", "readings", "warned"), [(120, 4, False), (120, 3, True), (149, 4, False), (150, 4, True)]
)
def test_ppp_wants_a_reading_each_30_minutes(minutes, readings, warned):
    """60.684(a)."""
    found = warnings(PPP + SCRUBBER, method_5e(minutes=minutes, parameters={DROP: [8] * readings}))
    assert ("fewer readings than one each 30 minutes in run 1, 2, 3" in found) == warned
    assert "scrubber liquid flow was not recorded" in found


def test_the_waters_solids_need_one_reading():
    assert "solids" not in warnings(PPP + WET_ESP, method_5e(parameters={"esp.solids": [1]}))


@pytest.mark.parametrize(("day", "warned"), [(14, False), (15, True)])
def test_kansas_approves_the_plan_by_the_day_of_the_test(day, warned):
    """28-19-74(d)(3)."""
    assert ("after the test" in warnings(KANSAS, method_5e(), approved_on=date(2026, 4, day))) == warned


@pytest.mark.parametrize(("day", "words"), [(14, "0 days before the test"), (15, "after the test")])
def test_late_notice_is_told_as_it_was(day, words):
    assert f"notice was given {words}" in warnings(PPP, method_5e(), notified_on=date(2026, 4, day))


@pytest.mark.parametrize(
    ("line", "three", "rounded"),
    [
        pytest.param(KANSAS, method_5e(voc=5.49), "5", id="5 lb/ton"),
        pytest.param(KANSAS, method_5e(voc=5.51), None, id="6 lb/ton"),
        pytest.param(PPP, method_5e(pm=11.04), "11.0", id="11.0 lb/ton"),
        pytest.param(PPP, method_5e(pm=11.09), "5.5", id="5.5 kg/Mg"),
        pytest.param(PPP, method_5e(pm=11.11), None, id="5.6 kg/Mg"),
        pytest.param(NN, runs(stack(chromium="0.0000254 gr/dscf")), "0.00025", id="0.00025 lb/ton"),
        pytest.param(NN, runs(stack(chromium="0.0000256 gr/dscf")), None, id="0.00026 lb/ton"),
    ],
)
def test_a_result_that_rounds_to_the_printed_limit_fails_and_says_so(line, three, rounded):
    test = worked(line, three)
    assert list(test.complies.values()) == [False]
    found = said(test.warnings)
    assert f"gives {rounded}, which would comply" in found if rounded else "rounding" not in found


@pytest.mark.parametrize(("loi", "warned"), [(7.9, True), (8, False), (32, False), (32.1, True)])
def test_an_loi_under_half_or_over_twice_the_nominal_is_queried(loi, warned):
    assert ("far from the nominal" in warnings(KANSAS, method_5e(loi=f"{loi} %"))) == warned


@pytest.mark.parametrize(
    ("dscm_a_kg", "warned"), [(0.99, True), (1.01, False), (999.5, False), (1000.5, True)]
)
def test_an_implausible_flow_is_queried(dscm_a_kg, warned):
    three = runs(stack(flow=f"{1000 * dscm_a_kg} dscm/h", co="1 ppm"), pull_rate="1 Mg/h")
    assert ("implausible" in warnings(DDD_CUPOLA, three)) == warned


@pytest.mark.parametrize(("stray", "warned"), [(-6, True), (3.9, True), (4, False), (9, False), (9.1, True)])
def test_a_reading_beyond_one_and_a_half_times_the_median_is_queried(stray, warned):
    three = method_5e(parameters={DROP: [6, 6, 6, stray]})
    assert ("far from the usual" in warnings(KANSAS + SCRUBBER, three)) == warned


def test_a_parameter_that_sets_a_limit_is_missed_only_in_a_test_that_bears_on_it():
    def unrecorded(**keys):
        found = warnings(NNN_FURNACE + DRY_ESP, runs(**keys)).splitlines()
        return [one.partition(" was")[0] for one in found if "was not recorded" in one]

    volts = "esp.secondary_voltage_1"
    assert unrecorded(stacks=[stack(pm="1 mg/dscm")]) == ["ESP secondary voltage 1"]
    assert unrecorded(stacks=[stack(chromium="1 ug/dscm")], parameters={volts: [40]}) == ["cullet"]


def test_a_test_of_nothing_that_its_rule_limits_is_told_so():
    line = DDD_CUPOLA + INCINERATOR
    assert "no result for any pollutant" in warnings(line, runs(stack(nox="9 ppm")), rule="mact-ddd")
    assert "no result for any pollutant" not in warnings(line, runs(stack(co="9 ppm")))


def test_a_configured_stack_that_was_not_sampled_is_named():
    line = FLOW + 'stacks.oven.signals.flow.unit = "dscfm"\nstacks.main.signals.flow.unit = "dscfm"\n'
    found = warnings(line, method_5e())
    assert "a stack oven that was not sampled" in found
    assert "a stack main" not in found


def test_one_measured_glass_flow_in_a_federal_run_needs_approval():
    """60.685(c)(3)."""
    three = method_5e(loi="16 %")
    mat = {"line_speed": "100 ft/min", "mat_width": "8 ft", "mat_weight": "0.5 lb/ft2"}
    three[0]["pulls"][0] = {"at": three[0]["start"], **mat}
    assert "run 1: the federal rule takes pull rates from the mat" in warnings(PPP, three)
