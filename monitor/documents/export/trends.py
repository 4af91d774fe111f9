"""A signal over the whole period, at the width of a chart. Extremes are kept, so nothing short is lost."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from monitor.compliance.scope import Scope
from monitor.plant.measurements.series import Series
from monitor.plant.signals import line_of
from monitor.plant.times import HOUR, MINUTE, Period
from monitor.plant.units import Flags, Unit
from monitor.plant.wording.chart import Chart
from monitor.plant.wording.digits import symbol
from monitor.plant.wording.labels import label_in_line
from monitor.rules.limits import Limit

_POINTS = 400


def is_short(period: Period) -> bool:
    """A point of its charts is less than an hour wide."""
    return period.seconds < _POINTS * HOUR


class Trend:
    def __init__(self, period: Period, unit: Unit) -> None:
        points = min(_POINTS, math.ceil(period.seconds / MINUTE))
        self._period, self._unit = period, unit
        self._edges = np.linspace(period.start, period.end, points + 1)
        self._low, self._high = np.full(points, np.nan), np.full(points, np.nan)
        self._lacking = np.zeros(points, bool)

    def take(self, operating: Series) -> None:
        rows = operating.to(self._unit)
        at = self._places(rows.start)
        np.fmin.at(self._low, at, rows.low)
        np.fmax.at(self._high, at, rows.high)
        self._lacking[at[rows.seconds - rows.good >= MINUTE / 2]] = True

    def chart(
        self, scope: Scope, signal: str, limits: Sequence[tuple[Period, Limit]], exceeded: Iterable[Period]
    ) -> Chart:
        marked = np.zeros(len(self._low), bool)
        for period in exceeded:
            first, last = self._places(np.array([period.start, period.end - 1]))
            marked[first : last + 1] = True
        recorded = scope.recorded(line_of(signal))
        title = ", ".join(filter(None, (label_in_line(scope.plant, signal), symbol(self._unit))))
        return Chart(
            title=f"{title} (estimate)" if signal.endswith("_level") else title,
            period=self._period,
            times=np.repeat((self._edges[:-1] + self._edges[1:]) / 2, 2),
            values=np.column_stack([self._low, self._high]).ravel(),
            bands=[
                (part, limit.unit.convert(bound, self._unit))
                for part, limit in limits
                for bound in (limit.low, limit.high)
                if limit.signal == signal and bound is not None
            ],
            alarms=self._runs(marked),
            gaps=[*self._runs(self._lacking), *self._period.without([recorded] if recorded else [])],
        )

    def _places(self, times: np.ndarray) -> np.ndarray:
        return np.clip(np.searchsorted(self._edges, times, "right") - 1, 0, len(self._low) - 1)

    def _runs(self, flags: Flags) -> list[Period]:
        turns = self._edges[np.flatnonzero(np.diff(np.r_[False, flags, False]))].tolist()
        return [Period(start, end) for start, end in zip(turns[::2], turns[1::2], strict=True)]
