"""Each day's totals of a line. They follow from the figures, and are kept only for speed."""

import json
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta, tzinfo
from itertools import islice

import numpy as np

from monitor.emissions.totals import DayTotals, Tally, tallies, tally_of, throughputs
from monitor.plant.measurements.minutes import Minutes, State
from monitor.plant.permit import OPERATING_HOURS
from monitor.plant.pollutants import Pollutant
from monitor.plant.times import ALL_TIME, DAY, Period, local, midnight, united
from monitor.plant.units import Flags
from monitor.record.figures import read_figures
from monitor.rules.shift_record import RECKONING
from monitor.store.codec import encode
from monitor.store.store import Store

_PREFIX = f"totals/{RECKONING}/"


def daily_totals(
    store: Store, line: str, period: Period, zone: tzinfo, rates: Collection[str] = ()
) -> list[DayTotals]:
    """A line's totals for each day of the period, from the line's first record to its last.

    `rates` are the local ids of signals to be totalled too. A kept day goes on with those that it has.
    """
    found = []
    blank: dict[float, DayTotals] = {}
    """By their length, the days of the present hole in the record. It may be years long."""
    with store.snapshot():
        for day, part, kept in _with_kept(store, line, list(_recorded_days(store, line, period, zone))):
            if kept and kept.rates.keys() >= {*rates}:
                found.append(kept)
                blank.clear()
            elif kept or store.minutes.spans(line, part):
                found.append(_worked_out(store, line, day, part, rates))
                if part == Period(midnight(day, zone), _end_of(day, zone)):
                    store.unkept.setdefault((line, part), set()).update(rates)
                blank.clear()
            else:
                like = blank[part.seconds] = blank.get(part.seconds) or _worked_out(
                    store, line, day, part, rates
                )
                operating, unbonded = ([part] if runs else [] for runs in (like.operating, like.unbonded))
                found.append(replace(like, day=day, period=part, operating=operating, unbonded=unbonded))
    return found


def revise_totals(store: Store, line: str, period: Period, zone: tzinfo, rates: Collection[str] = ()) -> None:
    """Work out the kept totals again, for a period whose figures may have changed."""
    for day, part, kept in _with_kept(store, line, _ended_days(store, line, period, zone)):
        if kept or store.minutes.spans(line, part):
            wanted = {*rates, *(kept.rates if kept else ())}
            with store.transaction():
                store.state.put(totals_key(line, day), _worked_out(store, line, day, part, wanted))
                for older in range(1, RECKONING):
                    store.state.delete(f"totals/{older}/{line}/{day}")


def keep_what_was_read(store: Store, zone: tzinfo, most: int | None = None) -> None:
    """Keep the days that reading had to work out, so that a record is slow only once, also with no daemon.

    They are worked out again, since the record may have changed since they were read.
    """
    for _ in list(store.unkept)[:most]:
        (line, part), rates = store.unkept.popitem()
        revise_totals(store, line, part, zone, rates)


def forget_totals(store: Store, line: str, period: Period, zone: tzinfo) -> None:
    """Drop the kept totals, for time that the record grows into.

    It may have had days there before, under a wrong clock.
    """
    for day, _ in _recorded_days(store, line, period, zone):
        store.state.delete(totals_key(line, day))


def keep_totals(store: Store, line: str, zone: tzinfo, most: int) -> None:
    """Keep so many of the days that are not kept yet, the newest first."""
    kept = store.state.keys(f"{_PREFIX}{line}/")
    days = (part for day, part in reversed(_ended_days(store, line, ALL_TIME, zone)) if str(day) not in kept)
    for part in islice((part for part in days if store.minutes.spans(line, part)), most):
        revise_totals(store, line, part, zone)


def kept_days(store: Store, line: str) -> Iterator[DayTotals]:
    """Those that a reader may be given."""
    extent = store.minutes.extent(line)
    for kept in store.state.under(f"{_PREFIX}{line}/", DayTotals).values():
        if extent and kept.period.within(extent) == kept.period:
            yield kept


def is_borne_out(store: Store, line: str, kept: DayTotals) -> bool:
    """Whether the day's figures add up to it."""
    true = _worked_out(store, line, kept.day, kept.period, kept.rates)
    return _agree(json.loads(encode(kept)), json.loads(encode(true)))


def _agree(one: object, other: object) -> bool:
    """But for rounding, which differs with the order in which blocks are summed."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_agree(one[key], other[key]) for key in one)
    if isinstance(one, float | int) and isinstance(other, float | int):
        return math.isclose(one, other, rel_tol=1e-6, abs_tol=1e-9)
    return one == other


def _ended_days(store: Store, line: str, period: Period, zone: tzinfo) -> list[tuple[date, Period]]:
    """Each that the period touches, whole. The day in which the record ends is still growing."""
    days = _recorded_days(store, line, Period(period.start - 2 * DAY, period.end + 2 * DAY), zone)
    return [(day, part) for day, part in days if part.within(period) and part.end == _end_of(day, zone)]


def _recorded_days(store: Store, line: str, period: Period, zone: tzinfo) -> Iterator[tuple[date, Period]]:
    extent = store.minutes.extent(line)
    if (recorded := extent and extent.within(period)) is None:
        return
    day, start = local(recorded.start, zone).date(), recorded.start
    while start < recorded.end:
        end = min(_end_of(day, zone), recorded.end)
        yield day, Period(start, end)
        day, start = day + timedelta(days=1), end


def _with_kept(
    store: Store, line: str, days: Sequence[tuple[date, Period]]
) -> Iterator[tuple[date, Period, DayTotals | None]]:
    keys = [totals_key(line, day) for day, _ in days]
    at_hand = store.state.shared(keys[0], keys[-1], DayTotals) if keys else {}
    for key, (day, part) in zip(keys, days, strict=True):
        kept = at_hand.get(key) or store.state.get(key, DayTotals)  # it may be under a former name
        yield day, part, kept if kept and (kept.day, kept.period) == (day, part) else None


def _worked_out(store: Store, line: str, day: date, period: Period, rates: Collection[str]) -> DayTotals:
    emissions: dict[Pollutant, dict[str, Tally]] = defaultdict(lambda: defaultdict(Tally))
    amounts: dict[str, Tally] = defaultdict(Tally)
    metered = dict.fromkeys(sorted(rates), Tally())
    runs: list[Period] = []
    unbonded: list[Period] = []
    for figures in read_figures(store, line, period, extras=bool(rates)):
        minutes = figures.minutes
        for account, tally in tallies(figures):
            emissions[account.pollutant][account.source] += tally
        clock = np.where(minutes.state == State.RUNNING, 1.0, np.nan)
        for name, rate in (throughputs(figures) | {OPERATING_HOURS: clock}).items():
            amounts[name] += tally_of(rate, minutes.operating, minutes.seconds)
        for name in metered:  # a burner may fire while its line stands
            rate = np.maximum(minutes.in_base(name), 0.0)
            metered[name] += tally_of(rate, minutes.operating | (rate > 0), minutes.seconds)
        runs += _runs(minutes, minutes.operating)
        unbonded += _runs(minutes, minutes.operating & ~figures.bonded)
    return DayTotals(
        day=day,
        period=period,
        operating=united(runs),
        unbonded=united(unbonded),
        emissions=emissions,
        amounts=amounts,
        rates=metered,
    )


def _runs(minutes: Minutes, rows: Flags) -> list[Period]:
    edges = np.flatnonzero(np.diff(rows, prepend=False, append=False)).reshape(-1, 2)
    return [Period(float(minutes.start[first]), float(minutes.end[stop - 1])) for first, stop in edges]


def _end_of(day: date, zone: tzinfo) -> float:
    return midnight(day + timedelta(days=1), zone)


def totals_key(line: str, day: date) -> str:
    return f"{_PREFIX}{line}/{day}"
