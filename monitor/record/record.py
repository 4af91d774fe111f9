"""`Record`: the one way to read.

Commands, pages, documents and InfluxDB get a `Record`, and never a table of the store. It is the stored
record together with today's config, which gives the names, the zone and the units of every answer.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar, cast
from zoneinfo import ZoneInfo

from monitor.emissions.figures import Figures
from monitor.emissions.totals import DayTotals
from monitor.plant.clock import Clock
from monitor.plant.errors import DamageError, InputError, StoreError, suggestion
from monitor.plant.ledger.amendments import Amendment
from monitor.plant.ledger.facts import Entry, Fact
from monitor.plant.lines import Line
from monitor.plant.measurements.scans import Scans
from monitor.plant.measurements.series import Series, Summary
from monitor.plant.names import SignalId
from monitor.plant.renames import Renames
from monitor.plant.site import Plant
from monitor.plant.system.health import HEALTH_KEY, Health
from monitor.plant.times import ALL_TIME, DAY, FOREVER, MINUTE, Period, floor_to, united
from monitor.record.configs import amendment_entries, config_at, configs_during, oldest_configs
from monitor.record.figures import read_figures, read_series, valid_tests, windows_at
from monitor.record.pipeline.daily_totals import daily_totals, keep_what_was_read
from monitor.record.pipeline.live import recorded_until
from monitor.record.pipeline.pending import PendingAmendment, PendingWork, outstanding, pending_amendments
from monitor.record.pipeline.periods import count_periods, listed_periods, open_periods, without_cause
from monitor.record.stored_scans import holes, standing_scans
from monitor.record.tail import Tail
from monitor.rules.limits import Limit, level_limits, limits_in_force
from monitor.rules.periods import Downtime, Exceedance, Explained, L, Lapse
from monitor.rules.stack_test import FiledTest
from monitor.store.database import FILE_NAME, Access
from monitor.store.state import StateTable
from monitor.store.store import Store, StoreHandle

F = TypeVar("F", bound=Fact)

T = TypeVar("T")


class Record:
    """A plant's record. Inside `snapshot`, all answers are of one state of it."""

    def __init__(self, store: Store, plant: Plant) -> None:
        self.store = store
        """Already `named_as` the plant. Only this package and those that write may touch it."""
        self.plant = plant

    @classmethod
    @contextmanager
    def begun(cls, plant: Plant, now: Callable[[], float] | None = None) -> Iterator["Record"]:
        """Open the plant's record, and start one where there is none."""
        with Store(plant.site.data_dir, now) as store:
            yield cls(store.named_as(plant), plant)

    @classmethod
    @contextmanager
    def existing(cls, plant: Plant, now: Callable[[], float] | None = None) -> Iterator["Record"]:
        """Open the record beside a running daemon. Raises `StoreError` if it is gone."""
        with Store(plant.site.data_dir, now, Access.EXISTING) as store:
            yield cls(store.named_as(plant), plant)

    @classmethod
    @contextmanager
    def or_empty(cls, plant: Plant, now: Callable[[], float] | None = None) -> Iterator["Record"]:
        """Open the record or, where there is none, an empty one that is not kept: a question starts none."""
        if has_record(plant.site.data_dir):
            with cls.begun(plant, now) as record:
                yield record
        else:
            with TemporaryDirectory() as scratch, Store(Path(scratch), now) as store:
                yield cls(store.named_as(plant), plant)

    def under(self, plant: Plant) -> "Record":
        """The same record beside another config with the same names, such as the one that the daemon runs."""
        return Record(self.store, plant)

    @property
    def data_dir(self) -> Path:
        return self.store.folder

    @property
    def zone(self) -> ZoneInfo:
        return self.plant.site.zone

    @property
    def state(self) -> StateTable:
        """Working state that is no record, such as a destination's cursor."""
        return self.store.state

    @property
    def tail(self) -> Tail:
        """For those who follow the record as it grows."""
        return Tail(self.store, self.plant)

    def now(self) -> float:
        return self.store.now()

    def snapshot(self) -> AbstractContextManager[None]:
        return self.store.snapshot()

    def health(self, now: float) -> Health | None:
        """How the daemon is doing; None unless it is running."""
        found = self.state.get(HEALTH_KEY, Health)
        return found if found and found.alive(now) else None

    def remembered(self, name: str, before: float, work_out: Callable[[], T]) -> T:
        """Keep a costly answer about the time before an instant, for a process that asks again and again.

        It is worked out anew once the ledger has an entry about that time, the config changes, or a day ends.
        """
        stamp, head = (self.plant, self.now() // DAY), self.head
        known = self.store.remembered.get(name)
        if known is None or known[0] != stamp or self.store.ledger.written_about(before, after=known[1]):
            known = stamp, head, work_out()
        self.store.remembered[name] = stamp, head, known[2]
        return cast(T, known[2])

    # Lines, and their configs over time

    def lines(self, names: Sequence[str] | None = None) -> list[str]:
        """The lines that a person asked for, or all. A line that left the config still has its record."""
        known = list(dict.fromkeys([*self.plant.lines, *self.store.minutes.lines()]))
        for name in names or ():
            if name not in known:
                raise InputError(f"unknown line {name!r}; {suggestion(name, known)}")
        return list(dict.fromkeys(names or known))

    def extent(self, line: str, before: float = math.inf) -> Period | None:
        """From the line's first recorded minute to its last, among blocks that start before a time."""
        return self.store.minutes.extent(line, before)

    def recorded(self, line: str, period: Period) -> Period | None:
        """The part of the period that lies within the line's extent, holes and all."""
        extent = self.extent(line)
        return extent and extent.within(period)

    def stretches(self, line: str, period: Period) -> list[Period]:
        """The unbroken runs of the period for which minutes are stored."""
        return united(part for part, *_ in self.store.minutes.spans(line, period))

    def lost(self, line: str, period: Period) -> list[Period]:
        """The time whose minutes were lost to damage."""
        return holes(self.store, line, period)

    def versions(self, line: str, period: Period) -> list[tuple[Period, Line]]:
        """Cut the period by the config that held for the line: today's, if it lies outside the record."""
        configs = self.configs_of(line, period) or [(period, self.plant)]
        return [
            one for part, plant in configs if line in plant.lines for one in plant.lines[line].through(part)
        ]

    def line_at(self, line: str, instant: float) -> Line | None:
        """The line as it was configured then."""
        found = (config_at(self.store, line, instant) or self.plant).lines.get(line)
        return found and found.on(instant)

    def configs(self) -> list[Plant]:
        """Every version of the config that can be read, oldest first."""
        return self.store.configs.all()

    def configs_since(self, lines: Sequence[str], period: Period) -> list[tuple[Period, list[Plant]]]:
        """Cut the period by the config of its time, which is followed by each later one and by today's.

        The present goes by today's alone.
        """
        found = []
        past = period.within(Period(-FOREVER, floor_to(self.now()) - MINUTE))
        for part, number in oldest_configs(self.store, lines, past) if past else ():
            found.append((part, [*self.store.configs.all(number), self.plant]))
        return found + [(part, [self.plant]) for part in period.without(part for part, _ in found)]

    def config_numbered(self, number: int) -> Plant:
        """One version of the config, with today's names."""
        return self.store.configs[number]

    def configs_of(self, line: str, period: Period) -> list[tuple[Period, Plant]]:
        """Cut the period by the config that the line was recorded under. Empty outside its record."""
        return configs_during(self.store, line, period)

    def earlier_configs(self, line: str, period: Period) -> list[tuple[float, Plant, Plant]]:
        """Where time was built anew under a later config: its start, the config it had, and has now."""
        found = []
        for at, number in self.store.minutes.ever_under(line, period):
            if (since := config_at(self.store, line, at)) and since is not (
                then := self.store.configs[number]
            ):
                found.append((at, then, since))
        return found

    def former_names(self) -> list[Renames]:
        """For each set of names that the lines and devices once had: from today's names to those."""
        found: list[Renames] = []
        if not self.plant.renames:
            return found
        for number in self.store.configs.numbers():
            with suppress(DamageError):
                then = self.plant.renames.back_to(*self.store.configs.as_written(number).lines.values())
                if then not in found:
                    found.append(then)
        return found

    # The ledger

    @property
    def head(self) -> int:
        """The number of the newest entry."""
        return self.store.ledger.head()[0]

    @property
    def head_hash(self) -> str:
        return self.store.ledger.head()[1]

    def entries(
        self, kind: type[F], line: str | None = None, period: Period = ALL_TIME, *, newest: int | None = None
    ) -> list[Entry[F]]:
        """The entries that stand and touch the period, oldest first; or only so many of a line's last."""
        return self.store.ledger.current(kind, line, period, newest=newest)

    def facts(self, kind: type[F], line: str | None = None, period: Period = ALL_TIME) -> list[F]:
        """What those entries say."""
        return [entry.fact for entry in self.entries(kind, line, period)]

    def all_revisions(
        self, kind: type[F], line: str | None = None, period: Period = ALL_TIME
    ) -> list[Entry[F]]:
        """As `entries`, with those that were replaced or withdrawn."""
        return self.store.ledger.all_revisions(kind, line, period)

    def revisions(self, kind: type[F], key: str) -> list[Entry[F]]:
        """Every revision of one fact, oldest first."""
        return self.store.ledger.revisions(kind, key)

    def revised(self, kind: type[F], lines: Sequence[str], period: Period) -> Iterator[Entry[F]]:
        """Every revision of each fact that touches the period and has more than one."""
        for key in self.store.ledger.revised(kind, lines, period):
            yield from self.revisions(kind, key)

    def changed_since(self, kind: type[Fact], number: int) -> list[str]:
        """The keys of the facts that were entered or revised after an entry, in that order."""
        return list(dict.fromkeys(row.key for row in self.store.ledger.after(number, [kind.KIND])))

    def latest(self, kind: type[F], key: str) -> Entry[F] | None:
        """The newest revision of one fact, withdrawn or not."""
        return self.store.ledger.latest(kind, key)

    def numbered(self, number: int, *kinds: type[F]) -> Entry[F] | None:
        """The newest revision of the fact that an entry is about, if that is of one of these kinds."""
        return self.store.ledger.numbered(number, *kinds)

    def exactly(self, number: int, *kinds: type[F]) -> Entry[F] | None:
        """The entry of that number, though it be replaced, if it is of one of these kinds."""
        return self.store.ledger.exactly(number, *kinds)

    def unchanged_since(self, head: int, noted: int, before: float) -> bool:
        """Whether the config is as it was at entry `noted`, and none after `head` is of the time `before`."""
        config = self.store.configs.newest()
        if config is None or config > noted or self.store.configs[config] != self.plant:
            return False
        return not self.store.ledger.written_about(before, after=head)

    def last(self, kind: type[F], line: str, before: float) -> Entry[F] | None:
        """The standing entry that ended last, at or before a time."""
        return self.store.ledger.last(kind, line, before)

    def newest(self, kind: type[F]) -> Entry[F] | None:
        """The entry of a rare kind that was written last, whatever the clock said."""
        return self.store.ledger.newest(kind)

    def in_order(self, kind: type[F]) -> list[Entry[F]]:
        """Every entry of a rare kind in the order written, whatever the clock said."""
        return self.store.ledger.in_order(kind)

    def amendments_over(self, line: str, period: Period) -> list[Entry[Amendment]]:
        """The amendments that stand, in the order in which they apply."""
        return amendment_entries(self.store, line, period)

    # Tests and limits

    def valid_tests(self, line: str, instant: float = FOREVER) -> list[FiledTest]:
        """The valid stack tests that had ended by then, oldest first."""
        return valid_tests(self.store, line, instant)

    def limits_at(self, line: Line, instant: float) -> list[Limit]:
        """The operating limits in force then, with the bounds that the tests gave them."""
        return limits_in_force(line.on(instant), self.valid_tests(line.name, instant))

    def shown_limits(self, line: Line, instant: float) -> list[Limit]:
        """Those, after the rules' limits on the estimates, which only a test is judged by."""
        return level_limits(line.on(instant), self.plant.site.display.level) + self.limits_at(line, instant)

    def limits_during(self, line: str, period: Period) -> list[tuple[Period, Limit]]:
        """Each operating limit, with the part of the period in which the record was held against it."""
        tested = [test.at for test in self.valid_tests(line)]
        found: dict[Limit, list[Period]] = {}
        for configured, version in self.versions(line, period):
            for part in configured.cut_at(tested):
                for limit in self.limits_at(version, part.start):
                    found.setdefault(limit, []).append(part)
        held = [(part, limit) for limit, parts in found.items() for part in united(parts)]
        return sorted(held, key=lambda one: one[0].start)

    # Scans, minutes and figures

    def scans(self, period: Period) -> list[Scans]:
        """The scans as they were read, without those of withdrawn imports."""
        return standing_scans(self.store, period)

    def figures(self, line: str, period: Period, *, extras: bool = True) -> list[Figures]:
        """The minutes and all that is derived from them, for about a day at a time."""
        return read_figures(self.store, line, period, extras=extras)

    def series(self, signal: SignalId, period: Period) -> Series | None:
        """The operating rows of any measured or derived signal; None if no config of the period had it."""
        return read_series(self.store, signal, period)

    def windows_at(self, line: str, end: float) -> dict[str, Summary]:
        """Each rolling window that ends then."""
        return windows_at(self.store, line, end)

    def days(self, line: str, period: Period, rates: Collection[str] = ()) -> list[DayTotals]:
        """The totals of each day of the period, from the line's first record to its last."""
        return daily_totals(self.store, line, period, self.zone, rates)

    def keep_days_read(self) -> None:
        """Keep the totals that had to be worked out. A daemon does so itself, and a mere reader cannot."""
        if self.store.unkept and not self.health(self.now()):
            with suppress(StoreError, InputError):
                keep_what_was_read(self.store, self.zone)

    def operating(self, line: str, period: Period) -> list[Period]:
        """The unbroken runs of the period in which the line operated, or may have."""
        return united(run for day in self.days(line, period) for run in day.operating)

    def operating_seconds(self, line: str, period: Period) -> float:
        return sum((run.seconds for run in self.operating(line, period)), 0.0)

    # Exceedances and downtime

    def exceedances(
        self, lines: Iterable[str], period: Period = ALL_TIME, *, newest: int | None = None
    ) -> list[Explained[Exceedance]]:
        """Each that overlaps the period, whole and with its cause, oldest first; or only the last so many."""
        return listed_periods(self.store, Exceedance, lines, period, newest)

    def downtime(
        self, lines: Iterable[str], period: Period = ALL_TIME, *, newest: int | None = None
    ) -> list[Explained[Downtime]]:
        """As `exceedances`. Those of different monitors may overlap."""
        return listed_periods(self.store, Downtime, lines, period, newest)

    def ongoing(self, kind: type[L], line: str) -> list[Explained[L]]:
        """The periods that last to the end of the record."""
        return open_periods(self.store, kind, [line])

    def count(self, kind: type[Lapse], lines: Iterable[str], period: Period = ALL_TIME) -> int:
        """How many periods overlap this one, without reading them."""
        return count_periods(self.store, kind, lines, period)

    def without_cause(self, line: str, period: Period, most: int) -> tuple[list[Explained[Exceedance]], int]:
        """The newest exceedances that nobody has explained, and how many older ones were left unread."""
        return without_cause(self.store, line, period, most)

    # What is amiss with the record itself

    def unfinished_amendments(self) -> list[PendingAmendment]:
        """The amendments that are entered, and whose figures are not yet revised."""
        return pending_amendments(self.store)

    def unfinished_work(self) -> list[PendingWork]:
        """The revisions that other entries and imports still need."""
        return outstanding(self.store)

    def damage_met(self) -> set[tuple[str, int | str]]:
        """The table and row of whatever reads in this process have had to leave out."""
        return set(self.store.database.met_damage)

    def recorded_until(self) -> float | None:
        """How far the record has come by the daemon's clock."""
        return recorded_until(self.store)


class RecordHandle:
    """Keeps a record open for a long-running task, and opens it again when a backup takes its place."""

    def __init__(self, plant: Callable[[], Plant], clock: Clock) -> None:
        self._plant = plant
        self._handle = StoreHandle(plant().site.data_dir, clock)
        self._record: Record | None = None

    def get(self) -> Record:
        """The same `Record`, for as long as the file and the config stay the same."""
        store, plant = self._handle.get(), self._plant()
        if self._record is None or self._record.store is not store or self._record.plant is not plant:
            self._record = Record(store.named_as(plant), plant)
        return self._record

    def is_replaced(self) -> bool:
        """Whether another file has taken the place of the open one."""
        return self._handle.is_replaced()

    def close(self) -> None:
        self._handle.close()


def has_record(folder: Path) -> bool:
    """Whether a data folder holds a record. Opening a `Store` there would start one."""
    return (folder / FILE_NAME).exists()


def require_record(folder: Path) -> None:
    """Refuse a data folder that holds no record."""
    if not has_record(folder):
        raise InputError(f"there is no record in {folder}; `woolwatch run` or `woolwatch replay` starts one")
