"""Whatever revision, pruning, seal, check, backup and export is due. Doing it twice does nothing more."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from monitor.alarms.alarm import AlarmKind, Condition
from monitor.changes.door import finish_changes
from monitor.documents.export.bundle import export
from monitor.integrity.backup import backup
from monitor.integrity.damage import contain
from monitor.integrity.retention import prune
from monitor.integrity.schedule import chores_due, rotate_backups, rotate_exports
from monitor.integrity.seals import seal
from monitor.integrity.verify import WHOLE, Part, all_damage
from monitor.plant.errors import InputError, StoreError
from monitor.plant.settings import Priority
from monitor.plant.site import Plant
from monitor.record.pipeline.pending import finish_pending
from monitor.record.record import Record
from monitor.store.store import Store
from monitor.watch.board import Board

log = logging.getLogger(__name__)


def housekeep(plant: Plant, now: Callable[[], float]) -> None:
    """Do whatever chores are due."""
    settings = plant.audit
    failures: list[Condition] = []
    with Record.existing(plant, now) as record:
        store = record.store
        due = chores_due(store, plant)
        with _chore("revision", failures):
            finish_changes(record)
            finish_pending(store, plant, due.pending)
        if due.seal:
            with _chore("pruning", failures):
                prune(record)
            with _chore("seal", failures):
                seal(record)
            with _chore("check of the record", failures):
                check_next_part(store, plant)
        if due.backup:
            with _chore("backup", failures):
                _back_up(store, plant, due.backup)
        if due.export:
            with _chore("export", failures):
                export(plant, *due.export)
                log.info("wrote %s", due.export[0])
                if not settings.legal_hold:
                    rotate_exports(due.export[0], settings.keep_exports)
        Board(record).only(AlarmKind.HOUSEKEEPING, failures, now())


def _back_up(store: Store, plant: Plant, out: Path) -> None:
    whole = backup(plant, out).whole
    log.info("wrote %s", out)
    if not whole:
        check(store, plant)
    if not plant.audit.legal_hold:
        rotate_backups(out, plant.audit.keep_backups, whole=whole)


@contextmanager
def _chore(name: str, failures: list[Condition]) -> Iterator[None]:
    """A backup folder that is gone must not hold up the seal."""
    try:
        yield
    except (InputError, StoreError, OSError) as error:
        message = f"The scheduled {name} failed, and will be tried again: {error}"
        log.error("%s", message)
        failures.append(
            Condition(kind=AlarmKind.HOUSEKEEPING, signal=name, priority=Priority.MEDIUM, message=message)
        )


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
    with store.snapshot():
        found = list(all_damage(store, part))
    contain(store, plant, found)
