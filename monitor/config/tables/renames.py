"""`formerly`, on a line, a control device, a stack or a product."""

from collections.abc import Collection

from monitor.parsing.sections import Place, Table
from monitor.plant.renames import Renames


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
