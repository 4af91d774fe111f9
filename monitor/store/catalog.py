"""What blocks of values refer to by number: their layouts and config versions."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress

from monitor.plant.errors import DamageError
from monitor.plant.ledger.facts import SYSTEM, ConfigVersion, Started
from monitor.plant.measurements.scans import Layout
from monitor.plant.site import Plant
from monitor.plant.times import FOREVER, Period
from monitor.store.codec import decode, encode
from monitor.store.database import Database
from monitor.store.ledger import Ledger
from monitor.store.sums import Sums


class Layouts:
    def __init__(self, database: Database) -> None:
        self._db = database
        self._sums = Sums(database)
        self._numbers: dict[Layout, int] = database.cache()
        self._layouts: dict[int, Layout] = database.cache()

    def number(self, layout: Layout) -> int:
        if (number := self._numbers.get(layout)) is None:
            body = encode(layout)
            digest = hashlib.sha256(body.encode()).hexdigest()
            with self._db.transaction():
                number = self._db.value("SELECT id FROM layouts WHERE digest = ?", digest)
                if number is None:
                    self._db.run("INSERT INTO layouts (digest, body) VALUES (?, ?)", digest, body)
                    number = self._db.value("SELECT last_insert_rowid()")
                    self._sums.note("layouts", number)
                else:  # which mends the row if it is damaged, so that new scans can be read
                    self._db.run("UPDATE layouts SET body = ?1 WHERE id = ?2 AND body != ?1", body, number)
            self._numbers[layout] = number
        return number

    def __getitem__(self, number: int) -> Layout:
        if number not in self._layouts:
            stored = decode(Layout, self._sums.whole_row("layouts", number)[-1])
            self._layouts[number] = self._db.renames.applied(stored)
        return self._layouts[number]


class Configs:
    """Config versions, each known by its number in the ledger."""

    def __init__(self, database: Database, ledger: Ledger) -> None:
        self._db = database
        self._ledger = ledger
        self._plants: dict[int, Plant] = database.cache()
        self._renamed: dict[int, Plant] = database.cache()

    def record(self, plant: Plant, now: float, by: str = SYSTEM) -> int:
        """The number of this config, which becomes a new version if it differs from the newest."""
        with self._db.transaction():
            with suppress(DamageError):
                newest = self.newest()
                if newest is not None and self[newest] == plant and self[newest].text == plant.text:
                    return newest
            number = self._ledger.append(ConfigVersion(at=now, plant=plant), by).seq
        self._plants[number] = plant
        return number

    def newest(self) -> int | None:
        number: int | None = self._db.value("SELECT max(+seq) FROM ledger WHERE kind = ?", ConfigVersion.KIND)
        return number

    def numbers(self) -> list[int]:
        return sorted(self.times())

    def times(self) -> dict[int, float]:
        """When each version was first used, by its number."""
        return dict(self._db.rows("SELECT seq, at FROM ledger WHERE kind = ?", ConfigVersion.KIND))

    def all(self, since: int = 0) -> list[Plant]:
        """The versions that can be read, oldest first, from a number on."""
        return list(self._readable(since).values())

    def newest_with(self, line: str) -> int:
        return max((number for number, plant in self._readable().items() if line in plant.lines), default=0)

    def running(self) -> int | None:
        """The config that the daemon took up last."""
        return self.taken_up(FOREVER)

    def in_force(self, period: Period, otherwise: int) -> Iterator[tuple[Period, int]]:
        """The period cut wherever the daemon took up another config. `otherwise` holds before it ran."""
        start, config = period.start, self.taken_up(period.start) or otherwise
        for instant in sorted({entry.fact.at for entry in self._ledger.current(Started, "", period)}):
            if (then := self.taken_up(instant) or otherwise) != config:
                yield Period(start, instant), config
                start, config = instant, then
        yield Period(start, period.end), config

    def taken_up(self, instant: float) -> int | None:
        """By then. The ledger's order decides, so that a start under a wrong clock revives no older one."""
        started = self._ledger.newest(Started, instant)
        return None if started is None else started.fact.config

    def _readable(self, since: int = 0) -> dict[int, Plant]:
        found = {}
        for number in (number for number in self.numbers() if number >= since):
            with suppress(DamageError):
                found[number] = self[number]
        return found

    def __getitem__(self, number: int) -> Plant:
        """With today's names."""
        if number not in self._renamed:
            self._renamed[number] = self._db.renames.applied(self.as_written(number))
        return self._renamed[number]

    def as_written(self, number: int) -> Plant:
        if number not in self._plants:
            row = self._ledger.row(number)
            with suppress(DamageError):
                if row and row.kind == ConfigVersion.KIND:
                    self._plants[number] = row.entry(ConfigVersion).fact.plant
            if number not in self._plants:
                self._db.met_damage.add(("ledger", number))
                raise DamageError(f"config version {number} is damaged or gone; run `woolwatch verify`")
        return self._plants[number]
