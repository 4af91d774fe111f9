"""A shift's figures, condensed into its record and its spot readings."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.emissions.figures import Figures, LoiOrigin, Method, joined
from monitor.emissions.totals import throughputs
from monitor.plant.ledger.entries import GaugeReading
from monitor.plant.measurements.scans import LIVE
from monitor.plant.names import SignalId
from monitor.plant.pollutants import PM, VOC, Pollutant
from monitor.plant.signals import Form, Role
from monitor.plant.site import Shift
from monitor.plant.times import HOUR, MINUTE, Period, floor_to
from monitor.plant.units import Flags, Floats, Quantity, Unit
from monitor.rules.shift_record import RECKONING, SPOT_AGE, Production, Reading, Segment, ShiftRecord, Spot

_DERIVED = ("pull_rate", "loi", "mat_rate", "mat_pull_rate", "voc_rate", "voc_level", "pm_rate", "pm_level")
_CHARGED = ("feed", "melt")
_POLLUTANTS = (VOC, PM)


class ShiftFigures:
    """The rows of one shift end to end, across any change of config within it."""

    def __init__(self, parts: Sequence[Figures]) -> None:
        self._parts = parts
        self._line = parts[-1].minutes.line
        self._site = parts[-1].minutes.plant.site
        self._start = self._column(lambda part: part.minutes.start)
        self._end = self._column(lambda part: part.minutes.end)
        self._seconds = self._column(lambda part: part.minutes.seconds)
        self._operating: Flags = self._column(lambda part: part.minutes.operating)
        signals = {
            s.local_id: s for part in parts for s in part.minutes.line.signals if s.form is not Form.TEXT
        }
        self._controls = [name for name, signal in signals.items() if signal.role is Role.CONTROL]
        derived = [signal.local for part in parts for signal in part.derived]
        self._series = {
            name: series
            for name in dict.fromkeys([*_DERIVED, *derived, *signals])
            if (series := joined(parts, SignalId.of(self._line.name, name)))
        }

    @property
    def has_values(self) -> bool:
        return any(part.minutes.good.any() for part in self._parts)

    @property
    def imports(self) -> tuple[int, ...]:
        origins = np.unique(self._column(lambda part: part.minutes.origin)).tolist()
        return tuple(origin for origin in origins if origin != LIVE)

    @property
    def monitors(self) -> list[SignalId]:
        return [SignalId.of(self._line.name, name) for name in self._controls]

    def record(self, shift: Shift) -> ShiftRecord:
        return ShiftRecord(
            reckoning=RECKONING,
            line=self._line.name,
            at=shift.period.start,
            end=shift.period.end,
            shift=shift.name,
            segments=tuple(self._segments()),
            imports=self.imports,
            simulated=any(part.minutes.plant.site.simulated for part in self._parts),
            **vars(self._production(self._operating)),
        )

    def reading(
        self, slot: Period, gauges: Sequence[GaugeReading], samples: Mapping[str, Floats] | None = None
    ) -> Reading | None:
        """None for a line without control parameters. Without `samples`, every value counts as fresh."""
        if not self._controls:
            return None
        rows = (self._start >= slot.start) & (self._start < slot.end)
        operating = bool(self._operating[rows].any())
        rows &= self._operating == operating
        spots = {
            name: self._spot(name, rows, samples[signal] if samples else None)
            or self._by_hand(name, slot, gauges)
            for name, signal in zip(self._controls, self.monitors, strict=True)
        }
        return Reading(line=self._line.name, at=slot.start, end=slot.end, operating=operating, spots=spots)

    def _spot(self, name: str, rows: Flags, sampled: Floats | None) -> Spot | None:
        series = self._series[name]
        good = np.flatnonzero(rows & (series.good > 0))
        if sampled is not None:
            since, until = np.searchsorted(sampled, [series.start[good] - SPOT_AGE, series.end[good]])
            good = good[since < until]
        if not len(good):
            return None
        time = float(series.start[good[0]])
        minute = good[series.start[good] < floor_to(time) + MINUTE]
        mean = (
            series.mean[minute[0]]
            if len(minute) == 1
            else np.average(series.mean[minute], weights=series.good[minute])
        )
        return Spot(time=time, value=Quantity(float(mean), series.unit))

    def _by_hand(self, name: str, slot: Period, gauges: Sequence[GaugeReading]) -> Spot | None:
        for gauge in gauges:
            if (
                gauge.signal in (name, SignalId.of(self._line.name, name))
                and slot.start <= gauge.at < slot.end
            ):
                return Spot(time=gauge.at, value=gauge.value.to(self._series[name].unit), by_hand=True)
        return None

    def _segments(self) -> Iterator[Segment]:
        product = self._column(lambda part: part.product)
        binder = self._column(lambda part: part.binder_type)
        operating = np.flatnonzero(self._operating)
        if not len(operating):
            return
        # An unreadable product between two stretches of the same one does not end the segment.
        named = operating[product[operating] != ""]
        changes = (product[named[1:]] != product[named[:-1]]) | (binder[named[1:]] != binder[named[:-1]])
        firsts, lasts = [*named[:1], *named[1:][changes]], [*named[:-1][changes], *named[-1:]]
        for first, stop in pairwise(sorted({0, *firsts, *(last + 1 for last in lasts), len(product)})):
            rows = np.zeros(len(product), bool)
            rows[first:stop] = self._operating[first:stop]
            if rows.any():
                period = Period(float(self._start[rows][0]), float(self._end[rows][-1]))
                yield Segment(
                    product=str(product[rows][0]) or None,
                    binder_type=str(binder[rows][0]) or None,
                    start=period.start,
                    end=period.end,
                    parameters={name: series.where(rows).summary() for name, series in self._series.items()},
                    **vars(self._production(rows)),
                )

    def _production(self, rows: Flags) -> Production:
        seconds = self._seconds[rows]
        rates = {"glass_pulled": self._column(lambda part: part.pull_rate)[rows]}
        methods: dict[str, tuple[str, ...]] = {}
        each = [throughputs(part) for part in self._parts]
        charged = [name for name in _CHARGED if any(name in one for one in each)]
        for name in charged:
            columns = (
                one.get(name, np.full(len(p.minutes), np.nan))
                for one, p in zip(each, self._parts, strict=True)
            )
            rates[name] = np.concatenate(list(columns))[rows]
        others = dict.fromkeys(
            name for part in self._parts for name in part.emissions if name not in _POLLUTANTS
        )
        for pollutant in (*_POLLUTANTS, *others):
            rates[pollutant], used = self._estimate(pollutant, rows)
            methods[pollutant] = tuple(method.label for method in used)
        uncovered = {name: round(float(seconds[np.isnan(rate)].sum()), 3) for name, rate in rates.items()}
        total = round(float(seconds.sum()), 3)
        origins = np.unique(self._column(lambda part: part.loi_origin)[rows]).tolist()
        display = self._site.display
        return Production(
            operating_hours=total / HOUR,
            coverage=1 - uncovered["glass_pulled"] / total if total else None,
            glass_pulled=_mass(rates["glass_pulled"], seconds, display.glass),
            voc=_mass(rates[VOC], seconds, display.emission),
            pm=_mass(rates[PM], seconds, display.emission),
            totals={
                name: _mass(rates[name], seconds, display.glass if name in charged else display.emission)
                for name in (*charged, *others)
            },
            uncovered_hours={name: missing / HOUR for name, missing in uncovered.items()},
            methods=methods,
            loi_origins=tuple(LoiOrigin(o).name.lower() for o in origins if o != LoiOrigin.NONE),
        )

    def _estimate(self, pollutant: Pollutant, rows: Flags) -> tuple[Floats, list[Method]]:
        estimates = [(part.emissions.get(pollutant), len(part.minutes)) for part in self._parts]
        rate = np.concatenate([e.rate if e else np.full(count, np.nan) for e, count in estimates])
        own = np.split(rows, np.cumsum([count for _, count in estimates[:-1]], dtype=np.int64))
        used = (part.methods(pollutant, its) for part, its in zip(self._parts, own, strict=True))
        return rate[rows], sorted({method for each in used for method in each})

    def _column(self, of: Callable[[Figures], NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate([of(part) for part in self._parts])


def _mass(rate: Floats, seconds: Floats, unit: Unit) -> Quantity:
    if len(rate) and np.isnan(rate).all():
        return Quantity(None, unit)
    return Quantity(unit.from_base(float(np.nansum(rate * seconds))), unit)
