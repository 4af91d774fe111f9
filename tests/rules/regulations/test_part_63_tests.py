"""Stack tests under Part 63. The expected values follow from the rules' equations, worked by hand."""

import pytest
from pytest import approx

from monitor.compliance.filed_tests import stack_test_document
from monitor.plant.errors import InputError
from tests.support.clock import at
from tests.support.permits import CUPOLA, FURNACE, stack, three_runs

BONDED = """
[lines.L1]
rules = ["nsps-ppp", "mact-nnn"]
standards = { formaldehyde = "0.6 lb/ton" }
signals.glass_flow = { unit = "ton/h" }
controls.scrubber.kind = "wet-scrubber"
controls.scrubber.signals = { pressure_drop.unit = "inH2O", liquid_flow.unit = "gpm" }
"""
DDD = CUPOLA + 'rules = ["mact-ddd"]\nstandards = { pm = "0.1 lb/ton", cos = "3.4 lb/ton" }\n'
NN = FURNACE.replace("mact-nnn", "mact-nn").replace('standards = { pm = "0.26 lb/ton" }', "")


def in_lb_per_ton(test):
    return {name: 2000 * level for name, level in test.levels.items()}


def said(findings):
    return "\n".join(map(str, findings))


def limits(plant, line):
    found = plant.limits_at(plant.plant.lines[line], at("2026-06-01"))
    return {(limit.rule, limit.signal.partition(".")[2]): (limit.low, limit.high) for limit in found}


def test_a_gas_in_ppm_takes_the_constants_of_its_flows_units(works):
    plant = works(BONDED)
    english = plant.test(
        three_runs(pull_rate="5.5 ton/h", stacks=stack("3600000 dscf/h", formaldehyde="12 ppm")),
        product="R-19",
    )
    document = stack_test_document(english, plant)
    assert document["runs"][0]["rates"]["formaldehyde"]["value"] == approx(3.31035, rel=1e-5)
    assert document["levels"]["formaldehyde"] == {"value": approx(0.601881, rel=1e-6), "unit": "lb/ton"}
    assert english.complies == {"mact-nnn": False}
    in_metric = stack(f"{3600000 * 0.3048**3} dscm/h", formaldehyde="12 ppm")
    metric = plant.test(three_runs(pull_rate="5.5 ton/h", stacks=in_metric), product="R-19")
    assert 1000 * metric.levels["formaldehyde"] == approx(0.301125, rel=1e-5)


def test_the_runs_averages_go_into_the_equation_and_a_differing_verdict_is_told(works):
    stacks = tuple(stack("1200000 dscf/h", pm=f"{grains} gr/dscf") for grains in (0.010, 0.012, 0.014))
    test = works(FURNACE).test(three_runs(pull_rate=("9 ton/h", "8 ton/h", "7 ton/h"), stacks=stacks))
    assert [2000 * run.levels["pm"] for run in test.runs] == approx([0.190476, 0.257143, 0.342857], rel=1e-5)
    assert in_lb_per_ton(test) == approx({"pm": 0.257143}, rel=1e-5)
    assert test.complies == {"mact-nnn": True}
    assert "0.26349 lb/ton of PM, and the verdict differs" in said(test.warnings)


def test_a_cupola_is_judged_per_ton_of_melt_and_each_result_sets_its_estimate(works):
    plant = works(DDD)
    test = plant.test(three_runs(pull_rate="6 ton/h", stacks=stack(pm="0.004 gr/dscf", cos="150 ppm")))
    assert in_lb_per_ton(test) == approx({"pm": 0.0857143, "cos": 3.44885}, rel=1e-5)
    verdicts = {one["pollutant"]: one["complies"] for one in stack_test_document(test, plant)["standards"]}
    assert verdicts == {"pm": True, "cos": False}
    plant.test(three_runs("2025-12-09", pull_rate="6 ton/h", stacks=stack(co="1 gr/dscf")))
    plant.feed("2026-01-01", 10, MW__feed_rate=5)
    assert plant.pounds("cos") == approx(3.44885 * 50, rel=1e-5)
    assert plant.pounds("co") == approx(900000 / 7000 / 6 * 50)
    assert plant.emitted("pm")["MW", "cupola"]["methods"] == ["stack-test"]


def test_a_cupolas_test_leaves_the_other_sources_to_their_factors(works):
    plant = works(DDD + 'sources.chamber = { kind = "blow-chamber", controls = [] }')
    plant.test(three_runs(pull_rate="6 ton/h", stacks=stack(pm="0.004 gr/dscf")))
    plant.feed("2026-01-01", 1, MW__feed_rate=7)
    masses = {source: row["mass"]["value"] for (_, source), row in plant.emitted("pm").items()}
    assert masses == approx({"cupola": 0.6, "chamber": 7 * 12, None: 84.6})


def test_no_limit_is_invented(works):
    plant = works(CUPOLA + 'rules = ["mact-ddd"]')
    assert "standards has no limit for pm, co, cos, hf, hcl" in said(plant.plant.warnings)
    test = plant.test(three_runs(pull_rate="6 ton/h", stacks=stack(hf="5 ppm")))
    assert test.complies == {"mact-ddd": None} and test.valid
    assert "no limit on HF was on file" in said(test.warnings)


@pytest.mark.parametrize(("pounds", "complies"), [(0.00025, True), (0.000251, False)])
def test_chromium_equal_to_the_limit_complies(works, pounds, complies):
    chromium = stack("700000 dscf/h", "2 dscm", chromium=f"{pounds * 8 / 100!r} gr/dscf")
    assert works(NN).test(three_runs(pull_rate="8 ton/h", stacks=chromium)).complies == {"mact-nn": complies}


@pytest.mark.parametrize(
    ("config", "hours", "sampled", "problem"),
    [
        (FURNACE, 1, stack(sample_volume="2 dscm", pm="1 mg/dscm"), None),
        (FURNACE, 1, stack(sample_volume="2 dscm", pm="1 mg/dscm", method="29"), "at least 3 dscm"),
        (FURNACE, 1, stack(sample_volume="2.9 dscm", chromium="1 ug/dscm"), "at least 3 dscm"),
        (FURNACE, 1, stack(sample_volume=None, pm="1 mg/dscm"), "no sample_volume"),
        (BONDED, 1, stack(methanol="5 ppm"), "at least 120 min"),
        (BONDED, 1, stack(methanol="5 ppm", method=318), None),
        (BONDED, 1, stack(sample_volume=None, formaldehyde="5 ppm"), None),
        (DDD, 3, stack(sample_volume="132.5 dscf", filterable="1 mg/dscm"), None),
        (DDD, 2.9, stack(pm="1 mg/dscm"), "at least 180 min"),
        (DDD, 1, stack(sample_volume=None, co="9 ppm"), None),
    ],
)
def test_each_method_has_its_least_run(works, config, hours, sampled, problem):
    test = works(config).test(three_runs(hours=hours, pull_rate="6 ton/h", stacks=sampled), product="any")
    assert problem in said(test.problems) if problem else test.valid


def test_two_runs_or_a_result_missing_from_one_make_no_test(works):
    plant, both = works(DDD), stack(co="9 ppm", hf="1 ppm")
    assert "needs three runs" in said(plant.test(three_runs(pull_rate="6 ton/h", stacks=both)[:2]).problems)
    uneven = plant.test(three_runs(pull_rate="6 ton/h", stacks=(both, stack(co="9 ppm"), both)))
    assert "run 2: main has no result for hf" in said(uneven.problems)


def test_the_record_gives_the_melt_and_the_firebox_mean_whenever_it_arrives(works):
    plant = works(DDD + 'signals.coke_rate = { unit = "ton/h" }')
    assert "give it as pull_rate" in said(plant.test(three_runs(stacks=stack(pm="0.004 gr/dscf"))).problems)
    temperatures = [1500] * 4 + [1530] * 4 + [1470] * 4 + [1000] * 6
    plant.feed("2025-12-01", 18, MW__feed_rate=7, MW__coke_rate=1, MW__afterburner__temperature=temperatures)
    assert limits(plant, "MW") == {("mact-ddd", "afterburner.temperature"): (1500, None)}
    assert [one.period.seconds / 3600 for one in plant.exceedances()] == [6]


def test_each_rule_follows_its_own_tests(works):
    plant, pulls = (
        works(BONDED),
        [{"at": time, "glass_flow": "5 ton/h"} for time in ("01:10", "01:50", "02:30")],
    )
    times = tuple(
        [pull | {"at": f"{int(pull['at'][:2]) + 4 * run:02}{pull['at'][2:]}"} for pull in pulls]
        for run in range(3)
    )
    method_5e = stack(organic="0.01 gr/dscf", filterable="0.01 gr/dscf")
    drop = "scrubber.pressure_drop"
    first = plant.test(three_runs(pulls=times, stacks=method_5e, parameters={drop: [10]}), product="R-19")
    second = plant.test(
        three_runs(
            "2025-12-08", pull_rate="5 ton/h", stacks=stack(methanol="1 ppm"), parameters={drop: [7, 9]}
        ),
        product="R-19",
    )
    assert (list(first.complies), list(second.complies)) == (["nsps-ppp"], ["mact-nnn"])
    assert limits(plant, "L1") == {("nsps-ppp", drop): (7, 13), ("mact-nnn", drop): (7, 9)}


def test_an_ovens_test_does_not_move_the_cupolas_limit(works):
    plant = works(DDD + 'sources.oven = { kind = "curing-oven", controls = [] }')
    for day, result, firebox in (
        ("2025-12-01", {"co": "9 ppm"}, 1500),
        ("2025-12-08", {"phenol": "1 ppm"}, 900),
    ):
        parameters = {"afterburner.temperature": [firebox]}
        plant.test(three_runs(day, pull_rate="6 ton/h", stacks=stack(**result), parameters=parameters))
    assert limits(plant, "MW") == {("mact-ddd", "afterburner.temperature"): (1500, None)}


def test_the_owner_may_set_a_bound_in_place_of_the_tests_extremes(works):
    own = 'limits.plan = { signal = "esp.secondary_voltage_1", minimum = "38 kV",'
    own += ' rule = "mact-nnn", citation = "Plan" }'
    plant = works(FURNACE + own)
    plant.test(
        three_runs(
            pull_rate="8 ton/h", stacks=stack(pm="1 mg/dscm"), parameters={"esp.secondary_voltage_1": [44]}
        )
    )
    assert limits(plant, "F") == {
        ("mact-nnn", "esp.secondary_voltage_1"): (38, None),
        ("mact-nnn", "pull_rate"): (None, 9.6),
    }
    assert plant.standing()["limits"][-1]["violation_above_percent"] == 10


@pytest.mark.parametrize(
    ("sampled", "top", "message"),
    [
        (stack(), {}, "it has no result"),
        (stack(formaldehide="1 ppm"), {}, "did you mean formaldehyde"),
        (stack(chromium="1 ppm"), {}, "mass per dry standard volume"),
        (stack(co=5), {}, "has no unit"),
        (stack(co="-5 ppm"), {}, "cannot be"),
        (stack(co="5 ppm") * 2, {}, "list each result once"),
        (stack(co="5 ppm"), {"rule": "mact-nnn"}, "MW is not under 'mact-nnn'"),
    ],
)
def test_a_mistake_in_the_file_is_named(works, sampled, top, message):
    with pytest.raises(InputError, match=message):
        works(DDD).test(three_runs(pull_rate="6 ton/h", stacks=sampled), **top)
