"""The drift detector over a user's own file."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import tzinfo
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from monitor.alarms.backtest import Trial, TrialAlarm, try_detector
from monitor.alarms.baseline import Tuning
from monitor.alarms.curves import Followed
from monitor.alarms.learning import FEWEST_STEPS, Observations, Shares, explaining_each
from monitor.importing.history.history import History
from monitor.importing.history.spool import Rows
from monitor.importing.options import FileOptions
from monitor.importing.targets import Column, Target
from monitor.importing.unit_words import looks_like_unit
from monitor.parsing.units import parse_unit
from monitor.plant.errors import InputError, suggestion
from monitor.plant.measurements.minutes import minute_edges
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.settings import AlarmSettings
from monitor.plant.signals import Role, Signal
from monitor.plant.system.progress import Progress, no_progress
from monitor.plant.times import DAY, FOREVER, MINUTE, Period, iso, local
from monitor.plant.units import NUMBER, Floats, Unit
from monitor.plant.wording.as_json import tidy
from monitor.plant.wording.chart import Chart, ExpectedBand, stacked


@dataclass(frozen=True, kw_only=True, eq=False)
class FileColumn:
    name: str
    """As the file has it."""
    unit: str
    """From a row or column of units, or from the cells; "" if there is none. Values are not converted."""
    times: Floats
    """Rising, and each only once."""
    values: Floats
    """NaN where the file has no good value."""
    hold: float
    """The seconds for which a value stands, at most."""


class _EveryColumn:
    """Each column is a signal of its own name."""

    def targets(self, column: Column) -> Sequence[Target]:
        def unit_of(text: str) -> Unit | None:
            is_unit = text == column.unit or looks_like_unit(text) or (text.isalpha() and len(text) > 1)
            return replace(NUMBER, symbol=text) if is_unit else None

        signal = Signal(id=SignalId(column.name), role=Role.EXTRA)
        return [Target(signal=signal, written_in=replace(NUMBER, symbol=column.unit), unit_of=unit_of)]

    def named(self, name: str) -> Sequence[Signal]:
        return ()

    def is_unit(self, text: str) -> bool:
        return False


def read_columns(path: Path, options: FileOptions, progress: Progress = no_progress) -> list[FileColumn]:
    """A file's columns of numbers, in the file's order.

    Nothing is recorded, so its rows may lie in the future.
    """
    pieces: dict[int, list[Rows]] = {}
    with tempfile.TemporaryFile() as scratch:
        history = History(path, options, _EveryColumn(), scratch, progress, until=inf)
        for series, rows in history.as_written():
            pieces.setdefault(series, []).append(rows)
    columns = []
    for series in sorted(pieces):
        rows = Rows.join(pieces.pop(series))
        for signal, values in zip(history.reader.series[series], rows.values.T, strict=True):
            if not np.isnan(values).all():
                unit = next(iter(history.reader.values.units[signal.id]), "")
                hold = history.hold(series)
                columns.append(
                    FileColumn(name=signal.id, unit=unit, times=rows.times, values=values, hold=hold)
                )
    if not columns:
        raise InputError(
            f"{path}: no column holds numbers; if they have decimal commas, give --decimal comma"
        )
    return columns


_ROWS_TO_SUGGEST_FROM = 2000
_LONGEST = 5 * 366 * DAY
"""Of a file that is judged by the minute, since all its minutes are in memory."""


@dataclass(frozen=True)
class Backtest:
    """A trial for each column, and which columns explain each other."""

    trials: Sequence[Trial]
    explaining: Mapping[SignalId, Shares]


def backtest(
    path: Path,
    options: FileOptions,
    until: float | None,
    tuning: Tuning,
    follows: Sequence[str],
    progress: Progress,
) -> Backtest:
    """Each of `follows` is "LOAD", for all other columns, or "COLUMN=LOAD". Commas part several loads.

    The rows before `until` are healthy. Without it, the file's minutes are judged as the daemon would.
    """
    columns = {column.name: column for column in read_columns(path, options, progress)}
    first, last = min(c.times[0] for c in columns.values()), max(c.times[-1] for c in columns.values())
    extent = f"{path} runs from {iso(first, options.zone)} to {iso(last, options.zone)}"
    if until is None:
        if not AlarmSettings.learn_for < last - first < _LONGEST:
            raise InputError(f"without --baseline-until, the file must cover 8 hours to 5 years; {extent}")
        columns = {name: _minutes(column) for name, column in columns.items()}
    trials = []
    for name, followed in _followed(follows, list(columns)).items():
        column = columns[name]
        conditions = {SignalId(other): _at(columns[other], column.times) for other in followed}
        sample = Observations(
            times=column.times, values=column.values, unit=_unit(column), conditions=conditions
        )
        trials.append(try_detector(SignalId(name), sample, until, tuning, options.zone))
    if until is not None and (until > last or not any(trial.normal for trial in trials)):
        raise InputError(
            f"--baseline-until: it needs at least {FEWEST_STEPS} rows before it and one after; {extent}"
        )
    until = first + AlarmSettings.mature_for if until is None else until
    times = max((column.times[column.times < until] for column in columns.values()), key=len)
    times = times[:: -(-len(times) // _ROWS_TO_SUGGEST_FROM)]
    return Backtest(
        trials, explaining_each(times, {SignalId(n): _at(c, times) for n, c in columns.items()}, tuning)
    )


def backtest_document(result: Backtest, zone: tzinfo) -> dict[str, Any]:
    alarms = sorted((alarm for trial in result.trials for alarm in trial.alarms), key=lambda a: a.raised)
    return {
        "alarms": [_alarm_document(alarm, zone) for alarm in alarms],
        "baselines": [
            {
                "signal": trial.signal,
                "mean": trial.normal and tidy(trial.normal.mean),
                "limit": trial.normal and tidy(trial.normal.limit),
                "daily_limit": trial.normal and tidy(trial.normal.daily_limit),
                "warnings": list(trial.normal.warnings) if trial.normal else ["too few values; not judged"],
                "follows": list(trial.sample.conditions),
                "rows_outside": int(trial.band.outside.sum()) if trial.band else 0,
                "explained_by": [
                    {"signal": name, "percent": round(100 * share)}
                    for name, share in result.explaining[trial.signal]
                ],
            }
            for trial in result.trials
        ],
    }


def write_plot(result: Backtest, zone: tzinfo, path: Path) -> None:
    if path.suffix.lower() != ".svg":
        raise InputError(f"--plot: the plot is an SVG picture; name it {path.with_suffix('.svg')}")
    charts = [
        Chart(
            title=trial.signal,
            period=Period(trial.sample.times[0], trial.sample.times[-1]),
            times=trial.sample.times,
            values=trial.sample.values,
            expected=ExpectedBand(band.expected[:, 0], band.limit[:, 0]),
            alarms=[Period(alarm.raised, alarm.cleared or FOREVER) for alarm in trial.alarms],
        )
        for trial in result.trials
        if (band := trial.band)
    ]
    try:
        path.write_text(stacked(charts, zone), encoding="utf-8")
    except OSError as error:
        raise InputError(f"--plot: cannot write {path}: {error.strerror}") from None


def _alarm_document(alarm: TrialAlarm, zone: tzinfo) -> dict[str, Any]:
    def when(instant: float) -> str:
        return local(instant, zone).isoformat()

    return {
        "signal": alarm.signal,
        "kind": alarm.kind,
        "since": when(alarm.since),
        "raised": when(alarm.raised),
        "worsened": [when(instant) for instant in alarm.worsened],
        "cleared": alarm.cleared and when(alarm.cleared),
        "message": alarm.message,
    }


def _followed(follows: Sequence[str], names: Sequence[str]) -> dict[str, list[str]]:
    """For each column to be judged, those that it follows. One that all others follow is not judged."""

    def known(name: str) -> str:
        if name.strip() not in names:
            raise InputError(f"--follows: the file has no numeric column {name!r}; {suggestion(name, names)}")
        return name.strip()

    for_all: list[str] = []
    own: dict[str, list[str]] = {}
    for text in follows:
        signal, _, listed = ("", "", text) if text in names else text.rpartition("=")
        loads = [listed] if listed in names else [known(name) for name in listed.split(",")]
        if signal and known(signal) in loads:
            raise InputError(f"--follows: {signal} cannot follow itself")
        (own.setdefault(known(signal), []) if signal else for_all).extend(loads)
    judged = {name: own.get(name, for_all) for name in names if name in own or name not in for_all}
    if not judged:
        raise InputError("--follows: it names every column, which leaves none to judge")
    return {name: list(dict.fromkeys(loads)) for name, loads in judged.items()}


def _at(column: FileColumn, times: Floats) -> Followed:
    """Its last value at each time, since in a long file each column has times of its own."""
    rows = np.searchsorted(column.times, times, "right") - 1
    fresh = (rows >= 0) & (times - column.times[rows] < column.hold)
    return Followed(np.where(fresh, column.values[rows], np.nan), _unit(column))


def _minutes(column: FileColumn) -> FileColumn:
    """Its mean in each clock minute, at the minute's end, as the record would have it."""
    edges = minute_edges(Period(column.times[0], column.times[-1] + MINUTE).widened())
    cuts = np.union1d(edges, column.times)
    values, seconds = _at(column, cuts[:-1]).values, np.diff(cuts)
    good = seconds * ~np.isnan(values)
    minutes = Series(
        unit=NUMBER, start=cuts[:-1], end=cuts[1:], seconds=seconds, good=good, weight=good,
        mean=values, low=values, high=values,
    ).averaged(edges)  # fmt: skip
    return replace(column, times=minutes.end, values=minutes.mean, hold=MINUTE)


def _unit(column: FileColumn) -> Unit:
    with suppress(InputError):
        return parse_unit(column.unit) if column.unit else NUMBER
    return NUMBER
