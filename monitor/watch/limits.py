"""One line's alarms on the rules' limits: its exceedances, and estimates near or over a limit."""

import numpy as np

from monitor.alarms.alarm import Condition, Kind
from monitor.alarms.filters import Latch
from monitor.alarms.levels import level_condition, level_tests, with_levels
from monitor.alarms.steps import minute_means
from monitor.alarms.wording import brief
from monitor.emissions.figures import Figures
from monitor.plant.lines import Line
from monitor.plant.measurements.minutes import minute_edges
from monitor.plant.settings.alarms import Priority
from monitor.plant.times import MINUTE
from monitor.plant.wording.labels import label
from monitor.record.record import Record
from monitor.rules.limits import Limit, level_limits
from monitor.watch.board import Board
from monitor.watch.exceedances import ExceedanceWatch

_ESTIMATE_STEPS = 15
_ESTIMATE_DEADBAND = 0.97
_ESTIMATES = ((Kind.NEAR_LIMIT, Priority.LOW, "near"), (Kind.OVER_LIMIT, Priority.MEDIUM, "over"))


class LimitWatch:
    def __init__(self, record: Record, line: Line, board: Board) -> None:
        self._plant, self._line, self._board = record.plant, line, board
        self._exceedances = ExceedanceWatch(record, line.name, board)
        self._latches: dict[str, Latch] = {}

    def watch(self, figures: Figures) -> None:
        self._exceedances.watch(figures.minutes)
        for limit in level_limits(self._line, figures.minutes.plant.site.display.level):
            self._judge_estimate(figures, limit)

    def judge_levels(self, figures: Figures) -> None:
        """Fixed limits in history, on minute means. Live, they are judged on each scan."""
        signals = with_levels(self._line.signals)
        end, means = minute_means(figures.minutes, signals)
        stopped = ~np.isin(end, (figures.minutes.start[figures.minutes.operating] // MINUTE + 1) * MINUTE)
        for signal, values in zip(signals, means.T, strict=True):
            for kind, beyond, inside in level_tests(signal, values):
                judged = ~np.isnan(values) & ~(stopped & (kind is Kind.LOW))
                latch = Latch(np.array([(kind, signal.id) in self._board.standing]), 1, 1)
                for row, _, on in latch.changes(beyond[:, None], inside[:, None], judged[:, None]):
                    if on:
                        self._board.set(
                            level_condition(self._plant, signal, kind, values[row]), end[row] - MINUTE
                        )
                    else:
                        self._board.clear(kind, signal.id, end[row] - MINUTE)

    def _judge_estimate(self, figures: Figures, limit: Limit) -> None:
        signal = limit.signal
        if (series := figures.series(signal)) is None or limit.high is None:
            return
        minutes = series.averaged(minute_edges(figures.minutes.period))
        level = minutes.mean[:, None]
        bounds = limit.high * np.array([self._plant.alarms.near_limit, 1])
        if signal not in self._latches:
            on = np.array([(kind, signal) in self._board.standing for kind, *_ in _ESTIMATES])
            self._latches[signal] = Latch(on, _ESTIMATE_STEPS, _ESTIMATE_STEPS)
        # "Near" gives way to "over", so that one trouble is one alarm.
        over = (level > bounds[1]) & np.array([True, False])
        beyond, inside = (level > bounds) & ~over, (level < _ESTIMATE_DEADBAND * bounds) | over
        for row, column, raised in self._latches[signal].changes(beyond, inside, ~np.isnan(level + bounds)):
            (kind, priority, word), at = _ESTIMATES[column], float(minutes.end[row])
            if not raised:
                self._board.clear(kind, signal, at)
                continue
            estimate, most = brief(level[row, 0], series.unit), brief(bounds[1], series.unit)
            line = label(self._plant, self._line.name)
            message = f"{line} {limit.name} is estimated at {estimate}, {word} its limit of {most}."
            self._board.set(
                Condition(kind=kind, signal=signal, line=self._line.name, priority=priority, message=message),
                at,
            )
