import pytest

from monitor.plant.units import NUMBER, Quantity
from monitor.plant.wording.digits import rounded
from monitor.publish.influx.facts import bounds_in_words


@pytest.mark.parametrize(
    ("worst", "low", "said"),
    [
        (4, 5.5404, "4.00, at least 5.54"),
        (5.5396, 5.54, "5.5396, at least 5.54"),
        (5.5396, 5.5404, "5.54, at least 5.5404"),
        (1449.6, 1450.2, "1,450, at least 1,450.2"),
    ],
)
def test_a_value_outside_its_limit_never_reads_the_same_as_the_limit(worst, low, said):
    assert f"{rounded(worst, [low])}, {bounds_in_words(low, None, Quantity(worst, NUMBER))}" == said
