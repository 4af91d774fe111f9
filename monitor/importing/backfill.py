"""Filling the record's gaps from a device's own history. Each filling is an import like that of a file."""

import asyncio
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from monitor.importing.replay import NewImport, imports, store_imports
from monitor.plant.clock import Clock
from monitor.plant.devices import Device
from monitor.plant.errors import InputError
from monitor.plant.ledger.amendments import Invalid
from monitor.plant.ledger.facts import SYSTEM, Gap, Imported
from monitor.plant.measurements.scans import Layout, Mark, Quality, Scan, Scans
from monitor.plant.signals import Signal
from monitor.plant.times import DAY, FOREVER, MILLISECOND, MINUTE, Period, iso, united
from monitor.plant.units import Floats
from monitor.protocols.catalog import DRIVERS
from monitor.protocols.collectors import addresses_of
from monitor.protocols.conversion import Conversion
from monitor.protocols.driver import RawValues, Surroundings
from monitor.record.pipeline.live import closed_until
from monitor.record.pipeline.revision import refuse_if_pruned
from monitor.record.record import Record

log = logging.getLogger(__name__)

SHORTEST_GAP = 3.0
_SETTLED_AFTER = 5.0
"""Seconds in which a server has stored what it read."""
_MOST_VALUES = 2_000_000
"""In one import. A longer gap is filled in pieces."""
_ROWS_A_BLOCK = 3600
_FILLED_UNTIL = "backfill/"
_INVALID = Mark(Quality.BAD, "it was declared invalid for this time")


def open_gaps(record: Record, device: Device) -> list[Period]:
    """The device's gaps that have ended, lie within its reach, and have not been asked for."""
    now = record.now()
    asked = record.state.get(_FILLED_UNTIL + device.name, float) or 0.0
    reach = Period(max(now - device.backfill_reach, asked if asked <= now else 0.0), FOREVER)
    ended = min(now - _SETTLED_AFTER, (closed_until(record.store) or 0) + MINUTE)
    gaps = (gap for gap in record.facts(Gap, "", reach) if gap.device in ("", device.name))
    periods = (
        Period(gap.at, gap.until).within(reach) for gap in gaps if gap.until <= ended and not gap.answered
    )
    return [period for period in united(filter(None, periods)) if period.seconds >= SHORTEST_GAP]


def backfill(record: Record, device: Device, clock: Clock) -> None:
    """Fill the device's open gaps, oldest first. After a `DeviceFault` the rest stay open."""
    step = max(device.scan, 1.0)
    longest = min(DAY, step * (_MOST_VALUES // len(record.plant.signals_of(device.name))))
    for gap in open_gaps(record, device):
        for period in gap.cut_at(np.arange(gap.start, gap.end, longest).round(3).tolist()):
            span = f"{iso(period.start, record.zone)} to {iso(period.end, record.zone)}"
            try:
                log.info("%s: %s: %s", device.name, span, _fill(record, device, period, step, clock))
            except InputError as error:
                log.warning("%s: %s cannot be filled: %s", device.name, span, error)
            record.state.put(_FILLED_UNTIL + device.name, period.end)


def _fill(record: Record, device: Device, period: Period, step: float, clock: Clock) -> str:
    """Gives the outcome in words."""
    digest = f"history of {device.name} until {period.end:.3f}"
    if any(one.entry.fact.digest == digest and one.state != "interrupted" for one in imports(record)):
        return "filled before"
    refuse_if_pruned(record.store, period)
    signals = [signal.as_read for signal in record.plant.signals_of(device.name)]
    instants = np.arange(period.start, period.end - MILLISECOND / 2, step).round(3)
    around = Surroundings(clock, record.data_dir, record.plant.devices)
    rows = asyncio.run(
        DRIVERS[device.protocol].history(device, addresses_of(device, signals), instants, around)
    )
    scans = list(_scans(record, device, signals, np.append(instants, period.end), rows))
    lacking = set.intersection(
        *({c for c, mark in scan.marks.items() if mark.quality is not Quality.GOOD} for scan in scans)
    )
    if not (given := tuple(signal.id for column, signal in enumerate(signals) if column not in lacking)):
        return "the server has no history of this gap"
    name = f"history of {device.name}"
    fact = Imported(
        at=period.start,
        end=period.end,
        file=name,
        digest=digest,
        rows=len(scans),
        signals=given,
        backfilled=True,
    )
    blocks = (
        replace(Scans.of(scans[first : first + _ROWS_A_BLOCK]), carried=False)
        for first in range(0, len(scans), _ROWS_A_BLOCK)
    )
    store_imports(record, [NewImport(fact, blocks)], SYSTEM)
    return f"filled {len(given)} of {len(signals)} signals from the server's history"


def _scans(
    record: Record, device: Device, signals: Sequence[Signal], edges: Floats, rows: Sequence[RawValues]
) -> Iterator[Scan]:
    """A later import may fill time that was declared invalid, but this one is of the same instrument."""
    conversion, layout = Conversion(signals), Layout.of(signals)
    invalid = [
        f for f in record.facts(Invalid, None, Period(edges[0], edges[-1])) if f.signal in layout.index
    ]
    for (time, end), row in zip(pairwise(edges.tolist()), rows, strict=True):
        values, marks = conversion.apply(row)
        for column in (layout.index[fact.signal] for fact in invalid if fact.at < end and time < fact.until):
            values[column], marks[column] = np.nan, _INVALID
        yield Scan(
            device=device.name,
            time=time,
            hold=round(end - time, 3),
            layout=layout,
            values=values,
            marks=marks,
        )
