"""Work that a change to the record still owes.

An entry or an import is stored in a moment, and revising what follows from it can take minutes. The
debt is written down together with the change, so that a kill in between cannot leave stale shifts
and exceedances that pass for true ones.
"""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum

from monitor.plant.progress import Progress, no_progress
from monitor.plant.site import Plant
from monitor.plant.times import MINUTE, Period
from monitor.recording.books.periods import reconcile_periods
from monitor.recording.books.pipeline import rebuild, revise
from monitor.recording.books.trimming import trim
from monitor.store.store import Store

_PREFIX = "arrears/"
_ABANDONED_AFTER = 15 * MINUTE


class Owes(IntEnum):
    """Each takes in those before it."""

    FIGURES = 1
    """Shifts, exceedances and downtime."""
    MINUTES = 2
    """From the scans."""
    ENDS = 3
    """Those of the line's record, which a withdrawal may have left blank."""


@dataclass(frozen=True, kw_only=True)
class Arrear:
    line: str
    period: Period
    by: str
    reason: str
    owes: Owes = Owes.FIGURES
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    noted: float = 0.0

    def covers(self, other: "Arrear") -> bool:
        inside = self.period.within(other.period) == other.period
        return self.line == other.line and inside and self.owes >= other.owes


def owe(store: Store, arrear: Arrear) -> Arrear:
    """To be called in the transaction of the change itself."""
    store.state.put(_PREFIX + arrear.id, replace(arrear, noted=store.now()))
    return arrear


def outstanding(store: Store) -> list[Arrear]:
    return sorted(store.state.under(_PREFIX, Arrear).values(), key=lambda arrear: arrear.noted)


def abandoned(store: Store) -> list[Arrear]:
    """Those on which no command is likely to be still at work."""
    return [arrear for arrear in outstanding(store) if abs(store.now() - arrear.noted) > _ABANDONED_AFTER]


def settle(store: Store, plant: Plant, arrears: Sequence[Arrear], progress: Progress = no_progress) -> None:
    """Doing it twice, or beside another process, changes nothing more."""
    known = outstanding(store)
    for done, arrear in enumerate(arrears):
        progress("Working out the shifts", done / len(arrears) if len(arrears) > 1 else None)
        if store.state.get(_PREFIX + arrear.id, Arrear) is None:
            continue  # an earlier one covered it
        _work_off(store, plant, arrear)
        with store.transaction():
            for paid in filter(arrear.covers, known):
                if store.state.get(_PREFIX + paid.id, Arrear) == paid:
                    store.state.delete(_PREFIX + paid.id)


def _work_off(store: Store, plant: Plant, arrear: Arrear) -> None:
    line, by, reason = arrear.line, arrear.by, arrear.reason
    (revise if arrear.owes is Owes.FIGURES else rebuild)(store, plant, line, arrear.period, by, reason)
    if arrear.owes is Owes.ENDS:
        trim(store, line, by, reason)
        if extent := store.minutes.extent(line):
            reconcile_periods(store, line, extent, by, reason)
