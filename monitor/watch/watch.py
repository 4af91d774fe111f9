"""Watching for alarms, live and in replayed history."""

from collections.abc import Sequence

from monitor.alarms.alarm import Kind
from monitor.emissions.figures import Figures
from monitor.plant.measurements.scans import Scan
from monitor.plant.system.health import Health
from monitor.plant.times import DAY, FOREVER, HOUR, Period
from monitor.record.pipeline.shifts import open_from
from monitor.record.record import Record
from monitor.watch.allowances import watch_standing
from monitor.watch.board import Board
from monitor.watch.clock_in_doubt import HeldWatch
from monitor.watch.drift.detection import DriftWatch
from monitor.watch.limits import LimitWatch
from monitor.watch.scans import ScanWatch
from monitor.watch.upkeep import UpkeepWatch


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
