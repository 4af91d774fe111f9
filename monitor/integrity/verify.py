"""Checking a record against its hash chain, its rows' digests and its seals."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from pathlib import Path

from monitor.integrity.retention import digest_of_entries
from monitor.integrity.seals import KEY_FILE, digest_of, fingerprint, is_signed, public_pem, signing_key
from monitor.integrity.verify_export import Verification, verify_bundle, wrong_key
from monitor.plant.errors import InputError, StoreError
from monitor.plant.ledger.facts import Entry, Pruned, Seal
from monitor.plant.ledger.faults import Damage
from monitor.plant.settings import SHORTEST_KEEPING
from monitor.plant.times import ALL_TIME, DAY, FOREVER, Period, iso
from monitor.record.pipeline.daily_totals import is_borne_out, kept_days, totals_key
from monitor.record.pipeline.pending import outstanding, pending_amendments
from monitor.record.record import has_record, require_record
from monitor.record.stored_scans import holes
from monitor.store import upkeep
from monitor.store.database import FILE_NAME, Access
from monitor.store.inspection import Inspection, removed_entries
from monitor.store.pieces import as_data_folder, in_pieces
from monitor.store.store import Store


@dataclass(frozen=True)
class Part:
    """One of several equal shares of the record, so that a check can be spread over time."""

    number: int = 0
    of: int = 1
    entries: int = 0
    blocks: int = 0
    """The record's size when it was divided. The last part takes in what has been added since."""

    def share(self, then: int, now: int) -> tuple[int, int]:
        end = now if self.number + 1 == self.of else then * (self.number + 1) // self.of
        return then * self.number // self.of, end


WHOLE = Part()
BACKUP_PREFIX = "woolwatch-backup-"


def is_backup(folder: Path) -> bool:
    return has_record(folder) or in_pieces(folder)


def lost_key(backup: Path, verdict: Verification) -> list[str]:
    """A record that has seals cannot be sealed again without their key."""
    gone = verdict.fingerprint and not (backup / KEY_FILE).exists()
    return [f"the signing key, {KEY_FILE}, is gone"] if gone else []


def refuse_folder_of_backups(folder: Path) -> None:
    if not is_backup(folder) and (inside := sorted(filter(is_backup, folder.glob(f"{BACKUP_PREFIX}*")))):
        raise InputError(
            f"{folder} holds backups, and is not one itself; give one of them, such as {inside[-1]}"
        )


def verify(path: Path, expected_key: str | None = None, expected_seals: Sequence[str] = ()) -> Verification:
    """A data folder or a backup; or else an export."""
    if path.name == FILE_NAME:
        path = path.parent
    if is_backup(path):
        # Not in /tmp, which may be memory, and not beside the backup, which may be read-only.
        with as_data_folder(path, Path(os.environ.get("TMPDIR") or "/var/tmp", "record")) as (folder, faults):
            verdict = verify_record(folder, expected_key, expected_seals, totals=True)
        faults += lost_key(path, verdict) if in_pieces(path) else []  # a whole copy may be lent without it
        return replace(verdict, problems=[*faults, *verdict.problems])
    refuse_folder_of_backups(path)
    if expected_seals:
        raise InputError(f"--seal is for a record or a backup, and {path} is neither")
    return verify_bundle(path, expected_key)


def verify_record(
    folder: Path, expected_key: str | None = None, expected_seals: Sequence[str] = (), *, totals: bool = False
) -> Verification:
    """Check a data folder or a backup, changing nothing. To check the kept `totals` too takes far longer."""
    require_record(folder)
    file = folder / FILE_NAME
    problems = [f"{file} is empty"] if file.stat().st_size == 0 else []
    try:
        with Store(folder, access=Access.AS_IT_IS) as store, store.snapshot():
            for one in all_damage(store):
                problems.append(one.text)
            if totals and not problems and not store.database.outdated and (configs := store.configs.all()):
                problems += [one.text for one in damaged_totals(store.named_as(configs[-1]), ALL_TIME)]
            seals = store.ledger.in_order(Seal)
            written_off = {e.fact.text for e in store.ledger.current(Damage) if e.fact.written_off}
            checked = (
                f"{store.ledger.head()[0]} ledger entries, {store.sums.head()} blocks and {len(seals)} seals"
            )
        pem = public_pem(signing_key(folder)) if (folder / KEY_FILE).exists() else None
    except StoreError as error:
        return Verification([*problems, str(error)], None, "part of the record")
    key = fingerprint(pem or (seals[-1].fact.public_key.encode() if seals else b""))
    problems += wrong_key(key, expected_key)
    problems += [
        f"{_named(e)} is signed by another key"
        for e in seals
        if fingerprint(e.fact.public_key.encode()) != key
    ]
    digests = {entry.fact.digest for entry in seals}
    problems += [
        f"no seal has the digest {digest}" for digest in expected_seals if digest.lower() not in digests
    ]
    return Verification(problems, key, checked, [problem for problem in problems if problem in written_off])


def damage_in(store: Store, part: Part = WHOLE) -> list[Damage]:
    """From one snapshot. The kept totals are judged only if all that they rest on is whole."""
    with store.snapshot():
        return list(all_damage(store, part)) or list(damaged_totals(store, ALL_TIME, part))


def all_damage(store: Store, part: Part = WHOLE) -> Iterator[Damage]:
    """The damage in a part of the ledger, of the blocks and of the tables' structure. The rest is small."""
    inspection = Inspection(store)
    yield from inspection.ledger(*part.share(part.entries, store.ledger.written()))
    yield from inspection.listed(store.sums.between(*part.share(part.blocks, store.sums.head())))
    yield from inspection.listed(store.sums.still_open())
    yield from inspection.unlisted()
    yield from inspection.single_scans()
    yield from _prunings(store)
    yield from _seals(store, inspection)
    for table in [None] if part == WHOLE else upkeep.tables(store.database)[part.number :: part.of]:
        for text in upkeep.faults_of_structure(store.database, table):
            yield Damage(table="database", row=text, text=f"the database is damaged: {text}")


def damaged_totals(store: Store, period: Period, part: Part = WHOLE) -> Iterator[Damage]:
    """The kept daily totals that their minutes do not add up to. No seal covers them.

    None is judged while a revision is owed, nor beside minutes that were lost or pruned since it was kept.
    """
    if outstanding(store) or pending_amendments(store):
        return
    pruned = max((entry.fact.before.get("minutes", 0) for entry in store.ledger.current(Pruned)), default=0)
    for line in store.minutes.lines():
        lost = [Period(-FOREVER, pruned), *holes(store, line, ALL_TIME)]
        unsure = [Period(one.start - 2 * DAY, one.end + 2 * DAY) for one in lost]
        for day in kept_days(store, line):
            due = day.day.toordinal() % part.of == part.number and day.period.within(period)
            if due and not any(map(day.period.within, unsure)) and not is_borne_out(store, line, day):
                text = f"the kept totals of {line} for {day.day} are not what its minutes add up to"
                yield Damage(table="totals", row=totals_key(line, day.day), text=text)


def _prunings(store: Store) -> Iterator[Damage]:
    removed: dict[int, list[tuple[int, str]]] = defaultdict(list)
    for stub in upkeep.stubs(store.database):
        removed[stub.pruned_by].append((stub.seq, stub.hash))
    for entry in store.ledger.in_order(Pruned):
        if digest_of_entries(removed.pop(entry.seq, [])) != entry.fact.entries_digest:
            text = f"the entries marked as pruned by entry {entry.seq} are not the ones that it pruned"
            yield Damage(table="pruned_ledger", row=entry.seq, text=text)
        if max(entry.fact.before.values(), default=0) > entry.fact.at - SHORTEST_KEEPING:
            text = f"ledger entry {entry.seq} pruned records that were under two years old"
            yield Damage(table="prunings", row=entry.seq, text=text)
    yield from (removed_entries(seq, seq) for entries in removed.values() for seq, _ in entries)


def _seals(store: Store, inspection: Inspection) -> Iterator[Damage]:
    before = None
    for entry in store.ledger.in_order(Seal):
        made = entry.fact
        signed = is_signed(made.public_key.encode(), _unhexed(made.signature), made.digest.encode())
        if not signed or digest_of(made, before) != made.digest:
            text = f"{_named(entry)} does not match its signature, or the seal before it"
            yield Damage(table="seals", row=entry.seq, text=text)
        if inspection.hash_of(made.ledger_entry) != made.ledger_hash:
            text = f"the ledger up to entry {made.ledger_entry} was rewritten after {_named(entry)}"
            yield Damage(table="sealed ledger", row=entry.seq, text=text)
        after = before.blocks_through if before else 0
        if store.sums.digest_of(after, made.blocks_through) != made.blocks_digest:
            text = f"the digests of the blocks under {_named(entry)} were rewritten"
            yield Damage(table="sums", row=entry.seq, text=text)
        before = made


def _named(entry: Entry[Seal]) -> str:
    return f"the seal of {iso(entry.fact.at, UTC)} (entry {entry.seq})"


def _unhexed(text: str) -> bytes:
    try:
        return bytes.fromhex(text)
    except ValueError:
        return b""
