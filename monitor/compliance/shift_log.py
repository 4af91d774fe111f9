"""Reading the shift log, with each parameter beside its tested value and its limits."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cache, partial
from typing import Any

from monitor.compliance.scope import Scope
from monitor.plant.ledger.facts import Entry
from monitor.plant.lines import Line
from monitor.plant.measurements.series import Summary
from monitor.plant.names import SignalId
from monitor.plant.permit import Measure
from monitor.plant.signals import Role
from monitor.plant.times import DAY, Period, iso
from monitor.plant.units import Quantity, Unit
from monitor.plant.wording.as_json import quantity_document, summary_document, tidy
from monitor.record.record import Record
from monitor.rules.limits import Limit, level_limits, limits_in_force, side_of
from monitor.rules.rule_set import Standard
from monitor.rules.shift_record import Production, Reading, Segment, ShiftRecord, SignOff
from monitor.rules.stack_results import judged
from monitor.rules.stack_test import FiledTest


@dataclass(frozen=True)
class Signature:
    """A shift's sign-off, and whether the shift was revised after it."""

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
    """The spot readings within a shift."""
    return record.facts(Reading, shift.line, Period(shift.at, shift.end))


def unread_shifts(scope: Scope, line: str, rule: str) -> Iterator[tuple[Period, list[SignalId]]]:
    """Each shift in which the line operated under a rule, with the control parameters that were never read.

    A shift counts where it ends, and only if the record reaches through it.
    """
    record = scope.record
    extent = record.extent(line)
    asked = extent and Period(scope.period.start - DAY, scope.period.end).within(extent)
    if not (extent and asked):
        return
    readings = record.facts(Reading, line, asked)
    starts = [reading.at for reading in readings]
    operating = cache(lambda: record.operating(line, asked))
    for during, plant in record.configs_of(line, asked):
        if line not in plant.lines or rule not in plant.lines[line].rules:
            continue
        wanted = [signal.id for signal in plant.lines[line].having(Role.CONTROL)]
        instant = max(during.start, scope.period.start)
        while (shift := plant.site.shift_at(instant).period).end <= during.end:
            instant = shift.end
            if shift.start < extent.start:
                continue
            own = readings[bisect_left(starts, shift.start) : bisect_left(starts, shift.end)]
            lacking = [id for id in wanted if not any(reading.spots.get(id.local) for reading in own)]
            if lacking and any(run.within(shift) for run in operating()):
                yield shift, lacking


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
                "signal": SignalId.of(shift.line, name),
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


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """All in the unit of `measured`."""

    signal: SignalId
    measured: Summary
    tested: float | None
    limits: Sequence[Limit]

    @property
    def bounds(self) -> list[float | None]:
        return [bound for limit in self.limits for bound in (limit.low, limit.high)]

    def side(self, value: float | None) -> str:
        """For a value outside a limit, "low" or "high"; else empty."""
        return side_of(Quantity(value, self.measured.unit), self.limits)


class TestedValues:
    """The tests and limits that a plant's shifts are held against."""

    def __init__(self, record: Record) -> None:
        self._record, self._plant = record, record.plant
        self._tests = {name: record.valid_tests(name) for name in record.lines()}

    def of_segment(self, line: str, segment: Segment) -> list[Comparison]:
        """By the test and the config in force as it ended."""
        return self._compared(line, segment.end - 1, dict(segment.parameters))

    def of_reading(self, reading: Reading) -> dict[str, Comparison]:
        """By local id, for the spots that were taken. While the line stands, no limit holds."""
        spots = {
            name: Summary(mean=spot.value.value, min=None, max=None, unit=spot.value.unit, coverage=None)
            for name, spot in reading.spots.items()
            if spot and reading.operating
        }
        return dict(zip(spots, self._compared(reading.line, reading.at, spots), strict=True))

    def outside(self, shift: ShiftRecord) -> list[Comparison]:
        """Each signal that was outside a limit at some time in the shift, once."""
        found = (one for segment in shift.segments for one in self.of_segment(shift.line, segment))
        return list({c.signal: c for c in found if c.side(c.measured.min) or c.side(c.measured.max)}.values())

    def _compared(self, name: str, at: float, measured: dict[str, Summary]) -> list[Comparison]:
        line = self._record.line_at(name, at)
        tests = [test for test in self._tests.get(name, ()) if test.at <= at]
        limits = (
            limits_in_force(line, tests) + level_limits(line, self._plant.site.display.level) if line else []
        )

        limited = {limit.signal for limit in limits}
        return [
            Comparison(
                signal=SignalId.of(name, local_id),
                measured=summary,
                tested=_tested(
                    tests, local_id, summary.unit, line if SignalId.of(name, local_id) in limited else None
                ),
                limits=[
                    limit.to(summary.unit) for limit in limits if limit.signal == SignalId.of(name, local_id)
                ],
            )
            for local_id, summary in measured.items()
        ]


def _tested(tests: Sequence[FiledTest], local_id: str, unit: Unit, limited: Line | None) -> float | None:
    """A parameter's mean in the newest test that has it or, on a line that limits it, a tested level."""
    for count, test in reversed(list(enumerate(tests, 1))):
        if found := test.parameters.get(local_id):
            return Quantity(found.mean, found.unit).to(unit).value
        if limited and (emission := limited.emission(local_id)) and emission.measure is Measure.LEVEL:
            level = judged(Standard(**emission._asdict(), citation=""), limited, tests[:count])
            if level:
                return unit.from_base(level.value)
    return None
