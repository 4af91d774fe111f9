"""A range of registers in every decoding, for finding out what a manual means."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeVar, get_args

from monitor.plant.clock import Clock
from monitor.plant.errors import InputError, suggestion
from monitor.plant.wording.digits import raw_number
from monitor.protocols.driver import Browsed, config_line, quoted
from monitor.protocols.modbus.device import (
    ADDRESSES,
    BIT_TABLES,
    USUAL_LENGTHS,
    ByteOrder,
    ModbusDevice,
    ModbusSource,
    RegisterTable,
    RegisterType,
    register_address,
    register_number,
)
from monitor.protocols.modbus.link import Link
from monitor.protocols.modbus.planning import RegisterRange
from monitor.protocols.modbus.reader import ModbusReader

TYPES: tuple[RegisterType, ...] = tuple(kind for kind in get_args(RegisterType) if kind != "bool")
ORDERS: tuple[ByteOrder, ...] = get_args(ByteOrder)
MOST_ADDRESSES = 2000


@dataclass(frozen=True, kw_only=True)
class Register:
    """One register, in every decoding."""

    table: RegisterTable
    address: int
    register: str
    raw: int | None
    reason: str | None
    """Why it cannot be read."""
    decodings: Mapping[str, Mapping[str, float | str | None]]
    """By type and byte order, the value that starts here. A bit has none."""


T = TypeVar("T", bound=str)


_USUAL_DECODINGS = (
    ("uint16", "ABCD"), ("int16", "ABCD"), ("string", "ABCD"), ("int32", "ABCD"), ("int32", "CDAB"),
    ("float32", "ABCD"), ("float32", "CDAB"), ("float32", "BADC"), ("float32", "DCBA"), ("mod10000", "ABCD"),
)  # fmt: skip


def _chosen(option: str, given: str, choices: Sequence[T]) -> T:
    if given not in choices:
        raise InputError(f"--{option}: unknown {option} {given!r}; {suggestion(given, choices)}")
    return next(choice for choice in choices if choice == given)


async def browse(device: ModbusDevice, options: Mapping[str, Any], clock: Clock) -> Browsed:
    """Answer `woolwatch browse`: registers in each decoding, or config lines for values of one type."""
    span, kind = _span(device, options), options.get("type")
    known = _chosen("type", kind, types_of(span)) if kind and not span.of_bits else "bool"
    if "lines" in options or "order" in options:
        if not (kind or span.of_bits):
            raise InputError("--lines needs a --type, such as float32")
        order = _chosen("order", options.get("order", device.order).upper(), ORDERS)
        lines = config_lines(device, span, await browse_registers(device, span, clock), known, order)
        return Browsed(lines, lines=lines)
    found = await browse_registers(device, span, clock)
    shown = [(kind, order) for order in ORDERS] if kind else _USUAL_DECODINGS
    refused = [each.reason for each in found if each.reason]
    return Browsed(
        [asdict(each) for each in found],
        table=_table(span, found, [each for each in shown if each[0] in types_of(span)]),
        remark=f"{len(refused)} of {len(found)} cannot be read; the first is {refused[0]}" if refused else "",
    )


def _span(device: ModbusDevice, options: Mapping[str, Any]) -> RegisterRange:
    if "node" in options or "match" in options:
        raise InputError(
            f"{device.name} is a Modbus device: say where to start with --holding, --input or --register"
        )
    starts = [(table, options[table]) for table in RegisterTable if table in options]
    if "register" in options:
        starts.append(register_address(options["register"]))
    if len(starts) > 1:
        raise InputError("give only one of --holding, --input, --coil, --discrete and --register")
    table, address = starts[0] if starts else (RegisterTable.HOLDING, 0)
    wide = table not in BIT_TABLES and options.get("enron", device.enron)
    return RegisterRange(table, address, options.get("count", 20), wide)


def _table(
    span: RegisterRange, found: Sequence[Register], shown: Sequence[tuple[str, str]]
) -> list[list[object]]:
    kinds = [kind for kind, _ in shown]
    decodings = [kind if kinds.count(kind) == 1 else f"{kind} {order}" for kind, order in shown]
    rows: list[list[object]] = [[span.table.title(), "Register", "Raw", *decodings]]
    for each in found:
        raw = f"0x{each.raw:0{span.bits_each // 4}X}" if shown and each.raw is not None else each.raw
        values = (raw_number(each.decodings.get(kind, {}).get(order), 5) for kind, order in shown)
        rows.append([each.address, each.register, raw, *values])
    return rows


async def browse_registers(device: ModbusDevice, span: RegisterRange, clock: Clock) -> list[Register]:
    """Read a range of registers. Raises `DeviceFault`."""
    if span.count > MOST_ADDRESSES:
        raise InputError(f"--count: at most {MOST_ADDRESSES} addresses at a time")
    whole: RegisterType = "bool" if span.of_bits else "uint32" if span.enron else "uint16"
    addresses = range(span.address, min(span.end, ADDRESSES))
    plain = [_source(device, span, address, whole, "ABCD") for address in addresses]
    forms = [(kind, order) for kind in types_of(span) for order in ORDERS]
    decoded = (_source(device, span, address, *form) for address in addresses for form in forms)
    sources = [*plain, *(source for source in decoded if RegisterRange.of(source).end <= ADDRESSES)]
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


def types_of(span: RegisterRange) -> list[RegisterType]:
    """Those that such addresses can hold."""
    of_32_bits = [kind for kind in TYPES if kind.endswith(("32", "64")) or kind in USUAL_LENGTHS]
    if span.of_bits:
        return []
    return of_32_bits if span.enron else list(TYPES)


def config_lines(
    device: ModbusDevice, span: RegisterRange, found: Sequence[Register], kind: RegisterType, order: ByteOrder
) -> list[str]:
    """Lines for the config, for values of one type that follow each other from the span's start."""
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
    device: ModbusDevice, span: RegisterRange, address: int, kind: RegisterType, order: ByteOrder
) -> ModbusSource:
    return ModbusSource(
        device=device.name, table=span.table, address=address, type=kind, order=order, enron=span.enron,
        length=USUAL_LENGTHS.get(kind, 1),
    )  # fmt: skip
