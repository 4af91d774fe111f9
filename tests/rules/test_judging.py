"""Minutes against a limit. Periods are given in minutes from midnight."""

import numpy as np
import pytest
from pytest import approx

from monitor.plant.times import Period
from monitor.plant.units import Quantity
from monitor.rules.judging import (
    HandReading,
    downtime_in,
    exceedances_in,
    hand_exceedances_in,
    operating_series,
)
from tests.rules.cases import FLOW, device, limits_of, minutes_of, signal_id
from tests.support.clock import at

DAY = "2026-01-05"
FIREBOX = signal_id("burner.temperature")
LINE = FLOW + device("burner", "incinerator", temperature="degF", off=None)
BAND = 'minimum = "1500 degF", maximum = "1700 degF"'


def limit(keys=BAND):
    own = f'limits.own = {{ signal = "burner.temperature", citation = "Permit 4", {keys} }}'
    return limits_of(LINE + own)["burner.temperature"]


def recorded(temperatures, step=60, start=DAY, glass_flow=5, off=0):
    return minutes_of(
        LINE, start, step, glass_flow=glass_flow, burner__temperature=temperatures, burner__off=off
    )


def exceedances(minutes, keys=BAND):
    series = operating_series(minutes, FIREBOX)
    return list(exceedances_in([minutes], limit(keys), series, minutes.period.start))


def spans(periods):
    return [((one.at - at(DAY)) / 60, (one.end - at(DAY)) / 60) for one in periods]


def test_the_bounds_themselves_are_inside():
    """60.684(d)."""
    assert spans(exceedances(recorded([1500, 1499.999, 1600, 1700, 1700.001]))) == [(1, 2), (4, 5)]


def test_a_plcs_float_that_stands_for_the_bound_is_inside():
    nearest = np.array([1500.1, 1700.3], np.float32)
    assert float(nearest[0]) < 1500.1 and float(nearest[1]) > 1700.3
    assert not exceedances(recorded(nearest), 'minimum = "1500.1 degF", maximum = "1700.3 degF"')


def test_zero_is_inside_a_bound_of_zero():
    assert spans(exceedances(recorded([0, -1, 0, 1]), 'minimum = "0 degF", maximum = "0 degF"')) == [
        (1, 2),
        (3, 4),
    ]


def test_a_minute_is_judged_by_its_mean():
    assert spans(exceedances(recorded([1400, 1600, 1400, 1598], step=30))) == [(1, 2)]


@pytest.mark.parametrize(
    ("temperatures", "worst", "beyond"), [([1490, 1450, 1740], 1450, 50), ([1490, 1710, 1740], 1740, 40)]
)
def test_an_exceedances_size_is_its_farthest_average(temperatures, worst, beyond):
    (one,) = exceedances(recorded(temperatures))
    assert (one.worst.value, one.beyond.value) == (worst, beyond)


HOURS = [1520, 1520, 1480, 1480, 1515, 1520]


def test_blocks_can_pass_where_rolling_averages_fail():
    minutes = recorded(HOURS, step=3600)
    assert not exceedances(minutes, f'{BAND}, block = "3 h"')
    (one,) = exceedances(minutes, f'{BAND}, rolling = "3 h"')
    assert spans([one]) == [(180, 300)]
    assert (one.highest, one.lowest) == approx((4480 / 3, 4475 / 3))


def test_a_rolling_average_waits_until_the_record_fills_its_window():
    assert spans(exceedances(recorded([1400] * 4, step=3600), f'{BAND}, rolling = "3 h"')) == [(120, 240)]


def test_a_rolling_average_weighs_each_hour_by_its_good_time():
    minutes = recorded([1600, None, None, None, 1440, 1440], step=1800)
    (one,) = exceedances(minutes, f'{BAND}, rolling = "3 h"')
    assert one.lowest == approx((1600 + 2 * 1440) / 3)


def test_a_rolling_average_reaches_back_before_the_minutes_that_are_judged():
    whole = recorded([1300, 1550, 1550, 1550], step=3600)
    late = whole.during(Period(at(f"{DAY} 02:00"), whole.period.end))
    found = exceedances_in(
        [late], limit(f'{BAND}, rolling = "3 h"'), operating_series(whole, FIREBOX), at(DAY)
    )
    assert spans(found) == [(120, 180)]


def test_a_rolling_average_under_an_hour_moves_by_the_minute():
    minutes = recorded([1400, 1500, 1500, 1500, 1500])
    assert spans(exceedances(minutes, f'{BAND}, rolling = "3 min"')) == [(2, 3)]


def test_blocks_begin_at_local_midnight():
    minutes = recorded([1400, 1500, 1550, 1550], step=3600, start=f"{DAY} 01:00")
    assert spans(exceedances(minutes, f'{BAND}, block = "3 h"')) == [(60, 180)]


def test_stopped_time_is_neither_averaged_nor_counted():
    block = f'{BAND}, block = "3 h"'
    assert not exceedances(recorded([1500, 70, 1500], step=3600, glass_flow=[5, 0, 5]), block)
    stopped = recorded([1490, 1700, 1490], step=3600, glass_flow=[5, 0, 5])
    assert spans(exceedances(stopped, block)) == [(0, 60), (120, 180)]


@pytest.mark.parametrize(
    ("block", "read", "outside"),
    [
        ("1 h", [0, 29, 30, 59], [(0, 60)]),
        ("1 h", [14], [(0, 15)]),
        ("1 h", [15], [(15, 30)]),
        ("1 h", [0, 14, 44, 45], [(0, 15), (30, 60)]),
        ("15 min", [44], [(30, 45)]),
        ("10 min", [14], [(14, 15)]),
        ("1 min", [14], [(14, 15)]),
    ],
)
def test_one_good_value_vouches_for_its_quarter_hour_of_a_block(block, read, outside):
    """60.13(h)(2). A block that is not made of quarter hours goes by the minute."""
    minutes = recorded([1400 if minute in read else None for minute in range(60)])
    assert spans(exceedances(minutes, f'{BAND}, block = "{block}"')) == outside


def test_a_good_second_vouches_for_its_minute():
    minutes = recorded([None] * 59 + [1400] + [None] * 60, step=1)
    assert spans(exceedances(minutes)) == [(0, 1)]


def test_a_minute_counts_whole_if_a_status_was_set_in_it():
    (one,) = exceedances(recorded([1400] * 6, step=30, off=[0, 1, 0, 0, 1, 1]))
    assert one.flagged == {"off": 120}
    assert exceedances(recorded([1400]))[0].flagged == {}


def downtime(minutes):
    found = downtime_in(minutes, {FIREBOX: operating_series(minutes, FIREBOX)})
    return [("monitor" if one.signal == FIREBOX else "all", *spans([one])[0]) for one in found]


def test_downtime_is_operating_time_without_a_value():
    """60.7(c). Time in which nothing is heard counts as operating, and once."""
    minutes = recorded(
        [1600, None, None, None, None, 1600], glass_flow=[5, 5, 5, 0, None, None], off=[0, 0, 0, 0, None, 0]
    )
    assert downtime(minutes) == [("all", 4, 5), ("monitor", 1, 3)]


def test_a_constant_is_no_sign_of_life():
    fixed = 'signals.mat_width = { value = 8, unit = "ft" }\n'
    minutes = minutes_of(LINE + fixed, DAY, glass_flow=[5, None], burner__temperature=[1600, None])
    assert downtime(minutes) == [("all", 1, 2)]


def test_part_of_a_minute_with_a_value_is_no_downtime():
    assert not downtime(recorded([None, 1600, 1600, None], step=30, glass_flow=[0, 5, 5, None]))


def by_hand(minutes, readings, keys=BAND):
    """Each reading is its value, and the minutes from and until which it stands."""
    held = limit(keys)
    data = [
        HandReading(
            signal=FIREBOX,
            value=Quantity(value, held.unit),
            stands=Period(at(DAY) + 60 * a, at(DAY) + 60 * b),
        )
        for value, a, b in readings
    ]
    return list(hand_exceedances_in(minutes, held, [one for one in data if one.breaks(held)]))


@pytest.mark.parametrize(
    ("value", "outside"), [(0, True), (1499.9, True), (1500, False), (1700, False), (1700.1, True)]
)
def test_a_reading_by_hand_is_judged_while_it_stands(value, outside):
    found = by_hand(recorded([None] * 6), [(value, 2, 4)])
    assert spans(found) == ([(2, 4)] if outside else [])
    assert all(one.by_hand and one.worst.value == value for one in found)


@pytest.mark.parametrize(("values", "worst"), [((1400, 1750), 1400), ((1450, 1800), 1800)])
def test_of_two_readings_at_once_the_farther_counts(values, worst):
    for order in (values, values[::-1]):
        (one,) = by_hand(recorded([None] * 2), [(value, 0, 2) for value in order])
        assert (one.lowest, one.highest) == (worst, worst)


@pytest.mark.parametrize(("block", "outside"), [("1 min", [(0, 4)]), ("3 h", [(2, 4)])])
def test_beside_a_working_monitor_one_reading_is_no_block_average(block, outside):
    minutes = recorded([1600, 1600, None, None])
    assert spans(by_hand(minutes, [(1400, 0, 4)], f'{BAND}, block = "{block}"')) == outside


@pytest.mark.parametrize(
    ("keys", "values"), [('minimum = "1500 degF"', (1499.5, 1400)), ('maximum = "1700 degF"', (1700.5, 1800))]
)
def test_readings_by_hand_against_a_limit_with_one_side(keys, values):
    (one,) = by_hand(recorded([None] * 2), [(value, 0, 2) for value in values], keys)
    assert one.worst.value == values[1]


def test_a_reading_of_another_parameter_breaks_nothing():
    cold = Quantity(70, limit().unit)
    assert not HandReading(signal=signal_id("oven"), value=cold, stands=Period(0, 60)).breaks(limit())
