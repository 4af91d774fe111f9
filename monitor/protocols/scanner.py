"""One device, scanned at its pace for as long as the daemon runs."""

import asyncio
import logging
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from monitor.plant.clock import Clock
from monitor.plant.devices import Device
from monitor.plant.measurements.scans import Layout, Mark, Quality, Scan
from monitor.plant.names import SignalId
from monitor.plant.signals import Signal
from monitor.plant.units import Floats
from monitor.plant.wording.phrases import first_few
from monitor.protocols.conversion import Conversion
from monitor.protocols.driver import DeviceFault, RawValues, Reader
from monitor.protocols.heartbeat import Heartbeat

LEAST_PATIENCE = 1.0
"""Seconds that an answer may always take before the device counts as silent."""
HOLD_MARGIN = 0.5
"""So that the scan which reports a silence comes before the last values lapse."""
RETRY_WITHIN = 2.0


class Scanner:
    """One loop reads. A second delivers marked scans for as long as the first has nothing to give.

    So a dead device keeps its pace, however long each attempt to reach it takes.
    """

    def __init__(self, device: Device, signals: Sequence[Signal], reader: Reader, clock: Clock) -> None:
        self._device = device
        self._reader = reader
        self._clock = clock
        self._layout = Layout.of(signals)
        self._conversion = Conversion(signals)
        self._heartbeat = Heartbeat(len(signals), device.heartbeat_timeout) if device.heartbeat else None
        self._changes = ChangeLog(clock)
        self._nothing = np.full(len(signals), np.nan)
        self._marked: dict[int, Mark] = {}
        self._fault: DeviceFault | None = None
        self._answered = False
        self._notice: str | None = None
        self._took = 0.0
        self._patience = max(device.scan, device.timeout, LEAST_PATIENCE) + reader.queueing
        self._overdue = math.inf

    async def run(self, deliver: Callable[[Scan], None]) -> None:
        def hand_over(scan: Scan) -> None:
            deliver(scan)
            self._changes.see(scan)

        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._fill_silences(hand_over))
                await self._read_forever(hand_over)
        finally:
            await self._reader.close()

    async def _read_forever(self, deliver: Callable[[Scan], None]) -> None:
        due, task = self._clock.monotonic(), asyncio.current_task()
        # Before Python 3.12, a library's `wait_for` swallows a cancel that comes together with its answer.
        while task and not task.cancelling():
            began = self._clock.monotonic()
            if self._fault is None:
                self._overdue = began + self._patience
            try:
                answer = await self._reader.read()
                self._allow_for(self._clock.monotonic() - began)
                scan = self._scan_of(answer)
            except DeviceFault as fault:
                self._fail(fault, deliver)
                due = max(
                    began + min(self._device.scan, RETRY_WITHIN), self._clock.monotonic() + fault.retry_in
                )
            else:
                self._fault, self._overdue = None, math.inf
                deliver(scan)
                due = max(due + self._device.scan, self._clock.monotonic())
            if not task.cancelling():
                await self._clock.sleep(due - self._clock.monotonic())
        raise asyncio.CancelledError

    async def _fill_silences(self, deliver: Callable[[Scan], None]) -> None:
        while True:
            now = self._clock.monotonic()
            if now >= self._overdue:
                self._fault = self._fault or DeviceFault(self._reader.trouble or "no answer in time")
                self._overdue = max(self._overdue + self._device.scan, now + self._device.scan / 2)
                deliver(self._scan_without_values(self._fault))
            await self._clock.sleep(min(self._overdue - now, self._device.scan))

    def _fail(self, fault: DeviceFault, deliver: Callable[[Scan], None]) -> None:
        news, self._fault = self._fault is None, fault
        if news:
            self._overdue = self._clock.monotonic() + self._device.scan
            deliver(self._scan_without_values(fault))

    def _allow_for(self, took: float) -> None:
        """A device that is always slow gets more time. A single stall earns it none."""
        usual, self._took = min(took, self._took), took
        scan = self._device.scan
        self._patience = (
            max(scan * math.ceil(1.5 * usual / scan), scan, LEAST_PATIENCE) + self._reader.queueing
        )

    def _scan_of(self, answer: RawValues) -> Scan:
        self._answered, self._notice = True, answer.notice
        if self._heartbeat:
            self._heartbeat.check(answer, self._clock.monotonic())
        return self._scan(*self._conversion.apply(answer), fault=None)

    def _scan_without_values(self, fault: DeviceFault) -> Scan:
        mark = Mark(fault.quality or (Quality.STALE if self._answered else Quality.MISSING), str(fault))
        if self._marked.get(0) != mark:
            self._marked = dict.fromkeys(range(len(self._nothing)), mark)
        return self._scan(self._nothing, self._marked, fault=fault)

    def _scan(self, values: Floats, marks: Mapping[int, Mark], *, fault: DeviceFault | None) -> Scan:
        return Scan(
            device=self._device.name,
            time=self._clock.now(),
            hold=round(self._device.scan + self._patience + HOLD_MARGIN, 3),
            layout=self._layout,
            values=values,
            marks=marks,
            fault=str(fault) if fault else None,
            answered=bool(fault and fault.answered),
            notice=self._notice,
        )


log = logging.getLogger(__name__)

SIGNALS_EVERY = 60.0
"""A value that hovers at the edge of its range must not fill the log."""
_NAMED = 5


class ChangeLog:
    """Logs a device's changes of state, and never each poll."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._causes: set[str] = set()
        self._notice: str | None = None
        self._bad: Mapping[SignalId, str] = {}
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
