from monitor.emissions.source_checks import check_line, estimate_warnings
from monitor.emissions.sources import codes_of
from monitor.plant.lines import EmissionSource, Process
from monitor.plant.sources import sources_of
from tests.emissions.plants import MINERAL_WOOL, plant_of, weighing
from tests.support.estimates import plant_with


def test_mistakes_name_their_key_and_a_mend():
    source = EmissionSource(name="melter", kind="cupolla", activity="line_speed", controls=("scruber",))
    plant = plant_with(sources=(source,))
    kind, activity, controls = check_line(plant.lines["L1"])
    assert kind == "lines.L1.sources.melter.kind: unknown kind 'cupolla'; did you mean cupola?"
    assert "mass per time" in activity
    assert controls.endswith("did you mean scrubber?")


def test_a_source_without_its_activity_signal_is_a_warning():
    plant = plant_with(["feed_rate"], process=Process.MINERAL_WOOL, controls=())
    assert check_line(plant.lines["L1"]) == []
    warnings = estimate_warnings(plant.lines["L1"], {})
    assert [warning.split()[0] for warning in warnings] == ["L1.product_rate"] * 2


def test_each_source_has_the_code_of_its_row_in_table_11_18_2():
    line = plant_of(MINERAL_WOOL + weighing("feed_rate")).lines["L1"]
    assert [codes_of(source) for source in sources_of(line)] == [[f"3-05-017-0{n}"] for n in (1, 3, 4, 5)]
