"""Alarms on the rules' limits while the clock is in doubt, and so no exceedance is being found."""

from collections import deque

from monitor.alarms.alarm import Kind
from monitor.emissions.figures import Figures, joined_operating
from monitor.plant.measurements.averaging import build_minutes
from monitor.plant.times import MINUTE, Period, floor_to
from monitor.plant.units import Quantity
from monitor.record.figures import figures_of
from monitor.record.record import Record
from monitor.rules.limits import side_of
from monitor.watch.board import Board
from monitor.watch.exceedances import OFF_DELAY, outside_limit


class HeldWatch:
    """A limit on a block is held against the mean of as many of the last minutes, in provisional time."""

    def __init__(self, record: Record, board: Board, now: float) -> None:
        self._record, self._plant, self._board = record, record.plant, board
        self._judged = floor_to(now)
        self._recent: dict[str, deque[Figures]] = {line.name: deque() for line in record.plant.watched_lines}
        self._outside: dict[str, float] = {}

    def watch(self, now: float) -> None:
        if (end := floor_to(now)) == self._judged:
            return
        self._judged, minute = end, Period(end - MINUTE, end)
        scans = self._record.store.held.since(minute.start)
        for name, recent in self._recent.items():
            line = self._plant.lines[name]
            limits = self._record.limits_at(line, now)
            recent.append(figures_of(self._record.store, build_minutes(self._plant, 0, line, scans, minute)))
            while len(recent) * MINUTE > max((limit.block for limit in limits), default=0):
                recent.popleft()
            for limit in limits:
                series = joined_operating(list(recent)[-int(limit.block // MINUTE) :], limit.signal)
                if series is None or (mean := series.summary().mean) is None:
                    continue
                if side_of(Quantity(mean, series.unit), [limit]):
                    self._outside[limit.signal] = end
                    self._board.set(outside_limit(self._plant, name, limit), minute.start)
                elif end >= self._outside.setdefault(limit.signal, end) + OFF_DELAY:
                    self._board.clear(Kind.EXCEEDANCE, limit.signal, end)
