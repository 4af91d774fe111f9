"""One pass over a period's minutes, which writes the data files and gathers totals, coverage and trends."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from monitor.compliance.scope import Scope
from monitor.documents.export.baseline_page import Baselines
from monitor.documents.export.data_files import SplitFiles, add_hours, add_minutes, add_scans, hours_of
from monitor.emissions.figures import Figures, joined_operating
from monitor.emissions.totals import Emitter, Tally, tallies
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.signals import Form, Role
from monitor.plant.times import DAY, HOUR, MINUTE, Period, local, local_blocks
from monitor.plant.units import Flags, Unit
from monitor.plant.wording.chart import Chart
from monitor.plant.wording.digits import symbol
from monitor.plant.wording.labels import label_in_line
from monitor.rules.limits import Limit

_SIGNAL_DAYS = 160
"""Read at once: enough to spread the cost of a reading, and few enough to bound memory."""
_PLOTTED = ("pull_rate", "voc_level", "pm_level")


class MinutePass:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.months: dict[str, dict[Emitter, Tally]] = defaultdict(lambda: defaultdict(Tally))
        self.operating: dict[str, float] = defaultdict(float)
        self.with_pull_rate: dict[str, float] = defaultdict(float)
        """Seconds, by line."""
        self.trends: dict[SignalId, Trend] = {}
        self.baselines = {line: Baselines(scope, line) for line in scope.lines}
        self._limited = {limit.signal for line in scope.lines for _, limit in scope.limits(line)}

    def run(self, folder: Path, progress: Callable[[float], None], *, scans: bool) -> None:
        scope = self._scope
        minutes, hours, raw = (SplitFiles(folder / name) for name in ("minutes", "hours", "scans"))
        extents = {line: extent for line in scope.lines if (extent := scope.record.extent(line))}
        for days in _batches(scope):
            for line, extent in extents.items():
                if part := days.within(extent):
                    self._take(scope.record.figures(line, part), minutes, hours)
                    if scans:
                        add_scans(raw, scope, line, part)
            progress((days.end - scope.period.start) / scope.period.seconds)

    def _take(self, parts: Sequence[Figures], minutes: SplitFiles, hours: SplitFiles) -> None:
        line, period = parts[0].minutes.line.name, self._scope.period
        for figures in parts:
            add_minutes(minutes, self._scope, figures)
            self._count(figures)
            self.baselines[line].take_words(figures)
        if hourly := list(hours_of(self._scope, parts)):
            add_hours(hours, self._scope, line, hourly)
        controls = {
            s.id for part in parts for s in part.minutes.line.having(Role.CONTROL) if s.form is Form.NUMBER
        }
        for name, series, _ in hourly:
            self.baselines[line].take_hours(name, series)
            if (id := SignalId.of(line, name)) in controls or id in self._limited or name in _PLOTTED:
                if id not in self.trends:
                    self.trends[id] = Trend(period, series.unit)
                if (rows := joined_operating(parts, id) if is_short(period) else series) is not None:
                    self.trends[id].take(rows)
        for id in sorted(self._limited - {SignalId.of(line, name) for name, _, _ in hourly}):
            if id.line == line and (rows := joined_operating(parts, id)) is not None:
                self.trends.setdefault(id, Trend(period, rows.unit)).take(rows)

    def _count(self, figures: Figures) -> None:
        minutes = figures.minutes
        self.operating[minutes.line.name] += float(minutes.seconds[minutes.operating].sum())
        self.with_pull_rate[minutes.line.name] += float(minutes.seconds[~np.isnan(figures.pull_rate)].sum())
        month = f"{local(minutes.period.start, self._scope.plant.site.zone):%Y-%m}"
        for account, tally in tallies(figures):
            self.months[month][account] += tally


def _batches(scope: Scope) -> Iterator[Period]:
    """A few local days at a time, within one month."""
    zone = scope.plant.site.zone
    size = max(1, _SIGNAL_DAYS // max(20, *(len(line.signals) for line in scope.plant.lines.values())))
    days = pairwise(local_blocks(scope.period, DAY, zone))
    for _, together in groupby(days, lambda day: ((d := local(day[0], zone)).month, (d.day - 1) // size)):
        starts, ends = zip(*together, strict=True)
        if batch := Period(starts[0], ends[-1]).within(scope.period):
            yield batch


_POINTS = 400


def is_short(period: Period) -> bool:
    """Whether a point of its charts is less than an hour wide."""
    return period.seconds < _POINTS * HOUR


class Trend:
    """One signal's chart, gathered a piece at a time."""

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
        self,
        scope: Scope,
        signal: SignalId,
        limits: Sequence[tuple[Period, Limit]],
        exceeded: Iterable[Period],
    ) -> Chart:
        marked = np.zeros(len(self._low), bool)
        for period in exceeded:
            first, last = self._places(np.array([period.start, period.end - 1]))
            marked[first : last + 1] = True
        recorded = scope.recorded(signal.line)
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
