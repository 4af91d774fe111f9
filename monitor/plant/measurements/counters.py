"""Rates from running totals.

The idea. A *step* is a reading at which the total has risen. Its amount was made since the step before, so it
is spread evenly over that long a time. Each amount is spread once, and so the rate adds up to the total
however coarse the counter is. A total that stands for longer than the counter's `slowest_step` has stopped.

In a file the amount is spread over the time in which it was made. Live, that time has been closed into
minutes before the step comes, so the amount is spread over as long a time after the step. Either way a rate
depends only on the readings within `Counter.reach` of it, and a live one only on earlier readings. That is
why minutes come out the same whenever they are built.

Where it is not known how much was counted (at a reset, a jump or a gap), the readings are cut into *runs*.
Nothing is carried from one run to the next, and a run has no rate until its pace is known.

An example. A total reads 0, 0, 60, 60, 120, a minute apart. From a file that is 30 a minute throughout. Live
it is 30 a minute for two minutes from the last reading.
"""

from collections.abc import Iterator

import numpy as np

from monitor.plant.signals import Counter
from monitor.plant.times import MINUTE
from monitor.plant.units import Flags, Floats, Integers

_WRAP = 3
"""A fall is a wrap only if it then counts at most so many times as fast as the steps beside it."""
_JUMP = 100
"""A rise that is so many times as fast was set by someone, and not counted."""
_PAUSE = 4
"""A wait that is so many times as long as the next one was a stop."""
_JITTER = 0.9
_LIVE_WINDOW = (5.0, MINUTE)
"""A live rate is the mean of the last minute, or of at least 5 s, since scans catch steps unevenly."""


def live_rates(counter: Counter, times: Floats, totals: Floats, unread: Floats) -> Floats:
    """The rate a second at each reading, or NaN. `unread` is the time between two that had no value."""
    rates = np.full(len(times), np.nan)
    slowest, (least, usual) = counter.slowest_step, _LIVE_WINDOW
    # What was counted in a gap would come on top of what is counted after it.
    gaps = (unread > slowest) | ((unread > 0) & (np.diff(totals) != 0))
    for rows, steps, amounts in _runs(counter, times, totals, gaps, look_ahead=False):
        at = times[rows]
        waits = np.diff(at[steps], prepend=at[0])
        known = at[0] + slowest
        if len(steps) and at[steps[0]] < known:  # nobody saw when the first step's amount began
            known = min(at[steps[1]] if len(steps) > 1 else np.inf, at[steps[0]] + slowest)
            steps, amounts, waits = steps[1:], amounts[1:], waits[1:]
        lengths = np.maximum(np.minimum(waits, slowest), at[steps] - at[steps - 1])
        edges, spread = _added_up(at[steps], lengths, amounts)
        since = np.maximum(np.minimum(at - usual, np.append(at[0], at[:-1])), known)
        made = np.interp(at, edges, spread) - np.interp(since, edges, spread)
        np.divide(made, at - since, out=rates[rows], where=at - since >= least)
    return rates


def file_rates(counter: Counter, times: Floats, totals: Floats, unread: Floats) -> tuple[Floats, Floats]:
    """Instants, and the rate a second from each to the next, or NaN."""
    instants, rates, slowest = [], [], counter.slowest_step
    for rows, steps, amounts in _runs(counter, times, totals, unread > slowest, look_ahead=True):
        at = times[rows]
        ends = at[steps]
        waits = np.diff(ends, prepend=at[0])
        pace = np.minimum(np.append(waits[1:], slowest), slowest)
        stopped = waits > np.minimum(_PAUSE * pace, slowest)
        lengths = np.maximum(np.where(stopped, pace, waits), ends - at[steps - 1])
        speeds = amounts / lengths
        if len(steps) and len(at) > 2 and waits[0] < _JITTER * pace[0]:
            # The first amount may have begun before the run did, unless the next bears out its speed.
            speeds[0] = speeds[0] if _JITTER * speeds[0] <= np.append(speeds, 0)[1] else np.nan
        # After the last step, the next may just not have come yet.
        patience = min(_PAUSE * lengths[-1], slowest) if len(steps) else slowest
        afterwards = 0.0 if at[-1] - np.append(at[0], ends)[-1] >= patience else np.nan
        starts = np.round(ends - lengths, 3)
        edges = np.union1d(at, starts)
        step = np.searchsorted(ends, edges, "right")
        rate = np.where(edges >= np.append(starts, 0)[step], np.append(speeds, afterwards)[step], 0.0)
        instants.append(edges)
        rates.append(np.append(rate[:-1], np.nan))
    return np.concatenate(instants), np.concatenate(rates)


def _runs(
    counter: Counter, times: Floats, totals: Floats, gaps: Flags, *, look_ahead: bool
) -> Iterator[tuple[slice, Integers, Floats]]:
    """The rows of each run, which of those are steps, and their amounts."""
    changes = np.diff(totals)
    moves = np.flatnonzero((changes != 0) & ~gaps)
    fell = changes[moves] < 0
    amounts = changes[moves] + np.where(fell, counter.rolls_at or np.nan, 0)
    spacings = np.maximum(np.diff(times)[moves], 1.0)
    speeds, within = amounts / spacings, np.maximum(counter.slowest_step, 2 * spacings)
    usual = _beside(times[moves + 1], speeds, ~fell, within, look_ahead=look_ahead)
    doubted = fell | np.append(False, fell[:-1])  # a total that read 0 by mistake comes back as a rise
    counted = (amounts >= 0) & np.where(doubted, speeds <= _WRAP * usual, ~(speeds > _JUMP * usual))
    cuts = np.union1d(np.flatnonzero(gaps), moves[~counted]) + 1
    steps, amounts = moves[counted] + 1, amounts[counted]
    for first, end in zip([0, *cuts], [*cuts, len(times)], strict=True):
        own = slice(*np.searchsorted(steps, [first, end]))
        yield slice(first, end), steps[own] - first, amounts[own]


def _beside(times: Floats, speeds: Floats, rose: Flags, within: Floats, *, look_ahead: bool) -> Floats:
    """For each move, the speed of the rise before it, or the greater of that and the one after; or NaN."""
    rises, moves = np.flatnonzero(rose), np.arange(len(times))
    speed, time = np.append(speeds[rises], np.nan), np.append(times[rises], np.nan)
    before, after = (
        np.where(abs(times - time[rise]) <= within, speed[rise], np.nan)
        for rise in (np.searchsorted(rises, moves) - 1, np.searchsorted(rises, moves, "right"))
    )
    return np.fmax(before, after) if look_ahead else before


def _added_up(starts: Floats, lengths: Floats, amounts: Floats) -> tuple[Floats, Floats]:
    """The corners of the total that comes of spreading each amount over its time."""
    if not len(starts):
        return np.zeros(1), np.zeros(1)
    edges = np.concatenate([starts, starts + lengths])
    order = np.argsort(edges, kind="stable")
    slopes = np.cumsum(np.concatenate([amounts / lengths, -amounts / lengths])[order])
    spreading = np.cumsum(np.where(order < len(starts), 1, -1)) > 0  # so that a stop gives exactly zero
    return edges[order], np.append(0, np.cumsum((slopes * spreading)[:-1] * np.diff(edges[order])))
