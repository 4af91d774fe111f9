"""A line's minutes as points: each signal's average as `history` gives it, beside its limits."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from monitor.emissions.figures import Figures, LoiOrigin, Method
from monitor.plant.lines import Line
from monitor.plant.measurements.minutes import State, minute_edges
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.pollutants import PM, VOC
from monitor.plant.signals import Form, Role, Signal
from monitor.plant.site import Plant
from monitor.plant.times import MINUTE, Period, united
from monitor.plant.units import Dimension, Floats, Quantity, Unit
from monitor.plant.wording.labels import in_words, label_in_line
from monitor.publish.influx.line_protocol import Point, Tags, field_value, milliseconds, series_key
from monitor.record.expected import expected_in
from monitor.record.reach import limited_windows
from monitor.record.record import Record
from monitor.rules.catalog import PERMIT
from monitor.rules.limits import level_limits, limits_in_force
from monitor.rules.stack_test import FiledTest

_MASS_FRACTION = Unit("kg/kg", Dimension.LEVEL)


class References:
    """The limits and tested values that are drawn beside each signal."""

    def __init__(self, record: Record, figures: Figures) -> None:
        line, period = figures.minutes.line, figures.minutes.period.widened()
        tests = record.valid_tests(line.name, period.end)
        self._by_signal: dict[str, list[tuple[float, float, str, Quantity]]] = {}
        for dated, then in line.through(period):
            for part in dated.cut_at(test.at for test in tests):
                for signal, field, value in _in_force(
                    then, [test for test in tests if test.at <= part.start]
                ):
                    self._by_signal.setdefault(signal, []).append((part.start, part.end, field, value))
        signals = [signal for signal in line.signals if shows_expected(signal)]
        found = expected_in(record, figures, signals)
        self._expected = {signal.local_id: each for signal, each in zip(signals, found, strict=True)}

    def columns(self, signal: str, unit: Unit, starts: Floats) -> dict[str, Floats]:
        """By field, for a signal's id without the line. Of several limits the tightest counts."""
        columns: dict[str, Floats] = {}
        for since, until, field, quantity in self._by_signal.get(signal, ()):
            if (value := quantity.to(unit).value) is not None:
                column = columns.setdefault(field, np.full(len(starts), np.nan))
                during = (starts >= since) & (starts < until)
                column[during] = (np.fmax if field.endswith("_low") else np.fmin)(column[during], value)
        if (usual := self._expected.get(signal)) and not np.isnan(usual.mean).all():
            rows = np.clip(np.searchsorted(usual.start, starts), 0, len(usual.start) - 1)
            fields = {
                "baseline": usual.mean, "expected": usual.value,
                "expected_low": usual.low, "expected_high": usual.high,
            }  # fmt: skip
            columns |= {name: usual.unit.convert(column[rows], unit) for name, column in fields.items()}
        return columns


def shows_expected(signal: Signal) -> bool:
    """Whether a signal's points carry its expected band.

    Not every signal: on a line of a thousand, that would double what each minute sends.
    """
    return signal.role is Role.CONTROL or bool(signal.alarms.follows)


def _in_force(line: Line, tests: list[FiledTest]) -> Iterator[tuple[str, str, Quantity]]:
    for limit in level_limits(line, _MASS_FRACTION):
        yield limit.signal.local, "limit_high", Quantity(limit.high, limit.unit)
    for limit in limits_in_force(line, tests):
        signal, kind = limit.signal.local, "limit" if limit.rule == PERMIT.id else "band"
        yield signal, f"{kind}_low", Quantity(limit.low, limit.unit)
        yield signal, f"{kind}_high", Quantity(limit.high, limit.unit)
    for test in tests[-1:]:
        for signal, tested in test.parameters.items():
            yield signal, "tested", Quantity(tested.mean, tested.unit)
        for pollutant, level in test.levels.items():
            yield f"{pollutant}_level", "tested", Quantity(level, _MASS_FRACTION)


MINUTE_SIGNALS = "minute"
MINUTE_STATES = "operation"
DERIVED = "derived"


def minute_lines(record: Record, tags: Tags, line: str, period: Period) -> Iterator[str]:
    """A line's minutes in line protocol, for the recorded part of a period of whole minutes.

    The store is read before the first line.
    """
    tags = {**tags, "line": line}
    with record.snapshot():
        read = [
            (figures, _windows(record, figures), References(record, figures))
            for part in recorded(record, line, period)
            for figures in record.figures(line, part)
        ]
    # A reload can cut a minute in two. Those parts have to become one point.
    for group in _sharing_minutes(read):
        yield from _states(tags, [figures for figures, *_ in group])
        yield from _signals(record.plant, tags, group)


def recorded(record: Record, line: str, period: Period) -> list[Period]:
    """The unbroken runs of whole minutes that have a record."""
    return united(span.widened() for span in record.stretches(line, period))


def signal_tags(line: Line, name: str, unit: Unit) -> dict[str, str]:
    signal = line.signal(name)
    return {"signal": name, "role": signal.role.value if signal else DERIVED, "unit": unit.symbol}


_Stretch = tuple[Figures, Mapping[SignalId, Series], References]


def _windows(record: Record, figures: Figures) -> dict[SignalId, Series]:
    wanted = (signal for signal in limited_windows(figures.minutes.line) if signal not in figures.derived)
    found = {signal: record.series(signal, figures.minutes.period) for signal in wanted}
    return {signal: series for signal, series in found.items() if series is not None}


def _sharing_minutes(stretches: Sequence[_Stretch]) -> list[list[_Stretch]]:
    groups: list[list[_Stretch]] = []
    for stretch in stretches:
        period = stretch[0].minutes.period
        if not groups or period.start == period.widened().start:
            groups.append([])
        groups[-1].append(stretch)
    return groups


def _edges(parts: Sequence[Figures]) -> Floats:
    return minute_edges(Period(parts[0].minutes.period.start, parts[-1].minutes.period.end).widened())


def _states(tags: Tags, parts: Sequence[Figures]) -> Iterator[str]:
    rows = [(part, row) for part in parts for row in range(len(part.minutes))]
    starts, seconds, states = (
        np.concatenate([getattr(part.minutes, name) for part in parts])
        for name in ("start", "seconds", "state")
    )
    edges, line = _edges(parts), tags["line"]
    operating = seconds * (states != State.STOPPED)
    for start, (first, stop) in zip(edges.tolist(), pairwise(np.searchsorted(starts, edges)), strict=False):
        # The words are those of the minute's longest row, an operating one if there is any.
        longest = first + int(np.argmax(operating[first:stop] + seconds[first:stop] / 1e6))
        part, row = rows[longest]
        fields: dict[str, float | str] = {
            "operating": round(float(operating[first:stop].sum()), 3),
            "state": State(states[longest]).name.lower(),
            "product": str(part.product[row]),
            "binder_type": str(part.binder_type[row]),
            "loi_origin": LoiOrigin(part.loi_origin[row]).name.lower(),
        }
        for pollutant in (VOC, PM):
            estimate = part.emissions.get(pollutant)
            fields[f"{pollutant}_method"] = Method(estimate.method[row] if estimate else Method.NONE).label
        methods = {name: part.methods(name, row) for name in part.emissions}
        fields["methods"] = ", ".join(
            f"{in_words(name)}: {' and '.join(method.label for method in used)}"
            for name, used in methods.items()
            if used and SignalId.of(line, f"{name}_rate") in part.derived
        )
        yield str(Point(MINUTE_STATES, tags, start, fields))


def _signals(plant: Plant, tags: Tags, group: Sequence[_Stretch]) -> Iterator[str]:
    edges = _edges([figures for figures, *_ in group])
    stamps = [milliseconds(edge) for edge in edges[:-1].tolist()]
    last, _, references = group[-1]
    line = last.minutes.line
    operated = np.concatenate([part.minutes.start[part.minutes.operating] // MINUTE for part, *_ in group])
    found = [_counted(figures, operated) | dict(windows) for figures, windows, _ in group]
    for signal in dict.fromkeys(signal for each in found for signal in each):
        series = Series.join([each[signal] for each in found if signal in each])
        if not np.array_equal(series.start, edges[:-1]):
            series = series.averaged(edges)
        name = signal.local
        columns = {"good": series.good, "mean": series.mean, "min": series.low, "max": series.high}
        if series.unit.dimension == Dimension.LEVEL and "_level" in name:
            weight = np.where(series.weight > 0, series.weight, np.nan)
            columns |= {"weight": weight, "weighted": weight * series.mean}
        columns |= references.columns(name, series.unit, edges[:-1])
        own = signal_tags(line, name, series.unit)
        # Charts find their signal by its title. Extras, of which there may be thousands, go by id.
        title = "" if own["role"] == Role.EXTRA else f",title={field_value(label_in_line(plant, signal))}"
        yield from _lines(series_key(MINUTE_SIGNALS, {**tags, **own}), columns, title, stamps)


def _counted(figures: Figures, operated: Floats) -> dict[SignalId, Series]:
    """The rows that count: operating ones and, in a minute with none, what was measured while it stood."""
    minutes = figures.minutes
    shown = minutes.operating | ~np.isin(minutes.start // MINUTE, operated)
    numbers = (signal.id for signal in minutes.line.signals if signal.form is not Form.TEXT)
    measured = {signal: series for signal in numbers if (series := minutes.series(signal)) is not None}
    if not shown.all():
        measured = {signal: series.where(shown) for signal, series in measured.items()}
    return measured | {signal: series.where(minutes.operating) for signal, series in figures.derived.items()}


def _lines(series: str, columns: Mapping[str, Floats], words: str, stamps: Sequence[int]) -> Iterator[str]:
    template = ",".join([f"{name}=%r" for name in columns])
    for stamp, row in zip(stamps, zip(*[c.tolist() for c in columns.values()], strict=True), strict=True):
        total = sum(row)
        if total - total == 0:  # all finite
            fields = template % row
        else:
            fields = ",".join([f"{name}={v!r}" for name, v in zip(columns, row, strict=True) if v - v == 0])
        yield f"{series} {fields}{words} {stamp}"
