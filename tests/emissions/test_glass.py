import pytest
from pytest import approx

from monitor.plant.ledger.entries import BinderChange, LoiResult, ProductChange
from monitor.record.figures import read_figures
from tests.support.estimates import DUCT, PRODUCTS, R19, START, mean, minutes, plant_with, record

MAT = {name: value for name, value in R19.items() if name != "product"}


def lab(store, minute, percent, product=None):
    store.ledger.append(LoiResult(line="L1", at=START + 60 * minute, value=percent / 100, product=product))


def test_the_pull_rate_is_the_mat_rate_less_its_loi(store):
    record(store, plant_with(), (1, R19))
    assert (mean(store, "mat_rate"), mean(store, "pull_rate"), mean(store, "loi")) == approx((7.2, 6.84, 5))


def test_a_live_loi_goes_before_the_lab_which_goes_before_the_nominal(store):
    record(store, plant_with([*R19, "loi"]), (2, R19), (1, R19 | {"loi": 10}), (1, R19))
    lab(store, 1.5, 4)
    assert [mean(store, "pull_rate", m, m + 1) for m in range(4)] == approx([6.84, 6.912, 6.48, 6.912])


def test_a_lab_result_stays_with_the_product_that_was_sampled_until_it_is_too_old(store):
    record(store, plant_with(loi_valid_for=3600), (10, R19), (10, DUCT), (50, R19))
    lab(store, 5, 4)
    assert [mean(store, "loi", m, m + 1) for m in (4, 5, 15, 20, 64, 65)] == approx([5, 4, 16, 4, 4, 5])


def test_a_sample_taken_while_the_product_was_unreadable_counts_only_if_it_names_one(store):
    record(store, plant_with(), (2, R19 | {"product": None}), (2, R19))
    lab(store, 0, 4)
    assert (mean(store, "pull_rate", 0, 2), mean(store, "loi", 2, 4)) == (None, approx(5))
    lab(store, 1, 6, "R-19")
    assert mean(store, "loi", 2, 4) == approx(6)


def test_entries_name_the_product_and_binder_of_a_line_that_does_not_say(store):
    record(store, plant_with(MAT), (4, MAT))
    store.ledger.append(ProductChange(line="L1", at=START + 90, product="Duct board"))
    store.ledger.append(BinderChange(line="L1", at=START + 120, binder_type="acrylic"))
    store.ledger.append(BinderChange(line="L1", at=START + 180, binder_type=None))
    [figures] = read_figures(store, "L1", minutes(0, 4))
    assert figures.product.tolist() == ["", "Duct board", "Duct board", "Duct board"]
    assert figures.binder_type.tolist() == ["", "phenolic", "acrylic", "phenolic"]
    assert mean(store, "loi", 3, 4) == approx(16)


def test_a_plant_with_one_product_makes_it(store):
    record(store, plant_with(MAT, products=PRODUCTS[:1]), (1, MAT))
    assert mean(store, "pull_rate") == approx(6.84)


def test_measured_glass_flow_is_the_pull_rate_with_the_mat_figure_beside_it(store):
    flowing = R19 | {"glass_flow": 7.6}
    record(store, plant_with(flowing), (1, flowing), (1, flowing | {"mat_weight": None}))
    assert (mean(store, "pull_rate"), mean(store, "mat_pull_rate")) == approx((7.6, 6.84))
    assert mean(store, "voc_rate", 1, 2) == approx(8.52 * 7.6 / 0.95 * 0.4)


@pytest.mark.parametrize(
    "fault", [{"mat_weight": None}, {"mat_weight": -0.1}, {"product": 77}, {"line_speed": 0}]
)
def test_no_pull_rate_is_invented(store, fault):
    record(store, plant_with(), (1, R19 | fault))
    assert (mean(store, "pull_rate"), mean(store, "voc_rate")) == (None, None)
