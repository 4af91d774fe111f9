"""What was understood of a file of history, for the person who gave it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from enum import StrEnum
from itertools import islice
from typing import Any

from monitor.importing.columns import ColumnMatcher
from monitor.importing.history.history import History, SignalReport
from monitor.importing.names import quoted
from monitor.plant.errors import InputError
from monitor.plant.measurements.scans import LIVE, Quality
from monitor.plant.measurements.series import Summary
from monitor.plant.measurements.tracks import Tracks
from monitor.plant.signals import Form
from monitor.plant.site import Plant
from monitor.plant.times import ALL_TIME, DAY, Period, iso
from monitor.plant.units import Quantity, figure
from monitor.plant.wording.phrases import first_few
from monitor.record.effects import Effect
from monitor.record.record import Record
from monitor.rules.findings import Difference

_MOST_SUGGESTIONS = 200
_SHOWN = 5
_MUCH = 0.2
"""The share of a file without values above which it may be an export of changes only."""
_FAR = 0.25
"""The share of their size by which a file's values and the record's must differ for a warning."""
_COMPARED = 3 * DAY


class ImportOutcome(StrEnum):
    TAKEN = "taken"
    KNOWN = "already-taken"
    CHECKED = "dry-run"


@dataclass(frozen=True, kw_only=True)
class ReplayReport:
    """What was understood of one file."""

    file: str
    digest: str
    outcome: ImportOutcome
    number: int | None = None
    read_as: tuple[str, ...]
    period: Period
    rows: int
    signals: tuple[SignalReport, ...]
    unmatched: Mapping[str, str | None]
    """Each column that gives no signal, and the nearest name that would."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    effects: Sequence[Effect] = ()
    differences: Sequence[Difference] = ()
    """On the last of the files taken together: what all of them did to the totals and the findings."""
    """Signs that the file may have been misread."""

    @property
    def bad(self) -> int:
        return sum(sum(signal.bad.values()) for signal in self.signals)


def report_of(
    record: Record, history: History, matcher: ColumnMatcher, digest: str, outcome: ImportOutcome
) -> ReplayReport:
    assert history.period is not None
    signals = tuple(history.contents())
    if not any(signal.good for signal in signals):
        reasons = [reason for signal in signals for reason in signal.bad] or ["every cell is empty"]
        raise InputError(
            f"{history.name}: not one value is good ({reasons[0]}); check the export,"
            " or give --decimal or --good-quality"
        )
    return ReplayReport(
        file=history.name,
        digest=digest,
        outcome=outcome,
        read_as=(*history.layout.in_words(), *(["newest row first"] if history.axis.newest_first else [])),
        period=history.period,
        rows=history.rows,
        signals=signals,
        unmatched=_unmatched(history, matcher),
        notes=(*_row_notes(history), *_value_notes(history, record.plant, signals)),
        warnings=(
            *history.table.warnings(),
            *history.reader.warnings(),
            *_far_values(record, history.period, signals),
            *_uncounted(record, history),
        ),
    )


def nothing_matched(history: History, matcher: ColumnMatcher, plant: Plant) -> InputError:
    """The error for a file that gives no value, with its likeliest cause."""
    if history.reader.sources:
        return InputError(f"{history.name}: no row holds a value; export it again")
    columns = [
        quoted(name) + (f" (did you mean {near}?)" if near else "")
        for name, near in islice(_unmatched(history, matcher).items(), 2 * _SHOWN)
    ]
    return InputError(
        f"{history.name}: no column or tag names a signal: {', '.join(columns) or 'there are none'}.",
        f"Name each by a signal's id, such as {next(iter(plant.signals), 'L1.line_speed')},"
        ' or give the signal a `column = "..."` in the config.',
    )


def replay_document(report: ReplayReport, zone: tzinfo) -> dict[str, Any]:
    return {
        "file": report.file,
        "sha256": report.digest,
        "outcome": report.outcome,
        "import": report.number,
        "read_as": list(report.read_as),
        "start": iso(report.period.start, zone),
        "end": iso(report.period.end, zone),
        "rows": report.rows,
        "bad": report.bad,
        "signals": {
            signal.signal: {
                "column": signal.column,
                "unit": signal.unit.symbol,
                "converted_from": signal.converted_from,
                "good": signal.good,
                "empty": signal.empty,
                "bad": dict(signal.bad),
                "hold_seconds": signal.hold,
                "first": signal.first,
                "last": signal.last,
                "min": signal.low,
                "max": signal.high,
            }
            for signal in report.signals
        },
        "unmatched": [{"column": name, "near": near} for name, near in report.unmatched.items()],
        "notes": list(report.notes),
        "warnings": list(report.warnings),
    }


def _unmatched(history: History, matcher: ColumnMatcher) -> dict[str, str | None]:
    return {
        name: matcher.nearest(name, history.reader.sources) if place < _MOST_SUGGESTIONS else None
        for place, name in enumerate(history.reader.unmatched)
    }


def _row_notes(history: History) -> Iterator[str]:
    yield from history.table.notes("data")
    yield from history.reader.unused.notes()
    if history.far:
        yield f"Rows that lie months from the others, left out: {history.far:,}."
    if history.future:
        yield f"Rows in the future, left out: {history.future:,}."
    if history.repeated:
        yield f"Repeated rows, taken once: {history.repeated:,}."
    if history.conflicting:
        yield f"Rows that a later one with the same time and other values replaces: {history.conflicting:,}."
    if history.axis.guessed:
        yield (
            f"Rows in the repeated autumn hour that the file has only once, taken as the first of the two:"
            f" {history.axis.guessed:,}. If its clock keeps no daylight saving, use --timezone."
        )
    if history.axis.unplaced:
        yield f"Rows left out of the repeated autumn hour, being in no order: {history.axis.unplaced:,}."


def _value_notes(history: History, plant: Plant, signals: tuple[SignalReport, ...]) -> Iterator[str]:
    words = {mark.text for mark in history.reader.values.legend.marks if mark.quality is Quality.GOOD}
    if unknown := sorted(word for word in words if word and plant.product(word) is None):
        yield f"Products that the config does not have: {', '.join(map(quoted, unknown[:_SHOWN]))}."
    if history.options.hold is None and any(history.lapsed(s) > _MUCH for s in range(len(history.tallies))):
        yield "Long stretches have no rows. If the export holds only changes, replay it with --hold."
    empty = sum(signal.empty for signal in signals)
    if empty > sum(signal.good for signal in signals) and not history.options.sparse:
        yield "Most cells are empty, which is no value. If it means no change, use --sparse and --hold."


def _uncounted(record: Record, history: History) -> Iterator[str]:
    """What a running total counted, or may have, that is in no rate."""
    for signal in (record.plant.signals[name] for name in history.reader.sources):
        if signal.counter is None:
            continue
        scans = [replace(block, origin=LIVE + 1) for block in history.blocks([signal.id])]
        lost = Tracks([signal], scans, ALL_TIME).left_out(0)
        if times := [f"{iso(one.start, record.zone)} to {iso(one.end, record.zone)}" for one in lost]:
            yield (
                f"{signal.id}: in this file alone, its total's change gives no rate and is left out for"
                f" {first_few(times, _SHOWN)}. It stuck, fell, jumped, was not read or is out of range there,"
                " or the step began before the file."
            )


def _far_values(record: Record, period: Period, signals: tuple[SignalReport, ...]) -> Iterator[str]:
    """A wrong unit or a wrong column shows as values unlike those that the signal has had."""
    for report in signals:
        if (signal := record.plant.signals[report.signal]).counter:
            continue
        if signal.range and (outside := report.outside) > (report.good + outside) / 10:
            low, high = (Quantity(bound, signal.unit) for bound in signal.range)
            yield f"{signal.id}: {outside:,} values are outside its range of {low} to {high}. Check its unit."
        elif signal.form is Form.NUMBER and (recorded := _recorded(record, report, period)):
            yield from _unlike(report, recorded)


def _recorded(record: Record, report: SignalReport, period: Period) -> Summary | None:
    """Of the days of its record that are nearest to the file."""
    if (extent := record.extent(report.signal.line)) is None:
        return None
    end = min(extent.end, max(period.start, extent.start + _COMPARED))
    series = record.series(report.signal, Period(end - _COMPARED, end))
    return None if series is None else series.to(report.unit).summary()


def _unlike(report: SignalReport, recorded: Summary) -> Iterator[str]:
    low, high, mean = report.low, report.high, report.mean
    if low is None or high is None or mean is None or recorded.min is None or recorded.max is None:
        return
    margin = max(_FAR * abs(recorded.mean or 0), (recorded.max - recorded.min) / 4)
    # The file's mean may be low for a stop, which the record's figures leave out.
    if mean > recorded.max + margin or high < recorded.min - margin:
        here, there = (
            f"{figure(least)} to {Quantity(most, report.unit)}"
            for least, most in ((low, high), (recorded.min, recorded.max))
        )
        yield f"{report.signal} is {here} in this file, and {there} in its record. Check its unit and column."
