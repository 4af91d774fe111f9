"""The append-only, hash-chained ledger, with revisions."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from monitor.plant.errors import DamageError
from monitor.plant.ledger.facts import SYSTEM, Entry, Fact
from monitor.plant.times import ALL_TIME, FOREVER, Period
from monitor.store.codec import decode, encode
from monitor.store.database import Database

F = TypeVar("F", bound=Fact)

FIRST_HASH = "0" * 64
_DURING = "kind = ? AND line = ? AND until >= ? AND at < ? AND (until > ? OR at = until)"
_NEWEST = """NOT withdrawn AND NOT EXISTS (SELECT 1 FROM ledger AS later
    WHERE later.kind = ledger.kind AND later.key = ledger.key AND later.revision > ledger.revision)"""


class LedgerRow(NamedTuple):
    """An entry as stored, for those who follow or check the ledger whatever the kind."""

    seq: int
    recorded: float
    kind: str
    line: str
    at: float
    until: float
    key: str
    revision: int
    withdrawn: int
    author: str
    reason: str
    body: str
    hash: str

    def hash_after(self, previous: str) -> str:
        return hashlib.sha256(
            json.dumps([previous, *self[:-1]], separators=(",", ":"), default=repr).encode()
        ).hexdigest()

    def entry(self, kind: type[F]) -> Entry[F]:
        return Entry(
            seq=self.seq,
            recorded=self.recorded,
            author=self.author,
            reason=self.reason,
            key=self.key,
            revision=self.revision,
            withdrawn=bool(self.withdrawn),
            fact=decode(kind, self.body),
        )


class Ledger:
    def __init__(self, database: Database, now: Callable[[], float]) -> None:
        self._db = database
        self._now = now

    def append(
        self, fact: F, by: str = SYSTEM, reason: str = "", *, key: str | None = None, withdrawn: bool = False
    ) -> Entry[F]:
        """Add a fact. With the key of an earlier entry, or one of its own, it is the next revision."""
        with self._db.transaction():
            seq, previous = self.written(), self.head()[1]
            key = key or self._stored_keys(type(fact), fact.key or str(seq + 1))[0]
            last = self._db.value(
                "SELECT max(revision) FROM ledger WHERE kind = ? AND key = ?", fact.KIND, key
            )
            row = LedgerRow(
                seq + 1, float(self._now()), fact.KIND, fact.line, float(fact.at), float(fact.until), key,
                (last or 0) + 1, int(withdrawn), by, reason, encode(fact), "",
            )  # fmt: skip
            row = row._replace(hash=row.hash_after(previous))
            self._db.run("INSERT INTO ledger VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", *row)
        return row.entry(type(fact))

    def reconcile(self, fact: Fact, by: str = SYSTEM, reason: str = "") -> bool:
        """Append a keyed fact unless its newest revision already says the same. True if it was appended."""
        with self._db.transaction():
            self._drop_doubles(fact, by, reason)
            newest = self.latest(type(fact), fact.key or "")
            if newest and not newest.withdrawn and newest.fact == fact:
                return False
            self.append(fact, by, reason)
            return True

    def withdraw(self, entry: Entry[F], by: str = SYSTEM, reason: str = "") -> Entry[F]:
        return self.append(entry.fact, by, reason, key=entry.key, withdrawn=True)

    def current(
        self, kind: type[F], line: str | None = None, period: Period = ALL_TIME, *, newest: int | None = None
    ) -> list[Entry[F]]:
        """The newest revision of each standing fact that lies in or overlaps the period, oldest first.

        `newest` keeps only so many of a line: those that end last.
        """
        most = "" if newest is None else f" ORDER BY until DESC LIMIT {newest:d}"
        return self._during(kind, line, period, _NEWEST + most)

    def referring(self, kind: type[F], line: str, period: Period, field: str, number: int) -> list[Entry[F]]:
        """Those of `current` whose field holds the number. The many others are not decoded."""
        found = self._during(kind, line, period, f"""instr(body, '"{field}":{number:d}') AND {_NEWEST}""")
        return [entry for entry in found if getattr(entry.fact, field) == number]

    def count(self, kind: type[Fact], line: str, period: Period = ALL_TIME) -> int:
        """Of the facts that `current` would give."""
        query = f"SELECT count(*) FROM ledger WHERE {_DURING} AND {_NEWEST}"
        return sum(count for (count,) in self._of_line(query, kind, line, period))

    def times(self, kind: type[Fact], line: str, period: Period = ALL_TIME) -> list[tuple[str, float, float]]:
        """The key, start and end of each fact that `current` would give, without reading the facts."""
        query = f"SELECT key, at, until FROM ledger WHERE {_DURING} AND {_NEWEST}"
        found = self._of_line(query, kind, line, period)
        renames = self._db.renames
        return [(renames.key(key), at, until) for key, at, until in found] if renames else list(found)

    def all_revisions(
        self, kind: type[F], line: str | None = None, period: Period = ALL_TIME
    ) -> list[Entry[F]]:
        """As `current`, with the revisions that were replaced or withdrawn."""
        return self._during(kind, line, period, "1")

    def last(self, kind: type[F], line: str = "", before: float = ALL_TIME.end) -> Entry[F] | None:
        """The standing fact that ended last, at or before the given time."""
        where = f"kind = ? AND line = ? AND until <= ? AND {_NEWEST} ORDER BY until DESC, at DESC, seq DESC"
        names = self._db.renames.line_names(line)
        rows = [row for name in names for row in self._rows(f"{where} LIMIT 2", kind.KIND, name, before)]
        return next(self._entries(kind, sorted(rows, key=lambda r: (-r.until, -r.at, -r.seq))), None)

    def newest(self, kind: type[F], begun_by: float = ALL_TIME.end) -> Entry[F] | None:
        """The entry of a rare kind that was written last, whatever the clock said."""
        last = "SELECT max(+seq) FROM ledger WHERE kind = ? AND at <= ? AND +seq < ?"
        below = FOREVER
        while row := self.row(self._db.value(last, kind.KIND, begun_by, below)):
            if entry := next(self._entries(kind, [row]), None):
                return entry
            below = row.seq
        return None

    def in_order(self, kind: type[F]) -> list[Entry[F]]:
        """Every entry of a rare kind in the order written, whatever the clock said."""
        return sorted(self.all_revisions(kind), key=lambda entry: entry.seq)

    def revised(self, kind: type[Fact], lines: Sequence[str], period: Period) -> list[str]:
        """The keys of the facts that touch the period and have more than one revision."""
        rows = self._db.rows(
            "SELECT key, line FROM ledger WHERE kind = ? AND revision > 1 AND until >= ? AND at < ?"
            " ORDER BY at",
            kind.KIND, period.start, period.end,
        )  # fmt: skip
        return list(dict.fromkeys(key for key, line in rows if self._db.renames.line(line) in lines))

    def revisions(self, kind: type[F], key: str) -> list[Entry[F]]:
        key = self._stored_keys(kind, key)[0]
        return list(self._entries(kind, self._rows("kind = ? AND key = ? ORDER BY revision", kind.KIND, key)))

    def latest(self, kind: type[F], key: str) -> Entry[F] | None:
        """The newest revision of one fact, withdrawn or not."""
        key = self._stored_keys(kind, key)[0]
        rows = self._rows("kind = ? AND key = ? ORDER BY revision DESC LIMIT 1", kind.KIND, key)
        return next(self._entries(kind, rows), None)

    def numbered(self, seq: int, *kinds: type[F]) -> Entry[F] | None:
        """The newest revision of the fact that an entry is about, if that is of one of these kinds."""
        row = self.row(seq) if 0 < seq < 2**63 else None
        return next((self.latest(kind, row.key) for kind in kinds if row and row.kind == kind.KIND), None)

    def written_about(self, before: float, *, after: int) -> bool:
        """Whether any entry after a number is about a time before an instant."""
        return bool(self._db.value("SELECT 1 FROM ledger WHERE seq > ? AND +at < ? LIMIT 1", after, before))

    def last_of(self, kinds: Sequence[str]) -> int:
        """The number of the newest entry of some rare kinds."""
        newest = "SELECT max(+seq) FROM ledger WHERE kind = ?"
        return max(self._db.value(newest, kind) or 0 for kind in kinds)

    def exactly(self, seq: int, *kinds: type[F]) -> Entry[F] | None:
        """The entry of that number, though it be replaced, if it is of one of these kinds."""
        row = self.row(seq)
        found = (self._entries(kind, [row]) for kind in kinds if row and row.kind == kind.KIND)
        return next(chain.from_iterable(found), None)

    def row(self, seq: int) -> LedgerRow | None:
        return next(self._rows("seq = ?", seq), None)

    def after(self, seq: int, kinds: Sequence[str] = (), limit: int = -1) -> Iterator[LedgerRow]:
        """Rows in the order written: as stored or, if only of some kinds, under today's line names."""
        among = f"AND +kind IN ({', '.join('?' * len(kinds))})" if kinds else ""
        rows = self._rows(f"seq > ? {among} ORDER BY seq LIMIT ?", seq, *kinds, limit)
        return (row._replace(line=self._db.renames.line(row.line)) for row in rows) if kinds else rows

    def written(self) -> int:
        """The highest number ever given, so that removing the last entries leaves a hole."""
        given = self._db.value("SELECT max(CAST(seq AS INTEGER)) FROM sqlite_sequence WHERE name = 'ledger'")
        return max(int(given or 0), self.head()[0])

    def head(self) -> tuple[int, str]:
        """The number and hash of the last entry."""
        last = self._db.row("SELECT seq, hash FROM ledger ORDER BY seq DESC LIMIT 1")
        return (last[0], last[1]) if last else (0, FIRST_HASH)

    def _during(self, kind: type[F], line: str | None, period: Period, which: str) -> list[Entry[F]]:
        where = f"{_DURING} AND {which}"
        rows = [
            row
            for name in (self._lines(kind) if line is None else self._db.renames.line_names(line))
            for row in self._rows(where, kind.KIND, name, period.start, period.end, period.start)
        ]
        return list(self._entries(kind, sorted(rows, key=lambda row: (row.at, row.line, row.seq))))

    def _of_line(self, query: str, kind: type[Fact], line: str, period: Period) -> Iterator[Any]:
        for name in self._db.renames.line_names(line):
            yield from self._db.rows(query, kind.KIND, name, period.start, period.end, period.start)

    def _stored_keys(self, kind: type[Fact], key: str) -> list[str]:
        """A fact keeps the key that it got under a former name. A new one has today's."""
        if len(spellings := self._db.renames.spellings(key)) == 1:
            return spellings
        known = "SELECT 1 FROM ledger WHERE kind = ? AND key = ? LIMIT 1"
        return [one for one in spellings if self._db.value(known, kind.KIND, one)] or [key]

    def _drop_doubles(self, fact: Fact, by: str, reason: str) -> None:
        """A shift in which a line was renamed without `formerly` was logged under both names."""
        for key in self._stored_keys(type(fact), fact.key or "")[1:]:
            if (double := self.latest(type(fact), key)) and not double.withdrawn:
                self.withdraw(double, by, reason)

    def _entries(self, kind: type[F], rows: Iterable[LedgerRow]) -> Iterator[Entry[F]]:
        """Without those that cannot be read, and with today's names."""
        renames = self._db.renames
        for row in rows:
            try:
                entry = row.entry(kind)
                yield replace(entry, fact=renames.applied(entry.fact)) if renames else entry
            except DamageError:
                self._db.met_damage.add(("ledger", row.seq))

    def _lines(self, kind: type[Fact]) -> Iterator[str]:
        """Hops along the index, so that a query over all lines costs no more on an old store."""
        line = self._db.value("SELECT min(line) FROM ledger WHERE kind = ?", kind.KIND)
        while line is not None:
            yield line
            line = self._db.value("SELECT min(line) FROM ledger WHERE kind = ? AND line > ?", kind.KIND, line)

    def _rows(self, where: str, *arguments: object) -> Iterator[LedgerRow]:
        return map(LedgerRow._make, self._db.rows(f"SELECT * FROM ledger WHERE {where}", *arguments))
