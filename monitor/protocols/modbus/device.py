"""A Modbus device and its addresses, and the config keys that describe them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Annotated, Literal, get_args

from pydantic import Field

from monitor.parsing.sections import Pause, Place, Section, Table
from monitor.plant.devices import Address, Device
from monitor.plant.errors import InputError
from monitor.protocols.driver import DeviceKeys, Host, PortNumber


class RegisterTable(StrEnum):
    HOLDING = "holding"
    INPUT = "input"
    COIL = "coil"
    DISCRETE = "discrete"


_PREFIXES = {
    RegisterTable.COIL: "0",
    RegisterTable.DISCRETE: "1",
    RegisterTable.INPUT: "3",
    RegisterTable.HOLDING: "4",
}


ADDRESSES = 65536


BIT_TABLES = (RegisterTable.COIL, RegisterTable.DISCRETE)

ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]


RegisterType = Literal[
    "bool", "int16", "uint16", "int32", "uint32", "int64", "uint64",
    "float32", "float64", "bcd16", "bcd32", "mod10000", "mod10000_signed", "string",
]  # fmt: skip


USUAL_LENGTHS = {"mod10000": 2, "mod10000_signed": 2}
"""In registers, of the numbers that take a `length`."""


ModbusProtocol = Literal[
    "modbus-tcp", "modbus-udp", "modbus-rtu", "modbus-rtu-over-tcp", "modbus-rtu-over-udp",
    "modbus-ascii", "modbus-ascii-over-tcp",
]  # fmt: skip


SERIAL_PROTOCOLS = ("modbus-rtu", "modbus-ascii")


@dataclass(frozen=True, kw_only=True)
class ModbusSource(Address):
    """Where in a Modbus device a value is, and how it is encoded."""

    table: RegisterTable
    address: int
    """Zero-based, as on the wire."""
    type: RegisterType
    order: ByteOrder = "ABCD"
    bit: int | None = None
    length: int = 1
    """Of a string or a modulo-10000 number, in registers of 16 bits."""
    enron: bool = False
    """Each address holds 32 bits."""
    from_text: bool = False
    """A string that spells a number."""

    @property
    def registers(self) -> int:
        """Its size, in registers of 16 bits."""
        if self.type.endswith("64"):
            return 4
        return 2 if self.type.endswith("32") else self.length

    @property
    def can_be_enron(self) -> bool:
        return self.type != "string" and self.registers % 2 == 0

    @property
    def addresses(self) -> int:
        return self.registers // 2 if self.enron else self.registers

    @property
    def spells_number(self) -> bool:
        return self.from_text

    @property
    def whole_numbers(self) -> bool:
        return not self.type.startswith("float")


@dataclass(frozen=True, kw_only=True)
class ModbusDevice(Device):
    protocol: ModbusProtocol
    unit_id: int = 1
    host: str = ""
    port: int = 502
    local_port: int = 0
    """Ours, for a UDP device that replies to a fixed one. With 0, any that is free."""
    serial_port: str = ""
    baudrate: int = 9600
    parity: Literal["N", "E", "O"] = "E"
    bytesize: int = 8
    stopbits: int = 1
    max_registers: int = 125
    max_hole: int = 10
    pause_after_connect: float = 0.0
    pause_between_requests: float = 0.0
    enron: bool = False
    """Values of 32 bits or more lie in registers of 32 bits, as in many flow computers."""
    gateway: bool = False
    """Behind Modbus TCP or UDP there is a serial line."""
    order: ByteOrder = "ABCD"
    """Of the signals that name none."""
    heartbeat: ModbusSource | None = None

    @property
    def framing(self) -> Literal["tcp", "rtu", "ascii"]:
        if "rtu" in self.protocol:
            return "rtu"
        return "ascii" if "ascii" in self.protocol else "tcp"

    @property
    def medium(self) -> Literal["serial", "tcp", "udp"]:
        if self.protocol in SERIAL_PROTOCOLS:
            return "serial"
        return "udp" if "udp" in self.protocol else "tcp"

    @property
    def connection(self) -> tuple[str, str, str, int]:
        return self.protocol, self.serial_port, self.host.lower(), self.port

    @property
    def where(self) -> str:
        return self.serial_port or f"{self.host}:{self.port}"


def register_number(table: RegisterTable, address: int) -> str:
    """A register's number as manuals print it: holding 0 is 40001."""
    return f"{_PREFIXES[table]}{address + 1:0{4 if address < 9999 else 5}}"


def register_address(number: str) -> tuple[RegisterTable, int]:
    """The table and address of a five- or six-digit number."""
    if not re.fullmatch(r"[0134]\d{4,5}", number) or not 1 <= int(number[1:]) <= 65536:
        raise InputError(
            f"register {number} is not as manuals print them, such as 40001 or 400001 (up to 465536),"
            ' 30001, 10001 or "00001"; for a plain address from 0 use holding, input, coil or discrete'
        )
    return next(table for table in RegisterTable if _PREFIXES[table] == number[0]), int(number[1:]) - 1


_Register = Annotated[int, Field(ge=0, le=65535, strict=True)]


class _Modbus(DeviceKeys):
    unit_id: Annotated[int, Field(ge=0, le=255)] | None = None
    order: ByteOrder | None = None
    enron: bool | None = None
    max_registers: Annotated[int, Field(ge=1, le=125)] | None = None
    max_hole: Annotated[int, Field(ge=0, le=125)] | None = None
    pause_after_connect: Pause | None = None
    pause_between_requests: Pause | None = None


class _Network(_Modbus):
    host: Host
    port: PortNumber | None = None
    local_port: PortNumber | None = None
    gateway: bool | None = None


class _Serial(_Modbus):
    serial_port: str
    baudrate: Annotated[int, Field(gt=0)] | None = None
    parity: Literal["N", "E", "O"] | None = None
    bytesize: Literal[7, 8] | None = None
    stopbits: Literal[1, 2] | None = None


_LINE_SETTINGS = ("protocol", "baudrate", "parity", "bytesize", "stopbits")


class RegisterKeys(Section):
    """The keys of a signal or a heartbeat that say where it is."""

    holding: _Register | None = None
    input: _Register | None = None
    coil: _Register | None = None
    discrete: _Register | None = None
    printed: int | str | None = Field(None, alias="register")
    type: RegisterType | None = None
    order: ByteOrder | None = None
    bit: Annotated[int, Field(ge=0, le=63)] | None = None
    length: Annotated[int, Field(ge=1, le=125)] | None = None
    enron: bool | None = None
    from_text: bool | None = None


def read_device(place: Place, name: str, table: Table, earlier: Iterable[Device]) -> ModbusDevice | None:
    """Read `[devices.NAME]`. Units on one serial port must agree on its settings."""
    keys = place.read(_Serial if table["protocol"] in SERIAL_PROTOCOLS else _Network, table)
    if keys is None:
        return None
    usual = {"bytesize": 7} if keys.protocol == "modbus-ascii" else {}
    device = ModbusDevice(name=name, **usual | keys.given("heartbeat"))
    others = [one for one in earlier if isinstance(one, ModbusDevice)]
    with (place / "local_port").checking():
        _check_local_port(device, others)
    sharing = (one for one in others if one.serial_port == device.serial_port)
    if device.serial_port and (first := next(sharing, None)):
        for key in _LINE_SETTINGS:
            if (value := getattr(first, key)) != getattr(device, key):
                (place / key).problem(
                    f"{first.name} is on the same serial port with {value}; they must agree"
                )
    return device


def _check_local_port(device: ModbusDevice, others: Iterable[ModbusDevice]) -> None:
    if device.local_port and device.medium != "udp":
        raise InputError("only a device on UDP replies to a fixed port; leave it out")
    for other in others:
        if other.connection == device.connection and other.local_port != device.local_port:
            raise InputError(f"{other.name} shares this connection; give both the same local_port")
        if other.connection != device.connection and 0 < device.local_port == other.local_port:
            raise InputError(f"{other.name} has this one; set one of the devices to reply to another")


def read_address(device: ModbusDevice, keys: RegisterKeys) -> ModbusSource:
    """Read where a value is, and refuse keys that do not go together."""
    given = {"register" if key == "printed" else key for key in keys.given()}
    if len(addresses := given & {"register", *RegisterTable}) != 1:
        raise InputError("give one of holding, input, coil, discrete and register")
    (key,) = addresses
    table, address = (
        register_address(str(keys.printed)) if key == "register" else (RegisterTable(key), getattr(keys, key))
    )
    kind = _register_type(table, keys)
    source = ModbusSource(
        device=device.name, table=table, address=address, type=kind, order=keys.order or device.order,
        bit=keys.bit, length=keys.length or USUAL_LENGTHS.get(kind, 1),
        from_text=bool(keys.from_text),
    )  # fmt: skip
    if keys.enron and not source.can_be_enron:
        raise InputError("an enron register holds a number of 32 bits; give such a type, or leave enron out")
    source = replace(
        source, enron=source.can_be_enron and (device.enron if keys.enron is None else keys.enron)
    )
    if address + source.addresses > 65536:
        raise InputError(f"a {kind} at {address} would reach past the last address, 65535")
    if source.registers > device.max_registers:
        raise InputError(f"it takes {source.registers} registers, more than {device.name}'s max_registers")
    return source


def _register_type(table: RegisterTable, keys: RegisterKeys) -> RegisterType:
    bits = table in (RegisterTable.COIL, RegisterTable.DISCRETE)
    kind = keys.type or ("bool" if bits or keys.bit is not None else None)
    if kind is None:
        raise InputError('type is missing; add one such as "float32" or "int16"')
    if bits and (kind != "bool" or keys.bit is not None):
        raise InputError(f"a {table} is one bit; leave out type and bit")
    if keys.bit is not None and (kind not in ("bool", "int16", "uint16") or keys.bit > 15):
        raise InputError("bit picks from one register, from 0 to 15; leave out type")
    if kind in USUAL_LENGTHS:
        if keys.length not in (None, 2, 3, 4):
            raise InputError("a modulo-10000 number has a length of 2, 3 or 4 registers")
    elif (kind == "string") != (keys.length is not None):
        raise InputError('length, in registers, goes together with type = "string"')
    if keys.from_text and kind != "string":
        raise InputError('from_text goes with type = "string"')
    return "bool" if keys.bit is not None else kind


def slips(source: ModbusSource) -> list[ModbusSource]:
    """What may have been meant: another byte order, an address on either side, or a register's number."""
    if source.table in BIT_TABLES or source.bit is not None or source.type == "bool":
        return []
    width = source.addresses
    orders: tuple[ByteOrder, ...] = get_args(ByteOrder)
    if source.registers == 1 or source.type == "string":  # only the order within a register matters
        orders = source.order, "ABCD" if source.order in ("BADC", "DCBA") else "BADC"
    addresses = [a for a in range(source.address - 1, source.address + 2) if 0 <= a <= ADDRESSES - width]
    others = [replace(source, address=address, order=order) for address in addresses for order in orders]
    with suppress(InputError):  # a manual's 40021, given as `holding`
        table, address = register_address(str(source.address))
        if table not in BIT_TABLES:
            others.append(replace(source, table=table, address=address))
    return [other for other in others if other != source]


def differing_keys(source: ModbusSource, meant: ModbusSource) -> list[str]:
    """The keys in which one source differs from another, in the config's words."""
    keys = []
    if meant.address != source.address:
        keys.append(
            f"{meant.table} = {meant.address} (register {register_number(meant.table, meant.address)})"
        )
    if meant.order != source.order:
        keys.append(f'order = "{meant.order}"')
    return keys
