"""Scans in, minutes out. Live scans, replayed files and simulated history all come through here."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from monitor.plant.gases import mass_factor
from monitor.plant.ledger.amendments import Amendment, Stoppage
from monitor.plant.lines import MELTERS, Line, Process
from monitor.plant.measurements.minutes import (
    LIVE_MAT_GLASS,
    MAT_RATE,
    MAT_SIGNALS,
    Minutes,
    State,
    minute_edges,
    stack_rate,
)
from monitor.plant.measurements.scans import Layout, Scans
from monitor.plant.measurements.tracks import Track, Tracks, grid, sample
from monitor.plant.names import SignalId
from monitor.plant.pollutants import Pollutant
from monitor.plant.signals import Form, Role, Signal
from monitor.plant.site import Plant
from monitor.plant.times import Period
from monitor.plant.units import KG_PER_S, M_PER_FT, Dimension, Floats, Integers

CREEP_SPEED = M_PER_FT / 60
"""1 ft/min. A stopped conveyor's tachometer seldom reads exactly zero."""
CREEP_MASS_RATE = 10 / 3600
"""10 kg/h."""

_SIGNS_OF_RUNNING = ("line_speed", "glass_flow", "feed_rate", "molten_rate", "product_rate")


def build_minutes(
    plant: Plant,
    config: int,
    line: Line,
    scans: Sequence[Scans],
    period: Period,
    amendments: Sequence[Amendment] = (),
    around: Sequence[Scans] = (),
) -> Minutes:
    """Average a line's scans into the minutes of a period, with the amendments applied.

    Counters are read from `around`, the scans of the period and of their reach beyond it, where it is given.
    """
    tracks = Tracks(line.signals, scans, period, amendments, around)
    activities = {source.activity for source in line.sources}
    cutting = np.array(
        [s.role in (Role.PROCESS, Role.STACK) or s.local_id in activities for s in line.signals], bool
    )

    # The signals that feed the pull rate and the estimates are sampled together, and decide the rows.
    columns, clock = np.flatnonzero(cutting), minute_edges(period)
    givers = tracks.giving(columns)
    stops = [part for one in amendments if isinstance(one, Stoppage) and (part := one.period.within(period))]
    heard = [] if sign_of_running(line) else tracks.coverage()
    instants = grid([*givers, *heard], np.union1d(clock, [at for s in stops for at in (s.start, s.end)]))
    values, origins = sample(givers, columns, instants[:-1])
    base = {
        line.signals[c].local_id: line.signals[c].unit.to_base(values[:, i]) for i, c in enumerate(columns)
    }
    formed = _formed(line, base)
    state = _state(line, base, instants[:-1], heard, stops)
    product = np.nan_to_num(base.get("product", np.full(len(values), -1.0)), nan=-1).astype(np.int64)

    traits = np.column_stack([state, product, np.isnan(values)])
    first = np.flatnonzero(
        np.append(True, (traits[1:] != traits[:-1]).any(axis=1)) | np.isin(instants[:-1], clock)
    )
    edges = np.append(instants[first], period.end)

    statistics = np.empty((4, len(first), len(line.signals) + len(formed)))
    together = np.append(columns, len(line.signals) + np.arange(len(formed)))
    statistics[:, :, together] = _averaged(np.column_stack([values, *formed.values()]), instants, first)
    origin = np.maximum.reduceat(origins, first)
    for givers, columns in tracks.by_source(np.flatnonzero(~cutting)):
        instants = grid(givers, edges)
        values, origins = sample(givers, columns, instants[:-1])
        cuts = np.searchsorted(instants, edges[:-1])
        statistics[:, :, columns] = _averaged(values, instants, cuts)
        origin = np.maximum(origin, np.maximum.reduceat(origins, cuts))

    numeric = [signal.form is not Form.TEXT for signal in line.signals] + [True] * len(formed)
    mean, low, high, good = statistics[:, :, numeric]
    return Minutes(
        plant=plant,
        line=line,
        config=config,
        layout=_layout(line, formed),
        start=edges[:-1],
        end=edges[1:],
        state=state[first],
        product=np.array([*tracks.words, ""])[product[first]],
        origin=origin,
        mean=mean,
        low=low,
        high=high,
        good=good,
    )


def sign_of_running(line: Line) -> Signal | None:
    """The signal that says whether the line operates. A melter emits while fed, conveyor or not.

    A glass furnace is charged in bursts, and operates for as long as glass flows: 40 CFR 63.1389.
    """
    flowing = ["glass_flow", "molten_rate"] if line.process is Process.FURNACE else []
    names = ["running", *flowing, *(["feed_rate"] if line.process in MELTERS else []), *_SIGNS_OF_RUNNING]
    names += [signal.name for signal in line.having(Role.PROCESS) if signal.name == "melt_rate"]
    names += [source.activity for source in line.sources if source.activity]
    return next(filter(None, map(line.signal, names)), None)


def _state(
    line: Line, base: Mapping[str, Floats], instants: Floats, heard: Sequence[Track], stops: Sequence[Period]
) -> Integers:
    """A line with no sign of running runs while anything of it is heard."""
    if signal := sign_of_running(line):
        value, threshold = base[signal.local_id], running_threshold(line, signal)
    else:
        value, threshold = sample(heard, np.array([0]), instants)[0][:, 0], 0.0
    state = np.where(np.isnan(value), State.UNKNOWN, value > threshold).astype(np.int64)
    for stop in stops:
        state[np.isnan(value) & (instants >= stop.start) & (instants < stop.end)] = State.STOPPED
    return state


def running_threshold(line: Line, signal: Signal) -> float:
    """The line runs while its sign of running is above this, in base units."""
    if signal.form is Form.FLAG:
        return 0.0
    if line.running_above is not None:
        return line.running_above
    return CREEP_SPEED if signal.unit.dimension == Dimension.SPEED else CREEP_MASS_RATE


def _formed(line: Line, base: Mapping[str, Floats]) -> dict[str, Floats]:
    formed: dict[str, Floats] = {}
    if {*MAT_SIGNALS} <= base.keys():
        formed[MAT_RATE] = base["line_speed"] * base["mat_width"] * base["mat_weight"]
        if "loi" in base:
            formed[LIVE_MAT_GLASS] = formed[MAT_RATE] * (1 - base["loi"])
    for signal in line.having(Role.STACK):
        if signal.name != "flow" and (flow := line.signal(f"{signal.part}.flow")):
            pollutant = Pollutant(signal.name)
            factor = mass_factor(pollutant, signal.unit, flow.unit)
            formed[stack_rate(signal.part, pollutant)] = base[signal.local_id] * factor * base[flow.local_id]
    return formed


def _averaged(values: Floats, instants: Floats, cuts: Integers) -> Floats:
    """Time-weighted mean, low, high and good seconds of each column, for the rows that start at the cuts."""
    present = ~np.isnan(values)
    seconds = np.round(np.diff(instants), 3)[:, None] * present
    good = np.add.reduceat(seconds, cuts)
    total = np.add.reduceat(np.where(present, values, 0.0) * seconds, cuts)
    low, high = np.fmin.reduceat(values, cuts), np.fmax.reduceat(values, cuts)
    mean = np.divide(total, good, out=np.full(good.shape, np.nan), where=good > 0)
    return np.array([np.clip(mean, low, high), low, high, np.round(good, 3)])


def _layout(line: Line, formed: Iterable[str]) -> Layout:
    measured = Layout.of(signal for signal in line.signals if signal.form is not Form.TEXT)
    names = tuple(SignalId.of(line.name, name) for name in formed)
    return Layout(measured.ids + names, measured.units + (KG_PER_S,) * len(names))
