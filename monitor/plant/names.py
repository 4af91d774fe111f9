"""The names of things in the plant, as types.

All are stored as plain text. The type says what a field names, which is how `formerly` finds it.
"""

from enum import Enum, auto
from typing import Annotated, Self

from pydantic import GetCoreSchemaHandler
from pydantic_core import core_schema


class Named(Enum):
    """What a text names."""

    LINE = auto()
    PRODUCT = auto()
    IN_LINE = auto()
    """A device or stack, or anything that begins with its name and a dot. The line is that of its fact."""
    SIGNAL = auto()
    """What a field of the type `SignalId` names."""
    SUBJECT = auto()
    """A signal's id, or something else that has no dot."""
    BASELINE = auto()
    """A signal's id, a slash, and a product."""


LineName = Annotated[str, Named.LINE]
ProductName = Annotated[str, Named.PRODUCT]
LocalName = Annotated[str, Named.IN_LINE]
Subject = Annotated[str, Named.SUBJECT]
BaselineKey = Annotated[str, Named.BASELINE]


class Name(str):
    """A text with a type of its own, which a stored record or a config gives back as that type."""

    __slots__ = ()

    @classmethod
    def __get_pydantic_core_schema__(cls, _: type, __: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.no_info_after_validator_function(cls, core_schema.str_schema())


class SignalId(Name):
    """A signal's id: `LINE.name`, or `LINE.part.name` for a signal of a control device or stack.

    The device or stack itself is `LINE.part`. In `L1.esp.water_flow`, the `line` is L1, the `part` esp, the
    `name` water_flow, the `local` id esp.water_flow, and the `owner` L1.esp.
    """

    __slots__ = ()

    @classmethod
    def of(cls, *names: str) -> Self:
        """Join a line, or a device's id, and what lies within it."""
        return cls(".".join(names))

    @property
    def line(self) -> str:
        return self.partition(".")[0]

    @property
    def local(self) -> str:
        return self.partition(".")[2]

    @property
    def part(self) -> str:
        """Empty for a signal of the line itself."""
        return self.local.rpartition(".")[0]

    @property
    def name(self) -> str:
        return self.rpartition(".")[2]

    @property
    def owner(self) -> "SignalId":
        return SignalId(self.rpartition(".")[0])

    def is_of(self, other: str) -> bool:
        """Whether it is that id, or lies within that line or device."""
        return self == other or self.startswith(f"{other}.")


NO_SIGNAL = SignalId("")
