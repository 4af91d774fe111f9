import numpy as np
import pytest
from pytest import approx

from monitor.plant.times import HOUR, iso
from tests.support.clock import ZONE, at
from tests.support.permits import CUPOLA
from tests.support.record import timeline

HOURS = [1520, 1520, 1480, 1480, 1515, 1520]


def limited(works, averaging, signal="afterburner.temperature", bound='minimum = "1500 degF"'):
    return works(f'{CUPOLA}limits.it = {{ signal = "{signal}", {bound}, {averaging}, citation = "Permit" }}')


def test_blocks_pass_where_two_rolling_averages_fail(works):
    both = 'rolling = "3 h", citation = "P" }\nlimits.block = { signal = "afterburner.temperature",'
    both += ' minimum = "1500 degF", block = "3 h"'
    plant = limited(works, both)
    plant.feed("2026-03-02", 6, MW__feed_rate=6, MW__afterburner__temperature=HOURS)
    (one,) = plant.exceedances()
    assert timeline([one]) == [("afterburner.temperature", "03:00", "05:00")]
    assert (one.fact.limit.name, one.fact.lowest, one.fact.highest) == (
        "it",
        approx(4475 / 3),
        approx(4480 / 3),
    )


@pytest.mark.parametrize("order", [range(6), [5, 0, 3, 1, 4, 2]])
def test_a_window_reaches_over_midnight_however_its_hours_arrive(works, order):
    plant = limited(works, 'rolling = "3 h"')
    for hour in order:
        start = iso(at("2026-03-02 21:00") + hour * HOUR, ZONE)[:19]
        plant.feed(start, 1, MW__feed_rate=6, MW__afterburner__temperature=HOURS[hour])
    assert timeline(plant.exceedances()) == [("afterburner.temperature", "00:00", "02:00")]


def test_a_window_of_days_waits_until_it_is_full_and_leaves_out_stops(works):
    plant = limited(works, 'rolling = "3 days"', "so2_rate", 'maximum = "48 lb/h"')
    plant.feed("2026-04-01", 7 * 24, MW__feed_rate=np.repeat([9, 4, 4, 0, 9, 3, 3], 24))
    assert [(iso(one.period.start, ZONE)[:10], one.fact.highest) for one in plant.exceedances()] == [
        ("2026-04-05", approx(52))
    ]


def test_any_pollutants_level_can_be_limited(works):
    plant = limited(works, 'block = "1 h"', "co_level", 'maximum = "2.4 kg/Mg"')
    plant.feed("2026-03-02", 2, MW__feed_rate=6)
    assert [one.fact.highest for one in plant.exceedances()] == [approx(2.5)]
