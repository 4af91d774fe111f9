"""Going on after damage: it is written in the ledger, and minutes are rebuilt where their scans exist."""

import logging
from collections.abc import Iterable
from dataclasses import replace

from monitor.integrity.verify import damaged_totals
from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.ledger.faults import Damage
from monitor.plant.site import Plant
from monitor.plant.times import DAY, FOREVER, HOUR, Period, united
from monitor.record.pipeline.pending import PendingWork, finish_pending, note_pending
from monitor.record.pipeline.revision import minutes_from, trim
from monitor.record.record import Record
from monitor.record.stored_scans import damaged_scans, scans_kept_from, standing_scans
from monitor.store.inspection import Inspection
from monitor.store.store import Store

log = logging.getLogger(__name__)


def contain(store: Store, plant: Plant, found: Iterable[Damage]) -> None:
    """Doing it again changes nothing more."""
    for damage in found:
        if damage.table == "totals":
            store.state.delete(str(damage.row))
        known = store.ledger.latest(Damage, damage.key)
        if known and not known.withdrawn:
            continue
        log.error("the record is damaged: %s", damage.text)
        holes, rebuilt = _lost_minutes(store, damage), []
        if damage.table == "minutes":
            rebuilt = [piece for hole in holes for piece in _rebuild(store, damage, hole)]
        with store.transaction():
            left = tuple(part for hole in holes for part in hole.without(rebuilt))
            entry = store.ledger.append(replace(damage, at=store.now(), holes=left))
            # Shifts and exceedances may have been worked out while the block read as a hole.
            reason = f"damaged minutes were rebuilt, entry {entry.seq}"
            pending = [
                note_pending(store, PendingWork(line=damage.owner, period=part, by=SYSTEM, reason=reason))
                for part in united(rebuilt)
            ]
        finish_pending(store, plant, pending)
        if damage.table == "state":
            for line in store.minutes.confined_by(str(damage.row)):
                trim(store, line, SYSTEM, f"the ends of the record were found again, entry {entry.seq}")


def contain_met(store: Store, plant: Plant) -> None:
    """Whatever reads in this process have had to leave out."""
    if not (met := store.database.met_damage):
        return
    rows = {met.pop() for _ in range(len(met))}  # other threads add to it
    with store.snapshot():
        rows -= {(entry.fact.table, entry.fact.row) for entry in store.ledger.current(Damage)}
        inspection = Inspection(store)
        found = [damage for table, row in rows for damage in inspection.row(table, row)]
    contain(store, plant, found)


def contain_during(record: Record, period: Period, *, scans: bool = False) -> None:
    """Find and contain the damage within a period.

    Before a document is written: check all that it will rest on.
    """
    store = record.store
    with store.snapshot():
        inspection = Inspection(store)
        found = [*inspection.ledger(), *inspection.listed(store.sums.during("layouts", -1, 1))]
        for table in ("scans", "minutes") if scans else ("minutes",):
            found += inspection.listed(store.sums.during(table, period.start, period.end))
        found += inspection.listed(store.sums.still_open())
        found += inspection.unlisted("minutes")
    contain(store, record.plant, found)


def contain_totals(record: Record, period: Period) -> None:
    """Before a report is written: add up again the kept totals of its period, and of its caps' year."""
    with record.snapshot():
        looks_back = 366 * DAY if any(plant.caps for plant in (record.plant, *record.configs())) else 0
        found = list(damaged_totals(record.store, Period(period.start - looks_back, period.end)))
    contain(record.store, record.plant, found)


def _lost_minutes(store: Store, damage: Damage) -> list[Period]:
    if damage.table == "layouts":
        return united(store.minutes.periods_with_layout(int(damage.row)))
    if damage.table != "minutes" or damage.period is None:
        return []
    spans = store.minutes.spans(damage.owner, damage.period)
    return damage.period.without(span for span, number, _ in spans if number > int(damage.row))


def _rebuild(store: Store, damage: Damage, hole: Period) -> list[Period]:
    """Under the config that the block had, so that the figures are the same. Gives what was rebuilt."""
    line = damage.owner
    own = (config for _, number, config in store.minutes.spans(line, hole) if number == damage.row)
    if not (config := next(own, 0) or store.configs.newest_with(line)):
        return []
    gone = Period(-FOREVER, scans_kept_from(store))
    rebuilt = []
    for part in hole.without([gone, *(period.widened() for period in damaged_scans(store, hole).values())]):
        for piece in part.pieces(HOUR):
            built = list(minutes_from(store, config, line, standing_scans(store, piece), piece))
            for minutes in built:
                store.minutes.add(minutes)
            rebuilt += [minutes.period for minutes in built]
    return rebuilt
