"""`browse`."""

from typing import Annotated

import typer

from monitor.cli.shared.devices import DeviceName, device_named, reach
from monitor.cli.shared.options import DEFAULT_CONFIG, Config, Json, loaded
from monitor.cli.shared.output import print_json, print_table, say
from monitor.plant.clock import Clock
from monitor.protocols.catalog import DRIVERS
from monitor.protocols.driver import Surroundings
from monitor.protocols.modbus.device import ADDRESSES

app = typer.Typer()

_FIRST = "Modbus: the first address, from 0."
First = Annotated[int | None, typer.Option(min=0, max=ADDRESSES - 1, help=_FIRST)]


@app.command()
def browse(
    name: DeviceName,
    holding: First = None,
    input_: Annotated[int | None, typer.Option("--input", min=0, max=ADDRESSES - 1, help=_FIRST)] = None,
    coil: First = None,
    discrete: First = None,
    register: Annotated[str | None, typer.Option(help="Modbus: the first register, such as 40001.")] = None,
    count: Annotated[
        int | None, typer.Option(min=1, help="At most so many: 20 addresses, or 1000 nodes or tags.")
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
    match: Annotated[str | None, typer.Option(help="Only nodes or tags that hold this text.")] = None,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """List OPC UA variables or Logix tags as config lines, or Modbus registers in each decoding."""
    plant = loaded(config, as_written=True)
    device = device_named(plant, name)
    options = {
        "holding": holding, "input": input_, "coil": coil, "discrete": discrete, "register": register,
        "count": count, "type": kind, "enron": enron, "lines": lines or None, "order": order, "node": node,
        "match": match,
    }  # fmt: skip
    given = {option: value for option, value in options.items() if value not in (None, "")}
    around = Surroundings(Clock(), plant.site.data_dir, plant.devices)
    found = reach(device, DRIVERS[device.protocol].browse(device, given, around))
    if as_json:
        print_json(found.document)
    elif found.table:
        headers, *rows = found.table
        print_table(list(map(str, headers)), rows)
    else:
        print(*found.lines, sep="\n")
    if found.remark:
        say(found.remark)
