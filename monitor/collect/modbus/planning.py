"""Which requests to send: as few as the device allows, and never half a value."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from monitor.plant.devices import ModbusSource, Table

ADDRESSES = 65536
MOST_REGISTERS = 125
BIT_TABLES = (Table.COIL, Table.DISCRETE)
_FUNCTIONS = {Table.COIL: 1, Table.DISCRETE: 2, Table.HOLDING: 3, Table.INPUT: 4}
_REGISTERS = {"int32": 2, "uint32": 2, "float32": 2, "bcd32": 2, "int64": 4, "uint64": 4, "float64": 4}


@dataclass(frozen=True, order=True)
class Span:
    """Consecutive registers or bits of one table."""

    table: Table
    address: int
    count: int

    @classmethod
    def of(cls, source: ModbusSource) -> "Span":
        count = source.length if source.type == "string" else _REGISTERS.get(source.type, 1)
        return cls(source.table, source.address, 1 if source.table in BIT_TABLES else count)

    @property
    def end(self) -> int:
        return self.address + self.count

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The function code and byte count of its reply, which is all that a reply says of its request."""
        return _FUNCTIONS[self.table], (self.count + 7) // 8 if self.table in BIT_TABLES else 2 * self.count

    def __str__(self) -> str:
        return f"{self.table} {self.address}" + (f" to {self.end - 1}" if self.count > 1 else "")


@dataclass(frozen=True, eq=False)
class Request:
    values: tuple[Span, ...]
    """What it is sent for, in order of address."""

    @cached_property
    def span(self) -> Span:
        first = self.values[0]
        return Span(first.table, first.address, max(value.end for value in self.values) - first.address)

    def halves(self) -> tuple["Request", "Request"]:
        """Cut at the widest hole, the likeliest place of an unmapped register; or else in the middle."""
        values = self.values

        def merit(cut: int) -> tuple[int, float]:
            return max(0, values[cut].address - values[cut - 1].end), -abs(cut - len(values) / 2)

        cut = max(range(1, len(values)), key=merit)
        return Request(values[:cut]), Request(values[cut:])


def plan(values: Iterable[Span], max_registers: int, max_hole: int) -> list[Request]:
    """Both limits are in registers, and sixteen bits count as one."""
    groups: list[list[Span]] = []
    end = 0
    for value in sorted(set(values)):
        if groups and _joins(groups[-1], end, value, min(max_registers, MOST_REGISTERS), max_hole):
            groups[-1].append(value)
            end = max(end, value.end)
        else:
            groups.append([value])
            end = value.end
    return [Request(tuple(group)) for group in groups]


def _joins(group: Sequence[Span], end: int, value: Span, max_registers: int, max_hole: int) -> bool:
    per_register = 16 if value.table in BIT_TABLES else 1
    return (
        value.table is group[0].table
        and value.address - end <= max_hole * per_register
        and max(end, value.end) - group[0].address <= max_registers * per_register
    )
