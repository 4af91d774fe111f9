"""Scans that wait on disk, outside the record, for a clock that can be believed."""

import math
from dataclasses import dataclass
from itertools import takewhile

from monitor.plant.measurements.scans import Scan, Scans
from monitor.store.catalog import Layouts
from monitor.store.database import Database
from monitor.store.scan_rows import ScanRow, ScanRows, runs_of
from monitor.store.scans import ScanTable
from monitor.store.state import StateTable

_BATCH_ROWS, _BATCH_VALUES = 5000, 500_000


@dataclass(frozen=True)
class HeldScan:
    """A scan with a provisional time, and what will date it: the boot and the monotonic clock."""

    scan: Scan
    """With a provisional time."""
    boot: str
    monotonic: float
    """Within one boot of the machine, this tells the true time once the present one is known."""
    row: ScanRow


class HeldScans:
    def __init__(self, database: Database, layouts: Layouts, scans: ScanTable) -> None:
        self._db = database
        self._rows = ScanRows(database, layouts, "held_scans")
        self._scans, self._state = scans, StateTable(database)

    def add(self, scans: list[Scan], boot: str, offset: float) -> None:
        """`offset` is their times less the monotonic clock."""
        with self._db.transaction():
            last = self._db.value("SELECT max(id) FROM held_scans") or 0
            for number, scan in enumerate(scans, last + 1):
                self._rows.insert(number, scan, scan.fault, boot, float(scan.time - offset))

    def oldest(self) -> list[HeldScan]:
        """As many as one short transaction can file."""
        found, values = [], 0
        for row in self._rows.select("ORDER BY id"):
            found.append(_held(row))
            if (values := values + row.values.size) >= _BATCH_VALUES or len(found) >= _BATCH_ROWS:
                break
        return found

    def newest(self) -> HeldScan | None:
        return next(map(_held, self._rows.select("ORDER BY id DESC")), None)

    def since(self, instant: float) -> list[Scans]:
        """The latest, from a provisional time on."""
        rows = takewhile(lambda row: row.time + row.hold > instant, self._rows.select("ORDER BY id DESC"))
        return [run for _, run in runs_of(reversed(list(rows)))]

    def note_offset(self, boot: str, offset: float) -> None:
        """Keep what the system clock says, less the monotonic clock, to date this boot's scans after it."""
        if abs(offset - (self.offset_of(boot) or math.inf)) > 1:
            self._state.put(f"clock/offset/{boot}", offset)

    def offset_of(self, boot: str) -> float | None:
        return self._state.get(f"clock/offset/{boot}", float)

    def release(self, held: list[HeldScan], *, aside: bool = False) -> None:
        """Let go of scans that were filed or, with `aside`, keep them beside the record."""
        with self._db.transaction():
            if aside:
                for _, run in runs_of(one.row for one in held):
                    self._scans.add_aside(run)
            self._rows.delete(one.row for one in held)


def _held(row: ScanRow) -> HeldScan:
    fault, boot, monotonic = row.more
    marks = {column: mark for mark, columns in row.marked() for column in columns}
    scan = Scan(
        device=row.device, time=row.time, hold=row.hold, layout=row.layout, values=row.values, marks=marks,
        fault=fault,
    )  # fmt: skip
    return HeldScan(scan, boot, monotonic, row)
