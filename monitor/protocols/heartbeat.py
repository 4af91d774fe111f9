"""A PLC whose program has stopped still answers, with frozen values. A counter gives it away."""

import math

from monitor.plant.measurements.scans import Quality
from monitor.plant.units import figure
from monitor.protocols.driver import DeviceFault, RawValues


class Heartbeat:
    """Watches a device's counter."""

    def __init__(self, column: int, timeout: float) -> None:
        self._column = column
        self._timeout = timeout
        self._beat: float | str | None = None
        self._moved: float | None = None
        self.has_changed = False

    def check(self, answer: RawValues, now: float) -> None:
        """Raises `DeviceFault` once the heartbeat has stood still, or been unreadable, for too long."""
        mark, number = answer.marks.get(self._column), float(answer.raw[self._column])
        unreadable = mark.quality is not Quality.GOOD if mark else math.isnan(number)
        if self._moved is None:
            self._moved = now
        if not unreadable and (beat := mark.text if mark else number) != self._beat:
            self.has_changed = self._beat is not None
            self._beat, self._moved = beat, now
        if now - self._moved <= self._timeout:
            return
        if unreadable:
            reason = f"the heartbeat cannot be read: {mark.text if mark else 'the device sent NaN'}"
        else:
            reason = f"the heartbeat has not changed for {figure(self._timeout)} s; is the PLC in run mode?"
        raise DeviceFault(reason, quality=Quality.STALE, answered=True)
