"""Node ids as the config writes them, and the values that nodes give."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote

import numpy as np
from asyncua import ua

from monitor.plant.measurements.scans import Mark, Quality
from monitor.protocols.driver import RawValues
from monitor.protocols.opcua.device import NodeSource
from monitor.protocols.opcua.session import value_of
from monitor.protocols.opcua.structures import Structures
from monitor.protocols.opcua.values import INFO_BITS, NOT_GOOD, pick, status_mark


class Nodes:
    """A device's sources under one namespace table. A node that several signals share is read once."""

    def __init__(self, sources: Sequence[NodeSource], namespaces: Sequence[str]) -> None:
        self.namespaces = namespaces
        self.to_read: list[ua.ReadValueId] = []
        self._unresolved: dict[int, Mark] = {}
        self._count = len(sources)
        self._picks: list[tuple[int, int, NodeSource, bool]] = []
        """Each source's column, its place among the results, itself, and whether it takes the whole value."""
        places: dict[ua.NodeId, int] = {}
        for column, source in enumerate(sources):
            try:
                node = resolve(source.node, namespaces)
            except ValueError as error:
                self._unresolved[column] = Mark(Quality.BAD, str(error))
                continue
            if node not in places:
                places[node] = len(self.to_read)
                self.to_read.append(value_of(node))
            self._picks.append((column, places[node], source, not source.steps and source.bit is None))
        self._structured = {place for _, place, source, _ in self._picks if source.member}

    async def answer(self, results: Sequence[Any], structures: Structures) -> RawValues:
        opened = {p: await structures.opened(self.to_read[p].NodeId, results[p]) for p in self._structured}
        raw, marks, forced = [np.nan] * self._count, dict(self._unresolved), set()
        for column, place, source, whole in self._picks:
            result = results[place]
            if status := result.StatusCode and result.StatusCode.value & ~INFO_BITS:
                if status & NOT_GOOD:
                    marks[column] = status_mark(status)
                    continue
                if status == ua.StatusCodes.GoodLocalOverride:
                    forced.add(column)
            value = result.Value.Value
            if not (whole and isinstance(value, (float, int))):
                value = pick(opened.get(place, value), result.Value.VariantType, source)
                if isinstance(value, Mark):
                    marks[column] = value
                    continue
            raw[column] = value
        return RawValues(np.array(raw, np.float64), marks, forced=frozenset(forced))


def resolve(text: str, namespaces: Sequence[str]) -> ua.NodeId:
    """The node that a config's text names on this server. Raises `ValueError`, with the reason."""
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
    """A node's id as the config should write it.

    By namespace URI where there is one: a download to the PLC may change the indexes.
    """
    text = ua.NodeId.to_string(node)
    if not 0 < node.NamespaceIndex < len(namespaces):
        return text
    uri = namespaces[node.NamespaceIndex].replace("%", "%25").replace(";", "%3B")
    return f"nsu={uri};{text.partition(';')[2]}"
