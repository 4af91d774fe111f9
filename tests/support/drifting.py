"""Simulated signals, a value a minute, and the drift detector over them."""

from datetime import UTC

import numpy as np

from monitor.alarms.backtest import try_detector
from monitor.alarms.baseline import Tuning
from monitor.alarms.curves import Followed
from monitor.alarms.learning import Observations
from monitor.plant.names import SignalId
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


def restless(days, seed=1):
    """By name, signals of about 100 that are healthy though they swing by 5 to 20 %."""
    chance, steps = np.random.default_rng(seed), days * A_DAY
    day = np.arange(steps) / A_DAY + 7 * chance.random()

    def wandering(hours):
        weights = np.exp(-np.arange(5 * hours) / hours)
        hourly = np.convolve(chance.normal(size=24 * days + len(weights)), weights, "valid")
        return np.interp(np.arange(steps) / 60, np.arange(len(hourly)), hourly) / np.linalg.norm(weights)

    shapes = {
        "day and night": 10 * np.sin(2 * np.pi * day) + 1.5 * wandering(48),
        "hunting": 7 * wandering(3),
        "weather": 5 * wandering(24),
        "weekends": np.where(day % 7 > 5, -8, 4 * np.sin(2 * np.pi * day)),
        "day shift": 12 * (day % 1 < 1 / 3),
        "daily flush": 20 * (day % 1 < 0.06),
        "dips": 2 * wandering(12)
        - 20 * np.convolve(chance.random(steps) < 0.5 / A_DAY, np.hanning(240), "same"),
        "recipes": np.resize(np.repeat(chance.choice([-8, 0, 8], 3 * days), 600), steps),
    }
    return {name: healthy(steps, seed) + shape for name, shape in shapes.items()}


def swinging(days, size=10):
    """Up and down by `size` each day."""
    return healthy(days * A_DAY) + size * np.sin(2 * np.pi * np.arange(days * A_DAY) / A_DAY)


def orders(steps, seed=1):
    """A load from 8 to 12, which changes every three hours."""
    return np.repeat(np.random.default_rng(seed).uniform(8, 12, steps // 180 + 1), 180)[:steps]


def sample(values, unit=NUMBER, **conditions):
    followed = {name: Followed(column, NUMBER) for name, column in conditions.items()}
    return Observations(
        times=START + MINUTE * np.arange(len(values)), values=values, unit=unit, conditions=followed
    )


def trial(values, until=BASELINE, min_shift=None, **conditions):
    """With `until` None it learns as the daemon does."""
    tuning = Tuning(min_shift=min_shift)
    until = None if until is None else START + until * MINUTE
    return try_detector(SignalId("flow"), sample(values, **conditions), until, tuning, UTC)


def minute_of(instant):
    return None if instant is None else (instant - START) / MINUTE


def alarms(values, **settings):
    return [(a.kind, minute_of(a.raised), minute_of(a.cleared)) for a in trial(values, **settings).alarms]


def calls(values, **settings):
    """The days on which an alarm was raised, or made active again."""
    found = trial(values, **settings).alarms
    return sorted(minute_of(at) / A_DAY for alarm in found for at in (alarm.raised, *alarm.worsened))
