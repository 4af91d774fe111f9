"""What a reader asks of the plant about a file's columns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from monitor.importing.names import name_key, split_unit
from monitor.importing.options import FileOptions
from monitor.plant.signals import Signal
from monitor.plant.units import Unit


@dataclass(frozen=True)
class Column:
    """A column of a wide file or a tag of a long one, as the file names it."""

    name: str
    options: FileOptions
    """They may give its unit."""
    unit: str = ""
    labels: tuple[str, ...] = ()
    """Other headings over it, any of which may name its unit."""
    neighbours: tuple[str, ...] = ()
    """All of the file's titles."""
    keys: tuple[tuple[str, str], ...] = ()
    """The title and the cell of each column that says whose row it is."""
    hints: tuple[str, ...] = ()
    """Units that the file names elsewhere, without saying of what."""

    def given_unit(self, signal: str) -> tuple[str, str] | None:
        """The `--column-unit` for it, as its name and its unit."""
        given = {name_key(pair[0]): pair for pair in self.options.column_unit}
        names = (self.name, split_unit(self.name)[0], signal, *self.labels[:1])
        return next((given[key] for key in map(name_key, names) if key in given), None)


@dataclass(frozen=True, kw_only=True)
class Target:
    """The signal that a column or a tag gives."""

    signal: Signal
    written_in: Unit
    unit_of: Callable[[str], Unit | None]
    """For a text in or beside a cell: None if it says nothing, and a `Question` if it does not fit."""
    is_word: Callable[[str], bool] = lambda text: False
    """Whether a text signal knows this text as it stands, so that a code such as 007 stays whole."""
    rival: Callable[[Iterable[str]], Unit | None] = lambda texts: None
    """Among texts of the file, a unit that fits the signal, unless the given one is among them too."""


class Signals(Protocol):
    """The plant's signals, as a file reader needs to know them."""

    def targets(self, column: Column) -> Sequence[Target]:
        """The signals that a column gives, if any."""

    def named(self, name: str) -> Sequence[Signal]:
        """Those that a config has under this name."""

    def is_unit(self, text: str) -> bool: ...
