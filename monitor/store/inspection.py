"""Finding the rows that are not as they were stored."""

import heapq
from collections.abc import Iterable, Iterator
from datetime import UTC
from functools import cached_property

from monitor.plant.ledger.facts import Pruned
from monitor.plant.ledger.faults import Damage, TimeTakenBack
from monitor.plant.times import DAY, FOREVER, Period, iso
from monitor.store import upkeep
from monitor.store.digests import scan_values
from monitor.store.ledger import FIRST_HASH, LedgerRow
from monitor.store.store import Store
from monitor.store.sums import Sum, stored_row

SINGLE_SCANS = ("fresh_scans", "held_scans")


class Inspection:
    """Looks through the store's rows for damage. To be used within one snapshot of the store."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._db = store.database

    def ledger(self, after: int = 0, through: int | None = None) -> Iterator[Damage]:
        """The hash chain between two entries."""
        seq, previous = after, self.hash_of(after)
        first = after if after else -(2**62)
        kept: list[Iterator[LedgerRow | upkeep.Stub]] = [
            self._store.ledger.after(first),
            upkeep.stubs(self._db, first),
        ]
        last = self._store.ledger.written() if through is None else through
        for row in heapq.merge(*kept, key=lambda row: row.seq):
            if row.seq > last:
                break
            if row.seq > seq + 1:
                yield removed_entries(seq + 1, row.seq - 1)
            elif isinstance(row, LedgerRow) and previous is not None and row.hash_after(previous) != row.hash:
                text = f"ledger entry {row.seq} ({row.kind}) was edited, or moved from its place"
                yield Damage(table="ledger", row=row.seq, text=text)
            seq, previous = row.seq, row.hash
        if last > seq:
            yield removed_entries(seq + 1, last)

    def hash_of(self, seq: int) -> str | None:
        """Of a ledger entry, pruned or not."""
        if row := self._store.ledger.row(seq):
            return row.hash
        stub = stored_row(self._db, "pruned_ledger", seq)
        if stub:
            return str(stub[1])
        return None if seq else FIRST_HASH

    def listed(self, sums: Iterable[Sum]) -> Iterator[Damage]:
        for one in sums:
            aside = "aside_" if (one.source, one.id) in self._set_aside else ""
            digest = self._store.sums.digest_now(f"{aside}{one.source}", one.id)
            if digest != one.digest and not (digest is None and self._pruned(one)):
                what = "{} was removed" if digest is None else "{} was edited, or moved"
                yield _damage(one._replace(source=f"{aside}{one.source}"), what)

    def unlisted(self, *tables: str) -> Iterator[Damage]:
        return (
            _damage(one, " was added, or its digest removed{}") for one in self._store.sums.unlisted(*tables)
        )

    def single_scans(self) -> Iterator[Damage]:
        if self._db.outdated:
            return
        for table in SINGLE_SCANS:
            for row in self._db.rows(f"SELECT * FROM {table}"):
                if scan_values(row) is None:
                    yield Damage(table=table, row=row[0], text=f"{table} row {row[0]} was edited, or added")
        numbers = self._db.rows(
            "SELECT id FROM fresh_scans WHERE id > ?1 UNION"
            " SELECT id FROM sums WHERE source IN ('scans', 'aside_scans') AND id > ?1 ORDER BY 1",
            before := self._store.scans.packed_through(),
        )
        for (number,) in numbers:
            if isinstance(number, int):
                if number > before + 1:
                    yield Damage(table="fresh_scans", row=before + 1, text=f"scan {before + 1} was removed")
                before = number

    def row(self, table: str, row: int | str) -> Iterator[Damage]:
        """What is wrong with one row, if anything."""
        if table == "ledger":
            yield from self.ledger(int(row) - 1, int(row))
        elif table in SINGLE_SCANS:
            yield from (one for one in self.single_scans() if (one.table, one.row) == (table, row))
        elif listed := self._store.sums.of(table, row):
            yield from self.listed([listed])
        else:
            yield from (one for one in self.unlisted(table) if one.row == row)

    def _pruned(self, one: Sum) -> bool:
        return any(
            0 < one.number <= pruned.blocks_through
            and isinstance(one.end, float)
            and one.end <= pruned.before.get(one.source, -1)
            for pruned in self._prunings
        )

    @cached_property
    def _prunings(self) -> list[Pruned]:
        return [entry.fact for entry in self._store.ledger.all_revisions(Pruned)]

    @cached_property
    def _set_aside(self) -> set[tuple[str, int]]:
        taken = (entry.fact for entry in self._store.ledger.all_revisions(TimeTakenBack))
        return {(table, row) for one in taken for table, rows in one.rows.items() for row in rows}


def removed_entries(first: int, last: int) -> Damage:
    text = f"ledger entry {first} was" if first == last else f"ledger entries {first} to {last} were"
    return Damage(table="ledger", row=first, text=f"{text} removed")


def _damage(one: Sum, what: str) -> Damage:
    """`what` has a place for the row's owner and time."""
    dated = all(isinstance(time, float) and 0 < time < FOREVER / 5 for time in (one.start, one.end))
    period = Period(one.start, one.end) if dated and 0 < one.end - one.start <= 2 * DAY else None
    about = f" ({one.owner}, {iso(period.start, UTC)} to {iso(period.end, UTC)})" if period else ""
    return Damage(
        table=str(one.source),
        row=one.id if isinstance(one.id, int) else str(one.id),
        text=f"{one.source} row {one.id}{what.format(about)}",
        owner=str(one.owner),
        period=period,
    )
