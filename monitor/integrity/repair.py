"""Putting damaged rows back from backups. A row is taken only if the record's own digests vouch for it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from monitor.integrity.damage import contain
from monitor.integrity.verify import (
    damage_in,
    is_backup,
    refuse_folder_of_backups,
)
from monitor.plant.errors import DamageError, InputError
from monitor.plant.ledger.facts import Seal
from monitor.plant.ledger.faults import Damage
from monitor.plant.times import FOREVER, Period
from monitor.record.pipeline.pending import PendingWork, finish_pending, note_pending
from monitor.record.record import Record
from monitor.store import upkeep
from monitor.store.database import FILE_NAME, Access
from monitor.store.digests import row_digest
from monitor.store.inspection import Inspection
from monitor.store.ledger import LedgerRow
from monitor.store.pieces import as_data_folder
from monitor.store.store import Store
from monitor.store.sums import TABLES, stored_row


@dataclass(frozen=True)
class Repairs:
    """The damage that was repaired, and what is left."""

    repaired: Sequence[Damage]
    left: Sequence[Damage]


def repair(record: Record, backups: Sequence[Path], by: str, write_off: str = "") -> Repairs:
    """Put damaged rows back from the backups.

    With `write_off`, a reason, whatever is left stops raising the alarm. `verify` still names it.
    """
    for folder in backups:
        refuse_folder_of_backups(folder)
    if wrong := [
        folder for folder in backups if not is_backup(folder) or folder.samefile(record.store.folder)
    ]:
        raise InputError(f"{wrong[0]} is no backup; give a folder that `woolwatch backup` wrote")
    found = _found(record)
    contain(record.store, record.plant, found.values())
    for damage in found.values():
        if damage.table == "state":  # an old copy would be wrong, and it is worked out again
            record.store.state.delete(str(damage.row))
    left = _found(record) if found else {}
    for folder in backups:
        if left:
            with suppress(DamageError):  # the next backup may be better
                _take_all(record, folder, found.values())
            left = _found(record)
    repaired = [entry for entry in record.store.ledger.current(Damage) if entry.key not in left]
    with record.store.transaction():
        pending = []
        for entry in repaired:
            number = record.store.ledger.withdraw(entry, by, "repaired").seq
            reason = f"damage was repaired, entry {number}"
            pending += [
                note_pending(record.store, PendingWork(line=line, period=period, by=by, reason=reason))
                for line, period in _read_wrongly(record, entry.fact)
            ]
        if write_off:
            for entry in record.store.ledger.current(Damage):
                record.store.ledger.reconcile(replace(entry.fact, written_off=True), by, write_off)
    finish_pending(record.store, record.plant, pending)
    standing = [entry.fact for entry in record.store.ledger.current(Damage)]
    return Repairs([entry.fact for entry in repaired], standing)


def _found(record: Record) -> dict[str, Damage]:
    return {damage.key: damage for damage in damage_in(record.store)}


def _take_all(record: Record, backup: Path, found: Iterable[Damage]) -> None:
    with (
        as_data_folder(backup, record.store.folder / FILE_NAME) as (folder, _),
        Store(folder, access=Access.AS_IT_IS) as store,
    ):
        # The digests of blocks come from `sums`, and the seals over those from the ledger.
        for damage in sorted(found, key=lambda one: (one.table != "ledger", one.table != "sums")):
            with record.store.transaction():
                _take(record, store, damage)


def _take(record: Record, backup: Store, damage: Damage) -> None:
    if damage.table == "ledger":
        _take_entries(record, backup, int(damage.row))
    elif damage.table == "sums":
        _take_sums(record, backup, int(damage.row))
    elif damage.table in TABLES and damage.table != "state":
        _take_block(record, backup, damage.table, damage.row)


def _take_entries(record: Record, backup: Store, seq: int) -> None:
    """From there until the chain is joined again. A backup that has gone another way gives none."""
    previous, rows = Inspection(record.store).hash_of(seq - 1), list[LedgerRow]()
    for row in backup.ledger.after(seq - 1):
        if previous is None or row.hash_after(previous) != row.hash:
            return
        rows.append(row)
        previous, following = row.hash, record.store.ledger.row(row.seq + 1)
        if (
            following.hash_after(previous) == following.hash
            if following
            else row.seq == record.store.ledger.written()
        ):
            for whole in rows:
                upkeep.put_row(record.store.database, "ledger", whole)
            return


def _take_sums(record: Record, backup: Store, seal: int) -> None:
    after = 0
    for entry in record.store.ledger.in_order(Seal):
        through = entry.fact.blocks_through
        if entry.seq == seal and backup.sums.digest_of(after, through) == entry.fact.blocks_digest:
            present = list(record.store.sums.between(after, through))
            for one in backup.sums.between(after, through):
                upkeep.put_row(record.store.database, "sums", one)
            for one in present:  # a newer block may have been given the number of a removed digest
                if (
                    not record.store.sums.of(one.source, one.id)
                    and record.store.sums.digest_now(one.source, one.id) == one.digest
                ):
                    record.store.sums.note(one.source, one.id)
        after = through


def _take_block(record: Record, backup: Store, table: str, number: int | str) -> None:
    source = table.removeprefix("aside_")
    listed = record.store.sums.of(table, number) or record.store.sums.of(source, number)
    for row in filter(None, (stored_row(backup.database, name, number) for name in (table, source))):
        if listed and row_digest(*row) == listed.digest:
            upkeep.put_row(record.store.database, table, row)


def _read_wrongly(record: Record, damage: Damage) -> Iterator[tuple[str, Period]]:
    """The time whose shifts and exceedances may have been worked out without the row."""
    for line in [damage.owner] if damage.owner else record.store.minutes.lines():
        yield from ((line, hole) for hole in damage.holes)
    if damage.table == "ledger" and (row := record.store.ledger.row(int(damage.row))) and row.line:
        yield row.line, Period(row.at, FOREVER)
