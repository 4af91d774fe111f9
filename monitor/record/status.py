"""The present state of the plant, from the newest stored scans."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from monitor.emissions.by_factor import all_uncontrolled
from monitor.emissions.derivation import derived_units
from monitor.emissions.figures import Figures, LoiOrigin, Method
from monitor.plant.ledger.amendments import Invalid
from monitor.plant.lines import Line
from monitor.plant.measurements.averaging import build_minutes
from monitor.plant.measurements.minutes import Minutes, State
from monitor.plant.measurements.scans import LIVE, Mark, Quality, Scans
from monitor.plant.names import SignalId
from monitor.plant.pollutants import Pollutant
from monitor.plant.signals import Constant, Form, Role, Signal
from monitor.plant.site import Plant
from monitor.plant.system.health import ROUTE_FAULTS, Health, RouteFault
from monitor.plant.times import MINUTE, Period, floor_to, iso
from monitor.plant.units import Unit, known
from monitor.plant.wording.as_json import tidy
from monitor.record.configs import standing_amendments
from monitor.record.figures import figures_of, windows_at
from monitor.record.housekeeping import Chore, ChoreResult, chore_results
from monitor.record.record import Record
from monitor.record.stored_scans import scans_around, standing_scans

COMMIT_LAG = 3.0
"""The store trails the PLCs by about a second, so its newest scan stands for the present this long."""


@dataclass(frozen=True, kw_only=True)
class Value:
    """A signal's present value, or why it has none."""

    value: float | str | None
    unit: Unit
    quality: Quality
    reason: str | None = None
    """Why there is no value or, with one, what it rests on: an assumed LOI, a method of estimate."""
    time: float | None = None
    coverage: float | None = None
    """Of a rolling window."""


@dataclass(frozen=True, kw_only=True)
class LineStatus:
    state: State
    product: str | None
    binder_type: str | None


@dataclass(frozen=True, kw_only=True)
class Status:
    """The whole plant at one moment."""

    plant: Plant
    """The config that the daemon runs with, which may be older than the file."""
    time: float
    health: Health | None
    """None unless the daemon is running."""
    lines: Mapping[str, LineStatus]
    signals: Mapping[SignalId, Value]
    routes: Mapping[str, RouteFault | None]
    chores: Mapping[Chore, ChoreResult]


def status(record: Record, now: float, name_of: Callable[[str], str] = str) -> Status:
    """The plant at this moment. `name_of` says what a reason calls a signal."""
    with record.snapshot():
        health = record.health(now)
        if health and (running := record.store.configs.running()) is not None:
            record = record.under(record.store.configs[running])
        if health and health.clock_fault:  # by the system's time, the record would give old values
            held = record.store.held.newest()
            instant = held.scan.time if held else health.time
            scans = record.store.held.since(instant - MINUTE)
        else:
            instant, scans = _present_scans(record, now)
        lines: dict[str, LineStatus] = {}
        signals: dict[SignalId, Value] = {}
        for name, figures in _figures(record, scans, instant).items():
            line = record.plant.lines[name]
            lines[name] = LineStatus(
                state=State(figures.minutes.state[0]),
                product=str(figures.product[0]) or None,
                binder_type=str(figures.binder_type[0]) or None,
            )
            measured = dict(_measured(record, line, figures, scans, running=health is not None))
            signals |= measured
            signals |= _derived(record, line, figures, measured, name_of)
        routes, chores = route_faults(record), chore_results(record)
    return Status(
        plant=record.plant,
        time=now,
        health=health,
        lines=lines,
        signals=signals,
        routes=routes,
        chores=chores,
    )


def present_figures(record: Record, now: float) -> dict[str, Figures]:
    """The figures of this moment. For each line, one row a millisecond long."""
    with record.snapshot():
        instant, scans = _present_scans(record, now)
        return _figures(record, scans, instant)


def spot_values(record: Record, scans: Sequence[Scans], instant: float) -> dict[SignalId, Value]:
    """Every measured signal and each line's pull rate, from these scans and no stored ones."""
    values: dict[SignalId, Value] = {}
    for name, line in record.plant.lines.items():
        figures = _unstored(record, line, scans, Period.at(instant), alone=True)
        pull_rate = SignalId.of(name, "pull_rate")
        measured = dict(_measured(record, line, figures, scans, running=True))
        measured |= _totals(line, scans)
        values |= measured
        if (series := figures.derived.get(pull_rate)) is not None:
            value = known(series.mean[0])
            mark = _why_none(line, figures, measured, str) if value is None else _basis(pull_rate, figures)
            values[pull_rate] = Value(
                value=value, unit=series.unit, quality=mark.quality, reason=mark.text or None, time=instant
            )
    return values


def _totals(line: Line, scans: Sequence[Scans]) -> Iterator[tuple[SignalId, Value]]:
    """The counters that were read well, though one reading gives no rate."""
    read = {name: total for run in scans for name, total in zip(run.layout.ids, run.values[-1], strict=True)}
    for signal in line.signals:
        if signal.counter and (total := known(read.get(signal.id, np.nan))) is not None:
            reason = f"its total is {total:.15g} {signal.counter.unit.symbol}; a probe cannot give a rate"
            yield signal.id, Value(value=None, unit=signal.unit, quality=Quality.GOOD, reason=reason)


def status_document(present: Status) -> dict[str, Any]:
    site, health = present.plant.site, present.health

    def when(instant: float | None) -> str | None:
        return None if instant is None else iso(instant, site.zone)

    return {
        "site": site.name,
        "simulated": site.simulated,
        "time": when(present.time),
        "running": health is not None,
        "faults": health.faults if health else [],
        "devices": {
            name: asdict(device) | {"last_scan": when(device.last_scan), "last_good": when(device.last_good)}
            for name, device in (health.devices if health else {}).items()
        },
        "notifications": {
            name: {"fault": fault and fault.reason, "since": fault and when(fault.since)}
            for name, fault in present.routes.items()
        },
        "housekeeping": {
            chore: {"done": when(result.done), "fault": result.fault}
            for chore, result in present.chores.items()
        },
        "lines": {
            name: {"state": line.state.name.lower(), "product": line.product, "binder_type": line.binder_type}
            for name, line in present.lines.items()
        },
        "signals": {
            name: {
                "value": tidy(value.value) if isinstance(value.value, float) else value.value,
                "unit": value.unit.symbol,
                "quality": value.quality,
                "reason": value.reason,
                "time": when(value.time),
                **({} if value.coverage is None else {"coverage": value.coverage}),
            }
            for name, value in present.signals.items()
        },
    }


def _present_scans(record: Record, now: float) -> tuple[float, list[Scans]]:
    newest = record.store.scans.last_live_time()
    instant = newest if newest is not None and abs(now - newest) <= COMMIT_LAG else now
    scans = standing_scans(record.store, Period.at(instant))
    # Only a device's last run: after the clock went back, older ones hold at this time too.
    live = {run.device: run for run in scans if run.origin == LIVE}
    return instant, [*live.values(), *(run for run in scans if run.origin != LIVE)]


def _figures(record: Record, scans: Sequence[Scans], instant: float) -> dict[str, Figures]:
    return {
        name: _unstored(record, line, scans, Period.at(instant)) for name, line in record.plant.lines.items()
    }


def _unstored(
    record: Record, line: Line, scans: Sequence[Scans], period: Period, *, alone: bool = False
) -> Figures:
    amendments = standing_amendments(record.store, line.name, period)
    around = [] if alone or record.store.held.newest() else scans_around(record.store, line, scans, period)
    return figures_of(record.store, build_minutes(record.plant, 0, line, scans, period, amendments, around))


def _left_out(record: Record, signal: Signal, minutes: Minutes) -> Mark | None:
    """Why a value that was read does not count."""
    for entry in record.entries(Invalid, signal.line, minutes.period):
        if entry.fact.signal == signal.id:
            return Mark(Quality.BAD, f"declared invalid by {entry.author} (entry {entry.seq})")
    if signal.role is Role.CONTROL and minutes.in_base(f"{signal.part}.calibrating")[0] > 0:
        return Mark(Quality.BAD, "it is being calibrated")
    return None


def _measured(
    record: Record, line: Line, figures: Figures, scans: Sequence[Scans], *, running: bool
) -> Iterator[tuple[SignalId, Value]]:
    minutes, instant = figures.minutes, figures.minutes.period.start
    rows = {run.device: (run, int(np.searchsorted(run.times, instant, "right")) - 1) for run in scans}
    extent = record.extent(line.name)
    for signal in line.signals:
        value: float | str | None
        time: float | None = instant
        if signal.form is Form.TEXT:
            value = str(figures.product[0]) if minutes.product[0] else None
        else:
            value = known(minutes.mean[0, minutes.layout.index[signal.id]])
        if isinstance(signal.source, Constant):
            value, mark = signal.source.value if value is None else value, Mark(Quality.GOOD, "a constant")
        elif value is not None:
            mark = Mark(Quality.GOOD, "")
        elif found := _mark_of(signal, rows, instant) or _left_out(record, signal, minutes):
            mark = found
        elif signal.counter and signal.device in rows:
            why = "its total has not yet stepped twice since it was first read, reset or stuck"
            mark = Mark(Quality.MISSING, why + (", or its rate is out of range" if signal.range else ""))
        else:
            time = min(extent.end, instant) if extent else None
            mark = Mark(Quality.STALE if extent else Quality.MISSING, _silence(signal, running=running))
        yield (
            signal.id,
            Value(value=value, unit=signal.unit, quality=mark.quality, reason=mark.text or None, time=time),
        )


def _mark_of(signal: Signal, rows: Mapping[str, tuple[Scans, int]], instant: float) -> Mark | None:
    if signal.device not in rows:
        return None
    run, row = rows[signal.device or ""]
    if signal.id not in run.layout.index or instant >= run.times[row] + run.holds[row]:
        return None
    mark = run.mark(row, run.layout.index[signal.id])
    return None if mark.quality is Quality.GOOD else mark


def _silence(signal: Signal, *, running: bool) -> str:
    if signal.device is None:
        return "it comes from files, and none covers the present"
    return f"no recent scan of {signal.device}" if running else "woolwatch is not running"


def _derived(
    record: Record,
    line: Line,
    figures: Figures,
    measured: Mapping[SignalId, Value],
    name_of: Callable[[str], str],
) -> dict[SignalId, Value]:
    instant = figures.minutes.period.start
    windows = windows_at(record.store, line.name, instant, _unclosed(record, figures))
    values: dict[SignalId, Value] = {}
    for name, unit in derived_units(figures.minutes.plant, line).items():
        if name in figures.derived:
            value, coverage = known(figures.derived[name].mean[0]), None
            mark = _why_none(line, figures, measured, name_of) if value is None else _basis(name, figures)
        else:
            value, coverage = (
                (windows[name].mean, windows[name].coverage) if name in windows else (None, None)
            )
            mark = Mark(Quality.MISSING, "no operating time with good data in this window")
            mark = (
                mark if value is None else Mark(Quality.GOOD, "estimate" if "pull_rate" not in name else "")
            )
        if name not in measured or (value is not None and measured[name].value is None):
            values[name] = Value(
                value=value,
                unit=unit,
                quality=mark.quality,
                reason=mark.text or None,
                time=instant,
                coverage=coverage,
            )
    return values


def _unclosed(record: Record, present: Figures) -> Figures | None:
    """The seconds since the last closed minute, so that windows reach up to the present."""
    line, instant = present.minutes.line, present.minutes.period.start
    start = floor_to(instant)
    scans = standing_scans(record.store, Period(start - MINUTE, instant))
    if not record.store.minutes.spans(line.name, Period(start - MINUTE, start)) and any(
        r.times[0] < start for r in scans
    ):
        start -= MINUTE
    if not scans or start >= instant:
        return None
    return _unstored(record, line, scans, Period(start, instant))


def _basis(name: SignalId, figures: Figures) -> Mark:
    stem, _, measure = name.local.rpartition("_")
    what = Pollutant(stem)
    notes = []
    if what in figures.emissions:
        used = figures.methods(what, 0) or [Method.NONE]
        notes.append(f"estimate by {' and '.join(method.label for method in used)}")
        if all_uncontrolled(figures, what, 0):
            notes.append("uncontrolled")
    if figures.loi_origin[0] == LoiOrigin.ASSUMED and (
        what in ("pull", "mat_pull") or measure in ("loi", "level")
    ):
        notes.append("LOI assumed")
    return Mark(Quality.GOOD, "; ".join(notes))


def _why_none(
    line: Line, figures: Figures, measured: Mapping[SignalId, Value], name_of: Callable[[str], str]
) -> Mark:
    if figures.minutes.state[0] == State.STOPPED:
        return Mark(Quality.MISSING, "the line is stopped")
    for signal in line.having(Role.PROCESS) + line.having(Role.STACK):
        if signal.name != "binder_rate" and (value := measured[signal.id]).value is None:
            quality = Quality.MISSING if value.quality is Quality.GOOD else value.quality
            return Mark(quality, f"{name_of(signal.id)}: {value.reason}")
    product = str(figures.product[0])
    if product and figures.minutes.plant.product(product) is None:
        return Mark(Quality.MISSING, f"product {product!r} is not in the config")
    if not product:
        return Mark(Quality.MISSING, "the product is not known")
    if np.isnan(figures.loi[0]):
        return Mark(Quality.MISSING, f"no lab result or nominal LOI for {product}")
    return Mark(Quality.MISSING, "an input or factor is lacking; `woolwatch explain` names it")


def route_faults(record: Record) -> dict[str, RouteFault | None]:
    """What keeps each notification route from delivering.

    For each route of the config, by name. None if its last message arrived, or it has had none.
    """
    return {
        route.name: record.state.get(ROUTE_FAULTS + route.name, RouteFault)
        for route in record.plant.alarms.routes
    }
