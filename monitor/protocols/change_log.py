"""A log line when a device's state changes, and none while it stays as it is."""

import logging
import math
from collections.abc import Mapping

from monitor.plant.clock import Clock
from monitor.plant.measurements.scans import Quality, Scan
from monitor.plant.wording.phrases import first_few

log = logging.getLogger(__name__)

SIGNALS_EVERY = 60.0
"""A value that hovers at the edge of its range must not fill the log."""
_NAMED = 5


class ChangeLog:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._causes: set[str] = set()
        self._notice: str | None = None
        self._bad: Mapping[str, str] = {}
        self._signals_due = -math.inf

    def see(self, scan: Scan) -> None:
        if scan.fault is None and self._causes:
            self._causes.clear()
            log.info("%s: reading again", scan.device)
        elif scan.fault is not None and scan.fault not in self._causes:
            self._causes.add(scan.fault)
            log.warning("%s: no values: %s", scan.device, scan.fault)
        if scan.notice != self._notice:
            self._notice = scan.notice
            if scan.notice:
                log.warning("%s: %s", scan.device, scan.notice)
        if scan.fault is None and (scan.marks or self._bad) and self._clock.monotonic() >= self._signals_due:
            self._see_signals(scan)

    def _see_signals(self, scan: Scan) -> None:
        bad = {scan.layout.ids[c]: m.text for c, m in scan.marks.items() if m.quality is not Quality.GOOD}
        if bad == self._bad:
            return
        if failed := [f"{name} ({why})" for name, why in bad.items() if self._bad.get(name) != why]:
            log.warning("%s: no value for %s", scan.device, first_few(failed, _NAMED))
        if mended := [name for name in self._bad if name not in bad]:
            log.info("%s: good again: %s", scan.device, first_few(mended, _NAMED))
        self._bad, self._signals_due = bad, self._clock.monotonic() + SIGNALS_EVERY
