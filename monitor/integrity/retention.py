"""Pruning what has been kept long enough."""

import hashlib
import math
from collections.abc import Sequence

from monitor.alarms.alarm import Alarm
from monitor.plant.ledger.entries import GaugeReading, LoiResult, WaterSolids
from monitor.plant.ledger.facts import SYSTEM, Gap, Pruned
from monitor.plant.times import DAY
from monitor.record.record import Record
from monitor.rules.periods import Cause, Downtime, Exceedance
from monitor.rules.shift_record import Reading, ShiftRecord, SignOff
from monitor.store import upkeep
from monitor.store.store import Store

_EXPIRING = (
    ShiftRecord,
    Reading,
    SignOff,
    Exceedance,
    Downtime,
    Cause,
    Alarm,
    Gap,
    LoiResult,
    WaterSolids,
    GaugeReading,
)
"""The rest, such as configs, tests and seals, may bear on later records however old they are."""
_LEAP_DAYS = 2
_LAB_REACH = 31 * DAY
"""Entries outlive the minutes by this much, because a lab result bears on those that follow it."""


def prune(record: Record, by: str = SYSTEM) -> Pruned | None:
    """Remove what has been kept long enough.

    None if nothing was old enough. It is written down first, so that an interruption is explained.
    """
    store, settings = record.store, record.plant.audit
    if settings.legal_hold:
        return None
    database, keeping = store.database, {"scans": settings.keep_scans, "minutes": settings.keep_records}
    before = {source: cutoff for source, keep in keeping.items() if (cutoff := _cutoff(store, keep))}
    with store.snapshot():
        through = store.sums.head()
        blocks = {
            source: upkeep.expired_blocks(database, source, cutoff) for source, cutoff in before.items()
        }
        kinds = [kind.KIND for kind in _EXPIRING]
        entries = (
            upkeep.expired_entries(database, kinds, before["minutes"] - _LAB_REACH)
            if "minutes" in before
            else []
        )
    if not entries and not any(blocks.values()):
        return None
    pruned = Pruned(
        at=store.now(),
        before=before,
        blocks=sum(map(len, blocks.values())),
        blocks_through=through,
        entries=len(entries),
        entries_digest=digest_of_entries(entries),
    )
    with store.transaction():
        upkeep.replace_with_stubs(database, entries, store.ledger.append(pruned, by).seq)
    for source, rows in blocks.items():
        upkeep.delete_blocks(database, source, rows)
    upkeep.give_back_space(database)
    return pruned


def digest_of_entries(entries: Sequence[tuple[int, str]]) -> str:
    return hashlib.sha256("".join(f"{seq} {digest}\n" for seq, digest in entries).encode()).hexdigest()


def _cutoff(store: Store, keep: float) -> float | None:
    """Age is counted in days that have a record. A clock that leaps ten years adds only one of those."""
    return upkeep.recorded_day_back(store.database, math.ceil(keep / DAY) + _LEAP_DAYS, store.now())
