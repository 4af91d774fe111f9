"""Rates from running totals.

The idea. A *step* is a reading at which the total has risen. Its amount was made since the step before, so it
is spread evenly over that long a time. Each amount is spread once, and so the rate adds up to the total
however coarse the counter is. A total that stands for longer than the counter's `slowest_step` has stopped.

In a file the amount is spread over the time in which it was made. Live, that time has been closed into
minutes before the step comes, so the amount is spread over as long a time after the step. Either way a rate
depends only on the readings within `Counter.reach` of it (in a file, `LONGEST_HOLD` more), and a live one
only on earlier readings. That is why minutes come out the same whenever they are built.

A total that stands and then rises by more than a step was *held*: the flow went on, unseen. What it catches
up is spread so that it makes no spike or, where that takes longer than `slowest_step`, is left out.

Where it is not known how much was counted (at a reset, a jump or a gap), the readings are cut into *runs*.
Nothing is carried from one run to the next, and a run has no rate until its pace is known.

An example. A total reads 0, 0, 60, 60, 120, a minute apart. From a file that is 30 a minute throughout. Live
it is 30 a minute for two minutes from the last reading.
"""

from collections.abc import Iterator

import numpy as np

from monitor.plant.signals import LONGEST_HOLD, Counter
from monitor.plant.times import MINUTE
from monitor.plant.units import Flags, Floats, Integers

_IN_LINE = 1.25
"""A step is in line with those beside it if it counts at most so many times as much."""
_BESIDE = 3
"""So many steps on a side are compared with, since whole counts make single ones uneven."""
_CATCH_UP = 0.05
"""The share by which a live rate is raised while it makes up for a hold."""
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
        starts, lengths, unknown = _live_spreads(at, steps, amounts, slowest)
        known, unspread = at[0] + slowest, 0.0
        if len(steps) and at[steps[0]] < known:  # nobody saw when the first step's amount began
            known = min(at[steps[1]] if len(steps) > 1 else np.inf, at[steps[0]] + slowest)
            lengths[0], unspread = np.nan, amounts[0]
        kept = ~np.isnan(lengths)
        edges, spread = _added_up(starts[kept], lengths[kept], amounts[kept])
        so_far, spacings = np.interp(at, edges, spread), np.diff(at, prepend=at[0])
        since = np.maximum(at - np.maximum(usual, spacings), known)
        made = so_far - np.interp(since, edges, spread)
        np.divide(made, at - since, out=rates[rows], where=(at - since >= least) & ~unknown)
        # A run's first means are ahead of the later ones, which lag. So hold back what was given already.
        young = (at < at[0] + counter.reach - usual) & (spacings > 0)
        given = np.nan_to_num(rates[rows]) * spacings
        excess = np.diff(np.maximum.accumulate(np.maximum(given.cumsum() - so_far - unspread, 0)), prepend=0)
        np.divide(np.round(given - excess, 9), spacings, out=rates[rows], where=young & (excess > 0))
    return rates


def _live_spreads(
    at: Floats, steps: Integers, amounts: Floats, slowest: float
) -> tuple[Floats, Floats, Flags]:
    """From when and for how long each amount is spread (NaN: left out), and the readings without a rate."""
    ends, longest = at[steps], np.maximum(slowest, at[steps] - at[steps - 1])
    whole_waits = np.diff(ends, prepend=at[0])
    waits, every = np.minimum(whole_waits, longest), np.ones(len(steps), bool)
    next_waits, goes_on = np.append(waits, np.nan)[1:], np.append(whole_waits <= longest, False)[1:]
    # After a stop the steps before are out of reach, so the first waits to be compared with the next.
    resumed = whole_waits > longest
    following = ends + np.where(goes_on, next_waits, longest)
    starts = np.where(resumed, following, ends)
    next_amounts = np.where(goes_on, np.roll(amounts, -1), np.nan)
    amount = np.where(resumed, next_amounts, _beside(ends, amounts, every, longest))
    speed = np.where(resumed, next_amounts / next_waits, _beside(ends, amounts / waits, every, longest))
    took = np.fmin(amounts / speed, waits)
    held = (amounts > _IN_LINE * amount) & (resumed | (waits > _IN_LINE * np.roll(waits, 1)))
    lengths = np.where(held & (took > _CATCH_UP * MINUTE), np.maximum(waits, took / _CATCH_UP), waits)
    lengths[(lengths > longest) | (resumed & ~goes_on)] = np.nan
    unknown = np.zeros(len(at), bool)
    for step in np.flatnonzero(resumed | np.isnan(lengths)):
        first, last = ends[step] + MINUTE * resumed[step], following[step] + MINUTE * np.isnan(lengths[step])
        unknown[slice(*np.searchsorted(at, [first, last]))] = True
    return starts, lengths, unknown


def file_rates(counter: Counter, times: Floats, totals: Floats, unread: Floats) -> tuple[Floats, Floats]:
    """Instants, and the rate a second from each to the next, or NaN."""
    instants, rates, slowest = [], [], counter.slowest_step
    for rows, steps, amounts in _runs(counter, times, totals, unread > slowest, look_ahead=True):
        at = times[rows]
        ends = at[steps]
        lengths, speeds = _file_spreads(at, steps, amounts, slowest)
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


def _file_spreads(at: Floats, steps: Integers, amounts: Floats, slowest: float) -> tuple[Floats, Floats]:
    """For how long before each step its amount was made, and how fast (NaN: it is left out)."""
    ends, spacings = at[steps], at[steps] - at[steps - 1]
    waits, longest = np.diff(ends, prepend=at[0]), np.maximum(slowest, spacings)
    pace = np.minimum(np.append(waits[1:], slowest), slowest)
    stopped = waits > np.minimum(_PAUSE * pace, slowest)
    lengths = np.maximum(np.where(stopped, pace, waits), spacings)
    every, means = np.ones(len(steps), bool), amounts / np.minimum(waits, longest)
    before = _beside(ends, means, every, np.maximum(LONGEST_HOLD, longest))
    took = amounts / np.fmax(before, _beside(ends, means, every, 2 * longest, look_ahead=True))
    held = (lengths < waits) & ~(took <= _IN_LINE * lengths)
    # Unless it clearly took less than the wait, it was held throughout.
    took = np.minimum(np.where(2 * took < waits, took, waits), np.maximum(LONGEST_HOLD, longest))
    lengths = np.where(held, took, lengths)
    speeds = np.where(lengths > longest, np.nan, amounts / lengths)
    if len(steps) and len(at) > 2:
        # The first amount may have begun before the run did, unless the next bears out its speed.
        caught_up = steps[0] > 1 and amounts[0] > _IN_LINE * np.append(amounts, np.nan)[1]
        if (caught_up or waits[0] < _JITTER * pace[0]) and _JITTER * speeds[0] > np.append(speeds, 0)[1]:
            speeds[0] = np.nan
    return lengths, speeds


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
    doubted = fell | np.append(False, fell[:-1])  # a total that read 0 by mistake comes back as a rise
    usual = _beside(times[moves + 1], speeds, ~doubted, within, look_ahead=look_ahead)
    waits = np.diff(times[moves + 1], prepend=times[0])
    # What a hold catches up is neither a jump nor a reset, though it may wrap.
    jumped = (speeds > _JUMP * usual) & (amounts > _IN_LINE * usual * waits) & (waits <= within)
    caught_up = fell & (abs(amounts - usual * waits) < (1 - _JITTER) * amounts) & (waits <= LONGEST_HOLD)
    counted = (amounts >= 0) & np.where(doubted, caught_up | (speeds <= _IN_LINE * usual), ~jumped)
    cuts = np.union1d(np.flatnonzero(gaps), moves[~counted]) + 1
    steps, amounts = moves[counted] + 1, amounts[counted]
    for first, end in zip([0, *cuts], [*cuts, len(times)], strict=True):
        own = slice(*np.searchsorted(steps, [first, end]))
        yield slice(first, end), steps[own] - first, amounts[own]


def _beside(
    times: Floats, sizes: Floats, sound: Flags, within: Floats, *, look_ahead: bool = False
) -> Floats:
    """For each move, the greatest size of the sound ones just before it, and perhaps after it; or NaN."""
    others, moves = np.flatnonzero(sound), np.arange(len(times))
    size, time = np.append(sizes[others], np.nan), np.append(times[others], np.nan)
    near = [np.searchsorted(others, moves) - 1 - n for n in range(_BESIDE)]
    if look_ahead:
        near += [np.searchsorted(others, moves, "right") + n for n in range(_BESIDE)]
    places = np.clip(near, -1, len(others))
    greatest: Floats = np.fmax.reduce(np.where(abs(times - time[places]) <= within, size[places], np.nan))
    return greatest


def _added_up(starts: Floats, lengths: Floats, amounts: Floats) -> tuple[Floats, Floats]:
    """The corners of the total that comes of spreading each amount over its time."""
    if not len(starts):
        return np.zeros(1), np.zeros(1)
    edges = np.concatenate([starts, starts + lengths])
    order = np.argsort(edges, kind="stable")
    slopes = np.cumsum(np.concatenate([amounts / lengths, -amounts / lengths])[order])
    spreading = np.cumsum(np.where(order < len(starts), 1, -1)) > 0  # so that a stop gives exactly zero
    return edges[order], np.append(0, np.cumsum((slopes * spreading)[:-1] * np.diff(edges[order])))
