"""`check`, `browse` and `trust`."""

import asyncio
import sys
from collections.abc import Coroutine, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from monitor.cli.options import DEFAULT_CONFIG, Config, Json
from monitor.cli.output import plain, print_json, print_table, say
from monitor.collect.modbus.planning import ADDRESSES, BIT_TABLES, Span
from monitor.collect.reader import DeviceFault
from monitor.config.loader import load_plant
from monitor.plant.clock import Clock
from monitor.plant.devices import Device, ModbusDevice, OpcUaDevice, Table, register_address
from monitor.plant.errors import InputError, suggestion
from monitor.plant.site import Plant
from monitor.recording.views.check import check_config, check_devices, check_document

if TYPE_CHECKING:
    from monitor.collect.modbus.browse import Register
    from monitor.collect.opcua.trust import Particulars

app = typer.Typer()
T = TypeVar("T")

_USUAL_DECODINGS = (
    ("uint16", "ABCD"), ("int16", "ABCD"), ("string", "ABCD"), ("int32", "ABCD"), ("int32", "CDAB"),
    ("float32", "ABCD"), ("float32", "CDAB"), ("float32", "BADC"), ("float32", "DCBA"),
)  # fmt: skip

_FIRST = "Modbus: the first address, from 0."

DeviceName = Annotated[str, typer.Argument(metavar="DEVICE", help="Its name in the config.")]
Address = Annotated[int | None, typer.Option(min=0, max=ADDRESSES - 1, help=_FIRST)]


@app.command()
def check(
    probe: Annotated[
        bool, typer.Option("--probe", help="Read every signal once; exit 1 unless all are good.")
    ] = False,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """Validate the config and, with --probe, show what the PLCs give."""
    plant = load_plant(config)
    found = check_devices(plant, Clock()) if probe else check_config(plant)
    document = check_document(found)
    if plant.site.simulated:
        say("Simulated data.")
    if as_json:
        print_json(document)
    else:
        for warning in plant.warnings:
            say(f"warning: {warning}")
        counts = ", ".join(
            _count(len(getattr(plant, kind + "s")), kind) for kind in ("line", "device", "signal")
        )
        print(plain(f"{config} is valid: {counts}."))
        if probe:
            _print_probe(document, len(found.not_good))
    raise typer.Exit(1 if found.not_good else 0)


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
    node: Annotated[str | None, typer.Option(help="OPC UA: only what lies under this node id.")] = None,
    match: Annotated[str | None, typer.Option(help="OPC UA: only paths and ids that hold this text.")] = None,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """List an OPC UA server's variables as config lines, or Modbus registers in each decoding."""
    plant = load_plant(config)
    device = _device(plant, name)
    given = {Table.HOLDING: holding, Table.INPUT: input_, Table.COIL: coil, Table.DISCRETE: discrete}
    starts = [(table, address) for table, address in given.items() if address is not None]
    if isinstance(device, OpcUaDevice):
        if starts or register or kind:
            raise InputError(f"{name} is an OPC UA device: narrow the list with --node or --match")
        return _browse_nodes(plant, device, node, match or "", count or 1000, as_json)
    if node or match:
        raise InputError(
            f"{name} is a Modbus device: say where to start with --holding, --input or --register"
        )
    return _browse_registers(device, starts, register, count or 20, kind, as_json)


@app.command()
def trust(
    name: DeviceName,
    fingerprint: Annotated[
        str | None, typer.Option(help="Trust it only if it has this SHA-256 or SHA-1.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Trust whatever the server presents.")] = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Show an OPC UA server's certificate and trust it. A running daemon then connects by itself."""
    from monitor.collect.opcua.trust import introduce

    plant = load_plant(config)
    device = _device(plant, name)
    if not isinstance(device, OpcUaDevice) or device.security == "none":
        raise InputError(f"{name} uses no certificates: only an OPC UA device with security does")
    both = _reach(device, introduce(device, plant.site.data_dir, Clock()))
    _print_certificate(f"The certificate of {name} at {device.url}:", both.server)
    _print_certificate(f"Ours, which the server must trust in turn, is {both.client_file}:", both.client)
    if fingerprint is not None and not both.server.matches(fingerprint):
        say("Not trusted: the server's certificate does not have the fingerprint that you gave.")
        raise typer.Exit(1)
    if both.trusted:
        return print("The server's certificate is already trusted.")
    if both.changed:
        say(f"This is NOT the certificate that was trusted for {name} before.")
    if not (fingerprint or yes or _confirmed()):
        say(f"Not trusted. To trust it: woolwatch trust {name} --fingerprint {both.server.sha256}")
        raise typer.Exit(1)
    return print(plain(f"Trusted, as {both.accept()}"))


def _device(plant: Plant, name: str) -> Device:
    if name not in plant.devices:
        raise InputError(f"unknown device {name!r}; {suggestion(name, plant.devices)}")
    return plant.devices[name]


def _reach(device: Device, work: Coroutine[Any, Any, T]) -> T:
    try:
        return asyncio.run(work)
    except DeviceFault as fault:
        say(f"{device.name}: {fault}")
        raise typer.Exit(1) from None


def _confirmed() -> bool:
    print("Is that the fingerprint which the server itself shows? [y/N] ", end="", flush=True)
    answer = sys.stdin.readline()
    if not sys.stdin.isatty():
        print()
    return answer.strip().lower() in ("y", "yes")


def _print_certificate(title: str, shown: "Particulars") -> None:
    rows = {
        "Subject": shown.subject,
        "Valid until": shown.valid_until,
        "SHA-256": shown.sha256,
        "SHA-1": shown.sha1,
    }
    print(plain(title), *(f"  {label:12} {plain(text)}" for label, text in rows.items()), sep="\n")


def _print_probe(document: dict[str, Any], not_good: int) -> None:
    faults = {device["fault"]: name for name, device in document["devices"].items() if device["fault"]}

    def note(signal: dict[str, Any]) -> str:
        reason = signal["reason"]
        return "; ".join(filter(None, ("see below" if reason in faults else reason, signal["hint"])))

    print_table(
        ("Signal", "Raw", "Value", "Unit", "Quality", "Note"),
        (
            (name, _number(s["raw"]), _number(s["value"]), s["unit"], s["quality"], note(s))
            for name, s in document["signals"].items()
        ),
    )
    for name, device in document["devices"].items():
        for remark in filter(None, device.values()):
            print(plain(f"{name}: {remark}"))
    doubted = sum(s["hint"] is not None and s["quality"] == "good" for s in document["signals"].values())
    verdict = f"Not good: {_count(not_good, 'signal')}." if not_good else "Every signal from a PLC is good."
    print(verdict + (f" Look again at {_count(doubted, 'implausible value')}." if doubted else ""))


def _browse_nodes(
    plant: Plant, device: OpcUaDevice, node: str | None, match: str, most: int, as_json: bool
) -> None:
    from monitor.collect.opcua.browse import OBJECTS, browse_nodes

    found = _reach(
        device,
        browse_nodes(device, plant.site.data_dir, Clock(), under=node or OBJECTS, match=match, most=most),
    )
    if len(found) == most:
        say(f"Stopped at {most}; narrow the list with --node or --match, or raise --count.")
    if as_json:
        return print_json([asdict(variable) for variable in found])
    return print("\n".join(variable.config for variable in found) or "# No variables.")


def _browse_registers(
    device: ModbusDevice,
    starts: list[tuple[Table, int]],
    register: str | None,
    count: int,
    kind: str | None,
    as_json: bool,
) -> None:
    from monitor.collect.modbus.browse import ORDERS, TYPES, browse_registers

    if len(starts := starts + ([register_address(register)] if register else [])) > 1:
        raise InputError("give only one of --holding, --input, --coil, --discrete and --register")
    if kind is not None and kind not in TYPES:
        raise InputError(f"--type: unknown type {kind!r}; {suggestion(kind, TYPES)}")
    table, address = starts[0] if starts else (Table.HOLDING, 0)
    found = _reach(device, browse_registers(device, Span(table, address, count), Clock()))
    if as_json:
        return print_json([asdict(each) for each in found])
    shown = [(kind, order) for order in ORDERS] if kind else _USUAL_DECODINGS
    return _print_registers(table, found, () if table in BIT_TABLES else shown)


def _print_registers(table: Table, found: Sequence["Register"], shown: Sequence[tuple[str, str]]) -> None:
    single = [kind for kind, _ in shown]
    print_table(
        (
            table.title(),
            "Register",
            "Raw",
            *(k if single.count(k) == 1 else f"{k} {order}" for k, order in shown),
        ),
        (
            (
                each.address,
                each.register,
                f"0x{each.raw:04X}" if shown and each.raw is not None else each.raw,
                *(_number(each.decodings.get(kind, {}).get(order), 5) for kind, order in shown),
            )
            for each in found
        ),
    )
    if refused := [each.reason for each in found if each.reason]:
        say(f"{len(refused)} of {len(found)} cannot be read; the first is {refused[0]}")


def _number(value: object, digits: int = 7) -> object:
    """With an exponent where needed: jumbled bytes make numbers of forty digits."""
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e10 else f"{value:.{digits}g}"
    return value.replace("\n", " ").replace("\t", " ") if isinstance(value, str) else value


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
