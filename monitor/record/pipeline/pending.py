"""Revisions that a change to the record still needs.

An entry or an import is stored in a moment, and revising what follows from it can take minutes. The
work is written down together with the change, so that a kill in between cannot leave stale shifts
and exceedances that pass for true ones.
"""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum

from monitor.plant.ledger.amendments import Restatement
from monitor.plant.names import LineName
from monitor.plant.site import Plant
from monitor.plant.system.progress import Progress, no_progress
from monitor.plant.times import MINUTE, Period
from monitor.record.effects import Measured
from monitor.record.pipeline.revision import rebuild, revise, trim
from monitor.store.store import Store

_PREFIX = "arrears/"
_AMENDMENTS = "amendments/"
_ABANDONED_AFTER = 15 * MINUTE


class Redo(IntEnum):
    """Each takes in those before it."""

    FIGURES = 1
    """Shifts, exceedances and downtime."""
    MINUTES = 2
    """From the scans."""
    ENDS = 3
    """Those of the line's record, which a withdrawal may have left blank."""


@dataclass(frozen=True, kw_only=True)
class PendingWork:
    """A period of a line that has still to be revised."""

    line: LineName
    period: Period
    by: str
    reason: str
    owes: Redo = Redo.FIGURES
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    noted: float = 0.0

    def covers(self, other: "PendingWork") -> bool:
        inside = self.period.within(other.period) == other.period
        return self.line == other.line and inside and self.owes >= other.owes


@dataclass(frozen=True, kw_only=True)
class PendingAmendment:
    """An amendment that is in the ledger, and whose minutes have still to be built."""

    entry: int = 0
    line: LineName
    periods: tuple[Period, ...]
    """To be built again."""
    before: Measured
    undoes: Restatement | None = None
    trims: bool = False
    """The record may have reached to its start or end only for a stoppage that is gone."""


def note_amendment(store: Store, work: PendingAmendment) -> None:
    """Note that an amendment has still to take effect.

    To be called in the transaction of the amendment itself.
    """
    store.state.put(f"{_AMENDMENTS}{work.entry}", work)


def pending_amendments(store: Store) -> list[PendingAmendment]:
    return sorted(store.state.under(_AMENDMENTS, PendingAmendment).values(), key=lambda work: work.entry)


def close_amendment(store: Store, work: PendingAmendment) -> None:
    """Note that an amendment has taken effect."""
    store.state.delete(f"{_AMENDMENTS}{work.entry}")


def note_pending(store: Store, work: PendingWork) -> PendingWork:
    """Note that a revision is owed. To be called in the transaction of the change itself."""
    store.state.put(_PREFIX + work.id, replace(work, noted=store.now()))
    return work


def outstanding(store: Store) -> list[PendingWork]:
    """The revisions that are owed, oldest first."""
    return sorted(store.state.under(_PREFIX, PendingWork).values(), key=lambda work: work.noted)


def abandoned(store: Store) -> list[PendingWork]:
    """Those on which no command is likely to be still at work."""
    return [work for work in outstanding(store) if abs(store.now() - work.noted) > _ABANDONED_AFTER]


def finish_pending(
    store: Store, plant: Plant, pending: Sequence[PendingWork], progress: Progress = no_progress
) -> None:
    """Doing it twice, or beside another process, changes nothing more."""
    known = outstanding(store)
    for done, work in enumerate(pending):
        progress("Working out the shifts", done / len(pending) if len(pending) > 1 else None)
        if store.state.get(_PREFIX + work.id, PendingWork) is None:
            continue  # an earlier one covered it
        _redo(store, plant, work)
        with store.transaction():
            for covered in filter(work.covers, known):
                if store.state.get(_PREFIX + covered.id, PendingWork) == covered:
                    store.state.delete(_PREFIX + covered.id)


def _redo(store: Store, plant: Plant, work: PendingWork) -> None:
    line, by, reason = work.line, work.by, work.reason
    (revise if work.owes is Redo.FIGURES else rebuild)(store, plant, line, work.period, by, reason)
    if work.owes is Redo.ENDS:
        trim(store, line, by, reason)
