"""What a drift baseline learns, and what it must not."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.alarms import learning
from monitor.alarms.alarm import AlarmKind
from monitor.alarms.baseline import Tuning, band_of
from monitor.alarms.curves import Followed
from monitor.alarms.learning import Fault, explaining_each, learn
from monitor.parsing.units import parse_unit
from monitor.plant.times import Period
from monitor.plant.units import NUMBER
from tests.support.drifting import (
    A_DAY,
    BASELINE,
    alarms,
    calls,
    healthy,
    orders,
    restless,
    sample,
    swinging,
    trial,
)

WEEK = 7 * A_DAY


def expected_at(normal, **conditions):
    band = band_of([normal], {n: Followed(np.array([v], float), NUMBER) for n, v in conditions.items()}, 1)
    return band.expected[0, 0], band.limit[0, 0], band.outside[0, 0]


def seasons(days):
    """Day and night, in air that warms by 30 K over 90 days."""
    day = np.arange(days * A_DAY) / A_DAY
    return 5 + day / 3 + 5 * np.sin(2 * np.pi * day)


@pytest.mark.parametrize(
    ("values", "warning"),
    [
        (healthy(50), "short"),
        (healthy(BASELINE) + np.linspace(0, 10, BASELINE), "trending"),
        (healthy(BASELINE) - 99, "wide"),
    ],
)
def test_a_poor_baseline_says_so(values, warning):
    assert warning in [said.partition(":")[0] for said in learn(sample(values), Tuning()).warnings]


def test_a_temperature_has_the_same_limit_on_either_scale():
    celsius = learn(sample(healthy(BASELINE), unit=parse_unit("degC")), Tuning())
    fahrenheit = learn(sample(healthy(BASELINE) * 1.8 + 32, unit=parse_unit("degF")), Tuning())
    assert fahrenheit.limit == pytest.approx(1.8 * celsius.limit)


def test_the_expected_value_follows_a_bent_curve():
    load = orders(WEEK)
    normal = learn(sample(healthy(WEEK) - 100 + load**2, load=load), Tuning(), ["load"])
    for at in (8.5, 10, 11.5):
        assert expected_at(normal, load=at)[0] == pytest.approx(at**2, rel=0.005)


def test_a_fault_that_the_swing_of_the_load_hides_is_found_at_once_by_following_it():
    load = orders(2 * WEEK)
    values = healthy(2 * WEEK) * load / 10
    values[10 * A_DAY :] *= 0.9
    assert all(day > 11 for day in calls(values, until=WEEK))
    ((kind, raised, cleared),) = alarms(values, until=WEEK, load=load)
    assert (kind, raised - 10 * A_DAY < 15, cleared) == (AlarmKind.DRIFT, True, None)


def test_a_bad_followed_signal_neither_raises_nor_clears():
    load = orders(2 * WEEK)
    values, known = healthy(2 * WEEK) * load / 10, load.copy()
    known[8 * A_DAY : 9 * A_DAY] = known[11 * A_DAY :] = np.nan
    values[8 * A_DAY + 60 : 9 * A_DAY - 60] *= 0.5
    values[10 * A_DAY : 11 * A_DAY] *= 0.5
    ((_, raised, cleared),) = alarms(values, until=WEEK, load=known)
    assert (raised // A_DAY, cleared) == (10, None)


def test_a_wild_followed_signal_does_not_clear_an_alarm_by_widening_the_band():
    load = orders(2 * WEEK)
    values = healthy(2 * WEEK) * load / 10
    values[10 * A_DAY :] *= 0.8
    load[10 * A_DAY + 100 : 10 * A_DAY + 140] = 0
    assert [cleared for *_, cleared in alarms(values, until=WEEK, load=load)] == [None]


def test_outside_what_was_learned_the_band_is_wider_and_the_message_says_so():
    load = orders(WEEK + 40)
    load[WEEK:] = 16
    values = healthy(len(load)) * load / 10
    values[WEEK + 20 :] = 0
    found = trial(values, until=WEEK, load=load)
    (_, usual, _), (_, wide, outside) = (expected_at(found.normal, load=at) for at in (10, 16))
    assert (wide > 2 * usual, outside) == (True, True)
    assert "expected at load 16 (outside the 8" in found.alarms[0].message


def campaigns(*loads):
    """A day at each load, as a meter reads it."""
    return np.repeat(np.array(loads, float), A_DAY) + np.random.default_rng(5).normal(
        0, 0.02, len(loads) * A_DAY
    )


def test_a_new_load_alarms_twice_is_learned_when_it_has_gone_and_is_then_judged_closely():
    load = campaigns(10, 13, 10, 10, 10, 10, 13, 10, 10, 13, 13)
    values = healthy(len(load)) * load.round() / 10
    values[10 * A_DAY :] *= 0.9
    found = trial(values, load=load)
    assert found.band.expected[10 * A_DAY - 1, 0] == pytest.approx(130, rel=0.01)
    assert calls(values, load=load) == pytest.approx([1, 6, 10], abs=0.02)


@pytest.mark.parametrize(("first", "until"), [(1, BASELINE), (4, None)], ids=["set", "maturing"])
def test_a_fault_throughout_the_first_campaign_at_a_load_is_not_learned_as_its_effect(first, until):
    load = campaigns(*[10] * first, *[13, 10] * 5)
    values = healthy(len(load))
    for day in (first, first + 8):
        values[day * A_DAY : (day + 1) * A_DAY] -= 25
    assert calls(values, until=until, load=load) == pytest.approx([first, first + 8], abs=0.02)


def test_a_small_effect_of_a_new_load_is_no_alarm_however_long_it_lasts():
    load = campaigns(10, *[8.5] * 6)
    assert alarms(healthy(len(load)) - 5 * (load < 9), load=load) == []


@pytest.mark.parametrize("loss", [10, 26, 100])
@pytest.mark.parametrize("later", [8.5, 10])
def test_a_fault_that_begins_with_a_new_load_is_never_taken_for_its_effect(loss, later):
    load = campaigns(10, 8.5, 8.5, later, later, 8.5)
    values = healthy(len(load))
    values[A_DAY:] -= loss
    found = trial(values, load=load)
    assert found.band.expected[-1, 0] == pytest.approx(100, abs=1)
    assert [alarm.cleared for alarm in found.alarms if alarm.kind is AlarmKind.DRIFT] == [None]


def test_a_fault_that_began_with_a_new_load_clears_when_it_is_mended_at_that_load():
    load = campaigns(10, 8.5, 8.5)
    values = healthy(len(load))
    values[A_DAY : 2 * A_DAY] -= 26
    ((_, _, cleared),) = alarms(values, load=load)
    assert cleared == pytest.approx(2 * A_DAY, abs=30)


def test_a_young_baseline_does_not_learn_a_fault_at_a_changeover_either():
    load = campaigns(*[10] * 4, *[8.5] * 12)
    ((_, raised, cleared),) = alarms(healthy(len(load)) - 26 * (load < 9), until=None, load=load)
    assert (raised // A_DAY, cleared) == (4, None)


@pytest.mark.parametrize("name", restless(1))
def test_a_restless_signal_falls_silent_once_its_habits_are_learned_and_a_loss_is_still_news(name):
    values = restless(26)[name]
    values[23 * A_DAY :] -= 20
    *early, (_, raised, _) = alarms(values, until=None)
    assert all(cleared < 16 * A_DAY for _, _, cleared in early)
    assert 23 < raised / A_DAY < 25


def test_a_calm_first_shift_does_not_lock_the_band():
    values = swinging(6, 12)
    values[: 9 * 60] = healthy(9 * 60)
    assert all(cleared < 4 * A_DAY for _, _, cleared in alarms(values, until=None))


@pytest.mark.parametrize(("swing", "loss", "day"), [(0, 8, 0.7), (0, 5, 2.2), (10, 25, 4.3)])
def test_a_fault_of_the_first_days_is_not_learned_as_a_habit(swing, loss, day):
    values = swinging(18, swing)
    values[round(day * A_DAY) :] -= loss
    found = trial(values, until=None)
    assert (found.normal.mean, found.alarms[-1].cleared) == (pytest.approx(100, abs=1.5), None)


def test_a_fault_under_way_when_a_new_load_comes_is_not_learned_as_its_effect():
    load = np.concatenate([orders(A_DAY), np.full(600, 13.0)])
    values = healthy(len(load)) - np.maximum(np.arange(len(load)) - A_DAY + 30, 0) / 24
    found = trial(values, until=A_DAY - 60, load=load)
    assert found.band.expected[-1, 0] == pytest.approx(100, abs=1)
    assert found.alarms[0].raised < found.sample.times[A_DAY + 180]


@pytest.mark.parametrize("fault", [0, 0.15])
def test_a_new_season_is_learned_without_the_slow_fault_that_comes_with_it(fault):
    air = seasons(90)
    clean = healthy(len(air)) + 0.4 * air + 0.01 * air**2
    found = trial(clean * (1 + fault * np.linspace(0, 1, len(air))), until=WEEK, air=air)
    last_day = slice(-A_DAY, None)
    assert found.band.expected[last_day].mean() == pytest.approx(clean[last_day].mean(), rel=0.03)
    assert [alarm.cleared for alarm in found.alarms] == [None] * bool(fault)


def test_a_condition_that_only_creeps_teaches_nothing():
    air = np.linspace(5, 15, 3 * WEEK)
    found = trial(healthy(len(air)) + np.maximum(air - 9, 0) * 4, until=WEEK, air=air)
    assert found.band.expected[-1, 0] == pytest.approx(100, abs=3)


def test_a_slow_fault_while_it_matures_moves_no_level_and_widens_no_limit():
    clean = healthy(2 * WEEK)
    sound, fouling = (
        learn(sample(values), Tuning(), maturity=1) for values in (clean, clean - np.linspace(0, 7, 2 * WEEK))
    )
    assert (fouling.mean, fouling.limit) == pytest.approx((sound.mean, sound.limit), rel=0.01)
    assert fouling.warnings[0].startswith("creeping")


def test_a_young_baseline_has_three_times_the_floor():
    young, mature = (learn(sample(np.full(BASELINE, 100.0)), Tuning(), maturity=m) for m in (0, 1))
    assert (young.limit, mature.limit) == pytest.approx((6, 2))


@pytest.mark.parametrize("effect", [0, 5])
def test_an_unnamed_condition_is_followed_only_where_it_explains(effect):
    load = orders(WEEK)
    normal = learn(sample(healthy(WEEK) + effect * load, load=load), Tuning(), ["load"], if_it_explains=True)
    assert np.isnan(expected_at(normal, load=np.nan)[0]) == bool(effect)


def test_what_explains_a_signal_is_suggested_and_what_only_creeps_with_it_is_not():
    load, creep = orders(A_DAY), np.linspace(0, 50, A_DAY)
    columns = {"load": load, "drop": healthy(A_DAY) + 5 * load, "a": healthy(A_DAY, 2) + creep}
    found = sample(load, **columns, b=healthy(A_DAY, 3) + creep)
    shares = explaining_each(found.times, found.conditions, Tuning())
    assert ([name for name, _ in shares["drop"]], shares["a"]) == (["load"], [])


@pytest.mark.parametrize("days", [(3, 6, 9), (1, 2, 3), (2, 4, 6, 8, 10)])
def test_trips_of_a_tight_signal_while_it_matures_are_no_habit(days):
    values = healthy(18 * A_DAY)
    for day in days:
        values[day * A_DAY + 100 : day * A_DAY + 160] = 50
    values[17 * A_DAY : 17 * A_DAY + 240] -= 10
    assert calls(values, until=None)[-1] == pytest.approx(17, abs=0.01)


@pytest.mark.parametrize(("low", "learned"), [(40, True), (70, False)])
def test_a_daily_dip_is_a_habit_only_within_the_rules_limits(low, learned):
    values, starts = healthy(WEEK), np.arange(100, WEEK, A_DAY)
    for start in starts:
        values[start : start + 60] -= 50 * np.hanning(60)
    seen = sample(values)
    faults = [Fault(AlarmKind.DRIFT, Period(*seen.times[[start + 20, start + 60]])) for start in starts]
    kept = learning.healthy(replace(seen, faults=faults, bounds=(low, 130)), (), seen.times[-1])
    assert (kept.values.min() < 95) == learned
