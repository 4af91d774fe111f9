"""Scans on disk: a row a scan while fresh, so that each second is durable, then packed into blocks.

Fresh rows and blocks are numbered from one counter, and a block takes the highest number of the rows
that it replaces. So whatever a reader has not yet seen always lies after its cursor.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from monitor.plant.scans import GOOD_NUMBER, Mark, Quality, Scan, Scans
from monitor.plant.times import DAY, Period
from monitor.store.catalog import Layouts
from monitor.store.database import Database
from monitor.store.packing import pack, unpack
from monitor.store.sums import Sums

LONGEST_BLOCK = 2 * DAY
"""With the last scan's hold. The bound lets a search by time stop early."""

_FRESH = "SELECT id, device, layout, time, hold, marks, data FROM fresh_scans"
_BLOCK = "SELECT id, device, origin, layout, start, legend, data FROM scans"


class ScanTable:
    def __init__(self, database: Database, layouts: Layouts) -> None:
        self._db = database
        self._layouts = layouts

    def append(self, scans: Sequence[Scan]) -> None:
        """Add live scans."""
        with self._db.transaction():
            rows = [
                (
                    number, scan.device, self._layouts.number(scan.layout), scan.time, scan.hold,
                    _marks_text(scan), scan.values.astype("<f8").tobytes(),
                )
                for number, scan in enumerate(scans, self.head() + 1)
            ]  # fmt: skip
            self._db.run_many("INSERT INTO fresh_scans VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def add_block(self, scans: Scans) -> None:
        """Add history, at most `LONGEST_BLOCK` of it."""
        with self._db.transaction():
            self._insert(self.head() + 1, scans)

    def settle(self, device: str | None = None, through: int | None = None) -> None:
        """Pack one device's fresh scans, or all, up to a number."""
        with self._db.transaction():
            where = "WHERE device = coalesce(?, device) AND id <= ?"
            arguments = (device, self.head() if through is None else through)
            for number, scans in self._runs(self._db.rows(f"{_FRESH} {where} ORDER BY id", *arguments)):
                self._insert(number, scans)
            self._db.run(f"DELETE FROM fresh_scans {where}", *arguments)

    def fresh_devices(self) -> list[str]:
        return [device for (device,) in self._db.rows("SELECT DISTINCT device FROM fresh_scans")]

    def head(self) -> int:
        """The highest number in use."""
        both = "SELECT (SELECT max(id) FROM scans), (SELECT max(id) FROM fresh_scans)"
        return max(number or 0 for number in self._db.row(both))

    def during(self, period: Period) -> list[Scans]:
        """Every run of scans that holds in the period, in the order stored. Runs may reach past it."""
        with self._db.transaction("BEGIN"):
            blocks = self._db.rows(
                f"{_BLOCK} WHERE start >= ? AND start < ? AND end > ?",
                period.start - LONGEST_BLOCK, period.end, period.start,
            )  # fmt: skip
            found = [(row[0], self._block(row)) for row in blocks]
            fresh = f"{_FRESH} WHERE time < ? AND time + hold > ? ORDER BY id"
            found += self._runs(self._db.rows(fresh, period.end, period.start))
        return [scans for _, scans in sorted(found, key=lambda item: item[0])]

    def bytes_during(self, period: Period) -> int:
        """How much is packed for the period, to judge whether it fits in memory at once."""
        size = "SELECT total(length(data)) FROM scans WHERE start >= ? AND start < ? AND end > ?"
        return int(self._db.value(size, period.start - LONGEST_BLOCK, period.end, period.start))

    def after(self, cursor: int, most_values: int = 50_000) -> tuple[list[Scans], int]:
        """What was stored after the cursor, up to about so many values, and the cursor that follows."""
        with self._db.transaction("BEGIN"):
            blocks: list[Scans] = []
            fresh: list[Any] = []
            numbers = (
                "SELECT id, 1 FROM scans WHERE id > ?1 UNION ALL SELECT id, 0 FROM fresh_scans WHERE id > ?1"
            )
            for number, packed in list(self._db.rows(f"{numbers} ORDER BY 1 LIMIT 2000", cursor)):
                if most_values <= 0:
                    break
                cursor = number
                if packed:
                    blocks.append(self._block(self._db.row(f"{_BLOCK} WHERE id = ?", number)))
                    most_values -= blocks[-1].values.size
                else:
                    fresh.append(self._db.row(f"{_FRESH} WHERE id = ?", number))
                    most_values -= len(fresh[-1][-1]) // 8
            return blocks + [scans for _, scans in self._runs(fresh)], cursor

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
            if (time := self._db.value("SELECT time FROM fresh_scans ORDER BY id DESC LIMIT 1")) is not None:
                return float(time)
            row = self._db.row(f"{_BLOCK} WHERE origin = 0 ORDER BY id DESC LIMIT 1")
            return None if row is None else float(self._block(row).times[-1])

    def _insert(self, number: int, scans: Scans) -> None:
        period = scans.period
        if period.seconds > LONGEST_BLOCK:
            raise ValueError(f"a block of scans spans {period.seconds} s")
        offsets = np.round(scans.times - period.start, 3)
        marks = [scans.marks] if len(scans.legend) > 1 else []  # the usual block has none
        self._db.run(
            "INSERT INTO scans VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            number, scans.device, scans.origin, self._layouts.number(scans.layout), period.start, period.end,
            json.dumps([(mark.quality, mark.text) for mark in scans.legend[1:]]),
            pack(np.column_stack([offsets, scans.holds, scans.values, *marks])),
        )  # fmt: skip
        Sums(self._db).note("scans", number)

    def _block(self, row: Any) -> Scans:
        _, device, origin, layout_number, start, legend, data = row
        layout, table = self._layouts[layout_number], unpack(data)
        values, marks = np.hsplit(table[:, 2:], [len(layout.ids)])
        return Scans(
            device=device,
            origin=origin,
            layout=layout,
            times=np.rint((start + table[:, 0]) * 1000) / 1000,
            holds=table[:, 1],
            values=values,
            marks=marks.astype(np.uint16) if marks.size else np.zeros(values.shape, np.uint16),
            legend=(GOOD_NUMBER, *(Mark(Quality(quality), text) for quality, text in json.loads(legend))),
        )

    def _runs(self, rows: Iterable[Any]) -> list[tuple[int, Scans]]:
        """Fresh rows as runs of one device, broken where the layout changes or the clock jumps."""
        runs: list[list[Any]] = []
        growing: dict[str, list[Any]] = {}
        for row in rows:
            _, device, layout, time, *_ = row
            run = growing.get(device)
            if run is None or run[-1][2] != layout or not run[-1][3] <= time < run[0][3] + DAY:
                runs.append(run := [])
                growing[device] = run
            run.append(row)
        return [(run[-1][0], self._stacked(run)) for run in runs]

    def _stacked(self, run: list[Any]) -> Scans:
        _, devices, layouts, times, holds, texts, data = zip(*run, strict=True)
        values = np.frombuffer(b"".join(data), "<f8").reshape(len(run), -1)
        marks = np.zeros(values.shape, np.uint16)
        legend = {GOOD_NUMBER: 0}
        for row, text in enumerate(texts):
            for mark, columns in _marks_of(text):
                marks[row, columns] = legend.setdefault(mark, len(legend))
        return Scans(
            device=devices[0],
            layout=self._layouts[layouts[0]],
            times=np.array(times),
            holds=np.array(holds),
            values=values,
            marks=marks,
            legend=tuple(legend),
        )


def _marks_text(scan: Scan) -> str | None:
    columns: dict[Mark, list[int]] = {}
    for column, mark in scan.marks.items():
        columns.setdefault(mark, []).append(int(column))
    return json.dumps([(mark.quality, mark.text, at) for mark, at in columns.items()]) if columns else None


def _marks_of(stored: str | None) -> Iterator[tuple[Mark, list[int]]]:
    for quality, text, columns in json.loads(stored) if stored else ():
        yield Mark(Quality(quality), text), columns
