"""The detector's findings as alarms: worded, kept up to date, and one for all of a control device."""

from dataclasses import replace
from functools import partial
from typing import Any

from monitor.alarms.alarm import Alarm, AlarmKind, Condition
from monitor.alarms.drift import KINDS, Detection
from monitor.alarms.episodes import CLEARS_WITHIN, Moment
from monitor.alarms.wording import drift_words, worst_words
from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.settings import Priority
from monitor.plant.signals import Role
from monitor.plant.times import DAY, HOUR, MINUTE
from monitor.plant.wording.labels import label
from monitor.record.expected import Outlook
from monitor.record.record import Record
from monitor.watch.board import Board, alarm_numbered, parts_of

URGENT_WITHIN = 6 * HOUR
REFRESH = 30 * MINUTE
_REFRESH_SHARE = 1 / 8
"""Of a drift's age, or of the time left to its limit: a slow one needs new words less often."""


class DriftAlarms:
    def __init__(self, record: Record, line: Line, board: Board) -> None:
        self._record, self._plant, self._line, self._board = record, record.plant, line, board
        self._looked: dict[str, tuple[float, float]] = {}
        """By signal: when its drift alarm is next brought up to date, and its departure at the last time."""
        self._outlooks: dict[str, Outlook] = {}

    def standing(self) -> list[Alarm]:
        return [a for a in self._board.standing.values() if a.kind in KINDS and a.line == self._line.name]

    def announce(self, found: Detection, *, worse: bool = False) -> None:
        """Raise it, or tell that it has grown clearly worse. Others see all of that, or none."""
        with self._record.store.transaction():
            new = (found.kind, found.signal) not in self._board.standing
            self._tell(found, always=True)
            alarm = self._board.standing[found.kind, found.signal]
            if new and (speaker := next((a for a in self._neighbours(alarm) if _together(a, alarm)), None)):
                self._join(alarm, speaker)
            elif worse:
                self._worsen(alarm, found.at)

    def refresh(self, found: Detection) -> None:
        """A standing drift alarm's forecast, if it is due or the signal has moved by its limit."""
        if (
            not self._board.told(found.kind, found.signal)
            and abs(found.stray) <= 1
            and abs(found.value - found.expected) < found.limit
        ):
            return  # it was found in history, and may be over
        due, departure = self._looked.get(found.signal, (found.at, 0.0))
        if found.at >= due or abs(found.value - found.expected - departure) > found.limit:
            with self._record.store.transaction():
                self._tell(found, always=False)

    def clear(self, kind: AlarmKind, signal: SignalId, at: float, worst: Moment | None) -> None:
        """End an alarm. That of a drift is left telling of its worst moment."""
        self._outlooks.pop(signal, None)
        plant, changes = self._plant, dict[str, Any]()
        if worst and (alarm := self._board.standing.get((kind, signal))):
            words = worst_words(label(plant, signal), plant.signals[signal].unit, worst, plant.site.zone)
            changes = _speaking_for(replace(alarm, words=words), self._parts(alarm))
        self._board.clear(kind, signal, at, **changes)

    def find_speaker(self, alarm: Alarm, at: float) -> None:
        """One that outlasts the alarm which spoke for it speaks for itself, and for the others left."""
        alarm = self._board.standing[alarm.kind, alarm.signal]
        if alarm.part_of is None or self._speaker(alarm):
            return
        if at - alarm_numbered(self._record, alarm.part_of).until >= REFRESH:
            with self._record.store.transaction():
                self._lead(alarm, [a for a in self._neighbours(alarm) if a.part_of == alarm.part_of])

    def _tell(self, found: Detection, *, always: bool) -> None:
        signal = self._plant.signals[found.signal]
        before = self._board.standing.get((found.kind, found.signal))
        found = replace(found, since=before.began) if before else found
        ahead = None
        if found.kind is AlarmKind.DRIFT:
            outlook = self._outlooks.setdefault(signal.id, Outlook(self._record, signal))
            ahead = outlook.at(found.at, found.since)
            wait = _REFRESH_SHARE * min(found.at - found.since, ahead.seconds if ahead else found.at)
            self._looked[signal.id] = found.at + min(wait, DAY), found.value - found.expected
        name = partial(label, self._plant)
        words = drift_words(found, name, self._plant.site.zone, ahead)
        if before and not always:
            if abs(found.stray) < CLEARS_WITHIN:
                words, ahead = replace(before.words or words, forecast="", back=True), None
            elif before.words and not (ahead or before.words.forecast or before.words.back):
                words = before.words  # nothing in it has gone out of date
        words = replace(words, others=self._parts(before) if before else ())
        usual = Priority.MEDIUM if signal.role is Role.CONTROL else Priority.LOW
        urgent = ahead is not None and ahead.seconds < URGENT_WITHIN
        condition = Condition(
            kind=found.kind, signal=signal.id, line=signal.line, since=found.since,
            priority=Priority.HIGH if urgent else signal.alarms.priority or usual,
            message=str(words), words=words,
        )  # fmt: skip
        self._board.set(condition, found.at)
        alarm = self._board.standing[found.kind, signal.id]
        if (speaker := self._speaker(alarm)) and alarm.priority.rank > speaker.priority.rank:
            self._join(alarm, speaker)

    def _worsen(self, alarm: Alarm, at: float) -> None:
        """One that says where it is heading has already told that it will get worse."""
        speaker = self._speaker(alarm) or alarm
        if at - (speaker.worsened or speaker.at) >= (DAY if alarm.has_forecast else HOUR):
            self._board.revise(speaker, worsened=at, acknowledged=None)

    def _join(self, alarm: Alarm, speaker: Alarm) -> None:
        """The more urgent speaks for all."""
        if alarm.priority.rank > speaker.priority.rank:
            parts = [a for a in self._neighbours(alarm) if speaker.id in (a.id, a.part_of)]
            self._lead(alarm, parts)
        else:
            self._board.revise(alarm, acknowledged=alarm_numbered(self._record, speaker.id).acknowledged)
            self._lead(speaker, [alarm])

    def _lead(self, speaker: Alarm, parts: list[Alarm]) -> None:
        for part in parts:
            self._board.revise(part, part_of=speaker.id, **_speaking_for(part, ()))
        self._board.revise(speaker, part_of=None, **_speaking_for(speaker, self._parts(speaker)))

    def _parts(self, alarm: Alarm) -> tuple[str, ...]:
        """What people call the signals that it speaks for."""
        return tuple(dict.fromkeys(label(self._plant, part.signal) for part in parts_of(self._record, alarm)))

    def _speaker(self, alarm: Alarm) -> Alarm | None:
        return next((other for other in self.standing() if other.id == alarm.part_of), None)

    def _neighbours(self, alarm: Alarm) -> list[Alarm]:
        """The other standing alarms of its kind on its control device."""
        signal = self._plant.signals[alarm.signal_id]
        device = self._line.having(Role.CONTROL, signal.part) if signal.role is Role.CONTROL else ()
        found = (self._board.standing.get((alarm.kind, other.id)) for other in device if other is not signal)
        return [other for other in found if other]


def _together(speaker: Alarm, alarm: Alarm) -> bool:
    """It was on its way when the other was raised, or soon after. A later fault is news of its own."""
    return speaker.part_of is None and alarm.began <= speaker.at + max(HOUR, speaker.at - speaker.began)


def _speaking_for(alarm: Alarm, others: tuple[str, ...]) -> dict[str, Any]:
    """The changes that make its message name these signals. One from an earlier release keeps its words."""
    if alarm.words is None:
        return {}
    words = replace(alarm.words, others=others)
    return {"words": words, "message": str(words)}
