import pytest
from pytest import approx

from monitor.emissions.derivation import derived_units
from monitor.plant.errors import InputError
from monitor.plant.ledger.entries import LoiResult
from monitor.plant.lines import Control, ControlKind, EmissionSource, Process, SiteFactor
from monitor.plant.names import SignalId
from monitor.record.explain import explain
from monitor.record.record import Record
from tests.support.estimates import R19, START, filed, mean, plant_with, record

EVERYTHING = R19 | {"glass_flow": 7, "binder_rate": 500, "loi": 6, "a.flow": 1e6, "a.voc": 1e-5, "esp.off": 0}
CUPOLA = EmissionSource(
    name="cupola",
    kind="cupola-with-fabric-filter",
    factors={"pm": SiteFactor(level=1e-4, citation="permit", includes=("esp",))},
)
BAGS = (Control(name="esp", kind=ControlKind.FABRIC_FILTER),)


def inputs(explanation):
    return {one.name: one for step in explanation.steps for one in step.inputs}


def test_a_level_is_traced_to_its_signals_lab_result_and_factor(store):
    plant = plant_with()
    record(store, plant, (2, R19 | {"scrubber.pressure_drop": 4}))
    store.ledger.append(LoiResult(line="L1", at=START, value=0.04), "lab")
    store.ledger.append(filed())
    found = explain(Record(store, plant), SignalId("L1.voc_level"), START + 70)
    given = inputs(found)
    assert found.steps[0].result.value == approx(8.52 * 0.5 / 0.96)
    assert given["factor"].value.value == approx(8.52)
    assert "Table 11.13-2" in given["factor"].origin
    assert "by lab" in given["loi"].origin
    assert [given[f"{name} efficiency"].value.value for name in ("esp", "scrubber")] == approx([50, 0])
    assert any("pressure_drop was outside" in note for note in found.notes)


@pytest.mark.parametrize(
    "plant",
    [
        plant_with(),
        plant_with(EVERYTHING, scale_by_binder=True),
        plant_with(["feed_rate", "esp.off"], process=Process.MINERAL_WOOL, controls=BAGS, sources=(CUPOLA,)),
    ],
)
@pytest.mark.slow
def test_every_derived_figure_is_explained_with_the_value_that_history_shows(store, plant):
    usual = EVERYTHING | {"feed_rate": 9}
    faults = ({}, {"esp.off": 1, "mat_weight": None, "a.voc": None}, {"line_speed": 0, "feed_rate": 0})
    record(store, plant, *[(1, usual | fault) for fault in faults], (1, {}), (1, usual))
    store.ledger.append(filed(START + 240))
    for name in derived_units(plant, plant.lines["L1"]):
        for minute in (4,) if name[-1] in "nh" else range(5):
            value = explain(Record(store, plant), name, START + 60 * minute).steps[0].result.value
            assert value == approx(mean(store, name[3:], minute, minute + 1)), (name, minute)


@pytest.mark.parametrize(
    ("signal", "at", "words"),
    [
        ("L1.pul_rate", START, "did you mean L1.pull_rate"),
        ("L9.pull_rate", START, "did you mean L1.pull_rate"),
        ("L1.line_speed", START, "is measured"),
        ("L1.pull_rate", START - 1, "its record runs from"),
    ],
)
def test_what_cannot_be_explained_says_why(store, signal, at, words):
    record(store, plant_with(), (1, R19))
    with pytest.raises(InputError, match=words):
        explain(Record(store, plant_with()), SignalId(signal), at)
