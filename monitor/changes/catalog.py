"""Every kind of entry, and the questions that its declaration answers of any fact."""

import pkgutil
from collections.abc import Mapping
from datetime import tzinfo
from importlib import import_module
from typing import Any

from monitor.changes import kinds
from monitor.changes.entry_kind import EntryKind, Namer, typed_time
from monitor.plant.ledger.amendments import Amendment
from monitor.plant.ledger.facts import Entry, Fact
from monitor.plant.times import iso
from monitor.record.record import Record

_FIRST = ("results", "permit", "log", "causes", "amendments", "files")
"""The modules of `kinds` that have a place in the order. Any other comes after them."""
_MODULES = dict.fromkeys([*_FIRST, *(module.name for module in pkgutil.iter_modules(kinds.__path__))])

ALL_KINDS: Mapping[str, EntryKind[Any]] = {
    kind.fact.KIND: kind
    for module in _MODULES
    for kind in vars(import_module(f"{kinds.__name__}.{module}")).values()
    if isinstance(kind, EntryKind)
}
"""In the order declared, which is that of the commands' help and the console's tabs."""
ENTRY_KINDS: Mapping[str, EntryKind[Any]] = {name: kind for name, kind in ALL_KINDS.items() if kind.fields}
"""Those that people type."""


def effect_ends(record: Record, fact: Fact) -> float | None:
    """When the fact stops bearing on the figures; None if it bears on none."""
    reach = ALL_KINDS[fact.KIND].reach
    return reach(record, fact) if reach else None


def typed_fields(fact: Fact, zone: tzinfo) -> dict[str, str]:
    """The text that would make this entry again."""
    kind = ALL_KINDS[fact.KIND]
    where = {"line": fact.line, "at": typed_time(fact.at, zone)}
    asked = {field.name for field in kind.fields} or where.keys()
    return {name: text for name, text in where.items() if name in asked} | kind.typed(fact, zone)


def in_short(fact: Fact, zone: tzinfo, name: Namer = str) -> str:
    """What an entry says, in one line and without its time."""
    return ALL_KINDS[fact.KIND].in_words(fact, zone, name)


def described(fact: Fact, zone: tzinfo, name: Namer = str) -> str:
    """That, and for an amendment until when."""
    if isinstance(fact, Amendment):
        return (
            f"{in_short(fact, zone, name)} until {'it is ended' if fact.end is None else iso(fact.end, zone)}"
        )
    return in_short(fact, zone, name)


def entry_document(entry: Entry[Fact], zone: tzinfo) -> dict[str, Any]:
    """An entry as JSON."""
    typed = ALL_KINDS[entry.fact.KIND].typed(entry.fact, zone)
    return {
        "entry": entry.seq,
        "kind": entry.fact.KIND,
        "line": entry.fact.line or None,
        "at": iso(entry.fact.at, zone),
        **{name: text or None for name, text in typed.items()},
        "by": entry.author,
        "reason": entry.reason,
        "recorded": iso(entry.recorded, zone),
        "revision": entry.revision,
        "withdrawn": entry.withdrawn,
    }
