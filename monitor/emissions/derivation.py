"""Minutes and ledger entries in, figures out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from monitor.emissions.background import Background, LineOnStack
from monitor.emissions.by_factor import ByFactor
from monitor.emissions.credit import credit_of
from monitor.emissions.estimates import LIMITED, LineEstimates, added, limited_emissions, line_pollutants
from monitor.emissions.figures import Estimate, Figures, LoiOrigin, Part
from monitor.emissions.glass import Glass, Making
from monitor.emissions.sources import PULL_RATE, has_mat, has_pull_rate, melt_inputs, pulls_glass
from monitor.emissions.windows import windows_over
from monitor.plant.lines import Line
from monitor.plant.measurements.minutes import LIVE_MAT_GLASS, MAT_RATE, Minutes
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.permit import Measure
from monitor.plant.pollutants import Pollutant
from monitor.plant.signals import Form
from monitor.plant.site import Plant
from monitor.plant.sources import sources_at, sources_of, stack_names
from monitor.plant.times import Period
from monitor.plant.units import PERCENT, Floats, Unit

MAT_PULL_RATE = "mat_pull_rate"
"""The pull rate by the mat's figures, beside a measured glass flow."""
MELT_RATE = "melt_rate"
"""A melter's pull rate, under the name that its people use."""


def units_of(plant: Plant, line: Line) -> dict[str, Unit]:
    """The line's derived signals, by local id, without their rolling windows."""
    display = plant.site.display
    units: dict[str, Unit] = {}
    if pulls_glass(line):
        units |= {PULL_RATE: display.glass_rate, "loi": PERCENT}
    if has_mat(line):
        units[MAT_RATE] = display.glass_rate
        if line.signal("glass_flow") or melt_inputs(line):
            units[MAT_PULL_RATE] = display.glass_rate
    further = dict.fromkeys((PULL_RATE, MELT_RATE) if melt_inputs(line) else (), display.glass_rate)
    for name in line_pollutants(line):
        usual = units if name in LIMITED and pulls_glass(line) else further
        usual[f"{name}_rate"] = display.emission_rate
        if has_pull_rate(line):
            usual[f"{name}_level"] = display.level
    for one in limited_emissions(line):
        if sources_at(line, one.place) and (one.measure is Measure.RATE or has_pull_rate(line)):
            unit = display.emission_rate if one.measure is Measure.RATE else display.level
            further[f"{one.place}.{one.pollutant}_{one.measure}"] = unit
    # A signal of the config keeps its name.
    return units | {name: unit for name, unit in further.items() if line.signal(name) is None}


def derived_units(plant: Plant, line: Line) -> dict[SignalId, Unit]:
    """Every derived signal of a line by its id, rolling windows included."""
    units = {SignalId.of(line.name, name): unit for name, unit in units_of(plant, line).items()}
    return units | {name: units[window.signal] for name, window in windows_over(units).items()}


def derived_ids(plant: Plant) -> list[SignalId]:
    return [name for line in plant.lines.values() for name in derived_units(plant, line)]


def numeric_ids(plant: Plant) -> list[SignalId]:
    """Every signal that is not text, measured or derived."""
    measured = [name for name, signal in plant.signals.items() if signal.form is not Form.TEXT]
    return measured + derived_ids(plant)


def estimates_of(
    whole: Minutes, background: Background, period: Period | None = None
) -> tuple[Glass, LineEstimates]:
    """For the part of the minutes in a period. Credit is judged on whole minutes all the same."""
    minutes = whole.during(period) if period else whole
    rows = np.searchsorted(whole.start, minutes.start, "right") - 1
    credit = credit_of(whole, background).during(rows)
    making = Making.of(minutes, background.products)
    glass = Glass(minutes, making, background)
    line = minutes.line
    return glass, LineEstimates(
        minutes=minutes,
        making=making,
        pull_rate=glass.pull_rate,
        sources={s.name: ByFactor(line, s, making, glass, credit).figures() for s in sources_of(line)},
        credit=credit,
        tests=background.tests,
        sharers=[sharer.during(rows) for sharer in background.sharers],
    )


def derive(whole: Minutes, background: Background, period: Period | None = None) -> Figures:
    """The figures of the part of the minutes in a period."""
    glass, estimates = estimates_of(whole, background, period)
    minutes, making, parts = estimates.minutes, estimates.making, estimates.by_pollutant()
    own = {name: [part for part in each if part.in_line] for name, each in parts.items()}
    emissions = {name: added(each, len(minutes)) for name, each in own.items() if each}
    return Figures(
        minutes=minutes,
        product=making.product,
        binder_type=making.binder_type(minutes.start, background),
        bonded=making.bonded,
        loi=glass.loi,
        loi_origin=glass.loi_origin,
        pull_rate=glass.pull_rate,
        emissions=emissions,
        derived=_signals(minutes, glass, emissions, parts, estimates.sharers),
        sources=estimates.sources,
        parts=parts,
    )


def parts_at(line: Line, parts: Sequence[Part], place: str) -> list[Part]:
    """Those of one source or stack. What was found together with other sources has no value there."""
    inside = {*sources_at(line, place)}
    return [
        part if inside >= {*part.sources} else replace(part, rate=np.full(len(part.rate), np.nan))
        for part in parts
        if inside.intersection(part.sources)
    ]


def rate_at(figures: Figures, stack: str, pollutant: Pollutant) -> Floats:
    """What a line sends up one of its stacks; nothing while it stands."""
    minutes = figures.minutes
    there = parts_at(minutes.line, figures.parts.get(pollutant, ()), stack)
    return np.where(minutes.operating, added(there, len(minutes)).rate, 0.0)


def of_other_lines(
    minutes: Minutes, sharers: Sequence[LineOnStack], place: str, pollutant: Pollutant
) -> tuple[Floats, Floats]:
    """Their rate at a stack, and their pull rate. Both are unknown while one of them has no record."""
    others = [one for one in sharers if one.stack == place and pollutant in one.rates]
    lacking = len(others) < len(minutes.plant.sharing(minutes.line, place))
    start = np.full(len(minutes), np.nan if lacking and place in stack_names(minutes.line) else 0.0)
    return sum((one.rates[pollutant] for one in others), start), sum((one.pull_rate for one in others), start)


def _signals(
    minutes: Minutes,
    glass: Glass,
    emissions: Mapping[Pollutant, Estimate],
    parts: Mapping[Pollutant, Sequence[Part]],
    sharers: Sequence[LineOnStack],
) -> dict[SignalId, Series]:
    live = glass.loi_origin == LoiOrigin.LIVE
    mat = _spread(minutes, MAT_RATE)
    by_mat = np.where(live, _spread(minutes, LIVE_MAT_GLASS), mat * (1 - glass.loi))
    flow = _spread(minutes, "glass_flow") if minutes.line.signal("glass_flow") else by_mat
    loi = np.where(minutes.operating, glass.loi, np.nan)
    columns: dict[str, tuple[Floats, Floats | None]] = {
        PULL_RATE: (glass.pull_rate, None if melt_inputs(minutes.line) else flow),
        MELT_RATE: (glass.pull_rate, None),
        MAT_RATE: (glass.mat_rate, mat),
        MAT_PULL_RATE: (glass.mat_pull_rate, by_mat),
        "loi": (loi, np.where(live, _spread(minutes, "loi"), loi)),
    }
    pulled = np.where(glass.pull_rate > 0, glass.pull_rate, np.nan)
    rates: dict[str, tuple[Floats, Floats]] = {name: (one.rate, pulled) for name, one in emissions.items()}
    for place, pollutant, _ in limited_emissions(minutes.line):
        if place:
            there = parts_at(minutes.line, parts[pollutant], place)
            rate, pull_rate = of_other_lines(minutes, sharers, place, pollutant)
            rates[f"{place}.{pollutant}"] = added(there, len(minutes)).rate + rate, pulled + pull_rate
    for name, (rate, pull_rate) in rates.items():
        columns[f"{name}_rate"] = (rate, None)
        columns[f"{name}_level"] = (rate / pull_rate, None)

    signals, seconds = {}, minutes.seconds
    for name, unit in units_of(minutes.plant, minutes.line).items():
        series = _series(minutes, seconds, unit, *columns[name])
        if name.endswith("_level"):  # so that any average is total mass over total glass
            series = replace(
                series, weight=series.good * np.nan_to_num(rates[name.removesuffix("_level")][1])
            )
        signals[SignalId.of(minutes.line.name, name)] = series
    return signals


def _spread(minutes: Minutes, local_id: str) -> Floats:
    """A signal's lows and highs, in SI units."""
    if (column := minutes.layout.index.get(SignalId.of(minutes.line.name, local_id))) is None:
        return np.full((2, len(minutes)), np.nan)
    return minutes.layout.units[column].to_base(np.array([minutes.low[:, column], minutes.high[:, column]]))


def _series(minutes: Minutes, seconds: Floats, unit: Unit, mean: Floats, spread: Floats | None) -> Series:
    mean = low = high = unit.from_base(mean)
    if spread is not None:
        low, high = np.minimum(mean, unit.from_base(spread[0])), np.maximum(mean, unit.from_base(spread[1]))
    good = np.where(np.isnan(mean), 0.0, seconds)
    return Series(
        unit=unit, start=minutes.start, end=minutes.end, seconds=seconds,
        good=good, mean=mean, low=low, high=high, weight=good,
    )  # fmt: skip
