"""The live detector over a file's columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from monitor.alarms.alarm import AlarmKind
from monitor.alarms.baseline import Band, Normal, Tuning, band_of
from monitor.alarms.drift import Detection, Detector, DetectorChange, Memory
from monitor.alarms.episodes import Transition
from monitor.alarms.growth import Schedule, extended, learned, successor
from monitor.alarms.learning import Fault, Observations
from monitor.alarms.steps import Steps
from monitor.alarms.wording import drift_words, worst_words
from monitor.plant.names import SignalId
from monitor.plant.settings import AlarmSettings, SignalAlarms
from monitor.plant.signals import Role, Signal
from monitor.plant.times import FOREVER, Period

_MOST_STEPS = 2880
"""Judged at once. Where the baseline changes among them, the band of the rest is worked out again."""


@dataclass(frozen=True, kw_only=True)
class TrialAlarm:
    """An alarm that the detector would have raised."""

    signal: SignalId
    kind: AlarmKind
    since: float
    raised: float
    cleared: float | None = None
    worsened: tuple[float, ...] = ()
    message: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """What the detector made of one column: its baseline, its band and its alarms."""

    signal: SignalId
    sample: Observations
    normal: Normal | None = None
    """As last learned, without extensions; None if the rows were too few."""
    band: Band | None = None
    """For each row, in its one column."""
    alarms: Sequence[TrialAlarm] = ()


def try_detector(
    name: SignalId, sample: Observations, until: float | None, tuning: Tuning, zone: tzinfo
) -> Trial:
    """Judge a signal that follows all of the sample's conditions.

    The steps before `until` are healthy. Without it they are minutes, and teach as they would the daemon.
    """
    follows, times = SignalAlarms(follows=tuple(sample.conditions)), sample.times
    signal = Signal(id=name, role=Role.EXTRA, unit=sample.unit, alarms=follows)
    whole = Steps(product="", end=times, values=sample.values[:, None], conditions=sample.conditions)
    first, baseline = 0, None
    if until is not None:
        first = int(np.searchsorted(times, until))
        baseline = learned(signal, sample.where(slice(first)), Period(-FOREVER, until), tuning, None)
        if baseline is None:
            return Trial(signal=name, sample=sample)
        whole = replace(whole, length=float(np.median(np.diff(times))))
    normal, alarms = baseline.normal if baseline else None, list[TrialAlarm]()
    detector, schedule, settings = Detector([Memory()], tuning, whole.length), Schedule(), AlarmSettings()
    shown = band_of([normal], sample.conditions, len(times))
    while first < len(times):
        steps, normals = (
            whole.part(slice(first, first + _MOST_STEPS)),
            [baseline.normal if baseline else None],
        )
        band = band_of(normals, steps.conditions, len(steps.end))
        due = schedule.advance({name: baseline}, steps, band.outside, settings)
        steps, band = steps.part(slice(due.steps)), band.part(slice(due.steps))
        detector.adopt(normals)
        judged = detector.step(steps, band)
        for change in judged.changes:
            if found := judged.detection(change, signal):
                _note(alarms, change, found, zone)
        for field, table in vars(band).items():
            getattr(shown, field)[first : first + due.steps] = table
        first, now = first + due.steps, float(steps.end[-1])
        seen = replace(sample, faults=[Fault(a.kind, Period(a.since, a.cleared or FOREVER)) for a in alarms])
        if due.to_learn:
            if again := successor(baseline, learned(signal, seen, due.to_learn[0], tuning, settings), now):
                baseline, normal = again, again.normal
        elif baseline and due.to_extend:
            baseline = extended(baseline, seen, now, whole.length)
    return Trial(signal=name, sample=sample, normal=normal, band=shown if normal else None, alarms=alarms)


def _note(alarms: list[TrialAlarm], change: DetectorChange, found: Detection, zone: tzinfo) -> None:
    if change.event is Transition.RAISED:
        said = str(drift_words(found, str, zone))
        alarms.append(
            TrialAlarm(signal=found.signal, kind=found.kind, since=found.since, raised=found.at, message=said)
        )
        return
    place = max(place for place, alarm in enumerate(alarms) if alarm.kind is found.kind)
    alarm = alarms[place]
    if change.event is Transition.WORSE:
        alarms[place] = replace(alarm, worsened=(*alarm.worsened, found.at))
    else:
        said = (
            str(worst_words(found.signal, found.unit, change.worst, zone)) if change.worst else alarm.message
        )
        alarms[place] = replace(alarm, cleared=found.at, message=said)
