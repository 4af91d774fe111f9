"""Reading a line's record for the exceedances and downtime in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from statistics import fmean

from monitor.plant.ledger.amendments import Invalid
from monitor.plant.ledger.entries import GaugeReading, Sample, WaterSolids
from monitor.plant.measurements.minutes import Minutes
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.signals import Role
from monitor.plant.times import DAY, FOREVER, HOUR, MILLISECOND, MINUTE, Period, floor_to, local_blocks
from monitor.plant.units import PERCENT, Quantity
from monitor.record.configs import declared_invalid
from monitor.record.figures import read_series, valid_tests
from monitor.rules import judging
from monitor.rules.judging import HandReading
from monitor.rules.limits import Limit, limits_in_force
from monitor.rules.periods import NO_RECORD, Declared, Downtime, Lapse, merged
from monitor.rules.sampled_parameters import SOLIDS, SOLIDS_INTERVAL, is_sample
from monitor.rules.shift_record import READING_INTERVAL
from monitor.rules.stack_test import FiledTest
from monitor.store.store import Store


@dataclass(frozen=True)
class _Stretch:
    """Minutes under one config and one stack test."""

    minutes: Minutes
    limits: list[Limit]
    tested: float


def valid_test(store: Store, line: str, instant: float = FOREVER) -> FiledTest | None:
    """The line's own newest valid stack test at that time."""
    return next((test for test in reversed(valid_tests(store, line, instant)) if not test.lent), None)


def hand_entries(store: Store, line: str, period: Period) -> list[tuple[float, SignalId, Quantity]]:
    """The time, signal and value of each gauge reading and sample, oldest first."""
    gauges = (entry.fact for entry in store.ledger.current(GaugeReading, line, period))
    samples = (entry.fact for entry in store.ledger.current(WaterSolids, line, period))
    found = [(gauge.at, gauge.signal, gauge.value) for gauge in gauges]
    found += [(s.at, SignalId.of(line, s.control, SOLIDS), PERCENT.showing(s.value)) for s in samples]
    found += [
        (e.fact.at, SignalId.of(line, e.fact.name), e.fact.value)
        for e in store.ledger.current(Sample, line, period)
    ]
    return sorted(found, key=lambda entry: entry[:2])


def _as_declared(lapse: Lapse, invalid: Sequence[tuple[Invalid, Declared]]) -> Lapse:
    """The last word on the monitor counts. Where nothing at all has a value, that on any device's does."""
    if isinstance(lapse, Downtime):
        for fact, declared in reversed(invalid):
            if lapse.signal == fact.signal or (lapse.signal == NO_RECORD and fact.signal.part):
                return replace(lapse, declared=declared)
    return lapse


@dataclass(frozen=True)
class PeriodFinder:
    """Finds a line's exceedances of the limits with one block length.

    Downtime and what was read by hand go with the minute.
    """

    store: Store
    line: str
    block: float
    zone: tzinfo
    _earlier: dict[tuple[str, Period], list[Series]] = field(default_factory=dict, init=False)

    def blocks(self, period: Period) -> Period:
        """Grown outward to whole blocks."""
        if self.block == MINUTE:
            return period.widened()
        first = local_blocks(Period.at(period.start), self.block, self.zone)
        last = local_blocks(Period(period.end - MILLISECOND, period.end), self.block, self.zone)
        return Period(first[0], last[-1])

    def lapses(self, period: Period) -> list[Lapse]:
        """Those in a period of whole blocks, cut at its edges."""
        invalid = declared_invalid(self.store, self.line, period) if self.block == MINUTE else []
        spans = [fact.period.widened() for fact, _ in invalid]
        found: list[Lapse] = []
        for part in period.cut_at(edge for span in spans for edge in (span.start, span.end)):
            said = [one for one, span in zip(invalid, spans, strict=True) if span.within(part)]
            found += [_as_declared(lapse, said) for lapse in self._found(part)]
        return merged(found)

    def _found(self, period: Period) -> list[Lapse]:
        found: list[Lapse] = []
        start = period.start
        while start < period.end:
            end = min(local_blocks(Period.at(start), DAY, self.zone)[-1], period.end)
            if end - start > MINUTE and (resumes := self._resumes(start, end)) > end:
                end = min(self.blocks(Period(resumes, resumes + 1)).start, period.end)
                if self.block == MINUTE:
                    found.append(Downtime(line=self.line, at=start, end=end, signal=NO_RECORD))
            else:
                found += self._in_day(Period(start, end))
            start = end
        return found

    def _resumes(self, start: float, end: float) -> float:
        """When there is next something to read. A hole may be years long, and is not worked by the minute."""
        if self.store.minutes.spans(self.line, Period(start, end)):
            return start
        resumes = self.store.minutes.first_after(self.line, start) or end
        by_hand = hand_entries(self.store, self.line, Period(start - SOLIDS_INTERVAL, resumes))
        return by_hand[0][0] if by_hand else resumes

    def _in_day(self, period: Period) -> Iterator[Lapse]:
        stretches = list(self._stretches(period))
        for limit in dict.fromkeys(
            limit for s in stretches for limit in s.limits if limit.block == self.block
        ):
            parts = [stretch.minutes for stretch in stretches if limit in stretch.limits]
            series = [found for part in parts if (found := self._series(part, limit.signal))]
            if series:
                began = parts[0].period.start
                yield from judging.exceedances_in(
                    parts, limit, Series.join([*self._run_up(limit, began), *series]), self._began
                )
        if self.block != MINUTE:
            return
        data = self._hand_data(period)
        for stretch in stretches:
            yield from self._downtime(stretch)
            for limit in stretch.limits:
                own = [(at, self._averaged(at, d, limit)) for at, d in data if d.signal == limit.signal]
                broken = [self._until_read(d) for at, d in own if at >= stretch.tested and d.breaks(limit)]
                if broken:
                    yield from judging.hand_exceedances_in(stretch.minutes, limit, broken)

    def _stretches(self, period: Period) -> Iterator[_Stretch]:
        filed = valid_tests(self.store, self.line, period.end)
        for between in period.cut_at(test.at for test in filed):
            tests = [test for test in filed if test.at <= between.start]
            tested = tests[-1].at if tests else -FOREVER
            for minutes in self.store.minutes.read(self.line, between):
                for part, line in minutes.line.through(minutes.period):
                    yield _Stretch(minutes.during(part), limits_in_force(line, tests), tested)

    def _series(self, minutes: Minutes, signal: SignalId) -> Series | None:
        name = signal.local
        if minutes.line.signal(name):
            return judging.operating_series(minutes, signal)
        return None if is_sample(signal) else read_series(self.store, signal, minutes.period)

    @property
    def _began(self) -> float:
        extent = self.store.minutes.extent(self.line)
        return extent.start if extent else FOREVER

    def _run_up(self, limit: Limit, start: float) -> Iterator[Series]:
        """The rows before the start that a rolling average reaches back to."""
        for day in Period(start - (limit.rolling or 0) - HOUR * bool(limit.rolling), start).pieces(DAY):
            if (limit.signal, day) not in self._earlier:
                parts = self.store.minutes.stored(self.line, day)
                self._earlier[limit.signal, day] = [s for p in parts if (s := self._series(p, limit.signal))]
            yield from self._earlier[limit.signal, day]
        for signal, day in list(self._earlier):
            if signal == limit.signal and day.end < start - (limit.rolling or 0) - DAY:
                del self._earlier[signal, day]

    def _averaged(self, at: float, datum: HandReading, limit: Limit) -> HandReading:
        """Against a rolling limit, a sample counts as the mean of those in the window that it ends."""
        if not (limit.rolling and is_sample(limit.signal)):
            return datum
        window = hand_entries(
            self.store, self.line, Period(at - limit.rolling + MILLISECOND, at + MILLISECOND)
        )
        mean = fmean(value.base for _, signal, value in window if signal == limit.signal)
        return replace(datum, value=datum.value.unit.showing(mean))

    def _downtime(self, stretch: _Stretch) -> Iterator[Downtime]:
        minutes = stretch.minutes
        monitored = {signal.id for signal in minutes.line.having(Role.CONTROL)}
        monitored |= {
            limit.signal
            for limit in stretch.limits
            if minutes.line.signal(limit.signal.local) or not is_sample(limit.signal)
        }
        return judging.downtime_in(
            minutes, {signal: self._series(minutes, signal) for signal in sorted(monitored)}
        )

    def _hand_data(self, period: Period) -> Sequence[tuple[float, HandReading]]:
        """Each stands until the next of its parameter, and at most until the rule asks for another."""
        entries = hand_entries(self.store, self.line, Period(period.start - SOLIDS_INTERVAL, period.end))
        data = []
        for at, signal, value in entries:
            start = floor_to(at)
            longest = SOLIDS_INTERVAL if is_sample(signal) else READING_INTERVAL
            later = (
                floor_to(then) for then, other, _ in entries if other == signal and floor_to(then) > start
            )
            stands = Period(start, min(start + longest, next(later, FOREVER)))
            if stands.within(period):
                data.append((at, HandReading(signal=signal, value=value, stands=stands)))
        return data

    def _until_read(self, datum: HandReading) -> HandReading:
        """A hand reading also gives way to the monitor's next value."""
        after = Period(datum.stands.start + MINUTE, datum.stands.end)
        if after.seconds > 0:
            for minutes in self.store.minutes.stored(self.line, after):
                if (series := minutes.series(datum.signal)) and series.good.any():
                    back = floor_to(series.start[series.good > 0][0])
                    return replace(datum, stands=Period(datum.stands.start, back))
        return datum
