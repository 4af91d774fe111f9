"""When a control device earns its efficiency, and which efficiency that is."""

from collections.abc import Iterator, Mapping

import numpy as np

from monitor.emissions.background import Background, clock_minutes, standing
from monitor.plant.lines import Control
from monitor.plant.measurements.minutes import Minutes, minute_edges
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.pollutants import FILTERABLE_PM, PM, VOC, Pollutant
from monitor.plant.times import MINUTE
from monitor.plant.units import PERCENT, Flags, Integers
from monitor.rules.catalog import USUAL_BANDS
from monitor.rules.limits import Limit, limits_in_force, limits_under
from monitor.rules.sampled_parameters import SOLIDS, SOLIDS_INTERVAL


def efficiency(control: Control, pollutant: Pollutant) -> float:
    """A `pm` efficiency is credited to the filterable part alone: it says nothing of what condenses."""
    given = control.efficiency
    if pollutant in given:
        return given[pollutant]
    if pollutant == PM:  # a site's factor for the total, whose split is not known
        return min((given[part] for part in (FILTERABLE_PM, VOC) if part in given), default=0.0)
    return given.get(pollutant.stand_in, 0.0) if pollutant.stand_in else 0.0


def credited(minutes: Minutes, background: Background) -> Mapping[str, Flags]:
    """When each device earns its efficiency.

    By device, the rows in which it is neither off nor outside a limit. Unreadable keeps the credit.
    """
    earned = {control.name: np.ones(len(minutes), bool) for control in minutes.line.controls}
    for name, failing in failings(minutes, background):
        earned[name.partition(".")[0]] &= ~failing
    return earned


def failings(minutes: Minutes, background: Background) -> Iterator[tuple[str, Flags]]:
    """Local ids, each with rows in which it costs its device the credit."""
    for control in minutes.line.controls:
        if (off := _by_minute(minutes, f"{control.name}.off")) is not None:
            yield f"{control.name}.off", (off.mean > 0)[_minute_of_row(minutes)]
    line, in_force = minutes.line, standing(background.tests, minutes.start)
    devices = {control.name for control in line.controls}
    if devices:
        for number in np.unique(in_force).tolist():
            tests = background.tests[: number + 1]
            for part, then in line.through(minutes.period):
                rows = (in_force == number) & (minutes.start >= part.start) & (minutes.start < part.end)
                limits = [*limits_under(USUAL_BANDS, then, tests), *limits_in_force(then, tests)]
                for limit in dict.fromkeys(limits):
                    if limit.signal.part in devices:
                        name = limit.signal.local
                        yield name, rows & _outside(minutes, name, limit, background)


def _outside(minutes: Minutes, name: str, limit: Limit, background: Background) -> Flags:
    control, _, parameter = name.partition(".")
    if parameter == SOLIDS:
        results = [result for result in background.solids if result.control == control]
        values = PERCENT.from_base(np.array([*(result.value for result in results), np.nan]))
        return limit.outside(values, PERCENT)[standing(results, minutes.start, SOLIDS_INTERVAL)]
    if (series := _by_minute(minutes, name)) is None:
        return np.zeros(len(minutes), bool)
    return limit.outside(series.mean, series.unit)[_minute_of_row(minutes)]


def _by_minute(minutes: Minutes, local_id: str) -> Series | None:
    """Each clock minute's mean over its operating time."""
    series = minutes.series(SignalId.of(minutes.line.name, local_id))
    return None if series is None else series.where(minutes.operating).averaged(minute_edges(minutes.period))


def _minute_of_row(minutes: Minutes) -> Integers:
    starts = clock_minutes(minutes.start)
    return np.asarray(np.rint((starts - starts[0]) / MINUTE), np.int64)
