"""The daily check of the stored record: a part each day, and so all of it each week."""

from dataclasses import replace

from monitor.integrity.damage import contain
from monitor.integrity.verify import WHOLE, Part, all_damage
from monitor.plant.site import Plant
from monitor.store.store import Store

PARTS = 7
_NEXT = "daily-check/next"


def check_next_part(store: Store, plant: Plant) -> None:
    part = store.state.get(_NEXT, Part)
    if part is None or part.number == part.of:
        part = Part(0, PARTS, store.ledger.written(), store.sums.head())
    store.state.put(
        _NEXT, replace(part, number=part.number + 1)
    )  # first, so that a failure holds up no other
    check(store, plant, part)


def check(store: Store, plant: Plant, part: Part = WHOLE) -> None:
    with store.snapshot():
        found = list(all_damage(store, part))
    contain(store, plant, found)
