"""What each chore does. As a program, it does the one that the daemon hands it."""

import logging
import pickle
import sys
import time
from dataclasses import replace
from pathlib import Path

from monitor.daemon.logs import set_up_logging
from monitor.integrity.backup import backup
from monitor.integrity.damage import contain
from monitor.integrity.retention import prune
from monitor.integrity.schedule import backups_in, rotate_backups, rotate_exports
from monitor.integrity.seals import seal
from monitor.integrity.verify import BACKUP_PREFIX, WHOLE, Part, damage_in
from monitor.plant.errors import InputError, StoreError
from monitor.plant.site import Plant
from monitor.plant.system.priority import give_way
from monitor.plant.times import local
from monitor.record.housekeeping import Chore, ChoreResult, chore_results, months_to_export, note_result
from monitor.record.pipeline.pending import abandoned, finish_pending
from monitor.record.record import Record
from monitor.store.pieces import decayed
from monitor.store.store import Store

log = logging.getLogger("monitor.daemon.chores")


def do_chore(record: Record, chore: Chore) -> None:
    """Do it, and note how that went."""
    fault, last = None, chore_results(record)[chore]
    try:
        match chore:
            case Chore.REVISION:
                from monitor.changes.door import finish_changes

                finish_changes(record)
                finish_pending(record.store, record.plant, abandoned(record.store))
            case Chore.SEAL:
                seal(record)
            case Chore.BACKUP:
                _back_up(record, last)
            case Chore.EXPORT:
                _export(record, last)
            case Chore.PRUNING:
                prune(record)
            case Chore.CHECK:
                check_next_part(record.store, record.plant)
    except (InputError, StoreError, OSError) as error:
        log.error("the scheduled %s failed: %s", chore, fault := str(error))
    note_result(record, chore, fault)


def _back_up(record: Record, last: ChoreResult) -> None:
    folder, audit = Path(last.folder), record.plant.audit
    out = folder / f"{BACKUP_PREFIX}{local(record.now(), record.zone).date()}"
    decay = False
    if not out.exists():
        if last.done and not any(folder.glob(f"{BACKUP_PREFIX}*")):
            raise InputError(
                f"the earlier backups are not in {folder}. Mount its disk or, if that is a new one,"
                f" make the empty file {BACKUP_PREFIX}here in that folder"
            )
        earlier = next(iter(backups_in(folder)), out)
        whole = backup(record.plant, out, after=earlier).whole
        log.info("wrote %s", out)
        decay = decayed(earlier, out)
        if not whole:
            check(record.store, record.plant)
    if not audit.legal_hold:
        rotate_backups(record.store, out, audit.keep_backups)
    if decay:
        raise InputError(
            f"{out.name} is whole, but a file of the backup before it has decayed. Check that disk"
        )


def _export(record: Record, last: ChoreResult) -> None:
    """A month that fails holds up no other."""
    from monitor.documents.export.bundle import export

    faults, out = [], None
    for month in months_to_export(record, last):
        out = Path(last.folder, f"woolwatch-export-{local(month.start, record.zone):%Y-%m}.zip")
        try:
            if not out.exists():
                export(record.plant, out, month)
                log.info("wrote %s", out)
        except (InputError, StoreError) as error:
            faults.append(str(error))
    if faults:
        raise InputError(faults[0])
    if out and not record.plant.audit.legal_hold:
        rotate_exports(out, record.plant.audit.keep_exports)


PARTS = 7
_NEXT = "daily-check/next"


def check_next_part(store: Store, plant: Plant) -> None:
    """Check the next part of the record for damage. The parts are taken in turn."""
    part = store.state.get(_NEXT, Part)
    if part is None or part.number == part.of:
        part = Part(0, PARTS, store.ledger.written(), store.sums.head())
    store.state.put(
        _NEXT, replace(part, number=part.number + 1)
    )  # first, so that a failure holds up no other
    check(store, plant, part)


def check(store: Store, plant: Plant, part: Part = WHOLE) -> None:
    """Check a part of the record, and contain any damage that is found."""
    contain(store, plant, damage_in(store, part))


def _main() -> None:
    give_way()
    set_up_logging()
    plant, chore, offset = pickle.load(sys.stdin.buffer)
    try:
        with Record.existing(
            plant, lambda: round(time.monotonic() + offset, 3)
        ) as record:  # the daemon's time
            do_chore(record, chore)
    except (InputError, StoreError) as error:
        sys.exit(f"the scheduled {chore} failed: {error}")


if __name__ == "__main__":
    _main()
