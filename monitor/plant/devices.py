"""What all PLCs have in common. Each protocol's folder has its own kinds of `Device` and `Address`."""

from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Annotated, get_type_hints

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema


class _AnyKind:
    """Marks a field that holds some protocol's subclass. It is stored whole, and read back as the same."""

    def __get_pydantic_core_schema__(self, base: type, handler: GetCoreSchemaHandler) -> CoreSchema:
        by_shape: dict[object, type] = {}
        kinds: list[type] = base.__subclasses__()
        for kind in kinds:
            hints = get_type_hints(kind)
            if (twin := by_shape.setdefault((frozenset(hints), hints.get("protocol")), kind)) is not kind:
                raise TypeError(f"a stored {kind.__name__} would be read back as a {twin.__name__}")
        return handler.generate_schema(reduce(or_, kinds))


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
    """A PLC. A subclass narrows `protocol` to a `Literal` of its own names."""

    name: str
    protocol: str
    scan: float = 1.0
    timeout: float = 1.0
    heartbeat: AnyAddress | None = None
    heartbeat_timeout: float = 10.0

    @property
    def backfill_reach(self) -> float:
        """How many seconds back its gaps are filled from its own history; 0 for not at all."""
        return 0.0


AnyDevice = Annotated[Device, _AnyKind()]
