"""Watching for alarms, live and in replayed history."""

from collections.abc import Mapping, Sequence

from monitor.alarms.alarm import AlarmKind, Condition
from monitor.alarms.levels import Delays, level_condition, level_tests, with_levels
from monitor.emissions.figures import Figures
from monitor.plant.measurements.averaging import running_threshold, sign_of_running
from monitor.plant.measurements.scans import Quality, Scan
from monitor.plant.names import SignalId
from monitor.plant.settings import Priority
from monitor.plant.site import Plant
from monitor.plant.system.health import Health
from monitor.plant.times import DAY, FOREVER, HOUR, Period
from monitor.plant.wording.labels import label
from monitor.record.pipeline.shifts import open_from
from monitor.record.record import Record
from monitor.watch.board import Board
from monitor.watch.drift.detection import DriftWatch
from monitor.watch.limits import HeldWatch, LimitWatch
from monitor.watch.upkeep import UpkeepWatch, watch_standing


class Watch:
    """The daemon's. It takes up whatever alarms stand in the ledger, so a restart changes none."""

    def __init__(self, record: Record) -> None:
        self._record, self._plant = record, record.plant
        self._board = board = Board(record)
        self._scans = ScanWatch(record.plant, board)
        self._upkeep = UpkeepWatch(record, board)
        self._drift = {name: DriftWatch(record, line, board) for name, line in record.plant.lines.items()}
        self._limits = {name: LimitWatch(record, line, board) for name, line in record.plant.lines.items()}
        self._held: HeldWatch | None = None
        self._clear_what_left_the_config()

    def tick(self, now: float, health: Health, scans: Sequence[Scan]) -> None:
        """About once a second, with each device's newest scan."""
        self._upkeep.watch(now, health)
        if health.store_fault:
            return
        for scan in scans:
            self._scans.judge(scan)
        if health.clock_fault:
            self._held = self._held or HeldWatch(self._record, self._board, now)
            self._held.watch(now)
        else:
            self._held = None

    def minute(self, figures: Figures) -> None:
        line, end = figures.minutes.line.name, figures.minutes.period.end
        if line not in self._drift:
            return
        self._drift[line].watch(figures)
        self._limits[line].watch(figures)
        self._limits[line].judge_levels(figures, live=True)
        if end % HOUR == 0:
            self._drift[line].save()

    def save(self) -> None:
        with self._record.store.transaction():
            for line, drift in self._drift.items():
                drift.save()
                if extent := self._record.extent(line, before=self._record.now()):
                    self._record.state.put(_watched_key(line), extent.end)

    def _clear_what_left_the_config(self) -> None:
        plant = self._plant
        for (kind, name), alarm in list(self._board.standing.items()):
            signal = plant.signals.get(alarm.signal_id)
            if kind in (AlarmKind.DEVICE_LOST, AlarmKind.DEVICE_NOTICE):
                gone = not plant.signals_of(name)
            elif kind in (AlarmKind.LOW, AlarmKind.HIGH):
                gone = signal is None or getattr(signal.alarms, kind.value) is None
            elif kind in (AlarmKind.BAD_SIGNAL, AlarmKind.OFF_TEST):
                gone = signal is None
            else:
                gone = bool(alarm.line) and alarm.line not in plant.lines
            if gone:
                self._board.clear(kind, name, self._record.now())


def watch_history(record: Record, line: str, period: Period) -> None:
    """History is watched as it extends the record. A gap that is filled afterwards raises no alarm."""
    watched = record.state.get(_watched_key(line), float)
    if open_from(record.store) < FOREVER or not (
        part := period.within(Period(watched or period.start, FOREVER))
    ):
        return
    board = Board(record, replayed=True)
    drift = DriftWatch(record, record.plant.lines[line], board)
    limits = LimitWatch(record, record.plant.lines[line], board)
    for days in part.pieces(4 * DAY if len(record.plant.lines[line].signals) < 100 else HOUR):
        if record.store.minutes.spans(line, days):
            with record.store.transaction():
                for figures in record.figures(line, days):
                    drift.watch(figures)
                    limits.watch(figures)
                    limits.judge_levels(figures)
                drift.save()
                record.state.put(_watched_key(line), days.end)
    ends = (extent.end for name in record.plant.lines if (extent := record.extent(name)))
    watch_standing(record, board, max(ends, default=part.end))


def _watched_key(line: str) -> str:
    return f"alarms/watched/{line}"


_PRIORITIES = {
    AlarmKind.DEVICE_LOST: Priority.HIGH,
    AlarmKind.BAD_SIGNAL: Priority.MEDIUM,
    AlarmKind.DEVICE_NOTICE: Priority.LOW,
}


class ScanWatch:
    """The alarms that are judged on each scan."""

    def __init__(self, plant: Plant, board: Board) -> None:
        self._plant = plant
        self._board = board
        self._delays = Delays(plant.alarms)
        self._levels = {device: with_levels(plant.signals_of(device)) for device in plant.devices}
        self._signs = [(line, sign) for line in plant.lines.values() if (sign := sign_of_running(line))]
        self._stopped: dict[str, bool] = {}
        self._bad = {SignalId(signal) for kind, signal in board.standing if kind is AlarmKind.BAD_SIGNAL}

    def judge(self, scan: Scan) -> None:
        device, ids = scan.device, scan.layout.ids
        bad = {ids[c]: mark.text for c, mark in scan.marks.items() if mark.quality is not Quality.GOOD}
        forced = {ids[c] for c, mark in scan.marks.items() if mark.is_forced}
        # A lost PLC is one alarm, and says nothing either way about its signals.
        fault = scan.fault or (next(iter(bad.values())) if len(bad) == len(ids) > 1 and not forced else None)
        lost = None if fault is None else f"{device} gives no values: {fault}"
        self._report(AlarmKind.DEVICE_LOST, device, lost, scan.time)
        if fault is None:
            self._report(
                AlarmKind.DEVICE_NOTICE, device, scan.notice and f"{device}: {scan.notice}", scan.time
            )
            self._judge_signals(scan, bad, forced)
            self._note_stops(scan)
            self._judge_levels(scan)

    def _judge_signals(self, scan: Scan, bad: Mapping[SignalId, str], forced: set[SignalId]) -> None:
        self._bad |= bad.keys()
        for name in sorted(name for name in self._bad if name in scan.layout.index):
            message = f"{label(self._plant, name)} has no good value: {bad[name]}" if name in bad else None
            self._report(
                AlarmKind.BAD_SIGNAL, name, message, scan.time, line=name.line, at_once=name in forced
            )
            if name not in bad and (AlarmKind.BAD_SIGNAL, name) not in self._board.standing:
                self._bad.remove(name)

    def _note_stops(self, scan: Scan) -> None:
        for line, sign in self._signs:
            if (column := scan.layout.index.get(sign.id)) is not None and not sign.counter:
                value = sign.unit.to_base(float(scan.values[column]))
                self._stopped[line.name] = value <= running_threshold(line, sign)

    def _judge_levels(self, scan: Scan) -> None:
        for signal in self._levels.get(scan.device, ()):
            if (column := scan.layout.index.get(signal.id)) is None or signal.counter:
                continue
            for kind, beyond, inside in level_tests(signal, scan.values[column : column + 1]):
                expected = kind is AlarmKind.LOW and self._stopped.get(signal.line, False)
                if beyond[0] and not expected:
                    wrong = True
                elif inside[0]:
                    wrong = False
                else:
                    wrong = None
                if not self._due(kind, signal.id, wrong, scan.time):
                    continue
                if wrong:
                    self._board.set(
                        level_condition(self._plant, signal, kind, scan.values[column]), scan.time
                    )
                else:
                    self._board.clear(kind, signal.id, scan.time)

    def _report(
        self,
        kind: AlarmKind,
        name: str,
        trouble: str | None,
        now: float,
        line: str = "",
        at_once: bool = False,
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

    def _due(self, kind: AlarmKind, name: str, wrong: bool | None, now: float) -> bool:
        standing = self._board.told(kind, name) if wrong else (kind, name) in self._board.standing
        return self._delays.due((kind, name), standing, wrong, now)
