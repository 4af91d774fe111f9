"""A Logix controller and its tags, and the config keys that describe them."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from monitor.parsing.sections import Section
from monitor.plant.devices import Address, Device
from monitor.protocols.driver import DeviceKeys, Host, PortNumber

_INDEX = r"(?:0|[1-9]\d{0,8})"
_PART = rf"[A-Za-z_][\w:]{{0,80}}(?:\[{_INDEX}(?:, ?{_INDEX}){{0,2}}\])?"
TAG = re.compile(rf"{_PART}(?:\.{_PART})*(?:\.\d\d?)?", re.ASCII)
"""Members and elements, and last perhaps a bit. pylogix reads element 0 for an index that it cannot parse."""


@dataclass(frozen=True, kw_only=True)
class TagSource(Address):
    tag: str
    from_text: bool = False

    @property
    def spells_number(self) -> bool:
        return self.from_text


@dataclass(frozen=True, kw_only=True)
class LogixDevice(Device):
    protocol: Literal["ethernet-ip"] = "ethernet-ip"
    host: str
    port: int = 44818
    slot: int = 0
    timeout: float = 2.0
    heartbeat: TagSource | None = None


class LogixKeys(DeviceKeys):
    host: Host
    port: PortNumber | None = None
    slot: Annotated[int, Field(ge=0, le=255)] | None = None


class TagKeys(Section):
    """The keys of a signal or a heartbeat that say where it is."""

    tag: str | None = None
    from_text: bool = False
