"""The emission limits that a line's level is shown beside, and the words for an average."""

import pytest

from monitor.plant.units import METRIC, US
from monitor.rules.limits import basis, level_limits
from tests.rules.cases import DDD_CUPOLA, KANSAS, NN, NNN_LINE, PPP, plant_of


@pytest.mark.parametrize(
    ("line", "lb_per_ton", "kg_per_mg"),
    [
        pytest.param(KANSAS, [5], [2.5], id="28-19-74(b)"),
        pytest.param(PPP, [11], [5.5], id="60.682"),
        pytest.param(NN, [0.00025], [0.000125], id="63.882(a)"),
        pytest.param(NNN_LINE, [], [], id="Table 2 is not held"),
        pytest.param(NNN_LINE + 'standards.methanol = "0.9 lb/ton"', [0.9], [0.45], id="from the config"),
        pytest.param(DDD_CUPOLA + 'standards.pm = "0.1 lb/ton"', [0.1], [0.05], id="a cupola alone"),
    ],
)
def test_each_emission_limit_in_both_systems(line, lb_per_ton, kg_per_mg):
    found = plant_of(line).lines["L"]
    assert [limit.high for limit in level_limits(found, US.level)] == lb_per_ton
    assert [limit.high for limit in level_limits(found, METRIC.level)] == kg_per_mg


@pytest.mark.parametrize(
    ("block", "rolling", "words"),
    [
        (60, None, "1-minute"),
        (90 * 60, None, "90-minute"),
        (3 * 3600, None, "3-hour"),
        (24 * 3600, None, "24-hour"),
        (24 * 3600, 30 * 24 * 3600, "30-day rolling"),
    ],
)
def test_a_report_states_the_averaging_time(block, rolling, words):
    assert basis(block, rolling) == f"{words} means of operating time"
