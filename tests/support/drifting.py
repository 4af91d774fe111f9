"""Simulated signals, a value a minute, and the drift detector over them."""

from datetime import UTC

import numpy as np

from monitor.alarms.backtest import try_detector
from monitor.alarms.baseline import Tuning
from monitor.alarms.curves import Followed
from monitor.alarms.learning import Observations
from monitor.plant.times import MINUTE
from monitor.plant.units import NUMBER

START = 1_778_544_000.0
"""2026-05-12 00:00 UTC."""
BASELINE = 480
A_DAY = 1440


def healthy(steps=1500, seed=1, memory=0.8):
    """About 100, and autocorrelated as a plant's signals are."""
    shocks = np.random.default_rng(seed).normal(0, 0.3, steps + 99)
    return 100 + np.convolve(shocks, memory ** np.arange(100), "valid")


def orders(steps, seed=1):
    """A load from 8 to 12, which changes every three hours."""
    return np.repeat(np.random.default_rng(seed).uniform(8, 12, steps // 180 + 1), 180)[:steps]


def sample(values, unit=NUMBER, **conditions):
    followed = {name: Followed(column, NUMBER) for name, column in conditions.items()}
    return Observations(
        times=START + MINUTE * np.arange(len(values)), values=values, unit=unit, conditions=followed
    )


def trial(values, until=BASELINE, min_shift=None, **conditions):
    tuning = Tuning(min_shift=min_shift)
    return try_detector("flow", sample(values, **conditions), START + until * MINUTE, tuning, UTC)


def minute_of(instant):
    return None if instant is None else (instant - START) / MINUTE


def alarms(values, **settings):
    return [(a.kind, minute_of(a.raised), minute_of(a.cleared)) for a in trial(values, **settings).alarms]
