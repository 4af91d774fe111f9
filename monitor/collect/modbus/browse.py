"""A range of registers in every decoding, for finding out what a manual means."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import get_args

from monitor.collect.modbus.link import Link
from monitor.collect.modbus.planning import ADDRESSES, BIT_TABLES, Span
from monitor.collect.modbus.reader import ModbusReader
from monitor.plant.clock import Clock
from monitor.plant.devices import ByteOrder, ModbusDevice, ModbusSource, RegisterType, Table, register_number
from monitor.plant.errors import InputError

TYPES: tuple[RegisterType, ...] = tuple(kind for kind in get_args(RegisterType) if kind != "bool")
ORDERS: tuple[ByteOrder, ...] = get_args(ByteOrder)
MOST_ADDRESSES = 2000


@dataclass(frozen=True, kw_only=True)
class Register:
    table: Table
    address: int
    register: str
    raw: int | None
    reason: str | None
    """Why it cannot be read."""
    decodings: Mapping[str, Mapping[str, float | str | None]]
    """By type and byte order, the value that starts here. A bit has none."""


async def browse_registers(device: ModbusDevice, span: Span, clock: Clock) -> list[Register]:
    """Raises `DeviceFault`."""
    if span.count > MOST_ADDRESSES:
        raise InputError(f"--count: at most {MOST_ADDRESSES} addresses at a time")
    bits = span.table in BIT_TABLES
    plain = [
        ModbusSource(device=device.name, table=span.table, address=address, type="bool" if bits else "uint16")
        for address in range(span.address, min(span.end, ADDRESSES))
    ]
    forms = [] if bits else [(kind, order) for kind in TYPES for order in ORDERS]
    decoded = (replace(source, type=kind, order=order) for source in plain for kind, order in forms)
    sources = [*plain, *(source for source in decoded if Span.of(source).end <= ADDRESSES)]
    reader = ModbusReader(device, sources, Link([device], clock), clock)
    try:
        answer = await reader.read()
    finally:
        await reader.close()
    decodings: dict[int, dict[str, dict[str, float | str | None]]] = {source.address: {} for source in plain}
    for column, source in enumerate(sources[len(plain) :], len(plain)):
        value = answer.value(column)
        whole = isinstance(value, float) and not source.type.startswith("float")
        decodings[source.address].setdefault(source.type, {})[source.order] = (
            int(answer.raw[column]) if whole else value
        )
    return [
        Register(
            table=span.table,
            address=source.address,
            register=register_number(span.table, source.address),
            raw=None if column in answer.marks else int(answer.raw[column]),
            reason=answer.marks[column].text if column in answer.marks else None,
            decodings=decodings[source.address],
        )
        for column, source in enumerate(plain)
    ]
