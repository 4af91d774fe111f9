"""One line's drift alarms: its baselines are learned, its minutes judged, and the findings put in words."""

from dataclasses import dataclass, field

import numpy as np

from monitor.alarms.alarm import Condition, Kind
from monitor.alarms.baseline import Baseline, Normal, Tuning
from monitor.alarms.drift import Change, Detector
from monitor.alarms.filters import Latch
from monitor.alarms.forecast import WINDOW, departure, drift_message, forecast, spoken
from monitor.alarms.steps import Stepper, Steps, drifting_signals, per_product
from monitor.emissions.figures import Figures
from monitor.plant.alarm_settings import Priority
from monitor.plant.lines import Line
from monitor.plant.signals import Role
from monitor.plant.site import Plant
from monitor.plant.times import HOUR, MINUTE, Period
from monitor.plant.units import Dimension, Floats, figure
from monitor.recording.alarms import Board
from monitor.recording.baselines import LONGEST_PERIOD, learned
from monitor.rules.limits import limits_in_force
from monitor.rules.stack_test import FiledTest
from monitor.store.store import Store

URGENT_WITHIN = 6 * HOUR
_REFRESH = 30 * MINUTE
_OFF_TEST_SHARE = 0.15
"""Half way to the federal band."""
_OFF_TEST_KELVIN = 20.0
_OFF_TEST_STEPS = 60
_KINDS = (Kind.DRIFT, Kind.NOISE, Kind.FROZEN)


@dataclass(frozen=True)
class Learning:
    """For each baseline still to be learned: when its first good minute began, and how many it has."""

    progress: dict[str, tuple[float, int]] = field(default_factory=dict)


class DriftWatch:
    def __init__(self, store: Store, plant: Plant, line: Line, board: Board) -> None:
        self._store, self._plant, self._line, self._board = store, plant, line, board
        self._signals = signals = drifting_signals(line)
        self._stepper = Stepper(signals, plant.alarms.settle_for)
        standing = {(k, c) for c, s in enumerate(signals) for k in _KINDS if (k, s.id) in board.standing}
        self._detector = Detector(len(signals), Tuning(), standing)
        off_test = np.array([(Kind.OFF_TEST, signal.id) in board.standing for signal in signals], bool)
        self._off_test = Latch(off_test, _OFF_TEST_STEPS, Tuning().clear_after)
        self._recent = np.full((WINDOW, len(signals)), np.nan, np.float32)
        self._learning = (store.state.get(self._state_key, Learning) or Learning()).progress
        self._baselines: dict[str, Baseline] = {}
        self._seen: int | None = None

    def watch(self, figures: Figures) -> None:
        if not self._signals:
            return
        self._follow_ledger(figures.minutes.period.start)
        for steps in self._stepper.steps(figures):
            keys = [f"{s.id}/{steps.product if per_product(s) else ''}" for s in self._signals]
            self._learn(steps, keys)
            found = [self._baselines.get(key) for key in keys]
            normals = [baseline and baseline.normal for baseline in found]
            valid_from = np.array([baseline.at if baseline else np.inf for baseline in found])
            window = np.vstack([self._recent, steps.values])
            self._detector.adopt(normals)
            self._judge(
                steps, np.where(steps.end[:, None] > valid_from, steps.values, np.nan), window, normals
            )
            self._compare_with_test(steps)
            self._recent = window[-WINDOW:].astype(np.float32)

    def save(self) -> None:
        self._store.state.put(self._state_key, Learning(self._learning))

    @property
    def _state_key(self) -> str:
        return f"alarms/learning/{self._line.name}"

    def _follow_ledger(self, now: float) -> None:
        """An engineer may have set or reset a baseline from another process."""
        ledger = self._store.ledger
        head = ledger.head()[0]
        if self._seen is None or any(ledger.after(self._seen, [Baseline.KIND], limit=1)):
            units = {signal.id: signal.unit for signal in self._signals}
            found = (entry.fact for entry in ledger.current(Baseline, self._line.name))
            self._baselines = {b.key: b for b in found if b.unit == units.get(b.signal)}
            known = {baseline.signal for baseline in self._baselines.values()}
            for (kind, signal), alarm in list(self._board.standing.items()):
                if kind in _KINDS and alarm.line == self._line.name and signal not in known:
                    self._board.clear(kind, signal, now)
                    if signal in units:
                        self._detector.forget(kind, list(units).index(signal))
        self._seen = head

    def _learn(self, steps: Steps, keys: list[str]) -> None:
        wanted = max(1, round(self._plant.alarms.learn_for / MINUTE))
        ready: dict[Period, list[int]] = {}
        for column, key in enumerate(keys):
            if key in self._baselines or not len(good := steps.end[~np.isnan(steps.values[:, column])]):
                continue
            start, count = self._learning.get(key, (np.inf, 0))
            if not 0 < good[0] - start < LONGEST_PERIOD:
                start, count = float(good[0]) - MINUTE, 0
            self._learning[key] = start, count + len(good)
            if count + len(good) >= wanted:
                ready.setdefault(Period(start, float(good[max(0, wanted - count - 1)])), []).append(column)
                del self._learning[key]
        for period, columns in ready.items():
            signals = [self._signals[column] for column in columns]
            baselines = learned(self._store, self._plant, signals, period, steps.product)
            with self._store.transaction():
                for baseline in baselines:
                    self._store.ledger.append(baseline)
            self._baselines |= {baseline.key: baseline for baseline in baselines}

    def _judge(self, steps: Steps, values: Floats, window: Floats, normals: list[Normal | None]) -> None:
        changes: dict[int, list[Change]] = {}
        for change in self._detector.step(values):
            changes.setdefault(change.row, []).append(change)
        for row in sorted({*changes, *np.flatnonzero(steps.end % _REFRESH == 0).tolist()}):
            at, recent = float(steps.end[row]), window[row + 1 : row + 1 + WINDOW]
            raising = [(c.kind, c.column) for c in changes.get(row, ()) if c.on]
            for change in changes.get(row, ()):
                if not change.on:
                    self._board.clear(change.kind, self._signals[change.column].id, at)
            for kind, column in [*raising, *self._drifting(values[row])]:
                if normal := normals[column]:
                    self._announce(kind, column, recent[:, column], normal, at)

    def _drifting(self, values: Floats) -> list[tuple[Kind, int]]:
        """The standing drift alarms whose forecast may have changed."""
        standing = {signal for kind, signal in self._board.standing if kind is Kind.DRIFT}
        columns = (c for c, s in enumerate(self._signals) if s.id in standing) if standing else ()
        return [(Kind.DRIFT, column) for column in columns if not np.isnan(values[column])]

    def _announce(self, kind: Kind, column: int, recent: Floats, normal: Normal, at: float) -> None:
        signal = self._signals[column]
        limits = [limit for limit in limits_in_force(self._line, self._test(at)) if limit.signal == signal.id]
        ahead = forecast(recent, signal.unit, limits) if kind is Kind.DRIFT and limits else None
        standing = self._board.standing.get((kind, signal.id))
        if standing and ahead is None and "at this rate" not in standing.message:
            return
        usual = Priority.MEDIUM if signal.role is Role.CONTROL else Priority.LOW
        urgent = ahead is not None and ahead.seconds < URGENT_WITHIN
        message = drift_message(kind, spoken(signal.id), recent, normal, signal.unit, ahead)
        priority = Priority.HIGH if urgent else signal.alarms.priority or usual
        self._board.set(
            Condition(kind=kind, signal=signal.id, line=signal.line, priority=priority, message=message), at
        )

    def _compare_with_test(self, steps: Steps) -> None:
        """A baseline that was learned on a fouled device cannot hide it."""
        if (test := self._test(float(steps.end[0]))) is None:
            return
        means, limits = np.full((2, len(self._signals)), np.nan)
        for column, signal in enumerate(self._signals):
            tested = test.parameters.get(signal.local_id)
            if signal.role is Role.CONTROL and tested and tested.mean is not None:
                means[column] = tested.unit.convert(tested.mean, signal.unit)
                warm = signal.unit.dimension == Dimension.TEMPERATURE
                limits[column] = (
                    _OFF_TEST_KELVIN / signal.unit.scale if warm else _OFF_TEST_SHARE * abs(means[column])
                )
        away = np.abs(steps.values - means)
        # Where a drift alarm stands, the operator has been told already.
        untold = np.array([(Kind.DRIFT, signal.id) not in self._board.standing for signal in self._signals])
        for row, column, on in self._off_test.changes(
            (away > limits) & untold, away < 0.7 * limits, ~np.isnan(away)
        ):
            signal, at = self._signals[column], float(steps.end[row])
            if not on:
                self._board.clear(Kind.OFF_TEST, signal.id, at)
                continue
            said = departure(steps.values[row, column], means[column], signal.unit)
            message = (
                f"{spoken(signal.id)} is {said} its mean of {figure(means[column], 3)} in the stack test."
            )
            self._board.set(
                Condition(
                    kind=Kind.OFF_TEST,
                    signal=signal.id,
                    line=signal.line,
                    priority=Priority.MEDIUM,
                    message=message,
                ),
                at,
            )

    def _test(self, at: float) -> FiledTest | None:
        return newest_valid_test(self._store, self._line.name, at)


def newest_valid_test(store: Store, line: str, at: float) -> FiledTest | None:
    """The newest valid one that had ended by then."""
    entry = store.ledger.last(FiledTest, line, at)
    while entry and not entry.fact.valid:
        entry = store.ledger.last(FiledTest, line, entry.fact.at - 0.001)
    return entry.fact if entry else None
