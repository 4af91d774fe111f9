"""What the commands that talk to one PLC share."""

import asyncio
from collections.abc import Coroutine
from typing import Annotated, Any, TypeVar

import typer

from monitor.cli.shared.output import say
from monitor.plant.devices import Device
from monitor.plant.errors import InputError, suggestion
from monitor.plant.site import Plant
from monitor.protocols.driver import DeviceFault

T = TypeVar("T")
DeviceName = Annotated[str, typer.Argument(metavar="DEVICE", help="Its name in the config.")]


def device_named(plant: Plant, name: str) -> Device:
    if name not in plant.devices:
        raise InputError(f"unknown device {name!r}; {suggestion(name, plant.devices)}")
    return plant.devices[name]


def reach(device: Device, work: Coroutine[Any, Any, T]) -> T:
    try:
        return asyncio.run(work)
    except DeviceFault as fault:
        say(f"{device.name}: {fault}")
        raise typer.Exit(1) from None
