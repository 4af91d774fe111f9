"""The daemon's chores: when each last gave its result, and since when it is due.

Only the record is asked, so a backup disk that hangs cannot hide that its backup is overdue.
"""

from dataclasses import dataclass, replace
from datetime import timedelta
from enum import StrEnum

from monitor.plant.ledger.facts import Seal
from monitor.plant.times import Period, local, midnight
from monitor.record.pipeline.pending import abandoned, pending_amendments
from monitor.record.record import Record

_PREFIX = "chores/"


class Chore(StrEnum):
    """In the order in which they are begun."""

    REVISION = "revision"
    SEAL = "seal"
    BACKUP = "backup"
    EXPORT = "export"
    PRUNING = "pruning"
    CHECK = "check"


@dataclass(frozen=True, kw_only=True)
class ChoreResult:
    folder: str = ""
    """Where it writes. A result in another folder does not count."""
    done: float | None = None
    fault: str | None = None
    """Why the last try failed."""


def chore_results(record: Record) -> dict[Chore, ChoreResult]:
    """Of each chore that the config calls for."""
    audit, noted, results = record.plant.audit, record.state.under(_PREFIX, ChoreResult), {}
    folders = {Chore.BACKUP: audit.backup_dir, Chore.EXPORT: audit.export_dir}
    for chore in Chore:
        if (folder := folders.get(chore, "")) is not None:
            known = chore in noted and noted[chore].folder == str(folder)
            results[chore] = noted[chore] if known else ChoreResult(folder=str(folder))
    sealed = record.newest(Seal)
    if sealed is None or sealed.fact.at <= record.now():  # someone may have sealed under a wrong clock
        results[Chore.SEAL] = replace(results[Chore.SEAL], done=sealed.fact.at if sealed else None)
    return results


def note_result(record: Record, chore: Chore, fault: str | None) -> None:
    result = chore_results(record)[chore]
    record.state.put(
        _PREFIX + chore, replace(result, done=result.done if fault else record.now(), fault=fault)
    )


def chores_due(record: Record) -> list[Chore]:
    results = chore_results(record).items()
    return [chore for chore, result in results if result.fault or due_since(record, chore, result)]


def due_since(record: Record, chore: Chore, result: ChoreResult) -> float | None:
    """None while the chore has nothing to do."""
    now, zone = record.now(), record.zone
    if chore is Chore.REVISION:
        return now if abandoned(record.store) or pending_amendments(record.store) else None
    if chore is Chore.EXPORT:
        return min((month.end for month in months_to_export(record, result)), default=None)
    if result.done is None:
        first = next(record.store.ledger.after(0, limit=1), None)
        return min(first.recorded, now) if first else None
    last, today = local(result.done, zone).date(), local(now, zone).date()
    return None if last == today else midnight(min(last + timedelta(days=1), today), zone)


def months_to_export(record: Record, result: ChoreResult) -> list[Period]:
    """The recorded months that have ended since the last export, as far as they are kept, oldest first."""
    now, zone, minutes, months = record.now(), record.zone, record.store.minutes, list[Period]()
    done = result.done if result.done and result.done <= now else 0
    first, lines = local(now, zone).date().replace(day=1), minutes.lines()
    for _ in range(record.plant.audit.keep_exports):
        if (end := midnight(first, zone)) <= done or not any(minutes.extent(line, end) for line in lines):
            break
        first = (first - timedelta(days=1)).replace(day=1)
        if any(minutes.spans(line, Period(midnight(first, zone), end)) for line in lines):
            months.insert(0, Period(midnight(first, zone), end))
    return months
