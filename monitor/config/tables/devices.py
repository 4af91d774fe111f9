"""`[devices.NAME]`, and the keys that say where in a PLC a value is."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Literal, get_args
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field

from monitor.parsing.sections import Duration, Pause, Place, Section
from monitor.parsing.sections import Table as TomlTable
from monitor.plant.devices import (
    MEMBER,
    SERIAL_PROTOCOLS,
    USUAL_LENGTHS,
    ByteOrder,
    Device,
    ModbusDevice,
    ModbusProtocol,
    ModbusSource,
    NodeSource,
    OpcUaDevice,
    RegisterType,
    SecurityPolicy,
    Table,
    register_address,
)
from monitor.plant.errors import InputError, suggestion

_PROTOCOLS = (*get_args(ModbusProtocol), "opcua")
_LINE_SETTINGS = ("protocol", "baudrate", "parity", "bytesize", "stopbits")
_NODE = re.compile(r"(?:ns=\d+;|nsu=[^;]+;)?(?:i=\d+|[sgb]=.+)")
_NODE_KEYS = {"node", "index", "member"}
_SHARED_KEYS = {"bit", "from_text"}
_SCAN_LIMITS = (0.05, 3600.0)
Address = Annotated[int, Field(ge=0, le=65535, strict=True)]
Indexes = Annotated[
    tuple[Annotated[int, Field(ge=0)], ...],
    Field(min_length=1),
    BeforeValidator(lambda given: given if isinstance(given, list) else [given]),
]


class AddressKeys(Section):
    node: str | None = None
    index: Indexes | None = None
    member: str | None = None
    holding: Address | None = None
    input: Address | None = None
    coil: Address | None = None
    discrete: Address | None = None
    printed: int | str | None = Field(None, alias="register")
    type: RegisterType | None = None
    order: ByteOrder | None = None
    bit: Annotated[int, Field(ge=0, le=63)] | None = None
    length: Annotated[int, Field(ge=1, le=125)] | None = None
    enron: bool | None = None
    from_text: bool | None = None

    def address_keys(self) -> set[str]:
        return {
            "register" if key == "printed" else key for key in self.given().keys() & AddressKeys.model_fields
        }


class _Device(Section):
    protocol: str
    scan: Duration | None = None
    timeout: Duration | None = None
    heartbeat: TomlTable | None = None
    heartbeat_timeout: Duration | None = None


class _Modbus(_Device):
    unit_id: Annotated[int, Field(ge=0, le=255)] | None = None
    order: ByteOrder | None = None
    enron: bool | None = None
    max_registers: Annotated[int, Field(ge=1, le=125)] | None = None
    max_hole: Annotated[int, Field(ge=0, le=125)] | None = None
    pause_after_connect: Pause | None = None
    pause_between_requests: Pause | None = None


class _Network(_Modbus):
    host: Annotated[str, Field(pattern=r"^[\w.:%-]+$")]
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    gateway: bool | None = None


class _Serial(_Modbus):
    serial_port: str
    baudrate: Annotated[int, Field(gt=0)] | None = None
    parity: Literal["N", "E", "O"] | None = None
    bytesize: Literal[7, 8] | None = None
    stopbits: Literal[1, 2] | None = None


class _OpcUa(_Device):
    url: str
    backup_url: str | None = None
    discovery_url: str | None = None
    max_age: Pause | None = None
    ignore_service_level: bool | None = None
    mode: Literal["poll", "subscribe"] | None = None
    security: Literal["none", "sign", "sign-and-encrypt"] | None = None
    policy: SecurityPolicy | None = None
    username: str | None = None
    password_file: str | None = None
    password_env: str | None = None
    user_certificate: str | None = None
    user_key: str | None = None


class Devices:
    def __init__(self, place: Place, tables: TomlTable) -> None:
        self.read: dict[str, Device] = {}
        self._named = list(tables)
        for name, table in tables.items():
            self._add(place / name, name, table)

    def source(self, name: str, keys: AddressKeys) -> ModbusSource | NodeSource | None:
        """None for a device whose own mistakes have been told."""
        if name not in self._named:
            raise InputError(f"unknown device {name!r}; {suggestion(name, self._named)}")
        if (device := self.read.get(name)) is None:
            return None
        if isinstance(device, OpcUaDevice):
            return _node(name, keys)
        return _registers(device, keys)

    def _add(self, place: Place, name: str, table: object) -> None:
        protocol = table.get("protocol") if isinstance(table, dict) else None
        if protocol not in _PROTOCOLS:
            cause = "it is missing" if protocol is None else f"unknown protocol {protocol!r}"
            return (place / "protocol").problem(f"{cause}; {suggestion(str(protocol), _PROTOCOLS)}")
        kind: type[_Device] = (
            _OpcUa if protocol == "opcua" else _Serial if protocol in SERIAL_PROTOCOLS else _Network
        )
        if (keys := place.read(kind, table)) is None:
            return None
        if keys.scan and not _SCAN_LIMITS[0] <= keys.scan <= _SCAN_LIMITS[1]:
            (place / "scan").problem("it must be from 50 ms to 1 h")
        if isinstance(keys, _OpcUa):
            self.read[name] = _opcua(place, name, keys)
        elif isinstance(keys, _Modbus):
            if isinstance(keys, _Network) and keys.host.count(":") == 1:
                (place / "host").problem("give the address alone, and its port as port = NUMBER")
            usual = {"bytesize": 7} if protocol == "modbus-ascii" else {}
            self.read[name] = device = ModbusDevice(name=name, **usual | keys.given("heartbeat"))
            self._check_shared_port(place, device)
        if keys.heartbeat is not None and (beat := (place / "heartbeat").read(AddressKeys, keys.heartbeat)):
            with (place / "heartbeat").checking():
                self.read[name] = replace(self.read[name], heartbeat=self.source(name, beat))  # type: ignore[arg-type]
        return None

    def _check_shared_port(self, place: Place, device: ModbusDevice) -> None:
        units = (other for other in self.read.values() if isinstance(other, ModbusDevice))
        first = next(other for other in units if other.serial_port == device.serial_port)
        for key in _LINE_SETTINGS if device.serial_port else ():
            if (value := getattr(first, key)) != getattr(device, key):
                (place / key).problem(
                    f"{first.name} is on the same serial port with {value}; they must agree"
                )


def device_warnings(devices: Iterable[Device]) -> list[str]:
    return [
        f"devices.{device.name}: Basic256 is deprecated, as it signs with SHA-1; use it only if the server"
        " has nothing newer"
        for device in devices
        if isinstance(device, OpcUaDevice) and device.policy == "Basic256" and device.security != "none"
    ]


def _opcua(place: Place, name: str, keys: _OpcUa) -> OpcUaDevice:
    for key, url in keys.given().items():
        if key.endswith("url"):
            with (place / key).checking():
                _check_url(url)
    password = place.secret("password", keys.password_file, keys.password_env)
    if bool(password) != bool(keys.username):
        place.problem("username goes together with password_file or password_env; give both or neither")
    if bool(keys.user_certificate) != bool(keys.user_key) or (keys.user_key and keys.username):
        place.problem("log in with user_certificate and user_key together, or with a username")
    given = keys.given("heartbeat", "password_file", "password_env")
    given |= {key: place.path(given[key]) for key in ("user_certificate", "user_key") if key in given}
    return OpcUaDevice(name=name, password=password, **given)


def _check_url(text: str) -> None:
    if "@" in text:
        raise InputError("it holds a login; use username with password_file or password_env")
    url = urlsplit(text)
    if url.scheme != "opc.tcp" or not url.hostname or url.port == 0:
        raise InputError('write it as "opc.tcp://127.0.0.1:4840"')


def _node(device: str, keys: AddressKeys) -> NodeSource:
    if stray := sorted(keys.address_keys() - _NODE_KEYS - _SHARED_KEYS):
        raise InputError(f"{stray[0]} is for Modbus, and {device} speaks OPC UA; give a node")
    if not keys.node or not _NODE.fullmatch(keys.node):
        raise InputError(
            'give a node such as "nsu=urn:example:plc;s=L1.Speed"; `woolwatch browse` lists them'
        )
    if keys.member is not None and not MEMBER.fullmatch(keys.member):
        raise InputError('write member as "Speed", "Drive.Speed" or "Zones[2].Actual"')
    if keys.from_text and keys.bit is not None:
        raise InputError("a text has no bits; leave out bit or from_text")
    index = keys.index[0] if keys.index and len(keys.index) == 1 else keys.index
    return NodeSource(
        device=device, node=keys.node, index=index, member=keys.member, bit=keys.bit,
        from_text=bool(keys.from_text),
    )  # fmt: skip


def _registers(device: ModbusDevice, keys: AddressKeys) -> ModbusSource:
    given = keys.address_keys()
    if stray := sorted(given & _NODE_KEYS):
        raise InputError(f"{stray[0]} is for OPC UA, and {device.name} speaks Modbus; give a register")
    if len(addresses := given & {"register", *Table}) != 1:
        raise InputError("give one of holding, input, coil, discrete and register")
    (key,) = addresses
    table, address = (
        register_address(str(keys.printed)) if key == "register" else (Table(key), getattr(keys, key))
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


def _register_type(table: Table, keys: AddressKeys) -> RegisterType:
    bits = table in (Table.COIL, Table.DISCRETE)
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
