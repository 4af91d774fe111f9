"""The live detector over a file's columns, a row a step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.alarms.alarm import Kind
from monitor.alarms.baseline import Normal, Tuning, learn
from monitor.alarms.drift import Detector
from monitor.alarms.forecast import WINDOW
from monitor.alarms.wording import drift_message
from monitor.plant.units import NUMBER, Floats, Unit


@dataclass(frozen=True, kw_only=True)
class Finding:
    signal: str
    kind: Kind
    raised: float
    cleared: float | None = None
    message: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    signal: str
    times: Floats
    values: Floats
    normal: Normal | None
    """None if the baseline had too few values."""
    findings: Sequence[Finding] = ()


def try_detector(
    signal: str, times: Floats, values: Floats, until: float, tuning: Tuning, unit: Unit | None
) -> Trial:
    first = int(np.searchsorted(times, until))
    trial = Trial(signal=signal, times=times, values=values, normal=learn(values[:first], tuning, unit))
    if trial.normal is None or first == len(times):
        return trial
    detector = Detector(1, tuning)
    detector.adopt([trial.normal])
    findings: list[Finding] = []
    standing: dict[Kind, int] = {}
    for change in detector.step(values[first:, None]):
        row = first + change.row
        if change.on:
            recent = values[max(0, row + 1 - WINDOW) : row + 1]
            message = drift_message(change.kind, signal, recent, trial.normal, unit or NUMBER)
            standing[change.kind] = len(findings)
            findings.append(
                Finding(signal=signal, kind=change.kind, raised=float(times[row]), message=message)
            )
        else:
            place = standing.pop(change.kind)
            findings[place] = replace(findings[place], cleared=float(times[row]))
    return replace(trial, findings=findings)
