"""A finding: anything that a signed document must own to. And how two lists of findings differ."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum

from monitor.plant.names import LineName, LocalName
from monitor.plant.times import FOREVER, Period, united
from monitor.rules.bounds import at_most


class FindingKind(StrEnum):
    """In the order in which they are listed, the gravest first."""

    FAILED_TEST = "failed-test"
    CAP = "cap"
    ALLOWANCE = "allowance"
    EXCEEDANCE = "exceedance"
    OUTAGE = "outage"
    MISSING_READING = "missing-reading"
    MISSED_DUTY = "missed-duty"
    LATE = "late"
    UNKNOWN_CAP = "unknown-cap"

    @property
    def lasts(self) -> bool:
        """Whether it is measured by its length. Any other is known by its start."""
        return self in (FindingKind.EXCEEDANCE, FindingKind.OUTAGE)

    @property
    def explained_apart(self) -> bool:
        """Whether `record deviation` gives its cause. An exceedance or an outage has its own."""
        return not self.lasts and self not in (FindingKind.ALLOWANCE, FindingKind.UNKNOWN_CAP)


@dataclass(frozen=True, kw_only=True)
class Requirement:
    """One thing that the plant must meet."""

    line: LineName = ""
    """Empty for the plant as a whole."""
    name: LocalName = ""
    """Of the signal within its line, or as `record deviation` knows it: a duty, a cap, a test or a report."""
    rule: str = ""
    detail: str = ""
    """What tells apart several of one name and rule: a permit limit's name, a pollutant, a half year."""
    what: str
    """In words, without the line."""
    citation: str


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One time that a requirement was not met. The ledger keeps those that a change took away."""

    kind: FindingKind
    of: Requirement
    times: tuple[Period, ...]
    """Oldest first. Only a finding that `lasts` has several, with short pauses between them."""
    verdict: str
    size: float = 0.0
    """How bad it was, to be compared with others of its requirement alone."""
    figure: str = ""
    """The worst value, the result or the total, in words."""
    cause: str = ""
    action: str = ""
    excepted: bool = False
    """It is reported, and is no deviation: time out for calibration (40 CFR 63.8(c)(4), 64.7(c))."""

    @property
    def period(self) -> Period:
        return Period(self.times[0].start, self.times[-1].end)

    @property
    def identity(self) -> tuple[str, ...]:
        """What stays the same when a figure, a bound or a label changes."""
        return self.kind, self.of.line, self.of.name, self.of.rule, self.of.detail

    def counts_in(self, period: Period) -> bool:
        """Whether a document of that period shows it. A total or a duty's turn counts where it ends."""
        if self.kind in _COUNTED_AT_THE_END:
            return period.start < self.period.end <= period.end
        return any(time.within(period) for time in self.times)


_COUNTED_AT_THE_END = (
    FindingKind.CAP,
    FindingKind.UNKNOWN_CAP,
    FindingKind.MISSED_DUTY,
    FindingKind.MISSING_READING,
)


@dataclass(frozen=True)
class Difference:
    """The findings of one requirement that are not the same without a change and with it."""

    without: tuple[Finding, ...]
    with_it: tuple[Finding, ...]

    @property
    def example(self) -> Finding:
        return (self.without or self.with_it)[0]

    @property
    def removes(self) -> bool:
        """Whether a finding, or some of its time, is gone. To learn what was not known removes nothing."""
        if self.example.kind is FindingKind.UNKNOWN_CAP:
            return False
        if self.example.kind.lasts:
            left = _times(self.with_it)
            return united([*_times(self.without), *left]) != left
        return not {one.period.start for one in self.without} <= {one.period.start for one in self.with_it}

    @property
    def lessens(self) -> bool:
        """Whether a finding is gone, shorter or not as bad."""
        return self.removes or any(not at_most(one.size, self._worst_beside(one)) for one in self.without)

    def during(self, period: Period) -> "Difference | None":
        """The part that a document of that period is concerned with."""
        without, with_it = (
            tuple(_clipped(one, period) for one in side if one.counts_in(period))
            for side in (self.without, self.with_it)
        )
        return next(iter(differences(without, with_it)), None)

    def _worst_beside(self, finding: Finding) -> float:
        if finding.kind.lasts:
            beside = (one for one in self.with_it if one.period.within(finding.period))
        else:
            beside = (one for one in self.with_it if one.period.start == finding.period.start)
        return max((one.size for one in beside), default=0.0)

    def still_lessens(self, today: Iterable[Finding]) -> bool:
        """Whether it lessened a finding that has not come back since."""
        same = tuple(one for one in today if one.identity == self.example.identity)
        return self.lessens and Difference(self.without, same).lessens


def differences(without: Iterable[Finding], with_it: Iterable[Finding]) -> list[Difference]:
    """Compare two lists, requirement by requirement. Causes and words do not count."""
    sides: dict[tuple[str, ...], tuple[dict[object, Finding], dict[object, Finding]]] = {}
    for side, findings in enumerate((without, with_it)):
        for one in findings:
            sides.setdefault(one.identity, ({}, {}))[side][_substance(one)] = replace(
                one, cause="", action=""
            )
    found = (
        Difference(
            tuple(one for same, one in before.items() if same not in after),
            tuple(one for same, one in after.items() if same not in before),
        )
        for before, after in sides.values()
    )
    return [one for one in found if _differs(one)]


def seconds_of(findings: Iterable[Finding]) -> float:
    """Their length, with overlaps counted once."""
    return sum(time.seconds for time in _times(findings))


def _differs(one: Difference) -> bool:
    """A cause can part an event in two, or join two, and that is no difference."""
    if not (one.without and one.with_it and one.example.kind.lasts):
        return bool(one.without or one.with_it)
    worst = [max(finding.size for finding in side) for side in (one.without, one.with_it)]
    return _times(one.without) != _times(one.with_it) or worst[0] != worst[1]


def _substance(finding: Finding) -> object:
    return finding.times if finding.kind.lasts else finding.period.start, f"{finding.size:.9g}"


def _times(findings: Iterable[Finding]) -> list[Period]:
    return united(time for one in findings for time in one.times)


def _clipped(finding: Finding, period: Period) -> Finding:
    """One that is known by its start keeps that."""
    within = period if finding.kind.lasts else Period(-FOREVER, period.end)
    return replace(finding, times=tuple(filter(None, map(within.within, finding.times))))
