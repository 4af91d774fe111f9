"""The working shows the figures that were used, so that a person can check its result by hand."""

import pytest
from pytest import approx

from tests.emissions.plants import (
    BAGS,
    MAT,
    MINERAL_WOOL,
    R19,
    SCRUBBER,
    SPLIT,
    STOPPED,
    analysing,
    factors,
    lab_result,
    other_line,
    stack_test,
    weighing,
    working_of,
)

FLOW = weighing("glass_flow")
WOOL = MINERAL_WOOL + weighing("feed_rate", "product_rate")
FED = {"feed_rate": 10, "product_rate": 6}
OFF = {"scrubber.off": 1}


def shown(step):
    return {one.name: one.value.value for one in step.inputs} | {"=": step.result.value}


def origin(step, name):
    return next(one.origin for one in step.inputs if one.name == name)


def subjects(steps):
    return [step.formula.partition(" =")[0] for step in steps]


def test_a_level_is_worked_down_to_the_signals():
    steps = working_of(MAT + SCRUBBER, R19).steps("pm_level")
    mat = {"line_speed": 100, "mat_width": 8, "mat_weight": 0.3}
    assert [shown(step) for step in steps] == [
        approx({"pm_rate": 56.7432, "pull_rate": 6.84, "=": 56.7432 / 6.84}),
        approx({"rotary-spin filterable_pm": 26.0712, "rotary-spin voc": 30.672, "=": 56.7432}),
        approx({"factor": 36.21, "mat_rate": 7.2, "scrubber efficiency": 90, "=": 26.0712}),
        approx({"factor": 8.52, "mat_rate": 7.2, "scrubber efficiency": 50, "=": 30.672}),
        approx(mat | {"=": 7.2}),
        approx(mat | {"loi": 5, "=": 6.84}),
    ]
    assert steps[1].formula == "pm_rate = rotary-spin filterable_pm + rotary-spin voc"
    assert origin(steps[4], "line_speed") == "the record"
    assert steps[2].citation.startswith("AP-42 Table 11.13-2")


@pytest.mark.parametrize(
    ("line", "row", "name", "expected"),
    [
        (MAT + FLOW, R19 | {"glass_flow": 7}, "pull_rate", {"glass_flow": 7, "=": 7}),
        (MAT, R19, "loi", {"loi": 5, "=": 5}),
        (
            MAT + FLOW,
            R19 | {"glass_flow": 7},
            "mat_pull_rate",
            {"line_speed": 100, "mat_width": 8, "mat_weight": 0.3, "loi": 5, "=": 6.84},
        ),
        (
            WOOL + weighing("coke_rate"),
            FED | {"coke_rate": 1},
            "melt_rate",
            {"feed_rate": 10, "coke_rate": 1, "=": 9},
        ),
    ],
)
def test_the_inputs_of_a_rate(line, row, name, expected):
    assert [shown(step) for step in working_of(line, row).steps(name)] == [approx(expected)]


@pytest.mark.parametrize(
    ("row", "lab", "loi", "words"),
    [
        (R19 | {"loi": 10}, [], 10, "the record"),
        (R19, [lab_result(-5, 3), lab_result(-1, 4)], 4, "lab result sampled 2026-05-12T05:59"),
        (R19, [], 5, "assumed"),
        (R19 | {"product": None}, [], None, "no lab result"),
    ],
)
def test_an_loi_names_its_origin(row, lab, loi, words):
    (step,) = working_of(MAT + 'signals.loi.unit = "%"', row, lab=lab).steps("loi")
    assert (shown(step)["loi"], origin(step, "loi")[: len(words)]) == (approx(loi), words)


@pytest.mark.parametrize(
    ("line", "row", "activity"),
    [
        (MAT + FLOW, R19 | {"mat_weight": None, "glass_flow": 3.8}, {"finished product": 4}),
        (MAT + weighing("product_rate"), R19 | {"mat_weight": None, "product_rate": 4}, {"product_rate": 4}),
        (MAT, R19 | {"mat_weight": None}, {"mat_rate": None}),
        ("signals.product = {}\n" + FLOW, {"product": 19}, {"finished product": None}),
        (
            MAT + SPLIT,
            R19,
            {"mat_rate": 7.2, "share": 75},
        ),
    ],
)
def test_a_factor_names_the_rate_that_it_multiplied(line, row, activity):
    found = shown(working_of(line, row).steps("voc_rate")[1])
    del found["="]
    assert found == approx({"factor": 8.52} | activity)


def including(kind, pollutant):
    factor = '{ level = "1 lb/ton", citation = "Permit", includes = ["bags"] }'
    return f'kind = "{kind}", factors.{pollutant} = {factor}'


@pytest.mark.parametrize(
    ("source", "off", "pollutant", "factor", "efficiency", "words"),
    [
        ('kind = "cupola"', 0, "pm", 16, 90, "Cupola (SCC"),
        ('kind = "cupola"', 1, "pm", 16, 0, "Cupola (SCC"),
        ('kind = "cupola-with-fabric-filter"', 0, "pm", 0.1, 0, "Cupola with fabric filter"),
        ('kind = "cupola-with-fabric-filter"', 1, "pm", 16, 0, "Cupola (SCC"),
        (
            'kind = "cupola-with-fabric-filter"',
            1,
            "fluorides",
            None,
            0,
            "no factor without the failed device",
        ),
        (including("cupola", "pm"), 0, "pm", 1, 0, "Permit; per ton of feed charged"),
        (including("cupola", "pm"), 1, "pm", 16, 0, "Cupola (SCC"),
        (including("cupola", "so2"), 1, "so2", 8, 0, "Table 11.18-4"),
        (including("cupola", "so2").replace("1 lb", "8 lb"), 1, "so2", 8, 0, "Table 11.18-4"),
        (including("cupola", "hf"), 1, "hf", None, 0, "no factor without the failed device"),
        (f'kind = "other", {factors(pm=2)}', 0, "pm", 2, 90, "Permit; per ton of material processed"),
    ],
)
def test_the_factor_and_efficiency_shown_are_those_that_were_used(
    source, off, pollutant, factor, efficiency, words
):
    step = working_of(f"{WOOL}{BAGS}sources.one = {{ {source} }}", FED | {"bags.off": off}).steps(
        f"{pollutant}_rate"
    )[1]
    result = factor and factor * 10 * (1 - efficiency / 100)
    assert shown(step) == approx(
        {"factor": factor, "feed_rate": 10, "bags efficiency": efficiency, "=": result}
    )
    assert words in origin(step, "factor")


def test_a_tested_level_with_its_binder_scale():
    line = f'scale_by_binder = true\n{FLOW}{SCRUBBER}signals.binder_rate.unit = "lb/h"'
    tests = [stack_test(-2, voc=9), stack_test(-1, binder_lb_h=400, voc=3)]
    steps = working_of(line, {"glass_flow": 5, "binder_rate": 250}, tests=tests).steps("voc_rate")
    assert shown(steps[0]) == approx({"tested level": 3, "pull_rate": 5, "binder scale": 0.5, "=": 7.5})
    assert subjects(steps) == ["voc_rate", "pull_rate"]


@pytest.mark.parametrize(("off", "more"), [(0, {"=": 20}), (1, {"rise": 4, "=": 80})])
def test_a_tested_level_without_a_factor_shows_the_efficiency_that_it_lost(off, more):
    line = WOOL + 'rules = ["mact-ddd"]' + SCRUBBER.replace('voc = "50 %"', 'cos = "75 %"')
    step = working_of(line, FED | {"scrubber.off": off}, tests=[stack_test(cos=2)]).steps("cos_rate")[0]
    assert shown(step) == approx({"tested level": 2, "pull_rate": 10} | more)


def test_a_cupolas_test_shows_the_sources_that_are_added_to_it():
    line = WOOL + 'rules = ["mact-ddd"]\nsources = { cupola = {}, cooler = {} }'
    step = working_of(line, FED, tests=[stack_test(pm=0.1)]).steps("pm_rate")[0]
    assert shown(step) == approx(
        {"tested level": 0.1, "pull_rate": 10, "cooler filterable_pm": 14.4, "=": 15.4}
    )


def test_an_analyser_shows_its_share_of_a_stack():
    row = {"glass_flow": 6, "a.flow": 700_000, "a.voc": 0.1}
    working = working_of(FLOW + analysing("a"), row, sharers=[other_line("a", [2])])
    (step,) = working.steps("voc_rate")
    assert shown(step) == approx({"a.voc": 0.1, "a.flow": 700_000, "a share": 75, "=": 7.5})
    assert "g/mol" not in step.formula
    assert len(list(working.notes("voc_rate"))) == 1


def test_parts_per_million_show_the_constants_of_63_1190():
    line = WOOL + 'stacks.a.signals = { flow.unit = "dscf/h", cos.unit = "ppm" }'
    (step,) = working_of(line, FED | {"a.flow": 900_000, "a.cos": 150}).steps("cos_rate")
    assert step.formula.endswith("60.07 g/mol and 24.45 L/mol")


@pytest.mark.parametrize(
    ("row", "name", "words"),
    [
        (R19, "pull_rate", []),
        (R19, "voc_rate", ["An estimate"]),
        (R19, "phenol_rate", ["An estimate", "uncontrolled"]),
        (R19 | OFF, "voc_level", ["An estimate", "it was off"]),
        (STOPPED, "voc_rate", ["stopped"]),
        ({}, "pull_rate", ["counts as operating"]),
    ],
)
def test_what_a_reader_is_told(row, name, words):
    notes = list(working_of(MAT + SCRUBBER, row).notes(name))
    assert len(notes) == len(words)
    assert all(word in note for word, note in zip(words, notes, strict=True))


def test_a_lapsed_factor_shows_the_basis_of_the_one_that_stands_in():
    line = WOOL + weighing("molten_rate") + BAGS + "sources.blow-chamber-with-mesh-filter = {}"
    step = working_of(line, FED | {"molten_rate": 8, "bags.off": 1}).steps("pm_rate")[1]
    assert shown(step) == approx({"factor": 12, "feed_rate": 10, "bags efficiency": 0, "=": 120})


def test_a_tested_level_above_the_factors_shows_its_rise():
    line = WOOL + SCRUBBER.replace("voc", "co")
    step = working_of(line, FED | OFF, tests=[stack_test(co=300)]).steps("co_rate")[0]
    assert shown(step) == approx({"tested level": 300, "pull_rate": 10, "rise": 2, "=": 6000})
