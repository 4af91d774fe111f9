"""Drift baselines from the record: learned, matured and extended. The same record gives the same baseline."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import count
from math import ceil, gcd

import numpy as np

from monitor.alarms.alarm import Alarm
from monitor.alarms.baseline import Baseline
from monitor.alarms.curves import Conditions, Followed
from monitor.alarms.drift import KINDS
from monitor.alarms.growth import extended, learned, recent
from monitor.alarms.learning import Fault, Observations
from monitor.alarms.steps import (
    Stepper,
    Steps,
    bounds_of,
    drifting_signals,
    may_follow,
    per_product,
    tuning_of,
)
from monitor.emissions.figures import Figures, joined
from monitor.plant.measurements.minutes import minute_edges
from monitor.plant.names import SignalId
from monitor.plant.signals import Signal
from monitor.plant.site import Plant
from monitor.plant.times import DAY, HOUR, MINUTE, Period
from monitor.plant.units import NUMBER
from monitor.record.figures import read_figures, read_series, valid_tests
from monitor.rules.limits import limits_in_force
from monitor.store.store import Store

_MOST_VALUES = 1_000_000
"""In memory at once. A wide line learns from hours spread over the period."""
_WIDE = 100
_FEWEST_HOURS = 12


class StepReader:
    """A line's judged minutes from the record, a day at a time or, on a wide line, an hour."""

    def __init__(self, store: Store, plant: Plant, line: str, *, remember: bool = False) -> None:
        """With `remember` it reads a day only once, so the record must not change meanwhile."""
        self.store, self.plant, self.line = store, plant, line
        self.signals = drifting_signals(plant.lines[line])
        self._followed = {name for signal in self.signals for name in may_follow(plant, signal)}
        self._piece = DAY if len(self.signals) < _WIDE else HOUR
        pieces = 2 * _MOST_VALUES * MINUTE // (self._piece * max(1, len(self.signals)))
        self._read = lru_cache(pieces if remember else 0)(self._read_piece)

    def every(self, period: Period) -> int:
        """Which pieces are read: one in so many, and in turn each hour of the day."""
        hours = max(_FEWEST_HOURS, _MOST_VALUES / max(1, len(self.signals)) / 60)
        least = ceil(period.seconds / HOUR / hours) if self._piece == HOUR else 1
        return next(every for every in count(least) if gcd(every, 24) == 1)

    def steps(self, period: Period) -> Iterator[Steps]:
        for piece in reversed(list(period.pieces(self._piece))[:: -self.every(period)]):
            for steps in self._read(piece.widened(self._piece)):
                yield steps.part(slice(*np.searchsorted(steps.end, [piece.start, piece.end], "right")))

    def _read_piece(self, piece: Period) -> list[Steps]:
        """From a little earlier, to know whether the line was still settling."""
        store, stepper = self.store, Stepper(self.signals, self.plant.alarms.settle_for)
        return [
            steps
            for figures in read_figures(store, self.line, Period(piece.start - stepper.memory, piece.end))
            for steps in stepper.steps(figures, read_conditions(store, figures, self._followed))
            if not np.isnan(steps.values).all()
        ]


class Samples:
    """What a period teaches of each signal of a line."""

    def __init__(self, reader: StepReader, period: Period) -> None:
        self._plant, self._end, self._every = reader.plant, period.end, reader.every(period)
        self._columns = {signal.id: column for column, signal in enumerate(reader.signals)}
        self._blocks = [steps for steps in reader.steps(period) if len(steps.end)]
        alarms = reader.store.ledger.current(Alarm, reader.line, period)
        self._alarms = [entry.fact for entry in alarms if entry.fact.kind in KINDS]
        tests = valid_tests(reader.store, reader.line, period.end)
        self._bounds = bounds_of(reader.signals, limits_in_force(reader.plant.lines[reader.line], tests))

    def products(self, signal: Signal) -> list[str]:
        return list(dict.fromkeys(steps.product for steps in self._blocks)) if per_product(signal) else [""]

    def learned(
        self, signal: Signal, product: str, start: float, *, vouched: bool = False
    ) -> Baseline | None:
        """From `start` to the samples' end. If that time is vouched for, all of it is healthy."""
        sample, settings = self._sample(signal, product), None if vouched else self._plant.alarms
        found = learned(signal, sample, Period(start, self._end), tuning_of(signal), settings, self._every)
        return found and replace(found, product=product)

    def extended(self, signal: Signal, baseline: Baseline) -> Baseline:
        return extended(baseline, self._sample(signal, baseline.product), self._end)

    def _sample(self, signal: Signal, product: str) -> Observations:
        blocks = [steps for steps in self._blocks if not per_product(signal) or steps.product == product]
        column, nothing = self._columns[signal.id], np.zeros(0)
        conditions = {}
        for name in may_follow(self._plant, signal):
            parts = [steps.conditions[name] for steps in blocks]
            unit = parts[-1].unit if parts else NUMBER
            values = np.concatenate([nothing, *(part.unit.convert(part.values, unit) for part in parts)])
            conditions[name] = Followed(values, unit)
        return Observations(
            times=np.concatenate([nothing, *(steps.end for steps in blocks)]),
            values=np.concatenate([nothing, *(steps.values[:, column] for steps in blocks)]),
            unit=signal.unit,
            conditions=conditions,
            faults=[Fault(a.kind, Period(a.began, a.until)) for a in self._alarms if a.signal == signal.id],
            bounds=tuple(self._bounds[:, column]),
        )


def learned_again(reader: StepReader, baseline: Baseline) -> Baseline | None:
    """A baseline learned again from the same hours, as the record and the config now stand.

    None if under half of them are left.
    """
    if (signal := reader.plant.signals.get(baseline.signal)) is None or signal not in reader.signals:
        return None
    samples = Samples(reader, baseline.period)
    again = samples.learned(signal, baseline.product, baseline.start, vouched=baseline.maturity is None)
    if again is None or 2 * again.normal.steps < baseline.normal.steps:
        return None
    for end in baseline.extended_at:
        again = Samples(reader, recent(end)).extended(signal, again)
    return replace(
        again, at=baseline.at, learned_until=baseline.learned_until, extended_at=baseline.extended_at
    )


def read_conditions(store: Store, figures: Figures, signals: Iterable[SignalId]) -> Conditions:
    """Signals of any line, measured or derived, in each clock minute of the figures."""
    period = figures.minutes.period
    edges, by_line = minute_edges(period.widened()), {figures.minutes.line.name: [figures]}
    conditions = {}
    for signal in signals:
        if (line := signal.line) not in by_line:
            by_line[line] = read_figures(store, line, period)
        if (series := joined(by_line[line], signal)) is None:  # a rolling window, or not in that config
            series = read_series(store, signal, period)
        if series is None:
            conditions[signal] = Followed(np.full(len(edges) - 1, np.nan), NUMBER)
        else:
            whole = np.array_equal(series.start, edges[:-1])
            means = (
                series.mean.copy() if whole else series.averaged(edges).mean
            )  # a view would hold all columns
            conditions[signal] = Followed(means, series.unit)
    return conditions


_MOST_NAMED = 3
_TOO_LITTLE = "too few of its minutes are valid"


def relearn(store: Store, plant: Plant, line: str, period: Period, by: str, reason: str) -> None:
    """One that has lost most of its minutes is withdrawn, and learned anew from the next good hours."""
    if line not in plant.lines:
        return
    reader = StepReader(store, plant, line, remember=True)
    for key in dict.fromkeys(entry.key for entry in store.ledger.all_revisions(Baseline, line)):
        revisions = store.ledger.revisions(Baseline, key)
        newest = revisions[-1]
        hours = _hours(newest.fact)
        reset = newest.withdrawn and not newest.reason.endswith(_TOO_LITTLE)
        if reset or not hours.within(period) or newest.fact.signal not in plant.signals:
            continue
        first = next(entry.fact for entry in revisions if _hours(entry.fact) == hours)
        if (again := learned_again(reader, first)) is not None:
            store.ledger.reconcile(again, by, reason)
        elif not newest.withdrawn:
            store.ledger.withdraw(newest, by, f"{reason}: {_TOO_LITTLE}")


def relearned(store: Store, after: int, reason: str) -> Iterator[str]:
    """In words, what `relearn` has done for that reason since a ledger entry."""
    rows = [
        row for row in store.ledger.after(after, [Baseline.KIND]) if row.reason.partition(":")[0] == reason
    ]
    entries = [entry for row in rows if (entry := store.ledger.latest(Baseline, row.key))]
    for withdrawn, done in (
        (False, "Learned again"),
        (True, "Withdrawn, to be learned from the next good hours"),
    ):
        if signals := sorted({entry.fact.signal for entry in entries if entry.withdrawn == withdrawn}):
            named = ", ".join(signals) if len(signals) <= _MOST_NAMED else f"{len(signals)} signals"
            yield f"{done}: the drift baseline{'s' if len(signals) > 1 else ''} of {named}."


def _hours(baseline: Baseline) -> Period:
    return Period(baseline.start, baseline.at)
