"""Which requests to send: as few as the device allows, and never half a value."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from monitor.protocols.modbus.device import ADDRESSES, BIT_TABLES, ModbusSource, RegisterTable

MOST_REGISTERS = 125
_FUNCTIONS = {
    RegisterTable.COIL: 1,
    RegisterTable.DISCRETE: 2,
    RegisterTable.HOLDING: 3,
    RegisterTable.INPUT: 4,
}

Shape = tuple[int, int]
"""The function code and byte count of a reply, which is all that it says of its request."""


@dataclass(frozen=True, order=True)
class RegisterRange:
    """Consecutive registers or bits of one table."""

    table: RegisterTable
    address: int
    count: int
    enron: bool = False
    """Each address holds 32 bits."""

    @classmethod
    def of(cls, source: ModbusSource) -> "RegisterRange":
        return cls(source.table, source.address, source.addresses, source.enron)

    @property
    def end(self) -> int:
        return self.address + self.count

    @property
    def of_bits(self) -> bool:
        return self.table in BIT_TABLES

    @property
    def bits_each(self) -> int:
        if self.of_bits:
            return 1
        return 32 if self.enron else 16

    @cached_property
    def shape(self) -> Shape:
        return _FUNCTIONS[self.table], (self.count * self.bits_each + 7) // 8

    def holds(self, registers: int) -> int:
        """How many such addresses take the room of so many plain registers."""
        return registers * 16 // self.bits_each

    def widenings(self, max_hole: int, max_registers: int) -> Iterator["RegisterRange"]:
        """Itself with more and more addresses at its end, each of another shape. Pairs stay whole."""
        if self.of_bits:
            step = 8
        elif self.enron or self.count % 2:
            step = 1
        else:
            step = 2
        most = min(self.count + self.holds(max_hole), self.holds(max_registers), ADDRESSES - self.address)
        return (replace(self, count=count) for count in range(self.count + step, most + 1, step))

    def __str__(self) -> str:
        return f"{self.table} {self.address}" + (f" to {self.end - 1}" if self.count > 1 else "")


@dataclass(frozen=True, eq=False)
class Request:
    """One read, and the values that it gives."""

    values: tuple[RegisterRange, ...]
    """What it is sent for, in order of address."""

    @cached_property
    def span(self) -> RegisterRange:
        first = self.values[0]
        return replace(first, count=max(value.end for value in self.values) - first.address)

    def halves(self) -> tuple["Request", "Request"]:
        """Cut at the widest hole, the likeliest place of an unmapped register; or else in the middle."""
        values = self.values

        def merit(cut: int) -> tuple[int, float]:
            return max(0, values[cut].address - values[cut - 1].end), -abs(cut - len(values) / 2)

        cut = max(range(1, len(values)), key=merit)
        return Request(values[:cut]), Request(values[cut:])


def plan(values: Iterable[RegisterRange], max_registers: int, max_hole: int) -> list[Request]:
    """Both limits are in registers of sixteen bits."""
    groups: list[list[RegisterRange]] = []
    end = 0
    for value in sorted(set(values), key=lambda span: (span.enron, span)):
        if groups and _joins(groups[-1], end, value, min(max_registers, MOST_REGISTERS), max_hole):
            groups[-1].append(value)
            end = max(end, value.end)
        else:
            groups.append([value])
            end = value.end
    return [Request(tuple(group)) for group in groups]


def _joins(
    group: Sequence[RegisterRange], end: int, value: RegisterRange, max_registers: int, max_hole: int
) -> bool:
    return (
        (value.table, value.enron) == (group[0].table, group[0].enron)
        and value.address - end <= value.holds(max_hole)
        and max(end, value.end) - group[0].address <= value.holds(max_registers)
    )
