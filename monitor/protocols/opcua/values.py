"""From a node's value to the one number or text that a signal takes of it."""

from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any

from asyncua import ua

from monitor.plant.errors import suggestion
from monitor.plant.measurements.scans import Mark, Quality
from monitor.protocols.opcua.device import NodeSource

NOT_GOOD = 0xC0000000
INFO_BITS = 0xFFFF
_WORD_SIZES = {
    ua.VariantType.SByte: 8, ua.VariantType.Byte: 8, ua.VariantType.Int16: 16, ua.VariantType.UInt16: 16,
    ua.VariantType.Int32: 32, ua.VariantType.UInt32: 32, ua.VariantType.Int64: 64, ua.VariantType.UInt64: 64,
}  # fmt: skip

_NOT_STRUCTURES = (ua.LocalizedText, ua.QualifiedName, ua.NodeId, ua.StatusCode, ua.Variant, Mark)


def pick(value: Any, kind: ua.VariantType, source: NodeSource) -> float | Mark:
    """A number, or else a text or the reason why there is neither. Structures must have been opened."""
    for step in source.steps:
        if value is None or isinstance(value, Mark):
            break
        value = _element(value, step) if isinstance(step, int) else _member(value, step)
        if isinstance(value, ua.Variant):
            value, kind = value.Value, value.VariantType
    if source.bit is None or not isinstance(value, int | float | str):
        return plain(value, indexed=bool(source.steps) and isinstance(source.steps[-1], int))
    size = 8 if kind is ua.VariantType.ByteString else _WORD_SIZES.get(kind)
    if size is None or not isinstance(value, int):
        return _bad("bit is set, but the value is not a whole number")
    return value >> source.bit & 1 if source.bit < size else _bad(f"a word of {size} bits has no such bit")


def plain(value: Any, *, indexed: bool = False) -> float | Mark:
    if isinstance(value, float | int | Mark):
        return value
    if isinstance(value, ua.LocalizedText):
        value = value.Text or ""
    if isinstance(value, str):  # after a NUL, a PLC's buffer holds the tail of an older text
        return Mark(Quality.GOOD, value.partition("\0")[0].strip().encode(errors="replace").decode())
    if value is None:
        return _bad("the value is null")
    if isinstance(value, list):
        if indexed or (value and isinstance(value[0], list)):
            return _bad("a matrix needs a number for each dimension, such as index = [1, 0]")
        return _bad("an array where one value belongs; choose an element with index")
    if isinstance(value, ua.ExtensionObject) or members_of(value) is not None:
        return _bad("a structure where one value belongs; choose a part with member")
    return _bad(f"a {type(value).__name__} where a number belongs")


def members_of(value: object) -> dict[str, Any] | None:
    """A value's members, by name.

    None unless it is a structure. asyncua makes dataclasses of the standard ones.
    """
    if isinstance(value, dict):
        return value
    if not is_dataclass(value) or isinstance(value, _NOT_STRUCTURES):
        return None
    return {field.name: getattr(value, field.name) for field in fields(value)}


@cache
def status_mark(code: int) -> Mark:
    """The mark for a value with this status code."""
    status = ua.StatusCode(ua.UInt32(code))
    return _bad(f"{status.name}: {status.doc.rstrip('.')}")


def _element(value: object, index: int) -> object:
    if not isinstance(value, list | bytes):
        return _bad("an index is given for a value that is not an array")
    if index >= len(value):
        return _bad(f"index {index} is past the end of an array of {len(value)}")
    return value[index]


def _member(value: object, name: str) -> object:
    if (members := members_of(value)) is None:
        array = isinstance(value, list)
        return _bad(f"{name} is asked of {'an array; give an index first' if array else 'no structure'}")
    return members[name] if name in members else _bad(f"no member {name}; {suggestion(name, members)}")


def _bad(reason: str) -> Mark:
    return Mark(Quality.BAD, reason)
