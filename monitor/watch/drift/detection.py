"""One line's drift detection: its minutes are judged against its baselines, and then teach them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.alarms.alarm import AlarmKind, Condition
from monitor.alarms.baseline import Band, Normal, Tuning, band_of
from monitor.alarms.curves import during
from monitor.alarms.drift import KINDS, Detector, DetectorChange, Memory
from monitor.alarms.episodes import Transition
from monitor.alarms.filters import Latch
from monitor.alarms.steps import Stepper, Steps, drifting_signals, may_follow
from monitor.alarms.wording import Detection, departure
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
from monitor.record.pipeline.period_finder import valid_test
from monitor.record.record import Record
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


class DriftWatch:
    def __init__(self, record: Record, line: Line, board: Board) -> None:
        self._record, self._line, self._board = record, line, board
        self._signals = signals = drifting_signals(line)
        self._columns = {signal.id: column for column, signal in enumerate(signals)}
        self._followed = {name for signal in signals for name in may_follow(record.plant, signal)}
        self._stepper = Stepper(signals, record.plant.alarms.settle_for)
        self._learner = Learner(record, line.name, replayed=board.replayed)
        self._alarms = DriftAlarms(record, line, board)
        self._off_test = OffTestWatch(record.plant, signals, board)
        self._state_key = f"alarms/detector/{line.name}"
        saved = (record.state.get(self._state_key, Memories) or Memories({})).by_signal
        memories = [
            saved.get(s.id, Memory()).agreeing_with([k for k in KINDS if (k, s.id) in board.standing])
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
        self._record.state.put(self._state_key, Memories(memories))

    def _follow_ledger(self, now: float) -> None:
        """An alarm ends with the baseline that it rests on."""
        if (replaced := self._learner.follow_ledger(now)) is None:
            return
        for alarm in self._alarms.standing():
            if alarm.signal not in replaced or alarm.id < replaced[alarm.signal]:
                self._board.clear(alarm.kind, alarm.signal, now)
                if alarm.signal in self._columns:
                    self._detector.forget(alarm.kind, self._columns[alarm.signal_id])

    def _advance(self, steps: Steps) -> int:
        """As far as the baselines stay as they are. The count of steps."""
        baselines = self._learner.baselines(steps.product)
        normals = [baseline.normal if baseline else None for baseline in baselines]
        band = band_of(normals, steps.conditions, len(steps.end))
        rows = slice(self._learner.steps_until_due(steps, band.outside))
        steps, band = steps.part(rows), band.part(rows)
        applies = steps.end[:, None] > np.array(
            [baseline.at if baseline else np.inf for baseline in baselines]
        )
        band.expected[~applies] = np.nan
        self._detector.adopt(normals)
        changes = self._detector.step(steps.end, steps.values, band)
        drifting = self._drifting(changes, len(steps.end))
        self._report(changes, steps, band, normals)
        if test := valid_test(self._record.store, self._line.name, float(steps.end[0])):
            means = np.array([normal.mean if normal else np.nan for normal in normals])
            self._off_test.watch(steps, test, np.nan_to_num(band.expected - means), drifting)
        self._learner.learn(steps, band.outside, {alarm.signal for alarm in self._alarms.standing()})
        return len(steps.end)

    def _drifting(self, changes: list[DetectorChange], steps: int) -> Flags:
        """Where a drift alarm stands. The changes are not yet on the board."""
        table = np.tile(
            [(AlarmKind.DRIFT, signal.id) in self._board.standing for signal in self._signals], (steps, 1)
        )
        for change in changes:
            if change.kind is AlarmKind.DRIFT:
                table[change.row :, change.column] = change.event is not Transition.CLEARED
        return table

    def _report(
        self, changes: list[DetectorChange], steps: Steps, band: Band, normals: list[Normal | None]
    ) -> None:
        def finding(
            kind: AlarmKind, row: int, column: int, since: float, noise: float = 0.0
        ) -> Detection | None:
            signal, normal = self._signals[column], normals[column]
            value, expected = float(steps.values[row, column]), float(band.expected[row, column])
            if normal is None or (kind is AlarmKind.DRIFT and np.isnan(value + expected)):
                return None
            return Detection(
                kind=kind, signal=signal.id, unit=signal.unit, at=float(steps.end[row]), since=since,
                value=value, expected=expected, limit=float(band.limit[row, column]), normal=normal,
                conditions=during(steps.conditions, slice(row, row + 1)), noise=noise,
            )  # fmt: skip

        by_row: dict[int, list[DetectorChange]] = {}
        for change in changes:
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
                    self._board.clear(change.kind, self._signals[change.column].id, at)
                elif found := finding(change.kind, row, change.column, change.since, change.size):
                    self._alarms.announce(found, worse=change.event is Transition.WORSE)
            if refresh[row]:
                for alarm in self._alarms.standing():
                    self._alarms.find_speaker(alarm, at)
                    column = self._columns[alarm.signal_id]
                    if alarm.kind is AlarmKind.DRIFT and (
                        found := finding(AlarmKind.DRIFT, row, column, alarm.began)
                    ):
                        self._alarms.refresh(found)


_SHARE = 0.15
"""Half way to the federal band."""
_KELVIN = 20.0
_RAISE_AFTER, _CLEAR_AFTER = 60, 10
_CLEARS_WITHIN = 0.7


class OffTestWatch:
    """Alarms on signals that have moved away from their tested values."""

    def __init__(self, plant: Plant, signals: Sequence[Signal], board: Board) -> None:
        self._plant, self._signals, self._board = plant, signals, board
        standing = np.array([(AlarmKind.OFF_TEST, signal.id) in board.standing for signal in signals], bool)
        self._latch = Latch(standing, _RAISE_AFTER, _CLEAR_AFTER)

    def watch(self, steps: Steps, test: FiledTest, load: Floats, drifting: Flags) -> None:
        """`load` is what the conditions add to each value. What they explain is no fouling."""
        means, limits = np.array([_tested(signal, test) for signal in self._signals]).T
        away = np.minimum(np.abs(steps.values - means), np.abs(steps.values - load - means))
        # Where a drift alarm stands, the operator has been told already.
        beyond, inside = (away > limits) & ~drifting, away < _CLEARS_WITHIN * limits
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
