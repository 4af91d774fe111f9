"""What was understood of a file of history, for the person who gave it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from enum import StrEnum
from itertools import islice
from typing import Any

from monitor.collect.files.history import History
from monitor.collect.files.names import quoted
from monitor.plant.errors import InputError
from monitor.plant.scans import Quality
from monitor.plant.site import Plant
from monitor.plant.times import Period, iso
from monitor.recording.imports.columns import ColumnMatcher

_MOST_SUGGESTIONS = 200
_SHOWN = 5
_MUCH = 0.2
"""The share of a file without values above which it may be an export of changes only."""


class Outcome(StrEnum):
    TAKEN = "taken"
    KNOWN = "already-taken"
    CHECKED = "dry-run"


@dataclass(frozen=True, kw_only=True)
class SignalReport:
    signal: str
    column: str
    unit: str
    converted_from: str | None
    good: int
    empty: int
    bad: Mapping[str, int]
    """By reason."""
    hold: float


@dataclass(frozen=True, kw_only=True)
class ReplayReport:
    file: str
    digest: str
    outcome: Outcome
    number: int | None = None
    read_as: tuple[str, ...]
    period: Period
    rows: int
    signals: tuple[SignalReport, ...]
    unmatched: Mapping[str, str | None]
    """Each column that gives no signal, and the nearest name that would."""
    notes: tuple[str, ...]

    @property
    def bad(self) -> int:
        return sum(sum(signal.bad.values()) for signal in self.signals)


def report_of(
    history: History, matcher: ColumnMatcher, plant: Plant, digest: str, outcome: Outcome
) -> ReplayReport:
    assert history.period is not None
    signals = tuple(_signals(history))
    if not any(signal.good for signal in signals):
        reasons = [reason for signal in signals for reason in signal.bad] or ["every cell is empty"]
        raise InputError(
            f"{history.table.name}: not one value is good ({reasons[0]}); check the export,"
            " or give --decimal or --good-quality"
        )
    return ReplayReport(
        file=history.table.name,
        digest=digest,
        outcome=outcome,
        read_as=tuple(_read_as(history)),
        period=history.period,
        rows=history.rows,
        signals=signals,
        unmatched=_unmatched(history, matcher),
        notes=(*_row_notes(history), *_value_notes(history, plant, signals)),
    )


def nothing_matched(history: History, matcher: ColumnMatcher, plant: Plant) -> InputError:
    if history.shape.sources:
        return InputError(f"{history.table.name}: no row holds a value; export it again")
    columns = [
        quoted(name) + (f" (did you mean {near}?)" if near else "")
        for name, near in islice(_unmatched(history, matcher).items(), 2 * _SHOWN)
    ]
    return InputError(
        f"{history.table.name}: no column or tag names a signal: {', '.join(columns) or 'there are none'}.",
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
                "unit": signal.unit,
                "converted_from": signal.converted_from,
                "good": signal.good,
                "empty": signal.empty,
                "bad": dict(signal.bad),
                "hold_seconds": signal.hold,
            }
            for signal in report.signals
        },
        "unmatched": [{"column": name, "near": near} for name, near in report.unmatched.items()],
        "notes": list(report.notes),
    }


def _signals(history: History) -> Iterator[SignalReport]:
    bad: dict[str, Counter[str]] = {signal: Counter() for signal in history.shape.sources}
    empty: Counter[str] = Counter()
    for signal, mark, count in history.marks():
        if mark.quality is Quality.BAD:
            bad[signal.id][mark.text] += count
        elif mark.quality is Quality.MISSING:
            empty[signal.id] += count
    for series, signals in enumerate(history.shape.series):
        for signal in signals:
            column, target = history.shape.sources[signal.id]
            yield SignalReport(
                signal=signal.id,
                column=column.name,
                unit=signal.unit.symbol,
                converted_from=target.written_in.symbol if target.written_in else None,
                good=history.tallies[series].rows - empty[signal.id] - bad[signal.id].total(),
                empty=empty[signal.id],
                bad=dict(bad[signal.id].most_common()),
                hold=history.hold(series),
            )


def _unmatched(history: History, matcher: ColumnMatcher) -> dict[str, str | None]:
    return {
        name: matcher.nearest(name, history.shape.sources) if place < _MOST_SUGGESTIONS else None
        for place, name in enumerate(history.shape.unmatched)
    }


def _read_as(history: History) -> Iterator[str]:
    table, shape = history.table, history.shape
    yield f"{table.cells.form}, decimal {shape.decimal}"
    yield (
        f"{shape.description}, header in row {table.header_row}"
        + ", newest first" * history.order.newest_first
    )
    columns = " and ".join(quoted(table.header[column]) for column in table.time_columns)
    traits = [table.stamps.order, f"local to {table.stamps.zone}" * table.stamps.local]
    yield ", ".join([f"times in {columns} like {quoted(table.time_example)}", *filter(None, traits)])
    for column, scheme in shape.qualities.items():
        yield f"quality in {quoted(table.header[column])}: {scheme.description}"


def _row_notes(history: History) -> Iterator[str]:
    if history.table.skipped:
        yield f"Rows left out as no data: {history.table.skipped:,} (first: {history.table.first_skipped})."
    if history.repeated:
        yield f"Repeated rows, taken once: {history.repeated:,}."
    if history.conflicting:
        yield f"Rows that a later one with the same time and other values replaces: {history.conflicting:,}."
    if history.order.guessed:
        yield (
            f"Rows in the repeated autumn hour that the file has only once, taken as the first of the two:"
            f" {history.order.guessed:,}. If its clock keeps no daylight saving, use --timezone."
        )
    if history.order.unplaced:
        yield f"Rows left out of the repeated autumn hour, being in no order: {history.order.unplaced:,}."


def _value_notes(history: History, plant: Plant, signals: tuple[SignalReport, ...]) -> Iterator[str]:
    words = {mark.text for _, mark, _ in history.marks() if mark.quality is Quality.GOOD}
    if unknown := sorted(word for word in words if plant.product(word) is None):
        yield f"Products that the config does not have: {', '.join(map(quoted, unknown[:_SHOWN]))}."
    if history.options.hold is None and any(history.lapsed(s) > _MUCH for s in range(len(history.tallies))):
        yield "Long stretches have no rows. If the export holds only changes, replay it with --hold."
    empty = sum(signal.empty for signal in signals)
    if empty > sum(signal.good for signal in signals) and not history.options.sparse:
        yield "Most cells are empty, which is no value. If it means no change, use --sparse and --hold."
