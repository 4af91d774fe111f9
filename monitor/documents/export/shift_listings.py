"""The shift log as tables, and what is missing from it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from monitor.compliance.scope import Scope
from monitor.compliance.shift_log import signatures
from monitor.documents.listing import Cell, Listing, headed, yes
from monitor.plant.ledger.facts import Entry, Fact
from monitor.plant.pollutants import PM, VOC
from monitor.plant.signals import Form, Role
from monitor.plant.times import DAY, FOREVER, Period
from monitor.plant.units import PERCENT, Quantity, Unit
from monitor.rules.shift_record import Production, Reading, ShiftRecord, reading_slots

F = TypeVar("F", bound=Fact)


@dataclass(frozen=True)
class _Shift:
    """A shift's record without its parameters: small enough to hold, so that it is read only once."""

    fact: ShiftRecord
    revision: int
    has_values: bool


_Log = Mapping[str, Sequence[_Shift]]


def shift_listings(scope: Scope) -> list[Listing]:
    units, log = scope.plant.site.display, {line: list(_log(scope, line)) for line in scope.lines}
    totals = (
        "operating [h]", "coverage", f"glass_pulled [{units.glass.symbol}]",
        f"voc_estimate [{units.emission.symbol}]", f"pm_estimate [{units.emission.symbol}]",
        "voc_uncovered [h]", "pm_uncovered [h]", "voc_method", "pm_method", "loi_origin",
    )  # fmt: skip
    headers: tuple[str, ...] = (
        "line",
        "shift",
        "start",
        "end",
        *totals,
        "products",
        "revision",
        "imported",
        "simulated",
    )
    found = [
        Listing("shifts", "Each shift's totals over measured time.", headers, partial(_shifts, scope, log))
    ]
    headers = ("line", "shift", "start", "of", "total", "unit", "uncovered [h]", "method")
    about = "Each shift's feed, melt and pollutants other than VOC and PM."
    found.append(Listing("shift-totals", about, headers, partial(_other_totals, scope, log)))
    headers = (
        "line",
        "shift",
        "start",
        "end",
        "by",
        "signed",
        "remark",
        "revision",
        "revised_since",
        "entry",
    )
    about = "Each sign-off of a shift, the revision that was signed, and whether the shift has changed since."
    found.append(Listing("sign-offs", about, headers, partial(_sign_offs, scope, log)))
    for line in scope.lines:
        columns = {"pull_rate": units.glass_rate, "loi": PERCENT} | units_of(scope, line)
        headers = ("shift", "start", "end", "product", "binder_type", *totals, *_headers(columns))
        about = "The means of the baseline parameters, for each product within each shift."
        found.append(Listing(f"segments-{line}", about, headers, partial(_segments, scope, line, columns)))
        if controls := units_of(scope, line, Role.CONTROL):
            headers = ("slot_start", "slot_end", "first_taken", "operating", "by_hand", *_headers(controls))
            about = "Each control parameter's first good minute in each two hours."
            found.append(
                Listing(f"readings-{line}", about, headers, partial(_readings, scope, line, controls))
            )
    about = "Each shift, reading and recurring duty that the period should have, and lacks."
    return [
        *found,
        Listing("missing", about, ("line", "what", "start", "end", "detail"), partial(_missing, scope, log)),
    ]


def units_of(scope: Scope, line: str, role: Role | None = None) -> dict[str, Unit]:
    """The unit of each number that the line had in its record of the period, by local id."""
    versions = scope.versions(line) if scope.recorded(line) else []
    signals = (signal for _, version in versions for signal in version.signals)
    return {s.local_id: s.unit for s in signals if s.form is not Form.TEXT and role in (None, s.role)}


def each(scope: Scope, kind: type[F], line: str | None) -> Iterator[Entry[F]]:
    """A line's entries of one kind, oldest first, a month at a time."""
    find = scope.record.entries
    for piece in scope.period.pieces(31 * DAY):
        yield from (
            e
            for e in find(kind, line, piece)
            if e.fact.at >= piece.start or piece.start == scope.period.start
        )


def _log(scope: Scope, line: str) -> Iterator[_Shift]:
    for entry in each(scope, ShiftRecord, line):
        parts = entry.fact.segments
        has_values = any(one.coverage for part in parts for one in part.parameters.values())
        bare = replace(entry.fact, segments=tuple(replace(part, parameters={}) for part in parts))
        yield _Shift(bare, entry.revision, has_values)


def _headers(units: dict[str, Unit]) -> list[str]:
    return [headed(name, unit.symbol) for name, unit in units.items()]


def _totals(scope: Scope, made: Production) -> tuple[Cell, ...]:
    units = scope.plant.site.display
    return (
        made.operating_hours, made.coverage, made.glass_pulled.to(units.glass).value,
        made.voc.to(units.emission).value, made.pm.to(units.emission).value,
        made.uncovered_hours[VOC], made.uncovered_hours[PM],
        " ".join(made.methods[VOC]), " ".join(made.methods[PM]), " ".join(made.loi_origins),
    )  # fmt: skip


def _shifts(scope: Scope, log: _Log) -> Iterator[tuple[Cell, ...]]:
    for line in scope.lines:
        for entry in log[line]:
            shift = entry.fact
            products = "; ".join(shift.products)
            yield (
                line, shift.shift, scope.when(shift.at), scope.when(shift.end), *_totals(scope, shift),
                products, entry.revision, yes(shift.imports), yes(shift.simulated),
            )  # fmt: skip


def _other_totals(scope: Scope, log: _Log) -> Iterator[tuple[Cell, ...]]:
    for line in scope.lines:
        for shift in (one.fact for one in log[line]):
            for name, total in shift.totals.items():
                yield (
                    line, shift.shift, scope.when(shift.at), name, total.value, total.unit.symbol,
                    shift.uncovered_hours[name], " ".join(shift.methods.get(name, ())),
                )  # fmt: skip


def _sign_offs(scope: Scope, log: _Log) -> Iterator[tuple[Cell, ...]]:
    for line in scope.lines:
        for shift in (one.fact for one in log[line]):
            for signature in signatures(scope.record, shift):
                entry = signature.entry
                yield (
                    line, shift.shift, scope.when(shift.at), scope.when(shift.end), entry.author,
                    scope.when(entry.recorded), entry.fact.remark, entry.fact.shift_revision,
                    yes(signature.revised_since), entry.seq,
                )  # fmt: skip


def _segments(scope: Scope, line: str, units: dict[str, Unit]) -> Iterator[tuple[Cell, ...]]:
    for entry in each(scope, ShiftRecord, line):
        for part in entry.fact.segments:
            found = ((part.parameters.get(name), unit) for name, unit in units.items())
            means = (
                Quantity(summary.mean, summary.unit).to(unit).value if summary else None
                for summary, unit in found
            )
            times = (scope.when(part.start), scope.when(part.end))
            yield (
                entry.fact.shift,
                *times,
                part.product or "unknown",
                part.binder_type,
                *_totals(scope, part),
                *means,
            )


def _readings(scope: Scope, line: str, units: dict[str, Unit]) -> Iterator[tuple[Cell, ...]]:
    for entry in each(scope, Reading, line):
        reading = entry.fact
        taken = {name: spot for name, spot in reading.spots.items() if spot}
        yield (
            scope.when(reading.at),
            scope.when(reading.end),
            scope.when(min((spot.time for spot in taken.values()), default=None)),
            yes(reading.operating),
            " ".join(name for name, spot in taken.items() if spot.by_hand),
            *(taken[name].value.to(unit).value if name in taken else None for name, unit in units.items()),
        )


def _missing(scope: Scope, log: _Log) -> Iterator[tuple[Cell, ...]]:
    yield from _unrecorded(scope, log)
    for duty in scope.duties:
        for turn in duty.missed:
            yield (
                duty.line,
                duty.name,
                scope.when(turn.start),
                scope.when(turn.end),
                f"{duty.what} ({duty.citation})",
            )


def _unrecorded(scope: Scope, log: _Log) -> Iterator[tuple[Cell, ...]]:
    for line in scope.lines:
        if (extent := scope.record.extent(line)) is None:
            continue
        watched, reached = bool(units_of(scope, line, Role.CONTROL)), max(scope.period.start, extent.start)
        logged: set[float] = set()
        for entry in each(scope, Reading, line):
            reading = entry.fact
            logged.add(reading.at)
            if (
                reading.operating
                and reading.at >= extent.start
                and (lacking := [name for name, spot in reading.spots.items() if spot is None])
            ):
                yield line, "reading", scope.when(reading.at), scope.when(reading.end), " ".join(lacking)
        for shift in log[line]:
            record = shift.fact
            yield from _unlogged(scope, line, Period(reached, record.at), logged if watched else None)
            if record.operating_hours and not shift.has_values:
                yield (
                    line,
                    "shift",
                    scope.when(record.at),
                    scope.when(record.end),
                    f"{record.shift}: no values",
                )
            reached = record.end
        # A line that has left the config owes nothing after its record's end.
        end = scope.period.end if line in scope.plant.lines else min(scope.period.end, extent.end)
        yield from _unlogged(scope, line, Period(reached, end), logged if watched else None)


def _unlogged(
    scope: Scope, line: str, hole: Period, readings: set[float] | None
) -> Iterator[tuple[Cell, ...]]:
    """Nothing is owed while the line is known to have stood, nor for a shift that the hole cuts."""
    if hole.seconds <= 0 or (extent := scope.record.extent(line)) is None:
        return
    owed = [*scope.record.operating(line, hole), Period(extent.end, FOREVER)]
    instant = hole.start
    while (shift := scope.plant.site.shift_at(instant)).period.end <= min(hole.end, scope.record.now()):
        instant = shift.period.end
        if shift.period.start < hole.start or not any(run.within(shift.period) for run in owed):
            continue
        yield line, "shift", scope.when(shift.period.start), scope.when(instant), f"{shift.name}: no record"
        for slot in reading_slots(shift.period):
            if readings is not None and slot.start not in readings and any(run.within(slot) for run in owed):
                yield line, "reading", scope.when(slot.start), scope.when(slot.end), "all"
