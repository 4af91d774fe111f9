"""A cap's total in each of its periods, from daily totals, and when it will be reached."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from monitor.emissions.totals import STACKS, DayTotals, Tally, totalled
from monitor.plant.intervals import Interval, Step
from monitor.plant.permit import Cap
from monitor.plant.pollutants import ANY_HAP, Pollutant
from monitor.plant.site import Plant
from monitor.plant.times import DAY, HOUR, MILLISECOND, Period, local, midnight
from monitor.plant.units import Floats, Quantity
from monitor.plant.wording.labels import in_words
from monitor.rules.bounds import at_most

RECENT = timedelta(days=30)
"""The forecast goes on at the mean of so many days."""
_FORECAST_DAYS = 366
_STALE = 2 * DAY
"""A record that ended longer ago says nothing of what is to come."""
_MONTH = Interval(Step.MONTH)


@dataclass(frozen=True, kw_only=True)
class CapTotal:
    """A cap in one of its periods. Amounts are in kg, or for operating hours in seconds."""

    cap: Cap
    period: Period
    recorded: float
    filled: float
    """For the operating time without a figure."""
    entered: float
    """What people's monthly totals add to the record."""
    filled_seconds: float
    unfilled_seconds: float
    """Operating time for which there is no rate to fill with."""
    missing: tuple[str, ...]
    """The months that the record does not cover, and that have no entered total."""
    highest: str = ""
    """For a cap on any one HAP: the one whose total this is. Empty while none has any."""

    @property
    def amount(self) -> float | None:
        """None if nothing at all is known. While it is not `complete`, the truth is at least this."""
        amount = self.recorded + self.filled + self.entered
        return amount if amount or self.complete else None

    @property
    def complete(self) -> bool:
        return not self.missing and not self.unfilled_seconds

    @property
    def total(self) -> Quantity:
        return self.cap.maximum.unit.showing(self.amount)

    @property
    def left(self) -> Quantity:
        return self.cap.maximum.unit.showing(
            None if self.amount is None else self.cap.maximum.base - self.amount
        )

    @property
    def exceeded(self) -> bool:
        return not at_most(self.amount or 0.0, self.cap.maximum.base)

    @property
    def notes(self) -> list[str]:
        """What a reader of the total must be told."""
        unit, notes = self.cap.maximum.unit, []
        if self.highest:
            notes.append(f"the highest is {in_words(self.highest)}")
        if self.filled_seconds:
            hours = f"{self.filled_seconds / HOUR:.1f} h without data"
            notes.append(f"{unit.showing(self.filled)} is filled in for {hours}, at the {self.cap.fill} rate")
        if self.unfilled_seconds:
            notes.append(
                f"{self.unfilled_seconds / HOUR:.1f} h have no figure, and no rate to fill them with"
            )
        if self.entered:
            notes.append(f"{unit.showing(self.entered)} is from entered monthly totals")
        if self.missing:
            notes.append(f"the record lacks all or part of {', '.join(self.missing)}")
        return notes


def period_start(over: Interval, day: date) -> date:
    """The first day of the cap's period that ends with the day's own step."""
    return over.moved(over.first_day(day), 1 - over.count)


def counting_lines(cap: Cap, days: Mapping[str, Sequence[DayTotals]], plant: Plant) -> list[str]:
    """Those with a figure for what is capped, by their config or a test. If none has one, any may emit it."""
    parts = plant.parts_of(cap.of)
    found = [
        name
        for name, own in days.items()
        if (name in plant.lines and totalled(plant.lines[name]).intersection(parts))
        or any(any(_tallies(cap, parts, name, day)) for day in own)
    ]
    return found or list(days)


def _tallies(
    cap: Cap, parts: Sequence[Pollutant], line: str, day: DayTotals
) -> Iterator[tuple[str, str, Tally]]:
    """What a day has for a cap, each with the pollutant or throughput and the source that it is of."""
    if tally := day.rates.get(cap.rate) or day.amounts.get(cap.of):
        yield cap.of, "", tally
    capped = {source.local for source in cap.sources if source.line == line}
    for name in parts:
        for source, tally in day.emissions.get(name, {}).items():
            if not capped or (tally.sources and capped >= tally.sources):
                yield name, source, tally
            elif capped & tally.sources:  # found together with other sources, so its own part is unknown
                yield name, source, Tally(uncovered=tally.covered + tally.uncovered, upset=tally.covered > 0)


class CapRecord:
    """A cap's accounts, day by day. Each is one line's source of one pollutant, or one line's throughput."""

    def __init__(
        self,
        cap: Cap,
        asked: Period,
        plant: Plant,
        first: date,
        days: dict[str, list[DayTotals]],
        extents: list[Period | None],
        entered: dict[date, float],
    ) -> None:
        zone, parts = plant.site.zone, plant.parts_of(cap.of)
        self._cap, self._asked, self._zone, self._first = cap, asked, zone, first
        self._extents, self._entered = extents, entered
        self._last = local(asked.end - MILLISECOND, zone).date()
        self._accounts: dict[tuple[str, str], dict[str, Floats]] = defaultdict(
            lambda: defaultdict(lambda: np.zeros(((self._last - first).days + 1, 5)))
        )
        for line, own in days.items():
            usual = next((name for day in own for name, *_ in _tallies(cap, parts, line, day)), cap.of)
            for day in own:
                # A day before a pollutant's first test has no account of it, and still had emissions.
                for name, source, tally in list(_tallies(cap, parts, line, day)) or [
                    (usual, "", Tally(uncovered=sum(run.seconds for run in day.operating)))
                ]:
                    unknown = tally.unknown
                    row = tally.kg, tally.covered, tally.uncovered - unknown, tally.highest, unknown
                    self._accounts[line, name][source][(day.day - first).days] = row

    def totals(self) -> Iterator[CapTotal]:
        over, day = self._cap.over, local(self._asked.start, self._zone).date()
        while day <= self._last:
            following = over.moved(over.first_day(day), 1)
            yield self._total(period_start(over, day), min(following, self._last + timedelta(days=1)))
            day = following

    def reached(self, latest: CapTotal) -> float | None:
        now, over, zone = self._asked.end, self._cap.over, self._zone
        extents = [extent for extent in self._extents if extent]
        if not extents or now - (recorded := Period.around(extents)).end > _STALE:
            return None
        tomorrow = self._last + timedelta(days=1)
        recent = self._total(max(self._first, self._last - RECENT), tomorrow)
        if not (during := recent.period.within(recorded)) or not (recent.recorded + recent.filled):
            return None
        rate, began = (recent.recorded + recent.filled) / during.seconds, period_start(over, self._last)
        room = {began: self._cap.maximum.base - (latest.amount or 0.0)}
        for day in (self._last + timedelta(days=ahead) for ahead in range(_FORECAST_DAYS)):
            if (start := period_start(over, day)) > self._last:
                break
            if start not in room:  # the oldest days have dropped out
                room[start] = self._cap.maximum.base - (self._total(start, tomorrow).amount or 0.0)
            if (when := now + room[start] / rate) < midnight(day + timedelta(days=1), zone):
                return when
        return None

    def _total(self, first: date, stop: date) -> CapTotal:
        names = {name for _, name in self._accounts if name != ANY_HAP and self._cap.of == ANY_HAP}
        highest = max(sorted(names), key=lambda name: sum(self._summed(first, stop, name)[:2]), default="")
        recorded, filled, filled_seconds, unfilled_seconds = self._summed(first, stop, highest)
        period, entered, missing = self._period(first, stop), 0.0, []
        month = _MONTH.first_day(first)
        while month < stop:
            following = _MONTH.moved(month, 1)
            days = max(first, month), min(stop, following)
            if self._lacks(self._period(*days)):
                if month in self._entered:
                    share = (days[1] - days[0]) / (following - month)
                    entered += max(self._entered[month] * share - sum(self._summed(*days, highest)[:2]), 0.0)
                else:
                    missing.append(f"{month:%Y-%m}")
            month = following
        return CapTotal(
            cap=self._cap,
            period=period,
            recorded=recorded,
            filled=filled,
            entered=entered,
            filled_seconds=filled_seconds,
            unfilled_seconds=unfilled_seconds,
            missing=tuple(missing),
            highest=highest if recorded + filled else "",
        )

    def _summed(self, first: date, stop: date, only: str) -> tuple[float, float, float, float]:
        """What was recorded, what is filled in, and the seconds that are and are not filled.

        With `only`, the amounts are of that pollutant. The seconds are of all, since any may be the highest.
        """
        rows = slice((first - self._first).days, (stop - self._first).days)
        recorded = filled = 0.0
        gaps: dict[tuple[str, bool], float] = defaultdict(float)
        for (line, name), sources in self._accounts.items():
            without_rate, counts = 0.0, only in ("", name)
            for table in sources.values():
                recorded += table[rows, 0].sum() * counts
                if (seconds := table[rows, 2].sum()) and (rate := self._rate(table, rows)) is not None:
                    filled += seconds * rate * counts
                    gaps[line, True] = max(gaps[line, True], seconds)
                else:
                    without_rate = max(without_rate, seconds)
                gaps[line, False] = max(gaps[line, False], table[rows, 4].sum())
            # Sources that were only measured together are filled together, and a line by its parts.
            rates = {source: self._rate(table, rows) for source, table in sources.items()}
            rate = rates.get(STACKS)
            if rate is None and {source for source, own in rates.items() if own is None} <= {STACKS, ""}:
                rate = sum(filter(None, rates.values())) or None
            filled += without_rate * (rate or 0.0) * counts
            gaps[line, rate is not None] = max(gaps[line, rate is not None], without_rate)
        seconds_filled, seconds_not = (
            sum(s for (_, was), s in gaps.items() if was is w) for w in (True, False)
        )
        return float(recorded), float(filled), float(seconds_filled), float(seconds_not)

    def _rate(self, table: Floats, rows: slice) -> float | None:
        """That of the period or, if it has no figure at all, of the time around it."""
        for part in (table[rows], table):
            kg, covered = part[:, :2].sum(axis=0)
            if covered:
                return float(kg / covered if self._cap.fill == "mean" else part[:, 3].max())
        return None

    def _lacks(self, period: Period) -> bool:
        """The last hour may not be closed yet."""
        return any(
            extent is None or extent.start > period.start or extent.end < period.end - HOUR
            for extent in self._extents
        )

    def _period(self, first: date, stop: date) -> Period:
        return Period(midnight(first, self._zone), min(midnight(stop, self._zone), self._asked.end))
