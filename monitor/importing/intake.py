"""History into the record, from a file or the simulator."""

from collections.abc import Iterable
from dataclasses import replace

from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.measurements.scans import Scans
from monitor.plant.signals import line_of
from monitor.plant.times import Period
from monitor.record.pipeline.pending import PendingWork, Redo, finish_pending, note_pending
from monitor.record.record import Record
from monitor.watch.watch import watch_history


def take_in(record: Record, blocks: Iterable[Scans], by: str = SYSTEM, reason: str = "") -> None:
    """Store history, and bring everything that it touches up to date."""
    pending: dict[str, PendingWork] = {}
    for block in blocks:
        with record.store.transaction():
            record.store.scans.add_block(block)
            for line in set(map(line_of, block.layout.ids)) & record.plant.lines.keys():
                so_far = pending.get(line) or PendingWork(
                    line=line, period=block.period, by=by, reason=reason, owes=Redo.MINUTES
                )
                pending[line] = note_pending(
                    record.store, replace(so_far, period=Period.around([so_far.period, block.period]))
                )
    for line, work in sorted(pending.items()):
        finish_pending(record.store, record.plant, [work])
        watch_history(record, line, work.period.widened())
