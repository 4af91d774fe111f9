"""What a signal does by habit, as against what once befell it.

A fault goes one way, or comes and goes once. So what a signal has done repeatedly is its habit, also where
that raised an alarm while its baseline was young. A pump that trips now and then is the exception.
"""

import numpy as np

from monitor.plant.times import DAY, HOUR
from monitor.plant.units import Flags, Floats

_SWINGS_WITHIN = 6 * HOUR
_DAYS_APART = 3.0
"""Times its habitual change from one day to the next: how far a healthy day may lie from the others."""
_STEPS_APART = 2.0
"""Times its swing: the same for a step."""
_UPSET = 6.0
"""Times what most days reach. A signal that goes so far, but only briefly, was upset."""
_BRIEF = 3 * HOUR


def swing_of(times: Floats, values: Floats) -> float:
    """How far it went from the day's median on three days, or 0. One upset touches two at most.

    Days on which an otherwise tight signal made a brief excursion do not count.
    """
    days = [np.abs(day - np.median(day)) for day in _days(times, values)]
    peaks = np.array([day.max() for day in days])
    away = np.array([(day > peak / 2).sum() for day, peak in zip(days, peaks, strict=True)])
    brief = away * np.median(np.diff(times)) < _BRIEF
    upset = brief & (peaks > _UPSET * np.quantile(peaks, 0.5, method="lower"))
    return _reached(peaks[~upset].tolist(), 3)


def wander_of(times: Floats, values: Floats) -> float:
    """The standard deviation of the days' means."""
    return float(np.std([day.mean() for day in _whole(_days(times, values))]))


def habitual(times: Floats, values: Floats, usual: float) -> Flags:
    """The steps that lie no further from the usual level than the signal's own restlessness explains."""
    days = _days(times, values)
    level = np.concatenate([np.full(len(day), np.median(day)) for day in days])
    changes = np.diff([np.median(day) for day in _whole(days)])
    by_day = min(_reached(changes.tolist(), 2), _reached((-changes).tolist(), 2))
    within_day = _to_and_fro(times, values)
    apart = _DAYS_APART * by_day + within_day
    swing = max(swing_of(times, values), within_day)
    usual_day = (np.abs(level - usual) <= apart) | (len(days) == 1)  # a first day has none to compare with
    found: Flags = usual_day & (np.abs(values - usual) <= apart + _STEPS_APART * swing)
    return found


def _to_and_fro(times: Floats, values: Floats) -> float:
    """How far it both rises and falls within hours, each for a fifth of the time.

    From under two days it is measured over less time, and scaled up as for a random walk.
    """
    lag = min(_SWINGS_WITHIN, np.ptp(times) / 8)
    later = times >= times[0] + lag
    fall, rise = np.quantile(values[later] - np.interp(times[later] - lag, times, values), [0.2, 0.8])
    return float(max(0.0, min(rise, -fall)) * np.sqrt(_SWINGS_WITHIN / lag))


def _reached(sizes: list[float], times: int) -> float:
    """The size that was reached so many times; 0 if none above that was."""
    return float(sorted([*sizes, *[0.0] * times])[-times])


def _days(times: Floats, values: Floats) -> list[Floats]:
    """The values of each day, counted from the first step."""
    return np.split(values, np.flatnonzero(np.diff((times - times[0]) // DAY)) + 1)


def _whole(days: list[Floats]) -> list[Floats]:
    """Those with at least half the steps of the fullest."""
    fullest = max(map(len, days))
    return [day for day in days if 2 * len(day) >= fullest]
