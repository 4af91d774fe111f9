"""Structures (UDTs), taken apart by the definitions that their server gives (OPC 10000-6, 5.2.6).

asyncua can load definitions too, but into one table for the whole process, where two PLCs that use the
same node id for different types would be read with each other's layout.
"""

import math
import struct
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import uaerrors
from asyncua.ua.ua_binary import unpack_uatype

from monitor.plant.measurements.scans import Mark, Quality
from monitor.protocols.opcua.session import Session, good_value, is_good, standard

_BUILT_IN = {standard(kind.value): kind for kind in ua.VariantType if kind.value} | {
    standard(ua.ObjectIds.Enumeration): ua.VariantType.Int32
}
_KINDS = ua.StructureType
_UNIONS = (_KINDS.Union, _KINDS.UnionWithSubtypedValues)
_SUBTYPED = (_KINDS.StructureWithSubtypedValues, _KINDS.UnionWithSubtypedValues)
_DEEPEST = 20
_UNDEFINED = Mark(Quality.BAD, "the server does not define this structure; give the member's own node")
_MISFIT = Mark(Quality.BAD, "the structure does not fit the server's definition of it")


class _Undefined(Exception):
    pass


class Structures:
    """Decodes a server's structures, for one session.

    A structure becomes a dict, and each of its plain members a `Variant`.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._definitions: dict[ua.NodeId, object] = {}
        self._parents: dict[tuple[ua.NodeId, int], ua.NodeId | None] = {}

    async def have_changed(self) -> bool:
        """A download to the PLC may put the members of a type in another order."""
        if await self._read_definitions(self._definitions) == list(self._definitions.values()):
            return False
        self._definitions, self._parents = {}, {}
        return True

    async def opened(self, variable: ua.NodeId, result: ua.DataValue) -> object:
        """The value, with a `Mark` for any structure that cannot be read."""
        return await self._opened(result.Value.Value if result.Value and is_good(result) else None, variable)

    async def _opened(self, value: object, variable: ua.NodeId | None = None) -> object:
        if isinstance(value, list):
            return [await self._opened(each, variable) for each in value]
        if not isinstance(value, ua.ExtensionObject):
            return value
        if value.Body is None:
            return None
        try:
            data, kind = Buffer(value.Body), await self._type_of(value.TypeId, variable)
            if not isinstance(definition := await self._definition(kind), ua.StructureDefinition):
                return _UNDEFINED
            members = await self._structure(data, definition, 0)
        except _Undefined:
            return _UNDEFINED
        except uaerrors.UaStatusCodeError:
            raise
        except (uaerrors.UaError, ValueError, struct.error):
            return _MISFIT
        return _MISFIT if len(data) else members

    async def _structure(
        self, data: Buffer, definition: ua.StructureDefinition, depth: int
    ) -> dict[str, Any]:
        if depth > _DEEPEST:
            raise ValueError("a type holds itself")
        fields, kind = list(definition.Fields or ()), definition.StructureType
        members: dict[str, Any] = dict.fromkeys(field.Name for field in fields)
        if kind in _UNIONS:
            chosen = unpack_uatype(ua.VariantType.UInt32, data)
            fields = fields[chosen - 1 : chosen] if chosen else []
        elif kind == _KINDS.StructureWithOptionalFields:
            mask = unpack_uatype(ua.VariantType.UInt32, data)
            optional = [field.Name for field in fields if field.IsOptional]
            fields = [f for f in fields if not f.IsOptional or mask >> optional.index(f.Name) & 1]
        for field in fields:
            encoding = await self._encoding(field.DataType)
            if kind in _SUBTYPED and field.IsOptional:  # which here means that subtypes are allowed
                whole = encoding is ua.VariantType.ExtensionObject or not isinstance(encoding, ua.VariantType)
                encoding = ua.VariantType.ExtensionObject if whole else ua.VariantType.Variant
            members[field.Name] = await self._member(data, encoding, _dimensions(data, field), depth)
        return members

    async def _member(
        self, data: Buffer, encoding: ua.VariantType | ua.StructureDefinition, shape: list[int], depth: int
    ) -> object:
        if (count := math.prod(shape)) > max(len(data), 1):
            raise ValueError("more elements than bytes")
        if not isinstance(encoding, ua.VariantType):
            return _shaped([await self._structure(data, encoding, depth + 1) for _ in range(count)], shape)
        value = _shaped([unpack_uatype(encoding, data) for _ in range(count)], shape)
        if encoding is ua.VariantType.ExtensionObject:
            return await self._opened(value)
        return value if encoding is ua.VariantType.Variant else ua.Variant(value, encoding)

    async def _encoding(self, kind: ua.NodeId) -> ua.VariantType | ua.StructureDefinition:
        """A type without a definition, such as Siemens's WORD, is sent as the one it derives from."""
        for _ in range(_DEEPEST):
            if kind in _BUILT_IN:
                return _BUILT_IN[kind]
            if isinstance(definition := await self._definition(kind), ua.StructureDefinition):
                return definition
            if (parent := await self._parent(kind, ua.ObjectIds.HasSubtype)) is None:
                break
            kind = parent
        raise _Undefined

    async def _type_of(self, encoding: ua.NodeId, variable: ua.NodeId | None) -> ua.NodeId:
        if kind := await self._parent(encoding, ua.ObjectIds.HasEncoding):
            return kind
        if variable:  # small servers keep no references backwards
            asked = ua.ReadValueId(NodeId=variable, AttributeId=ua.AttributeIds.DataType)
            if isinstance(declared := good_value(*await self._session.read([asked])), ua.NodeId):
                return declared
        raise _Undefined

    async def _definition(self, kind: ua.NodeId) -> object:
        if kind not in self._definitions:
            [self._definitions[kind]] = await self._read_definitions([kind])
        return self._definitions[kind]

    async def _read_definitions(self, kinds: Iterable[ua.NodeId]) -> list[object]:
        asked = [ua.ReadValueId(NodeId=k, AttributeId=ua.AttributeIds.DataTypeDefinition) for k in kinds]
        return [good_value(result) for result in await self._session.read(asked)]

    async def _parent(self, node: ua.NodeId, reference: int) -> ua.NodeId | None:
        if (node, reference) not in self._parents:
            asked = ua.BrowseDescription(
                NodeId=node, BrowseDirection=ua.BrowseDirection.Inverse, ReferenceTypeId=standard(reference)
            )
            [result] = await self._session.services.browse(ua.BrowseParameters(NodesToBrowse=[asked]))
            found = (ua.NodeId(r.NodeId.Identifier, r.NodeId.NamespaceIndex) for r in result.References or ())
            self._parents[node, reference] = next(found, None)
        return self._parents[node, reference]


def _dimensions(data: Buffer, field: ua.StructureField) -> list[int]:
    """None for a single value."""
    if field.ValueRank < 0:
        return []
    count = max(unpack_uatype(ua.VariantType.Int32, data), 0)
    if field.ValueRank < 2 or not count:
        return [count]
    return [max(unpack_uatype(ua.VariantType.Int32, data), 0) for _ in range(count)]


def _shaped(flat: Sequence[object], shape: list[int]) -> Any:
    return np.fromiter(flat, object, len(flat)).reshape(shape).tolist()
