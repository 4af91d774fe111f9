"""A line's record, minute by minute: the unit of all rule arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.plant.lines import Line
from monitor.plant.measurements.scans import Layout
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.pollutants import Pollutant
from monitor.plant.site import Plant
from monitor.plant.times import DAY, MINUTE, Period, floor_to
from monitor.plant.units import Flags, Floats, Integers, Unit

MAT_SIGNALS = ("line_speed", "mat_width", "mat_weight")

# Products of signals, formed scan by scan because a mean of products is not a product of means.
MAT_RATE = "mat_rate"
"""Speed × width × weight. A late LOI applies to it exactly."""
LIVE_MAT_GLASS = "live_mat_glass"
"""The mat rate × (1 − the live `loi` signal)."""


def stack_rate(stack: str, pollutant: Pollutant) -> str:
    """The local id of an analyser's concentration × flow."""
    return f"{stack}.{pollutant}_rate"


class State(IntEnum):
    """Whether a line ran."""

    STOPPED = 0
    RUNNING = 1
    UNKNOWN = 2
    """Unreadable. It counts as operating time, and as missing data."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Minutes:
    """An unbroken run of rows under one config version.

    A row is a clock minute, cut further wherever the product or the state changes, or a process or
    stack signal turns good or bad. So within a row each input of the pull rate and the estimates is
    good throughout or not at all, and mass is exactly rate × seconds.
    """

    plant: Plant
    line: Line
    config: int
    """The ledger number of the config version."""
    layout: Layout
    start: Floats
    end: Floats
    state: Integers
    product: NDArray[np.str_]
    """What the product signal said, or "" where it said nothing."""
    origin: Integers
    """The import that gave any of the row's values, or `LIVE`."""
    mean: Floats
    low: Floats
    high: Floats
    good: Floats
    """These four have a column for each id of the layout."""

    def __len__(self) -> int:
        return len(self.start)

    @property
    def period(self) -> Period:
        return Period(float(self.start[0]), float(self.end[-1]))

    @property
    def seconds(self) -> Floats:
        return np.round(self.end - self.start, 3)

    @property
    def operating(self) -> Flags:
        return np.not_equal(self.state, State.STOPPED)

    def series(self, signal: SignalId) -> Series | None:
        """All rows of a signal, stopped ones too; None if this config did not have it."""
        if (column := self.layout.index.get(signal)) is None:
            return None
        good = self.good[:, column]
        return Series(
            unit=self.layout.units[column],
            start=self.start,
            end=self.end,
            seconds=self.seconds,
            good=good,
            mean=self.mean[:, column],
            low=self.low[:, column],
            high=self.high[:, column],
            weight=good,
        )

    def nothing(self, unit: Unit) -> Series:
        """These rows without a value, to stand in for a signal that this config did not have."""
        none, zero = np.full(len(self), np.nan), np.zeros(len(self))
        return Series(
            unit=unit, start=self.start, end=self.end, seconds=self.seconds,
            good=zero, mean=none, low=none, high=none, weight=zero,
        )  # fmt: skip

    def in_base(self, local_id: str) -> Floats:
        """A signal's means in SI units; all NaN if this config did not have it."""
        if (column := self.layout.index.get(SignalId.of(self.line.name, local_id))) is None:
            return np.full(len(self), np.nan)
        return self.layout.units[column].to_base(self.mean[:, column])

    def during(self, period: Period) -> "Minutes":
        """The part inside the period. A row that it cuts keeps its means and its share of good time."""
        rows = slice(
            np.searchsorted(self.end, period.start, "right"), np.searchsorted(self.start, period.end)
        )
        part = replace(self, **{name: getattr(self, name)[rows] for name in _ROWS})
        if not len(part) or (part.start[0] >= period.start and part.end[-1] <= period.end):
            return part
        cut = replace(part, start=np.maximum(part.start, period.start), end=np.minimum(part.end, period.end))
        return replace(cut, good=part.good * (cut.seconds / part.seconds)[:, None])

    def without_extras(self) -> "Minutes":
        """Only the columns from which figures are derived."""
        extras = self.line.mere_extras
        kept = [column for column, name in enumerate(self.layout.ids) if name not in extras]
        layout = Layout(tuple(self.layout.ids[c] for c in kept), tuple(self.layout.units[c] for c in kept))
        mean, low, high, good = (table[:, kept] for table in (self.mean, self.low, self.high, self.good))
        return replace(self, layout=layout, mean=mean, low=low, high=high, good=good)

    def blank(self, period: Period) -> "Minutes":
        """Rows that know nothing, for a period with no record."""
        edges = minute_edges(period)
        rows = len(edges) - 1
        nothing = np.full((rows, len(self.layout.ids)), np.nan)
        return replace(
            self,
            start=edges[:-1],
            end=edges[1:],
            state=np.full(rows, State.UNKNOWN, np.int64),
            product=np.full(rows, ""),
            origin=np.zeros(rows, np.int64),
            mean=nothing,
            low=nothing,
            high=nothing,
            good=np.zeros(nothing.shape),
        )

    def continues(self, before: "Minutes") -> bool:
        """Whether both may be one stored block. None crosses midnight UTC, so a search can stop early."""
        alike = (self.line.name, self.config) == (before.line.name, before.config)
        return alike and self.period.start == before.period.end and self.period.start % DAY != 0

    @staticmethod
    def join(parts: Sequence["Minutes"]) -> "Minutes":
        """End to end. The parts share a config version."""
        if len(parts) == 1:
            return parts[0]
        rows: dict[str, Any] = {n: np.concatenate([getattr(part, n) for part in parts]) for n in _ROWS}
        return replace(parts[0], **rows)


_ROWS = ("start", "end", "state", "product", "origin", "mean", "low", "high", "good")


def minute_edges(period: Period) -> Floats:
    """The period's ends, and each whole minute between them."""
    inner = np.arange(floor_to(period.start) + MINUTE, period.end, MINUTE, dtype=np.float64)
    return np.concatenate([[period.start], inner, [period.end]])
