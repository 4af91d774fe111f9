"""Entries that set the record right. Scans stay as they were read; minutes are built from both."""

from dataclasses import dataclass, field

from monitor.plant.ledger.facts import Lasting
from monitor.plant.measurements.scans import LIVE
from monitor.plant.names import SignalId
from monitor.plant.times import FOREVER, Period
from monitor.plant.units import Floats, Unit

ConfigSpans = tuple[tuple[Period, int], ...]
"""Stretches of time in order, each with the number of a config version."""


@dataclass(frozen=True, kw_only=True)
class Amendment(Lasting):
    """An entry that changes how the minutes of its period are built."""

    @property
    def period(self) -> Period:
        return Period(self.at, self.until)


@dataclass(frozen=True, kw_only=True)
class Invalid(Amendment):
    """A signal's values were not true."""

    KIND = "invalid"
    signal: SignalId
    cause: str
    """One of the causes of downtime."""
    last_import: int = LIVE
    """The newest when this was entered. A file taken in afterwards may fill the time."""
    fillable_until: float = field(default=FOREVER, compare=False)
    """For one entered without an end, where the record ended: later files continue the faulty series."""

    def voids(self, origin: int) -> Period | None:
        """The time for which it takes away the values of the PLCs, or of one import."""
        return (
            self.period
            if origin <= self.last_import
            else self.period.within(Period(self.fillable_until, FOREVER))
        )


@dataclass(frozen=True, kw_only=True)
class Rescale(Amendment):
    """The true value was `factor` × the recorded one + `offset`, in `unit`."""

    KIND = "rescale"
    signal: SignalId
    factor: float
    offset: float = 0.0
    unit: Unit

    def corrected(self, values: Floats, unit: Unit) -> Floats:
        return self.unit.convert(unit.convert(values, self.unit) * self.factor + self.offset, unit)


@dataclass(frozen=True, kw_only=True)
class Stoppage(Amendment):
    """The line did not operate, except where a sample of this time shows it running."""

    KIND = "stopped"


@dataclass(frozen=True, kw_only=True)
class Restatement(Amendment):
    """This time is judged by a later config than it was recorded under."""

    KIND = "restate"
    config: int = 0
    """The ledger number of that config."""
    version: str
    """Of woolwatch, since an upgrade may judge the same config differently."""
    earlier: ConfigSpans = field(default=(), compare=False)
    """The configs that the time had before any restatement, to which a withdrawal returns."""


AMENDMENTS: tuple[type[Amendment], ...] = (Invalid, Rescale, Stoppage, Restatement)
