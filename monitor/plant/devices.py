"""What all PLCs have in common. Each protocol's folder has its own kinds of `Device` and `Address`."""

from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Annotated

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema


class _AnyKind:
    """Marks a field that holds some protocol's subclass. It is stored whole, and read back as the same."""

    def __get_pydantic_core_schema__(self, base: type, handler: GetCoreSchemaHandler) -> CoreSchema:
        return handler.generate_schema(reduce(or_, base.__subclasses__()))


@dataclass(frozen=True, kw_only=True)
class Address:
    """Where in a device a value is found. The fields of a subclass must tell it from every other."""

    device: str

    @property
    def whole_numbers(self) -> bool:
        """Whether it is known to hold only whole numbers."""
        return False

    @property
    def spells_number(self) -> bool:
        """Whether it holds a text that is to be read as a number."""
        return False


AnyAddress = Annotated[Address, _AnyKind()]


@dataclass(frozen=True, kw_only=True)
class Device:
    """A PLC. A subclass narrows `protocol` to its own names, and `heartbeat` to its own kind of address."""

    name: str
    protocol: str
    scan: float = 1.0
    timeout: float = 1.0
    heartbeat: Address | None = None
    heartbeat_timeout: float = 10.0


AnyDevice = Annotated[Device, _AnyKind()]
