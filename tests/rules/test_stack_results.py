"""What a stack test is of, whom it serves, and what it may move."""

import pytest
from pytest import approx

from monitor.compliance.applicability import potentials
from monitor.compliance.conditions import conditions
from monitor.compliance.due import due
from monitor.compliance.filed_tests import stack_test_document
from monitor.compliance.scope import Scope
from monitor.plant.errors import InputError
from monitor.plant.names import SignalId
from monitor.plant.times import Period
from monitor.record.explain import explain
from monitor.rules.stack_test import FiledTest
from tests.emissions.test_gas_paths import DAY, PLANT, feed, sample, sampled
from tests.support.clock import at
from tests.support.command import woolwatch
from tests.support.permits import CUPOLA, FURNACE, stack, three_runs
from tests.support.stack_tests import runs

TWO_FURNACES = (
    FURNACE
    + "stacks.common = {}\n"
    + FURNACE.replace("lines.F", "lines.G").partition("controls.esp")[0]
    + 'controls.esp.same_as = "F.esp"\nstacks.common.same_as = "F.common"\n'
)
WOOL_LINE = """
[products]
Batt = { ap42_class = "R-19", loi = "5 %" }
[lines.L1]
rules = ["nsps-ppp"]
signals.glass_flow.unit = "ton/h"
"""
TWO_LINES = (
    WOOL_LINE
    + """
sources.forming = { kind = "rotary-spin", share = "75 %", stack = "common" }
sources.curing = { kind = "rotary-spin", share = "25 %", stack = "EP2" }
stacks.common = {}
[lines.L2]
rules = ["nsps-ppp"]
signals.glass_flow.unit = "ton/h"
sources.all = { kind = "rotary-spin", stack = "common" }
stacks.common.same_as = "L1.common"
"""
)


def method_5e(plant, day, pulls=(15, 60, 105), rates=None, **pounds_an_hour):
    """The pulls make 5.04 ton/h. At 700,000 dscf/h, each 0.01 gr/dscf is 1 lb/h."""
    stacks = [
        stack("700000 dscf/h", name=name, filterable=f"{lb / 200} gr/dscf", organic=f"{lb / 200} gr/dscf")[0]
        for name, lb in pounds_an_hour.items()
    ]
    return plant.test(
        runs(day, pulls=pulls, stacks=stacks, parameters=None, pull_rates=rates), product="Batt"
    )


def verdicts(plant, test):
    rows = stack_test_document(test, plant)["standards"]
    return [(one["result"]["value"], one["complies"], one["lacking"]) for one in rows]


def found(plant, kind, half="2026H1"):
    return [one for one in plant.standing(half)["findings"] if one["kind"] == kind]


def limit(plant, line, name):
    limits = plant.limits_at(plant.plant.lines[line], at(DAY))
    return next((one for one in limits if one.signal.local == name), None)


def test_stacks_tested_on_two_days_are_added_and_fail_together(works):
    plant = works(PLANT)
    assert verdicts(plant, sample(plant, "2026-01-05", "EP1", methanol=0.8)) == [(approx(0.8), None, ["EP2"])]
    assert verdicts(plant, sample(plant, "2026-01-06", "EP2", methanol=0.3)) == [(approx(1.1), False, [])]
    assert verdicts(plant, sample(plant, "2026-01-09", "ep1", methanol=0.6)) == [(approx(0.9), True, [])]
    (failed,) = found(plant, "failed-test")
    assert (failed["start"][:10], failed["end"][:10]) == ("2026-01-06", "2026-01-09")


def test_a_stack_that_no_source_has_is_refused(works):
    with pytest.raises(InputError, match="no source of L1 has the stack 'EP7'"):
        sample(works(PLANT), "2026-01-05", "EP7", methanol=0.8)


def test_tests_of_the_same_hours_replace_only_the_same_stack_and_pollutant(works):
    plant = works(PLANT)
    for name, result in (("EP1", "methanol"), ("EP1", "ammonia"), ("EP2", "methanol"), ("EP1", "methanol")):
        sample(plant, "2026-01-05", name, **{result: 0.1 + len(plant.facts(FiledTest)) / 10})
    assert sorted(2000 * sum(test.levels.values()) for test in plant.facts(FiledTest)) == approx(
        [0.2, 0.3, 0.4]
    )


def test_a_replacement_that_would_drop_a_result_needs_a_reason(works):
    plant = works(PLANT)
    sample(plant, "2026-01-05", "EP1", methanol=0.1, ammonia=1)
    with pytest.raises(InputError, match="lacks its ammonia"):
        sample(plant, "2026-01-05", "EP1", methanol=0.2)


@pytest.mark.parametrize(
    ("name", "level", "least"), [("EP2", 0.2, 1300), ("EP2", 0.5, 1500), ("EP1", 0.2, 1500)]
)
def test_only_a_passed_test_behind_a_device_moves_its_limit(works, name, level, least):
    plant = sampled(works)
    sample(plant, "2026-01-05", name, {"oxidizer.temperature": [1300]}, methanol=level)
    assert limit(plant, "L1", "oxidizer.temperature").low == least


def test_an_ovens_pm_is_not_held_against_the_cupolas_limit(works):
    plant = works(
        CUPOLA + 'rules = ["mact-ddd"]\nstandards.pm = "0.1 lb/ton"\nsources.oven.kind = "curing-oven"'
    )
    both = stack(name="cupola", pm="0.004 gr/dscf") + stack(
        name="oven", sample_volume="9 dscf", pm="1 gr/dscf"
    )
    test = plant.test(three_runs(pull_rate="6 ton/h", stacks=both))
    assert verdicts(plant, test) == [(approx(0.0857143), True, [])]
    assert [one.signal for one in plant.shown_limits(plant.plant.lines["MW"], at(DAY))] == [
        "MW.cupola.pm_level"
    ]


@pytest.mark.parametrize(
    ("signal", "maximum", "result"),
    [
        ("methanol_rate", "3 lb/h", 3.5),
        ("curing.methanol_level", "0.05 lb/ton", 0.1),
        ("EP1.methanol_concentration", "0.02 gr/dscf", 0.03),
    ],
)
def test_a_result_over_the_permits_limit_is_a_finding(works, signal, maximum, result):
    written = f'[lines.L1.limits]\na = {{ signal = "{signal}", maximum = "{maximum}", citation = "Permit" }}'
    (failed,) = found(plant := sampled(works, PLANT + written), "failed-test")
    assert "permit" in [duty.subject for duty in due(plant, plant.now()) if "was over the limit" in duty.what]
    assert (failed["rule"], float(failed["figure"].split()[2])) == ("permit", approx(result))


def test_a_result_below_its_detection_limit_counts_at_that_limit(works):
    test = works(FURNACE).test(
        three_runs(pull_rate="5 ton/h", stacks=stack("700000 dscf/h", pm="< 0.01 gr/dscf"))
    )
    assert 2000 * test.levels["pm"] == approx(0.2)
    assert "below the detection limit" in " ".join(map(str, test.warnings))


@pytest.mark.parametrize("told", ["by the file", "by the record", "not at all"])
def test_one_test_serves_both_furnaces_and_each_keeps_its_own_pull_limit(works, told):
    plant = works(TWO_FURNACES)
    given = {
        "by the file": {"pull_rates": {"F": "4 ton/h", "G": "6 ton/h"}},
        "not at all": {"pull_rate": "10 ton/h"},
    }
    sampling = {"stacks": stack("700000 dscf/h", name="common", pm="0.02 gr/dscf")}
    plant.test(three_runs(parameters={"esp.secondary_voltage_1": [45]}, **sampling, **given.get(told, {})))
    if told == "by the record":
        plant.feed("2025-12-01", 12, F__glass_flow=4, G__glass_flow=6)
    most = [(one := limit(plant, line, "pull_rate")) and one.high for line in "FG"]
    assert most == ([None, None] if told == "not at all" else approx([4.8, 7.2]))
    assert limit(plant, "G", "esp.secondary_voltage_1").low == 45
    assert 2000 * plant.valid_tests("G")[0].by_stack("pm")["common"].level == approx(0.2)


def test_the_potential_goes_by_a_test_before_a_factor(works):
    plant = works(FURNACE + 'max_pull_rate = "1 ton/h"')
    plant.test(three_runs(pull_rate="5 ton/h", stacks=stack("700000 dscf/h", pm="0.01 gr/dscf")))
    (pm,) = (one for one in potentials(plant) if one.pollutant == "pm")
    assert pm.controlled / 0.45359237 == approx(0.2 * 8760)


def test_unbonded_wool_owes_no_loi(works):
    plant = works(PLANT)
    feed(plant, hours=48, product=[2] * 30 + [1] * 18)
    missed = {one["name"]: one["missed"] for one in plant.standing()["duties"]}
    assert (missed["loi"], missed["density"]) == (2, 2)


def test_a_furnace_operates_while_its_charger_rests(works):
    plant = works(FURNACE + 'signals.feed_rate.unit = "ton/h"')
    plant.feed(DAY, 4, F__glass_flow=6, F__feed_rate=[14, 0, 14, 0])
    assert plant.standing()["lines"][0]["operating_hours"] == 4


@pytest.mark.parametrize(("signal", "hours"), [("glass_flow", 4), ("feed_rate", 24)])
def test_a_pull_rate_without_a_monitor_is_judged_by_the_day(works, signal, hours):
    plant = works(FURNACE.replace("glass_flow", signal))
    plant.test(three_runs(pull_rate="5 ton/h", stacks=stack(pm="0.001 gr/dscf")))
    assert limit(plant, "F", "pull_rate").block == hours * 3600


@pytest.mark.parametrize(("burnt", "block"), [(True, None), (False, 3 * 3600)])
def test_a_cupolas_oxygen_is_limited_only_without_an_incinerator(works, burnt, block):
    config = CUPOLA if burnt else CUPOLA.partition("controls.")[0]
    plant = works(config + 'rules = ["mact-ddd"]\nsignals.excess_oxygen.unit = "%"')
    plant.test(three_runs(pull_rate="5 ton/h", stacks=stack(cos="9 ppm"), parameters={"excess_oxygen": [9]}))
    assert ((one := limit(plant, "MW", "excess_oxygen")) and one.block) == block
    assert "monitor_check" not in [duty["name"] for duty in plant.standing()["duties"]]
    noted = woolwatch(
        "record", "done", "--duty", "monitor_check", "--by", "operator", "-c", plant.folder / "plant.toml"
    )
    assert "does not ask for" in noted.out + noted.err


def test_an_owners_allowance_leaves_the_rules_violation(works):
    own = 'rule = "mact-nnn", signal = "esp.secondary_voltage_1", minimum = "40 kV", allowance = "50 %"'
    plant = works(FURNACE + f'limits.field = {{ {own}, citation = "Plan" }}')
    plant.feed("2025-12-01", 12, F__glass_flow=6, F__esp__secondary_voltage_1=[45] * 9 + [35] * 3)
    assert [one["verdict"] for one in found(plant, "allowance", "2025H2")] == ["Violation"]


@pytest.mark.parametrize(("calibrating", "deviations"), [(1, 0), (0, 1)])
def test_time_out_for_calibration_is_reported_and_is_no_deviation(works, calibrating, deviations):
    plant = sampled(works, PLANT.replace("off = {}", "off = {}, calibrating = {}"))
    feed(plant, hours=3, oxidizer__temperature=[1520, None, 1520], oxidizer__calibrating=[0, calibrating, 0])
    statuses = conditions(Scope(plant, Period(at(DAY), at(f"{DAY} 03:00")), ["L1"]))
    (monitoring,) = (one for one in statuses if one.of.what.startswith("Monitor each"))
    assert (len(monitoring.findings), monitoring.deviations) == (1, deviations)


def test_a_line_that_shares_only_a_device_takes_its_limits_and_not_the_result(works):
    plant = works(TWO_FURNACES.replace('stacks.common.same_as = "F.common"', ""))
    sampling = {"stacks": stack(pm="1 gr/dscf"), "parameters": {"esp.secondary_voltage_1": [45]}}
    plant.test(three_runs(pull_rate="5 ton/h", **sampling))
    assert limit(plant, "G", "esp.secondary_voltage_1").low == 45
    assert [one["line"] for one in found(plant, "failed-test")] == ["F"]


@pytest.mark.parametrize("pulls", [(15, 60, 105), None])
@pytest.mark.parametrize("given", [True, False])
def test_the_other_lines_rate_adds_to_the_pulls_only_at_the_shared_stack(works, pulls, given):
    plant = works(TWO_LINES)
    plant.feed("2026-01-05", 18, L1__glass_flow=5.04, L2__glass_flow=1 if given else 4.96)
    rates = {"L1": "5.04 ton/h", "L2": "4.96 ton/h"} if given else None
    test = method_5e(plant, "2026-01-05", pulls, rates, common=20, EP2=5.04)
    assert (2000 * test.levels["pm"], test.parameters["pull_rate"].mean) == approx((2 + 1, 5.04))
    plant.feed("2026-01-05 18:00", 1, L1__glass_flow=4, L2__glass_flow=6)
    rates = [explain(plant, SignalId(f"{line}.pm_rate")).steps[0].result.value for line in ("L1", "L2")]
    assert rates == approx([4 * 3, 6 * 2])


def test_pulls_at_a_shared_stack_wait_for_the_other_lines_rate(works):
    plant = works(TWO_LINES)
    assert "also serves L2" in str(method_5e(plant, "2026-01-05", common=20).problems[0])
    plant.feed("2026-01-05", 18, L1__glass_flow=5.04, L2__glass_flow=4.96)
    assert 2000 * plant.valid_tests("L1")[0].levels["pm"] == approx(2)
    stood = method_5e(plant, "2026-01-07", rates={"L2": "0 ton/h"}, common=5.04)
    assert (stood.valid, 2000 * stood.levels["pm"], stood.serves) == (True, approx(1), ())


def test_a_furnaces_own_stack_is_not_per_ton_of_both(works):
    plant = works(
        TWO_FURNACES.replace("stacks.common = {}", "stacks = { common = {}, own = {} }").replace(
            'controls.esp.same_as = "F.esp"', ""
        )
    )
    both = [stack("700000 dscf/h", name=name, pm="0.02 gr/dscf")[0] for name in ("common", "own")]
    test = plant.test(three_runs(pull_rates={"F": "4 ton/h", "G": "6 ton/h"}, stacks=both))
    assert 2000 * test.levels["pm"] == approx(2 / 10 + 2 / 4)


@pytest.mark.parametrize("measure", ["rate", "level"])
def test_a_limit_on_a_shared_stack_is_held_against_all_its_lines(works, measure):
    signal, most = f"common.pm_{measure}", {"rate": "300 lb/h", "level": "38 lb/ton"}[measure]
    limit = f'[lines.L1.limits]\na = {{ signal = "{signal}", maximum = "{most}", citation = "Permit" }}'
    plant, each = works(TWO_LINES + limit), (36.21 + 8.52) / 0.95
    plant.feed(DAY, 3, L1__glass_flow=4)
    assert explain(plant, SignalId(f"L1.{signal}")).steps[0].result.value is None
    plant.feed(DAY, 3, L2__glass_flow=[0, 6, 0])
    (over,) = plant.exceedances(["L1"])
    whole = (0.75 * 4 + 6) * each / (10 if measure == "level" else 1)
    assert (over.fact.at, over.fact.worst.value) == (at(f"{DAY} 01:00"), approx(whole))
    steps = explain(plant, SignalId(f"L1.{signal}"), at(f"{DAY} 01:30")).steps
    assert "of L2" in steps[0].formula
    assert [s.result.value for s in steps if s.formula.startswith("common.pm_rate")] == approx([9 * each])


@pytest.mark.parametrize("other_day", ["2026-01-05", "2026-01-07"])
def test_a_concentration_fails_at_its_own_stack_until_that_is_retested(works, other_day):
    written = 'a = { signal = "ammonia_concentration", maximum = "0.02 gr/dscf", citation = "Permit" }'
    plant = works(f"{PLANT}[lines.L1.limits]\n{written}")
    sample(plant, "2026-01-05", "EP2", ammonia=0.6)
    (passed,) = stack_test_document(sample(plant, other_day, "EP1", ammonia=0.2), plant)["standards"]
    assert (passed["result"]["value"], passed["complies"], passed["note"]) == (approx(0.01), True, "at EP1")
    sample(plant, "2026-01-09", "EP2", ammonia=0.2)
    (failed,) = found(plant, "failed-test")
    assert (failed["start"][:10], failed["end"][:10]) == ("2026-01-05", "2026-01-09")
    assert failed["figure"].endswith("at EP2")


@pytest.mark.parametrize(
    ("day", "name", "level", "note"),
    [
        ("2026-01-06", "curing", 12, "with the earlier test of forming"),
        ("2026-01-06", "Forming", 2, ""),
        ("2026-04-06", "curing", 2, "taken to replace the test of forming"),
    ],
)
def test_stacks_that_only_the_tests_name_add_within_a_campaign(works, day, name, level, note):
    plant = works(WOOL_LINE)
    method_5e(plant, "2026-01-05", forming=10 * 5.04)
    (judged,) = stack_test_document(method_5e(plant, day, **{name: 2 * 5.04}), plant)["standards"]
    assert (judged["result"]["value"], judged["complies"]) == (approx(level), level < 11)
    assert note in judged["note"] and bool(note) == bool(judged["note"])
    plant.feed("2026-04-08", 1, L1__glass_flow=1)
    assert (plant.pounds("pm"), len(found(plant, "failed-test"))) == (approx(level), level > 11)
