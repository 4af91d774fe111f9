"""An OPC UA server and its nodes, and the config keys that describe them."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field

from monitor.parsing.sections import Duration, Pause, Place, Section, Table
from monitor.plant.devices import Address, Device
from monitor.plant.errors import InputError
from monitor.plant.system.secrets import Secret
from monitor.plant.times import DAY
from monitor.protocols.driver import DeviceKeys

SecurityPolicy = Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss", "Basic256"]


OPCUA_PORT = 4840
_LONGEST_REACH = 31 * DAY


_NAME = r"(?:[^.\[\]\\]|\\.)+"


_PART = rf"{_NAME}(?:\[ *[0-9]+ *(?:, *[0-9]+ *)*\])*"


MEMBER = re.compile(rf"{_PART}(?:\.{_PART})*")
"""Such as Zones[2].Actual. A backslash makes a dot or bracket part of a name."""


@dataclass(frozen=True, kw_only=True)
class NodeSource(Address):
    """Which node a value is, and which part of it."""

    node: str
    index: int | tuple[int, ...] | None = None
    """The element to take from an array or a matrix."""
    member: str | None = None
    """Then, the part to take from a structure."""
    bit: int | None = None
    """Then, the bit to take from a word."""
    from_text: bool = False
    """A string that spells a number."""

    @cached_property
    def steps(self) -> tuple[int | str, ...]:
        """The indexes and names that lead from the node's value to this one."""
        steps: list[int | str] = [self.index] if isinstance(self.index, int) else list(self.index or ())
        for indexes, name in re.findall(rf"\[([^]]*)\]|({_NAME})", self.member or ""):
            steps += [re.sub(r"\\(.)", r"\1", name)] if name else map(int, indexes.split(","))
        return tuple(steps)

    @property
    def spells_number(self) -> bool:
        return self.from_text


@dataclass(frozen=True, kw_only=True)
class OpcUaDevice(Device):
    protocol: Literal["opcua"] = "opcua"
    url: str
    backup_url: str | None = None
    discovery_url: str | None = None
    is_backup: bool = False
    """Only of what `backup` gives."""
    timeout: float = 4.0
    mode: Literal["poll", "subscribe"] = "poll"
    security: Literal["none", "sign", "sign-and-encrypt"] = "sign-and-encrypt"
    policy: SecurityPolicy = "Basic256Sha256"
    username: str | None = None
    password: Secret | None = None
    user_certificate: Path | None = None
    user_key: Path | None = None
    max_age: float = 0.0
    """How old a value from the server's cache may be."""
    ignore_service_level: bool = False
    backfill: bool = False
    backfill_within: float = DAY
    heartbeat: NodeSource | None = None

    @property
    def backfill_reach(self) -> float:
        return self.backfill_within if self.backfill else 0.0

    @property
    def full_url(self) -> str:
        return with_port(self.url)

    @property
    def backup(self) -> "OpcUaDevice | None":
        """The redundant server, as if it were the only one."""
        if self.backup_url is None:
            return None
        return replace(self, url=self.backup_url, backup_url=None, discovery_url=None, is_backup=True)


def with_port(url: str) -> str:
    """The URL, with OPC UA's usual port if it names none."""
    parts = urlsplit(url)
    return url if parts.port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:{OPCUA_PORT}").geturl()


_NODE = re.compile(r"(?:ns=\d+;|nsu=[^;]+;)?(?:i=\d+|[sgb]=.+)")


Indexes = Annotated[
    tuple[Annotated[int, Field(ge=0)], ...],
    Field(min_length=1),
    BeforeValidator(lambda given: given if isinstance(given, list) else [given]),
]


class _OpcUa(DeviceKeys):
    url: str
    backup_url: str | None = None
    discovery_url: str | None = None
    max_age: Pause | None = None
    ignore_service_level: bool | None = None
    backfill: bool | None = None
    backfill_within: Duration | None = None
    mode: Literal["poll", "subscribe"] | None = None
    security: Literal["none", "sign", "sign-and-encrypt"] | None = None
    policy: SecurityPolicy | None = None
    username: str | None = None
    password_file: str | None = None
    password_env: str | None = None
    user_certificate: str | None = None
    user_key: str | None = None


class NodeKeys(Section):
    """The keys of a signal or a heartbeat that say where it is."""

    node: str | None = None
    index: Indexes | None = None
    member: str | None = None
    bit: Annotated[int, Field(ge=0, le=63)] | None = None
    from_text: bool | None = None


def read_device(place: Place, name: str, table: Table) -> OpcUaDevice | None:
    """Read `[devices.NAME]`."""
    if (keys := place.read(_OpcUa, table)) is None:
        return None
    for key, url in keys.given().items():
        if key.endswith("url"):
            with (place / key).checking():
                _check_url(url)
    password = place.secret("password", keys.password_file, keys.password_env)
    if bool(password) != bool(keys.username):
        place.problem("username goes together with password_file or password_env; give both or neither")
    if bool(keys.user_certificate) != bool(keys.user_key) or (keys.user_key and keys.username):
        place.problem("log in with user_certificate and user_key together, or with a username")
    if keys.backfill_within and not (keys.backfill and keys.backfill_within <= _LONGEST_REACH):
        (place / "backfill_within").problem("it goes with backfill = true, and may be at most 31 days")
    given = keys.given("heartbeat", "password_file", "password_env")
    given |= {key: place.path(given[key]) for key in ("user_certificate", "user_key") if key in given}
    return OpcUaDevice(name=name, password=password, **given)


def _check_url(text: str) -> None:
    if "@" in text:
        raise InputError("it holds a login; use username with password_file or password_env")
    url = urlsplit(text)
    if url.scheme != "opc.tcp" or not url.hostname or url.port == 0:
        raise InputError('write it as "opc.tcp://127.0.0.1:4840"')


def read_address(device: OpcUaDevice, keys: NodeKeys) -> NodeSource:
    """Read which node, and which part of its value."""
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
        device=device.name, node=keys.node, index=index, member=keys.member, bit=keys.bit,
        from_text=bool(keys.from_text),
    )  # fmt: skip
