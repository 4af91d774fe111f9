"""Showing, setting and resetting the drift baselines."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

import numpy as np

from monitor.alarms.baseline import Baseline
from monitor.alarms.curves import Conditions, Curve, during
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
from monitor.record.expected import read_conditions
from monitor.record.figures import read_figures
from monitor.record.pipeline.baselines import Samples, StepReader
from monitor.store.store import Store

LONGEST_PERIOD = 31 * DAY


def set_baselines(
    store: Store, plant: Plant, names: Sequence[str], period: Period, by: str, reason: str
) -> list[Entry[Baseline]]:
    """From a period that an engineer knows to have been healthy."""
    by, reason = author(by), words("reason", reason)
    chosen, found = _chosen(plant, names), list[Baseline]()
    for line in dict.fromkeys(signal.line for signal in chosen):
        extent = store.minutes.extent(line)
        if part := extent and period.widened().within(extent):
            if part.seconds > LONGEST_PERIOD:
                raise InputError(f"name at most {LONGEST_PERIOD // DAY} days with --from and --to")
            signals = [signal for signal in chosen if signal.line == line]
            samples = Samples(StepReader(store, plant, line), part)
            learned = (
                samples.learned(s, p, part.start, vouched=True) for s in signals for p in samples.products(s)
            )
            found += filter(None, learned)
    if not found:
        raise InputError(
            f"that period holds fewer than {FEWEST_STEPS} good operating minutes of these signals"
        )
    with store.transaction():
        return [store.ledger.append(baseline, by, reason) for baseline in found]


def reset_baselines(store: Store, plant: Plant, names: Sequence[str], by: str, reason: str) -> int:
    """They are learned again from the next good hours. The count of those withdrawn."""
    by, reason = author(by), words("reason", reason)
    with store.transaction():
        return len([store.ledger.withdraw(entry, by, reason) for entry in baselines(store, plant, names)])


def baselines(store: Store, plant: Plant, names: Sequence[str] = ()) -> list[Entry[Baseline]]:
    wanted = {signal.id for signal in _chosen(plant, names)}
    found = [entry for entry in store.ledger.current(Baseline) if entry.fact.signal in wanted]
    return sorted(found, key=lambda entry: entry.key)


def _latest_conditions(store: Store, found: Sequence[Baseline]) -> dict[tuple[str, str], Conditions]:
    """By line and product: what the baselines that apply follow, in the last minute of the record."""
    latest: dict[tuple[str, str], Conditions] = {}
    for line in {baseline.line for baseline in found}:
        followed = {curve.signal for b in found if b.line == line for curve in b.normal.curves}
        extent = store.minutes.extent(line, before=store.now()) if followed else None
        for figures in read_figures(store, line, Period(extent.end - MINUTE, extent.end)) if extent else ():
            if figures.minutes.operating[-1]:
                last = during(read_conditions(store, figures, followed), slice(-1, None))
                latest |= {(line, ""): last, (line, str(figures.product[-1])): last}
    return latest


def baseline_documents(
    store: Store, entries: Sequence[Entry[Baseline]], zone: tzinfo
) -> list[dict[str, Any]]:
    """Each says whether the present conditions are outside what it has learned."""
    latest = _latest_conditions(store, [entry.fact for entry in entries])
    return [
        baseline_document(entry, zone, latest.get((entry.fact.line, entry.fact.product))) for entry in entries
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
        if not any(f"{signal.id}.".startswith(f"{name}.") for signal in signals):
            raise InputError(
                f"{name!r} is not watched for drift; {suggestion(name, (s.id for s in signals))}"
            )
    return [s for s in signals if not names or any(f"{s.id}.".startswith(f"{name}.") for name in names)]
