"""What an amendment changed. It is measured on the record, before and after, and kept in the ledger."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from monitor.emissions.totals import Tally, tallies
from monitor.plant.ledger.facts import Lasting
from monitor.plant.times import DAY, FOREVER, Period
from monitor.record.figures import read_figures
from monitor.record.pipeline.periods import listed_periods
from monitor.record.pipeline.tested_hours import tests_during
from monitor.record.reach import whole_reach
from monitor.rules.periods import Downtime, Exceedance, Explained, Lapse
from monitor.store.store import Store

GLASS = "glass_pulled"


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a line's record says of a time. Periods are added as they are listed, overlaps and all."""

    operating_seconds: float = 0.0
    exceedance_seconds: float = 0.0
    downtime_seconds: float = 0.0
    kg: Mapping[str, float] = field(default_factory=dict)
    """Of `GLASS` and of each pollutant, over the time that has a value; none if no time has."""

    def __add__(self, other: "Outcome") -> "Outcome":
        return Outcome(
            operating_seconds=round(self.operating_seconds + other.operating_seconds, 3),
            exceedance_seconds=round(self.exceedance_seconds + other.exceedance_seconds, 3),
            downtime_seconds=round(self.downtime_seconds + other.downtime_seconds, 3),
            kg={name: self.kg.get(name, 0.0) + other.kg.get(name, 0.0) for name in {**self.kg, **other.kg}},
        )


@dataclass(frozen=True, kw_only=True)
class Effect(Lasting):
    """The figures before and after one entry, correction or withdrawal.

    They are over its own time, and any other in which figures changed.
    """

    KIND = "effect"
    end: float
    entry: int
    before: Outcome
    after: Outcome
    notes: tuple[str, ...] = ()
    """A sentence for each stack test and drift baseline that it changed."""

    @property
    def key(self) -> str:
        return str(self.entry)


Measured = tuple[tuple[Period, Outcome], ...]


def measure_around(store: Store, line: str, period: Period) -> Measured:
    """The period first, and then each stretch beside it that a change within it can reach."""
    with store.snapshot():
        extent = store.minutes.extent(line) or period
        # A stoppage beyond either end of the record also brings the time between into it.
        reach = whole_reach(store, line, period)
        start, end = min(reach.start, extent.end), max(reach.end, extent.start)
        beside = [Period(start, period.start), Period(period.end, end)]
        beside += [Period(end, FOREVER)] if tests_during(store, line, period) else []
        inside = (part.within(Period.around([extent, period])) for part in beside)
        return tuple((part, outcome(store, line, part)) for part in (period, *filter(None, inside)))


def effect_since(store: Store, line: str, entry: int, before: Measured, notes: Iterable[str]) -> Effect:
    with store.snapshot():
        own, *beside = ((part, then, outcome(store, line, part)) for part, then in before)
    parts, earlier, later = zip(own, *(one for one in beside if one[1] != one[2]), strict=True)
    whole = Period.around(parts)
    return Effect(
        line=line,
        at=whole.start,
        end=whole.end,
        entry=entry,
        before=sum(earlier, Outcome()),
        after=sum(later, Outcome()),
        notes=tuple(notes),
    )


def outcome(store: Store, line: str, period: Period) -> Outcome:
    """Measure a line's figures over a period, for comparing."""
    extent = store.minutes.extent(line)
    if (recorded := extent and extent.within(period)) is None:
        return Outcome()
    operating = 0.0
    masses: dict[str, Tally] = defaultdict(Tally)
    for figures in (f for day in recorded.pieces(DAY) for f in read_figures(store, line, day, extras=False)):
        seconds, pulling = figures.minutes.seconds, ~np.isnan(figures.pull_rate)
        operating += float(seconds[figures.minutes.operating].sum())
        pulled = float(figures.pull_rate[pulling] @ seconds[pulling])
        masses[GLASS] += Tally(kg=pulled, covered=float(seconds[pulling].sum()))
        for account, tally in tallies(figures):
            masses[account.pollutant] += tally
    return Outcome(
        operating_seconds=round(operating, 3),
        exceedance_seconds=_seconds(listed_periods(store, Exceedance, [line], recorded), recorded),
        downtime_seconds=_seconds(listed_periods(store, Downtime, [line], recorded), recorded),
        kg={name: tally.kg for name, tally in masses.items() if tally.covered},
    )


def _seconds(found: Sequence[Explained[Lapse]], period: Period) -> float:
    return round(sum((part.seconds for one in found if (part := one.period.within(period))), 0.0), 3)
