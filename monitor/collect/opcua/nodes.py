"""Node ids as the config writes them, and the values that nodes give."""

from collections.abc import Sequence
from functools import cache
from typing import Any
from urllib.parse import unquote

import numpy as np
from asyncua import ua

from monitor.collect.opcua.session import value_of
from monitor.collect.reader import Answer
from monitor.plant.devices import NodeSource
from monitor.plant.scans import Mark, Quality

_NOT_GOOD = 0xC0000000
_INFO_BITS = 0xFFFF
_NULL = Mark(Quality.BAD, "the value is null")
_ARRAY = Mark(Quality.BAD, "an array where one value belongs; choose an element with index")
_NO_ARRAY = Mark(Quality.BAD, "index is set, but the value is not an array")


class Nodes:
    """A device's sources under one namespace table. A node that several signals share is read once."""

    def __init__(self, sources: Sequence[NodeSource], namespaces: Sequence[str]) -> None:
        self.namespaces = namespaces
        self.to_read: list[ua.ReadValueId] = []
        self.unresolved: dict[int, Mark] = {}
        self._count = len(sources)
        self._picks: list[tuple[int, int, int | None]] = []
        places: dict[ua.NodeId, int] = {}
        for column, source in enumerate(sources):
            try:
                node = resolve(source.node, namespaces)
            except ValueError as error:
                self.unresolved[column] = Mark(Quality.BAD, str(error))
                continue
            if node not in places:
                places[node] = len(self.to_read)
                self.to_read.append(value_of(node))
            self._picks.append((column, places[node], source.index))

    def answer(self, results: Sequence[ua.DataValue], notice: str | None) -> Answer:
        raw, marks = [np.nan] * self._count, dict(self.unresolved)
        for column, place, index in self._picks:
            if isinstance(value := element(results[place], index), Mark):
                marks[column] = value
            else:
                raw[column] = value
        return Answer(np.array(raw, np.float64), marks, notice)


def resolve(text: str, namespaces: Sequence[str]) -> ua.NodeId:
    """Raises `ValueError`, with the reason."""
    if text.startswith("nsu="):
        uri, _, identifier = text.removeprefix("nsu=").partition(";")
        if (known := next((form for form in (uri, unquote(uri)) if form in namespaces), None)) is None:
            raise ValueError(f"the server has no namespace {uri}")
        text = f"ns={namespaces.index(known)};{identifier}"
    try:
        node = ua.NodeId.from_string(text)
        node.to_binary()
    except Exception:  # a number too large for the wire would fail the whole read
        raise ValueError(f"{text} is not a node id") from None
    return node


def address(node: ua.NodeId, namespaces: Sequence[str]) -> str:
    """By namespace URI where there is one: a download to the PLC may change the indexes."""
    text = ua.NodeId.to_string(node)
    if not 0 < node.NamespaceIndex < len(namespaces):
        return text
    uri = namespaces[node.NamespaceIndex].replace("%", "%25").replace(";", "%3B")
    return f"nsu={uri};{text.partition(';')[2]}"


def is_good(result: ua.DataValue) -> bool:
    return result.StatusCode is None or not result.StatusCode.value & _NOT_GOOD


def element(result: Any, index: int | None) -> float | Mark:
    """A `DataValue`'s number, or else its text or the reason why it has neither."""
    if not is_good(result):
        return _status_mark(result.StatusCode.value & ~_INFO_BITS)
    value = result.Value.Value
    if index is not None and value is not None:
        if not isinstance(value, list | bytes):
            return _NO_ARRAY
        if index >= len(value):
            return Mark(Quality.BAD, f"index {index} is past the end of an array of {len(value)}")
        value = value[index]
    if isinstance(value, (float, int)):
        return value
    if isinstance(value, ua.LocalizedText):
        value = value.Text or ""
    if isinstance(value, str):
        return Mark(Quality.GOOD, value.strip(" \t\r\n\0").encode(errors="replace").decode())
    if value is None:
        return _NULL
    return (
        _ARRAY
        if isinstance(value, list)
        else Mark(Quality.BAD, f"a {type(value).__name__} where a number belongs")
    )


@cache
def _status_mark(code: int) -> Mark:
    status = ua.StatusCode(ua.UInt32(code))
    return Mark(Quality.BAD, f"{status.name}: {status.doc.rstrip('.')}")
