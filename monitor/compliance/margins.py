"""How far each limited signal is inside its limits at this moment."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

from monitor.emissions.figures import Figures
from monitor.plant.measurements.minutes import State
from monitor.plant.names import SignalId
from monitor.plant.site import Plant
from monitor.plant.units import Quantity, Unit, known
from monitor.plant.wording.digits import percent
from monitor.record.reach import limited_windows
from monitor.record.record import Record
from monitor.rules.limits import Limit, side_of
from monitor.rules.periods import Exceedance


class Position(IntEnum):
    """The most pressing first."""

    EXCEEDANCE = 0
    OUTSIDE = 1
    """For now. Whether that is an exceedance shows when the limit's average has been formed."""
    NO_VALUE = 2
    INSIDE = 3
    STOPPED = 4


@dataclass(frozen=True, kw_only=True)
class Margin:
    """One limited signal's present value, beside its tightest bounds."""

    signal: SignalId
    value: Quantity
    low: float | None
    high: float | None
    """The tightest of its limits, in the value's unit."""
    finding: Position
    estimate: bool

    @property
    def share(self) -> float | None:
        """The distance to the nearer limit, as a share of it: negative outside. A limit of 0 gives none."""
        if (value := self.value.value) is None:
            return None
        sides = ((self.low, 1), (self.high, -1))
        return min((sign * (value - bound) / abs(bound) for bound, sign in sides if bound), default=None)

    @property
    def urgency(self) -> tuple[Position, bool, float]:
        """The least is the one to look at. A device outside its limit is why an estimate is outside too."""
        follows = self.estimate and self.finding < Position.INSIDE
        return self.finding, follows, math.inf if self.share is None else self.share

    @property
    def verdict(self) -> str:
        """The dashboards colour it by its first word."""
        if self.finding is Position.INSIDE:
            return "Inside" if self.share is None else f"{_size(self.share)} inside"
        if self.finding is Position.OUTSIDE:
            return f"OUTSIDE by {self.beyond}" if self.beyond else "OUTSIDE"
        return _VERDICTS[self.finding]

    @property
    def beyond(self) -> str:
        """How far outside it is; empty if it is not."""
        return _size(self.share) if self.share and self.share < 0 else ""


_VERDICTS = {
    Position.EXCEEDANCE: "EXCEEDANCE",
    Position.NO_VALUE: "NO VALUE",
    Position.STOPPED: "Line stopped",
}


def margins(record: Record, figures: Figures) -> list[Margin]:
    """The margins of one line, from its figures of this moment. The most pressing comes first."""
    return sorted(_margins(record, figures), key=lambda margin: margin.urgency)


def exceeded_signals(plant: Plant, found: Iterable[Margin]) -> int:
    """Count the signals that are in an exceedance. One of a shared device counts once."""
    exceeded = (one.signal for one in found if one.finding is Position.EXCEEDANCE)
    return len({min([signal, *plant.twins(signal)]) for signal in exceeded})


def _margins(record: Record, figures: Figures) -> Iterator[Margin]:
    line, now = figures.minutes.line, figures.minutes.period.start
    by_signal: dict[SignalId, list[Limit]] = {}
    for limit in record.shown_limits(line, now):
        by_signal.setdefault(limit.signal, []).append(limit)
    exceeded = {one.fact.signal for one in record.ongoing(Exceedance, line.name)}
    windowed = any(signal not in figures.derived for signal in limited_windows(line))
    windows = record.windows_at(line.name, now) if windowed else {}
    estimates = tuple(f"{name}_{measure}" for name in figures.emissions for measure in ("rate", "level"))
    for signal, limits in by_signal.items():
        if (series := figures.series(signal)) is not None:
            value = Quantity(known(series.mean[0]), series.unit)
        elif signal in windows:
            value = Quantity(windows[signal].mean, windows[signal].unit)
        elif signal in exceeded or line.signal(signal.local):
            value = Quantity(None, limits[0].unit)
        else:
            continue  # one that people sample by hand has no value of the moment
        if figures.minutes.state[0] == State.STOPPED:
            finding = Position.STOPPED
        else:
            finding = Position.EXCEEDANCE if signal in exceeded else _judged(value, limits)
        low, high = _tightest(limits, value.unit)
        estimate = signal.local.startswith(estimates)
        yield Margin(signal=signal, value=value, low=low, high=high, finding=finding, estimate=estimate)


def _judged(value: Quantity, limits: Sequence[Limit]) -> Position:
    if value.value is None:
        return Position.NO_VALUE
    return Position.OUTSIDE if side_of(value, limits) else Position.INSIDE


def _tightest(limits: Sequence[Limit], unit: Unit) -> tuple[float | None, float | None]:
    alike = [limit.to(unit) for limit in limits]
    return (
        max((limit.low for limit in alike if limit.low is not None), default=None),
        min((limit.high for limit in alike if limit.high is not None), default=None),
    )


def _size(share: float) -> str:
    return percent(abs(share), decimals=0)
