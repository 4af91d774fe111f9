"""Showing, setting and resetting the drift baselines."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

import numpy as np

from monitor.alarms.baseline import Baseline
from monitor.alarms.curves import Conditions, Curve, during
from monitor.alarms.growth import LONGEST_PERIOD
from monitor.alarms.learning import FEWEST_STEPS
from monitor.alarms.steps import drifting_signals
from monitor.parsing.inputs import author, words
from monitor.plant.errors import InputError, suggestion
from monitor.plant.ledger.facts import Entry
from monitor.plant.signals import Signal
from monitor.plant.site import Plant
from monitor.plant.times import DAY, MINUTE, Period, iso
from monitor.plant.units import known
from monitor.plant.wording.as_json import tidy
from monitor.record.pipeline.baselines import Samples, StepReader, read_conditions
from monitor.record.record import Record


def set_baselines(
    record: Record, names: Sequence[str], period: Period, by: str, reason: str
) -> list[Entry[Baseline]]:
    """Learn baselines from a period that an engineer knows to have been healthy."""
    by, reason = author(by), words("reason", reason)
    chosen, found = _chosen(record.plant, names), list[Baseline]()
    for line in dict.fromkeys(signal.line for signal in chosen):
        extent = record.extent(line)
        if part := extent and period.widened().within(extent):
            if part.seconds > LONGEST_PERIOD:
                raise InputError(f"name at most {LONGEST_PERIOD // DAY} days with --from and --to")
            signals = [signal for signal in chosen if signal.line == line]
            samples = Samples(StepReader(record.store, record.plant, line), part)
            learned = (
                samples.learned(s, p, part.start, vouched=True) for s in signals for p in samples.products(s)
            )
            found += filter(None, learned)
    if not found:
        raise InputError(
            f"that period holds fewer than {FEWEST_STEPS} good operating minutes of these signals"
        )
    with record.store.transaction():
        return [record.store.ledger.append(baseline, by, reason) for baseline in found]


def reset_baselines(record: Record, names: Sequence[str], by: str, reason: str) -> int:
    """Withdraw baselines. They are learned again from the next good hours. The count of those withdrawn."""
    by, reason = author(by), words("reason", reason)
    with record.store.transaction():
        return len([record.store.ledger.withdraw(entry, by, reason) for entry in baselines(record, names)])


def baselines(record: Record, names: Sequence[str] = ()) -> list[Entry[Baseline]]:
    wanted = {signal.id for signal in _chosen(record.plant, names)}
    found = [entry for entry in record.entries(Baseline) if entry.fact.signal in wanted]
    return sorted(found, key=lambda entry: entry.key)


def _latest_conditions(record: Record, found: Sequence[Baseline]) -> dict[tuple[str, str], Conditions]:
    """By line and product: what the baselines that apply follow, in the last minute of the record."""
    latest: dict[tuple[str, str], Conditions] = {}
    for line in {baseline.line for baseline in found}:
        followed = {curve.signal for b in found if b.line == line for curve in b.normal.curves}
        extent = record.extent(line, before=record.now()) if followed else None
        if extent:
            for figures in record.figures(line, Period(extent.end - MINUTE, extent.end)):
                if figures.minutes.operating[-1]:
                    last = during(read_conditions(record.store, figures, followed), slice(-1, None))
                    latest |= {(line, ""): last, (line, str(figures.product[-1])): last}
    return latest


def baseline_documents(record: Record, entries: Sequence[Entry[Baseline]]) -> list[dict[str, Any]]:
    """Each says whether the present conditions are outside what it has learned."""
    latest = _latest_conditions(record, [entry.fact for entry in entries])
    return [
        baseline_document(entry, record.zone, latest.get((entry.fact.line, entry.fact.product)))
        for entry in entries
    ]


def _curve_document(curve: Curve, latest: Conditions | None) -> dict[str, Any]:
    now = curve.read(latest) if latest else np.full(1, np.nan)
    return {
        "signal": curve.signal,
        "unit": curve.unit.symbol,
        "low": tidy(curve.points[0]),
        "high": tidy(curve.points[-1]),
        "explains": curve.explains,
        "now": tidy(known(now[0])),
        "outside": bool(curve.outside(now)[0]),
    }


def baseline_document(
    entry: Entry[Baseline], zone: tzinfo, latest: Conditions | None = None
) -> dict[str, Any]:
    baseline, normal = entry.fact, entry.fact.normal
    return {
        "signal": baseline.signal,
        "product": baseline.product or None,
        "mean": tidy(normal.mean),
        "low": tidy(normal.mean - normal.limit),
        "high": tidy(normal.mean + normal.limit),
        "daily_limit": tidy(normal.daily_limit),
        "unit": baseline.unit.symbol,
        "start": iso(baseline.start, zone),
        "end": iso(baseline.period.end, zone),
        "minutes": normal.steps,
        "by": entry.author,
        "warnings": list(normal.warnings),
        "maturing": baseline.maturing,
        "follows": [_curve_document(curve, latest) for curve in normal.curves],
    }


def _chosen(plant: Plant, names: Sequence[str]) -> list[Signal]:
    """A name is a signal, a control device or a line. None means all."""
    signals = [signal for line in plant.lines.values() for signal in drifting_signals(line)]
    for name in names:
        if not any(signal.id.is_of(name) for signal in signals):
            raise InputError(
                f"{name!r} is not watched for drift; {suggestion(name, (s.id for s in signals))}"
            )
    return [s for s in signals if not names or any(s.id.is_of(name) for name in names)]
