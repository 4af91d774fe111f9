"""What a kind of entry declares.

Its `record` command, its form in the console, its listing, its correction and what is revised after it are
all built from one `EntryKind`. The names that it holds are the types of its fact's fields.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Generic, TypeVar

from monitor.parsing import inputs
from monitor.plant.ledger.amendments import Amendment
from monitor.plant.ledger.entries import CorrectiveAction, MonthTotal
from monitor.plant.ledger.facts import Fact, MeetsDuty
from monitor.plant.names import SignalId
from monitor.plant.signals import Constant, Form, Role, Signal
from monitor.plant.site import Plant
from monitor.plant.times import MINUTE, local
from monitor.plant.units import Quantity, figure
from monitor.plant.wording.labels import label
from monitor.record.record import Record

F = TypeVar("F", bound=Fact)
Options = list[tuple[str, str]]
"""For a form: each value that a field can take, and the words for it."""
Namer = Callable[[str], str]
"""What to call a signal: by its id in commands, and by its label on pages and in documents."""

WATCH_ERROR = 5 * MINUTE
"""How far ahead of the server's clock a person's may run."""
_SPEAK_FOR_THEMSELVES = ("value", "signal", "text", "cause", "product", "binder_type", "of", "file")


@dataclass(frozen=True)
class Field:
    """One piece of text that a drafter takes. `InputError.of` its name says what is wrong with it."""

    name: str
    label: str
    help: str = ""
    required: bool = False
    """The command and the form ask for it. It can still be blank, so the drafter checks it."""
    choices: tuple[str, ...] = ()
    """Where they are the same at every plant."""
    options: Callable[[Plant], Options | None] | None = None
    """Where the plant's config gives them. None from it stands for any text."""
    names_line: bool = False
    """Its options say the line too, so a form need not ask for that."""
    several: bool = False
    """It takes several names, with commas between."""
    switch: bool = False
    """It is on or off: any text, or none."""
    flags: tuple[str, ...] = ()
    """On the command line, if other than its name."""
    resets: str = ""
    """Another field, whose earlier text no longer holds once a correction changes this one."""


@dataclass(frozen=True)
class Draft:
    """An entry that has been understood and checked, and is not yet in the ledger."""

    facts: Sequence[Fact]
    doubts: Sequence[str] = ()
    """Why it is more likely a slip than true."""
    remarks: Sequence[str] = ()
    """What the person should know, such as that a reading is outside its band."""


Drafter = Callable[..., Draft]
"""Takes the record, and an entry's fields as a person typed them. An empty text is a field left out.

It does all the checking, and writes nothing.
"""


@dataclass(frozen=True, kw_only=True)
class EntryKind(Generic[F]):
    fact: type[F]
    title: str
    summary: str = ""
    fields: tuple[Field, ...] = ()
    draft: Drafter
    typed: Callable[[F, tzinfo], dict[str, str]]
    """The text of each field that would make the fact again, but for its line and time."""
    words: Callable[[F, Namer], str] | None = None
    """What the fact says, where its fields would say that badly."""
    reach: Callable[[Record, F], float] | None = None
    """When the fact stops bearing on the figures. Left out for one that bears on none."""
    slot: Callable[[F], object] | None = None
    """Of entries for one line and instant that agree in this, only one counts. So a second is a correction."""

    @property
    def is_evidence(self) -> bool:
        """Whether a finding can rest on it, where others only explain or remark."""
        return bool(self.reach) or issubclass(self.fact, MeetsDuty | MonthTotal | CorrectiveAction)

    @property
    def amends(self) -> bool:
        """Whether it changes recorded values, and so needs a reason and can be tried first."""
        return issubclass(self.fact, Amendment)

    def in_words(self, fact: F, zone: tzinfo, name: Namer = str) -> str:
        """Say what the fact says, in one line and without its time."""
        if self.words:
            return self.words(fact, name)
        switches = {field.name for field in self.fields if field.switch}
        said = []
        for field, text in self.typed(fact, zone).items():
            if not text or field in switches:
                continue
            shown = ", ".join(map(name, text.split(", "))) if field == "signal" else text
            said.append(shown if field in _SPEAK_FOR_THEMSELVES else f"{field}: {shown}")
        return "; ".join(said)


def line_options(plant: Plant) -> Options:
    """The lines, as a form's choices."""
    return [(name, label(plant, name)) for name in plant.lines]


def signal_options(plant: Plant) -> Options:
    """The signals, as a form's choices."""
    return [(id, label(plant, id)) for id in plant.signals]


def monitor_options(plant: Plant, signals: Iterable[Signal]) -> Options:
    """Offer those of the signals that are read as numbers, each after its device as a whole."""
    options = {}
    for signal in signals:
        if signal.form is Form.NUMBER and not isinstance(signal.source, Constant):
            if signal.part:
                device = SignalId.of(signal.line, signal.part)
                options[device] = f"{label(plant, device)}: all its monitors"
            options[signal.id] = label(plant, signal.id)
    return list(options.items())


def control_signals(plant: Plant) -> list[Signal]:
    return [signal for signal in plant.signals.values() if signal.role is Role.CONTROL]


def entry_time(record: Record, text: str) -> float:
    """Read the field `at`."""
    return inputs.instant("at", text, record.zone, record.now())


def typed_time(instant: float | None, zone: tzinfo) -> str:
    """Write a time so that it reads back to the millisecond. Empty for none."""
    return "" if instant is None else local(instant, zone).isoformat()


def typed_quantity(quantity: Quantity) -> str:
    """A stored quantity as a person would type it, with all its digits."""
    return f"{figure(quantity.value or 0.0, 12)} {quantity.unit.symbol}"


LINE = Field("line", "Line", "The line. Not needed if the plant has one.", options=line_options)
AT = Field("at", "Time", 'When: "2026-05-12 10:30", or "10:30". By default, now.')
UNTIL = Field("until", "Until", "The end of the time that it is about.")
