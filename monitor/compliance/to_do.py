"""What the engineer has still to do before a report is signed. Each sentence says how."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from monitor.compliance.caveats import unjudged
from monitor.compliance.filed_tests import filed_tests
from monitor.compliance.half_year import LinePart, LineStanding
from monitor.compliance.periods import counted_once
from monitor.compliance.scope import Scope
from monitor.plant.ledger.entries import Calibration, Note
from monitor.plant.times import ALL_TIME, Period
from monitor.plant.wording.labels import label
from monitor.plant.wording.phrases import counted, first_few, listed
from monitor.record.record import Record
from monitor.rules.periods import Lapse
from monitor.rules.reporting.events import Event, events

_NAMED = 8
"""So many are named, and the rest only counted."""


@dataclass(frozen=True)
class Advice:
    """One thing to do. Commands and drafts print it with the command that does it; a page has links."""

    what: str
    """A sentence without its full stop. If there are `signals`, they stand in place of its `{}`."""
    command: str = ""
    signals: Sequence[str] = ()

    @classmethod
    def of(cls, sentence: str) -> "Advice":
        """For a sentence that is also said elsewhere."""
        return cls(sentence.removesuffix("."))

    def __str__(self) -> str:
        return f"{self._naming(str)}: {self.command}." if self.command else f"{self._naming(str)}."

    def on_a_page(self, name: Callable[[str], str]) -> str:
        return f"{self._naming(name)}."

    def _naming(self, name: Callable[[str], str]) -> str:
        return self.what.format(_some([name(id) for id in self.signals])) if self.signals else self.what


def of_monitors(scope: Scope, parts: Sequence[LinePart]) -> Iterator[Advice]:
    """What the form asks of each monitor and limit, and the config or the record lacks."""
    monitors = {one.id: one for part in parts for one in part.monitors}.values()
    if absent := [one.id for one in monitors if not one.signal]:
        yield Advice("The rules want these monitored, and the config lacks them: {}", signals=absent)
    if unnamed := [one.signal.id for one in monitors if one.signal and not one.instrument]:
        yield Advice("Give the make and model of {}: the key `instrument` of each signal", signals=unnamed)
    if unchecked := [one.signal.id for one in monitors if one.signal and one.calibrated is None]:
        yield Advice("No passed calibration is on file for {}", "`woolwatch record calibration`", unchecked)
    yield from of_calibrations(scope.record, scope.lines, Period(ALL_TIME.start, scope.period.end))
    for part in parts:
        if unset := [one.pollutant for one in part.standards if one.level is None]:
            table = f"[lines.{part.name}.standards]"
            yield Advice(f"Give the emission limits for {_some(unset)} under {table} in the config")


def of_calibrations(record: Record, lines: Iterable[str], period: Period = ALL_TIME) -> Iterator[Advice]:
    """The calibrations that count as passed by words from which no pass would be taken today."""
    entries = [entry for line in lines for entry in record.entries(Calibration, line, period)]
    if questioned := [entry for entry in entries if entry.fact.questioned]:
        named = [f"entry {entry.seq}, {entry.fact.result!r}" for entry in questioned]
        yield Advice(
            f"Confirm the outcome of {counted(len(named), 'calibration')} taken for a pass by unclear words"
            f" ({first_few(named, _NAMED)})",
            "`woolwatch record correct ENTRY --outcome pass` or `fail`",
        )


def of_the_record(scope: Scope, lines: Sequence[LineStanding]) -> Iterator[Advice]:
    """The causes and actions that are still to be given, and the time that was not judged."""
    exceedances = {one.entry.seq: one for line in lines for one in line.exceedances}
    downtime = {one.entry.seq: one for line in lines for one in line.downtime}
    exceeded = events(counted_once(list(exceedances.values()), scope.plant))
    down = events(counted_once(list(downtime.values()), scope.plant))
    if unexplained := [event for event in exceeded if event.first.by is None]:
        yield Advice(
            f"Give the cause of {_events(scope, unexplained, 'exceedance')}", "`woolwatch record cause`"
        )
    if idle := [event for event in exceeded if not (event.first.action or scope.actions_during(event))]:
        yield Advice(
            f"Give the corrective action for {_events(scope, idle, 'exceedance')}",
            "`woolwatch record cause --action`",
        )
    if late := list(filter(scope.action_overdue, exceeded)):
        yield Advice(
            f"The report says that no action began in time for {_events(scope, late, 'exceedance')}. Where"
            " one did, enter when",
            "`woolwatch record action`",
        )
    if outages := [event for event in down if event.first.by is None]:
        yield Advice(
            f"Give the cause of {_events(scope, outages, 'monitor outage')}",
            "`woolwatch record cause`, or `woolwatch record stopped` if the line stood still",
        )
    for test in (entry.fact for entry in filed_tests(scope.record, scope.lines)):
        if not test.valid and test.at < scope.period.end:
            named = f"The stack test of {test.line} on {scope.day(test.at)}"
            yield Advice(f"{named} sets no band until its hours are replayed")
    for line in scope.lines:
        yield from map(Advice.of, unjudged(scope.record, line, scope.period))


def of_notes(scope: Scope) -> Iterator[Advice]:
    """Advice about the notes that the report leaves out.

    A note may tell of a change that the report should list.
    """
    if notes := [e for line in scope.lines for e in scope.record.entries(Note, line, scope.period)]:
        yield Advice(
            f"The report leaves out {counted(len(notes), 'note')}. Enter any change of monitors, process or"
            " controls among them as a change",
            "`woolwatch record list --kind note`, and `woolwatch record change`",
        )


def _events(scope: Scope, found: Sequence[Event[Lapse]], noun: str) -> str:
    named = [f"{label(scope.plant, e.first.fact.line)} {scope.time(e.period.start)}" for e in found]
    return f"{counted(len(found), noun)} ({_some(named)})"


def _some(names: Sequence[str]) -> str:
    return first_few(names, _NAMED) if len(names) > _NAMED else listed(names)
