"""What a change did to a line's totals. It is measured before and after, and an amendment's is kept in the ledger."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo

from monitor.emissions.totals import Tally
from monitor.plant.ledger.facts import Lasting
from monitor.plant.times import FOREVER, Period, united
from monitor.record.pipeline.daily_totals import daily_totals
from monitor.record.pipeline.periods import listed_periods
from monitor.record.pipeline.tested_hours import tests_during
from monitor.record.reach import whole_reach
from monitor.rules.bounds import at_most
from monitor.rules.periods import Downtime, Exceedance, Explained, Lapse
from monitor.store.store import Store

GLASS = "glass_pulled"


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a line's record says of a time. Overlapping periods count once, as on the summary form."""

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

    @property
    def lowers(self) -> bool:
        """Whether the operating time or any total fell."""
        fallen = (not at_most(kg, self.after.kg.get(name, 0.0)) for name, kg in self.before.kg.items())
        return self.after.operating_seconds < self.before.operating_seconds or any(fallen)


Measured = tuple[tuple[Period, Outcome], ...]


def measure_around(store: Store, line: str, period: Period, zone: tzinfo) -> Measured:
    """The period first, and then each stretch beside it that a change within it can reach."""
    with store.snapshot():
        extent = store.minutes.extent(line) or period
        # A stoppage beyond either end of the record also brings the time between into it.
        reach = whole_reach(store, line, period)
        start, end = min(reach.start, extent.end), max(reach.end, extent.start)
        beside = [Period(start, period.start), Period(period.end, end)]
        beside += [Period(end, FOREVER)] if tests_during(store, line, period) else []
        inside = (part.within(Period.around([extent, period])) for part in beside)
        return tuple((part, outcome(store, line, part, zone)) for part in (period, *filter(None, inside)))


def effect_since(
    store: Store, line: str, entry: int, before: Measured, notes: Iterable[str], zone: tzinfo
) -> Effect:
    with store.snapshot():
        own, *beside = ((part, then, outcome(store, line, part, zone)) for part, then in before)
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


def outcome(store: Store, line: str, period: Period, zone: tzinfo) -> Outcome:
    """Measure a line's figures over a period, for comparing."""
    extent = store.minutes.extent(line)
    if (recorded := extent and extent.within(period)) is None:
        return Outcome()
    days = daily_totals(store, line, recorded, zone)
    masses: dict[str, list[Tally]] = {GLASS: [day.amounts[GLASS] for day in days if GLASS in day.amounts]}
    for day in days:
        for pollutant, sources in day.emissions.items():
            masses.setdefault(pollutant, []).extend(sources.values())
    totals = {name: Tally.of(parts) for name, parts in masses.items()}
    return Outcome(
        operating_seconds=round(sum((run.seconds for day in days for run in day.operating), 0.0), 3),
        exceedance_seconds=_seconds(listed_periods(store, Exceedance, [line], recorded), recorded),
        downtime_seconds=_seconds(listed_periods(store, Downtime, [line], recorded), recorded),
        kg={name: tally.kg for name, tally in totals.items() if tally.covered},
    )


def _seconds(found: Sequence[Explained[Lapse]], period: Period) -> float:
    parts = united(part for one in found if (part := one.period.within(period)))
    return round(sum((part.seconds for part in parts), 0.0), 3)
