"""One line's alarms on the rules' limits: its exceedances, and estimates near or over a limit."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from monitor.alarms.alarm import Alarm, AlarmKind, Condition
from monitor.alarms.filters import Latch
from monitor.alarms.levels import level_condition, level_tests, with_levels
from monitor.alarms.steps import minute_means
from monitor.alarms.wording import brief
from monitor.emissions.figures import Figures, joined_operating
from monitor.plant.lines import Line
from monitor.plant.measurements.averaging import build_minutes
from monitor.plant.measurements.minutes import Minutes, minute_edges
from monitor.plant.names import SignalId
from monitor.plant.settings import Priority
from monitor.plant.site import Plant
from monitor.plant.times import HOUR, MILLISECOND, MINUTE, Period, floor_to
from monitor.plant.units import Quantity
from monitor.plant.wording.labels import label
from monitor.record.figures import figures_of
from monitor.record.record import Record
from monitor.rules.limits import Limit, level_limits, side_of
from monitor.rules.periods import Exceedance
from monitor.watch.board import Board

_ESTIMATE_STEPS = 15
_ESTIMATE_DEADBAND = 0.97
_ESTIMATES = ((AlarmKind.NEAR_LIMIT, Priority.LOW, "near"), (AlarmKind.OVER_LIMIT, Priority.MEDIUM, "over"))


class LimitWatch:
    def __init__(self, record: Record, line: Line, board: Board) -> None:
        self._plant, self._line, self._board = record.plant, line, board
        self._exceedances = ExceedanceWatch(record, line.name, board)
        self._latches: dict[str, Latch] = {}

    def watch(self, figures: Figures) -> None:
        self._exceedances.watch(figures.minutes)
        for limit in level_limits(self._line, figures.minutes.plant.site.display.level):
            self._judge_estimate(figures, limit)

    def judge_levels(self, figures: Figures, *, live: bool = False) -> None:
        """Fixed limits, on minute means. Live, all but those of counters are judged on each scan instead."""
        if not (signals := [s for s in with_levels(self._line.signals) if s.counter or not live]):
            return
        end, means = minute_means(figures.minutes, signals)
        stopped = ~np.isin(end, (figures.minutes.start[figures.minutes.operating] // MINUTE + 1) * MINUTE)
        for signal, values in zip(signals, means.T, strict=True):
            for kind, beyond, inside in level_tests(signal, values):
                judged = ~np.isnan(values) & ~(stopped & (kind is AlarmKind.LOW))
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


OFF_DELAY = 10 * MINUTE
"""A signal that hovers at its limit makes many short exceedances, and should make one alarm."""


@dataclass(frozen=True)
class _Spell:
    first: Exceedance
    until: float


class ExceedanceWatch:
    def __init__(self, record: Record, line: str, board: Board) -> None:
        self._ledger, self._line, self._board = record.store.ledger, line, board
        self._plant = record.plant
        self._polled = {
            signal.id for device in record.plant.devices for signal in record.plant.signals_of(device)
        }

    def watch(self, minutes: Minutes) -> None:
        board, now = self._board, minutes.period.end
        recent = Period(minutes.period.start - 2 * OFF_DELAY, now)
        spells = _spells(entry.fact for entry in self._ledger.current(Exceedance, self._line, recent))
        told = self._cleared(recent) if spells else {}
        for spell in spells:
            signal = spell.first.signal
            new = (AlarmKind.EXCEEDANCE, signal) not in board.standing and told.get(
                signal, 0
            ) <= spell.first.at
            if new and not self._told_elsewhere(signal, min(spell.until, now) - MILLISECOND):
                board.set(outside_limit(self._plant, self._line, spell.first.limit), spell.first.at)
            standing = board.standing.get((AlarmKind.EXCEEDANCE, signal))
            if standing and spell.until >= now and not board.told(AlarmKind.EXCEEDANCE, signal):
                board.set(
                    outside_limit(self._plant, self._line, spell.first.limit), now
                )  # found in history, and goes on
            over = spell.until + OFF_DELAY <= now and self._heard(minutes, signal, spell.until)
            if over and standing and standing.at <= spell.until:
                board.clear(AlarmKind.EXCEEDANCE, signal, spell.until)
        lasting = {spell.first.signal for spell in spells}
        for alarm in list(board.standing.values()):
            kind, signal = alarm.kind, alarm.signal_id
            forgotten = kind is AlarmKind.EXCEEDANCE and alarm.line == self._line and signal not in lasting
            if forgotten and self._heard(minutes, signal, recent.start):
                board.clear(kind, signal, now)

    def _cleared(self, period: Period) -> dict[str, float]:
        """By signal, when its latest alarm cleared."""
        alarms = (entry.fact for entry in self._ledger.current(Alarm, self._line, period))
        return {a.signal: a.end for a in alarms if a.kind is AlarmKind.EXCEEDANCE and a.end is not None}

    def _told_elsewhere(self, signal: SignalId, instant: float) -> bool:
        """Whether a shared device has its alarm on another line."""
        return any(
            (entry.fact.kind, entry.fact.signal) == (AlarmKind.EXCEEDANCE, twin)
            for twin in self._plant.twins(signal)
            for entry in self._ledger.current(Alarm, twin.line, Period.at(instant))
        )

    def _heard(self, minutes: Minutes, signal: SignalId, since: float) -> bool:
        """An exceedance ends when its PLC falls silent, but its alarm must not."""
        series = minutes.series(signal) if signal in self._polled else None
        return series is None or bool(series.good[series.end > since].any())


def _spells(exceedances: Iterable[Exceedance]) -> list[_Spell]:
    found: dict[str, list[_Spell]] = {}
    for one in sorted(exceedances, key=lambda one: one.at):
        earlier = found.setdefault(one.signal, [])
        if earlier and one.at < earlier[-1].until + OFF_DELAY:
            earlier[-1] = replace(earlier[-1], until=max(earlier[-1].until, one.until))
        else:
            earlier.append(_Spell(one, one.until))
    return sorted((spell for spells in found.values() for spell in spells), key=lambda s: s.first.at)


def outside_limit(plant: Plant, line: str, limit: Limit) -> Condition:
    state = "is sounding" if limit.on_alarm else f"is outside its limit of {limit}"
    message = f"{label(plant, limit.signal)} {state} ({limit.citation})."
    if within := limit.allowance.action_within:
        message += f" Begin corrective action within {within / HOUR:g} h, and record it."
    return Condition(
        kind=AlarmKind.EXCEEDANCE, signal=limit.signal, line=line, priority=Priority.HIGH, message=message
    )


class HeldWatch:
    """Alarms on the limits while the clock is in doubt, from the scans that are held outside the record.

    A limit on a block is held against the mean of as many of the last minutes, in provisional time.
    """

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
                    self._board.clear(AlarmKind.EXCEEDANCE, limit.signal, end)
