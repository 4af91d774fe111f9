"""A server's variables with their values, as lines for the config."""

import re
from collections import deque
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import takewhile
from typing import Any

from asyncua import ua
from asyncua.ua import uaerrors

from monitor.plant.errors import InputError
from monitor.plant.measurements.scans import Mark, Quality
from monitor.protocols.conversion import spells_number
from monitor.protocols.driver import Browsed, Surroundings, config_line, quoted, signal_names
from monitor.protocols.opcua.connector import Connector
from monitor.protocols.opcua.device import OpcUaDevice
from monitor.protocols.opcua.nodes import address, resolve
from monitor.protocols.opcua.session import Session, is_good, standard, value_of
from monitor.protocols.opcua.structures import Structures
from monitor.protocols.opcua.values import INFO_BITS, members_of, plain, status_mark

OBJECTS = "i=85"
_SERVER = standard(ua.ObjectIds.Server)
_HAS_PROPERTY = standard(ua.ObjectIds.HasProperty)
_WORDS = ("Byte", "UInt16", "UInt32", "UInt64")
_BROWSED_AT_ONCE = 10
"""PLCs allow few nodes a call, and fewer continuation points."""

_Located = tuple[ua.NodeId, tuple[str, ...]]


@dataclass(frozen=True, kw_only=True)
class Variable:
    path: str
    node: str
    type: str
    value: float | str | None
    """Of an array, the first element."""
    length: int | None
    """None unless it is an array."""
    dimensions: tuple[int, ...]
    member: str | None
    """Of a structure, which is listed as its members."""
    reason: str | None
    """Why there is no value."""
    config: str
    """A line for a table of signals."""


@dataclass(frozen=True)
class _Part:
    """One number or text in a node's value. Of an array, the first element stands for all."""

    value: object
    kind: str
    steps: tuple[int | str, ...] = ()
    dimensions: tuple[int, ...] = ()
    """Of the array that it lies directly in."""


async def browse(device: OpcUaDevice, options: Mapping[str, Any], around: Surroundings) -> Browsed:
    """Answer `woolwatch browse`."""
    if any(options[name] is not False for name in options.keys() - {"node", "match", "count", "lines"}):
        raise InputError(f"{device.name} is an OPC UA device: narrow the list with --node or --match")
    connector, most = (
        Connector(device, around.data_dir, around.devices, around.clock),
        options.get("count", 1000),
    )
    found = await browse_nodes(
        connector, under=options.get("node", OBJECTS), match=options.get("match", ""), most=most
    )
    cut = len({variable.node for variable in found}) == most
    return Browsed(
        [asdict(variable) for variable in found],
        lines=[variable.config for variable in found] or ["# No variables."],
        remark=f"Stopped at {most}; narrow the list with --node or --match, or raise --count." if cut else "",
    )


async def browse_nodes(connector: Connector, *, under: str, match: str, most: int) -> list[Variable]:
    """The nearest `most` variables whose path or id holds `match`. Raises `DeviceFault`."""
    async with connector.connected() as session:
        [table] = await session.values([ua.ObjectIds.Server_NamespaceArray])
        namespaces = table if isinstance(table, list) else []
        try:
            root = resolve(under, namespaces)
        except ValueError as error:
            raise InputError(f"--node: {error}") from None
        found: list[_Located] = []
        async for node, path in _variables(session, root):
            if match.casefold() in f"{'/'.join(path)} {address(node, namespaces)}".casefold():
                found.append((node, path))
            if len(found) == most:
                break
        found.sort(key=lambda place: place[1])
        results = await session.read([value_of(node) for node, _ in found])
        structures = Structures(session)
        parts = [
            (node, (*path, *(step for step in part.steps if isinstance(step, str))), result, part)
            for (node, path), result in zip(found, results, strict=True)
            for part in _parts(_whole(result, await structures.opened(node, result)))
        ]
    return [
        _variable(connector.device.name, key, "/".join(path), address(node, namespaces), result, part)
        for (node, path, result, part), key in zip(
            parts, signal_names([each[1] for each in parts]), strict=True
        )
    ]


async def _variables(session: Session, root: ua.NodeId) -> AsyncIterator[_Located]:
    attributes = (ua.AttributeIds.NodeClass, ua.AttributeIds.BrowseName)
    kind, name = await session.read([ua.ReadValueId(NodeId=root, AttributeId=each) for each in attributes])
    if not is_good(kind):
        raise InputError(f"--node: the server has no node {root.to_string()}")
    if kind.Value and name.Value and kind.Value.Value == ua.NodeClass.Variable:
        yield root, (name.Value.Value.Name,)
    waiting: deque[_Located] = deque([(root, ())])
    seen = {root, _SERVER}
    while waiting:
        parents = [waiting.popleft() for _ in range(min(len(waiting), _BROWSED_AT_ONCE))]
        for (_, path), children in zip(
            parents, await _children(session, [n for n, _ in parents]), strict=True
        ):
            for child in children:
                node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
                if node in seen or child.ReferenceTypeId == _HAS_PROPERTY:
                    continue
                seen.add(node)
                waiting.append((node, (*path, child.BrowseName.Name or "")))
                if child.NodeClass == ua.NodeClass.Variable and node.NamespaceIndex:
                    yield waiting[-1]


async def _children(session: Session, nodes: Sequence[ua.NodeId]) -> list[list[ua.ReferenceDescription]]:
    asked = [
        ua.BrowseDescription(
            NodeId=node,
            BrowseDirection=ua.BrowseDirection.Forward,
            ReferenceTypeId=standard(ua.ObjectIds.HierarchicalReferences),
            IncludeSubtypes=True,
            NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
            ResultMask=ua.BrowseResultMask.All,
        )
        for node in nodes
    ]
    try:
        results = await session.services.browse(ua.BrowseParameters(NodesToBrowse=asked))
    except uaerrors.BadTooManyOperations:
        if len(nodes) == 1:
            raise
        return [(await _children(session, [node]))[0] for node in nodes]
    children = [await _all_references(session, result) for result in results]
    for place, result in enumerate(results):
        if result.StatusCode.value == ua.StatusCodes.BadNoContinuationPoints and len(nodes) > 1:
            [children[place]] = await _children(session, [nodes[place]])
    return children


async def _all_references(session: Session, result: ua.BrowseResult) -> list[ua.ReferenceDescription]:
    references = list(result.References or ())
    while result.ContinuationPoint:
        more = ua.BrowseNextParameters(
            ReleaseContinuationPoints=False, ContinuationPoints=[result.ContinuationPoint]
        )
        [result] = await session.services.browse_next(more)
        references += result.References or ()
    return references


def _whole(result: ua.DataValue, value: object) -> _Part:
    if result.StatusCode and not is_good(result):
        value = status_mark(result.StatusCode.value & ~INFO_BITS)
    return _Part(value, (result.Value or ua.Variant()).VariantType.name)


def _parts(part: _Part) -> Iterator[_Part]:
    value = part.value
    if isinstance(value, ua.Variant):
        yield from _parts(replace(part, value=value.Value, kind=value.VariantType.name))
    elif isinstance(value, list):
        first = value[0] if value else Mark(Quality.BAD, "the array is empty")
        yield from _parts(_Part(first, part.kind, (*part.steps, 0), (*part.dimensions, len(value))))
    elif members := members_of(value):
        for name, member in members.items():
            yield from _parts(_Part(member, "Structure", (*part.steps, name)))
    else:
        yield part


def _variable(device: str, key: str, path: str, node: str, result: ua.DataValue, part: _Part) -> Variable:
    value: float | str | None
    if isinstance(found := plain(part.value), Mark):
        value, reason = (found.text, None) if found.quality is Quality.GOOD else (None, found.text)
    else:
        value, reason = found if abs(found) < float("inf") else str(found), None
    index = list(takewhile(lambda step: isinstance(step, int), part.steps))
    member = _member(part.steps[len(index) :])
    keys = {
        "device": device,
        "node": node,
        "index": index[0] if len(index) == 1 else index or None,
        "member": member,
        "from_text": (isinstance(found, Mark) and spells_number(found.text)) or None,
    }
    kind = part.kind + (str(list(part.dimensions)) if part.dimensions else "")
    remark = f"{reason or (f'{value:.7g}' if isinstance(value, float) else quoted(value))} ({kind}, {path})"
    if part.kind in _WORDS and isinstance(value, int) and value:
        remark += f"; bits set: {', '.join(str(b) for b in range(value.bit_length()) if value >> b & 1)}"
    if result.StatusCode and result.StatusCode.value & ~INFO_BITS == ua.StatusCodes.GoodLocalOverride:
        remark += "; forced by hand"
    return Variable(
        path=path, node=node, type=part.kind, value=value, length=next(iter(part.dimensions), None),
        dimensions=part.dimensions, member=member, reason=reason, config=config_line(key, keys, remark),
    )  # fmt: skip


def _member(steps: Sequence[int | str]) -> str | None:
    parts = (f"[{s}]" if isinstance(s, int) else "." + re.sub(r"[.\[\]\\]", r"\\\g<0>", s) for s in steps)
    return "".join(parts)[1:] or None
