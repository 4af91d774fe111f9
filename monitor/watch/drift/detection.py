"""One line's drift detection: its minutes are judged against its baselines, and then teach them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from monitor.alarms.alarm import AlarmKind, Condition
from monitor.alarms.baseline import Tuning, band_of
from monitor.alarms.drift import KINDS, Detector, DetectorChange, Judgement, Memory
from monitor.alarms.episodes import Transition
from monitor.alarms.filters import Latch, smoothed
from monitor.alarms.steps import Stepper, Steps, bounds_of, drifting_signals, may_follow
from monitor.alarms.wording import departure
from monitor.emissions.figures import Figures
from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.settings import Priority
from monitor.plant.signals import Role, Signal
from monitor.plant.site import Plant
from monitor.plant.times import DAY, MINUTE
from monitor.plant.units import Dimension, Flags, Floats, figure
from monitor.plant.wording.labels import label
from monitor.record.pipeline.baselines import read_conditions
from monitor.record.record import Record
from monitor.rules.limits import limits_in_force
from monitor.rules.stack_test import FiledTest
from monitor.watch.board import Board
from monitor.watch.drift.alarms import REFRESH, DriftAlarms
from monitor.watch.drift.learner import Learner

_MOST_STEPS = DAY // MINUTE
"""Judged at once. Where a baseline changes among them, the band of the rest is worked out again."""


@dataclass(frozen=True)
class Memories:
    """What the detector remembers of a line's signals, as it is stored."""

    by_signal: dict[SignalId, Memory]
    off_test: dict[SignalId, float] = field(default_factory=dict)


class DriftWatch:
    def __init__(self, record: Record, line: Line, board: Board) -> None:
        self._record, self._line, self._board = record, line, board
        self._signals = signals = drifting_signals(line)
        self._columns = {signal.id: column for column, signal in enumerate(signals)}
        self._followed = {name for signal in signals for name in may_follow(record.plant, signal)}
        self._stepper = Stepper(signals, record.plant.alarms.settle_for)
        self._learner = Learner(record, line.name, replayed=board.replayed)
        self._alarms = DriftAlarms(record, line, board)
        self._state_key = f"alarms/detector/{line.name}"
        saved = record.state.get(self._state_key, Memories) or Memories({})
        self._off_test = OffTestWatch(record.plant, signals, board, saved.off_test)
        memories = [
            saved.by_signal.get(s.id, Memory()).agreeing_with(
                [k for k in KINDS if (k, s.id) in board.standing]
            )
            for s in signals
        ]
        self._detector = Detector(memories, Tuning(), MINUTE)

    def watch(self, figures: Figures) -> None:
        if not self._signals:
            return
        self._follow_ledger(figures.minutes.period.start)
        for steps in self._stepper.steps(
            figures, read_conditions(self._record.store, figures, self._followed)
        ):
            while len(steps.end):
                steps = steps.part(slice(self._advance(steps.part(slice(_MOST_STEPS))), None))

    def save(self) -> None:
        self._learner.save()
        memories = {self._signals[column].id: memory for column, memory in self._detector.memories()}
        self._record.state.put(self._state_key, Memories(memories, self._off_test.memories()))

    def _follow_ledger(self, now: float) -> None:
        """An alarm ends with the baseline that it rests on."""
        if (replaced := self._learner.follow_ledger(now)) is None:
            return
        for alarm in self._alarms.standing():
            if alarm.signal not in replaced or alarm.id < replaced[alarm.signal]:
                column = self._columns.get(alarm.signal_id)
                worst = None if column is None else self._detector.forget(alarm.kind, column)
                self._alarms.clear(alarm.kind, alarm.signal_id, now, worst)

    def _advance(self, steps: Steps) -> int:
        """As far as the baselines stay as they are. The count of steps."""
        baselines = self._learner.baselines(steps.product)
        normals = [baseline.normal if baseline else None for baseline in baselines]
        band = band_of(normals, steps.conditions, len(steps.end))
        due = self._learner.advance(steps, band.outside)
        steps, band = steps.part(slice(due.steps)), band.part(slice(due.steps))
        applies = steps.end[:, None] > np.array(
            [baseline.at if baseline else np.inf for baseline in baselines]
        )
        band.expected[~applies] = np.nan
        self._detector.adopt(normals)
        tests = self._record.valid_tests(self._line.name, float(steps.end[0]))
        judged = self._detector.step(
            steps, band, bounds_of(self._signals, limits_in_force(self._line, tests))
        )
        self._report(judged)
        if tests:
            means, swings = np.array([(n.mean, n.limit) if n else (np.nan, np.nan) for n in normals]).T
            load, drifting = np.nan_to_num(band.expected - means), np.abs(judged.stray) > 1
            self._off_test.watch(steps, tests[-1], load, swings, drifting)
        self._learner.learn(due, steps.product, float(steps.end[-1]))
        return due.steps

    def _report(self, judged: Judgement) -> None:
        steps, by_row = judged.steps, dict[int, list[DetectorChange]]()
        for change in judged.changes:
            by_row.setdefault(change.row, []).append(change)
        # One that was found in history is announced as soon as it is seen to hold.
        untold = any(
            not self._board.told(a.kind, a.signal)
            for a in self._alarms.standing()
            if a.kind is AlarmKind.DRIFT
        )
        refresh = (steps.end % REFRESH == 0) | untold
        for row in sorted({*by_row, *np.flatnonzero(refresh).tolist()}):
            at = float(steps.end[row])
            for change in by_row.get(row, ()):
                if change.event is Transition.CLEARED:
                    self._alarms.clear(change.kind, self._signals[change.column].id, at, change.worst)
                elif found := judged.detection(change, self._signals[change.column]):
                    self._alarms.announce(found, worse=change.event is Transition.WORSE)
            if refresh[row]:
                for alarm in self._alarms.standing():
                    self._alarms.find_speaker(alarm, at)
                    column = self._columns[alarm.signal_id]
                    look = DetectorChange(row=row, column=column, kind=alarm.kind, since=alarm.began)
                    if alarm.kind is AlarmKind.DRIFT and (
                        found := judged.detection(look, self._signals[column])
                    ):
                        self._alarms.refresh(found)


_SHARE = 0.15
"""Half way to the federal band."""
_KELVIN = 20.0
_RAISE_AFTER, _CLEAR_AFTER = 60, 10
_CLEARS_WITHIN = 0.7


class OffTestWatch:
    """Alarms on signals that have moved away from their tested values.

    A signal is away, or back, once its day's average is, or at once if it is so by more than it swings.
    """

    def __init__(
        self, plant: Plant, signals: Sequence[Signal], board: Board, saved: Mapping[SignalId, float]
    ) -> None:
        self._plant, self._signals, self._board = plant, signals, board
        standing = np.array([(AlarmKind.OFF_TEST, signal.id) in board.standing for signal in signals], bool)
        self._latch = Latch(standing, _RAISE_AFTER, _CLEAR_AFTER)
        self._daily = np.array([saved.get(s.id, float(on)) for s, on in zip(signals, standing, strict=True)])

    def memories(self) -> dict[SignalId, float]:
        """Each tested signal's average distance from its test over the last day; 1 is too far."""
        return {s.id: daily for s, daily in zip(self._signals, self._daily.tolist(), strict=True) if daily}

    def watch(self, steps: Steps, test: FiledTest, load: Floats, swings: Floats, drifting: Flags) -> None:
        """`load` is what the conditions are known to add to each value. That is no fouling."""
        means, limits = np.array([_tested(signal, test) for signal in self._signals]).T
        plain, swings = (steps.values - means) / limits, np.nan_to_num(swings / limits)
        off = np.where(np.abs(plain - load / limits) < np.abs(plain), plain - load / limits, plain)
        daily = smoothed(np.clip(off, -2, 2), MINUTE / DAY, self._daily)
        away, lasting, self._daily = np.abs(off), np.abs(daily), daily[-1].copy()
        # Of a signal that has drifted, the operator is told already.
        beyond = (away > np.where(lasting > 1, 1, 1 + swings)) & ~drifting
        inside = away < np.where(lasting < _CLEARS_WITHIN, _CLEARS_WITHIN, _CLEARS_WITHIN - swings)
        for row, column, on in self._latch.changes(beyond, inside, ~np.isnan(away)):
            signal, at = self._signals[column], float(steps.end[row])
            if on:
                self._board.set(_condition(self._plant, signal, steps.values[row, column], means[column]), at)
            else:
                self._board.clear(AlarmKind.OFF_TEST, signal.id, at)


def _tested(signal: Signal, test: FiledTest) -> tuple[float, float]:
    """Its mean in the test, and how far from that is too far."""
    tested = test.parameters.get(signal.local_id)
    if signal.role is not Role.CONTROL or tested is None or tested.mean is None:
        return np.nan, np.nan
    mean = tested.unit.convert(tested.mean, signal.unit)
    if signal.unit.dimension == Dimension.TEMPERATURE:
        return mean, _KELVIN / signal.unit.scale
    return mean, _SHARE * abs(mean)


def _condition(plant: Plant, signal: Signal, value: float, mean: float) -> Condition:
    away = departure(value, mean, signal.unit)
    message = f"{label(plant, signal.id)} is {away} its mean of {figure(mean, 3)} in the stack test."
    return Condition(
        kind=AlarmKind.OFF_TEST, signal=signal.id, line=signal.line, priority=Priority.MEDIUM, message=message
    )
