"""Scans on disk: a row a scan while fresh, so that each second is durable, then packed into blocks.

Fresh rows and blocks are numbered from one counter, and a block takes the highest number of the rows
that it replaces. So whatever a reader has not yet seen always lies after its cursor.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from monitor.plant.errors import DamageError
from monitor.plant.measurements.scans import GOOD_NUMBER, Layout, Mark, Quality, Scan, Scans
from monitor.plant.times import ALL_TIME, DAY, Period
from monitor.store.catalog import Layouts
from monitor.store.database import Database
from monitor.store.packing import pack, unpack
from monitor.store.scan_rows import ScanRow, ScanRows, runs_of
from monitor.store.state import StateTable
from monitor.store.sums import Sums
from monitor.store.upkeep import move_aside

LONGEST_BLOCK = 2 * DAY
"""With the last scan's hold. The bound lets a search by time stop early."""

_PACKED = "scans/packed"
"""Above this number none has been given up by packing, so one that is missing was removed."""


class ScanTable:
    """Reads leave out what is damaged."""

    def __init__(self, database: Database, layouts: Layouts) -> None:
        self._db = database
        self._layouts = layouts
        self._fresh = ScanRows(database, layouts, "fresh_scans")
        self._state = StateTable(database)
        self._sums = Sums(database)

    def append(self, scans: Sequence[Scan]) -> None:
        """Add live scans."""
        with self._db.transaction():
            for number, scan in enumerate(scans, self.head() + 1):
                self._fresh.insert(number, scan)

    def add_block(self, scans: Scans) -> None:
        """Add history, at most `LONGEST_BLOCK` of it."""
        with self._db.transaction():
            self._insert(self.head() + 1, scans)

    def add_aside(self, scans: Scans) -> None:
        """Keep scans that have no place in the record."""
        self._insert(self.head() + 1, scans, "aside_scans")

    def set_aside(self, period: Period) -> tuple[int, ...]:
        """Take the live scans of a period out of the record. Gives the numbers of their blocks."""
        self.settle()
        live = "SELECT id FROM scans WHERE origin = 0 AND start < ? AND end > ? ORDER BY id"
        numbers = tuple(number for (number,) in self._db.rows(live, period.end, period.start))
        for number in numbers:
            for _, block in self._blocks([number]):
                for side in ALL_TIME.without([period]):
                    self._add_part(block, side, 0)
            move_aside(self._db, "scans", number)
        return numbers

    def copy_back(self, numbers: Iterable[int], period: Period, shift: float) -> Period | None:
        """Add what `set_aside` took out again, so many seconds later. Gives the time that it then has."""
        added = [self._add_part(block, period, shift) for _, block in self._blocks(numbers, aside=True)]
        return Period.around(filter(None, added)) if any(added) else None

    def settle(self, device: str | None = None, through: int | None = None) -> None:
        """Pack one device's fresh scans, or all, up to a number."""
        with self._db.transaction():
            through = self.head() if through is None else through
            which = "WHERE device = coalesce(?, device) AND id <= ? ORDER BY id"
            rows = list(self._fresh.select(which, device, through))
            for number, scans in runs_of(rows):
                self._insert(number, scans)
            self._fresh.delete(rows)
            if through > self.packed_through():
                self._state.put(_PACKED, through)

    def packed_through(self) -> int:
        return self._state.get(_PACKED, int) or 0

    def fresh_devices(self) -> list[str]:
        return [device for (device,) in self._db.rows("SELECT DISTINCT device FROM fresh_scans")]

    def head(self) -> int:
        """The highest number in use."""
        each = ", ".join(
            f"(SELECT max(id) FROM {table})" for table in ("scans", "fresh_scans", "aside_scans")
        )
        return max(number or 0 for number in self._db.row(f"SELECT {each}"))

    def during(self, period: Period, line: str | None = None) -> list[Scans]:
        """Every run that holds in the period, in the order stored; or those with a signal of one line.

        Runs may reach past the period.
        """
        with self._db.transaction("BEGIN"):
            blocks = self._db.rows(
                "SELECT id, layout FROM scans WHERE start >= ? AND start < ? AND end > ?",
                period.start - LONGEST_BLOCK, period.end, period.start,
            )  # fmt: skip
            found = list(self._blocks(number for number, layout in blocks if self._is_of(layout, line)))
            fresh = "WHERE time < ? AND time + hold > ? ORDER BY id"
            runs = runs_of(self._fresh.select(fresh, period.end, period.start))
            found += (run for run in runs if _concerns(run[1].layout, line))
        return [scans for _, scans in sorted(found, key=lambda item: item[0])]

    def bytes_during(self, period: Period) -> int:
        """How much is packed for the period, to judge whether it fits in memory at once."""
        size = "SELECT total(length(data)) FROM scans WHERE start >= ? AND start < ? AND end > ?"
        return int(self._db.value(size, period.start - LONGEST_BLOCK, period.end, period.start))

    def after(self, cursor: int, most_values: int = 50_000) -> tuple[list[Scans], int]:
        """What was stored after the cursor, up to about so many values, and the cursor that follows."""
        with self._db.transaction("BEGIN"):
            blocks: list[Scans] = []
            fresh: list[ScanRow] = []
            numbers = (
                "SELECT id, 1 FROM scans WHERE id > ?1 UNION ALL SELECT id, 0 FROM fresh_scans WHERE id > ?1"
            )
            for number, packed in list(self._db.rows(f"{numbers} ORDER BY 1 LIMIT 2000", cursor)):
                if most_values <= 0:
                    break
                cursor = number
                for _, block in self._blocks([number] if packed else []):
                    blocks.append(block)
                    most_values -= block.values.size
                if not packed:
                    for row in self._fresh.select("WHERE id = ?", number):
                        fresh.append(row)
                        most_values -= row.values.size
            return blocks + [scans for _, scans in runs_of(fresh)], cursor

    def next_time(self, instant: float) -> float | None:
        """The start of the first scans that hold at or after a time."""
        starts = self._db.row(
            "SELECT (SELECT min(start) FROM scans WHERE start >= ?1 - ?2 AND end > ?1),"
            " (SELECT min(time) FROM fresh_scans WHERE time + hold > ?1)",
            instant, LONGEST_BLOCK,
        )  # fmt: skip
        return min((start for start in starts if start is not None), default=None)

    def last_live_time(self) -> float | None:
        """When the newest live scan was taken."""
        with self._db.transaction("BEGIN"):
            fresh = next(self._fresh.select("ORDER BY id DESC"), None)
            later = "SELECT id FROM scans WHERE origin = 0 AND id > ? ORDER BY id DESC"
            for _, block in self._blocks(n for (n,) in self._db.rows(later, fresh.id if fresh else 0)):
                return float(block.times[-1])
            return fresh.time if fresh else None

    def _add_part(self, block: Scans, period: Period, shift: float) -> Period | None:
        if not (rows := (block.times >= period.start) & (block.times < period.end)).any():
            return None
        columns = {name: getattr(block, name)[rows] for name in ("holds", "values", "marks")}
        self.add_block(part := replace(block, times=np.round(block.times[rows] + shift, 3), **columns))
        return part.period

    def _insert(self, number: int, scans: Scans, table: str = "scans") -> None:
        period = scans.period
        if period.seconds > LONGEST_BLOCK:
            raise ValueError(f"a block of scans spans {period.seconds} s")
        offsets = np.round(scans.times - period.start, 3)
        marks = [scans.marks] if len(scans.legend) > 1 else []  # the usual block has none
        legend = [(mark.quality, mark.text) for mark in scans.legend[1:]]
        self._db.run(
            f"INSERT INTO {table} VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            number, scans.device, scans.origin, self._layouts.number(scans.layout), period.start, period.end,
            json.dumps(legend if scans.carried is None else {"marks": legend, "carried": scans.carried}),
            pack(np.column_stack([offsets, scans.holds, scans.values, *marks])),
        )  # fmt: skip
        self._sums.note(table, number)

    def _is_of(self, layout: int, line: str | None) -> bool:
        """Asked first, so that another line's block is not even read."""
        with suppress(DamageError):
            return line is None or _concerns(self._layouts[layout], line)
        return False

    def _blocks(self, numbers: Iterable[int], *, aside: bool = False) -> Iterator[tuple[int, Scans]]:
        for number in numbers:
            with suppress(DamageError):
                yield number, self._block(self._sums.whole_row("scans", number, aside=aside))

    def _block(self, row: Sequence[Any]) -> Scans:
        _, device, origin, layout_number, start, _, legend, data = row
        layout, table = self._layouts[layout_number], unpack(data)
        values, marks = np.hsplit(table[:, 2:], [len(layout.ids)])
        noted = json.loads(legend)
        listed, carried = (noted["marks"], noted["carried"]) if isinstance(noted, dict) else (noted, None)
        return Scans(
            device=device,
            origin=origin,
            layout=layout,
            times=np.rint((start + table[:, 0]) * 1000) / 1000,
            holds=table[:, 1],
            values=values,
            marks=marks.astype(np.uint16) if marks.size else np.zeros(values.shape, np.uint16),
            legend=(GOOD_NUMBER, *(Mark(Quality(quality), text) for quality, text in listed)),
            carried=carried,
        )


def _concerns(layout: Layout, line: str | None) -> bool:
    return line is None or any(signal.line == line for signal in layout.ids)
