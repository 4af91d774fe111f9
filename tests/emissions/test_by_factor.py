"""Estimates by factors, with each factor typed from AP-42's English tables."""

import pytest
from pytest import approx

from monitor.emissions.by_factor import all_uncontrolled
from monitor.plant.ledger.entries import WaterSolids
from monitor.plant.pollutants import Pollutant
from tests.emissions.plants import (
    BAGS,
    MAT,
    MINERAL_WOOL,
    R19,
    SCRUBBER,
    STOPPED,
    between,
    factors,
    figures_of,
    methods,
    minute,
    stack_test,
    values,
    weighing,
)

RATES = {"feed_rate": 10, "molten_rate": 8, "product_rate": 6}
WOOL = MINERAL_WOOL + weighing(*RATES)
FEED, MOLTEN, PRODUCT = RATES.values()
CUPOLA_GASES = {"co": 250, "co2": 520, "so2": 8, "so3": 6.3, "nox": 1.6, "h2s": 3}
FILTERED_CUPOLA = CUPOLA_GASES | {"pm": 0.1, "so3": 0.15}


def pounds_an_hour(figures):
    """Of every pollutant that has a figure. Filterable PM shows in PM."""
    found = {
        name: values(figures, f"{name}_rate")[0] for name in figures.emissions if name != "filterable_pm"
    }
    return {name: rate for name, rate in found.items() if rate is not None}


def furnace(pm, sox, nox, co, fluorides):
    row = {"pm": pm, "sox": sox, "nox": nox, "co": co, "fluorides": fluorides}
    return {name: factor for name, factor in row.items() if factor is not None}


@pytest.mark.parametrize(
    ("kind", "pounds_a_ton"),
    [
        ("unloading", {"pm": 3}),
        ("storage-bins", {"pm": 0.2}),
        ("mixing", {"pm": 0.6}),
        ("crushing", {"pm": 0}),  # Neg
        ("wool-furnace-electric", furnace(0.5, 0.04, 0.27, 0.05, 0.002)),
        ("wool-furnace-regenerative", furnace(30, 10, 5, 0.25, 0.12)),  # 25 - 30
        ("wool-furnace-recuperative", furnace(22, 10, 1.7, 0.25, 0.11)),
        ("wool-furnace-unit-melter", furnace(9, 0.6, 0.3, 0.25, 0.12)),
        ("textile-furnace-recuperative", furnace(2, 3, 20, 0.5, 2)),
        ("textile-furnace-regenerative", furnace(16, 30, 20, 1, 2)),
        ("textile-furnace-unit-melter", furnace(6, None, 20, 0.9, 2)),  # ND
        ("flame-forming", {"pm": 2, "voc": 0.3}),
        ("flame-curing", {"pm": 6, "voc": 7, "nox": 2, "co": 3.5}),
        ("textile-forming", {"pm": 1, "voc": 0}),
        ("textile-curing", {"pm": 1.2, "voc": 0, "nox": 2.6, "co": 1.5}),
    ],
)
def test_tables_11_13_2_4_and_6_per_ton_of_material(kind, pounds_a_ton):
    line = f'process = "furnace"\n{weighing("feed_rate")}sources.one.kind = "{kind}"'
    assert pounds_an_hour(figures_of(line, {"feed_rate": 1})) == approx(pounds_a_ton)


@pytest.mark.parametrize(
    ("product", "filterable", "organic", "phenolics", "phenol", "formaldehyde"),
    [
        ("R-19", 36.21, 8.52, 6.92, 1.92, 1.50),
        ("R-11", 39.21, 6.37, 12.41, 1.84, 2.46),
        ("ductboard", 55.42, 17.08, 21.31, 7.68, 3.61),
        ("heavy-density", 9.81, 2.33, 1.74, 1.04, 0.85),
    ],
)
def test_rotary_spin_per_ton_of_product(product, filterable, organic, phenolics, phenol, formaldehyde):
    products = f'[products.Only]\nap42_class = "{product}"'
    found = pounds_an_hour(figures_of(weighing("product_rate"), {"product_rate": 1}, products=products))
    others = {"phenolics": phenolics, "phenol": phenol, "formaldehyde": formaldehyde}
    assert found == approx({"pm": filterable + organic, "voc": organic} | others)


@pytest.mark.parametrize(
    ("kind", "of_feed", "otherwise"),
    [
        ("cupola", CUPOLA_GASES | {"pm": 16}, {}),
        ("cupola-with-fabric-filter", FILTERED_CUPOLA | {"fluorides": 0.038}, {}),
        ("cupola-with-fabric-filter-byproduct-fuel", FILTERED_CUPOLA | {"fluorides": 0.38}, {}),
        ("reverberatory-furnace", {}, {"pm": 4.8 * PRODUCT}),
        ("blow-chamber", {"pm": 12, "co2": 160, "so2": 0.87}, {}),
        ("blow-chamber-with-mesh-filter", {"co2": 160, "so2": 0.87}, {"pm": 0.91 * MOLTEN}),
        ("curing-oven", {"so2": 1.2, "n2o": 0.16}, {"pm": 3.6 * PRODUCT}),
        ("curing-oven-with-esp", {"so2": 1.2, "n2o": 0.16}, {"pm": 0.72 * PRODUCT}),
        ("cooler", {"so2": 0.068}, {"pm": 2.4 * PRODUCT}),
    ],
)
def test_tables_11_18_2_4_and_6_on_the_bases_of_their_footnotes(kind, of_feed, otherwise):
    found = pounds_an_hour(figures_of(f'{WOOL}sources.one.kind = "{kind}"', RATES))
    assert found == approx({name: factor * FEED for name, factor in of_feed.items()} | otherwise)


@pytest.mark.parametrize(
    ("row", "finished"),
    [
        (R19 | {"product_rate": 5, "glass_flow": 3.8}, 7.2),
        (R19 | {"mat_weight": None, "product_rate": 5, "glass_flow": 3.8}, 5),
        (R19 | {"mat_weight": None, "glass_flow": 3.8}, 4),
    ],
)
def test_finished_product_is_the_mat_then_the_scale_then_the_glass_with_its_binder(row, finished):
    figures = figures_of(MAT + weighing("product_rate", "glass_flow"), row)
    assert values(figures, "voc_rate") == approx([8.52 * finished])


@pytest.mark.parametrize(
    ("rates", "tons"),
    [
        ({"feed_rate": 10, "glass_flow": 9, "molten_rate": 8, "product_rate": 6}, 10),
        ({"glass_flow": 9, "molten_rate": 8, "product_rate": 6}, 9),
        ({"molten_rate": 8, "product_rate": 6}, 8),
        ({"product_rate": 6}, 6),
    ],
)
def test_material_processed_is_the_first_rate_that_the_line_has(rates, tons):
    assert values(figures_of('process = "textile"\n' + weighing(*rates), rates), "nox_rate") == approx(
        [2.6 * tons]
    )


@pytest.mark.parametrize(
    ("source", "pollutant", "pounds"),
    [
        (f'kind = "cooler", {factors(co=2)}', "co", 2 * PRODUCT),  # the basis of its PM factor
        (f'kind = "cooler", {factors(so2=2)}', "so2", 2 * FEED),  # that of the factor which it replaces
        (f'kind = "other", {factors(co=2)}', "co", 2 * FEED),
        (f'kind = "other", activity = "molten_rate", {factors(co=2)}', "co", 2 * MOLTEN),
        (f'kind = "other", {factors(filterable_pm=2, condensable_organic=1, voc=9)}', "pm", 3 * FEED),
    ],
)
def test_the_basis_of_a_sites_own_factor(source, pollutant, pounds):
    figures = figures_of(f"{WOOL}sources.one = {{ {source} }}", RATES)
    assert (values(figures, f"{pollutant}_rate"), methods(figures, pollutant)) == (
        approx([pounds]),
        ["site-factor"],
    )


@pytest.mark.parametrize(
    ("efficiency", "pollutant", "passing"),
    [
        ('pm = "90 %"', "filterable_pm", 0.1),
        ('pm = "90 %", filterable_pm = "80 %"', "filterable_pm", 0.2),
        ('pm = "90 %"', "voc", 1),
        ('condensable_organic = "60 %"', "voc", 0.4),
        ('filterable_pm = "90 %", voc = "60 %"', "pm", 0.4),  # the split is unknown, so the lower
        ('filterable_pm = "90 %"', "pm", 0.1),
        ('co = "90 %"', "pm", 1),
        ('sox = "70 %"', "so2", 0.3),
        ('so2 = "70 %"', "sox", 0.3),
        ('voc = "100 %"', "voc", 0),
    ],
)
def test_which_efficiency_applies_to_a_pollutant(efficiency, pollutant, passing):
    device = f'controls.wet = {{ kind = "wet-scrubber", efficiency = {{ {efficiency} }} }}\n'
    source = f'sources.one = {{ kind = "other", {factors(**{pollutant: 1})} }}'
    assert values(figures_of(WOOL + device + source, RATES), f"{pollutant}_rate") == approx([passing * FEED])


def test_devices_in_series_multiply_and_one_that_is_off_loses_only_its_own_credit():
    esp = 'controls.esp = { kind = "wet-esp", efficiency.voc = "60 %" }'
    rows = [R19 | {"scrubber.off": off} for off in (0, 1, None)]
    expected = [8.52 * 7.2 * passing for passing in (0.5 * 0.4, 0.4, 0.5 * 0.4)]
    assert values(figures_of(MAT + SCRUBBER + esp, *rows), "voc_rate") == approx(expected)
    later = figures_of(MAT + SCRUBBER + esp, *rows, during=between(1, 3))
    assert values(later, "voc_rate") == approx(expected[1:])


def test_a_device_that_was_off_only_while_the_line_stood_keeps_its_credit():
    off, on = {"scrubber.off": 1}, {"scrubber.off": 0}
    figures = figures_of(MAT + SCRUBBER, (0.75, STOPPED | off), (0.25, R19 | on), R19 | off, R19 | on)
    assert values(figures, "voc_rate") == approx([None, 30.672, 61.344, 30.672])


def test_a_failed_block_of_a_permits_limit_costs_the_credit():
    limit = 'limits.drop = { signal = "scrubber.pressure_drop", minimum = "5 inH2O", citation = "Permit" }'
    rows = [R19 | {"scrubber.pressure_drop": drop} for drop in (5, 1, None)]
    assert values(figures_of(MAT + SCRUBBER + limit, *rows), "voc_rate") == approx([30.672, 61.344, 30.672])


def test_the_band_of_a_test_applies_from_its_end():
    """40 CFR 60.684(d): 70 % of 8 inches are 5.6, and of 10 they are 7."""
    line = MAT + SCRUBBER + 'rules = ["nsps-ppp"]'
    drop = "scrubber.pressure_drop"
    tests = [stack_test(at, pm=7, readings={drop: inches}) for at, inches in ((1, 8), (3, 10))]
    rows = [R19 | {drop: inches} for inches in (1, 1, 6, 6)]
    assert values(figures_of(line, *rows, tests=tests), "voc_rate") == approx(
        [30.672, 61.344, 30.672, 61.344]
    )


@pytest.mark.parametrize(
    ("device", "percent", "at", "passing"),
    [
        ("esp", 1.3, 0, 0.4),
        ("esp", 1.31, 0, 1),
        ("esp", 9, -1439, 1),
        ("esp", 9, -1440, 0.4),
        ("other", 9, 0, 0.4),
    ],
)
def test_water_solids_over_130_percent_of_the_tests_cost_the_credit_for_a_day(device, percent, at, passing):
    """40 CFR 60.683(b) and 60.684(d)."""
    line = MAT + 'rules = ["nsps-ppp"]\ncontrols.esp = { kind = "wet-esp", efficiency.voc = "60 %" }'
    solids = [WaterSolids(line="L1", at=minute(at), control=device, value=percent / 100)]
    figures = figures_of(
        line, R19, solids=solids, tests=[stack_test(-9000, pm=7, readings={"esp.solids": 1})]
    )
    assert values(figures, "voc_rate") == approx([61.344 * passing])


INCLUDING = 'factors.{} = {{ level = "{} lb/ton", citation = "Permit", includes = ["bags"] }}'


@pytest.mark.parametrize(
    ("source", "pollutant", "on", "off"),
    [
        ('kind = "cupola-with-fabric-filter"', "pm", 0.1, 16),
        ('kind = "cupola-with-fabric-filter-byproduct-fuel"', "pm", 0.1, 16),
        ('kind = "cupola-with-fabric-filter-byproduct-fuel"', "fluorides", 0.38, None),
        ('kind = "blow-chamber-with-mesh-filter"', "pm", 0.91 * MOLTEN / FEED, 12),
        ('kind = "cupola", ' + INCLUDING.format("pm", 0.5), "pm", 0.5, 16),
        ('kind = "cupola", ' + INCLUDING.format("so2", 0.5), "so2", 0.5, 8),
        ('kind = "cupola", ' + INCLUDING.format("so2", 8), "so2", 8, 8),
        ('kind = "cupola", ' + INCLUDING.format("so2", 9), "so2", 9, None),
        ('kind = "other", ' + INCLUDING.format("pm", 0.5), "pm", 0.5, 5),
    ],
)
def test_a_factor_that_includes_a_device_gives_way_while_it_is_off(source, pollutant, on, off):
    rows = [RATES | {"bags.off": flag} for flag in (0, 1)]
    figures = figures_of(f"{WOOL}{BAGS}sources.one = {{ {source} }}", *rows)
    assert values(figures, f"{pollutant}_rate") == approx([on * FEED, off and off * FEED])
    assert (methods(figures, pollutant)[1] == "none") == (off is None)


def test_a_furnace_on_a_forming_line_is_no_part_of_its_figure():
    figures = figures_of(MAT + 'sources.melter.kind = "wool-furnace-electric"', R19)
    assert values(figures, "pm_rate") == approx([(36.21 + 8.52) * 7.2])


@pytest.mark.parametrize(
    ("line", "pollutant", "uncontrolled"),
    [
        (MAT, "pm", True),
        (MAT + SCRUBBER, "voc", False),
        (MAT + SCRUBBER, "phenol", True),
        (MAT + BAGS, "pm", False),
        (MAT + BAGS + 'sources.melter.kind = "wool-furnace-electric"', "voc", True),
        (MAT + 'sources.melter.kind = "cupola-with-fabric-filter"', "pm", False),
        (MAT + BAGS + f'sources.one = {{ kind = "other", {factors(co=1)} }}', "co", True),
        (MAT + BAGS + f'sources.one = {{ kind = "other", {INCLUDING.format("co", 1)} }}', "co", False),
        (MAT + BAGS + 'sources = { rotary-spin.controls = [], mixing.controls = ["bags"] }', "pm", True),
        (WOOL + BAGS + "sources = { cupola = {}, cooler.controls = [] }", "pm", False),
    ],
)
def test_an_estimate_is_uncontrolled_only_if_no_device_bears_on_any_part(line, pollutant, uncontrolled):
    assert all_uncontrolled(figures_of(line, R19 | RATES), Pollutant(pollutant), 0) is uncontrolled


def test_a_tested_level_is_never_called_uncontrolled():
    assert all_uncontrolled(figures_of(MAT, R19, tests=[stack_test(voc=3)]), "voc", 0) is False
