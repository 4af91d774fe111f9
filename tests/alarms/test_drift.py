import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.alarms.alarm import AlarmKind
from monitor.alarms.baseline import Normal, Tuning, band_of
from monitor.alarms.drift import Detector, Memory
from monitor.alarms.episodes import Transition
from monitor.alarms.filters import Latch
from monitor.alarms.learning import completed, learn
from monitor.alarms.steps import Steps
from monitor.plant.times import MINUTE
from monitor.plant.units import NUMBER
from tests.support.drifting import A_DAY, BASELINE, alarms, calls, healthy, minute_of, sample, swinging, trial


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


def test_a_quiet_signal_that_grows_harmlessly_noisier_is_no_alarm():
    values = 100 + np.random.default_rng(1).normal(0, 0.02, 1500)
    values[800:] += np.random.default_rng(2).normal(0, 0.3, 700)
    assert alarms(values) == []


def test_a_whole_number_sensor_that_sticks_is_frozen_but_a_set_point_that_rests_is_not():
    coarse = np.round(healthy(3 * A_DAY) - 55)
    coarse[2 * A_DAY :] = 45
    ((kind, raised, _),) = alarms(coarse, until=A_DAY)
    assert (kind, 0 < raised - 2 * A_DAY < 12 * 60) == (AlarmKind.FROZEN, True)
    set_point = np.repeat(np.random.default_rng(1).uniform(99, 101, 41), [170, 250] * 20 + [5 * A_DAY])
    assert alarms(set_point, until=5 * A_DAY) == []


def test_a_shorter_wait_for_a_frozen_signal_raises_nothing_while_it_is_paused():
    latch, still = Latch(np.array([False]), 100, 1), np.ones((50, 1), bool)
    assert latch.changes(still, ~still, still) == []
    latch.raise_after = 30
    present = np.arange(50)[:, None] >= 20
    assert latch.changes(still, ~still, present) == [(20, 0, True)]


def test_an_hourly_reading_that_sticks_is_frozen_within_half_a_day():
    hourly = healthy(200, memory=0)
    hourly[150:] = 100
    ((kind, raised, _),) = alarms(np.repeat(hourly, 60), until=4 * A_DAY)
    assert (kind, 150 < raised / 60 < 162) == (AlarmKind.FROZEN, True)


def test_a_spike_on_a_harmless_offset_clears_within_about_a_day():
    values = 100 + np.random.default_rng(1).normal(0, 0.1, 8 * A_DAY)
    values[A_DAY:] += 1.7
    values[4 * A_DAY : 4 * A_DAY + 60] += 30
    ((_, raised, cleared),) = alarms(values)
    assert (raised // A_DAY, cleared // A_DAY) == (4, 5)


@pytest.mark.parametrize(
    ("first", "spike", "then"),
    [(-60, 0, -100), (30, 0, -10), (5, 60, 25)],
    ids=["a fall to zero", "the other side", "less than an old spike"],
)
def test_a_new_fault_under_a_standing_alarm_is_news(first, spike, then):
    values = healthy(6 * A_DAY)
    values[A_DAY : 5 * A_DAY] += first
    values[2 * A_DAY : 2 * A_DAY + 60] += spike
    values[5 * A_DAY :] += then
    assert [day for day in calls(values) if day > 2.1] == [pytest.approx(5, abs=0.02)]


def test_a_standing_loss_on_a_swinging_signal_stops_calling_and_a_further_one_calls_again():
    values = swinging(20)
    values[7 * A_DAY :] -= 10
    values[16 * A_DAY :] -= 15
    assert [int(day) for day in calls(values, until=6 * A_DAY)] == [8, 16]


def test_a_loss_that_begins_while_the_alarm_of_a_larger_dip_is_held_calls_within_a_day():
    values = swinging(10)
    values[7 * A_DAY : 7 * A_DAY + 60] -= 45
    values[7 * A_DAY + 400 :] -= 30
    assert calls(values, until=6 * A_DAY) == pytest.approx([7, 8], abs=0.05)


def test_an_alarm_that_is_over_tells_of_its_worst_moment():
    values = np.full(1500, 100.0)
    values[800:1000], values[900] = 90, 70
    (alarm,) = trial(values).alarms
    assert alarm.message == "flow was at worst 70, 30 % under the 100 expected, on May 12 15:00."


@pytest.mark.parametrize(("swing", "loss"), [(5, 10), (10, 10), (20, 15)])
def test_a_lasting_loss_shows_among_larger_swings_and_clears_after_its_repair(swing, loss):
    values = swinging(14, swing)
    values[7 * A_DAY : 10 * A_DAY] -= loss
    ((kind, raised, cleared),) = alarms(values, until=6 * A_DAY)
    assert (kind, 7 < raised / A_DAY < 8.7, 10 < cleared / A_DAY < 12) == (AlarmKind.DRIFT, True, True)


def test_the_ceiling_does_not_cut_into_the_noise_of_a_signal_that_was_learned_from_hours():
    assert alarms(100 + 25 * (healthy(2 * A_DAY) - 100)) == []


@pytest.mark.parametrize("swing", [0, 3])
def test_a_young_baseline_of_a_signal_around_zero_soon_falls_silent(swing):
    assert all(day < 2 for day in calls(swinging(8, swing) - 100, until=None))
    assert None not in [cleared for *_, cleared in alarms(swinging(8, swing) - 100, until=None)]


def test_a_signal_around_zero_is_not_held_to_a_share_of_its_mean():
    values = np.repeat(healthy(40 * 24, memory=0.9), 60) + healthy(40 * A_DAY) / 5 - 120
    assert alarms(values, until=14 * A_DAY) == []


def first_raised(normal, values, bounds=None):
    """The day, or None."""
    detector = Detector([Memory()], Tuning(), MINUTE)
    detector.adopt([normal])
    steps = Steps(product="", end=sample(values).times, values=values[:, None], conditions={})
    changes = detector.step(steps, band_of([normal], {}, len(values)), bounds).changes
    return next((change.row / A_DAY for change in changes if change.event is Transition.RAISED), None)


@pytest.mark.parametrize("days", [0.5, 20])
def test_it_alarms_before_the_troughs_reach_a_close_limit(days):
    """The troughs lie at 90 and the limit at 82, far inside the band."""
    normal, bounds = learn(sample(swinging(7)), Tuning()), np.array([[82.0], [np.inf]])
    sinking = swinging(22) - np.clip(np.arange(22 * A_DAY) / A_DAY - 1.25, 0, days) * 10 / days
    assert first_raised(normal, swinging(22), bounds) is None
    assert first_raised(normal, sinking, bounds) < min(np.argmax(sinking < 82) / A_DAY, 1.25 + 0.5 * 20)
    assert first_raised(normal, sinking, bounds) < first_raised(normal, sinking)


def test_a_limit_draws_in_only_the_edge_on_its_own_side():
    normal, bounds = learn(sample(swinging(7)), Tuning()), np.array([[82.0], [np.inf]])
    assert first_raised(normal, swinging(5) - 4.5, bounds) is not None
    assert first_raised(normal, swinging(5) + 4.5, bounds) is None


def test_a_wide_baseline_of_an_earlier_release_gets_a_daily_limit_but_keeps_its_min_shift():
    stored = Normal(mean=100, limit=36, noise=0, frozen_after=0, steps=20_000)
    assert first_raised(completed(stored, Tuning(), NUMBER), swinging(4)) is None
    assert first_raised(completed(stored, Tuning(), NUMBER), swinging(4) - 20) < 2
    assert first_raised(completed(stored, Tuning(min_shift=36), NUMBER), swinging(4) - 20) is None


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
            steps = Steps(product="", end=sample(table).times[rows], values=table[rows], conditions={})
            step = detector.step(steps, band_of(normals, {}, len(rows))).changes
            found += [(rows[c.row], c.column, c.kind, c.event, c.since) for c in step]
        return found

    assert {kind for _, _, kind, *_ in changes([])} == {AlarmKind.DRIFT, AlarmKind.NOISE, AlarmKind.FROZEN}
    assert changes(sorted(cuts)) == changes([])


def test_a_departure_is_not_dated_from_an_earlier_one_on_the_other_side():
    values = healthy(5 * A_DAY)
    values[A_DAY : 4 * A_DAY] += 12
    values[4 * A_DAY + 60 :] -= 12
    over, under = trial(values).alarms
    assert (minute_of(over.since), minute_of(under.since)) == pytest.approx((A_DAY, 4 * A_DAY + 60), abs=10)


def test_the_worst_moment_may_lie_before_the_raise():
    readings = healthy(400, memory=0)
    readings[300:305] = 125
    (alarm,) = trial(np.repeat(readings, 5), until=1000).alarms
    assert minute_of(alarm.raised) >= 5 * 305
    assert alarm.message.startswith("flow was at worst 125, 25 % over")


def test_a_frozen_signal_is_dated_by_its_last_change_across_a_stop():
    values = healthy(3000)
    values[800:], values[810:2000] = 100, np.nan
    (alarm,) = trial(values).alarms
    assert (alarm.kind, minute_of(alarm.since), minute_of(alarm.raised)) == (AlarmKind.FROZEN, 800, 2020)


def test_an_alarm_that_is_held_does_not_call_again_for_a_fault_that_is_over():
    values = healthy(6 * A_DAY)
    values[A_DAY : 2 * A_DAY] -= 20
    values[3 * A_DAY : 4 * A_DAY - 60] -= 20
    assert calls(values) == pytest.approx([1, 3], abs=0.01)


def test_a_sudden_fault_is_not_dated_from_an_earlier_one_that_the_days_average_still_holds():
    values = healthy(4 * A_DAY)
    values[A_DAY : 2 * A_DAY] -= 20
    values[2 * A_DAY + 600 :] -= 20
    assert [minute_of(a.since) for a in trial(values).alarms] == pytest.approx(
        [A_DAY, 2 * A_DAY + 600], abs=10
    )
