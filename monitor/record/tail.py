"""Following the record as it grows. Whoever copies it elsewhere keeps a cursor into each of its logs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.plant.measurements.scans import Scans
from monitor.plant.site import Plant
from monitor.plant.times import Period
from monitor.record.reach import windows_until
from monitor.store.ledger import LedgerRow
from monitor.store.store import Store

Written = LedgerRow
"""An entry of any kind, not yet decoded."""


@dataclass(frozen=True)
class Tail:
    """The three logs: the ledger, the scans and the blocks of minutes."""

    _store: Store
    _plant: Plant

    def entries_after(self, cursor: int, kinds: Sequence[str] = (), limit: int = -1) -> list[Written]:
        """The ledger's rows in the order written, of all kinds or of some."""
        return list(self._store.ledger.after(cursor, kinds, limit))

    def scans_head(self) -> int:
        return self._store.scans.head()

    def scans_after(self, cursor: int) -> tuple[list[Scans], int]:
        """Some of the live scans after a cursor, and the cursor that follows."""
        return self._store.scans.after(cursor)

    def scans_during(self, period: Period) -> list[Scans]:
        return self._store.scans.during(period)

    def next_scan_time(self, instant: float) -> float | None:
        return self._store.scans.next_time(instant)

    def minutes_head(self) -> int:
        return self._store.minutes.head()

    def minutes_after(self, cursor: int) -> list[tuple[str, Period]]:
        """The line and time of each block of minutes that was stored after a cursor."""
        return [(line, period) for _, line, period in self._store.minutes.changed_after(cursor, -1)]

    def ever_stored(self, line: str, before: float = math.inf) -> Period | None:
        """The line's extent, with the blank ends that a withdrawal has left: a copy may still hold them."""
        return self._store.minutes.stored_extent(line, before)

    def reach(self, line: str, period: Period) -> float:
        """Until when a copy of the figures goes out of date with the minutes of this period."""
        return windows_until(self._store, self._plant, line, period)
