"""`trust`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.shared.devices import DeviceName, device_named, reach
from monitor.cli.shared.options import DEFAULT_CONFIG, Config, loaded
from monitor.cli.shared.output import plain, say
from monitor.plant.clock import Clock
from monitor.plant.devices import Device
from monitor.plant.errors import InputError
from monitor.protocols.opcua.device import OpcUaDevice

if TYPE_CHECKING:
    from monitor.protocols.opcua.trust import CertificateDetails

app = typer.Typer()


@app.command()
def trust(
    name: DeviceName,
    fingerprint: Annotated[
        str | None, typer.Option(help="Trust it only if it has this SHA-256 or SHA-1.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Trust whatever the server presents.")] = False,
    backup: Annotated[bool, typer.Option("--backup", help="The server at its backup_url.")] = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Show an OPC UA server's certificate and trust it. A running daemon then connects by itself."""
    from monitor.protocols.opcua.connector import Connector
    from monitor.protocols.opcua.trust import introduce

    plant = loaded(config, as_written=True)
    device: Device | None = device_named(plant, name)
    if not isinstance(device, OpcUaDevice) or device.security == "none":
        raise InputError(f"{name} uses no certificates: only an OPC UA device with security does")
    if backup and (device := device.backup) is None:
        raise InputError(f"{name} has no backup_url")
    connector = Connector(device, plant.site.data_dir, plant.devices, Clock())
    both = reach(device, introduce(connector, Clock().now()))
    _print_certificate(f"The certificate of {name} at {device.url}:", both.server)
    _print_certificate(f"Ours, which the server must trust in turn, is {both.client_file}:", both.client)
    if fingerprint is not None and not both.server.matches(fingerprint):
        say("Not trusted: the server's certificate does not have the fingerprint that you gave.")
        raise typer.Exit(1)
    if both.trusted:
        return print("The server's certificate is already trusted.")
    if both.changed:
        say(f"This is NOT the certificate that was trusted for {name} before.")
    if both.owners:
        say(f"This certificate is trusted for {' and '.join(both.owners)}. Is {name} the same server?")
    if not (fingerprint or yes or _confirmed()):
        say(f"Not trusted. To trust it: {connector.trust_command} --fingerprint {both.server.sha256}")
        raise typer.Exit(1)
    return print(plain(f"Trusted, as {both.accept()}"))


def _confirmed() -> bool:
    print("Is that the fingerprint which the server itself shows? [y/N] ", end="", flush=True)
    answer = sys.stdin.readline()
    if not sys.stdin.isatty():
        print()
    return answer.strip().lower() in ("y", "yes")


def _print_certificate(title: str, shown: "CertificateDetails") -> None:
    rows = {
        "Subject": shown.subject,
        "Valid until": shown.valid_until,
        "SHA-256": shown.sha256,
        "SHA-1": shown.sha1,
    }
    print(plain(title), *(f"  {label:12} {plain(text)}" for label, text in rows.items()), sep="\n")
