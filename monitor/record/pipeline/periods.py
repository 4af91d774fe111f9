"""Keeping the ledger's exceedances and downtime true to the minutes, and listing them with their causes.

The idea. A period can last for months, and a change seldom touches more than hours of it. So only a window of
the record is searched afresh. Each period of the ledger that meets the window is cut at its edges, the parts
outside are kept, and they are joined to what the search found. The ledger then gets a revision for each
period that differs, and a withdrawal for each that is gone.

The invariant. The ledger holds what one search of the whole record would find, however the record was cut
into windows and in whatever order they came. For that, a window is always whole blocks of the limits that it
judges: there is one search for each length of block, each with its own `_Progress`.

An example. The ledger has an exceedance from 10:00 to 14:00, and the values from 11:00 to 12:00 are marked
invalid:

    in the ledger       10:00 ================================ 14:00
    the window                    11:00 ...... 12:00
    kept outside it     10:00 ==== 11:00       12:00 ========= 14:00
    found inside it               (downtime, and no exceedance)

A period is known by its signal and its start. So the first part revises the old entry, and the second is new.

A period that lasts to the end of the record is open: its entry has no end, and its size so far is kept in the
search's `_Progress`. Otherwise the ledger would get a revision every minute.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from heapq import nlargest
from itertools import pairwise
from typing import cast

import numpy as np

from monitor.plant.ledger.facts import SYSTEM, Entry
from monitor.plant.times import ALL_TIME, DAY, MILLISECOND, MINUTE, STILL_OPEN, Period
from monitor.record.configs import limits_written
from monitor.record.pipeline.period_finder import PeriodFinder
from monitor.record.pipeline.shifts import finished_extent
from monitor.record.reach import verdicts_until
from monitor.rules.periods import Cause, Downtime, Exceedance, Explained, L, Lapse, explained, merged
from monitor.store.store import Store

_BATCH = 8 * DAY
"""So much is worked in one transaction."""
_READ_AT_ONCE = 100


@dataclass(frozen=True)
class _Progress:
    """How far a search has come. The periods still open grow here, and not by a revision a minute."""

    reached: float
    exceedances: tuple[Exceedance, ...] = ()
    downtime: tuple[Downtime, ...] = ()

    @property
    def ongoing(self) -> dict[tuple[str, str | None], Lapse]:
        return {_identity(lapse): lapse for lapse in (*self.exceedances, *self.downtime)}


def reconcile_periods(store: Store, line: str, period: Period, by: str = SYSTEM, reason: str = "") -> None:
    """Write, revise or withdraw whatever the minutes of this period bear on."""
    extent = finished_extent(store, line)
    if extent is None or (part := period.widened().within(extent)) is None:
        return
    searched = _progress(store, line).keys()
    blocks = {float(MINUTE), *searched}
    blocks |= {float(limit.block) for _, limit in limits_written(store, line, part)}
    period = Period(part.start, min(verdicts_until(store, line, part), extent.end))
    for block in sorted(blocks):
        finder = _finder(store, line, block)
        for window in _windows(finder, period, extent):
            with store.transaction():
                _reconcile(finder, window, by, reason, afresh=block not in searched)


def forget_progress(store: Store, line: str) -> None:
    """Forget how far the searches have come.

    This is for a record whose ends have moved in, and which is about to be searched from its start.
    """
    for block in _progress(store, line):
        store.state.delete(_key(line, block))


def open_periods(store: Store, kind: type[L], lines: Iterable[str]) -> list[Explained[L]]:
    """Those that last to the end of the record."""
    with store.snapshot():
        entries = {line: store.ledger.current(kind, line, STILL_OPEN) for line in lines}
        return _in_order(one for line, found in entries.items() for one in _explained(store, line, found))


def count_periods(store: Store, kind: type[Lapse], lines: Iterable[str], period: Period = ALL_TIME) -> int:
    """How many overlap the period, without reading them."""
    with store.snapshot():
        return sum(
            store.ledger.count(kind, line, period)
            - sum(one.period.end <= period.start for one in open_periods(store, kind, [line]))
            for line in lines
        )


def without_cause(
    store: Store, line: str, period: Period, most: int
) -> tuple[list[Explained[Exceedance]], int]:
    """The newest exceedances that nobody has explained, and how many older ones were left unread."""
    with store.snapshot():
        times = sorted(store.ledger.times(Exceedance, line, period), key=lambda one: one[1])
        signals = np.array([key.partition("/")[0] for key, *_ in times])
        start, end = (np.array([one[column] for one in times]) for column in (1, 2))
        unexplained = np.ones(len(times), bool)
        for cause in (entry.fact for entry in _causes(store, line, period)):
            if cause.of == Exceedance.KIND and cause.category is not None:
                rows = np.flatnonzero((cause.at < end) & (start < cause.end))
                unexplained[rows[np.isin(signals[rows], cause.signals)] if cause.signals else rows] = False
        keys = [times[row][0] for row in np.flatnonzero(unexplained)]
        found: list[Explained[Exceedance]] = []
        while keys and len(found) < most:
            keys, newest = keys[:-_READ_AT_ONCE], keys[-_READ_AT_ONCE:]
            entries = [entry for key in newest if (entry := store.ledger.latest(Exceedance, key))]
            found[:0] = [
                o for o in _explained(store, line, entries) if o.by is None and o.fact.until > period.start
            ]
    return found, len(keys)


def listed_periods(
    store: Store, kind: type[L], lines: Iterable[str], period: Period, newest: int | None = None
) -> list[Explained[L]]:
    """Each that overlaps the period, whole, oldest first; or only so many of those that ended last."""
    with store.snapshot():
        found = [
            one
            for line in lines
            for one in _explained(store, line, store.ledger.current(kind, line, period, newest=newest))
            if one.fact.until > period.start
        ]
    return _in_order(found if newest is None else nlargest(newest, found, lambda one: one.fact.until))


def _in_order(found: Iterable[Explained[L]]) -> list[Explained[L]]:
    return sorted(found, key=lambda one: (one.fact.at, one.fact.line, one.fact.until, one.entry.key))


def _explained(store: Store, line: str, entries: Sequence[Entry[L]]) -> Iterator[Explained[L]]:
    """The periods and the causes are both oldest first, so one pass over each pairs them."""
    if not entries:
        return
    states = _progress(store, line).values()
    ongoing = {key: lapse for state in states for key, lapse in state.ongoing.items()}
    whole = Period(entries[0].fact.at, max(entry.fact.until for entry in entries))
    causes = [cause for cause in _causes(store, line, whole) if cause.fact.of == entries[0].fact.KIND]
    starts = [cause.fact.at for cause in causes]
    begun: list[Entry[Cause]] = []
    passed = 0
    for entry in entries:
        fact = entry.fact
        if fact.end is None:
            fact = cast(L, ongoing.get(_identity(fact)) or _found_again(store, fact))
        first = bisect_left(starts, fact.at)
        begun = [cause for cause in (*begun, *causes[passed:first]) if cause.fact.end > fact.at]
        passed = first
        yield explained(entry, fact, [*begun, *causes[first : bisect_left(starts, fact.until)]])


def _finder(store: Store, line: str, block: float) -> PeriodFinder:
    return PeriodFinder(store, line, block, store.configs[store.configs.newest() or 0].site.zone)


def _found_again(store: Store, lapse: Lapse) -> Lapse:
    """How far an open period has come, where the search's own note of that was lost."""
    finder, extent = _finder(store, lapse.line, lapse.block), finished_extent(store, lapse.line)
    start = finder.blocks(Period.at(lapse.at)).start
    end = finder.blocks(Period.at(extent.end)).start if extent else start
    found = finder.lapses(Period(start, end)) if start < end else []
    return next((one for one in found if _identity(one) == _identity(lapse)), lapse)


def _causes(store: Store, line: str, period: Period) -> list[Entry[Cause]]:
    """Oldest first. What was said of a shared device on another line is said of it here too."""
    found = store.ledger.current(Cause, line, period)
    plant = store.configs[number] if (number := store.configs.newest()) else None
    signals = plant.lines[line].signals if plant and line in plant.lines else ()
    ours = {twin: signal.id for signal in signals if plant for twin in plant.twins(signal.id)}
    for other in dict.fromkeys(id.line for id in ours):
        for entry in store.ledger.current(Cause, other, period):
            said = entry.fact.signals or [twin for twin in ours if twin.line == other]
            if named := tuple(ours[signal] for signal in said if signal in ours):
                found.append(replace(entry, fact=replace(entry.fact, signals=named)))
    return sorted(found, key=lambda entry: entry.fact.at)


def _windows(finder: PeriodFinder, period: Period, extent: Period) -> Iterator[Period]:
    """Whole blocks, from where the search left off if that is earlier. The last block must have ended."""
    store, key = finder.store, _key(finder.line, finder.block)
    if (progress := _progress(store, finder.line).get(finder.block)) is None:
        left_open = (entry.fact for entry in store.ledger.current(Exceedance, finder.line, STILL_OPEN))
        start = min([period.start, *(one.at for one in left_open if one.block == finder.block)])
        progress = _Progress(finder.blocks(extent if finder.block == MINUTE else Period.at(start)).start)
        store.state.put(key, progress)
        period = Period(period.start, extent.end)  # or what lasts to its end would pass for open
    whole = finder.blocks(Period(max(min(period.start, progress.reached), extent.start), period.end))
    end = min(whole.end, finder.blocks(Period(extent.end, extent.end + 1)).start)
    edges = [whole.start]
    while edges[-1] < end:
        # A batch takes in any hole at its end, however long.
        resumes = store.minutes.first_after(finder.line, edges[-1] + _BATCH) or end
        edges.append(min(finder.blocks(Period(resumes, resumes + 1)).end, end))
    return (Period(start, stop) for start, stop in pairwise(edges))


def _reconcile(finder: PeriodFinder, window: Period, by: str, reason: str, *, afresh: bool) -> None:
    """A search that begins `afresh` may meet in the ledger what one that was lost had found."""
    store, key = finder.store, _key(finder.line, finder.block)
    progress = _progress(store, finder.line).get(finder.block) or _Progress(window.start)
    beyond = window.start >= progress.reached and not afresh
    standing = progress.ongoing if beyond else _standing(finder, window, progress)
    kept = [part for lapse in standing.values() for part in _outside(finder, lapse, window)]
    reached = max(progress.reached, window.end)
    ongoing = {name: lapse for name, lapse in progress.ongoing.items() if name not in standing}
    for lapse in sorted(merged([*kept, *finder.lapses(window)]), key=lambda lapse: lapse.at):
        standing.pop(_identity(lapse), None)
        if lapse.until >= reached:
            ongoing[_identity(lapse)] = lapse
        store.ledger.reconcile(lapse.opened() if lapse.until >= reached else lapse, by, reason)
    for gone in standing.values():
        store.ledger.append(gone, by, reason, withdrawn=True)
    store.state.put(
        key,
        _Progress(
            reached,
            tuple(lapse for lapse in ongoing.values() if isinstance(lapse, Exceedance)),
            tuple(lapse for lapse in ongoing.values() if isinstance(lapse, Downtime)),
        ),
    )


def _standing(
    finder: PeriodFinder, window: Period, progress: _Progress
) -> dict[tuple[str, str | None], Lapse]:
    """The periods that overlap or meet the window, each with an end."""
    near, ongoing = Period(window.start - MILLISECOND, window.end + MILLISECOND), progress.ongoing
    kinds: tuple[type[Lapse], ...] = (Exceedance, Downtime)
    facts = (entry.fact for kind in kinds for entry in finder.store.ledger.current(kind, finder.line, near))
    return {
        _identity(fact): ongoing.get(_identity(fact)) or replace(fact, end=fact.end or window.end)
        for fact in facts
        if fact.block == finder.block and fact.at <= window.end and fact.until >= window.start
    }


def _outside(finder: PeriodFinder, lapse: Lapse, window: Period) -> Iterator[Lapse]:
    """Its parts before and after the window, each with its own size."""
    whole = Period(lapse.at, lapse.until)
    for side in (Period(whole.start, window.start), Period(window.end, whole.end)):
        if (part := side.within(whole)) is None:
            continue
        sized = lapse
        if part != whole and (isinstance(lapse, Exceedance) or lapse.flagged):
            again = finder.lapses(finder.blocks(part))
            same = [
                one for one in again if one.track == lapse.track and part.within(Period(one.at, one.until))
            ]
            sized = reduce(type(lapse).joined, same) if same else lapse
        yield replace(sized, at=part.start, end=part.end)


def _progress(store: Store, line: str) -> dict[float, _Progress]:
    """By block. A line that was recorded under two names has had two searches, which become one."""
    found: dict[float, _Progress] = {}
    for name in store.database.renames.line_names(line):
        for block, one in store.state.under(_key(name), _Progress).items():
            other = found.get(float(block), _Progress(one.reached))
            found[float(block)] = _Progress(
                max(one.reached, other.reached),
                one.exceedances + other.exceedances,
                one.downtime + other.downtime,
            )
    return found


def _identity(lapse: Lapse) -> tuple[str, str | None]:
    return lapse.KIND, lapse.key


def _key(line: str, block: float | None = None) -> str:
    return f"periods/{line}/{'' if block is None else f'{block:g}'}"
