"""A range of registers in every decoding, for finding out what a manual means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

from monitor.plant.clock import Clock
from monitor.plant.devices import (
    USUAL_LENGTHS,
    ByteOrder,
    ModbusDevice,
    ModbusSource,
    RegisterType,
    Table,
    register_number,
)
from monitor.plant.errors import InputError
from monitor.protocols.config_lines import config_line, quoted
from monitor.protocols.modbus.link import Link
from monitor.protocols.modbus.planning import ADDRESSES, Span
from monitor.protocols.modbus.reader import ModbusReader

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
    whole: RegisterType = "bool" if span.of_bits else "uint32" if span.enron else "uint16"
    addresses = range(span.address, min(span.end, ADDRESSES))
    plain = [_source(device, span, address, whole, "ABCD") for address in addresses]
    forms = [(kind, order) for kind in types_of(span) for order in ORDERS]
    decoded = (_source(device, span, address, *form) for address in addresses for form in forms)
    sources = [*plain, *(source for source in decoded if Span.of(source).end <= ADDRESSES)]
    reader = ModbusReader(device, sources, Link([device], clock), clock)
    try:
        answer = await reader.read()
    finally:
        await reader.close()
    decodings: dict[int, dict[str, dict[str, float | str | None]]] = {source.address: {} for source in plain}
    for column, source in enumerate(sources[len(plain) :], len(plain)):
        value = answer.value(column)
        counted = isinstance(value, float) and not source.type.startswith("float")
        decodings[source.address].setdefault(source.type, {})[source.order] = (
            int(answer.raw[column]) if counted else value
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


def types_of(span: Span) -> list[RegisterType]:
    """Those that such addresses can hold."""
    of_32_bits = [kind for kind in TYPES if kind.endswith(("32", "64")) or kind in USUAL_LENGTHS]
    return [] if span.of_bits else of_32_bits if span.enron else list(TYPES)


def config_lines(
    device: ModbusDevice, span: Span, found: Sequence[Register], kind: RegisterType, order: ByteOrder
) -> list[str]:
    """For values of one type that follow each other from the span's start."""
    source = _source(device, span, span.address, kind, order)
    details = {
        "type": None if span.of_bits else kind,
        "length": 1 if kind == "string" else None,
        "order": None if span.of_bits or order == device.order else order,
        "enron": span.enron if source.can_be_enron and span.enron != device.enron else None,
    }
    lines = []
    for each in found[:: source.addresses]:
        value = each.raw if span.of_bits else each.decodings.get(kind, {}).get(order)
        shown = f"{value:.7g}" if isinstance(value, float) else quoted(value)
        remark = f"{each.reason or 'no value' if value is None else shown} (register {each.register})"
        keys = {"device": device.name, str(span.table): each.address, **details}
        lines.append(config_line(f"{span.table}_{each.address}", keys, remark))
    return lines


def _source(
    device: ModbusDevice, span: Span, address: int, kind: RegisterType, order: ByteOrder
) -> ModbusSource:
    return ModbusSource(
        device=device.name, table=span.table, address=address, type=kind, order=order, enron=span.enron,
        length=USUAL_LENGTHS.get(kind, 1),
    )  # fmt: skip
