"""`check`."""

from typing import Annotated, Any

import typer

from monitor.cli.shared.options import DEFAULT_CONFIG, Config, Json, loaded
from monitor.cli.shared.output import plain, print_json, print_table, say
from monitor.plant.clock import Clock
from monitor.plant.wording.digits import raw_number
from monitor.plant.wording.phrases import counted
from monitor.record.check import check_config, check_devices, check_document
from monitor.record.orphans import against_the_record

app = typer.Typer()


@app.command()
def check(
    probe: Annotated[
        bool, typer.Option("--probe", help="Read every signal once; exit 1 unless all are good.")
    ] = False,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """Validate the config and, with --probe, show what the PLCs give."""
    plant = against_the_record(loaded(config, as_written=True))
    found = check_devices(plant, Clock()) if probe else check_config(plant)
    document = check_document(found)
    if as_json:
        print_json(document)
    else:
        for warning in document["warnings"]:
            say(f"warning: {warning}")
        counts = ", ".join(
            counted(len(getattr(plant, kind + "s")), kind) for kind in ("line", "device", "signal")
        )
        print(plain(f"{config} is valid: {counts}."))
        if probe:
            _print_probe(document, len(found.not_good))
    raise typer.Exit(1 if found.not_good else 0)


def _print_probe(document: dict[str, Any], not_good: int) -> None:
    faults = {device["fault"]: name for name, device in document["devices"].items() if device["fault"]}

    def note(signal: dict[str, Any]) -> str:
        reason = signal["reason"]
        return "; ".join(filter(None, ("see below" if reason in faults else reason, signal["hint"])))

    print_table(
        ("Signal", "Raw", "Value", "Unit", "Quality", "Note"),
        (
            (name, raw_number(s["raw"]), raw_number(s["value"]), s["unit"], s["quality"], note(s))
            for name, s in document["signals"].items()
        ),
    )
    for name, device in document["devices"].items():
        for remark in filter(None, device.values()):
            print(plain(f"{name}: {remark}"))
    doubted = sum(s["hint"] is not None and s["quality"] == "good" for s in document["signals"].values())
    verdict = f"Not good: {counted(not_good, 'signal')}." if not_good else "Every signal from a PLC is good."
    print(verdict + (f" Look again at {counted(doubted, 'implausible value')}." if doubted else ""))
