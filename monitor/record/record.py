"""One way to read the record."""

from collections.abc import Sequence

from monitor.plant.errors import InputError, suggestion
from monitor.plant.site import Plant
from monitor.store.store import Store


def lines_named(store: Store, plant: Plant, names: Sequence[str] | None) -> list[str]:
    """The lines that a person asked for, or all. A line that left the config still has its record."""
    known = list(dict.fromkeys([*plant.lines, *store.minutes.lines()]))
    for name in names or ():
        if name not in known:
            raise InputError(f"unknown line {name!r}; {suggestion(name, known)}")
    return list(dict.fromkeys(names or known))
