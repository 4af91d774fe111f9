"""`browse`."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from monitor.cli.shared.devices import DeviceName, device_named, raw_number, reach
from monitor.cli.shared.options import DEFAULT_CONFIG, Config, Json, loaded
from monitor.cli.shared.output import print_json, print_table, say
from monitor.plant.clock import Clock
from monitor.plant.devices import ModbusDevice, OpcUaDevice, Table, register_address
from monitor.plant.errors import InputError, suggestion
from monitor.plant.site import Plant
from monitor.protocols.modbus.planning import ADDRESSES, BIT_TABLES, Span

if TYPE_CHECKING:
    from monitor.protocols.modbus.browse import Register

app = typer.Typer()
T = TypeVar("T", bound=str)

_USUAL_DECODINGS = (
    ("uint16", "ABCD"), ("int16", "ABCD"), ("string", "ABCD"), ("int32", "ABCD"), ("int32", "CDAB"),
    ("float32", "ABCD"), ("float32", "CDAB"), ("float32", "BADC"), ("float32", "DCBA"), ("mod10000", "ABCD"),
)  # fmt: skip
_FIRST = "Modbus: the first address, from 0."
Address = Annotated[int | None, typer.Option(min=0, max=ADDRESSES - 1, help=_FIRST)]


@app.command()
def browse(
    name: DeviceName,
    holding: Address = None,
    input_: Annotated[int | None, typer.Option("--input", min=0, max=ADDRESSES - 1, help=_FIRST)] = None,
    coil: Address = None,
    discrete: Address = None,
    register: Annotated[str | None, typer.Option(help="Modbus: the first register, such as 40001.")] = None,
    count: Annotated[
        int | None, typer.Option(min=1, help="At most so many: 20 addresses, or 1000 nodes.")
    ] = None,
    kind: Annotated[str | None, typer.Option("--type", help="Modbus: this type in each byte order.")] = None,
    enron: Annotated[
        bool | None, typer.Option("--enron/--no-enron", help="Modbus: each address holds 32 bits.")
    ] = None,
    lines: Annotated[
        bool, typer.Option("--lines", help="Modbus: config lines for values of --type.")
    ] = False,
    order: Annotated[str | None, typer.Option(help="Modbus: with --lines, this byte order.")] = None,
    node: Annotated[str | None, typer.Option(help="OPC UA: only what lies under this node id.")] = None,
    match: Annotated[str | None, typer.Option(help="OPC UA: only paths and ids that hold this text.")] = None,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """List an OPC UA server's variables as config lines, or Modbus registers in each decoding."""
    plant = loaded(config, as_written=True)
    device = device_named(plant, name)
    given = {Table.HOLDING: holding, Table.INPUT: input_, Table.COIL: coil, Table.DISCRETE: discrete}
    starts = [(table, address) for table, address in given.items() if address is not None]
    if isinstance(device, OpcUaDevice):
        if starts or register or kind or order or enron:
            raise InputError(f"{name} is an OPC UA device: narrow the list with --node or --match")
        return _browse_nodes(plant, device, node, match or "", count or 1000, as_json)
    if node or match:
        raise InputError(
            f"{name} is a Modbus device: say where to start with --holding, --input or --register"
        )
    if len(starts := starts + ([register_address(register)] if register else [])) > 1:
        raise InputError("give only one of --holding, --input, --coil, --discrete and --register")
    table, address = starts[0] if starts else (Table.HOLDING, 0)
    wide = table not in BIT_TABLES and (device.enron if enron is None else enron)
    span = Span(table, address, count or 20, wide)
    if lines or order:
        return _print_config_lines(device, span, kind, order or device.order, as_json)
    return _browse_registers(device, span, kind, as_json)


def _browse_nodes(
    plant: Plant, device: OpcUaDevice, node: str | None, match: str, most: int, as_json: bool
) -> None:
    from monitor.protocols.opcua.browse import OBJECTS, browse_nodes
    from monitor.protocols.opcua.connector import Connector

    connector = Connector(device, plant.site.data_dir, plant.devices, Clock())
    found = reach(device, browse_nodes(connector, under=node or OBJECTS, match=match, most=most))
    if len({variable.node for variable in found}) == most:
        say(f"Stopped at {most}; narrow the list with --node or --match, or raise --count.")
    if as_json:
        return print_json([asdict(variable) for variable in found])
    return print("\n".join(variable.config for variable in found) or "# No variables.")


def _browse_registers(device: ModbusDevice, span: Span, kind: str | None, as_json: bool) -> None:
    from monitor.protocols.modbus.browse import ORDERS, browse_registers, types_of

    if kind and not span.of_bits:
        _chosen("type", kind, types_of(span))
    found = reach(device, browse_registers(device, span, Clock()))
    if as_json:
        return print_json([asdict(each) for each in found])
    shown = [(kind, order) for order in ORDERS] if kind else _USUAL_DECODINGS
    return _print_registers(span, found, [each for each in shown if each[0] in types_of(span)])


def _print_config_lines(
    device: ModbusDevice, span: Span, kind: str | None, order: str, as_json: bool
) -> None:
    from monitor.protocols.modbus.browse import ORDERS, browse_registers, config_lines, types_of

    if not (kind or span.of_bits):
        raise InputError("--lines needs a --type, such as float32")
    known = _chosen("type", kind, types_of(span)) if kind and not span.of_bits else "bool"
    form = known, _chosen("order", order.upper(), ORDERS)
    lines = config_lines(device, span, reach(device, browse_registers(device, span, Clock())), *form)
    return print_json(lines) if as_json else print("\n".join(lines))


def _chosen(option: str, given: str, choices: Sequence[T]) -> T:
    if given not in choices:
        raise InputError(f"--{option}: unknown {option} {given!r}; {suggestion(given, choices)}")
    return next(choice for choice in choices if choice == given)


def _print_registers(span: Span, found: Sequence["Register"], shown: Sequence[tuple[str, str]]) -> None:
    single = [kind for kind, _ in shown]
    print_table(
        (
            span.table.title(),
            "Register",
            "Raw",
            *(k if single.count(k) == 1 else f"{k} {order}" for k, order in shown),
        ),
        (
            (
                each.address,
                each.register,
                f"0x{each.raw:0{span.bits_each // 4}X}" if shown and each.raw is not None else each.raw,
                *(raw_number(each.decodings.get(kind, {}).get(order), 5) for kind, order in shown),
            )
            for each in found
        ),
    )
    if refused := [each.reason for each in found if each.reason]:
        say(f"{len(refused)} of {len(found)} cannot be read; the first is {refused[0]}")
