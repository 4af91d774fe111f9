"""One measured thing on a line."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

from monitor.plant.devices import Address, AnyAddress
from monitor.plant.names import SignalId
from monitor.plant.settings import SignalAlarms
from monitor.plant.times import HOUR, MINUTE
from monitor.plant.units import NUMBER, Unit


class Role(StrEnum):
    """What a signal is for."""

    PROCESS = "process"
    """A known name of the line itself, such as `line_speed`."""
    CONTROL = "control"
    """An operating parameter of a control device."""
    STATUS = "status"
    """A control device's `wash`, `calibrating` or `off` flag."""
    STACK = "stack"
    """A stack analyser's `flow`, or a concentration named for its pollutant."""
    EXTRA = "extra"


class Form(StrEnum):
    """What kind of value a signal has."""

    NUMBER = "number"
    FLAG = "flag"
    """Recorded as 0 or 1, so its mean is the share of time that it was set."""
    TEXT = "text"
    """The product: a name, or a code."""


@dataclass(frozen=True, kw_only=True)
class Constant:
    """A value that the config gives, in place of a PLC."""

    value: float | str


LONGEST_HOLD = 4 * HOUR
"""How far back a file's total that catches up shows that it was stuck, and had not stopped."""


@dataclass(frozen=True, kw_only=True)
class Counter:
    """The running total that a rate is worked out from."""

    unit: Unit
    rolls_at: float | None = None
    slowest_step: float = 20 * MINUTE
    """The most seconds for which the total stands still while something flows."""

    @property
    def reach(self) -> float:
        """How many seconds away a reading can bear on a rate, besides the time for which it holds."""
        return 3 * self.slowest_step + MINUTE


@dataclass(frozen=True, kw_only=True)
class Signal:
    """A signal as the config describes it."""

    id: SignalId
    role: Role
    form: Form = Form.NUMBER
    unit: Unit = NUMBER
    source: AnyAddress | Constant | None = None
    """None for a signal that comes only from files."""
    column: str | None = None
    label: str = ""
    """What the plant calls it. `labels` puts it in words where this is empty."""
    instrument: str = ""
    """Its manufacturer and model, which the form of 40 CFR 60.7(d) asks for."""
    scale: float = 1.0
    offset: float = 0.0
    """A PLC's raw value × scale + offset is the value in `unit`. Files hold values, not raw ones."""
    range: tuple[float, float] | None = None
    """A value outside it is bad."""
    sentinels: tuple[float, ...] = ()
    """Raw values that mean "no reading"."""
    alarms: SignalAlarms = field(default_factory=SignalAlarms)
    counter: Counter | None = None
    """If its source is a running total. Scans then hold that total, and only minutes the rate."""

    @property
    def as_read(self) -> "Signal":
        """The signal as a PLC or a file gives it."""
        return replace(self, unit=self.counter.unit, range=None) if self.counter else self

    @property
    def line(self) -> str:
        return self.id.line

    @property
    def local_id(self) -> str:
        """The id without the line."""
        return self.id.local

    @property
    def part(self) -> str:
        """The control device or stack, or "" for a signal of the line itself."""
        return self.id.part

    @property
    def name(self) -> str:
        return self.id.name

    @property
    def step(self) -> float:
        """The least change that a register of whole numbers can report; 0 where there is no such limit."""
        whole = isinstance(self.source, Address) and self.source.whole_numbers
        return abs(self.scale) if whole and not self.counter else 0.0

    @property
    def device(self) -> str | None:
        return self.source.device if isinstance(self.source, Address) else None
