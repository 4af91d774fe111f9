"""The keys that name another thing, and so are read last: `same_as`, `follows` and `formerly`."""

from collections.abc import Collection, Iterator, Mapping
from copy import deepcopy
from itertools import combinations

from monitor.emissions.derivation import numeric_ids
from monitor.parsing.sections import Place, Table
from monitor.plant.errors import suggestion
from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.renames import Renames
from monitor.plant.signals import Constant, Form, Role, Signal
from monitor.plant.site import Plant

_OWNERS_ALARMS = ("low", "high", "deadband", "min_shift", "per_product", "priority", "follows")


def with_shared_parts(place: Place, tables: Table) -> Table:
    """The lines' tables, in which a part with `same_as` has the keys that it leaves to the original."""
    tables = deepcopy(tables)
    for group in ("controls", "stacks"):
        parts = {
            SignalId.of(line, name): part
            for line, table in tables.items()
            for name, part in _tables_in(table.get(group) if isinstance(table, dict) else None)
        }
        originals = [name for name, part in parts.items() if "same_as" not in part]
        taken = set()
        for name, part in parts.items():
            if not isinstance(part.get("same_as"), str):
                continue
            original, line = SignalId(part["same_as"]), name.line
            at = place / line / group / name.local / "same_as"
            others = [other for other in originals if other.line != line]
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
    readers: dict[object, dict[SignalId, None]] = {}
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
        if first.line != second.line
    ]


def _inherited(original: str, table: Table) -> Table:
    """Its signals are read where the original's are. Only the original's raise alarms of their own."""
    signals = {
        name: {"column": SignalId.of(original, name)}
        | {key: value for key, value in keys.items() if key not in _OWNERS_ALARMS}
        | {"drift": False}
        for name, keys in _tables_in(table.get("signals"))
    }
    return {key: value for key, value in table.items() if key != "formerly"} | {"signals": signals}


def _tables_in(table: object) -> Iterator[tuple[str, Table]]:
    """What is no table is refused where it is read."""
    if isinstance(table, dict):
        yield from ((name, inner) for name, inner in table.items() if isinstance(inner, dict))


_MOST = 5
"""Each needs its own variation in the baseline's hours, and more would only fit their noise."""


def check_follows(top: Place, plant: Plant) -> None:
    if not (following := [signal for signal in plant.signals.values() if signal.alarms.follows]):
        return
    known = numeric_ids(plant)
    for signal in following:
        place, names = _place(top, signal) / "follows", signal.alarms.follows or ()
        if signal.form is not Form.NUMBER:
            place.problem("only a number is watched for drift; leave it out")
        elif len(names) > _MOST or len(set(names)) < len(names):
            place.problem(f"name at most {_MOST} signals, each once")
        for name in names:
            if name == signal.id:
                place.problem("a signal cannot follow itself")
            elif name in plant.signals and name not in known:
                place.problem(f"{name} is text; `per_product = true` gives a drift baseline for each product")
            elif name not in known:
                whole = SignalId.of(signal.line, name)
                place.problem(
                    f"unknown signal {name!r}; {suggestion(whole if whole in known else name, known)}"
                )


def _place(top: Place, signal: Signal) -> Place:
    line = top / "lines" / signal.line
    if not signal.part:
        return line / ("extra" if signal.role is Role.EXTRA else "signals") / signal.name
    return (
        line / ("stacks" if signal.role is Role.STACK else "controls") / signal.part / "signals" / signal.name
    )


def take_renames(top: Place, lines: Table, products: Table) -> Renames:
    """The key is taken out of the tables, since it says nothing of the thing itself."""
    parts = {}
    for name, line in lines.items():
        groups = {group: _tables(line, group) for group in ("controls", "stacks")}
        in_use = [part for tables in groups.values() for part in tables]
        found = [_take(top / "lines" / name / group, tables, in_use) for group, tables in groups.items()]
        if any(found):
            parts[name] = found[0] | found[1]
    return Renames(
        lines=_take(top / "lines", lines, lines),
        parts=parts,
        products=_take(top / "products", products, products),
    )


def _tables(table: object, key: str) -> Table:
    found = table.get(key) if isinstance(table, dict) else None
    return found if isinstance(found, dict) else {}


def _take(place: Place, tables: Table, in_use: Collection[str]) -> dict[str, str]:
    renamed: dict[str, str] = {}
    for name, table in tables.items():
        said, at = table.pop("formerly", []) if isinstance(table, dict) else [], place / name / "formerly"
        for former in said if isinstance(said, list) else [said]:
            if not isinstance(former, str) or not former:
                at.problem('give the old name in quotes, or several as ["oldest", "old"]')
            elif former in in_use:
                at.problem(f"{former} is still a name in this config; a former name cannot be used again")
            elif renamed.setdefault(former, name) != name:
                at.problem(f"{renamed[former]} was formerly {former} too; only one can keep its record")
    return renamed
