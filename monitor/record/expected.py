"""What drift detection expects of a signal: its value and band at each time, and where it is heading."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.alarms.baseline import Baseline, band_of
from monitor.alarms.curves import Followed, during
from monitor.alarms.forecast import WINDOWS, Forecast, Judged, forecast
from monitor.alarms.learning import completed
from monitor.alarms.steps import Stepper, tuning_of
from monitor.emissions.figures import Figures
from monitor.plant.measurements.minutes import State, minute_edges
from monitor.plant.names import SignalId
from monitor.plant.signals import Signal
from monitor.plant.times import DAY, MINUTE, Period
from monitor.plant.units import Flags, Floats, Unit
from monitor.record.pipeline.baselines import read_conditions
from monitor.record.record import Record

_LOADS_FROM = 2 * DAY
"""The least time whose loads a forecast expects again."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Expected:
    """A row a clock minute. NaN where the line stood, no drift baseline held or a condition was bad."""

    unit: Unit
    start: Floats
    value: Floats
    low: Floats
    high: Floats
    outside: Flags
    """Where conditions lay outside what was learned, and the band is wider for it."""
    mean: Floats
    """The drift baseline's value for average conditions, whatever the line was doing."""


def expected(record: Record, signal: SignalId, period: Period) -> Expected | None:
    """What drift detection expects of a signal through a period.

    None for a signal that had no drift baseline in the period.
    """
    extent = record.extent(signal.line)
    if signal not in record.plant.signals or not (recorded := extent and period.widened().within(extent)):
        return None
    measured = record.plant.signals[signal]
    with record.snapshot():
        parts = [expected_in(record, figures, [measured])[0] for figures in _days(record, measured, recorded)]
    names = ("start", "value", "low", "high", "outside", "mean")
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names if parts}
    if not parts or np.isnan(columns["mean"]).all():
        return None
    once = np.append(np.diff(columns["start"]) > 0, True)  # a reload cuts a minute in two
    return Expected(unit=measured.unit, **{name: column[once] for name, column in columns.items()})


def expected_in(record: Record, figures: Figures, signals: Sequence[Signal]) -> list[Expected]:
    """The same as `expected`, for several signals of the figures' line."""
    minutes = figures.minutes
    starts = minute_edges(minutes.period.widened())[:-1]
    rows = np.minimum(np.searchsorted(minutes.end, starts, "right"), len(minutes) - 1)
    products, running = figures.product[rows], minutes.state[rows] == State.RUNNING
    conditions: dict[SignalId, Followed] = {}
    found = []
    for signal in signals:
        value, limit, mean = np.full((3, len(starts)), np.nan)
        outside = np.zeros(len(starts), bool)
        for baseline, holds in _in_force(record, signal, starts, products):
            normal = completed(baseline.normal, tuning_of(signal), baseline.unit)
            unread = {curve.signal for curve in normal.curves} - conditions.keys()
            conditions |= read_conditions(record.store, figures, unread)
            own = {curve.signal: conditions[curve.signal] for curve in normal.curves}
            band = band_of([normal], during(own, holds), int(holds.sum()))
            value[holds] = baseline.unit.convert(band.expected[:, 0], signal.unit)
            limit[holds] = band.limit[:, 0] * baseline.unit.scale / signal.unit.scale
            mean[holds], outside[holds] = baseline.unit.convert(normal.mean, signal.unit), band.outside[:, 0]
        value[~running] = np.nan
        found.append(
            Expected(
                unit=signal.unit, start=starts, value=value, low=value - limit, high=value + limit,
                outside=outside & running, mean=mean,
            )
        )  # fmt: skip
    return found


class Outlook:
    """Where one signal is heading. It keeps the minutes that it has read, since an alarm asks often."""

    def __init__(self, record: Record, signal: Signal) -> None:
        self._record, self._signal = record, signal
        self._read, self._minutes = Period.at(0), Judged(*np.zeros((4, 0)))

    def at(self, now: float, since: float) -> Forecast | None:
        """When it will reach a limit, if it is moving steadily toward one. Its drift began at `since`."""
        signal, record = self._signal, self._record
        limits = [
            one for one in record.limits_at(record.plant.lines[signal.line], now) if one.signal == signal.id
        ]
        if not limits:
            return None
        wanted = Period(now - min(max(now - since, _LOADS_FROM), WINDOWS[-1]), now).widened()
        if not self._read.start <= wanted.start < self._read.end <= wanted.end:
            self._minutes = judged_minutes(record, signal, wanted)
        elif self._read.end < wanted.end:
            more = judged_minutes(record, signal, Period(self._read.end, wanted.end))
            self._minutes = Judged(*np.hstack([self._minutes.after(wanted.start), more]))
        self._read = wanted
        return forecast(self._minutes, since, signal.unit, limits)


def outlook(record: Record, signal: SignalId, at: float, since: float) -> Forecast | None:
    """An `Outlook` that is asked once. None for a signal that is not measured."""
    measured = record.plant.signals.get(signal)
    return Outlook(record, measured).at(at, since) if measured else None


def judged_minutes(record: Record, signal: Signal, period: Period) -> Judged:
    stepper, parts = Stepper([signal], record.plant.alarms.settle_for), [np.zeros((4, 0))]
    for figures in _days(record, signal, Period(period.start - stepper.memory, period.end).widened()):
        usual = expected_in(record, figures, [signal])[0]
        values = np.concatenate([steps.values[:, 0] for steps in stepper.steps(figures, {})])
        parts.append(np.array([usual.start + MINUTE, values, usual.value, usual.high - usual.value]))
    return Judged(*np.hstack(parts)).after(period.start)


def _days(record: Record, signal: Signal, period: Period) -> Iterator[Figures]:
    for day in period.pieces(DAY):
        yield from record.figures(signal.line, day)


def _in_force(
    record: Record, signal: Signal, starts: Floats, products: Iterable[str]
) -> Iterator[tuple[Baseline, Flags]]:
    """Each revision holds from its own time on, and a product's own goes before the one for all."""
    made = np.asarray(products)
    taken = np.zeros(len(starts), bool)
    for product in sorted({"", *made.tolist()}, reverse=True):
        key, free = f"{signal.id}/{product}", ~taken & ((made == product) | (not product))
        if (latest := record.latest(Baseline, key)) is None:
            continue
        covers = not latest.withdrawn and latest.fact.at <= starts[0]
        for entry in [latest] if covers else reversed(record.revisions(Baseline, key)):
            holds = free & (starts >= (entry.recorded if entry.withdrawn else entry.fact.at))
            free = free & ~holds
            if holds.any() and not entry.withdrawn:
                taken |= holds
                yield entry.fact, holds
