from datetime import date

import pytest

from monitor.plant.units import US
from monitor.rules.limits import limits_in_force
from monitor.rules.stack_testing.results import work_out
from tests.support.plants import CONFIG
from tests.support.record import DROP
from tests.support.stack_tests import MAT, PARAMETERS, run, runs

KANSAS_ONLY = CONFIG.replace('"kansas", "nsps-ppp"', '"kansas"')
PLAN = dict.fromkeys(("agency", "location", "equipment", "procedures", "recovery"), "as planned")


@pytest.fixture
def worked(record):
    return lambda three=None, **changes: work_out(record.report(three, **changes), record.plant)


def said(findings):
    return "\n".join(map(str, findings))


def with_stack(one, **changes):
    return one | {"stacks": [one["stacks"][0] | changes]}


def test_levels_follow_the_rules_formula(worked):
    test = worked()
    assert US.glass_rate.from_base(test.pull_rate) == pytest.approx(5.04)
    assert {name: US.level.from_base(level) for name, level in test.levels.items()} == pytest.approx(
        {"voc": 3, "pm": 7}
    )
    assert (test.valid, test.complies) == (True, {"kansas": True, "nsps-ppp": True})
    assert "Run 1: VOC E = R / P = 15.12 lb/h / 5.04 ton/h = 3 lb/ton" in test.working


def test_the_result_is_the_mean_of_the_runs_and_not_of_their_masses(worked):
    three = runs()
    three[2]["pulls"] = [{"at": pull["at"], "glass_flow": "2.52 ton/h"} for pull in three[2]["pulls"]]
    assert US.level.from_base(worked(three).levels["voc"]) == pytest.approx((3 + 3 + 6) / 3)


def test_stacks_add_up(worked):
    three = [one | {"stacks": [*one["stacks"], one["stacks"][0] | {"name": "oven"}]} for one in runs()]
    assert US.level.from_base(worked(three).levels["pm"]) == pytest.approx(14)


def test_a_metric_report_gives_the_same_levels(worked):
    mat = {"line_speed": "19.05 m/min", "mat_width": "2.4384 m", "mat_weight": "1952.971 g/m2"}
    stack = {
        "sample_volume": "2.7 dscm",
        "flow": "1982.179 dscm/min",
        "organic": "57.66647 mg/dscm",
        "filterable": "0.07688863 g/dscm",
    }
    three = [with_stack(one, **stack) | {"pulls": [pull | mat for pull in one["pulls"]]} for one in runs()]
    assert worked(three).levels == pytest.approx({"voc": 1.5e-3, "pm": 3.5e-3}, rel=1e-6)


def test_the_baseline_holds_the_kansas_parameters(worked):
    baseline = worked().parameters
    assert baseline.keys() == {"pull_rate", "loi", "binder_rate", *MAT, *PARAMETERS}
    assert (baseline[DROP].min, baseline[DROP].mean, baseline[DROP].max) == (7.5, 8, 8.5)


@pytest.mark.parametrize(("voc", "complies"), [(4.999999, True), (5, True), (5.000001, False)])
def test_the_voc_limit(worked, voc, complies):
    assert worked(runs(voc=voc)).complies == {"kansas": complies, "nsps-ppp": True}


@pytest.mark.parametrize(("pm", "complies"), [(10.999999, True), (11, True), (11.000001, False)])
def test_the_pm_limit(worked, pm, complies):
    assert worked(runs(pm=pm)).complies == {"kansas": True, "nsps-ppp": complies}


@pytest.mark.parametrize(
    ("levels", "noted"),
    [
        ({"voc": 5}, False),
        ({"voc": 5.4}, True),
        ({"voc": 5.6}, False),
        ({"pm": 11.04}, True),
        ({"pm": 11.2}, False),
    ],
)
def test_it_says_when_rounding_would_change_the_verdict(worked, levels, noted):
    assert ("rounding" in said(worked(runs(**levels)).warnings)) == noted


@pytest.mark.parametrize(("actual", "warned"), [("77000 acfm", False), ("140000 acfm", True)])
def test_actual_flow_gives_the_literal_figure_and_never_the_verdict(worked, actual, warned):
    test = worked([with_stack(one, actual_flow=actual) for one in runs()])
    assert US.level.from_base(test.literal_voc_level) == pytest.approx(6 if warned else 3.3)
    assert test.complies["kansas"]
    assert ("verdict differs" in said(test.warnings)) == warned


@pytest.mark.parametrize(
    ("change", "cited"),
    [
        ({"minutes": 119.99}, ["(d)(5)(B)(i)", "60.685(c)(2)"]),
        ({"minutes": 120}, []),
        ({"minutes": 120.01}, []),
        ({"volume": "89.99 dscf"}, ["(d)(5)(B)(i)", "60.685(c)(2)"]),
        ({"volume": "90 dscf"}, ["60.685(c)(2)"]),
        ({"volume": "2.5499 dscm"}, ["60.685(c)(2)"]),
        ({"volume": "2.55 dscm"}, []),
        ({"volume": "90.1 dscf"}, []),
        ({"pulls": (0, 29.99, 120)}, ["(f)(2)"]),
        ({"pulls": (0, 30, 120)}, []),
        ({"pulls": (0, 30.01, 60.02)}, []),
        ({"pulls": (15, 60)}, ["60.685(c)(3)"]),
        ({"pulls": (15, 60, 120.01)}, ["(f)(2)"]),
        ({"pulls": (-0.01, 60, 105)}, ["(f)(2)"]),
        ({"loi": None}, ["(f)(2)"]),
    ],
)
def test_each_condition_of_a_run_is_checked_and_cited(worked, change, cited):
    test = worked([run("2026-04-14 08:00", **change), *runs()[1:]])
    assert len(test.problems) == len(cited)
    assert all(
        c in p.citation and p.text.startswith("run 1") for c, p in zip(cited, test.problems, strict=True)
    )
    assert test.valid == (not cited)
    assert set(test.complies.values()) == {None if cited else True}


def test_two_runs_or_overlapping_runs_are_no_test(worked):
    assert "60.8(f)" in said(worked(runs()[:2]).problems)
    assert "runs 1 and 2 overlap" in said(worked([runs()[0], run("2026-04-14 09:59"), runs()[2]]).problems)


def test_a_stack_missing_from_one_run_is_a_problem(worked):
    three = runs()
    three[0]["stacks"].append(three[0]["stacks"][0] | {"name": "oven"})
    assert "run 2: the stack oven is missing" in said(worked(three).problems)


def test_kansas_alone_needs_no_filterable_result_and_only_90_dscf(record, worked):
    three = [with_stack(one, filterable=None) for one in runs(volume="90 dscf")]
    assert "no filterable" in said(worked(three).problems)
    record.configure(KANSAS_ONLY)
    assert worked(three).complies == {"kansas": True}


@pytest.mark.parametrize(("day", "short"), [(14, False), (15, False), (16, True)])
def test_notice_under_30_days_is_a_warning(worked, day, short):
    test = worked(notified_on=date(2026, 3, day))
    assert test.valid
    assert ("notice" in said(test.warnings)) == short


def test_a_lower_loi_product_is_a_warning(worked):
    assert "highest LOI; Duct board is" in said(worked(product="R-19").warnings)
    assert "highest LOI" not in said(worked().warnings)


def test_a_complete_report_has_no_warnings(worked):
    more = {
        "oven_temperature": [450] * 5,
        "esp.primary_voltage_1": ["400 V"] * 5,
        "esp.primary_current_1": ["60 A"] * 5,
    }
    dates = {"notified_on": date(2026, 3, 1), "approved_on": date(2026, 2, 1)}
    assert worked(runs(parameters=PARAMETERS | more), binder_type="phenolic", **PLAN, **dates).warnings == ()
    assert "sampling location" in said(worked().warnings)


def test_a_negative_voltage_is_banded_by_magnitude(record, worked):
    test = worked(runs(parameters={"esp.secondary_voltage_1": [-40, -50]}))
    (band,) = limits_in_force(record.plant.lines["L1"], [test])
    assert (band.low, band.high) == (-65, -28)


def test_each_rule_names_the_parameters_that_a_line_lacks(record):
    record.configure(CONFIG.replace('binder_rate = { unit = "lb/h" }', ""))
    assert [warning.split()[0] for warning in record.plant.warnings] == [
        "L1.binder_rate",
        "L1.esp.primary_voltage_1",
        "L1.esp.primary_current_1",
    ]


@pytest.mark.parametrize(
    ("slip", "warning"),
    [
        (lambda one: one | {"loi": "0.16 %"}, "run 1: an LOI of 0.16 % is far from the nominal 16 %"),
        (lambda one: with_stack(one, flow="70000 dscf/h"), "run 1: 70000 dscf/h of gas is implausible"),
        (lambda one: with_stack(one, flow="4200000 dscf/min"), "of gas is implausible"),
    ],
)
def test_a_likely_slip_of_a_unit_is_warned_of(worked, slip, warning):
    first, *others = runs()
    assert warning in said(worked([slip(first), *others]).warnings)
    assert "run 1" not in said(worked().warnings)


def test_measured_glass_flow_needs_approval_only_under_the_federal_rule(record, worked):
    three = [
        one | {"pulls": [{"at": p["at"], "glass_flow": "5 ton/h"} for p in one["pulls"]]} for one in runs()
    ]
    assert "needs the agency's approval" in said(worked(three).warnings)
    record.configure(KANSAS_ONLY)
    assert "agency's approval" not in said(worked(three).warnings)


@pytest.mark.parametrize("stray", [0, 0.8, 80])
def test_a_reading_far_from_the_others_draws_a_warning(worked, stray):
    three = runs()
    three[1]["parameters"] = PARAMETERS | {DROP: [8, 8, stray, 8, 8]}
    assert f"run 2: scrubber pressure drop of {stray} inH2O is far from the usual 8 inH2O" in said(
        worked(three).warnings
    )
    assert "far from the usual" not in said(worked().warnings)


def test_a_band_from_zero_draws_a_warning(worked):
    test = worked(runs(parameters=PARAMETERS | {DROP: [0] * 5}))
    assert "starts its band at zero" in said(test.warnings)
