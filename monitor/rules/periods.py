"""Exceedances and monitor downtime, and their causes: 40 CFR 60.7(c) and (d).

A period is unbroken operating time. A stop ends it, so its duration is always its end less its start.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Generic, Self, TypeVar

from monitor.plant.ledger.facts import SYSTEM, Entry, Lasting
from monitor.plant.names import NO_SIGNAL, SignalId
from monitor.plant.times import MINUTE, Period
from monitor.plant.units import Quantity
from monitor.rules.limits import IN_ALARM, Limit, basis


class Category(StrEnum):
    """The causes that the summary report sums by."""

    STARTUP_SHUTDOWN = "startup-shutdown"
    CONTROL_EQUIPMENT = "control-equipment"
    PROCESS = "process"
    MONITOR_MALFUNCTION = "monitor-malfunction"
    NON_MONITOR_MALFUNCTION = "non-monitor-malfunction"
    CALIBRATION = "calibration"
    OTHER_KNOWN = "other-known"
    UNKNOWN = "unknown"


_EITHER = (Category.OTHER_KNOWN, Category.UNKNOWN)
EXCEEDANCE_CAUSES = (Category.STARTUP_SHUTDOWN, Category.CONTROL_EQUIPMENT, Category.PROCESS, *_EITHER)
DOWNTIME_CAUSES = (
    Category.MONITOR_MALFUNCTION,
    Category.NON_MONITOR_MALFUNCTION,
    Category.CALIBRATION,
    *_EITHER,
)

NO_RECORD = NO_SIGNAL
"""The `signal` of downtime in which nothing at all was recorded for the line."""

_STILL_LIVE = 5 * MINUTE


@dataclass(frozen=True, kw_only=True)
class Lapse(Lasting):
    """What the two kinds share. While one goes on, the ledger holds only its start."""

    signal: SignalId
    flagged: Mapping[str, float] = field(default_factory=dict)
    """The seconds in which the device's `wash`, `calibrating` or `off` flag was set."""

    @property
    def block(self) -> float:
        return MINUTE

    @property
    def track(self) -> Hashable:
        """Periods on one track that meet are one period."""
        return self.signal

    def joined(self, other: Self) -> Self:
        """With the size of both, and reaching to the end of the other."""
        names = sorted({*self.flagged, *other.flagged})
        flagged = {n: round(self.flagged.get(n, 0.0) + other.flagged.get(n, 0.0), 3) for n in names}
        return replace(self, end=other.end, flagged=flagged)

    def opened(self) -> Self:
        return replace(self, end=None, flagged={})


@dataclass(frozen=True, kw_only=True)
class Exceedance(Lapse):
    """A period in which a signal was outside a limit."""

    KIND = "exceedance"
    limit: Limit
    by_hand: bool = False
    """Found in a gauge reading or a water sample, not in a monitor's values."""
    lowest: float | None = None
    highest: float | None = None
    """Of the averages that were outside, in the limit's unit."""

    @property
    def key(self) -> str:
        source = "hand" if self.by_hand else "monitor"
        return f"{self.signal}/{self.rule}/{self.limit.name}/{source}/{self.at:.3f}"

    @property
    def rule(self) -> str:
        return self.limit.rule

    @property
    def block(self) -> float:
        return MINUTE if self.by_hand else self.limit.block

    @property
    def track(self) -> Hashable:
        return self.limit, self.by_hand

    def joined(self, other: Self) -> Self:
        values = [v for v in (self.lowest, self.highest, other.lowest, other.highest) if v is not None]
        return replace(
            super().joined(other), lowest=min(values, default=None), highest=max(values, default=None)
        )

    def opened(self) -> Self:
        return replace(super().opened(), lowest=None, highest=None)

    @property
    def sounded(self) -> float | None:
        """If the limited signal is an alarm: the seconds for which it was set."""
        return self.flagged.get(self.signal.name)

    @property
    def worst(self) -> Quantity:
        """The average that lay farthest outside."""
        return Quantity(self._farthest()[1], self.limit.unit)

    @property
    def beyond(self) -> Quantity:
        """How far that was from its bound."""
        return Quantity(self._farthest()[0], self.limit.unit)

    def _farthest(self) -> tuple[float | None, float | None]:
        sides = []
        if self.lowest is not None and self.limit.low is not None:
            sides.append((self.limit.low - self.lowest, self.lowest))
        if self.highest is not None and self.limit.high is not None:
            sides.append((self.highest - self.limit.high, self.highest))
        return max(sides) if sides else (None, None)

    @property
    def held_against(self) -> str:
        """What broke the limit, in words."""
        if self.limit.on_alarm:
            return IN_ALARM
        return "read by hand" if self.by_hand else basis(self.limit.block, self.limit.rolling)


@dataclass(frozen=True, kw_only=True)
class Declared:
    """What a person said in declaring a monitor's values invalid."""

    cause: Category
    text: str
    by: str


@dataclass(frozen=True, kw_only=True)
class Downtime(Lapse):
    """Operating time in which a monitor gave no valid value."""

    KIND = "downtime"
    declared: Declared | None = None

    @property
    def track(self) -> Hashable:
        return self.signal, self.declared

    @property
    def key(self) -> str:
        return f"{self.signal or self.line}/{self.at:.3f}"


@dataclass(frozen=True, kw_only=True)
class Cause(Lasting):
    """What a person says of the periods that overlap this time. So it outlives their revisions."""

    KIND = "cause"
    end: float
    of: str
    """The `KIND` of those periods."""
    signals: tuple[SignalId, ...] = ()
    """Empty for any of the line's."""
    category: Category | None = None
    text: str = ""
    action: str = ""
    yields: bool = False
    """It is for several periods, and keeps whatever people had already said of any."""

    def explains(self, lapse: Lapse) -> bool:
        named = not self.signals or lapse.signal in self.signals
        return named and self.of == lapse.KIND and self.at < lapse.until and lapse.at < self.end


L_co = TypeVar("L_co", bound=Lapse, covariant=True)


@dataclass(frozen=True, kw_only=True)
class Explained(Generic[L_co]):
    """A period as it is listed and reported."""

    entry: Entry[L_co]
    fact: L_co
    """With its end and size, which for an ongoing one are as far as the record goes."""
    ongoing: bool = False
    cause: Category = Category.UNKNOWN
    text: str = ""
    action: str = ""
    by: str | None = None
    """Who gave the cause: `SYSTEM` for a status signal, and None if nobody has."""

    @property
    def period(self) -> Period:
        return Period(self.fact.at, self.fact.until)

    def live(self, now: float) -> bool:
        """One that is open where an old record stops is not known to last until now."""
        return self.ongoing and now - self.period.end < self.fact.block + _STILL_LIVE


_FLAG_CAUSES = {
    "calibrating": ("monitor calibration", Category.OTHER_KNOWN, Category.CALIBRATION),
    "off": ("device off", Category.CONTROL_EQUIPMENT, Category.OTHER_KNOWN),
    "wash": ("wash cycle", Category.CONTROL_EQUIPMENT, Category.OTHER_KNOWN),
}
"""What each status signal says, and the cause that it gives an exceedance and downtime."""
L = TypeVar("L", bound=Lapse)


def explained(entry: Entry[L], fact: L, causes: Iterable[Entry[Cause]]) -> Explained[L]:
    """A person's word goes before a status signal's, and a later word before an earlier."""
    found = Explained(entry=entry, fact=fact, ongoing=entry.fact.end is None)
    for flag, (text, of_exceedance, of_downtime) in _FLAG_CAUSES.items():
        # A two-minute wash does not explain an afternoon.
        if 2 * fact.flagged.get(flag, 0.0) >= found.period.seconds:
            cause = of_exceedance if isinstance(fact, Exceedance) else of_downtime
            found = replace(found, cause=cause, text=f"{text}, from the status signal", by=SYSTEM)
            break
    if isinstance(fact, Downtime) and (declared := fact.declared):
        found = replace(found, cause=declared.cause, text=declared.text, by=declared.by)
    for said in sorted((said for said in causes if said.fact.explains(fact)), key=lambda said: int(said.key)):
        found = _told(found, said.fact, said.author)
    return found


def _told(found: Explained[L], said: Cause, by: str) -> Explained[L]:
    if said.yields and found.by != SYSTEM:
        if found.by and said.category not in (None, found.cause):
            return found
        said = replace(
            said,
            category=None if found.by else said.category,
            text=found.text or said.text,
            action=found.action or said.action,
        )
    if said.category is not None:
        same = said.category is found.cause and found.by != SYSTEM
        text = found.text if same or found.by is None else ""  # it explained another cause
        found = replace(found, cause=said.category, text=text, by=by)
    return replace(found, text=said.text or found.text, action=said.action or found.action)


def merged(lapses: Iterable[L]) -> list[L]:
    """Those of a track that meet become one. The parts all have an end, and do not overlap."""
    tracks: dict[Hashable, list[L]] = {}
    for lapse in sorted(lapses, key=lambda lapse: lapse.at):
        track = tracks.setdefault(lapse.track, [])
        track.append(track.pop().joined(lapse) if track and track[-1].until >= lapse.at else lapse)
    return [lapse for track in tracks.values() for lapse in track]
