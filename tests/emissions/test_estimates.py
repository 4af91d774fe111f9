from dataclasses import replace

import pytest
from pytest import approx

from monitor.emissions.figures import Method
from monitor.plant.ledger.entries import WaterSolids
from monitor.plant.lines import Control, ControlKind, EmissionSource, Process, SiteFactor
from monitor.plant.measurements.series import Summary
from monitor.plant.units import PERCENT, US
from monitor.record.figures import read_figures
from tests.support.estimates import DUCT, PRODUCTS, R19, START, filed, mean, minutes, plant_with, record

ESP_ALONE = 8.52 * 7.2 * 0.5
FEED = {"feed_rate": 10, "molten_rate": 8, "product_rate": 6, "bags.off": 0}
BAGS = Control(name="bags", kind=ControlKind.FABRIC_FILTER, efficiency={"pm": 0.9})


def methods(store, pollutant, last):
    [figures] = read_figures(store, "L1", minutes(0, last))
    return [Method(method).label for method in figures.emissions[pollutant].method]


def mineral_wool(*sources, controls=(BAGS,)):
    return plant_with(FEED, process=Process.MINERAL_WOOL, controls=controls, sources=sources)


def test_rotary_spin_by_ap42(store):
    record(store, plant_with(), (1, R19))
    found = [mean(store, name) for name in ("voc_rate", "voc_level", "pm_rate", "pm_level", "phenol_rate")]
    assert found == approx([24.5376, 3.58737, 50.6088, 7.39895, 1.92 * 7.2], rel=1e-6)


def test_the_metric_table_is_used_only_when_asked_for(store):
    record(store, plant_with(site={"factor_table": "metric"}), (1, R19))
    assert mean(store, "pm_rate") == approx(7.2 * 2 * (17.81 * 0.1 + 4.25 * 0.4))


def test_the_rate_by_ap42_needs_no_loi(store):
    record(store, plant_with(products=[replace(PRODUCTS[0], loi=None)]), (1, R19))
    assert (mean(store, "voc_rate"), mean(store, "voc_level")) == (approx(24.5376), None)


def test_a_pm_efficiency_is_credited_to_the_filterable_part_alone(store):
    record(store, plant_with(controls=(BAGS,)), (1, R19))
    assert mean(store, "pm_rate") == approx(7.2 * (36.21 * 0.1 + 8.52))


def test_the_newest_valid_test_of_the_product_goes_before_the_newest_of_the_line(store):
    record(store, plant_with(), (3, R19), (1, DUCT), (1, DUCT | {"product": 19}))
    store.ledger.append(filed(START + 60, voc=3))
    store.ledger.append(filed(START + 120, "R-19", voc=2))
    store.ledger.append(filed(START + 180, voc=9, valid=False))
    assert [mean(store, "voc_level", m, m + 1) for m in range(5)] == approx([3.58737, 3, 2, 3, 2], rel=1e-5)
    assert methods(store, "voc", 2) == ["ap-42", "stack-test"]


@pytest.mark.parametrize(
    ("drop", "inside"), [(5.25, True), (5.249, False), (11.05, True), (11.051, True), (None, True)]
)
def test_on_the_harmful_side_of_its_band_a_device_earns_no_credit(store, drop, inside):
    record(store, plant_with(), (1, R19 | {"scrubber.pressure_drop": drop}))
    store.ledger.append(filed())
    assert mean(store, "voc_rate") == approx(3 * 6.84 if inside else ESP_ALONE)


def test_a_tested_level_above_the_factor_loses_the_failed_devices_efficiency(store):
    record(store, plant_with(), (1, R19 | {"scrubber.pressure_drop": 1}))
    store.ledger.append(filed(voc=4.9))
    assert (mean(store, "voc_level"), methods(store, "voc", 1)) == (approx(4.9 / 0.8), ["stack-test"])


def test_credit_is_judged_on_the_operating_mean_of_the_whole_minute(store):
    low, stopped = {"scrubber.pressure_drop": 4}, {"scrubber.pressure_drop": 0, "line_speed": 0}
    record(store, plant_with(), (0.25, R19 | low), (0.5, R19 | stopped), (0.25, R19))
    store.ledger.append(filed())
    assert mean(store, "voc_level", 0, 0.25) == approx(3)


def test_a_device_that_is_off_earns_no_credit_even_before_any_test(store):
    record(store, plant_with([*R19, "scrubber.off"]), (1, R19 | {"scrubber.off": 1}), (1, R19))
    assert (mean(store, "voc_rate"), mean(store, "voc_rate", 1, 2)) == approx((ESP_ALONE, 24.5376))


def test_water_solids_outside_their_band_cost_the_credit_until_the_next_result(store):
    record(store, plant_with(), (3, R19))
    store.ledger.append(
        filed(parameters={"esp.solids": Summary(mean=1, min=1, max=1, unit=PERCENT, coverage=1)})
    )
    for minute, value in ((1, 0.02), (2, 0.013)):
        store.ledger.append(WaterSolids(line="L1", at=START + 60 * minute, control="esp", value=value))
    assert methods(store, "voc", 3) == ["stack-test", "ap-42", "stack-test"]


def test_a_tested_level_may_be_scaled_by_binder(store):
    record(
        store,
        plant_with([*R19, "binder_rate"], scale_by_binder=True),
        (1, R19 | {"binder_rate": 342}),
        (1, R19),
    )
    store.ledger.append(filed(binder_rate=US.emission_rate.to_base(400.0)))
    assert (mean(store, "voc_level"), mean(store, "voc_level", 1, 2)) == approx((1.5, 3))


def test_analysers_go_first_while_every_stack_reads(store):
    read = R19 | {"a.flow": 1e6, "a.voc": 1e-5, "b.flow": 2e6, "b.voc": 2e-6}
    record(store, plant_with(read), (1, read), (1, read | {"b.flow": None}))
    assert (mean(store, "voc_rate"), methods(store, "voc", 2)) == (approx(14), ["measured", "ap-42"])


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        (Process.FLAME_ATTENUATION, {"pm": 8, "voc": 7.3, "nox": 2, "co": 3.5}),
        (Process.TEXTILE, {"pm": 2.2, "voc": 0, "nox": 2.6}),
        (Process.RAW_MATERIALS, {"pm": 3.8}),
    ],
)
def test_other_glass_processes(store, process, expected):
    record(store, plant_with(["feed_rate"], process=process, controls=()), (1, {"feed_rate": 1}))
    assert {name: mean(store, f"{name}_rate") for name in expected} == approx(expected)


def test_each_mineral_wool_factor_multiplies_its_own_basis(store):
    record(store, mineral_wool(controls=()), (1, FEED))
    assert mean(store, "pm_rate") == approx((16 + 12) * 10 + (3.6 + 2.4) * 6)
    assert mean(store, "so2_rate") == approx((8 + 0.87 + 1.2 + 0.068) * 10)


def test_a_factor_that_includes_a_device_gets_no_second_credit_and_lapses_with_it(store):
    cupola = EmissionSource(name="cupola", kind="cupola-with-fabric-filter")
    record(store, mineral_wool(cupola), (1, FEED), (1, FEED | {"bags.off": 1}))
    names = ("pm_rate", "co_rate", "fluorides_rate")
    assert [mean(store, name) for name in names] == approx([1, 2500, 0.38])
    assert [mean(store, name, 1, 2) for name in names] == [approx(160), approx(2500), None]


def test_a_site_factor_replaces_the_table(store):
    own = {"pm": SiteFactor(level=0.5 / 2000, citation="permit", includes=("bags",))}
    record(
        store,
        mineral_wool(EmissionSource(name="c", kind="cupola", factors=own)),
        (1, FEED),
        (1, FEED | {"bags.off": 1}),
    )
    assert (mean(store, "pm_rate"), mean(store, "pm_rate", 1, 2)) == approx((5, 160))
    assert methods(store, "pm", 2) == ["site-factor", "ap-42"]
