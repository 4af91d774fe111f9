"""Analysers before a stack test, and a stack test before factors."""

import pytest
from pytest import approx

from monitor.emissions.estimates import is_measured
from tests.emissions.plants import (
    BOARD,
    LB,
    MAT,
    MINERAL_WOOL,
    R19,
    SCRUBBER,
    STOPPED,
    analysing,
    between,
    factors,
    figures_of,
    methods,
    other_line,
    stack_test,
    values,
    weighing,
)

GAS = {"a.flow": 700_000, "a.voc": 0.1}
"""10 lb/h, at 7,000 gr/lb: 40 CFR 60.685(c)(1)."""
FLOW = weighing("glass_flow")


def test_the_order_of_the_methods():
    rows = R19, R19, R19 | GAS, STOPPED | GAS, R19 | {"mat_weight": None}
    figures = figures_of(MAT + analysing("a"), *rows, tests=[stack_test(1, voc=3)])
    assert values(figures, "voc_rate") == approx([8.52 * 7.2, 3 * 6.84, 10, None, None])
    assert methods(figures, "voc") == ["ap-42", "stack-test", "measured", "none", "none"]


def test_a_product_takes_its_own_newest_test_and_else_the_lines():
    tests = [stack_test(-3, "R-19", voc=1), stack_test(1, "19", voc=2), stack_test(2, "Blanket", voc=3)]
    figures = figures_of(MAT, R19, BOARD, R19, BOARD, tests=tests)
    assert values(figures, "voc_level") == approx([1, 2, 2, 3])
    first_only = figures_of(MAT, R19, tests=[tests[0], stack_test(-1, "Board", voc=3)])
    assert values(first_only, "voc_level") == approx([1])


def test_a_test_leaves_alone_the_pollutants_that_it_did_not_measure():
    figures = figures_of(MAT, R19, tests=[stack_test(-2, voc=3, pm=7), stack_test(-1, phenol=0.5)])
    found = [
        values(figures, f"{name}_level")[0] for name in ("voc", "filterable_pm", "phenol", "formaldehyde")
    ]
    assert found == approx([3, 7 - 3, 0.5, 1.5 / 0.95])


@pytest.mark.parametrize(
    ("scaled", "tested", "applied", "level"),
    [
        ("true", 400, 250, 1.5),  # 50 lb/ton against the test's 100
        ("true", 400, 1000, 6),
        ("true", 400, 0, 0),
        ("true", 400, -1, 3),
        ("true", 400, None, 3),
        ("true", None, 250, 3),
        ("false", 400, 250, 3),
    ],
)
def test_scaling_by_binder_per_ton(scaled, tested, applied, level):
    line = f'scale_by_binder = {scaled}\n{FLOW}signals.binder_rate.unit = "lb/h"'
    row = {"glass_flow": 5, "binder_rate": applied}
    assert values(
        figures_of(line, row, tests=[stack_test(binder_lb_h=tested, voc=3)]), "voc_level"
    ) == approx([level])


@pytest.mark.parametrize(
    ("tested", "while_off", "method"), [(8.9, 8.52 / 0.95, "ap-42"), (9, 18, "stack-test")]
)
def test_with_its_device_off_a_test_gives_way_to_a_higher_factor(tested, while_off, method):
    rows = [R19 | {"scrubber.off": off} for off in (0, 1)]
    figures = figures_of(MAT + SCRUBBER, *rows, tests=[stack_test(voc=tested)])
    assert values(figures, "voc_level") == approx([tested, while_off])
    assert methods(figures, "voc") == ["stack-test", method]


@pytest.mark.parametrize(("percent", "while_off"), [(75, 8), (100, None)])
def test_without_a_factor_a_test_loses_the_efficiency_of_a_device_that_is_off(percent, while_off):
    line = FLOW + SCRUBBER.replace('voc = "50 %"', f'voc = "{percent} %"')
    rows = [{"glass_flow": 5, "scrubber.off": off} for off in (0, 1)]
    assert values(figures_of(line, *rows, tests=[stack_test(voc=2)]), "voc_level") == approx([2, while_off])


@pytest.mark.parametrize(
    ("rates", "cooler"), [({"feed_rate": 10, "product_rate": 6}, 2.4 * 6), ({"feed_rate": 10}, 0)]
)
def test_a_cupolas_test_has_the_factors_of_the_other_sources_added(rates, cooler):
    """40 CFR 63.1178(a): the PM limit is the cupola's."""
    line = (
        f'{MINERAL_WOOL}rules = ["mact-ddd"]\n{weighing(*rates)}sources = {{ cupola = {{}}, cooler = {{}} }}'
    )
    figures = figures_of(line, rates, tests=[stack_test(pm=0.1)])
    assert values(figures, "pm_rate") + values(figures, "filterable_pm_rate") == approx([1 + cooler] * 2)


@pytest.mark.parametrize(("second", "pounds"), [(0.05, 15), (0, 10), (-0.001, 10), (None, 8.52 * 7.2)])
def test_a_line_is_the_sum_of_its_stacks_and_none_counts_below_zero(second, pounds):
    """40 CFR 60.681: forming, curing and cooling together."""
    row = R19 | GAS | {"b.flow": 700_000, "b.voc": second}
    assert values(figures_of(MAT + analysing("a", "b"), row), "voc_rate") == approx([pounds])


def test_a_stack_without_its_analyser_leaves_the_line_to_factors():
    line = MAT + analysing("a") + 'stacks.b.signals.flow.unit = "dscf/h"'
    assert methods(figures_of(line, R19 | GAS | {"b.flow": 1}), "voc") == ["ap-42"]


@pytest.mark.parametrize(
    ("own", "others", "pounds"),
    [
        (6, [other_line("a", [2])], 7.5),
        (6, [other_line("a", [2]), other_line("a", [4])], 5),
        (6, [other_line("a", [2], measuring=[False])], 10),
        (6, [other_line("b", [2])], 10),
        (6, [other_line("a", [None]), other_line("a", [4])], 10 / 3),
        (None, [other_line("a", [2])], 5),
        (0.3, [other_line("a", [0.1])], 7.5),
        (0, [other_line("a", [0])], 5),
    ],
)
def test_a_shared_stack_is_split_by_pull_rate_or_else_equally(own, others, pounds):
    row = GAS | {"running": 1, "glass_flow": own}
    figures = figures_of(FLOW + "signals.running = {}\n" + analysing("a"), row, sharers=others)
    assert values(figures, "voc_rate") == approx([pounds])


def test_part_of_a_period_is_split_by_the_other_lines_rate_in_that_part():
    sharers = [other_line("a", [2, 6, 9], measuring=[True, True, False])]
    figures = figures_of(
        FLOW + analysing("a"), (3, GAS | {"glass_flow": 6}), sharers=sharers, during=between(1, 3)
    )
    assert values(figures, "voc_rate") == approx([5, 10])


def test_a_line_has_no_rate_while_one_of_its_sources_has_none():
    sources = f'sources = {{ rotary-spin = {{}}, coater = {{ kind = "other", {factors(voc=1)} }} }}'
    line = MAT + weighing("feed_rate") + sources
    figures = figures_of(line, R19 | {"feed_rate": 2}, R19)
    assert (values(figures, "voc_rate"), methods(figures, "voc")[1]) == (
        approx([8.52 * 7.2 + 2, None]),
        "none",
    )


def test_a_line_takes_a_part_of_a_stack_only_while_it_operates_and_all_its_analysers_read():
    both = GAS | {"b.flow": 1, "b.voc": 1}
    minutes = figures_of(MAT + analysing("a", "b"), R19 | both, R19 | GAS, STOPPED | both).minutes
    assert is_measured(minutes, "a", "voc").tolist() == [True, False, False]


def test_a_test_gives_a_pollutant_that_has_no_factor():
    estimate = figures_of(MAT, R19, tests=[stack_test(ammonia=2)]).emissions["ammonia"]
    assert estimate.rate * 3600 / LB == approx([2 * 6.84])


def test_binder_scaling_leaves_a_line_that_pulls_no_glass_at_zero():
    line = f'scale_by_binder = true\n{FLOW}signals.running = {{}}\nsignals.binder_rate.unit = "lb/h"'
    row = {"running": 1, "glass_flow": 0, "binder_rate": 250}
    assert values(figures_of(line, row, tests=[stack_test(binder_lb_h=400, voc=3)]), "voc_rate") == [0]


def test_an_ovens_test_of_formaldehyde_takes_the_place_of_the_ovens_factor():
    """40 CFR 63.1179(a)."""
    sources = f"sources = {{ cupola = {{}}, curing-oven = {{ {factors(formaldehyde=5)} }} }}"
    line = f'{MINERAL_WOOL}rules = ["mact-ddd"]\n{weighing("feed_rate", "product_rate")}{sources}'
    figures = figures_of(line, {"feed_rate": 10, "product_rate": 6}, tests=[stack_test(formaldehyde=0.1)])
    assert values(figures, "formaldehyde_rate") == approx([1])
