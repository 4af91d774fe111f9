"""An alarm for each spell of exceedances. They are recorded whatever becomes of their alarm."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from monitor.alarms.alarm import Alarm, Condition, Kind
from monitor.plant.measurements.minutes import Minutes
from monitor.plant.settings.alarms import Priority
from monitor.plant.signals import line_of
from monitor.plant.site import Plant
from monitor.plant.times import HOUR, MILLISECOND, MINUTE, Period
from monitor.plant.wording.labels import label
from monitor.record.record import Record
from monitor.rules.limits import Limit
from monitor.rules.periods import Exceedance
from monitor.watch.board import Board

OFF_DELAY = 10 * MINUTE
"""A signal that hovers at its limit makes many short exceedances, and should make one alarm."""


@dataclass(frozen=True)
class _Spell:
    first: Exceedance
    until: float


class ExceedanceWatch:
    def __init__(self, record: Record, line: str, board: Board) -> None:
        self._ledger, self._line, self._board = record.store.ledger, line, board
        self._plant = record.plant
        self._polled = {
            signal.id for device in record.plant.devices for signal in record.plant.signals_of(device)
        }

    def watch(self, minutes: Minutes) -> None:
        board, now = self._board, minutes.period.end
        recent = Period(minutes.period.start - 2 * OFF_DELAY, now)
        spells = _spells(entry.fact for entry in self._ledger.current(Exceedance, self._line, recent))
        told = self._cleared(recent) if spells else {}
        for spell in spells:
            signal = spell.first.signal
            new = (Kind.EXCEEDANCE, signal) not in board.standing and told.get(signal, 0) <= spell.first.at
            if new and not self._told_elsewhere(signal, min(spell.until, now) - MILLISECOND):
                board.set(outside_limit(self._plant, self._line, spell.first.limit), spell.first.at)
            standing = board.standing.get((Kind.EXCEEDANCE, signal))
            if standing and spell.until >= now and not board.told(Kind.EXCEEDANCE, signal):
                board.set(
                    outside_limit(self._plant, self._line, spell.first.limit), now
                )  # found in history, and goes on
            over = spell.until + OFF_DELAY <= now and self._heard(minutes, signal, spell.until)
            if over and standing and standing.at <= spell.until:
                board.clear(Kind.EXCEEDANCE, signal, spell.until)
        lasting = {spell.first.signal for spell in spells}
        for (kind, signal), alarm in list(board.standing.items()):
            forgotten = kind is Kind.EXCEEDANCE and alarm.line == self._line and signal not in lasting
            if forgotten and self._heard(minutes, signal, recent.start):
                board.clear(kind, signal, now)

    def _cleared(self, period: Period) -> dict[str, float]:
        """By signal, when its latest alarm cleared."""
        alarms = (entry.fact for entry in self._ledger.current(Alarm, self._line, period))
        return {a.signal: a.end for a in alarms if a.kind is Kind.EXCEEDANCE and a.end is not None}

    def _told_elsewhere(self, signal: str, instant: float) -> bool:
        """Whether a shared device has its alarm on another line."""
        return any(
            (entry.fact.kind, entry.fact.signal) == (Kind.EXCEEDANCE, twin)
            for twin in self._plant.twins(signal)
            for entry in self._ledger.current(Alarm, line_of(twin), Period.at(instant))
        )

    def _heard(self, minutes: Minutes, signal: str, since: float) -> bool:
        """An exceedance ends when its PLC falls silent, but its alarm must not."""
        series = minutes.series(signal) if signal in self._polled else None
        return series is None or bool(series.good[series.end > since].any())


def _spells(exceedances: Iterable[Exceedance]) -> list[_Spell]:
    found: dict[str, list[_Spell]] = {}
    for one in sorted(exceedances, key=lambda one: one.at):
        earlier = found.setdefault(one.signal, [])
        if earlier and one.at < earlier[-1].until + OFF_DELAY:
            earlier[-1] = replace(earlier[-1], until=max(earlier[-1].until, one.until))
        else:
            earlier.append(_Spell(one, one.until))
    return sorted((spell for spells in found.values() for spell in spells), key=lambda s: s.first.at)


def outside_limit(plant: Plant, line: str, limit: Limit) -> Condition:
    state = "is sounding" if limit.on_alarm else f"is outside its limit of {limit}"
    message = f"{label(plant, limit.signal)} {state} ({limit.citation})."
    if within := limit.allowance.action_within:
        message += f" Begin corrective action within {within / HOUR:g} h, and record it."
    return Condition(
        kind=Kind.EXCEEDANCE, signal=limit.signal, line=line, priority=Priority.HIGH, message=message
    )
