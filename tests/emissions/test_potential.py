import pytest
from pytest import approx

from monitor.compliance.applicability import applicability_document, potentials
from monitor.plant.lines import EmissionSource, SiteFactor
from monitor.plant.units import US
from monitor.record.record import Record
from tests.support.estimates import DUCT, R19, plant_with, record


def judged(store, plant):
    return applicability_document(potentials(Record(store, plant)), plant)


def test_potential_is_the_worst_product_all_year_without_controls(store):
    found = judged(store, plant_with(max_pull_rate=US.glass_rate.to_base(8.4)))
    assert found["potential_voc"] == {"value": approx(17.08 * 10 * 8760 / 2000), "unit": "ton/yr"}
    assert found["controlled_voc"]["value"] == approx(0.4 * 17.08 * 10 * 8760 / 2000)
    assert (found["applies"], found["lines"][0]["product"]) == (True, "Duct board")


@pytest.mark.parametrize(("tons", "applies"), [(99.999, False), (100, True), (100.001, True)])
def test_the_threshold_itself_applies(store, tons, applies):
    own = {"voc": SiteFactor(level=0.001, citation="permit")}
    source = EmissionSource(name="line", kind="other", activity="pull_rate", factors=own)
    plant = plant_with(sources=(source,), max_pull_rate=US.glass_rate.to_base(tons * 1000 / 8760))
    assert judged(store, plant)["applies"] is applies


def test_without_a_highest_rate_the_record_stands_in(store):
    plant = plant_with()
    assert judged(store, plant)["applies"] is None
    record(store, plant, (60, R19), (60, DUCT))
    [line] = judged(store, plant)["lines"]
    assert (line["max_pull_rate"]["value"], line["rate_origin"]) == (approx(6.84), "record")
