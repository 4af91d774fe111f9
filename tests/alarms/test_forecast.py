from dataclasses import replace
from datetime import UTC
from types import SimpleNamespace

import numpy as np
import pytest

from monitor.alarms.alarm import AlarmKind
from monitor.alarms.baseline import Normal
from monitor.alarms.curves import Curve, Followed
from monitor.alarms.drift import Detection
from monitor.alarms.forecast import Judged, forecast
from monitor.alarms.wording import drift_words
from monitor.parsing.units import parse_unit
from monitor.plant.times import DAY, HOUR
from tests.support.drifting import A_DAY, START, healthy, orders, sample, swinging

INCHES, TONS = parse_unit("inH2O"), parse_unit("ton/h")
BAND = [SimpleNamespace(low=5.25, high=11.0, unit=INCHES, rule="nsps-ppp", block=60, rolling=None)]
FALLING = 6.4 + 1.15 / 180 * np.arange(119, -1, -1)


def ahead_of(values, expected=8.0, limit=0.3, limits=BAND):
    level = np.zeros(len(values))
    return forecast(
        Judged(sample(values).times, values, level + expected, level + limit), START, INCHES, limits
    )


def words(ahead):
    curve = Curve(signal="L1.pull_rate", unit=TONS, points=(5, 7), effects=(-1, 1), margins=(0, 0))
    found = Detection(
        kind=AlarmKind.DRIFT, signal="L1.scrubber.pressure_drop", unit=INCHES, value=6.4, expected=8.0,
        limit=0.3, stray=-2,
        since=START + HOUR, at=START + 3 * HOUR,
        conditions={"L1.pull_rate": Followed(np.array([6.5]), TONS)},
        normal=Normal(mean=7.5, limit=0.3, noise=0.01, frozen_after=0, steps=480, curves=(curve,)),
    )  # fmt: skip
    return drift_words(found, lambda id: id.replace(".", " ").replace("_", " "), UTC, ahead)


def message(ahead):
    return str(words(ahead))


def test_a_steady_fall_says_what_was_expected_since_when_and_when_it_reaches_the_limit():
    ahead = ahead_of(FALLING)
    assert ahead.seconds == pytest.approx(3 * HOUR)
    assert message(ahead) == (
        "L1 scrubber pressure drop is 6.4 inH2O, 20 % under the 8 expected at L1 pull rate 6.5 ton/h,"
        " drifting since May 12 01:00; at this rate it reaches the federal limit of 5.25 in about 3 h."
    )


def test_a_slow_fall_under_a_changing_load_reaches_the_limit_at_the_lowest_load():
    expected = 7 + (orders(7 * A_DAY) > 10)
    values = expected - np.linspace(0, 0.35, 7 * A_DAY) + (healthy(7 * A_DAY) - 100) / 20
    assert ahead_of(values, expected).seconds == pytest.approx((7 - 0.35 - 5.25) / 0.05 * DAY, rel=0.06)
    assert ahead_of(values[-120:], expected[-120:]) is None


def test_a_fault_that_grows_with_the_load_is_forecast_at_its_size_for_the_lowest():
    expected = 7.0 + 3 * (orders(7 * A_DAY) > 10)
    values = expected * (1 - np.linspace(0, 0.07, 7 * A_DAY))
    assert ahead_of(values, expected).seconds == pytest.approx((25 - 7) * DAY, rel=0.02)


def test_the_troughs_are_aimed_at_the_limit_unless_the_rule_averages_them_away():
    """The mean stands at 6.6 and sinks 0.1 a day, and the troughs lie 0.8 lower."""
    values = 0.08 * swinging(14) - np.linspace(0, 1.4, 14 * A_DAY)
    by_day = [SimpleNamespace(**vars(BAND[0]) | {"block": DAY})]
    assert ahead_of(values, limit=2.4).seconds / DAY == pytest.approx(5.5, rel=0.2)
    assert ahead_of(values, limit=2.4, limits=by_day).seconds / DAY == pytest.approx(13.5, rel=0.15)


def test_a_fast_fall_on_top_of_a_slow_one_is_forecast_at_its_own_rate():
    values = 8 - np.linspace(0, 0.7, 7 * A_DAY)
    values[-240:] -= np.linspace(0, 1, 240)
    assert ahead_of(values).seconds / HOUR == pytest.approx(4.1, rel=0.1)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.repeat([8.0, 6.4], 60), 8),
        (np.full(120, 6.4), 8),
        (FALLING - 2, 8),
        (FALLING[-10:], 8),
        (FALLING, FALLING + 1),
        (FALLING[::-1], 8),
        (np.append(np.linspace(8, 7, 7 * A_DAY), [0] * 10), 8),
    ],
    ids=[
        "a jump",
        "level",
        "past the limit",
        "too few",
        "only the load falls",
        "on its way back",
        "off its trend",
    ],
)
def test_there_is_no_forecast_without_a_steady_trend_toward_a_limit(values, expected):
    assert ahead_of(values, expected) is None


def test_a_message_stays_one_sentence_as_others_join_it_and_it_comes_back():
    joined = replace(words(ahead_of(FALLING)), others=("flow", "pH"))
    assert str(joined).endswith("in about 3 h; in alarm with it: flow and pH.")
    assert str(replace(joined, back=True, others=())).endswith(
        "May 12 01:00; it is back in its band, and the alarm clears once it has stayed there."
    )
