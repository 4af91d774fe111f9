"""Minutes, hours and scans as CSV files, each small enough for Excel."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from monitor.compliance.scope import Scope
from monitor.documents.export import bulk_csv
from monitor.documents.listing import headed
from monitor.emissions.figures import Figures, LoiOrigin, Method, joined
from monitor.plant.measurements.minutes import Minutes, State
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.pollutants import PM, VOC
from monitor.plant.signals import Form
from monitor.plant.times import HOUR, MINUTE, Period, local, local_blocks
from monitor.plant.units import Floats

MOST_ROWS = 1_000_000
MOST_COLUMNS = 16_000
_STATES = np.array([state.name.lower() for state in State])
_ORIGINS = np.array(["", *(origin.name.lower() for origin in list(LoiOrigin)[1:])])
_METHODS = np.array(["", *(method.label for method in list(Method)[1:])])
_HOURLY = ("pull_rate", "loi", "voc_rate", "voc_level", "pm_rate", "pm_level")


class SplitFiles:
    """A file for each name, and another whenever its columns change or it is full."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._open: dict[str, tuple[int, Sequence[str], int]] = {}

    def add(self, name: str, headers: Sequence[str], columns: Sequence[bulk_csv.Bytes]) -> None:
        part, before, rows = self._open.get(name, (0, (), 0))
        if fresh := (headers != before or rows + len(columns[0]) > MOST_ROWS):
            part, rows = part + 1, 0
        self._folder.mkdir(exist_ok=True)
        with (self._folder / (f"{name}.csv" if part == 1 else f"{name}-part{part}.csv")).open("ab") as file:
            file.write(bulk_csv.header(headers) * fresh + bulk_csv.rows(columns))
        self._open[name] = part, headers, rows + len(columns[0])


def add_minutes(files: SplitFiles, scope: Scope, figures: Figures) -> None:
    """Write a line's minutes.

    They have the rate of each source and pollutant, so that every total is a sum of rate × seconds.
    """
    minutes, units, zone = figures.minutes, scope.plant.site.display, scope.plant.site.zone
    rate = units.emission_rate
    words = {
        "state": _STATES[minutes.state],
        "product": figures.product,
        "binder_type": figures.binder_type,
        "loi_origin": _ORIGINS[figures.loi_origin],
        **{
            f"{name}_method": _METHODS[figures.emissions[name].method]
            for name in (VOC, PM)
            if name in figures.emissions
        },
    }
    values = {
        "import": minutes.origin.astype(np.float64),
        f"pull_rate [{units.glass_rate.symbol}]": units.glass_rate.from_base(figures.pull_rate),
        f"mat_rate [{units.glass_rate.symbol}]": units.glass_rate.from_base(minutes.in_base("mat_rate")),
        "loi_used [%]": 100 * figures.loi,
        **{f"{name}_rate [{rate.symbol}]": rate.from_base(e.rate) for name, e in figures.emissions.items()},
    }
    if len(figures.sources) > 1:
        for source, own in figures.sources.items():
            values |= {
                f"{source}.{name}_rate [{rate.symbol}]": rate.from_base(e.rate)
                for name, e in own.emissions.items()
            }
    for signal in minutes.line.signals:
        if signal.form is not Form.TEXT:
            values[headed(signal.local_id, signal.unit.symbol)] = minutes.mean[
                :, minutes.layout.index[signal.id]
            ]
    values["amendment"] = _amended_by(scope, minutes)
    files.add(
        f"{minutes.line.name}-{local(minutes.period.start, zone):%Y-%m}",
        ["start", "seconds", *words, *values],
        [
            bulk_csv.times(minutes.start, zone),
            bulk_csv.numbers(minutes.seconds[:, None]),
            *map(bulk_csv.texts, words.values()),
            bulk_csv.numbers(np.column_stack(list(values.values()))),
        ],
    )


def _amended_by(scope: Scope, minutes: Minutes) -> Floats:
    """For each row, the entry of the newest amendment that stands over any of it, or 0."""
    numbers = np.zeros(len(minutes))
    for entry in scope.record.amendments_over(minutes.line.name, minutes.period):
        rows = (minutes.end > entry.fact.at) & (minutes.start < entry.fact.until)
        numbers[rows] = np.maximum(numbers[rows], entry.seq)
    return numbers


def hours_of(scope: Scope, parts: Sequence[Figures]) -> Iterator[tuple[str, Series, Floats]]:
    """Each signal's hours, and which have a good value in each quarter in which the line operated."""
    line, period = (
        parts[0].minutes.line.name,
        Period(parts[0].minutes.period.start, parts[-1].minutes.period.end),
    )
    hours = np.array(local_blocks(period, HOUR, scope.plant.site.zone))
    measured = (s.local_id for part in parts for s in part.minutes.line.signals if s.form is not Form.TEXT)
    operating = np.concatenate([part.minutes.operating for part in parts])
    quarter = ((np.concatenate([part.minutes.start for part in parts]) - hours[0]) // (15 * MINUTE)).astype(
        np.int64
    )
    operated = np.bincount(quarter, operating, 4 * (len(hours) - 1)) > 0
    for name in dict.fromkeys((*_HOURLY, *measured)):
        if series := joined(parts, SignalId.of(line, name)):
            lacking = operated & (np.bincount(quarter, series.good * operating, len(operated)) == 0)
            valid = operated.reshape(-1, 4).any(axis=1) & ~lacking.reshape(-1, 4).any(axis=1)
            yield name, series.where(operating).averaged(hours), valid * 1.0


def add_hours(
    files: SplitFiles, scope: Scope, line: str, hours: Sequence[tuple[str, Series, Floats]]
) -> None:
    """Write a line's hourly averages."""
    first, zone = hours[0][1], scope.plant.site.zone
    values = {"operating [h]": first.seconds / HOUR}
    for name, series, valid in hours[: MOST_COLUMNS // 4]:
        for word, column in (("mean", series.mean), ("min", series.low), ("max", series.high)):
            values[headed(f"{name} {word}", series.unit.symbol)] = column
        values[f"{name} valid"] = valid
    columns = [bulk_csv.times(first.start, zone), bulk_csv.numbers(np.column_stack(list(values.values())))]
    files.add(f"{line}-{local(first.start[0], zone):%Y}", ["start", *values], columns)


def add_scans(files: SplitFiles, scope: Scope, line: str, period: Period) -> None:
    """Write a line's scans as they were read."""
    zone = scope.plant.site.zone
    for piece in period.pieces(HOUR):
        for run in scope.record.scans(piece):
            columns = [column for column, name in enumerate(run.layout.ids) if name.line == line]
            rows = (run.times >= piece.start) & (run.times < piece.end)
            if not columns or not rows.any():
                continue
            names = [run.layout.ids[column].local for column in columns]
            marks, notes = run.marks[rows][:, columns], [""] * int(rows.sum())
            for row, place in zip(*np.nonzero(marks), strict=True):
                mark = run.legend[marks[row, place]]
                notes[row] += f"{names[place]} {mark.quality}: {scope.without_secrets(mark.text)}; "
            source = f"import-{run.origin}" if run.origin else re.sub(r"[^\w-]", "_", run.device)
            files.add(
                f"{line}-{source}-{local(piece.start, zone):%Y-%m}",
                [
                    "time",
                    *(headed(n, run.layout.units[c].symbol) for n, c in zip(names, columns, strict=True)),
                    "notes",
                ],
                [
                    bulk_csv.times(run.times[rows], zone),
                    bulk_csv.numbers(run.values[rows][:, columns]),
                    bulk_csv.texts(np.array(notes)),
                ],
            )
