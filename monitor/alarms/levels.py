"""A signal's fixed `low` and `high` limits, and the delays that keep a condition from chattering."""

from collections.abc import Hashable, Iterable, Iterator

from monitor.alarms.alarm import AlarmKind, Condition
from monitor.alarms.wording import brief
from monitor.plant.settings import AlarmSettings, Priority
from monitor.plant.signals import Signal
from monitor.plant.site import Plant
from monitor.plant.units import Flags, Floats
from monitor.plant.wording.labels import label

_DEADBAND = 0.01
"""Of the limit, unless the signal gives its own."""


def with_levels(signals: Iterable[Signal]) -> list[Signal]:
    """The signals that have a `low` or a `high` limit."""
    return [signal for signal in signals if signal.alarms.low is not None or signal.alarms.high is not None]


def level_tests(signal: Signal, values: Floats) -> Iterator[tuple[AlarmKind, Flags, Flags]]:
    """Hold values against a signal's `low` and `high`.

    For each limit: which values are beyond it, and which are back inside by the deadband.
    """
    settings = signal.alarms
    for kind, limit, sign in ((AlarmKind.LOW, settings.low, -1), (AlarmKind.HIGH, settings.high, 1)):
        if limit is not None:
            deadband = _DEADBAND * abs(limit) if settings.deadband is None else settings.deadband
            yield kind, sign * (values - limit) > 0, sign * (values - limit) <= -deadband


def level_condition(plant: Plant, signal: Signal, kind: AlarmKind, value: float) -> Condition:
    """The alarm for a value beyond a signal's `low` or `high`."""
    side, limit = ("under", signal.alarms.low) if kind is AlarmKind.LOW else ("over", signal.alarms.high)
    name = label(plant, signal.id)
    message = f"{name} is {brief(value, signal.unit)}, {side} its {kind} limit of {limit:g}."
    priority = signal.alarms.priority or Priority.MEDIUM
    return Condition(kind=kind, signal=signal.id, line=signal.line, priority=priority, message=message)


class Delays:
    def __init__(self, settings: AlarmSettings) -> None:
        self._settings = settings
        self.pending: dict[Hashable, float] = {}

    def due(self, name: Hashable, standing: bool, wrong: bool | None, now: float) -> bool:
        """Whether the alarm should change now. `wrong` is None where nothing can be said either way."""
        if wrong is None or wrong == standing:
            self.pending.pop(name, None)
            return False
        since = self.pending[name] = min(self.pending.get(name, now), now)
        if now - since < (self._settings.on_delay if wrong else self._settings.off_delay):
            return False
        del self.pending[name]
        return True
