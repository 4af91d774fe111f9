"""A controller's tags with their values, as lines for the config."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from monitor.plant.errors import InputError
from monitor.plant.units import figure
from monitor.protocols.driver import Browsed, DeviceFault, config_line, quoted, signal_names
from monitor.protocols.ethernet_ip.controller import SUCCESS, Controller
from monitor.protocols.ethernet_ip.device import TAG, LogixDevice
from monitor.protocols.ethernet_ip.reader import read_alone

_TIMEOUTS_FOR_LIST = 60
_HIDDEN = "ZZZZZZZZZZ"
"""How Logix names the bytes in which a structure keeps its BOOLs."""


async def browse(device: LogixDevice, options: Mapping[str, Any]) -> Browsed:
    """Answer `woolwatch browse`."""
    if options.keys() - {"match", "count", "lines"}:
        raise InputError(f"{device.name} is a Logix controller: narrow the list with --match")
    match, most = options.get("match", "").casefold(), options.get("count", 1000)
    controller = Controller(device)
    try:
        await controller.connect()
        try:
            listed, types = await controller.call(lambda plc: (plc.GetTagList(), plc.UDT), _TIMEOUTS_FOR_LIST)
            if listed.Status != SUCCESS:
                raise DeviceFault(listed.Status)
        except DeviceFault as fault:
            raise DeviceFault(
                f"it does not list its tags ({fault}); take them from Studio 5000, and try `check --probe`"
            ) from fault
        parts = (part for tag in listed.Value or () if tag.DataType for part in _parts("", tag, types))
        found = dict(islice((part for part in parts if match in part[0].casefold()), most))
        values = [await read_alone(controller, tag) for tag in found]
    finally:
        await controller.close()
    document = []
    for tag, name, value in zip(
        found, signal_names([tuple(t.split(".")) for t in found]), values, strict=True
    ):
        shown = figure(value, 7) if isinstance(value, float | int) else quoted(value.text)
        line = config_line(name, {"device": device.name, "tag": tag}, f"{shown} ({found[tag]})")
        document.append({"tag": tag, "type": found[tag], "config": line})
    cut = len(found) == most
    return Browsed(
        document,
        lines=[entry["config"] for entry in document] or ["# No tags."],
        remark=f"Stopped at {most}; narrow the list with --match, or raise --count." if cut else "",
    )


def _parts(within: str, tag: Any, types: Mapping[int, Any]) -> Iterator[tuple[str, str]]:
    """The name and type of each number or text in a tag. Of an array, the first element stands for all."""
    name = within + tag.TagName + (f"[{','.join('0' * tag.Array)}]" if tag.Array else "")
    if tag.TagName.startswith(_HIDDEN) or not TAG.fullmatch(name):
        return
    if tag.Struct and tag.DataType != "STRING" and tag.DataTypeValue in types:
        for member in types[tag.DataTypeValue].Fields:
            yield from _parts(f"{name}.", member, types)
    else:
        yield name, tag.DataType + (f"[{tag.Size}]" if tag.Array else "")
