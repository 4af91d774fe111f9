"""History into the record, from a file or the simulator."""

from collections.abc import Iterable

from monitor.plant.facts import SYSTEM
from monitor.plant.scans import Scans
from monitor.plant.signals import line_of
from monitor.plant.site import Plant
from monitor.plant.times import Period
from monitor.recording.books.pipeline import rebuild
from monitor.recording.watch.watch import watch_history
from monitor.store.store import Store


def take_in(store: Store, plant: Plant, blocks: Iterable[Scans], by: str = SYSTEM, reason: str = "") -> None:
    """Store history, and bring everything that it touches up to date."""
    touched: dict[str, Period] = {}
    for block in blocks:
        store.scans.add_block(block)
        for line in {line_of(signal) for signal in block.layout.ids} & plant.lines.keys():
            touched[line] = Period.around([touched.get(line, block.period), block.period])
    for line, period in sorted(touched.items()):
        rebuild(store, plant, line, period, by, reason)
        watch_history(store, plant, line, period.widened())
