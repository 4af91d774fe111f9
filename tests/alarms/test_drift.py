import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.alarms.alarm import Kind
from monitor.alarms.backtest import try_detector
from monitor.alarms.baseline import Tuning, learn
from monitor.alarms.drift import Detector
from monitor.config.units import parse_unit

BASELINE = 480


def healthy(steps=1500, seed=1, memory=0.8):
    """About 100, and autocorrelated as a plant's signals are."""
    shocks = np.random.default_rng(seed).normal(0, 0.3, steps + 99)
    return 100 + np.convolve(shocks, memory ** np.arange(100), "valid")


def alarms(values, **tuning):
    times = np.arange(len(values), dtype=float)
    trial = try_detector("flow", times, values, BASELINE, Tuning(**tuning), None)
    return [(finding.kind, finding.raised, finding.cleared) for finding in trial.findings]


@pytest.mark.parametrize("seed", range(5))
def test_a_healthy_week_is_silent(seed):
    assert alarms(healthy(10_000, seed)) == []


def test_a_shift_is_one_alarm_that_clears_when_it_is_over():
    values = healthy()
    values[800:1000] -= 10
    ((kind, raised, cleared),) = alarms(values)
    assert (kind, 800 < raised < 815, 1000 < cleared < 1030) == (Kind.DRIFT, True, True)


def test_a_slow_ramp_is_caught_before_it_has_gone_five_percent():
    values = healthy()
    values[500:] += 0.01 * np.arange(1000)
    kind, raised, _ = alarms(values)[0]
    assert (kind, raised < 1000) == (Kind.DRIFT, True)


def test_one_wild_value_is_no_alarm():
    values = healthy()
    values[800] = 1e6
    assert alarms(values) == []


def test_growing_noise_is_called_noise():
    values = healthy()
    values[800:] += np.random.default_rng(2).normal(0, 1.5, 700)
    assert [kind for kind, *_ in alarms(values)] == [Kind.NOISE]


def test_a_coarse_sensor_that_flickers_in_its_last_digit_is_not_noisy():
    values = np.full(1500, 200.0)
    values[100:110] = 201
    values[800:] += np.random.default_rng(2).random(700) < 0.2
    assert alarms(values) == []


def test_a_signal_that_was_still_warming_may_go_on_but_not_far():
    values = healthy() / 10 + 90 + np.arange(1500) / 400
    assert alarms(values) == []
    values[1000:] += 15
    assert alarms(values)[0][0] is Kind.DRIFT


def test_a_sensor_that_sticks_is_frozen_but_a_set_point_is_not():
    values = healthy()
    values[800:1000] = 100
    assert [(kind, cleared) for kind, _, cleared in alarms(values)] == [(Kind.FROZEN, 1000)]
    assert alarms(np.full(1500, 0.1)) == []


def test_silence_never_clears_an_alarm():
    values = healthy()
    values[800:900], values[900:] = 80, np.nan
    assert (Kind.DRIFT, None) in [(kind, cleared) for kind, _, cleared in alarms(values)]


def test_a_shift_smaller_than_the_one_that_matters_passes():
    values = healthy()
    values[800:] += 6
    assert (len(alarms(values)), alarms(values, min_shift=8)) == (1, [])


def test_an_upset_in_the_baseline_does_not_hide_a_stopped_flow():
    values = healthy()
    values[200:260] = values[800:] = 0
    assert alarms(values)[0][0] is Kind.DRIFT


@pytest.mark.parametrize(
    ("values", "warning"),
    [
        (healthy(50), "short"),
        (healthy(BASELINE) + np.linspace(0, 10, BASELINE), "trending"),
        (healthy(BASELINE) - 99, "wide"),
    ],
)
def test_a_poor_baseline_says_so(values, warning):
    assert warning in [said.partition(":")[0] for said in learn(values, Tuning()).warnings]


def test_a_temperature_has_the_same_limit_on_either_scale():
    celsius = learn(healthy(BASELINE), Tuning(), parse_unit("degC"))
    fahrenheit = learn(healthy(BASELINE) * 1.8 + 32, Tuning(), parse_unit("degF"))
    assert fahrenheit.limit == pytest.approx(1.8 * celsius.limit)


@given(st.sets(st.integers(1, 1499), max_size=30))
def test_the_alarms_are_the_same_however_the_steps_are_cut_into_blocks(cuts):
    table = np.column_stack([healthy(seed=seed) for seed in range(3)])
    normals = [learn(column[:BASELINE], Tuning()) for column in table.T]
    table[600:900, 0] += 8
    table[700:800, 1] = 100
    table[900:1100, 2] += np.random.default_rng(3).normal(0, 2, 200)
    table[np.random.default_rng(4).random(table.shape) < 0.1] = np.nan

    def changes(edges):
        detector = Detector(3, Tuning())
        detector.adopt(normals)
        blocks = zip([0, *edges], np.split(table, edges), strict=True)
        return [(first + c.row, c.column, c.kind, c.on) for first, b in blocks for c in detector.step(b)]

    assert {kind for _, _, kind, _ in changes([])} == {Kind.DRIFT, Kind.NOISE, Kind.FROZEN}
    assert changes(sorted(cuts)) == changes([])
