"""How a derived figure came about."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from monitor.emissions.derivation import derived_ids
from monitor.emissions.explanation import Calculation, Input, Working
from monitor.emissions.figures import Figures, Method
from monitor.emissions.windows import Window, window_named
from monitor.plant.errors import InputError, suggestion
from monitor.plant.names import SignalId
from monitor.plant.site import Plant
from monitor.plant.times import HOUR, MILLISECOND, MINUTE, Period, floor_to, iso
from monitor.plant.units import PERCENT, Dimension, Quantity, Unit
from monitor.plant.wording.as_json import quantity_document
from monitor.record.figures import background_of
from monitor.record.record import Record

_HOURS = Unit("h", Dimension.TIME, HOUR)


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """A derived figure with its working."""

    signal: SignalId
    period: Period
    """The time that the figure stands for: a minute or less, or a rolling window."""
    product: str | None = None
    method: Method | None = None
    """The one of `methods` that gives the most."""
    methods: tuple[Method, ...] = ()
    steps: tuple[Calculation, ...]
    """The figure's own first."""
    notes: tuple[str, ...] = ()


def explain(record: Record, signal: SignalId, instant: float | None = None) -> Explanation:
    """How a derived signal came about at a time. Without a time, for the line's last recorded minute."""
    line = signal.line
    with record.snapshot():
        if (extent := record.extent(line)) is None:
            _check(signal, record.plant)
            raise InputError(f"{line} has no record yet; start `woolwatch run`, or `woolwatch replay` a file")
        instant = extent.end - MILLISECOND if instant is None else instant
        if not extent.start <= instant < extent.end:
            start, end = (iso(edge, record.zone) for edge in (extent.start, extent.end))
            raise InputError(f"{line} has no record at that time; its record runs from {start} to {end}")
        minute = Period(floor_to(instant), floor_to(instant) + MINUTE)
        figures = next(f for f in record.figures(line, minute) if instant < f.minutes.period.end)
        _check(signal, figures.minutes.plant)
        if window := window_named(signal):
            return _of_window(record, signal, window, minute.end)
        return _of_row(record, signal, figures, instant)


def explanation_document(explanation: Explanation, zone: tzinfo) -> dict[str, Any]:
    steps = [
        {
            "formula": step.formula,
            **quantity_document(step.result),
            "inputs": [
                {"name": i.name, **quantity_document(i.value), "origin": i.origin} for i in step.inputs
            ],
            "citation": step.citation or None,
        }
        for step in explanation.steps
    ]
    return {
        "signal": explanation.signal,
        "start": iso(explanation.period.start, zone),
        "end": iso(explanation.period.end, zone),
        **quantity_document(explanation.steps[0].result),
        "product": explanation.product,
        "method": explanation.method.label if explanation.method else None,
        "methods": [method.label for method in explanation.methods],
        "steps": steps,
        "notes": list(explanation.notes),
    }


def _check(signal: SignalId, plant: Plant) -> None:
    derived = derived_ids(plant)
    if signal in derived:
        return
    if signal in plant.signals:
        raise InputError(f"{signal} is measured, not derived; `woolwatch history {signal}` shows it")
    raise InputError(f"unknown derived signal {signal!r}; {suggestion(signal, derived)}")


def _of_row(record: Record, signal: SignalId, figures: Figures, instant: float) -> Explanation:
    minutes, name = figures.minutes, signal.local
    row = int(np.searchsorted(minutes.start, instant, "right")) - 1
    working = Working(figures, background_of(record.store, minutes), row)
    return Explanation(
        signal=signal,
        period=Period(float(minutes.start[row]), float(minutes.end[row])),
        product=str(figures.product[row]) or None,
        method=working.method(name),
        methods=tuple(working.methods(name)),
        steps=tuple(working.steps(name)),
        notes=tuple(working.notes(name)),
    )


def _of_window(record: Record, signal: SignalId, window: Window, end: float) -> Explanation:
    period = Period(end - window.length, end)
    series = record.series(window.signal, period)
    assert series is not None  # the config of its last minute has it
    summary, averaged = series.summary(), window.signal.local
    step = Calculation(
        formula=f"{signal.local} = "
        + ("total mass / total glass pulled" if averaged.endswith("_level") else f"mean of {averaged}")
        + ", over operating time with a value",
        result=Quantity(summary.mean, summary.unit),
        inputs=(
            Input("operating time", Quantity(float(series.seconds.sum()) / HOUR, _HOURS), "the record"),
            Input("coverage", PERCENT.showing(summary.coverage), f"the share of that time with a {averaged}"),
            Input("lowest", Quantity(summary.min, summary.unit), window.signal),
            Input("highest", Quantity(summary.max, summary.unit), window.signal),
        ),
    )
    note = f"Explain {window.signal} for the working of any one minute."
    return Explanation(signal=signal, period=period, steps=(step,), notes=(note,))
