import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.alarms.alarm import AlarmKind
from monitor.alarms.baseline import Tuning, band_of
from monitor.alarms.drift import Detector, Memory
from monitor.alarms.learning import learn
from monitor.plant.times import MINUTE
from tests.support.drifting import A_DAY, BASELINE, alarms, healthy, minute_of, sample, trial


@pytest.mark.parametrize("seed", range(5))
def test_a_healthy_week_is_silent(seed):
    assert alarms(healthy(10_000, seed)) == []


def test_a_shift_is_one_alarm_that_clears_when_it_is_over():
    values = healthy()
    values[800:1000] -= 10
    ((kind, raised, cleared),) = alarms(values)
    assert (kind, 800 < raised < 815, 1000 < cleared < 1030) == (AlarmKind.DRIFT, True, True)


def test_a_slow_ramp_is_caught_before_it_has_gone_five_percent():
    values = healthy()
    values[500:] += 0.01 * np.arange(1000)
    kind, raised, _ = alarms(values)[0]
    assert (kind, raised < 1000) == (AlarmKind.DRIFT, True)


def test_one_wild_value_is_no_alarm():
    values = healthy()
    values[800] = 1e6
    assert alarms(values) == []


def test_growing_noise_is_called_noise():
    values = healthy()
    values[800:] += np.random.default_rng(2).normal(0, 1.5, 700)
    assert [kind for kind, *_ in alarms(values)] == [AlarmKind.NOISE]


def test_a_coarse_sensor_that_flickers_in_its_last_digit_is_not_noisy():
    values = np.full(1500, 200.0)
    values[100:110] = 201
    values[800:] += np.random.default_rng(2).random(700) < 0.2
    assert alarms(values) == []


def test_a_signal_that_was_still_warming_may_go_on_but_not_far():
    values = healthy() / 10 + 90 + np.arange(1500) / 400
    assert alarms(values) == []
    values[1000:] += 15
    assert alarms(values)[0][0] is AlarmKind.DRIFT


def test_a_sensor_that_sticks_is_frozen_but_a_set_point_is_not():
    values = healthy()
    values[800:1000] = 100
    assert [(kind, cleared) for kind, _, cleared in alarms(values)] == [(AlarmKind.FROZEN, 1000)]
    assert alarms(np.full(1500, 0.1)) == []


def test_silence_never_clears_an_alarm():
    values = healthy()
    values[800:900], values[900:] = 80, np.nan
    assert (AlarmKind.DRIFT, None) in [(kind, cleared) for kind, _, cleared in alarms(values)]


def test_a_shift_smaller_than_the_one_that_matters_passes():
    values = healthy()
    values[800:] += 6
    assert (len(alarms(values)), alarms(values, min_shift=8)) == (1, [])


def test_an_upset_in_the_baseline_does_not_hide_a_stopped_flow():
    values = healthy()
    values[200:260] = values[800:] = 0
    assert alarms(values)[0][0] is AlarmKind.DRIFT


def test_a_signal_that_hovers_at_its_limit_is_not_raised_again_and_again():
    values = healthy(10 * A_DAY)
    values[800:] += 1.9 + np.sin(np.arange(10 * A_DAY - 800) / 40)
    *brief, (_, _, cleared) = alarms(values)
    assert (len(brief) <= 2, cleared) == (True, None)


def test_a_fault_that_comes_and_goes_soon_becomes_one_alarm_and_clears_when_it_stays_away():
    values = healthy(4 * A_DAY)
    values[800:2600] -= 10 * (np.arange(1800) % 60 < 20)
    first, second = alarms(values)
    assert (first[1] < 820, 2560 < second[2] < 2560 + A_DAY) == (True, True)


def test_a_fault_that_came_over_weeks_is_one_alarm_and_clears_within_days_of_its_repair():
    values = healthy(40 * A_DAY)
    values[: 30 * A_DAY] -= np.arange(30 * A_DAY) / A_DAY / 4
    (alarm,) = trial(values).alarms
    assert minute_of(alarm.since) < minute_of(alarm.raised) - A_DAY
    assert 31 * A_DAY < minute_of(alarm.cleared) < 34 * A_DAY


def test_an_alarm_is_raised_again_only_when_the_departure_has_doubled():
    values = healthy(3000)
    values[800:] -= 6
    values[1400:] -= 3
    values[2000:] -= 9
    (alarm,) = trial(values).alarms
    assert [minute_of(at) for at in alarm.worsened] == [pytest.approx(2010, abs=2)]


def test_a_reading_that_is_held_for_an_hour_counts_once():
    hourly = healthy(400, memory=0)
    hourly[200] += 20
    hourly[300:] += 20
    ((kind, raised, _),) = alarms(np.repeat(hourly, 60), until=48 * 60)
    assert (kind, 303 < raised / 60 < 307) == (AlarmKind.DRIFT, True)


def test_noise_that_comes_with_a_drift_is_no_second_alarm():
    values = healthy()
    values[800:] += np.random.default_rng(2).normal(20, 3, 700)
    assert [kind for kind, *_ in alarms(values)] == [AlarmKind.DRIFT]


@given(st.sets(st.integers(1, 1499), max_size=30))
def test_the_alarms_are_the_same_however_the_steps_are_cut_into_blocks(cuts):
    table = np.column_stack([healthy(seed=seed) for seed in range(3)])
    normals = [learn(sample(column[:BASELINE]), Tuning()) for column in table.T]
    table[600:900, 0] += 8
    table[700:800, 1] = 100
    table[900:1100, 2] += np.random.default_rng(3).normal(0, 2, 200)
    table[np.random.default_rng(4).random(table.shape) < 0.1] = np.nan

    def changes(edges):
        detector, found = Detector([Memory()] * 3, Tuning(), MINUTE), []
        detector.adopt(normals)
        for rows in np.split(np.arange(len(table)), edges):
            step = detector.step(sample(table).times[rows], table[rows], band_of(normals, {}, len(rows)))
            found += [(rows[c.row], c.column, c.kind, c.event, c.since) for c in step]
        return found

    assert {kind for _, _, kind, *_ in changes([])} == {AlarmKind.DRIFT, AlarmKind.NOISE, AlarmKind.FROZEN}
    assert changes(sorted(cuts)) == changes([])
