"""Reading figures: the stored minutes, with the ledger entries that bear on them. None is ever stored."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from monitor.emissions.background import Background, LabResult, LineOnStack
from monitor.emissions.credit import averaged_limits
from monitor.emissions.derivation import derive, rate_at
from monitor.emissions.estimates import is_measured, limited_emissions
from monitor.emissions.figures import Figures, joined_operating
from monitor.emissions.glass import Glass, Making
from monitor.emissions.sources import measured_pollutants
from monitor.emissions.windows import LONGEST, clipped, rolling, window_named, windows_over
from monitor.plant.ledger.entries import BinderChange, LoiResult, ProductChange, WaterSolids
from monitor.plant.ledger.facts import Fact
from monitor.plant.measurements.minutes import Minutes
from monitor.plant.measurements.series import Series, Summary
from monitor.plant.names import SignalId
from monitor.plant.pollutants import Pollutant
from monitor.plant.site import Plant
from monitor.plant.sources import stack_names, stacks_of
from monitor.plant.times import FOREVER, MILLISECOND, MINUTE, Period, floor_to, local_blocks
from monitor.record.configs import built_under
from monitor.rules.judging import run_up
from monitor.rules.sampled_parameters import SOLIDS_INTERVAL
from monitor.rules.stack_test import FiledTest
from monitor.store.store import Store

F = TypeVar("F", bound=Fact)
_STILL_OPEN = 3 * MINUTE


def read_figures(store: Store, line: str, period: Period, *, extras: bool = True) -> list[Figures]:
    """The whole period, one `Figures` for each stretch under one config. Keep periods to about a day.

    Time with no record comes as unknown rows. Leaving out the `extra` signals is far cheaper on a wide line.
    """
    with store.snapshot():
        return [
            derive(minutes, background_of(store, minutes), period)
            for minutes in store.minutes.read(line, period.widened(), extras=extras)
            if minutes.period.within(period)
        ]


def figures_of(store: Store, minutes: Minutes) -> Figures:
    """The minutes need not be stored."""
    with store.snapshot():
        return derive(minutes, background_of(store, minutes))


def read_series(store: Store, signal: SignalId, period: Period) -> Series | None:
    """The operating rows of any measured or derived signal; None if no config of the period had it."""
    line = signal.line
    with store.snapshot():
        configs = built_under(store, line, period.widened())
        measured = any(signal in store.configs[config].signals for config in configs)
        if not measured and (window := window_named(signal)):
            series = read_series(store, window.signal, _reaching_back(period, window.length))
            return None if series is None else rolling(series, window.length, period)
        return joined_operating(read_figures(store, line, period, extras=measured or not configs), signal)


def windows_at(store: Store, line: str, end: float, tail: Figures | None = None) -> dict[str, Summary]:
    """Each rolling window that ends then. `tail` holds the last rows, where they are not stored yet."""
    stored = Period(floor_to(end - LONGEST), tail.minutes.period.start if tail else end)
    averaged = _averaged([*read_figures(store, line, stored, extras=False), *([tail] if tail else [])])
    return {
        name: clipped(averaged[window.signal], Period(end - window.length, end)).summary()
        for name, window in windows_over(averaged).items()
    }


def valid_tests(store: Store, line: str, instant: float = FOREVER) -> list[FiledTest]:
    """Those that had ended by then, oldest first, with other lines' tests that serve this one too."""
    filed = (
        entry.fact.for_line(line)
        for name in (*neighbours(store, line), line)
        for entry in store.ledger.current(FiledTest, name, Period(-FOREVER, instant + 1))
    )
    return sorted(
        (test for test in filed if test and test.valid and test.at <= instant), key=lambda test: test.at
    )


def neighbours(store: Store, line: str) -> list[str]:
    """The lines with which it has ever shared a stack or a device."""
    return list({name: None for plant in store.configs.all() for name in plant.neighbours(line)})


def lines_sharing_stacks(plant: Plant, line: str) -> list[str]:
    """The other lines whose gas leaves through one of this line's stacks."""
    if (own := plant.lines.get(line)) is None:
        return []
    return list({other.name: None for stack in stack_names(own) for other, _ in plant.sharing(own, stack)})


def background_of(store: Store, minutes: Minutes, *, whole_stacks: bool = True) -> Background:
    """The ledger's entries, and the other lines, that bear on these minutes.

    A limit on a shared stack needs the other lines' figures, which are worked out without `whole_stacks`.
    """
    sharers = list(filter(None, _sharers(store, minutes, whole_stacks=whole_stacks)))
    extent = store.minutes.extent(minutes.line.name) or minutes.period
    return replace(
        _entries_for(store, minutes),
        tests=valid_tests(store, minutes.line.name, minutes.period.widened().end - MILLISECOND),
        sharers=sharers,
        around=_around(store, minutes, extent),
        recorded=extent,
    )


def _around(store: Store, minutes: Minutes, extent: Period) -> list[Minutes]:
    """The minutes before and after these that the averages of the devices' limits take in."""
    period, limits = minutes.period, averaged_limits(minutes.line)
    blocks = [(limit, local_blocks(period, limit.block, minutes.plant.site.zone)) for limit in limits]
    # A block that has not ended is not judged, so the present minute seldom needs any others.
    reach = [Period(edges[0] - run_up(limit), edges[-1]) for limit, edges in blocks if edges[1] <= extent.end]
    sides = Period.around(reach).without([period]) if reach else []
    return [part for side in sides for part in store.minutes.stored(minutes.line.name, side, extras=False)]


def _sharers(store: Store, minutes: Minutes, *, whole_stacks: bool) -> Iterator[LineOnStack | None]:
    """Each other line on a stack that has analysers or a limit."""
    line = minutes.line
    for stack in stack_names(line):
        for other, theirs in minutes.plant.sharing(line, stack):
            limited = {
                one.pollutant for one in limited_emissions(line) if whole_stacks and one.place == stack
            }
            if limited or stack in stacks_of(line):
                yield _sharer(store, minutes, stack, SignalId.of(other.name, theirs), limited)


def _sharer(
    store: Store, minutes: Minutes, stack: str, twin: SignalId, limited: Collection[Pollutant]
) -> LineOnStack | None:
    """In a minute that is still open, the other line is taken to go on as it last did."""
    line, theirs = twin.line, twin.local
    period, extent = minutes.period, store.minutes.extent(line)
    parts = store.minutes.stored(line, Period(period.start - _STILL_OPEN, period.end), extras=False)
    if not parts or extent is None:
        return None
    start, end = np.concatenate([(part.start, part.end) for part in parts], axis=1)
    if extent.end == end[-1] and store.now() - extent.end < _STILL_OPEN:
        end[-1] += _STILL_OPEN
    middle = (minutes.start + minutes.end) / 2
    rows = np.searchsorted(start, middle, "right") - 1
    there = (rows >= 0) & (middle < end[rows])
    entries = (_entries_for(store, part) for part in parts)
    pulls = [Glass(p, Making.of(p, e.products), e).pull_rate for p, e in zip(parts, entries, strict=True)]
    measuring = {
        name: there & np.concatenate([is_measured(part, theirs, name) for part in parts])[rows]
        for name in measured_pollutants(parts[-1].line)
    }
    figures = [derive(part, background_of(store, part, whole_stacks=False)) for part in parts if limited]
    rates = {
        name: np.where(there, np.concatenate([rate_at(one, theirs, name) for one in figures])[rows], np.nan)
        for name in limited
    }
    pulled = np.where(np.concatenate([part.operating for part in parts]), np.concatenate(pulls), 0.0)
    return LineOnStack(stack=stack, pull_rate=pulled[rows], measuring=measuring, rates=rates)


def _entries_for(store: Store, minutes: Minutes) -> Background:
    line, period = minutes.line, minutes.period.widened()

    def since(seconds: float) -> Period:
        return Period(period.start - seconds - MINUTE, period.end)

    return Background(
        products=_changes(store, ProductChange, line.name, period),
        binders=_changes(store, BinderChange, line.name, period),
        lab=[
            LabResult(entry, entry.fact.product or _product_at(store, minutes, entry.fact.at))
            for entry in store.ledger.current(LoiResult, line.name, since(line.loi_valid_for))
        ],
        solids=[entry.fact for entry in store.ledger.current(WaterSolids, line.name, since(SOLIDS_INTERVAL))],
    )


def _changes(store: Store, kind: type[F], line: str, period: Period) -> list[F]:
    """Those in the period, after the one that held when it began."""
    before = store.ledger.last(kind, line, period.start)
    during = store.ledger.current(kind, line, period)
    return [entry.fact for entry in ([before] if before else []) + during]


def _product_at(store: Store, minutes: Minutes, instant: float) -> str:
    line, moment = minutes.line.name, Period.at(instant)
    if minutes.period.start <= instant < minutes.period.end:
        then = minutes.during(moment)
    elif stored := store.minutes.stored(line, moment, extras=False):
        then = stored[0]
    elif floor_to(instant) == floor_to(minutes.period.start):  # the present minute, which is still open
        then = minutes
    else:
        then = minutes.blank(moment)
    changes = _changes(store, ProductChange, line, moment.widened())
    return str(Making.of(then, changes).product[0])


def _reaching_back(period: Period, length: float) -> Period:
    whole = period.widened()
    return Period(whole.start - length, whole.end)


def _averaged(parts: Sequence[Figures]) -> dict[SignalId, Series]:
    """The operating rows of each signal that has windows."""
    windows = windows_over(dict.fromkeys(signal for part in parts for signal in part.derived))
    signals = dict.fromkeys(window.signal for window in windows.values())
    return {signal: series for signal in signals if (series := joined_operating(parts, signal)) is not None}
