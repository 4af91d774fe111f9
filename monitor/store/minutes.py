"""Minutes on disk, as packed blocks. Where blocks overlap the newer one counts; the older one stays."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from typing import Any

import numpy as np

from monitor.plant.errors import DamageError
from monitor.plant.measurements.averaging import build_minutes
from monitor.plant.measurements.minutes import Minutes, State
from monitor.plant.times import DAY, FOREVER, Period, floor_to
from monitor.store.catalog import Configs, Layouts
from monitor.store.database import Database
from monitor.store.packing import pack, unpack
from monitor.store.state import StateTable
from monitor.store.sums import Sums
from monitor.store.upkeep import move_aside

_NO_TIME = Period(FOREVER, -FOREVER)
_NARROW_ROWS = 15_000
"""So many rows are kept unpacked without their `extra` signals: a day and more of each line."""


class MinuteTable:
    """The stored minutes of all lines. A damaged block is read as time with no record."""

    def __init__(self, database: Database, layouts: Layouts, configs: Configs) -> None:
        self._db = database
        self._layouts = layouts
        self._configs = configs
        self._state = StateTable(database)
        self._sums = Sums(database)
        self._narrow: dict[int, Minutes] = database.cache()
        self.lender: MinuteTable | None = None
        """Of a trial copy, the table that holds the values which its own rows lack."""

    def add(self, minutes: Minutes, *, live: bool = False) -> None:
        """Store minutes. Live ones come singly, and `settle` later packs them together."""
        with self._db.transaction():
            if not live:
                self.settle(minutes.line.name)  # or packing would lift older minutes above these
            for day in minutes.period.pieces(DAY):
                self._insert(None, minutes.during(day), settled=not live)
            bounds = self._state.get(_bounds_key(minutes.line.name), Period)
            if bounds and (rows := minutes.good.any(axis=1) | (minutes.state == State.STOPPED) | live).any():
                start, end = float(minutes.start[rows][0]), float(minutes.end[rows][-1])
                self.confine(
                    minutes.line.name, Period(min(bounds.start, start), max(bounds.end, end)).widened()
                )

    def settle(self, line: str | None = None) -> None:
        """Join the live minutes of one line, or of all. A settled block never changes."""
        with self._db.transaction():
            rows = self._db.rows(
                "SELECT line, id FROM minutes INDEXED BY minutes_unsettled WHERE NOT settled"
            )
            wanted = [row for row in rows if line in (None, self._db.renames.line(row[0]))]
            runs: list[list[tuple[int, Minutes]]] = []
            for _, number in sorted(wanted):
                with suppress(DamageError):  # it stays as it is, or packing would give it a good digest
                    minutes = self._block(number)
                    if not runs or not minutes.continues(runs[-1][-1][1]):
                        runs.append([])
                    runs[-1].append((number, minutes))
            for run in runs:
                for number, _ in run:
                    self._sums.delete_open("minutes", number)
                self._insert(run[-1][0], Minutes.join([minutes for _, minutes in run]), settled=True)

    def set_aside(self, period: Period) -> tuple[int, ...]:
        """Take every line's minutes of a period out of the record. Gives the numbers of their blocks."""
        self.settle()
        touching = "SELECT id, line, start, end FROM minutes WHERE settled AND start < ? AND end > ?"
        blocks = list(self._db.rows(touching, period.end, period.start))
        kept = [
            minutes
            for number, line, start, end in blocks
            for side in Period(start, end).without([period])
            for part, counting, _ in self.spans(self._db.renames.line(line), side)
            if counting == number
            for minutes in self.stored(self._db.renames.line(line), part)
        ]
        for number, *_ in blocks:
            move_aside(self._db, "minutes", number)
        for minutes in kept:
            self.add(minutes)
        return tuple(number for number, *_ in blocks)

    def read(self, line: str, period: Period, *, extras: bool = True) -> list[Minutes]:
        """The whole period, one `Minutes` for each stretch under one config.

        Time with no record comes as rows that know nothing. Empty if the line has no record at all.
        """
        with self._db.transaction("BEGIN"):
            parts: list[Minutes] = []
            reached = period.start
            for part in self.stored(line, period, extras=extras):
                if part.period.start > reached:
                    parts.append((parts[-1] if parts else part).blank(Period(reached, part.period.start)))
                parts.append(part)
                reached = part.period.end
            if reached < period.end and (like := parts[-1] if parts else self._nearest(line, reached)):
                parts.append((like if extras else like.without_extras()).blank(Period(reached, period.end)))
        return [Minutes.join(list(run)) for _, run in groupby(parts, lambda part: part.config)]

    def stored(self, line: str, period: Period, *, extras: bool = True) -> list[Minutes]:
        """Only what is recorded in the period, in time order."""
        found = []
        with self._db.transaction("BEGIN"):
            for part, number, _ in self.spans(line, period):
                with suppress(DamageError):
                    found.append(
                        (self._block(number) if extras else self._narrowed(number, part)).during(part)
                    )
        return found

    def spans(self, line: str, period: Period) -> list[tuple[Period, int, int]]:
        """Each recorded part of the period, in time order, with the block and config that count there."""
        blocks = self._of_line(
            "SELECT start, end, id, config FROM minutes"
            " WHERE line = ? AND start >= ? AND start < ? AND end > ?"
            " AND EXISTS (SELECT 1 FROM ledger WHERE seq = config AND +kind = 'config')",
            line, floor_to(period.start, DAY), period.end, period.start,
        )  # fmt: skip
        found: list[tuple[Period, int, int]] = []
        for _, of_day in groupby(sorted(blocks), lambda block: floor_to(block[0], DAY)):
            found += sorted(_uppermost(of_day, period), key=lambda span: span[0].start)
        return found

    def extent(self, line: str, before: float = float("inf")) -> Period | None:
        """From the line's first recorded minute to its last, among blocks that start before a time."""
        stored, bounds = self.stored_extent(line, before), self._state.get(_bounds_key(line), Period)
        return stored.within(bounds) if stored and bounds else stored

    def confine(self, line: str, bounds: Period | None) -> None:
        """Leave the blank minutes outside these bounds out of the extent. Later values widen it again."""
        self._state.put(_bounds_key(line), bounds or _NO_TIME)

    def confined_by(self, state_key: str) -> list[str]:
        """The line, if that row of the state holds its bounds."""
        return [line for line in self.lines() if state_key in self._db.renames.spellings(_bounds_key(line))]

    def stored_extent(self, line: str, before: float = float("inf")) -> Period | None:
        """With the minutes that a withdrawal left blank."""
        ends = self._of_line(
            "SELECT (SELECT min(start) FROM minutes WHERE line = ?1),"
            " (SELECT max(start) FROM minutes WHERE line = ?1 AND start < ?2)",
            line, before,
        )  # fmt: skip
        if not (found := [(first, last) for first, last in ends if last is not None]):
            return None
        last = max(last for _, last in found)
        latest = "SELECT max(end) FROM minutes WHERE line = ? AND start >= ? AND start <= ?"
        return Period(min(found)[0], max(self._values(latest, line, floor_to(last, DAY), last)))

    def first_after(self, line: str, instant: float) -> float | None:
        """The start of the line's first block at or after a time."""
        starts = self._values("SELECT min(start) FROM minutes WHERE line = ? AND start >= ?", line, instant)
        return min(starts, default=None)

    def lines(self) -> list[str]:
        """Every line with a record, including those that the config no longer has."""
        found: list[str] = []
        while line := self._db.value(
            "SELECT min(line) FROM minutes WHERE line > ?", found[-1] if found else ""
        ):
            found.append(line)
        return list(dict.fromkeys(map(self._db.renames.line, found)))

    def periods_with_layout(self, layout: int) -> list[Period]:
        return [
            Period(*row) for row in self._db.rows("SELECT start, end FROM minutes WHERE layout = ?", layout)
        ]

    def changed_after(self, cursor: int, limit: int = 100) -> list[tuple[int, str, Period]]:
        """The number, line and period of each block stored after the cursor."""
        rows = self._db.rows(
            "SELECT id, line, start, end FROM minutes WHERE id > ? ORDER BY id LIMIT ?", cursor, limit
        )
        return [
            (number, self._db.renames.line(line), Period(start, end)) for number, line, start, end in rows
        ]

    def head(self) -> int:
        return int(self._db.value("SELECT max(id) FROM minutes") or 0)

    def _of_line(self, query: str, line: str, *arguments: object) -> list[Any]:
        """The rows of a query for the line, under each name that it has had."""
        names = self._db.renames.line_names(line)
        return [row for name in names for row in self._db.rows(query, name, *arguments)]

    def _values(self, query: str, line: str, *arguments: object) -> list[float]:
        return [value for (value,) in self._of_line(query, line, *arguments) if value is not None]

    def _narrowed(self, number: int, part: Period) -> Minutes:
        """Rolling windows read the same day each minute. A block never changes, but `settle` extends it."""
        block = self._narrow.pop(number, None)
        if block is None or part.within(block.period) != part:
            block = self._block(number).without_extras()
            rows = sum(map(len, self._narrow.values()))
            while rows > _NARROW_ROWS:
                rows -= len(self._narrow.pop(next(iter(self._narrow))))
        self._narrow[number] = block
        return block

    def _nearest(self, line: str, instant: float) -> Minutes | None:
        """For its config and columns."""
        blocks = "SELECT start, id FROM minutes WHERE line = ?"
        earlier = self._of_line(f"{blocks} AND start <= ? ORDER BY start DESC LIMIT 1", line, instant)
        first = self._of_line(f"{blocks} ORDER BY start LIMIT 1", line)
        _, number = max(earlier) if earlier else min(first, default=(0, None))
        try:
            return self._block(number) if number else None
        except DamageError:
            config = self._configs.newest_with(line)
            plant = self._configs[config]
            return build_minutes(plant, config, plant.lines[line], [], Period.at(instant))

    def _insert(self, number: int | None, minutes: Minutes, *, settled: bool) -> None:
        period = minutes.period
        products, product = np.unique(minutes.product, return_inverse=True)
        table = np.column_stack([
            np.round(minutes.start - period.start, 3), minutes.seconds, minutes.state, product,
            minutes.origin, minutes.mean, minutes.low, minutes.high, minutes.good,
        ])  # fmt: skip
        # A block has the names of its own config, so that the two always fit.
        renames, versions = self._db.renames, self._configs.as_written(minutes.config).lines
        line = next(versions[name] for name in renames.line_names(minutes.line.name) if name in versions)
        layout = renames.back_to(line).applied(minutes.layout)
        self._db.run(
            "INSERT INTO minutes VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            number, line.name, minutes.config, self._layouts.number(layout),
            period.start, period.end, settled, json.dumps(products.tolist()), pack(table),
        )  # fmt: skip
        note = self._sums.note if settled else self._sums.note_open
        note("minutes", self._db.value("SELECT last_insert_rowid()"))

    def _block(self, number: int) -> Minutes:
        if self.lender and not self._db.value("SELECT length(data) FROM minutes WHERE id = ?", number):
            return self.lender._block(number)
        _, line, config, layout, first, _, _, products, data = self._sums.whole_row("minutes", number)
        plant, table = self._configs[config], unpack(data)
        start = np.rint((first + table[:, 0]) * 1000) / 1000
        state, product, origin = table[:, 2:5].astype(np.int64).T
        mean, low, high, good = np.hsplit(table[:, 5:], 4)
        return Minutes(
            plant=plant,
            line=plant.lines[self._db.renames.line(line)],
            config=config,
            layout=self._layouts[layout],
            start=start,
            end=np.rint((start + table[:, 1]) * 1000) / 1000,
            state=state,
            product=np.array(json.loads(products), np.str_)[product],
            origin=origin,
            mean=mean,
            low=low,
            high=high,
            good=good,
        )


def _bounds_key(line: str) -> str:
    return f"minutes/bounds/{line}"


def _uppermost(blocks: Iterable[Any], period: Period) -> Iterator[tuple[Period, int, int]]:
    free = [period]
    for start, end, number, config in sorted(blocks, key=lambda block: -block[2]):
        left: list[Period] = []
        for space in free:
            if (part := space.within(Period(start, end))) is None:
                left.append(space)
                continue
            yield part, number, config
            left += [
                p for p in (Period(space.start, part.start), Period(part.end, space.end)) if p.seconds > 0
            ]
        free = left
