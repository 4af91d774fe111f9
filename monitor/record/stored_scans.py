"""The stored scans that count, and when a signal was really sampled."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from monitor.plant.ledger.facts import Imported, Pruned
from monitor.plant.ledger.faults import Damage
from monitor.plant.lines import Line
from monitor.plant.measurements.scans import LIVE, Scans
from monitor.plant.names import SignalId
from monitor.plant.signals import LONGEST_HOLD
from monitor.plant.times import DAY, FOREVER, HOUR, Period, united
from monitor.plant.units import Floats
from monitor.store.inspection import Inspection
from monitor.store.store import Store

_DENSE_DAY = 1_000_000
"""Packed bytes of scans."""


def standing_scans(store: Store, period: Period, line: str | None = None) -> list[Scans]:
    """The stored scans of a period, of all lines or of one, without those of withdrawn imports."""
    with store.snapshot():
        scans = store.scans.during(period, line)
        withdrawn = {origin for origin in {run.origin for run in scans} if _withdrawn(store, origin)}
    return [run for run in scans if run.origin not in withdrawn]


def scans_around(store: Store, line: Line, scans: Sequence[Scans], period: Period) -> list[Scans]:
    """The scans that the rates of a line's counters depend on in a period, given the period's own."""
    if not (counters := {signal.id: signal.counter.reach for signal in line.signals if signal.counter}):
        return []
    runs = [run for run in scans if counters.keys() & run.layout.index.keys()]
    holds = [2 * float(run.holds.max()) + (0 if run.origin == LIVE else LONGEST_HOLD) for run in runs]
    reach = max(counters.values()) + max(holds, default=0)
    return standing_scans(store, Period(period.start - reach, period.end + reach), line.name) if holds else []


def with_files_beside(store: Store, line: Line, period: Period) -> Period:
    """A period, grown by the time in which the counters of a file that runs on from it depend on it."""
    counters = {signal.id: signal.counter.reach for signal in line.signals if signal.counter}
    files = [entry.fact for entry in store.ledger.current(Imported, None, period)] if counters else []
    beside = [file.period for file in files if counters.keys() & file.signals and not file.backfilled]
    if not any(one.without([period]) for one in beside):
        return period
    reach = max(counters.values()) + LONGEST_HOLD
    near = Period(max(period.start - reach, scans_kept_from(store)), period.end + reach)
    recorded = [part for span, *_ in store.minutes.spans(line.name, near) if (part := span.within(near))]
    return period if damaged_scans(store, near) else Period.around([period, *recorded])


def scans_kept_from(store: Store) -> float:
    """The time before which scans were pruned."""
    pruned = store.ledger.newest(Pruned)
    return pruned.fact.before.get("scans", -FOREVER) if pruned else -FOREVER


def pieces_in_memory(store: Store, period: Period) -> Iterator[Period]:
    """Days or, where a day's scans are too many to hold at once, hours."""
    for day in period.pieces(DAY):
        yield from day.pieces(HOUR if store.scans.bytes_during(day) > _DENSE_DAY else DAY)


def sample_times(
    store: Store, line: str, signals: Collection[SignalId], period: Period
) -> dict[str, Floats] | None:
    """When each was sampled with a good value, in order. None if those scans are pruned."""
    if period.start < scans_kept_from(store):
        return None
    found: dict[str, list[Floats]] = {signal: [np.empty(0)] for signal in signals}
    for piece in pieces_in_memory(store, period):
        for run in standing_scans(store, piece, line):
            rows = run.sampled & (run.times >= piece.start) & (run.times < piece.end)
            for signal in found.keys() & run.layout.index.keys():
                found[signal].append(run.times[rows & ~np.isnan(run.values[:, run.layout.index[signal]])])
    return {signal: np.sort(np.concatenate(times)) for signal, times in found.items()}


def _withdrawn(store: Store, origin: int) -> bool:
    entry = store.ledger.numbered(origin, Imported)
    return entry is not None and entry.withdrawn


def damaged_scans(store: Store, period: Period) -> dict[str, Period]:
    """The periods whose scans are damaged, by the key of their damage.

    Minutes that were built again there would lack values.
    """
    store = store.lender or store
    with store.snapshot():
        found = Inspection(store).listed(store.sums.during("scans", period.start, period.end))
        return {damage.key: damage.period for damage in found if damage.period and damage.table == "scans"}


def holes(store: Store, line: str, period: Period) -> list[Period]:
    """The time whose minutes were lost to damage."""
    damage = (entry.fact for entry in store.ledger.current(Damage) if entry.fact.owner in ("", line))
    return united(part for one in damage for hole in one.holes if (part := hole.within(period)))
