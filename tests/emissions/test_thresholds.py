"""Potential to emit, and the thresholds of K.A.R. 28-19-74(a) and 40 CFR 63.2."""

import pytest
from pytest import approx

from monitor.emissions.potential import applicabilities, line_potentials
from tests.emissions.plants import (
    BAGS,
    MAT,
    MINERAL_WOOL,
    PRODUCTS,
    SCRUBBER,
    TON,
    factors,
    plant_of,
    stack_test,
    weighing,
)

TEN = 'max_pull_rate = "10 ton/h"\n'
TONS_A_YEAR = 43.8
"""For each lb/ton at 10 ton/h: 10 × 8,760 h / 2,000 lb."""


def emitting(process="textile", rate=TEN, **tons_a_year):
    own = factors(**{name: tons / TONS_A_YEAR for name, tons in tons_a_year.items()})
    return f'process = "{process}"\n{rate}{weighing("feed_rate")}sources.all = {{ kind = "other", {own} }}\n'


def removing(**percents):
    each = ", ".join(f'{name} = "{percent} %"' for name, percent in percents.items())
    return f'controls.oxidizer = {{ kind = "incinerator", efficiency = {{ {each} }} }}\n'


def potentials(plant, best_hour=None, tested=None):
    tests = [stack_test(**tested)] if tested else []
    recorded = best_hour and best_hour * TON / 3600
    return [one for line in plant.lines.values() for one in line_potentials(plant, line, recorded, tests)]


def potential(line, pollutant, products=PRODUCTS, site="", **keys):
    (found,) = (
        one for one in potentials(plant_of(line, site, products), **keys) if one.pollutant == pollutant
    )
    return found


def pounds_a_ton(found):
    """Before and after the devices, for a line of 10 ton/h."""
    return [kg and kg / TON / TONS_A_YEAR for kg in (found.uncontrolled, found.controlled)]


def verdicts(*lines, **keys):
    plant = plant_of("[lines.L2]\n".join(lines))
    return {
        ("one " if one.threshold.each else "") + one.threshold.pollutant: one.applies
        for one in applicabilities(plant, potentials(plant, **keys))
    }


def test_a_year_has_8760_hours():
    line = f'max_pull_rate = "1 ton/h"\n{MAT}sources.all = {{ kind = "other", {factors(voc=2000)} }}'
    found = potential(line, "voc")
    assert (found.uncontrolled / TON, found.rate_origin, found.lacking) == (approx(8760), "config", ())


@pytest.mark.parametrize(("tons", "applies"), [(99.999, False), (100, True), (100.001, True)])
def test_kansas_applies_from_100_tons_of_voc_over_all_lines_before_controls(tons, applies):
    assert verdicts(emitting(voc=60) + removing(voc=99), emitting(voc=tons - 60))["voc"] is applies


def test_mineral_wool_does_not_count_towards_the_kansas_rule():
    assert verdicts(emitting(voc=99), emitting("mineral-wool", voc=500))["voc"] is False


@pytest.mark.parametrize(("tons", "major"), [(9.999, False), (10, True), (10.001, True)])
def test_10_tons_of_one_hap_over_all_lines_make_a_major_source(tons, major):
    found = verdicts(emitting(methanol=6, phenol=9), emitting(methanol=tons - 6))
    assert (found["one hap"], found["hap"]) == (major, False)


@pytest.mark.parametrize(("tons", "major"), [(24.999, False), (25, True), (25.001, True)])
def test_25_tons_of_all_hap_make_a_major_source(tons, major):
    found = verdicts(emitting(formaldehyde=9, phenol=9), emitting(methanol=tons - 18))
    assert (found["one hap"], found["hap"]) == (False, major)


@pytest.mark.parametrize(
    ("percent", "one", "together"), [(74, True, True), (76, True, False), (91, False, False)]
)
def test_a_major_source_is_judged_after_controls(percent, one, together):
    found = verdicts(emitting(phenol=100) + removing(phenol=percent))
    assert (found["one hap"], found["hap"]) == (one, together)


@pytest.mark.parametrize(
    ("pollutant", "listed"),
    [
        *(
            (name, True)
            for name in ("formaldehyde", "phenol", "methanol", "cos", "hf", "hcl", "chromium", "lead")
        ),
        *((name, False) for name in ("voc", "pm", "co", "h2s", "ammonia")),
    ],
)
def test_only_the_hap_of_clean_air_act_112b_count(pollutant, listed):
    assert verdicts(emitting(**{pollutant: 30}))["hap"] is listed


@pytest.mark.parametrize(("best_hour", "applies"), [(None, None), (9.99, None), (10, True)])
def test_a_recorded_rate_can_show_that_a_rule_applies_but_never_that_it_does_not(best_hour, applies):
    assert verdicts(emitting(rate="", voc=100), best_hour=best_hour)["voc"] is applies


def test_one_line_without_a_rate_leaves_the_verdict_open():
    assert verdicts(emitting(voc=50), emitting(rate="", voc=1))["voc"] is None


@pytest.mark.parametrize(
    ("rate", "best_hour", "origin", "tons", "stands_in"),
    [(TEN, 5, "config", 100, []), ("", 5, "record", 50, [True]), ("", None, "none", None, [False])],
)
def test_the_configs_rate_goes_before_the_records(rate, best_hour, origin, tons, stands_in):
    found = potential(emitting(rate=rate, voc=100), "voc", best_hour=best_hour)
    assert (found.rate_origin, found.uncontrolled) == (origin, approx(tons and tons * TON))
    assert ["stands in" in lack for lack in found.lacking] == stands_in


@pytest.mark.parametrize(
    ("pollutant", "table", "before", "after"),
    [
        ("voc", "english", 17.08, 17.08 * 0.5),
        ("voc", "metric", 2 * 8.55, 8.55),
        ("pm", "english", 55.42 + 17.08, 55.42 * 0.1 + 17.08 * 0.5),
        ("phenol", "english", 7.68, 7.68),
    ],
)
def test_the_worst_product_counts_with_its_binder_added_to_the_glass(pollutant, table, before, after):
    """AP-42 Table 11.13-2 is per ton of product, and a ton of board has 0.8 tons of glass."""
    found = potential(TEN + MAT + SCRUBBER, pollutant, site=f'factor_table = "{table}"')
    assert (found.product, pounds_a_ton(found)) == ("Board", approx([before / 0.8, after / 0.8]))


@pytest.mark.parametrize("keys", ['loi = "4 %"', 'ap42_class = "ductboard"'])
def test_a_product_without_a_class_or_an_loi_is_named_as_lacking(keys):
    found = potential(TEN + MAT, "voc", f"{PRODUCTS}Blanket = {{ {keys} }}")
    assert (found.product, [lack.split()[0] for lack in found.lacking]) == ("Board", ["Blanket"])


@pytest.mark.parametrize(
    ("source", "before", "after"),
    [
        ('{ kind = "cupola" }', 16, 1.6),
        ('{ kind = "cupola-with-fabric-filter" }', 16, 0.1),
        ('{ kind = "cooler" }', 2.4, 0.24),  # a melter's product is taken as its melt
        ('{ kind = "cupola", controls = [] }', 16, 16),
        (
            '{ kind = "cupola", share = "75 %" }\n'
            'sources.b = { kind = "cupola", share = "25 %", controls = [] }',
            16,
            5.2,
        ),
        (f'{{ kind = "cupola", {factors(pm=3)} }}', 3, 0.3),
        (
            '{ kind = "cupola", factors.pm = { level = "3 lb/ton", citation = "P", includes = ["bags"] } }',
            30,
            3,
        ),
        (
            '{ kind = "cupola", controls = [], '
            'factors.pm = { level = "3 lb/ton", citation = "P", includes = ["bags"] } }',
            3,
            3,
        ),
        ('{ kind = "cupola", activity = "coke_rate" }', None, None),
    ],
)
def test_a_device_is_credited_once_and_taken_back_out_for_the_figure_before_controls(source, before, after):
    line = MINERAL_WOOL + TEN + BAGS + weighing("feed_rate", "product_rate", "coke_rate")
    assert pounds_a_ton(potential(f"{line}sources.a = {source}", "pm")) == approx([before, after])


@pytest.mark.parametrize(("percent", "before"), [(0, 2), (90, 20), (100, 2)])
def test_a_hap_without_a_factor_takes_its_tested_level(percent, before):
    line = MINERAL_WOOL + TEN + weighing("feed_rate") + removing(cos=percent)
    found = potential(line, "cos", tested={"cos": 2})
    assert (pounds_a_ton(found), found.lacking, found.product) == (approx([before, 2]), (), None)
    assert potential(line, "hf", tested={"cos": 2}).lacking == ("no factor or stack test gives hf",)
