"""A plant with several stacks, against a plain recomputation that shares no code with woolwatch."""

import numpy as np
import pytest
from pytest import approx

from monitor.compliance.applicability import potentials
from monitor.compliance.scope import Scope
from monitor.documents.reports import inventory
from monitor.plant.errors import InputError
from monitor.plant.names import SignalId
from monitor.plant.times import Period
from monitor.record.explain import explain, explanation_document
from monitor.rules.shift_record import ShiftRecord
from tests.support.clock import at
from tests.support.permits import stack, three_runs

PRODUCTS = """
[products]
Batt = { code = 1, ap42_class = "R-19", loi = "5 %" }
Loose = { code = 2, ap42_class = "R-11", loi = "1 %", bonded = false }
[pollutants]
acrolein = { hap = true }
"""
LINE = """
[lines.L1]
rules = ["mact-nnn"]
standards = { methanol = "1 lb/ton" }
signals = { product = {}, glass_flow.unit = "ton/h" }
extra.gas.unit = "scf/h"
[lines.L1.controls.oxidizer]
kind = "incinerator"
efficiency.methanol = "95 %"
upset = { efficiency.methanol = "80 %", citation = "Approval" }
signals = { temperature.unit = "degF", off = {} }
[lines.L1.sources]
forming = { kind = "rotary-spin", share = "75 %", controls = [], stack = "EP1" }
curing = { kind = "rotary-spin", share = "25 %", controls = ["oxidizer"], stack = "EP2" }
[lines.L1.sources.burner]
kind = "other"
activity = "gas"
controls = []
stack = "EP3"
factors.nox = { level = "100 lb/MMscf", products.Loose = "50 lb/MMscf", citation = "Permit" }
factors.acrolein = { level = "2 %", of = "nox", citation = "Permit" }
"""
PLANT = PRODUCTS + LINE
HOT = {"oxidizer.temperature": [1500]}
DAY = "2026-03-02"


def cap(name, of, maximum, more=""):
    return f'[caps.{name}]\nof = "{of}"\nmaximum = "{maximum}"\nover = "month"\ncitation = "Permit"\n{more}\n'


def sample(plant, day, name, parameters=HOT, **pounds_a_ton):
    """At 5 ton/h and 700,000 dscf/h, each 0.05 gr/dscf is 1 lb/ton."""
    results = {key: f"{pounds / 20} gr/dscf" for key, pounds in pounds_a_ton.items()}
    stacks = stack("700000 dscf/h", name=name, **results)
    return plant.test(
        three_runs(day, pull_rate="5 ton/h", stacks=stacks, parameters=parameters), product="Batt"
    )


def sampled(works, config=PLANT):
    plant = works(config)
    sample(plant, "2025-12-01", "EP1", methanol=0.6)
    sample(plant, "2025-12-02", "EP2", methanol=0.1)
    return plant


def feed(plant, start=DAY, hours=6, **columns):
    usual = {"product": 1, "glass_flow": 5, "gas": 10_000, "oxidizer__temperature": 1520, "oxidizer__off": 0}
    plant.feed(start, hours, **{f"L1__{name}": value for name, value in (usual | columns).items()})


def test_two_noisy_days_agree_with_a_plain_recomputation(works):
    random, count = np.random.default_rng(29), 2 * 1440
    pull, gas = random.uniform(4, 6, count), random.uniform(8000, 12000, count)
    product = np.where(np.arange(count) // 300 % 4 == 3, 2, 1)
    degrees, off = random.normal(1520, 25, count), np.zeros(count)
    degrees[400:520] -= 80  # fails the block from 06:00
    degrees[1700:1702], off[2000:2010] = 600, 1  # too short to fail theirs
    plant = sampled(works, PLANT + cap("gas", "L1.gas", "0.4 MMscf"))
    plant.feed(
        DAY, count, 60,
        L1__product=product, L1__glass_flow=pull, L1__gas=gas,
        L1__oxidizer__temperature=degrees, L1__oxidizer__off=off,
    )  # fmt: skip

    forming = curing = in_upsets = nox = phenol = 0.0
    for minute in range(count):
        nox += gas[minute] / 60 / 1e6 * (100 if product[minute] == 1 else 50)
        if product[minute] == 2:
            continue
        tons, first = pull[minute] / 60, minute // 180 * 180
        if off[minute] or degrees[minute] < 766:
            passing = 1.0
        elif sum(degrees[first : first + 180]) / 180 < 1500:
            passing = 0.2
        else:
            passing = 0.05
        forming += 0.6 * tons
        curing += 0.1 * tons * passing / 0.05
        in_upsets += 0.1 * tons * passing / 0.05 if passing > 0.05 else 0
        phenol += 1.92 * tons / 0.95

    methanol = plant.emitted("methanol")
    found = [methanol["L1", name]["mass"]["value"] for name in ("forming", "curing")]
    assert found == approx([forming, curing])
    assert methanol[None, None]["upset"]["value"] == approx(in_upsets) and in_upsets > 5
    assert [plant.pounds(name) for name in ("nox", "acrolein", "phenol")] == approx([nox, nox / 50, phenol])
    assert plant.standing()["caps"][0]["exceedances"][0]["total"]["value"] == approx(gas.sum() / 60e6)


def test_a_cap_on_a_stack_or_on_any_one_hap_counts_only_that(works):
    plant = sampled(
        works, PLANT + cap("oven", "methanol", "1 lb", 'stacks = ["L1.EP2"]') + cap("one", "any-hap", "1 lb")
    )
    feed(plant)
    oven, one = (each["exceedances"][0]["total"]["value"] for each in plant.standing()["caps"])
    assert (oven, one) == approx((0.1 * 30, 1.92 * 30 / 0.95))


def test_a_block_that_fails_after_a_shift_was_logged_takes_back_its_credit(works):
    plant = sampled(works)
    feed(plant, f"{DAY} 06:00", 8)
    feed(plant, f"{DAY} 14:00", 1, oxidizer__temperature=1000)
    (shift,) = plant.facts(ShiftRecord)
    assert shift.totals["methanol"].value == approx(0.7 * 5 * 6 + (0.6 + 0.4) * 5 * 2)


def test_a_dead_device_without_an_efficiency_leaves_only_its_own_gas_unknown(works):
    bare = "\n".join(row for row in PLANT.splitlines() if "efficiency" not in row)
    plant = sampled(works, bare + "\n" + cap("methanol", "methanol", "1 ton"))
    feed(plant, oxidizer__off=[0, 0, 0, 0, 1, 1])
    rows = plant.emitted("methanol")
    assert rows["L1", "forming"]["filled"]["value"] == approx(0.6 * 30)
    assert (rows["L1", "curing"]["filled"]["value"], rows["L1", "curing"]["unknown_hours"]) == (None, 2)
    assert plant.emitted("nox")[None, None]["uncovered_hours"] == 0
    assert "has no stated efficiency" in " ".join(explain(plant, SignalId("L1.methanol_rate"), None).notes)


def test_a_stack_without_a_test_is_unknown_and_not_zero(works):
    plant = works(PLANT)
    sample(plant, "2025-12-01", "EP1", methanol=0.6)
    feed(plant)
    rows = plant.emitted("methanol")
    assert [rows["L1", name]["mass"]["value"] for name in ("forming", "curing")] == [approx(18), None]


def test_a_limit_on_one_stack_is_held_against_its_own_part(works):
    limit = (
        '[lines.L1.limits]\nep2 = { signal = "EP2.methanol_rate", maximum = "1 lb/h", citation = "Permit" }'
    )
    plant = sampled(works, PLANT + limit)
    feed(plant, oxidizer__off=[0, 0, 1, 0, 0, 0])
    (over,) = plant.exceedances(["L1"])
    assert (over.fact.at, over.fact.worst.value) == (at(f"{DAY} 02:00"), approx(10))
    assert explain(plant, SignalId("L1.EP2.methanol_rate"), None).steps[0].result.value == approx(0.5)


def test_days_that_had_to_be_worked_out_are_kept_and_the_older_ones_go(works):
    plant = sampled(works)
    feed(plant, hours=30)
    plant.state.delete(f"totals/2/L1/{DAY}")
    plant.state.put(f"totals/1/L1/{DAY}", 1.0)
    before = plant.pounds("nox")
    plant.keep_days_read()
    assert (plant.state.keys("totals/"), plant.pounds("nox")) == ({f"2/L1/{DAY}"}, before)


def test_sox_and_so2_are_one_total(works):
    plant = works("""
[lines.F]
process = "furnace"
signals.glass_flow.unit = "ton/h"
sources.melter = { kind = "wool-furnace-recuperative" }
[lines.MW]
process = "mineral-wool"
signals.feed_rate.unit = "ton/h"
sources.cupola = {}
""")
    plant.feed(DAY, 1, F__glass_flow=1, MW__feed_rate=1)
    assert (plant.pounds("so2"), plant.pounds("sox")) == approx((10 + 8, 10 + 8))
    plant.test(three_runs(pull_rate="5 ton/h", stacks=stack("700000 dscf/h", so2="0.1 gr/dscf")))
    assert plant.pounds("so2") == approx(2 + 8)


def test_a_device_of_another_kind_has_its_own_parameters(works):
    plant = works("""
[lines.MW]
process = "mineral-wool"
signals.feed_rate.unit = "ton/h"
sources.cupola = {}
controls.lime = { kind = "other", efficiency.so2 = "50 %", signals = { sorbent.unit = "lb/h", off = {} } }
limits.lime = { signal = "lime.sorbent", minimum = "40 lb/h", block = "1 h", citation = "Permit" }
""")
    plant.feed(DAY, 2, MW__feed_rate=1, MW__lime__sorbent=[50, 30], MW__lime__off=0)
    assert plant.pounds("so2") == approx(4 + 8)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("100 lb/MMscf", "100 lb/ton", "does not fit the activity gas, which is in scf/h"),
        ("100 lb/MMscf", "0.1 lb/Mscf", "a thousand or a million"),
        ('activity = "gas"', "", "name its signal as the source's activity"),
        ("products.Loose", "products.Lose", "did you mean Loose"),
        ('of = "nox"', 'of = "acrolein"', "a share of itself"),
        ("acrolein = { hap = true }", "", r"goes under \[pollutants\]"),
        ('"80 %"', '"99 %"', "usual efficiency for methanol that is no lower"),
        ("extra.gas", 'stacks.EP9.height = "9 ft"\nextra.gas', "stacks.EP9: no source has this stack"),
        ("[pollutants]", cap("gas", "L1.gas", "4 ton") + "[pollutants]", "no total of L1.gas"),
        ("[pollutants]", cap("a", "nox", "4 ton", 'stacks = ["L1.EP4"]') + "[pollutants]", "no line has"),
    ],
)
def test_a_mistake_says_how_to_mend_it(works, old, new, message):
    with pytest.raises(InputError, match=message):
        works(PLANT.replace(old, new))


BURNER_ON_EP2 = PLANT.replace('"EP3"', '"EP2"').replace("rules =", 'max_pull_rate = "5 ton/h"\nrules =')
PM10 = 'factors.pm10 = { level = "60 %", of = "pm", citation = "Permit" }\n'
PM = 'factors.pm = { level = "10 lb/MMscf", citation = "Permit" }\n'


@pytest.mark.parametrize(("factor", "pounds"), [(PM, approx(0.6 * 0.1 * 6)), ("", None)])
def test_a_share_is_of_its_own_source_whatever_was_tested_with_it(works, factor, pounds):
    plant = works(BURNER_ON_EP2 + factor + PM10)
    sample(plant, "2025-12-01", "EP2", pm=1)
    feed(plant, oxidizer__off=[0, 0, 0, 1, 1, 1])
    rows = plant.emitted("pm10")
    assert (set(rows), rows["L1", "burner"]["mass"]["value"]) == ({("L1", "burner"), (None, None)}, pounds)
    assert not next(one for one in potentials(plant) if one.pollutant == "pm10").controlled


def test_a_cap_on_any_one_hap_names_the_one_that_broke_it(works):
    plant = sampled(works, PLANT + cap("one", "any-hap", "1 lb"))
    feed(plant)
    standing = plant.standing()
    (one,), (broken,) = standing["caps"], [one for one in standing["findings"] if one["kind"] == "cap"]
    assert (one["highest"], one["exceedances"][0]["highest"]) == (None, "phenol")
    assert broken["figure"].endswith("of phenol") and one["notes"][-1].endswith("exceeded by phenol")


def test_an_explanation_names_every_method(works):
    plant = works(PLANT)
    sample(plant, "2025-12-01", "EP2", phenol=0.1)
    feed(plant, hours=1)
    found = explanation_document(explain(plant, SignalId("L1.phenol_rate")), plant.zone)
    assert (found["method"], found["methods"]) == ("ap-42", ["stack-test", "ap-42"])


@pytest.mark.parametrize("pollutant", ["nox", "acrolein"])
def test_what_only_a_fuel_gives_has_no_potential_and_says_why(works, pollutant):
    (one,) = (one for one in potentials(works(BURNER_ON_EP2)) if one.pollutant == pollutant)
    assert (one.uncontrolled, one.controlled) == (None, None)
    assert "burner goes by gas" in one.lacking[0]


def test_the_inventory_has_a_share_of_a_fuels_factor_by_that_fuel(works):
    plant = works(BURNER_ON_EP2 + PM + PM10)
    feed(plant)
    sheets = inventory.compose(Scope(plant, Period(at("2026-01-01"), at("2027-01-01")), ["L1"])).sheets
    (row,) = (row for row in sheets[2].rows() if "PM10" in row)
    assert {"gas", "uncontrolled"} <= {*row} and approx(0.06) in row and approx(6) in row
