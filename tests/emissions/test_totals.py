"""Masses by source, beside the time that they do not cover."""

import pytest
from pytest import approx

from monitor.emissions.totals import Tally, filled_sum, tallies, throughputs, totalled
from tests.emissions.plants import (
    BAGS,
    BOARD,
    LB,
    MAT,
    MINERAL_WOOL,
    R19,
    SCRUBBER,
    SPLIT,
    STOPPED,
    TON,
    analysing,
    factors,
    figures_of,
    numbers,
    plant_of,
    stack_test,
    weighing,
)

GAP = R19 | {"mat_weight": None}
GAS = {"a.flow": 700_000, "a.voc": 0.1}
"""10 lb/h."""
FURNACE = 'process = "furnace"\nsources.melter.kind = "wool-furnace-recuperative"\n' + weighing("glass_flow")


def accounts(pollutant, line, *rows, **entries):
    """By source. Each row lasts six minutes: a tenth of an hour."""
    figures = figures_of(line, *((6, row) for row in rows), **entries)
    return {account.source: tally for account, tally in tallies(figures) if account.pollutant == pollutant}


def brief(tally):
    """Pounds, and the minutes with a figure and without."""
    return tally.kg / LB, tally.covered / 60, tally.uncovered / 60


def test_a_total_covers_measured_time_and_is_filled_at_its_mean_rate():
    (tally,) = accounts("voc", MAT + SCRUBBER, R19, BOARD, GAP, STOPPED).values()
    pounds = (8.52 * 0.72 + 17.08 * 0.3) / 2
    assert brief(tally) == approx((pounds, 12, 6))
    assert (tally.mass / LB, tally.filled / LB) == approx((pounds, 1.5 * pounds))
    assert (tally.highest * 3600 / LB, tally.throughput / TON) == approx((8.52 * 7.2 / 2, 1.02))
    assert (2000 * tally.factor, tally.efficiency) == approx((2 * pounds / 1.02, 0.5))
    assert ([method.label for method in tally.methods], tally.control) == (["ap-42"], None)


def test_the_factor_and_efficiency_of_pm_are_of_both_its_parts():
    (tally,) = accounts("pm", MAT + SCRUBBER, R19).values()
    assert (2000 * tally.factor, tally.efficiency) == approx((44.73, (36.21 * 0.9 + 8.52 * 0.5) / 44.73))


def test_a_sites_pm_factor_that_lapses_shows_the_tables_factor_and_the_other_devices_efficiency():
    own = 'factors.pm = { level = "1 lb/ton", citation = "Permit", includes = ["bags"] }'
    line = f'{MAT}{BAGS}{SCRUBBER}sources.all = {{ kind = "rotary-spin", {own} }}'
    (tally,) = accounts("pm", line, R19 | {"bags.off": 1}).values()
    passing = 36.21 * 0.1 + 8.52 * 0.5
    assert (tally.kg / LB, 2000 * tally.factor) == approx((0.72 * passing, 44.73))
    assert tally.efficiency == approx(1 - passing / 44.73)


@pytest.mark.parametrize(("row", "mass"), [(GAP, None), (STOPPED, 0)])
def test_an_unknown_total_is_not_zero_and_an_idle_one_is(row, mass):
    (tally,) = accounts("voc", MAT, row).values()
    assert (tally.mass, tally.filled, tally.factor, tally.efficiency, tally.highest) == (
        mass,
        mass,
        None,
        None,
        0,
    )


def test_a_sum_keeps_the_highest_rate_and_says_how_much_is_uncontrolled():
    found = accounts("voc", MAT + SCRUBBER + SPLIT, R19)
    both = found["forming"] + found["curing"]
    assert (both.kg / LB, both.highest * 3600 / LB) == approx((6.1344 * (0.375 + 0.25), 61.344 * 0.375))
    assert [one.control for one in (*found.values(), both)] == [None, "uncontrolled", "partly uncontrolled"]
    assert (found["curing"].efficiency, both.efficiency) == approx((0, 0.375))


def test_a_sum_of_nothing_is_empty():
    for empty in (Tally(), Tally.of([])):
        assert (empty.mass, empty.covered, empty.throughput, empty.abated, empty.highest) == (0, 0, 0, 0, 0)
        assert empty.control is None


def test_each_source_is_filled_at_its_own_rate():
    parts = [Tally(kg=10, covered=100, uncovered=100), Tally(kg=3, covered=300, uncovered=100), Tally()]
    assert (filled_sum(parts), filled_sum([*parts, Tally(uncovered=1)])) == (approx(20 + 4), None)


def test_what_analysers_and_tests_find_is_not_shared_out_among_sources():
    rows = R19, R19, R19 | GAS, GAP, STOPPED
    found = accounts("voc", MAT + analysing("a") + SPLIT, *rows, tests=[stack_test(6, voc=3)])
    assert {source: brief(tally) for source, tally in found.items()} == {
        "forming": approx((6.1344 * 0.75, 6, 0)),
        "curing": approx((6.1344 * 0.25, 6, 0)),
        "stacks": approx((3 * 0.684 + 1, 12, 6)),
    }
    assert (found["stacks"].throughput / TON, found["stacks"].efficiency) == (approx(2 * 0.684), None)


def test_a_gap_counts_where_its_figure_would_have():
    found = accounts("voc", MAT + SPLIT, GAP, GAP, GAP, STOPPED, tests=[stack_test(6, voc=3)])
    assert {source: tally.uncovered / 60 for source, tally in found.items()} == {
        "forming": 6,
        "curing": 6,
        "stacks": 12,
    }


def test_a_lines_only_source_takes_what_its_analyser_finds():
    found = accounts("voc", MAT + analysing("a"), R19, R19 | GAS, GAP | GAS)
    assert brief(found.pop("rotary-spin")) == approx((6.1344 + 2, 18, 0))
    assert found == {}


def test_a_source_needs_only_its_own_rate_for_its_total():
    line = MINERAL_WOOL + weighing("feed_rate", "product_rate") + analysing("a").replace("voc", "pm")
    found = accounts("pm", line + "sources = { cupola = {}, cooler = {} }", {"feed_rate": 10})
    assert {source: brief(tally) for source, tally in found.items()} == {
        "cupola": approx((16, 6, 0)),
        "cooler": (0, 0, 6),
    }


def test_a_cupolas_test_counts_under_the_cupola_and_the_cooler_keeps_its_factor():
    rates = {"feed_rate": 10, "product_rate": 6}
    line = (
        f'{MINERAL_WOOL}rules = ["mact-ddd"]\n{weighing(*rates)}sources = {{ cupola = {{}}, cooler = {{}} }}'
    )
    found = accounts("pm", line, rates, rates, tests=[stack_test(6, pm=0.1)])
    assert {source: brief(tally) for source, tally in found.items()} == {
        "cupola": approx((16 + 0.1, 12, 0)),
        "cooler": approx((2 * 1.44, 12, 0)),
    }


def test_a_limited_pollutant_without_a_factor_is_uncovered_until_its_test():
    rows = [{"glass_flow": rate} for rate in (8, 8, 0)]
    found = accounts(
        "chromium", FURNACE + 'rules = ["mact-nnn"]', *rows, tests=[stack_test(6, chromium=0.001)]
    )
    assert brief(found["melter"]) == approx((0.0008, 6, 6))


def test_a_furnace_has_voc_only_if_a_test_finds_it():
    assert accounts("voc", FURNACE, {"glass_flow": 8}) == {}
    assert brief(
        accounts("voc", FURNACE, *[{"glass_flow": 8}] * 2, tests=[stack_test(6, voc=1)])["melter"]
    ) == approx((0.8, 6, 6))


@pytest.mark.parametrize(("controls", "passing"), [("", 1), (', controls = ["bags"]', 0.1)])
def test_a_furnace_on_a_forming_line_has_its_own_account_and_only_the_devices_it_names(controls, passing):
    line = f'{MAT}{BAGS}sources.melter = {{ kind = "wool-furnace-recuperative"{controls} }}'
    found = accounts("pm", line, R19, STOPPED, tests=[stack_test(pm=7)])
    assert {source: brief(tally) for source, tally in found.items()} == {
        "rotary-spin": approx((7 * 0.684, 6, 0)),
        "melter": approx((22 * 0.684 * passing, 6, 0)),
    }


@pytest.mark.parametrize(
    ("line", "row", "expected"),
    [
        (MAT, R19, {"glass_pulled": 6.84, "product": 7.2}),
        (MAT, STOPPED, {"glass_pulled": None, "product": None}),
        (
            MAT + weighing("product_rate", "binder_rate", "feed_rate"),
            R19 | {"product_rate": 7, "binder_rate": 0, "feed_rate": -0.01},
            {"glass_pulled": 6.84, "product": 7, "binder": 0, "feed": None},
        ),
        (
            MINERAL_WOOL + weighing("feed_rate", "coke_rate"),
            {"feed_rate": 7, "coke_rate": 1},
            {"glass_pulled": 6, "melt": 6, "feed": 7},
        ),
    ],
)
def test_throughputs(line, row, expected):
    found = throughputs(figures_of(line, row))
    assert {name: numbers(rate * 3600 / TON)[0] for name, rate in found.items()} == approx(expected)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (MAT, "voc pm filterable_pm phenolics phenol formaldehyde product"),
        (FURNACE, "pm filterable_pm sox nox co fluorides"),
    ],
)
def test_what_a_cap_can_be_of(line, expected):
    assert totalled(plant_of(line).lines["L1"]) == {*expected.split(), "glass_pulled", "operating_hours"}


def test_a_furnaces_own_voc_factor_gives_it_a_total():
    line = FURNACE + "sources.melter." + factors(voc=2)
    assert brief(accounts("voc", line, {"glass_flow": 8})["melter"]) == approx((1.6, 6, 0))


def test_a_wool_line_without_a_voc_factor_has_uncovered_time():
    line = f'{MAT}sources.all = {{ kind = "other", {factors(co=1)} }}'
    assert brief(accounts("voc", line, R19)["all"]) == (0, 0, 6)
