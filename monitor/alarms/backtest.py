"""The live detector over a file's columns, a row a step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from monitor.alarms.alarm import AlarmKind
from monitor.alarms.baseline import Band, Normal, Tuning, band_of
from monitor.alarms.curves import during
from monitor.alarms.drift import Detector, Memory
from monitor.alarms.episodes import Transition
from monitor.alarms.learning import EXTENDS_FROM, Observations, extend, fewest_new, learn
from monitor.alarms.wording import Detection, drift_words
from monitor.plant.names import SignalId
from monitor.plant.times import FOREVER, Period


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
    """As learned from the baseline's rows; None if they were too few."""
    band: Band | None = None
    """For each row, in its one column."""
    alarms: Sequence[TrialAlarm] = ()


def try_detector(signal: SignalId, sample: Observations, until: float, tuning: Tuning, zone: tzinfo) -> Trial:
    """The signal follows all of the sample's conditions."""
    times, first = sample.times, int(np.searchsorted(sample.times, until))
    if (learned := learn(sample.where(times < until), tuning, list(sample.conditions))) is None:
        return Trial(signal=signal, sample=sample)
    length = float(np.median(np.diff(times)))
    detector = Detector([Memory()], tuning, length)
    normal, band = learned, band_of([learned], sample.conditions, len(times))
    alarms: list[TrialAlarm] = []
    while first < len(times):
        # As far as the steps in new conditions that are enough to extend the baseline.
        enough = fewest_new(normal, length)
        new = first + np.flatnonzero(band.outside[first:, 0] & ~np.isnan(sample.values[first:]))
        rows = slice(first, new[enough - 1] + 1 if len(new) >= enough else len(times))
        detector.adopt([normal])
        for change in detector.step(times[rows], sample.values[rows, None], band.part(rows)):
            row = first + change.row
            found = Detection(
                kind=change.kind, signal=signal, unit=sample.unit, at=float(times[row]), since=change.since,
                value=sample.values[row], expected=band.expected[row, 0], limit=band.limit[row, 0],
                normal=normal, conditions=during(sample.conditions, slice(row, row + 1)), noise=change.size,
            )  # fmt: skip
            _note(alarms, change.event, found, zone)
        if (first := rows.stop) < len(times):
            now, faults = times[first - 1], [Period(a.since, a.cleared or FOREVER) for a in alarms]
            recent = sample.where((times > now - EXTENDS_FROM) & (times <= now))
            if (extended := extend(normal, recent, faults, length)) != normal:
                normal, rest = extended, band_of([extended], sample.conditions, len(times))
                for name, table in vars(band).items():
                    table[first:] = getattr(rest, name)[first:]
    return Trial(signal=signal, sample=sample, normal=learned, band=band, alarms=alarms)


def _note(alarms: list[TrialAlarm], event: Transition, found: Detection, zone: tzinfo) -> None:
    if event is Transition.RAISED:
        said = str(drift_words(found, str, zone))
        alarms.append(
            TrialAlarm(signal=found.signal, kind=found.kind, since=found.since, raised=found.at, message=said)
        )
        return
    place = max(place for place, alarm in enumerate(alarms) if alarm.kind is found.kind)
    if event is Transition.CLEARED:
        alarms[place] = replace(alarms[place], cleared=found.at)
    else:
        alarms[place] = replace(alarms[place], worsened=(*alarms[place].worsened, found.at))
