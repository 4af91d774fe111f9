"""History into the record, from a file or the simulator."""

from collections.abc import Iterable
from dataclasses import replace

from monitor.plant.facts import SYSTEM
from monitor.plant.scans import Scans
from monitor.plant.signals import line_of
from monitor.plant.site import Plant
from monitor.plant.times import Period
from monitor.recording.books.arrears import Arrear, Owes, owe, settle
from monitor.recording.watch.watch import watch_history
from monitor.store.store import Store


def take_in(store: Store, plant: Plant, blocks: Iterable[Scans], by: str = SYSTEM, reason: str = "") -> None:
    """Store history, and bring everything that it touches up to date."""
    owed: dict[str, Arrear] = {}
    for block in blocks:
        with store.transaction():
            store.scans.add_block(block)
            for line in set(map(line_of, block.layout.ids)) & plant.lines.keys():
                so_far = owed.get(line) or Arrear(
                    line=line, period=block.period, by=by, reason=reason, owes=Owes.MINUTES
                )
                owed[line] = owe(store, replace(so_far, period=Period.around([so_far.period, block.period])))
    for line, arrear in sorted(owed.items()):
        settle(store, plant, [arrear])
        watch_history(store, plant, line, arrear.period.widened())
