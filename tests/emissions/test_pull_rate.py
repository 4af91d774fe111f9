"""The pull rate of K.A.R. 28-19-74(f)(2) and 40 CFR 60.685(c)(3), its LOI, and the melt of 63.1188(g)."""

import pytest
from pytest import approx

from monitor.emissions.derivation import derived_ids, numeric_ids
from monitor.plant.ledger.entries import BinderChange, ProductChange
from tests.emissions.plants import (
    BOARD,
    MAT,
    MINERAL_WOOL,
    R19,
    STOPPED,
    between,
    figures_of,
    lab_result,
    minute,
    plant_of,
    series_of,
    values,
    weighing,
)

METRIC_MAT = MAT.replace("ft/min", "m/min").replace("lb/ft2", "g/m2").replace('"ft"', '"m"')
LIVE_LOI = MAT + 'signals.loi.unit = "%"\n'
UNNAMED = MAT.replace("signals.product = {}", "")


@pytest.mark.parametrize(
    ("line", "units", "mat", "pull_rate", "symbol"),
    [
        (MAT, "us", (100, 8, 0.3), 3e-2 * 100 * 8 * 0.3 * 0.95, "ton/h"),
        (METRIC_MAT, "metric", (30, 2.5, 1400), 6e-5 * 30 * 2.5 * 1400 * 0.95, "Mg/h"),
        (MAT, "metric", (100, 8, 0.3), 6.84 * 0.90718474, "Mg/h"),
        (METRIC_MAT, "us", (30, 2.5, 1400), 5.985 / 0.90718474, "ton/h"),
    ],
)
def test_the_rules_equation_in_both_systems_of_units(line, units, mat, pull_rate, symbol):
    row = R19 | dict(zip(("line_speed", "mat_width", "mat_weight"), mat, strict=True))
    found = series_of(figures_of(line, row, site=f'units = "{units}"'), "pull_rate").summary()
    assert (found.mean, found.unit.symbol) == (approx(pull_rate, rel=1e-9), symbol)


def test_metric_display_converts_an_estimate_and_does_not_change_it():
    figures = figures_of(MAT, R19, site='units = "metric"')
    assert values(figures, "voc_rate") == approx([8.52 * 7.2 * 0.45359237])
    assert values(figures, "voc_level") == approx([8.52 / 0.95 / 2])


@pytest.mark.parametrize(("live", "used"), [(-0.01, 4), (0, 0), (10, 10), (99.9, 99.9), (100, 4), (None, 4)])
def test_a_live_loi_counts_from_0_to_below_100_percent(live, used):
    figures = figures_of(LIVE_LOI, R19 | {"loi": live}, lab=[lab_result(0, 4)])
    assert values(figures, "loi") + values(figures, "pull_rate") == approx([used, 7.2 * (1 - used / 100)])


def test_a_lab_result_stands_for_24_hours_from_its_minute():
    lab = [lab_result(1.9, 4)]
    assert values(figures_of(MAT, (2, R19), lab=lab), "loi") == approx([5, 4])
    late = figures_of(MAT, (0.5, BOARD), (1.5, R19), first=1440, lab=lab)
    assert values(late, "loi") == approx([20, 4, 5])


def test_lab_results_that_are_all_too_old_leave_the_nominal_loi():
    assert values(figures_of(MAT, R19, lab=[lab_result(-1500, 3), lab_result(-1440, 4)]), "loi") == approx(
        [5]
    )


def test_each_product_takes_its_own_newest_lab_result():
    lab = [lab_result(-3, 3), lab_result(-2, 4, "19"), lab_result(-1, 15, "Board"), lab_result(-1, 9, "")]
    figures = figures_of(MAT, R19, BOARD, R19 | {"product": None}, STOPPED, lab=lab)
    assert values(figures, "loi") == approx([4, 15, None, None])


def test_a_line_that_never_names_a_product_takes_any_lab_result():
    assert values(figures_of(UNNAMED, R19, lab=[lab_result(0, 10, "")]), "pull_rate") == approx([6.48])


def test_an_entry_applies_from_the_start_of_its_minute():
    changes = [ProductChange(line="L1", at=minute(1.99), product="Board")]
    binders = [BinderChange(line="L1", at=minute(2), binder_type="starch")]
    figures = figures_of(UNNAMED, (3, R19), binders=binders, changes=changes)
    assert figures.product.tolist() == ["", "Board", "Board"]
    assert figures.binder_type.tolist() == ["", "acrylic", "starch"]


@pytest.mark.parametrize(
    ("line", "name", "low", "mean", "high"),
    [
        (MAT, "mat_rate", 3.6, 5.4, 7.2),
        (MAT, "pull_rate", 3.42, 5.13, 6.84),
        (MAT, "loi", 5, 5, 5),
        (LIVE_LOI, "loi", 10, 15, 20),
        (LIVE_LOI, "pull_rate", 2.88, 4.68, 6.48),  # the means' product would be 4.59
        (MAT + weighing("glass_flow"), "pull_rate", 4, 5, 6),
        (MAT + weighing("glass_flow"), "mat_pull_rate", 3.42, 5.13, 6.84),
    ],
)
def test_a_minute_keeps_its_lowest_and_highest_scan(line, name, low, mean, high):
    fast, slow = R19 | {"loi": 10, "glass_flow": 6}, R19 | {"loi": 20, "glass_flow": 4, "line_speed": 50}
    found = series_of(figures_of(line, (0.5, fast), (0.5, slow)), name).summary()
    assert (found.min, found.mean, found.max) == approx((low, mean, high))


def test_zero_is_a_rate_and_less_is_a_fault_of_the_gauge():
    figures = figures_of(MAT, R19 | {"mat_weight": 0}, R19 | {"mat_weight": -0.001}, STOPPED, R19)
    assert values(figures, "pull_rate") == approx([0, None, None, 6.84])
    assert values(figures, "voc_level") == approx([None, None, None, 8.52 / 0.95])
    assert series_of(figures, "pull_rate").good.tolist() == [60, 0, 0, 60]


def test_binder_without_glass_has_a_rate_and_no_level():
    figures = figures_of(MAT + weighing("glass_flow"), R19 | {"glass_flow": 0})
    assert values(figures, "voc_rate") + values(figures, "voc_level") == approx([8.52 * 7.2, None])


@pytest.mark.parametrize(
    ("process", "rates", "melt"),
    [
        ("mineral-wool", {"feed_rate": 7}, 7),
        ("mineral-wool", {"feed_rate": 7, "molten_rate": 5.5}, 5.5),
        ("mineral-wool", {"feed_rate": 7, "molten_rate": 5.5, "coke_rate": 1}, 6),
        ("mineral-wool", {"feed_rate": 7, "coke_rate": 1, "melt_rate": 6.2}, 6.2),
        ("mineral-wool", {"feed_rate": 1, "coke_rate": 2}, 0),
        ("mineral-wool", {"feed_rate": 7, "coke_rate": None}, None),
        ("mineral-wool", {"feed_rate": 7, "glass_flow": 5}, 7),
        ("furnace", {"feed_rate": 7}, 7),
        ("furnace", {"feed_rate": 7, "glass_flow": 5}, 5),
    ],
)
def test_melt_is_the_charge_without_its_coke(process, rates, melt):
    found = series_of(figures_of(f'process = "{process}"\n' + weighing(*rates), rates), "pull_rate").summary()
    assert (found.min, found.mean, found.max) == approx((melt,) * 3)


def test_part_of_a_period_has_the_figures_of_its_own_rows():
    figures = figures_of(MAT, R19, BOARD, R19, during=between(1.5, 3))
    assert (values(figures, "pull_rate"), figures.minutes.seconds.tolist()) == (approx([2.4, 6.84]), [30, 60])


@pytest.mark.parametrize(
    ("line", "present", "absent"),
    [
        (MAT, "pull_rate loi mat_rate voc_level pm_rate_24h phenol_level", "mat_pull_rate melt_rate"),
        (
            weighing("glass_flow") + 'signals.line_speed.unit = "ft/min"',
            "pull_rate",
            "mat_rate mat_pull_rate",
        ),
        (MAT + 'extra.phenol_rate.unit = "lb/h"', "phenol_level", "phenol_rate"),
        (weighing("product_rate"), "pull_rate voc_level", "mat_rate"),
        (MINERAL_WOOL + weighing("feed_rate"), "pull_rate melt_rate co_level", "loi voc_rate"),
        (MINERAL_WOOL + weighing("melt_rate"), "pull_rate", "melt_rate"),
        (MINERAL_WOOL + MAT + weighing("feed_rate"), "mat_pull_rate", "phenol_rate"),
        ('process = "textile"\n' + weighing("feed_rate"), "pm_rate", "pull_rate pm_level"),
    ],
)
def test_a_line_has_the_derived_signals_that_its_own_allow(line, present, absent):
    found = {str(name).removeprefix("L1.") for name in derived_ids(plant_of(line))}
    assert found & {*present.split(), *absent.split()} == set(present.split())


def test_the_product_is_no_number():
    found = set(map(str, numeric_ids(plant_of(MAT))))
    assert found & {"L1.product", "L1.line_speed", "L1.pull_rate"} == {"L1.line_speed", "L1.pull_rate"}


def test_glass_with_an_loi_of_100_percent_gives_no_finished_product():
    figures = figures_of(
        MAT + weighing("glass_flow"), {"product": 19, "glass_flow": 5}, lab=[lab_result(0, 100)]
    )
    assert values(figures, "pull_rate") + values(figures, "voc_rate") == approx([5, None])
