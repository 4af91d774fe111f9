"""Lines, devices and products that the config says were `formerly` called something else.

The record is never rewritten for a new name. Whatever is read from it is given today's names instead.
The types in `names` say which fields hold names, so a new kind of fact needs nothing here.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cache
from itertools import product
from typing import Any, TypeVar, get_args, get_type_hints

from monitor.plant.lines import Line
from monitor.plant.names import Named, SignalId

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Renames:
    """Each maps a former name to today's."""

    lines: Mapping[str, str] = field(default_factory=dict)
    parts: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Control devices and stacks, by today's name of their line."""
    products: Mapping[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.lines or self.parts or self.products)

    def line(self, name: str) -> str:
        return self.lines.get(name, name)

    def line_names(self, line: str) -> list[str]:
        """Today's first."""
        return _names(self.lines, line)

    def local_id(self, line: str, name: str) -> str:
        part, dot, rest = name.partition(".")
        return self.parts.get(self.line(line), {}).get(part, part) + dot + rest

    def full_id(self, name: str) -> str:
        line, dot, rest = name.partition(".")
        return f"{self.line(line)}.{self.local_id(line, rest)}" if dot else name

    def key(self, stored: str) -> str:
        """A signal's id and, after a slash, a product or anything else."""
        signal, slash, rest = stored.partition("/")
        return self.full_id(signal) + slash + self.products.get(rest, rest)

    def spellings(self, key: str) -> list[str]:
        """Of a key whose parts, between slashes, may be names or ids. Today's first."""
        return (
            ["/".join(parts) for parts in product(*map(self._spellings, key.split("/")))] if self else [key]
        )

    def back_to(self, *versions: Line) -> "Renames":
        """From today's names to those of these earlier versions of lines."""
        if not self:
            return self
        parts = {}
        for line in versions:
            today = self.parts.get(self.line(line.name), {})
            parts[line.name] = {today[one.part]: one.part for one in line.signals if one.part in today}
        return Renames(lines={self.line(line.name): line.name for line in versions}, parts=parts)

    def applied(self, value: T) -> T:
        """A fact, a config or a layout, with today's names throughout."""
        renamed: T = self._within(value, None, "") if self else value
        return renamed

    def _spellings(self, name: str) -> list[str]:
        line, dot, rest = name.partition(".")
        part, dot_again, signal = rest.partition(".")
        both = product(self.line_names(line), _names(self.parts.get(line, {}), part))
        ids = [f"{its_line}{dot}{its_part}{dot_again}{signal}" for its_line, its_part in both]
        return list(dict.fromkeys([*ids, *_names(self.products, name)]))

    def _within(self, value: Any, named: Named | None, line: str) -> Any:
        """Rename all that a value holds. `named` is what its texts name; in a mapping, its keys."""
        if isinstance(value, str):
            return self._name(value, named, line) if named else value
        if type(value) in (tuple, list):
            return type(value)(self._within(item, named, line) for item in value)
        if isinstance(value, Mapping):
            return {self._within(k, named, line): self._within(v, None, line) for k, v in value.items()}
        if isinstance(value, Renames):
            return self
        if not is_dataclass(value) or isinstance(value, type):
            return value
        line = value.name if isinstance(value, Line) else getattr(value, "line", line)
        holders = _fields_with_names(type(value))
        renamed = {name: self._within(getattr(value, name), its, line) for name, its in holders}
        return replace(value, **renamed) if renamed else value

    def _name(self, text: str, named: Named, line: str) -> str:
        match named:
            case Named.LINE:
                return self.line(text)
            case Named.PRODUCT:
                return self.products.get(text, text)
            case Named.IN_LINE:
                return self.local_id(line, text)
            case Named.SIGNAL:
                return SignalId(self.full_id(text))
            case Named.SUBJECT:
                return self.full_id(text)
            case Named.BASELINE:
                return self.key(text)


def _names(renamed: Mapping[str, str], today: str) -> list[str]:
    return [today, *(former for former, name in renamed.items() if name == today)]


@cache
def _fields_with_names(kind: type) -> list[tuple[str, Named | None]]:
    """The fields of a dataclass that hold names, and what they name. None where the names lie deeper."""
    hints, found = get_type_hints(kind, include_extras=True), []
    for one in fields(kind):
        parts = list(_parts_of(hints[one.name]))
        named = Named.SIGNAL if SignalId in parts else next((p for p in parts if isinstance(p, Named)), None)
        if named or any(_may_hold_names(part) for part in parts if part is not kind):
            found.append((one.name, named))
    return found


def _may_hold_names(part: Any) -> bool:
    return part is Renames or (
        is_dataclass(part) and isinstance(part, type) and bool(_fields_with_names(part))
    )


def _parts_of(hint: Any) -> Iterator[Any]:
    """A type and all that it is made of: `tuple[LineName, ...]` gives str and Named.LINE among others."""
    yield hint
    for part in get_args(hint):
        yield from _parts_of(part)
