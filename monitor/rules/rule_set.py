"""The one shape of every regulation, and of the permit. Figures are in SI units."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

from monitor.plant.lines import ControlKind, Line, Process
from monitor.plant.names import SignalId
from monitor.plant.permit import Measure, OperatingLimit, RecurringDuty
from monitor.plant.pollutants import PM, VOC, Pollutant
from monitor.plant.site import Plant
from monitor.plant.times import MINUTE
from monitor.plant.units import Quantity, Unit
from monitor.rules.bounds import at_most
from monitor.rules.reporting.forms import BaselineRecord, ReportForm
from monitor.rules.stack_test import FiledTest, Objection, StackReport


def _none(*_: object) -> tuple[()]:
    return ()


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """The least that each run of a test must sample, by one method."""

    method: str
    run_length: float = 0.0
    sample_volume: float = 0.0
    citation: str


@dataclass(frozen=True, kw_only=True)
class Standard:
    """An emission limit. Only a stack test is judged by it."""

    pollutant: Pollutant
    level: float | None = None
    """A mass fraction of the glass pulled, or of the melt. None where it is left to the config."""
    citation: str
    printed: tuple[tuple[Unit, int], ...] = ()
    """The units and decimal places in which the rule writes it."""
    sampling: tuple[Sampling, ...] = ()
    """The first serves where a test names no method."""
    applies: Callable[[Line], bool] = lambda _: True
    sources: tuple[str, ...] = ()
    """How the kinds of source that it covers begin; empty for the whole line."""
    optional: tuple[str, ...] = ()
    """Those of them that count only where they were tested."""
    measure: Measure = Measure.LEVEL
    """What `level` is. This and the rest differ only in a permit's limit."""
    place: str = ""
    """The one source or stack that it is on."""
    name: str = ""
    unit: Unit | None = None

    @property
    def detail(self) -> str:
        """What tells it from the others of its rule set."""
        return self.name or self.pollutant

    def admits(self, level: float) -> bool | None:
        return None if self.level is None else at_most(level, self.level)


@dataclass(frozen=True, kw_only=True)
class Deadline:
    days: int
    citation: str
    what: str = ""


@dataclass(frozen=True, kw_only=True)
class Testing:
    """What a rule asks of a stack test as a whole."""

    first: Deadline
    """From the line's `subject_since`."""
    notice: Deadline
    needs_three_runs: bool = True
    reading_interval: float = 30 * MINUTE
    """Between two readings of a parameter in a run."""
    by_pollutant: bool = False
    """Its pollutants may be tested apart. Otherwise a test is by Method 5E, and replaces the last."""
    averages_first: bool = False
    """The runs' averages go into the equation. Otherwise the runs' results are averaged."""
    warnings: Callable[[FiledTest, StackReport, Plant], Iterable[Objection]] = _none


@dataclass(frozen=True, kw_only=True)
class Threshold:
    """The potential to emit, over the whole plant, from which a rule applies."""

    pollutant: Pollutant
    """Or the name of a sum of several."""
    kg_a_year: float
    citation: str
    each: bool = False
    """Any one pollutant of the sum reaches it."""
    after_controls: bool = False
    without: tuple[Process, ...] = ()
    """The lines that do not count."""


@dataclass(frozen=True, kw_only=True)
class RuleSet:
    """All that one regulation asks. A part that it does not have is left at its default."""

    id: str
    """As a line's `rules` and the record name it."""
    title: str
    processes: tuple[Process, ...] = tuple(Process)
    """Where it can apply."""
    misfits: Callable[[Line], Iterable[str]] = _none
    """Any other reason why it cannot apply to a line, with the way to mend that."""
    thresholds: tuple[Threshold, ...] = ()
    standards: tuple[Standard, ...] = ()
    written_standards: Callable[[Line], Iterable[Standard]] = _none
    """Those that the config writes out in full."""
    testing: Testing | None = None
    limits: Callable[[Line], Iterable[OperatingLimit]] = _none
    """One for each parameter that it wants monitored, whether or not the line has the signal."""
    owner_limit: OperatingLimit | None = None
    """The form of a limit that the owner sets under it, if it leaves any to the owner."""
    counted_together: tuple[ControlKind, ...] = ()
    """Devices for which the time that any parameter is outside counts towards an improvement plan."""
    duties: Callable[[Line], Iterable[RecurringDuty]] = _none
    waived: tuple[str, ...] = ()
    """Duties of the general provisions that it waives. A plant may still note that they were done."""
    warnings: Callable[[Line], Iterable[str]] = _none
    """What the line's config lacks."""
    report: ReportForm | None = None
    baseline: BaselineRecord | None = None
    keep_years: int = 2
    paragraphs: Mapping[str, str] = field(default_factory=dict)
    """By topic, what to cite for a formula or finding that several rules share."""

    def standards_for(self, line: Line) -> list[Standard]:
        """With the levels of the line's `standards`, or else of its limits on a pollutant's level."""
        levels = {
            limit.signal.local.removesuffix("_level"): limit.maximum.base
            for limit in line.limits
            if limit.signal.endswith("_level") and isinstance(limit.maximum, Quantity)
        } | dict(line.standards)
        return [
            standard if standard.level else replace(standard, level=levels.get(standard.pollutant))
            for standard in self.standards
            if standard.applies(line)
        ] + [*self.written_standards(line)]

    def is_tested_by(self, line: Line, pollutants: Collection[Pollutant], named: str = "") -> bool:
        """Whether a test that gives these pollutants, and may name a rule, is one under this rule set."""
        if self.testing is None:
            return True
        if named:
            return named == self.id
        if self.testing.by_pollutant:
            return any(standard.pollutant in pollutants for standard in self.standards_for(line))
        return VOC in pollutants or PM in pollutants

    def follows(self, line: Line, test: FiledTest) -> bool:
        return self.is_tested_by(line, test.levels, test.report.rule if test.report else "")

    def limits_of(self, line: Line) -> list[OperatingLimit]:
        """Its own, with those that the owner has set under it in their place. One without bounds is none."""
        owners = [limit for limit in line.limits if limit.rule == self.id]
        own = [limit for limit in self.limits(line) if all(limit.signal != one.signal for one in owners)]
        return own + [limit for limit in owners if limit.minimum or limit.maximum]

    def monitors(self, line: Line) -> list[SignalId]:
        """The full id of each parameter that it limits."""
        return list(dict.fromkeys(limit.signal for limit in self.limits_of(line)))
