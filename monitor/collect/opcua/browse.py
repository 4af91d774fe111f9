"""A server's variables with their values, as lines for the config."""

import json
import re
from collections import Counter, deque
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from asyncua import ua
from asyncua.ua import uaerrors

from monitor.collect.opcua.connector import Connector
from monitor.collect.opcua.nodes import address, element, is_good, resolve
from monitor.collect.opcua.session import Session, value_of
from monitor.plant.clock import Clock
from monitor.plant.devices import OpcUaDevice
from monitor.plant.errors import InputError
from monitor.plant.scans import Mark, Quality

OBJECTS = "i=85"
_SERVER = ua.NodeId(ua.Int32(ua.ObjectIds.Server))
_HAS_PROPERTY = ua.NodeId(ua.Int32(ua.ObjectIds.HasProperty))
_BROWSED_AT_ONCE = 10
"""PLCs allow few nodes a call, and fewer continuation points."""

Place = tuple[ua.NodeId, tuple[str, ...]]


@dataclass(frozen=True, kw_only=True)
class Variable:
    path: str
    node: str
    type: str
    value: float | str | None
    """Of an array, the first element."""
    length: int | None
    """None unless it is an array."""
    reason: str | None
    """Why there is no value."""
    config: str
    """A line for a table of signals."""


async def browse_nodes(
    device: OpcUaDevice, data_dir: Path, clock: Clock, *, under: str, match: str, most: int
) -> list[Variable]:
    """The nearest `most` variables whose path or id holds `match`. Raises `DeviceFault`."""
    async with Connector(device, data_dir, clock).connected() as session:
        [table] = await session.values([ua.ObjectIds.Server_NamespaceArray])
        namespaces = table if isinstance(table, list) else []
        try:
            root = resolve(under, namespaces)
        except ValueError as error:
            raise InputError(f"--node: {error}") from None
        found: list[Place] = []
        async for node, path in _variables(session, root):
            if match.casefold() in f"{'/'.join(path)} {address(node, namespaces)}".casefold():
                found.append((node, path))
            if len(found) == most:
                break
        found.sort(key=lambda place: place[1])
        results = await session.read([value_of(node) for node, _ in found])
    return [
        _variable(device.name, key, "/".join(path), address(node, namespaces), result)
        for (node, path), key, result in zip(found, _keys([path for _, path in found]), results, strict=True)
    ]


async def _variables(session: Session, root: ua.NodeId) -> AsyncIterator[Place]:
    attributes = (ua.AttributeIds.NodeClass, ua.AttributeIds.BrowseName)
    kind, name = await session.read([ua.ReadValueId(NodeId=root, AttributeId=each) for each in attributes])
    if not is_good(kind):
        raise InputError(f"--node: the server has no node {root.to_string()}")
    if kind.Value and name.Value and kind.Value.Value == ua.NodeClass.Variable:
        yield root, (name.Value.Value.Name,)
    waiting: deque[Place] = deque([(root, ())])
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
            ReferenceTypeId=ua.NodeId(ua.Int32(ua.ObjectIds.HierarchicalReferences)),
            IncludeSubtypes=True,
            NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
            ResultMask=ua.BrowseResultMask.All,
        )
        for node in nodes
    ]
    try:
        results = await session.uaclient.browse(ua.BrowseParameters(NodesToBrowse=asked))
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
        [result] = await session.uaclient.browse_next(more)
        references += result.References or ()
    return references


def _variable(device: str, key: str, path: str, node: str, result: ua.DataValue) -> Variable:
    variant = result.Value or ua.Variant()
    length = len(variant.Value) if isinstance(variant.Value, list) else None
    found = element(result, None if length is None else 0)
    value: float | str | None
    if isinstance(found, Mark):
        value, reason = (found.text, None) if found.quality is Quality.GOOD else (None, found.text)
    else:
        value, reason = found if abs(found) < float("inf") else str(found), None
    kind = variant.VariantType.name + ("" if length is None else f"[{length}]")
    shown = reason or (f"{value:.7g}" if isinstance(value, float) else _quoted(value))
    keys = f"device = {_quoted(device)}, node = {_quoted(node)}" + ("" if length is None else ", index = 0")
    remark = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", f"{shown} ({kind}, {path})")
    return Variable(
        path=path, node=node, type=variant.VariantType.name, value=value, length=length, reason=reason,
        config=f"{key} = {{ {keys} }}  # {remark}",
    )  # fmt: skip


def _keys(paths: Sequence[tuple[str, ...]]) -> list[str]:
    """A signal name for each path, all different: MatWeight becomes mat_weight."""
    short = Counter(_name(path[-1]) for path in paths)
    keys: dict[str, None] = {}
    for path in paths:
        key = stem = _name("_".join(path[-2:]) if short[_name(path[-1])] > 1 else path[-1])
        while key in keys:
            key = f"{stem}_{len(keys) + 1}" if key == stem else f"{key}_"
        keys[key] = None
    return list(keys)


def _name(text: str) -> str:
    name = re.sub(r"[^a-z0-9]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text).lower()).strip("_")
    return name if name[:1].isalpha() else f"tag_{name}".rstrip("_")


def _quoted(value: object) -> str:
    """JSON's strings are TOML's too, once the control codes that JSON lets through are escaped."""
    text = json.dumps(value, ensure_ascii=False)
    return re.sub(r"[\x7f-\x9f]", lambda code: f"\\u{ord(code[0]):04x}", text)
