from types import SimpleNamespace

import numpy as np
import pytest

from monitor.alarms.alarm import Kind
from monitor.alarms.baseline import Normal
from monitor.alarms.forecast import forecast
from monitor.alarms.wording import drift_message
from monitor.config.units import parse_unit

INCHES = parse_unit("inH2O")
BAND = [SimpleNamespace(low=5.25, high=11.0, unit=INCHES, rule="nsps-ppp")]
FALLING = 6.4 + 1.15 / 180 * np.arange(119, -1, -1)


def test_a_steady_fall_says_when_it_reaches_the_limit():
    normal = Normal(mean=8.0, limit=0.2, noise=0.01, frozen_after=0, steps=480)
    ahead = forecast(FALLING, INCHES, BAND)
    assert ahead.seconds == pytest.approx(3 * 3600)
    assert drift_message(Kind.DRIFT, "L1 scrubber pressure drop", FALLING, normal, INCHES, ahead) == (
        "L1 scrubber pressure drop is 6.41 inH2O, 20 % under its baseline of 8;"
        " at this rate it reaches the federal limit of 5.25 in about 3 h."
    )


@pytest.mark.parametrize(
    "recent",
    [np.repeat([8.0, 6.4], 60), np.full(120, 6.4), FALLING - 2, FALLING[-10:]],
    ids=["a jump", "level", "past the limit", "too few"],
)
def test_there_is_no_forecast_without_a_steady_trend_toward_a_limit(recent):
    assert forecast(recent, INCHES, BAND) is None
