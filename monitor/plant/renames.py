"""Lines, devices and products that the config says were `formerly` called something else.

The record is never rewritten for a new name. Whatever is read from it is given today's names instead.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from itertools import product
from typing import Any, TypeVar

from monitor.plant.lines import Control, Line, Product, Stack

T = TypeVar("T")

# What the text in a stored field names, by the field's name. In a mapping, the keys do.
_LINES = ("line", "lines")
_FULL_IDS = ("id", "ids", "signal", "signals", "follows", "same_as")
_LOCAL_IDS = ("control", "controls", "includes", "parameters", "spots", "from_record", "activity", "duty")
_PRODUCTS = ("product", "products", "recorded_products")
_KEYS = ("progress", "countdowns")
_NAMED = {Line: "line", Control: "control", Stack: "control", Product: "product"}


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
        renamed: T = self._within(value, "", "") if self else value
        return renamed

    def _spellings(self, name: str) -> list[str]:
        line, dot, rest = name.partition(".")
        part, dot_again, signal = rest.partition(".")
        both = product(self.line_names(line), _names(self.parts.get(line, {}), part))
        ids = [f"{its_line}{dot}{its_part}{dot_again}{signal}" for its_line, its_part in both]
        return list(dict.fromkeys([*ids, *_names(self.products, name)]))

    def _within(self, value: Any, role: str, line: str) -> Any:
        if isinstance(value, str):
            return self._name(value, role, line)
        if type(value) in (tuple, list):
            return type(value)(self._within(item, role, line) for item in value)
        if isinstance(value, Mapping):
            return {self._within(k, role, line): self._within(v, "", line) for k, v in value.items()}
        if isinstance(value, Renames):
            return self
        if not is_dataclass(value) or isinstance(value, type):
            return value
        line = value.name if isinstance(value, Line) else getattr(value, "line", line)
        roles = {f.name: _NAMED.get(type(value), "") if f.name == "name" else f.name for f in fields(value)}
        return replace(
            value, **{name: self._within(getattr(value, name), roles[name], line) for name in roles}
        )

    def _name(self, text: str, role: str, line: str) -> str:
        if role in _LINES:
            return self.line(text)
        if role in _FULL_IDS:
            return self.full_id(text)
        if role in _KEYS:
            return self.key(text)
        if role in _LOCAL_IDS:
            return self.local_id(line, text)
        return self.products.get(text, text) if role in _PRODUCTS else text


def _names(renamed: Mapping[str, str], today: str) -> list[str]:
    return [today, *(former for former, name in renamed.items() if name == today)]
