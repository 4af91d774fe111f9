import pytest

from monitor.rules.catalog import REGULATIONS
from tests.rules.cases import FLOW, NNN_FURNACE, method_5e, plant_of, worked


def test_only_a_permits_maximum_on_a_level_stands_in_for_a_rules_emission_limit():
    def limit(name, signal, bound):
        return f'limits.{name} = {{ signal = "{signal}", {bound}, citation = "Condition 1" }}\n'

    def level(limits):
        line = plant_of(NNN_FURNACE + limits).lines["L"]
        return next(s.level for s in REGULATIONS["mact-nnn"].standards_for(line) if s.pollutant == "pm")

    assert 2000 * level(limit("a", "pm_level", 'maximum = "0.5 lb/ton"')) == pytest.approx(0.5)
    assert level(limit("a", "pm_level", 'minimum = "0.5 lb/ton"')) is None
    assert level(limit("a", "pm_rate", 'maximum = "5 lb/h"')) is None


def test_under_no_rule_one_runs_mean_pull_rate_frees_a_test_from_the_usual_conditions():
    short = {"minutes": 100}  # Kansas wants 120
    assert not worked(FLOW, method_5e(**short)).valid
    mixed = method_5e(**short)
    mixed[0] = {key: value for key, value in mixed[0].items() if key != "pulls"} | {"pull_rate": "10 ton/h"}
    assert worked(FLOW, mixed).valid
