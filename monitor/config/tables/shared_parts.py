"""`same_as`: one stack or control device that serves several lines."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from itertools import combinations

from monitor.parsing.sections import Place, Table
from monitor.plant.errors import suggestion
from monitor.plant.lines import Line
from monitor.plant.signals import Constant, line_of

_OWNERS_ALARMS = ("low", "high", "deadband", "min_shift", "per_product", "priority", "follows")


def with_shared_parts(place: Place, tables: Table) -> Table:
    """The lines' tables, in which a part with `same_as` has the keys that it leaves to the original."""
    tables = deepcopy(tables)
    for group in ("controls", "stacks"):
        parts = {
            f"{line}.{name}": part
            for line, table in tables.items()
            for name, part in _tables_in(table.get(group) if isinstance(table, dict) else None)
        }
        originals = [name for name, part in parts.items() if "same_as" not in part]
        taken = set()
        for name, part in parts.items():
            if not isinstance(original := part.get("same_as"), str):
                continue
            line, _, own = name.partition(".")
            at, others = place / line / group / own / "same_as", [o for o in originals if line_of(o) != line]
            if original not in others:
                at.problem(
                    f"name one of another line's {group} that has no same_as; {suggestion(original, others)}"
                )
            elif (line, original) in taken:
                at.problem(f"{line} has {original} already, under another name; keep one")
            elif part.get("kind", parts[original].get("kind")) != parts[original].get("kind"):
                at.problem(f"{original} is of another kind; leave kind out")
            else:
                part |= _inherited(original, parts[original]) | part
                taken.add((line, original))
    return tables


def likely_duplicates(lines: Mapping[str, Line]) -> list[str]:
    """A warning for parts of different lines that read the same tag or column."""
    readers: dict[object, dict[str, None]] = {}
    for line in lines.values():
        for signal in line.signals:
            if signal.part and not isinstance(signal.source, Constant):
                tag = signal.source or (signal.column or signal.id).casefold()
                readers.setdefault(tag, {})[line.original(signal.part)] = None
    pairs = (pair for parts in readers.values() for pair in combinations(parts, 2))
    return [
        f'{second} reads the same signals as {first}. If they are one thing, give it same_as = "{first}",'
        " or it is counted twice"
        for first, second in dict.fromkeys(pairs)
        if line_of(first) != line_of(second)
    ]


def _inherited(original: str, table: Table) -> Table:
    """Its signals are read where the original's are. Only the original's raise alarms of their own."""
    signals = {
        name: {"column": f"{original}.{name}"}
        | {key: value for key, value in keys.items() if key not in _OWNERS_ALARMS}
        | {"drift": False}
        for name, keys in _tables_in(table.get("signals"))
    }
    return {key: value for key, value in table.items() if key != "formerly"} | {"signals": signals}


def _tables_in(table: object) -> Iterator[tuple[str, Table]]:
    """What is no table is refused where it is read."""
    if isinstance(table, dict):
        yield from ((name, inner) for name, inner in table.items() if isinstance(inner, dict))
