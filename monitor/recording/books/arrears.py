"""Work that a change to the record still owes.

An entry or an import is stored in a moment, and revising what follows from it can take minutes. The
debt is written down together with the change, so that a kill in between cannot leave stale shifts
and exceedances that pass for true ones.
"""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from monitor.plant.progress import Progress, no_progress
from monitor.plant.site import Plant
from monitor.plant.times import MINUTE, Period
from monitor.recording.books.pipeline import rebuild, revise
from monitor.store.store import Store

_PREFIX = "arrears/"
_ABANDONED_AFTER = 15 * MINUTE


@dataclass(frozen=True, kw_only=True)
class Arrear:
    line: str
    period: Period
    by: str
    reason: str
    from_scans: bool = False
    """The minutes are owed too, and not only what follows from them."""
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    noted: float = 0.0

    def covers(self, other: "Arrear") -> bool:
        inside = self.period.within(other.period) == other.period
        return self.line == other.line and inside and self.from_scans >= other.from_scans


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
        work = rebuild if arrear.from_scans else revise
        work(store, plant, arrear.line, arrear.period, arrear.by, arrear.reason)
        with store.transaction():
            for paid in filter(arrear.covers, known):
                if store.state.get(_PREFIX + paid.id, Arrear) == paid:
                    store.state.delete(_PREFIX + paid.id)
