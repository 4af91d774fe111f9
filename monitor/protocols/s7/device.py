"""An S7 CPU and its addresses, and the config keys that describe them."""

import re
import struct
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from monitor.parsing.sections import Section
from monitor.plant.devices import Address, Device
from monitor.plant.errors import InputError, suggestion
from monitor.protocols.driver import DeviceKeys, Host, PortNumber

FORMATS = {
    "bool": "B", "int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I",
    "int64": "q", "uint64": "Q", "float32": "f", "float64": "d",
}  # fmt: skip
"""Each type of number, as `struct` spells it."""
_SIEMENS_NAMES = {
    "sint": "int8", "usint": "uint8", "byte": "uint8", "int": "int16", "uint": "uint16", "word": "uint16",
    "dint": "int32", "udint": "uint32", "dword": "uint32", "lint": "int64", "ulint": "uint64",
    "real": "float32", "lreal": "float64",
}  # fmt: skip
_AREAS = {None: "DB", "M": "MK", "I": "PE", "E": "PE", "Q": "PA", "A": "PA"}
_WIDTHS = {"B": 1, "W": 2, "D": 4}
_ADDRESS = re.compile(r"%?(?:DB(\d{1,5})\.DB|([MIEQA]))(?:([BWD])(\d{1,5})|X?(\d{1,5})\.([0-7]))")


@dataclass(frozen=True, kw_only=True)
class S7Source(Address):
    """Where in a CPU a value is, and its type."""

    area: str
    """As the protocol names it: DB, MK (flags), PE (inputs) or PA (outputs)."""
    block: int
    byte: int
    bit: int
    type: str
    length: int = 0
    """Of a string, in characters."""
    from_text: bool = False

    @property
    def size(self) -> int:
        """In bytes. A string begins with its greatest and its present length."""
        return 2 + self.length if self.type == "string" else struct.calcsize(f">{FORMATS[self.type]}")

    @property
    def spells_number(self) -> bool:
        return self.from_text

    @property
    def whole_numbers(self) -> bool:
        return "int" in self.type


@dataclass(frozen=True, kw_only=True)
class S7Device(Device):
    protocol: Literal["s7"] = "s7"
    host: str
    port: int = 102
    rack: int = 0
    slot: int = 1
    timeout: float = 2.0
    heartbeat: S7Source | None = None


class S7Keys(DeviceKeys):
    host: Host
    port: PortNumber | None = None
    rack: Annotated[int, Field(ge=0, le=7)] | None = None
    slot: Annotated[int, Field(ge=0, le=31)] | None = None


class AddressKeys(Section):
    """The keys of a signal or a heartbeat that say where it is."""

    address: str | None = None
    type: Annotated[str, BeforeValidator(lambda given: str(given).lower())] | None = None
    length: Annotated[int, Field(ge=1, le=254)] | None = None
    from_text: bool = False


def read_address(device: S7Device, keys: AddressKeys) -> S7Source:
    """Read where a value is, and refuse a type that does not fit there."""
    if not (found := _ADDRESS.fullmatch((keys.address or "").upper().replace(" ", ""))):
        raise InputError('give an address such as "DB5.DBD4", "DB5.DBW2", "DB5.DBX0.3", "MD20" or "I0.1"')
    block, area, width, byte, byte_of_bit, bit = found.groups()
    if block and not 1 <= int(block) <= 65535:
        raise InputError("data blocks are numbered from 1 to 65535")
    if width and not keys.type:
        raise InputError('type is missing; add one such as "float32" or "int16"')
    kind = _SIEMENS_NAMES.get(keys.type or "", keys.type or "bool")
    if kind not in (known := [*FORMATS, "string"]):
        raise InputError(f"unknown type {kind!r}; {suggestion(kind, known)}")
    if (kind == "string") != bool(keys.length) or (keys.from_text and kind != "string"):
        raise InputError('type = "string" needs its length in characters, and alone takes that or from_text')
    source = S7Source(
        device=device.name, area=_AREAS[area], block=int(block or 0), byte=int(byte or byte_of_bit),
        bit=int(bit or 0), type=kind, length=keys.length or 0, from_text=keys.from_text,
    )  # fmt: skip
    if kind == "bool":
        fits = not width
    elif kind == "string" or source.size == 8:  # no letter is that wide, so any names their first byte
        fits = not source.bit
    else:
        fits = source.size == _WIDTHS.get(width)
    if not fits:
        raise InputError(
            f"{keys.address} holds no {kind}: DBX0.3 is a bool, and DBB, DBW and DBD have 8, 16 and 32 bits"
        )
    return source
