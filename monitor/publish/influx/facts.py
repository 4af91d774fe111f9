"""Ledger facts as points, each at the time at which it began."""

from collections.abc import Iterator, Mapping
from typing import Any

from monitor.alarms.alarm import Alarm
from monitor.changes.catalog import in_short
from monitor.compliance.amendments import Amended, amendments, compared, effect_in_words
from monitor.plant.ledger.facts import Entry, Fact, Gap, Lasting, Seal
from monitor.plant.names import SignalId
from monitor.plant.pollutants import PM, VOC
from monitor.plant.site import Plant
from monitor.plant.times import Period
from monitor.plant.units import Quantity
from monitor.plant.wording.digits import amount, rounded, symbol
from monitor.plant.wording.labels import in_words, label_in_line
from monitor.plant.wording.phrases import between
from monitor.publish.influx.line_protocol import Fields, Point, Tags, milliseconds
from monitor.record.effects import Effect
from monitor.record.record import Record
from monitor.rules.periods import Cause, Downtime, Exceedance, Lapse, explained
from monitor.rules.shift_record import Production, Reading, ShiftRecord

_SENT: tuple[type[Fact], ...] = (ShiftRecord, Reading, Alarm, Exceedance, Downtime, Gap, Seal, Effect)
SENT_KINDS: Mapping[str, type[Fact]] = {kind.KIND: kind for kind in _SENT}

_Part = tuple[str, Tags, float, Fields]
"""A point's measurement, and the tags, time and fields that are its own."""


def points_of(record: Record, entry: Entry[Fact], tags: Tags) -> list[Point]:
    """What this revision says, whether or not it stands."""
    tags = {**tags, "line": entry.fact.line}
    common = {"revision": entry.revision, "withdrawn": False}

    def titled(own: Tags) -> Fields:
        signal = own.get("signal") if not isinstance(entry.fact, Alarm) else None
        return {"title": label_in_line(record.plant, SignalId.of(entry.fact.line, signal))} if signal else {}

    return [
        Point(measurement, {**tags, **own}, time, {**fields, **titled(own), **common})
        for measurement, own, time, fields in _parts(record, entry)
    ]


def shift_fields(shift: ShiftRecord) -> Fields:
    products = ", ".join(dict.fromkeys(segment.product for segment in shift.segments if segment.product))
    return {**_production(shift), "shift": shift.shift, "products": products}


def alarm_link(plant: Plant, alarm: Alarm) -> str:
    return f"{plant.console.link}alarms/{alarm.id}" if plant.console else ""


def bounds_in_words(low: float | None, high: float | None, beside: Quantity) -> str:
    """Word bounds with the digits that tell them from the value beside them, as that is shown."""
    shown = None if beside.value is None else float(rounded(beside.value, (low, high)).replace(",", ""))
    least, most = (None if bound is None else rounded(bound, [beside.value, shown]) for bound in (low, high))
    return f"{between(least, most)} {symbol(beside.unit)}".rstrip()


def _parts(record: Record, entry: Entry[Any]) -> Iterator[_Part]:
    match fact := entry.fact:
        case ShiftRecord():
            yield from _shift(entry)
        case Reading():
            yield from _reading(fact)
        case Alarm():
            yield _alarm(record.plant, entry)
        case Exceedance():
            yield _exceedance(record, entry)
        case Downtime():
            yield "downtime", {"signal": fact.signal.local}, fact.at, _lapse(record, entry)
        case Effect():
            yield from (
                _amendment(record.plant, fact, one)
                for one in amendments(record, [fact.line])
                if one.effect == fact
            )
        case Seal():
            yield "seal", {}, fact.at, {"digest": fact.digest, "ledger_entry": fact.ledger_entry}
        case Gap():
            yield "gap", {"device": fact.device}, fact.at, {**_lasting(fact), "reason": fact.reason}


def _amendment(plant: Plant, effect: Effect, amended: Amended) -> _Part:
    entry = amended.entry
    fields: dict[str, Any] = {
        "text": in_short(entry.fact, plant.site.zone),
        "action": amended.action,
        "author": entry.author,
        "reason": entry.reason,
        "effect": effect_in_words(effect, plant.site),
    }
    for one in compared(effect, plant.site):
        fields |= _floats(**{f"{one.name}_before": one.before.value, f"{one.name}_after": one.after.value})
    tags = {"kind": entry.fact.KIND, "entry": str(entry.seq)}
    return "amendment", tags, effect.at, {**_lasting(effect), **fields}


def _shift(entry: Entry[ShiftRecord]) -> Iterator[_Part]:
    shift = entry.fact
    signed = {"author": entry.author, "reason": entry.reason}
    yield "shift", {}, shift.at, {**_lasting(shift), **shift_fields(shift), **signed}
    for segment in shift.segments:
        words = {"shift": shift.shift, "product": segment.product or ""}
        fields: Fields = {"binder_type": segment.binder_type or "", "end": milliseconds(segment.end)}
        yield "segment", {}, segment.start, {**words, **fields, **_production(segment)}
        for name, summary in segment.parameters.items():
            figures = _floats(mean=summary.mean, min=summary.min, max=summary.max, coverage=summary.coverage)
            yield (
                "parameter",
                {"signal": name},
                segment.start,
                {**words, **figures, "unit": summary.unit.symbol, "end": milliseconds(segment.end)},
            )


def _production(made: Production) -> Fields:
    uncovered = {f"{name}_uncovered_hours": hours for name, hours in made.uncovered_hours.items()}
    totals = {VOC: made.voc, PM: made.pm, **made.totals}
    known = {name: total for name, total in totals.items() if total.value is not None}
    # Feed and melt are weighed in the unit of the glass, and emissions in a smaller one.
    charged = {name: total for name, total in known.items() if total.unit == made.glass_pulled.unit}
    return {
        **_floats(operating_hours=made.operating_hours, coverage=made.coverage, **uncovered),
        **_floats(
            glass_pulled=made.glass_pulled.value, **{name: total.value for name, total in known.items()}
        ),
        "made": _listed(charged) or amount(made.glass_pulled),
        "emitted": _listed({name: total for name, total in known.items() if name not in charged}),
        "glass_unit": made.glass_pulled.unit.symbol,
        "emission_unit": made.voc.unit.symbol,
        "voc_methods": ", ".join(made.methods.get(VOC, ())),
        "pm_methods": ", ".join(made.methods.get(PM, ())),
        "loi_origins": ", ".join(made.loi_origins),
    }


def _listed(totals: Mapping[str, Quantity]) -> str:
    return ", ".join(f"{in_words(name)}\u00a0{amount(total)}" for name, total in totals.items())


def _reading(reading: Reading) -> Iterator[_Part]:
    for name, spot in reading.spots.items():
        fields: Fields = {"operating": reading.operating, "missing": spot is None}
        if spot is not None:
            taken = {"taken": milliseconds(spot.time), "by_hand": spot.by_hand}
            fields = {**fields, **taken, **_floats(value=spot.value.value), "unit": spot.value.unit.symbol}
        yield "reading", {"signal": name}, reading.at, fields


def _alarm(plant: Plant, entry: Entry[Alarm]) -> _Part:
    alarm = entry.fact
    fields: Fields = {
        "id": alarm.id,
        "state": alarm.state(entry.recorded).value,
        "priority": alarm.priority.value,
        "text": alarm.message,
        "acknowledged_by": alarm.acknowledged.by if alarm.acknowledged else "",
        "shelved_until": None if alarm.shelved_until is None else milliseconds(alarm.shelved_until),
        "replayed": alarm.replayed,
        "link": alarm_link(plant, alarm),
    }
    tags = {"signal": alarm.signal.removeprefix(f"{alarm.line}."), "kind": alarm.kind.value}
    return "alarm", tags, alarm.at, {**_lasting(alarm), **fields}


def _exceedance(record: Record, entry: Entry[Exceedance]) -> _Part:
    fact, limit = entry.fact, entry.fact.limit
    source = "hand" if fact.by_hand else "monitor"
    tags = {"signal": fact.signal.local, "rule": fact.rule, "permit": limit.name, "source": source}
    words = {"unit": limit.unit.symbol, "citation": limit.citation, "text": f"{fact.signal} must be {limit}"}
    figures = _floats(worst=fact.worst.value, low=limit.low, high=limit.high)
    words["limits"] = bounds_in_words(limit.low, limit.high, fact.worst)
    words["reading"] = amount(fact.worst, (limit.low, limit.high))
    return "exceedance", tags, fact.at, {**_lapse(record, entry), **words, **figures}


def _lapse(record: Record, entry: Entry[Lapse]) -> Fields:
    fact = entry.fact
    said = explained(entry, fact, record.entries(Cause, fact.line, Period(fact.at, fact.until)))
    return {**_lasting(fact), "cause": said.cause.value, "explanation": said.text, "action": said.action}


def _lasting(fact: Lasting) -> Fields:
    if fact.end is None:
        return {"open": True}
    return {"open": False, "end": milliseconds(fact.end), "seconds": round(float(fact.end - fact.at), 3)}


def _floats(**figures: float | None) -> Fields:
    """A whole number would make the field an integer, and InfluxDB would refuse all later ones."""
    return {name: None if value is None else float(value) for name, value in figures.items()}
