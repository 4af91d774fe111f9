"""When a control device earns its efficiency, and what passes it when it does not.

A device is *dead* in a minute in which it is off, or a parameter is grossly out. It is *upset* for the
whole of a block whose average broke a limit on the side that does harm. Noise in a block that passes is free,
and so is a signal that cannot be read. Either state touches only the pollutants that it treats.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from monitor.emissions.background import Background, clock_minutes, standing
from monitor.plant.lines import Control, ControlKind, Line
from monitor.plant.measurements.minutes import Minutes, minute_edges
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.permit import OperatingLimit
from monitor.plant.pollutants import (
    CHROMIUM,
    CO,
    CONDENSABLE_ORGANIC,
    COS,
    FILTERABLE_PM,
    FORMALDEHYDE,
    LEAD,
    METHANOL,
    PHENOL,
    PHENOLICS,
    PM,
    PM2_5,
    PM10,
    POLLUTANTS,
    VOC,
    Pollutant,
)
from monitor.plant.times import MINUTE
from monitor.plant.units import PERCENT, Dimension, Flags, Floats, Integers, Unit
from monitor.rules.bounds import outside
from monitor.rules.catalog import USUAL_BANDS, written_limits
from monitor.rules.judging import block_means, operating_series
from monitor.rules.limits import Limit, limits_in_force, limits_under
from monitor.rules.sampled_parameters import SOLIDS, SOLIDS_INTERVAL

GROSS = 2.0
"""A minute's mean under a minimum divided by this, or over a maximum times this, is no noise."""
_FREEZING = 273.15
"""Half of a temperature is counted from here, whatever its unit."""
_HARMFUL_WHEN_HIGH = (SOLIDS, "leak_alarm", "inlet_temperature")
"""Any other parameter of a known kind of device does harm when it is low."""
_PARTICLES = {PM, FILTERABLE_PM, PM10, PM2_5, CHROMIUM, LEAD}
_CONDENSED = {VOC, CONDENSABLE_ORGANIC, "condensable_inorganic"}
_TREATED: Mapping[ControlKind, Collection[str]] = {
    ControlKind.FABRIC_FILTER: _PARTICLES,
    ControlKind.DRY_ESP: _PARTICLES,
    ControlKind.WET_ESP: _PARTICLES | _CONDENSED,
    ControlKind.INCINERATOR: {
        VOC,
        CONDENSABLE_ORGANIC,
        FORMALDEHYDE,
        PHENOL,
        PHENOLICS,
        METHANOL,
        CO,
        COS,
        "h2s",
    },
    ControlKind.WET_SCRUBBER: {*POLLUTANTS} - {CO, COS, "co2", "nox", "n2o"},
}
"""What a kind of device may take out, where the config states no efficiency."""


def efficiency(control: Control, pollutant: Pollutant) -> float:
    """The usual one; nothing where none is stated."""
    return _stated(control.efficiency, pollutant) or 0.0


def _stated(given: Mapping[Pollutant, float], pollutant: Pollutant) -> float | None:
    """A `pm` efficiency is credited to the filterable part alone: it says nothing of what condenses."""
    if pollutant in given:
        return given[pollutant]
    if pollutant == PM:  # a site's factor for the total, whose split is not known
        return min((given[part] for part in (FILTERABLE_PM, VOC) if part in given), default=None)
    return given.get(pollutant.stand_in) if pollutant.stand_in else None


def treats(control: Control, pollutant: Pollutant) -> bool:
    """Whether a device's failure can raise a pollutant. A stated efficiency of zero says that it cannot."""
    if (stated := _stated(control.efficiency, pollutant)) is not None:
        return stated > 0
    return pollutant not in POLLUTANTS or pollutant in _TREATED.get(control.kind, POLLUTANTS)


class Failing(NamedTuple):
    """The rows in which one parameter costs its device the credit."""

    device: str
    why: str
    rows: Flags
    dead: bool


@dataclass(frozen=True)
class Credit:
    """The state of a line's devices, row by row."""

    length: int
    failings: Sequence[Failing]

    def during(self, rows: Integers) -> "Credit":
        return Credit(len(rows), [one._replace(rows=one.rows[rows]) for one in self.failings])

    def lost(self, controls: Iterable[Control], *, dead: bool = False) -> Flags:
        """Where any of them earns no credit or, if asked, is dead."""
        names, lost = {control.name for control in controls}, np.zeros(self.length, bool)
        for one in self.failings:
            if one.device in names and (one.dead or not dead):
                lost |= one.rows
        return lost

    def earned(self, control: Control, pollutant: Pollutant) -> Floats:
        """The efficiency that it has in each row."""
        usual = efficiency(control, pollutant)
        upset = min(_stated(control.upset_efficiency, pollutant) or 0.0, usual)
        return np.where(self.lost([control]), upset * ~self.lost([control], dead=True), usual)

    def cited(self, controls: Iterable[Control], pollutant: Pollutant) -> Flags:
        """Where any of them has the efficiency that the plant cites for upsets, which goes before AP-42."""
        citing = [control for control in controls if _stated(control.upset_efficiency, pollutant)]
        return self.lost(citing) & ~self.lost(citing, dead=True)

    def rise(self, controls: Iterable[Control], pollutant: Pollutant) -> Floats:
        """What multiplies a figure from behind these devices as they fail. NaN without an efficiency."""
        rise = np.ones(self.length)
        for control in controls:
            usual = efficiency(control, pollutant)
            failing = (1 - self.earned(control, pollutant)) / (1 - usual if 0 < usual < 1 else np.nan)
            rise *= np.where(self.lost([control]), failing, 1.0)
        return rise


def averaged_limits(line: Line) -> list[OperatingLimit]:
    """The limits on a line's devices whose verdict on a minute rests on other minutes."""
    if not (devices := {control.name for control in line.controls}):
        return []
    written = (*USUAL_BANDS.limits_of(line), *written_limits(line))
    return [one for one in written if one.signal.part in devices and (one.block > MINUTE or one.rolling)]


def credit_of(minutes: Minutes, background: Background) -> Credit:
    """Judge a line's devices, on whole minutes."""
    return Credit(len(minutes), [one for one in _failings(minutes, background) if one.rows.any()])


def _failings(minutes: Minutes, background: Background) -> Iterator[Failing]:
    line, in_force = minutes.line, standing(background.tests, minutes.start)
    devices = {control.name: control for control in line.controls}
    for name in devices:
        if (off := _by_minute(minutes, SignalId.of(line.name, name, "off"))) is not None:
            yield Failing(name, "it was off", off > 0, dead=True)
    for number in np.unique(in_force).tolist() if devices else ():
        tests = background.tests[: number + 1]
        for part, then in line.through(minutes.period):
            rows = (in_force == number) & (minutes.start >= part.start) & (minutes.start < part.end)
            for limit in dict.fromkeys(
                [*limits_under(USUAL_BANDS, then, tests), *limits_in_force(then, tests)]
            ):
                if (device := devices.get(limit.signal.part)) is None:
                    continue
                harmful, name = _harmful_side(limit, device), limit.signal.name
                why = f"{name} was outside its tested band or limit"
                yield Failing(device.name, why, rows & _failed(minutes, harmful, background), dead=False)
                if (
                    not limit.on_alarm
                    and (means := _by_minute(minutes, limit.signal, limit.unit)) is not None
                ):
                    yield Failing(device.name, why, rows & _gross(means, harmful), dead=True)


def _harmful_side(limit: Limit, device: Control) -> Limit:
    """Some plants record an ESP's voltage as negative. Then it is its upper bound that keeps it strong."""
    if device.kind not in _TREATED:
        return limit
    negative = all(bound < 0 for bound in (limit.low, limit.high) if bound is not None)
    if limit.signal.name in _HARMFUL_WHEN_HIGH or negative:
        return replace(limit, low=None)
    return replace(limit, high=None)


def _gross(means: Floats, limit: Limit) -> Flags:
    zero = limit.unit.from_base(_FREEZING) if limit.unit.dimension == Dimension.TEMPERATURE else 0.0
    low, high = (None if bound is None else bound - zero for bound in (limit.low, limit.high))
    return outside(
        means - zero, low and min(low / GROSS, low * GROSS), high and max(high / GROSS, high * GROSS)
    )


def _failed(minutes: Minutes, limit: Limit, background: Background) -> Flags:
    """The rows whose own average, by the limit's block or window, has ended and is outside."""
    if limit.signal.name == SOLIDS:
        results = [result for result in background.solids if result.control == limit.signal.part]
        values = PERCENT.from_base(np.array([*(result.value for result in results), np.nan]))
        return limit.outside(values, PERCENT)[standing(results, minutes.start, SOLIDS_INTERVAL)]
    if limit.block == MINUTE and not limit.rolling:
        means = _by_minute(minutes, limit.signal, limit.unit)
        return np.zeros(len(minutes), bool) if means is None else limit.outside(means, limit.unit)
    parts = sorted([minutes, *background.around], key=lambda part: part.period.start)
    if not (series := [one for part in parts if (one := operating_series(part, limit.signal))]):
        return np.zeros(len(minutes), bool)
    zone, recorded = minutes.plant.site.zone, background.recorded
    blocks = block_means(Series.join(series), limit, minutes.period, zone, recorded.start)
    failed = limit.outside(blocks.mean, limit.unit) & (blocks.end <= recorded.end)
    return failed[np.searchsorted(blocks.start, minutes.start, "right") - 1]


def _by_minute(minutes: Minutes, signal: SignalId, unit: Unit | None = None) -> Floats | None:
    """For each row, its clock minute's mean over the operating time."""
    if (series := operating_series(minutes, signal)) is None:
        return None
    if len(series) == len(minutes) == round(minutes.period.seconds / MINUTE):
        means = series.mean
    else:
        starts = clock_minutes(minutes.start)
        number = np.asarray(np.rint((starts - starts[0]) / MINUTE), np.int64)
        means = series.averaged(minute_edges(minutes.period)).mean[number]
    return series.unit.convert(means, unit or series.unit)
