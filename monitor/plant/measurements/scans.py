"""One device's values at one instant, and many such instants as arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.plant.names import SignalId
from monitor.plant.signals import Signal
from monitor.plant.times import DAY, HOUR, Period
from monitor.plant.units import Flags, Floats, Unit

LIVE = 0
"""The origin of values read from a PLC. Any other origin is the ledger number of an import."""


class Quality(StrEnum):
    GOOD = "good"
    BAD = "bad"
    STALE = "stale"
    MISSING = "missing"


@dataclass(frozen=True)
class Mark:
    """What stands in place of a number: the reason for none or, with good quality, a text value."""

    quality: Quality
    text: str

    @property
    def is_forced(self) -> bool:
        return self.quality is Quality.BAD and self.text.startswith(FORCED)


FORCED = "forced by hand"
"""How the reason begins when a person has overridden a value in the PLC."""
GOOD_NUMBER = Mark(Quality.GOOD, "")


@dataclass(frozen=True)
class Layout:
    """The columns of a table of values. It travels with them, so a changed config cannot misread them."""

    ids: tuple[SignalId, ...]
    units: tuple[Unit, ...] = field(hash=False)

    @classmethod
    def of(cls, signals: Iterable[Signal]) -> "Layout":
        units = {signal.id: signal.unit for signal in signals}
        return cls(tuple(units), tuple(units.values()))

    @cached_property
    def index(self) -> Mapping[str, int]:
        return {signal: column for column, signal in enumerate(self.ids)}


@dataclass(frozen=True, kw_only=True, eq=False)
class Scan:
    """One device's values at one instant, or the fault that kept it from giving any."""

    device: str
    time: float
    hold: float
    """The values stand until the device's next scan, but for no more seconds than this."""
    layout: Layout
    values: Floats
    """In each signal's unit; NaN exactly where there is a mark."""
    marks: Mapping[int, Mark] = field(default_factory=dict)
    """By column."""
    fault: str | None = None
    """Why the device as a whole gave nothing. It opens a gap in the ledger."""
    answered: bool = False
    """With a fault: it gave values, which were not to be believed."""
    notice: str | None = None
    """Something about the device that a person should know, such as a skewed clock."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Scans:
    """Scans of one device or file in time order: a row a scan, a column a signal."""

    device: str
    layout: Layout
    times: Floats
    holds: Floats
    values: Floats
    marks: NDArray[np.uint16]
    """For each value, its place in `legend`."""
    legend: tuple[Mark, ...] = (GOOD_NUMBER,)
    origin: int = LIVE
    carried: bool | None = None
    """Whether the first row is the last one of the block before, for what is left of its hold."""

    @classmethod
    def of(cls, scans: Sequence[Scan]) -> "Scans":
        """Stack scans that share a device and a layout."""
        values = np.array([scan.values for scan in scans])
        marks = np.zeros(values.shape, np.uint16)
        legend = {GOOD_NUMBER: 0}
        for row, scan in enumerate(scans):
            for column, mark in scan.marks.items():
                marks[row, column] = legend.setdefault(mark, len(legend))
        return cls(
            device=scans[0].device,
            layout=scans[0].layout,
            times=np.array([scan.time for scan in scans]),
            holds=np.array([scan.hold for scan in scans]),
            values=values,
            marks=marks,
            legend=tuple(legend),
        )

    @property
    def period(self) -> Period:
        return Period(float(self.times[0]), round(float(self.times[-1] + self.holds[-1]), 3))

    @property
    def sampled(self) -> Flags:
        """Which rows were read at their own time.

        Format 1 did not note whether a file's block begins with a carried row, so its holds must tell.
        Where the block is too short for that, a row at midnight UTC is taken for such a one.
        """
        sampled, first = np.ones(len(self.times), bool), float(self.times[0])
        if self.carried is not None:
            sampled[0] = not self.carried
        elif self.origin != LIVE and first % HOUR == 0:
            cut_short = first % DAY == 0 and first + self.holds[0] >= self.period.end
            sampled[0] = self.holds[0] == self.holds.max() and not cut_short
        return sampled

    def mark(self, row: int, column: int) -> Mark:
        return self.legend[int(self.marks[row, column])]
