"""Averages of any signal over blocks of time."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from monitor.emissions.derivation import numeric_ids
from monitor.plant.errors import InputError, suggestion
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.signals import Form
from monitor.plant.times import DAY, HOUR, MINUTE, Period, iso, local_blocks
from monitor.plant.wording.as_json import summary_document
from monitor.record.record import Record

BLOCKS = {"1min": MINUTE, "5min": 5 * MINUTE, "15min": 15 * MINUTE, "1h": HOUR, "4h": 4 * HOUR, "1d": DAY}
"""Counted from local midnight."""


def history(record: Record, signal: SignalId, period: Period, every: float) -> Iterator[Series]:
    """A row a block, some days at a time, from the line's first record to its last.

    A block is averaged over its operating time. One in which the line never operated has no derived
    figures, and shows what was measured while it stood.
    """
    check_signal(record, signal)
    extent = record.extent(signal.line)
    if extent is None or (recorded := period.widened().within(extent)) is None:
        return
    start = recorded.start
    while start < recorded.end:
        edges = local_blocks(Period(start, min(start + 4 * DAY, recorded.end)), every, record.zone)
        asked = Period(edges[0], edges[-1]).within(period.widened())
        if asked and (series := _averaged(record, signal, asked, edges)) is not None:
            yield series
        start = edges[-1]


def check_signal(record: Record, signal: SignalId) -> None:
    """Past configs count too: a signal that was removed still has its history."""
    if signal in record.plant.signals and record.plant.signals[signal].form is Form.TEXT:
        raise InputError(f"{signal} is text, and has no average; `woolwatch shifts` lists the products")
    if signal in (known := numeric_ids(record.plant)):
        return
    if not any(signal in numeric_ids(past) for past in record.configs()):
        raise InputError(f"unknown signal {signal!r}; {suggestion(signal, known)}")


def history_rows(signal: SignalId, series: Series, zone: tzinfo) -> Iterator[dict[str, Any]]:
    for index, start in enumerate(series.start.tolist()):
        yield {"signal": signal, "start": iso(start, zone), **summary_document(series.row(index))}


def _averaged(record: Record, signal: SignalId, period: Period, edges: list[float]) -> Series | None:
    operating = record.series(signal, period)
    if operating is None:
        return None
    blocks = operating.averaged(edges)
    stood = blocks.seconds == 0
    if not stood.any() or signal.name == "mat_rate":
        return blocks
    parts = [part.series(signal) for part in record.store.minutes.read(signal.line, period)]
    if not (measured := [part for part in parts if part is not None]):
        return blocks
    whole = Series.join(measured).to(blocks.unit).averaged(edges)
    names = ("seconds", "good", "mean", "low", "high", "weight")
    columns: dict[str, Any] = {n: np.where(stood, getattr(whole, n), getattr(blocks, n)) for n in names}
    return replace(blocks, **columns)
