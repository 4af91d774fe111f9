"""Alarms that cannot wait for the minute: a lost device, a bad signal, and fixed limits."""

from collections.abc import Mapping

from monitor.alarms.alarm import Condition, Kind
from monitor.alarms.levels import Delays, level_condition, level_tests, with_levels
from monitor.plant.measurements.averaging import running_threshold, sign_of_running
from monitor.plant.measurements.scans import Quality, Scan
from monitor.plant.settings.alarms import Priority
from monitor.plant.signals import line_of
from monitor.plant.site import Plant
from monitor.plant.wording.labels import label
from monitor.watch.board import Board

_PRIORITIES = {
    Kind.DEVICE_LOST: Priority.HIGH,
    Kind.BAD_SIGNAL: Priority.MEDIUM,
    Kind.DEVICE_NOTICE: Priority.LOW,
}


class ScanWatch:
    def __init__(self, plant: Plant, board: Board) -> None:
        self._plant = plant
        self._board = board
        self._delays = Delays(plant.alarms)
        self._levels = {device: with_levels(plant.signals_of(device)) for device in plant.devices}
        self._signs = [(line, sign) for line in plant.lines.values() if (sign := sign_of_running(line))]
        self._stopped: dict[str, bool] = {}
        self._bad = {signal for kind, signal in board.standing if kind is Kind.BAD_SIGNAL}

    def judge(self, scan: Scan) -> None:
        device, ids = scan.device, scan.layout.ids
        bad = {ids[c]: mark.text for c, mark in scan.marks.items() if mark.quality is not Quality.GOOD}
        forced = {ids[c] for c, mark in scan.marks.items() if mark.is_forced}
        # A lost PLC is one alarm, and says nothing either way about its signals.
        fault = scan.fault or (next(iter(bad.values())) if len(bad) == len(ids) > 1 and not forced else None)
        lost = None if fault is None else f"{device} gives no values: {fault}"
        self._report(Kind.DEVICE_LOST, device, lost, scan.time)
        if fault is None:
            self._report(Kind.DEVICE_NOTICE, device, scan.notice and f"{device}: {scan.notice}", scan.time)
            self._judge_signals(scan, bad, forced)
            self._note_stops(scan)
            self._judge_levels(scan)

    def _judge_signals(self, scan: Scan, bad: Mapping[str, str], forced: set[str]) -> None:
        self._bad |= bad.keys()
        for name in sorted(name for name in self._bad if name in scan.layout.index):
            message = f"{label(self._plant, name)} has no good value: {bad[name]}" if name in bad else None
            self._report(
                Kind.BAD_SIGNAL, name, message, scan.time, line=line_of(name), at_once=name in forced
            )
            if name not in bad and (Kind.BAD_SIGNAL, name) not in self._board.standing:
                self._bad.remove(name)

    def _note_stops(self, scan: Scan) -> None:
        for line, sign in self._signs:
            if (column := scan.layout.index.get(sign.id)) is not None:
                value = sign.unit.to_base(float(scan.values[column]))
                self._stopped[line.name] = value <= running_threshold(line, sign)

    def _judge_levels(self, scan: Scan) -> None:
        for signal in self._levels.get(scan.device, ()):
            if (column := scan.layout.index.get(signal.id)) is None:
                continue
            for kind, beyond, inside in level_tests(signal, scan.values[column : column + 1]):
                expected = kind is Kind.LOW and self._stopped.get(signal.line, False)
                wrong = True if beyond[0] and not expected else False if inside[0] else None
                if not self._due(kind, signal.id, wrong, scan.time):
                    continue
                if wrong:
                    self._board.set(
                        level_condition(self._plant, signal, kind, scan.values[column]), scan.time
                    )
                else:
                    self._board.clear(kind, signal.id, scan.time)

    def _report(
        self, kind: Kind, name: str, trouble: str | None, now: float, line: str = "", at_once: bool = False
    ) -> None:
        """`at_once` is for what a person did: however brief, it belongs in the record."""
        if not (self._due(kind, name, bool(trouble), now) or at_once):
            return
        if trouble:
            priority = _PRIORITIES[kind]
            self._board.set(
                Condition(kind=kind, signal=name, line=line, priority=priority, message=trouble), now
            )
        else:
            self._board.clear(kind, name, now)

    def _due(self, kind: Kind, name: str, wrong: bool | None, now: float) -> bool:
        standing = self._board.told(kind, name) if wrong else (kind, name) in self._board.standing
        return self._delays.due((kind, name), standing, wrong, now)
