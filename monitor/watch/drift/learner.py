"""Keeping one line's drift baselines in the ledger, as they grow and as people set them."""

from collections.abc import Sequence
from dataclasses import replace

from monitor.alarms.baseline import Baseline
from monitor.alarms.growth import Due, Schedule, maturing_period, recent, successor
from monitor.alarms.learning import completed
from monitor.alarms.steps import Steps, may_follow, per_product, tuning_of
from monitor.plant.ledger.facts import SYSTEM, Entry
from monitor.plant.signals import Signal
from monitor.plant.times import Period
from monitor.plant.units import Flags
from monitor.record.pipeline.baselines import Samples, StepReader, learned_again
from monitor.record.record import Record


class Learner:
    def __init__(self, record: Record, line: str, *, replayed: bool) -> None:
        self._reader = StepReader(record.store, record.plant, line, remember=replayed)
        self._record, self._plant, self._line = record, record.plant, line
        self._signals = self._reader.signals
        self._state_key = f"alarms/learning/{line}"
        self._schedule = record.state.get(self._state_key, Schedule) or Schedule()
        self._baselines: dict[str, Baseline] = {}
        self._keys: dict[str, list[str]] = {}
        self._seen: int | None = None

    def save(self) -> None:
        self._record.state.put(self._state_key, self._schedule)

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
                normal = completed(entry.fact.normal, tuning_of(signal), signal.unit)
                self._baselines[entry.fact.key] = replace(entry.fact, normal=normal)
                asked_for = entry.author != SYSTEM or bool(entry.reason)
                replaced[signal.id] = max(replaced.get(signal.id, 0), entry.seq * asked_for)
        return replaced

    def baselines(self, product: str) -> list[Baseline | None]:
        return [self._baselines.get(key) for key in self._keys_of(product)]

    def advance(self, steps: Steps, outside: Flags) -> Due:
        """Count these steps, as far as the baselines stay as they are."""
        baselines = {key: self._baselines.get(key) for key in self._keys_of(steps.product)}
        return self._schedule.advance(baselines, steps, outside, self._plant.alarms)

    def learn(self, due: Due, product: str, now: float) -> None:
        """Do what is due. Those whose periods end together share one reading of the record."""
        keys, found = self._keys_of(product), list[Baseline | None]()
        for end in sorted({period.end for period in due.to_learn.values()}):
            starts = {column: period.start for column, period in due.to_learn.items() if period.end == end}
            samples = Samples(self._reader, Period(min(starts.values()), end))
            for column, start in starts.items():
                signal = self._signals[column]
                again = samples.learned(signal, product if per_product(signal) else "", start)
                found.append(successor(self._baselines.get(keys[column]), again, now))
        if due.to_extend:
            samples = Samples(self._reader, recent(now))
            found += [samples.extended(self._signals[c], self._baselines[keys[c]]) for c in due.to_extend]
        self._keep([one for one in found if one and one != self._baselines.get(one.key)])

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
            samples = Samples(self._reader, maturing_period(baseline.start, now, self._plant.alarms))
            again = successor(None, samples.learned(signal, baseline.product, baseline.start), now)
        return (
            self._record.store.ledger.append(again, entry.author, "what it follows has changed")
            if again
            else None
        )

    def _keys_of(self, product: str) -> list[str]:
        if product not in self._keys:
            self._keys[product] = [f"{s.id}/{product if per_product(s) else ''}" for s in self._signals]
        return self._keys[product]
