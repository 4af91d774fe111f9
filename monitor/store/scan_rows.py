"""Single scans as rows, and such rows stacked into runs."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from monitor.plant.errors import DamageError
from monitor.plant.measurements.scans import GOOD_NUMBER, Layout, Mark, Quality, Scan, Scans
from monitor.plant.times import DAY
from monitor.plant.units import Floats
from monitor.store.catalog import Layouts
from monitor.store.database import Database
from monitor.store.digests import scan_data, scan_values


class ScanRow(NamedTuple):
    id: int
    device: str
    layout: Layout
    time: float
    hold: float
    marks: str | None
    values: Floats
    more: Sequence[Any]
    """The further columns that its table has."""

    def marked(self) -> Iterator[tuple[Mark, list[int]]]:
        if self.marks:
            for quality, text, columns in json.loads(self.marks):
                yield Mark(Quality(quality), text), columns


class ScanRows:
    """A table with the columns id, device, layout, time, hold, marks, perhaps more, and data."""

    def __init__(self, database: Database, layouts: Layouts, table: str) -> None:
        self._db = database
        self._layouts = layouts
        self._table = table

    def insert(self, number: int, scan: Scan, *more: object) -> None:
        layout = self._layouts.number(scan.layout)
        fields = (number, scan.device, layout, float(scan.time), float(scan.hold), _marks_text(scan), *more)
        places = "?, " * len(fields)
        self._db.run(f"INSERT INTO {self._table} VALUES ({places}?)", *fields, scan_data(fields, scan.values))

    def select(self, which: str, *arguments: object) -> Iterator[ScanRow]:
        """Those that are whole."""
        for row in self._db.rows(f"SELECT * FROM {self._table} {which}", *arguments):
            values = np.frombuffer(row[-1], "<f8") if self._db.outdated else scan_values(row)
            if values is None:
                self._db.met_damage.add((self._table, row[0]))
                continue
            try:
                layout = self._layouts[row[2]]
            except DamageError:
                continue
            yield ScanRow(row[0], row[1], layout, row[3], row[4], row[5], values, row[6:-1])

    def delete(self, rows: Iterable[ScanRow]) -> None:
        self._db.run_many(f"DELETE FROM {self._table} WHERE id = ?", [(row.id,) for row in rows])


def runs_of(rows: Iterable[ScanRow]) -> list[tuple[int, Scans]]:
    """Runs of one device, each with its last number, broken where the layout changes or the clock jumps."""
    runs: list[list[ScanRow]] = []
    growing: dict[str, list[ScanRow]] = {}
    for row in rows:
        run = growing.get(row.device)
        if (
            run is None
            or run[-1].layout is not row.layout
            or not run[-1].time <= row.time < run[0].time + DAY
        ):
            runs.append(run := [])
            growing[row.device] = run
        run.append(row)
    return [(run[-1].id, _stacked(run)) for run in runs]


def _stacked(run: Sequence[ScanRow]) -> Scans:
    values = np.array([row.values for row in run])
    marks = np.zeros(values.shape, np.uint16)
    legend = {GOOD_NUMBER: 0}
    for place, row in enumerate(run):
        for mark, columns in row.marked():
            marks[place, columns] = legend.setdefault(mark, len(legend))
    return Scans(
        device=run[0].device,
        layout=run[0].layout,
        times=np.array([row.time for row in run]),
        holds=np.array([row.hold for row in run]),
        values=values,
        marks=marks,
        legend=tuple(legend),
    )


def _marks_text(scan: Scan) -> str | None:
    columns: dict[Mark, list[int]] = {}
    for column, mark in scan.marks.items():
        columns.setdefault(mark, []).append(int(column))
    return json.dumps([(mark.quality, mark.text, at) for mark, at in columns.items()]) if columns else None
