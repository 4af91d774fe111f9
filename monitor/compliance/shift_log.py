"""Reading the shift log."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from typing import Any

from monitor.plant.ledger.facts import Entry
from monitor.plant.times import Period, iso
from monitor.plant.wording.as_json import quantity_document, summary_document, tidy
from monitor.record.record import Record
from monitor.rules.shift_record import Production, Reading, Segment, ShiftRecord, SignOff


@dataclass(frozen=True)
class Signature:
    entry: Entry[SignOff]
    revised_since: bool
    """The shift's record, or one of its spot readings, has changed since it was signed."""


def shift_log(
    record: Record,
    lines: Iterable[str] | None,
    period: Period,
    *,
    revisions: bool = False,
    newest: int | None = None,
) -> list[Entry[ShiftRecord]]:
    """Each shift that touches the period, oldest first: its newest revision, or all of them.

    `newest` keeps only so many of each line.
    """
    find = record.all_revisions if revisions else partial(record.entries, newest=newest)
    names: Iterable[str | None] = lines or [None]
    found = [entry for line in names for entry in find(ShiftRecord, line, period)]
    return sorted(found, key=lambda entry: (entry.fact.at, entry.fact.line, entry.revision))


def readings_of(record: Record, shift: ShiftRecord) -> list[Reading]:
    return record.facts(Reading, shift.line, Period(shift.at, shift.end))


def signatures(record: Record, shift: ShiftRecord) -> list[Signature]:
    """Each time that the shift was signed off, oldest first."""
    if not (signed := record.revisions(SignOff, shift.key)):
        return []
    readings = record.all_revisions(Reading, shift.line, Period(shift.at, shift.end))
    records = record.revisions(ShiftRecord, shift.key)
    changed = max([entry.seq for entry in records] + [entry.seq for entry in readings])
    return [Signature(entry, revised_since=changed > entry.seq) for entry in signed]


def signature_document(signature: Signature, zone: tzinfo) -> dict[str, Any]:
    entry = signature.entry
    return {
        "entry": entry.seq,
        "by": entry.author,
        "recorded": iso(entry.recorded, zone),
        "remark": entry.fact.remark,
        "revision": entry.fact.shift_revision,
        "revised_since": signature.revised_since,
    }


def shift_document(
    entry: Entry[ShiftRecord],
    zone: tzinfo,
    readings: Sequence[Reading] = (),
    signed: Sequence[Signature] = (),
) -> dict[str, Any]:
    shift = entry.fact
    return {
        "line": shift.line,
        "shift": shift.shift,
        "revision": entry.revision,
        "start": iso(shift.at, zone),
        "end": iso(shift.end, zone),
        **_production_document(shift),
        "segments": [_segment_document(segment, zone) for segment in shift.segments],
        "readings": [
            {
                "signal": f"{shift.line}.{name}",
                "slot": iso(reading.at, zone),
                "time": iso(spot.time, zone) if spot else None,
                **(quantity_document(spot.value) if spot else {"value": None, "unit": None}),
                "operating": reading.operating,
                "by_hand": bool(spot and spot.by_hand),
            }
            for reading in readings
            for name, spot in reading.spots.items()
        ],
        "sign_offs": [signature_document(signature, zone) for signature in signed],
        "recorded": iso(entry.recorded, zone),
        "by": entry.author,
        "reason": entry.reason,
        "imports": list(shift.imports),
        "simulated": shift.simulated,
    }


def _production_document(production: Production) -> dict[str, Any]:
    return {
        "operating_hours": tidy(production.operating_hours),
        "coverage": tidy(production.coverage),
        "glass_pulled": quantity_document(production.glass_pulled),
        "voc": quantity_document(production.voc),
        "pm": quantity_document(production.pm),
        "totals": {name: quantity_document(total) for name, total in production.totals.items()},
        "uncovered_hours": {name: tidy(hours) for name, hours in production.uncovered_hours.items()},
        "estimated_by": production.methods,
        "loi_origins": production.loi_origins,
    }


def _segment_document(segment: Segment, zone: tzinfo) -> dict[str, Any]:
    parameters = {name: summary_document(summary) for name, summary in segment.parameters.items()}
    for name in parameters.keys() & {"loi", "pull_rate", "voc_level", "pm_level"}:
        parameters[name]["assumed"] = "assumed" in segment.loi_origins
    return {
        "product": segment.product,
        "binder_type": segment.binder_type,
        "start": iso(segment.start, zone),
        "end": iso(segment.end, zone),
        **_production_document(segment),
        "parameters": parameters,
    }
