"""Watching for alarms, live and in replayed history."""

from collections.abc import Callable, Sequence
from functools import partial

from monitor.alarms.alarm import Condition, Kind
from monitor.alarms.forecast import spoken
from monitor.alarms.levels import Delays, level_condition, level_tests, with_levels
from monitor.emissions.figures import Figures
from monitor.plant.alarm_settings import Priority
from monitor.plant.health import Health
from monitor.plant.scans import Quality, Scan
from monitor.plant.site import Plant
from monitor.plant.times import DAY, FOREVER, HOUR, Period
from monitor.recording.alarms import Board
from monitor.recording.drift_watch import DriftWatch
from monitor.recording.figures import read_figures
from monitor.recording.limit_watch import LimitWatch
from monitor.recording.shifts import open_from
from monitor.recording.upkeep_watch import UpkeepWatch
from monitor.store.store import Store


class Watch:
    """The daemon's. It takes up whatever alarms stand in the ledger, so a restart changes none."""

    def __init__(self, store: Store, plant: Plant) -> None:
        self._store, self._plant = store, plant
        self._board = board = Board(store)
        self._delays = Delays(plant.alarms)
        self._upkeep = UpkeepWatch(store, plant, board)
        self._drift = {name: DriftWatch(store, plant, line, board) for name, line in plant.lines.items()}
        self._limits = {name: LimitWatch(store, plant, line, board) for name, line in plant.lines.items()}
        self._levels = {device: with_levels(plant.signals_of(device)) for device in plant.devices}
        self._stopped: set[str] = set()
        self._bad = {signal for kind, signal in board.standing if kind is Kind.BAD_SIGNAL}
        self._clear_what_left_the_config()

    def tick(self, now: float, health: Health, scans: Sequence[Scan]) -> None:
        """About once a second, with each device's newest scan."""
        self._upkeep.watch(now, health)
        if not health.store_fault:
            for scan in scans:
                self._judge(scan)

    def minute(self, figures: Figures) -> None:
        line, end = figures.minutes.line.name, figures.minutes.period.end
        if line not in self._drift:
            return
        self._stopped = self._stopped - {line} if figures.minutes.operating[-1] else self._stopped | {line}
        self._drift[line].watch(figures)
        self._limits[line].watch(figures)
        if end % HOUR == 0:
            self._drift[line].save()

    def save(self) -> None:
        with self._store.transaction():
            for line, drift in self._drift.items():
                drift.save()
                if extent := self._store.minutes.extent(line, before=self._store.now()):
                    self._store.state.put(_watched_key(line), extent.end)

    def _judge(self, scan: Scan) -> None:
        def about(kind: Kind, signal: str, priority: Priority, message: str) -> Callable[[], Condition]:
            line = signal.partition(".")[0] if kind is Kind.BAD_SIGNAL else ""
            return partial(Condition, kind=kind, signal=signal, line=line, priority=priority, message=message)

        device, ids = scan.device, scan.layout.ids
        bad = {ids[column]: mark for column, mark in scan.marks.items() if mark.quality is not Quality.GOOD}
        # A lost PLC is one alarm, and says nothing either way about its signals.
        fault = scan.fault or (next(iter(bad.values())).text if len(bad) == len(ids) > 1 else None)
        lost = about(Kind.DEVICE_LOST, device, Priority.HIGH, f"{device} gives no values: {fault}")
        self._set(Kind.DEVICE_LOST, device, fault is not None, lost, scan.time)
        if fault is not None:
            return
        notice = about(Kind.DEVICE_NOTICE, device, Priority.LOW, f"{device}: {scan.notice}")
        self._set(Kind.DEVICE_NOTICE, device, scan.notice is not None, notice, scan.time)
        for name in bad.keys() | {signal for signal in self._bad if signal in scan.layout.index}:
            text = f"{spoken(name)} has no good value: {bad[name].text}" if name in bad else ""
            self._set(
                Kind.BAD_SIGNAL,
                name,
                name in bad,
                about(Kind.BAD_SIGNAL, name, Priority.MEDIUM, text),
                scan.time,
            )
            self._bad.add(name)
            if name not in bad and (Kind.BAD_SIGNAL, name) not in self._board.standing:
                self._bad.remove(name)
        for signal in self._levels.get(device, ()):
            if (column := scan.layout.index.get(signal.id)) is not None:
                for kind, beyond, inside in level_tests(signal, scan.values[column : column + 1]):
                    expected = kind is Kind.LOW and signal.line in self._stopped
                    wrong = True if beyond[0] and not expected else False if inside[0] else None
                    self._set(
                        kind,
                        signal.id,
                        wrong,
                        partial(level_condition, signal, kind, scan.values[column]),
                        scan.time,
                    )

    def _set(
        self, kind: Kind, name: str, wrong: bool | None, condition: Callable[[], Condition], now: float
    ) -> None:
        if self._delays.due((kind, name), (kind, name) in self._board.standing, wrong, now):
            if wrong:
                self._board.set(condition(), now)
            else:
                self._board.clear(kind, name, now)

    def _clear_what_left_the_config(self) -> None:
        plant = self._plant
        for (kind, name), alarm in list(self._board.standing.items()):
            signal = plant.signals.get(name)
            if kind in (Kind.DEVICE_LOST, Kind.DEVICE_NOTICE):
                gone = not plant.signals_of(name)
            elif kind in (Kind.LOW, Kind.HIGH):
                gone = signal is None or getattr(signal.alarms, kind.value) is None
            elif kind in (Kind.BAD_SIGNAL, Kind.OFF_TEST):
                gone = signal is None
            else:
                gone = bool(alarm.line) and alarm.line not in plant.lines
            if gone:
                self._board.clear(kind, name, self._store.now())


def watch_history(store: Store, plant: Plant, line: str, period: Period) -> None:
    """History is watched as it extends the record. A gap that is filled afterwards raises no alarm."""
    watched = store.state.get(_watched_key(line), float)
    if open_from(store) < FOREVER or not (part := period.within(Period(watched or period.start, FOREVER))):
        return
    board = Board(store, replayed=True)
    drift = DriftWatch(store, plant, plant.lines[line], board)
    limits = LimitWatch(store, plant, plant.lines[line], board)
    for days in part.pieces(4 * DAY if len(plant.lines[line].signals) < 100 else HOUR):
        if store.minutes.spans(line, days):
            with store.transaction():
                for figures in read_figures(store, line, days):
                    drift.watch(figures)
                    limits.watch(figures)
                    limits.judge_levels(figures)
                drift.save()
                store.state.put(_watched_key(line), days.end)


def _watched_key(line: str) -> str:
    return f"alarms/watched/{line}"
