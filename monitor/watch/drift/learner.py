"""Keeping one line's drift baselines: learned early, matured in steps, and extended to new conditions."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.alarms.baseline import Baseline
from monitor.alarms.learning import fewest_new
from monitor.alarms.steps import Steps, may_follow, per_product
from monitor.plant.ledger.facts import SYSTEM, Entry
from monitor.plant.names import BaselineKey
from monitor.plant.signals import Signal
from monitor.plant.times import DAY, HOUR, MINUTE, Period
from monitor.plant.units import Flags
from monitor.record.pipeline.baselines import (
    Samples,
    StepReader,
    learned_again,
    longest_maturing,
    mature_minutes,
    recent,
)
from monitor.record.record import Record
from monitor.watch.drift.baselines import LONGEST_PERIOD

_GROWTH = 3
"""Each step of maturing learns from so many times the minutes of the last."""
_NEVER = 10**9
_LONGEST_RETRY = DAY // MINUTE


@dataclass
class Countdown:
    """The good minutes until a baseline next matures, and those in new conditions until it is extended."""

    learned: float
    """The end of its baseline's period."""
    to_mature: int
    to_extend: int
    retry: int = 0
    tried: float = 0.0
    """The last failure to extend it: how long it then had to wait, and when."""


@dataclass(frozen=True)
class Learning:
    """How far each baseline's learning has come, as it is stored."""

    progress: dict[BaselineKey, tuple[float, int]] = field(default_factory=dict)
    """For each baseline still to be learned: when its first good minute began, and how many it has."""
    countdowns: dict[BaselineKey, Countdown] = field(default_factory=dict)


class Learner:
    def __init__(self, record: Record, line: str, *, replayed: bool) -> None:
        self._reader = StepReader(record.store, record.plant, line, remember=replayed)
        self._record, self._plant, self._line, self._signals = (
            record,
            record.plant,
            line,
            self._reader.signals,
        )
        self._state_key = f"alarms/learning/{line}"
        self._state = record.state.get(self._state_key, Learning) or Learning()
        self._wanted = max(1, round(record.plant.alarms.learn_for / MINUTE))
        self._baselines: dict[str, Baseline] = {}
        self._keys: dict[str, list[str]] = {}
        self._seen: int | None = None

    def save(self) -> None:
        self._record.state.put(self._state_key, self._state)

    def follow_ledger(self, now: float) -> dict[str, int] | None:
        """Take up what was set or reset from another process; None if nothing was.

        By signal with a baseline: the ledger number before which its alarms rest on one that was replaced.
        """
        ledger, signals = self._record.store.ledger, {signal.id: signal for signal in self._signals}
        seen, self._seen = self._seen, ledger.head()[0]
        if seen is not None and not any(ledger.after(seen, [Baseline.KIND], limit=1)):
            return None
        self._baselines, replaced = {}, dict[str, int]()
        for stored in ledger.current(Baseline, self._line):
            signal = signals.get(stored.fact.signal)
            if signal and stored.fact.unit == signal.unit and (entry := self._fitting(stored, signal, now)):
                self._baselines[entry.fact.key] = entry.fact
                asked_for = entry.author != SYSTEM or bool(entry.reason)
                replaced[signal.id] = max(replaced.get(signal.id, 0), entry.seq * asked_for)
        return replaced

    def baselines(self, product: str) -> list[Baseline | None]:
        return [self._baselines.get(key) for key in self._keys_of(product)]

    def steps_until_due(self, steps: Steps, outside: Flags) -> int:
        """How many of these can be judged before a baseline may change. Only a first one comes mid-hour."""
        if len(steps.end) == 1:
            return 1
        good, waits = ~np.isnan(steps.values), []
        for key in self._keys_of(steps.product):
            if baseline := self._baselines.get(key):
                left = self._countdown(baseline)
                waits.append((_NEVER, left.to_mature, left.to_extend))
            else:
                waits.append((self._wanted - self._state.progress.get(key, (0, 0))[1], _NEVER, _NEVER))
        first, mature, extend = np.array(waits).T
        so_far = good.cumsum(axis=0)
        later = ((so_far >= mature) | ((good & outside).cumsum(axis=0) >= extend)).any(axis=1)
        due = np.flatnonzero((so_far >= first).any(axis=1) | (later & (steps.end % HOUR == 0)))
        return int(due[0]) + 1 if len(due) else len(steps.end)

    def learn(self, steps: Steps, outside: Flags, alarmed: Collection[str]) -> None:
        """Count these steps, and do what is due at their end. Nothing matures on a signal in alarm."""
        now, good = float(steps.end[-1]), ~np.isnan(steps.values)
        counts = zip(good.sum(axis=0).tolist(), (good & outside).sum(axis=0).tolist(), strict=True)
        firsts = steps.end[good.argmax(axis=0)].tolist()
        to_learn: list[tuple[Signal, float]] = []
        to_extend: list[tuple[Signal, Baseline]] = []
        keys = self._keys_of(steps.product)
        for signal, key, first, (count, new) in zip(self._signals, keys, firsts, counts, strict=True):
            if (baseline := self._baselines.get(key)) is None:
                if count and (start := self._progress(key, first, count)) is not None:
                    to_learn.append((signal, start))
            elif baseline.maturing or baseline.normal.curves:
                left = self._countdown(baseline)
                left.to_mature, left.to_extend = left.to_mature - count, left.to_extend - new
                if now % HOUR:
                    continue
                if left.to_mature <= 0:
                    left.to_mature = self._wanted  # if not now, then after as many minutes more
                    if signal.id not in alarmed:
                        to_learn.append((signal, baseline.start))
                        continue
                if left.to_extend <= 0:
                    to_extend.append((signal, baseline))
        self._keep(self._learned(to_learn, steps.product, now) + self._extended(to_extend, now))

    def _progress(self, key: str, first: float, count: int) -> float | None:
        """When its minutes began, once there are enough for a first baseline."""
        start, so_far = self._state.progress.pop(key, (np.inf, 0))
        if not 0 < first - start < LONGEST_PERIOD:
            start, so_far = first - MINUTE, 0
        if so_far + count >= self._wanted:
            return start
        self._state.progress[key] = start, so_far + count
        return None

    def _learned(self, due: Sequence[tuple[Signal, float]], product: str, now: float) -> list[Baseline]:
        """Those whose periods end together share one reading of the record."""
        by_end: dict[float, list[tuple[Signal, float]]] = {}
        for signal, start in due:
            by_end.setdefault(min(now, start + longest_maturing(self._plant.alarms)), []).append(
                (signal, start)
            )
        found = []
        for end, group in by_end.items():
            period = Period(min(start for _, start in group), end)
            samples = Samples(self._reader, period)
            found += [samples.learned(s, product if per_product(s) else "", start) for s, start in group]
        return [b if b.at == now else replace(b, at=now, learned_until=b.at) for b in found if b]

    def _extended(self, due: Sequence[tuple[Signal, Baseline]], now: float) -> list[Baseline]:
        if not due:
            return []
        samples, found = Samples(self._reader, recent(now)), []
        for signal, baseline in due:
            left = self._countdown(baseline)
            left.to_extend = fewest_new(baseline.normal, MINUTE)
            if (extended := samples.extended(signal, baseline)) != baseline:
                found.append(extended)
                continue
            if now - left.tried <= 2 * left.retry * MINUTE:  # the same conditions will fail again
                left.to_extend = min(2 * left.retry, _LONGEST_RETRY)
            left.retry, left.tried = left.to_extend, now
        return found

    def _keep(self, baselines: Sequence[Baseline]) -> None:
        """Unless a person changed a baseline meanwhile: theirs stands, and these are learned again."""
        if not baselines:
            return
        ledger = self._record.store.ledger
        with self._record.store.transaction():
            changed = {row.key for row in ledger.after(self._seen or 0, [Baseline.KIND])}
            kept = {b.key: ledger.append(b).fact for b in baselines if b.key not in changed}
            seen = self._seen if changed else ledger.head()[0]
        self._baselines, self._seen = self._baselines | kept, seen

    def _fitting(self, entry: Entry[Baseline], signal: Signal, now: float) -> Entry[Baseline] | None:
        """One that follows other signals than the config names is learned again, from the record."""
        baseline, names = entry.fact, may_follow(self._plant, signal)
        if baseline.follows == signal.alarms.follows and all(
            c.signal in names for c in baseline.normal.curves
        ):
            return entry
        if baseline.maturity is None and (entry.author != SYSTEM or baseline.extended_at):
            again = learned_again(self._reader, baseline)
        else:
            again = next(iter(self._learned([(signal, baseline.start)], baseline.product, now)), None)
        return (
            self._record.store.ledger.append(again, entry.author, "what it follows has changed")
            if again
            else None
        )

    def _countdown(self, baseline: Baseline) -> Countdown:
        left, learned = self._state.countdowns.get(baseline.key), baseline.learned_until or baseline.at
        if left is None or left.learned != learned:
            steps = baseline.normal.steps
            more = max(self._wanted, min(_GROWTH * steps, mature_minutes(self._plant.alarms)) - steps)
            left = Countdown(
                learned, more if baseline.maturing else _NEVER, fewest_new(baseline.normal, MINUTE)
            )
            self._state.countdowns[baseline.key] = left
        return left

    def _keys_of(self, product: str) -> list[str]:
        if product not in self._keys:
            self._keys[product] = [f"{s.id}/{product if per_product(s) else ''}" for s in self._signals]
        return self._keys[product]
