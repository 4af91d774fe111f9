"""What the engineer has still to do before a report is signed. Each sentence says how."""

from collections.abc import Iterator, Sequence

from monitor.compliance.filed_tests import filed_tests
from monitor.compliance.half_year import LinePart
from monitor.compliance.scope import Scope
from monitor.compliance.standing import LineStanding
from monitor.compliance.unjudged import unjudged
from monitor.plant.ledger.entries import Note
from monitor.plant.wording.labels import label
from monitor.plant.wording.phrases import counted, first_few, listed
from monitor.rules.periods import Lapse
from monitor.rules.reporting.events import Event, events

_NAMED = 8
"""So many are named, and the rest only counted."""


def of_monitors(scope: Scope, parts: Sequence[LinePart]) -> Iterator[str]:
    monitors = {one.id: one for part in parts for one in part.monitors}.values()
    if absent := [one.id for one in monitors if not one.signal]:
        yield f"The rules want these monitored, and the config lacks them: {_some(absent)}."
    if unnamed := [one.signal.id for one in monitors if one.signal and not one.instrument]:
        yield f"Give the make and model of {_some(unnamed)}: the key `instrument` of each signal."
    if unchecked := [one.signal.id for one in monitors if one.signal and one.calibrated is None]:
        yield f"No passed calibration is on file for {_some(unchecked)}: `woolwatch record calibration`."
    for part in parts:
        if unset := [one.pollutant for one in part.rules.standards_for(part.line) if one.level is None]:
            yield (
                f"Give the emission limits for {_some(unset)} under [lines.{part.name}.standards] in the"
                " config."
            )


def of_the_record(scope: Scope, lines: Sequence[LineStanding]) -> Iterator[str]:
    exceeded = events({one.entry.seq: one for line in lines for one in line.exceedances}.values())
    down = events({one.entry.seq: one for line in lines for one in line.downtime}.values())
    if unexplained := [event for event in exceeded if event.first.by is None]:
        yield f"Give the cause of {_events(scope, unexplained, 'exceedance')}: `woolwatch record cause`."
    if idle := [event for event in exceeded if not (event.first.action or scope.actions_during(event))]:
        yield (
            f"Give the corrective action for {_events(scope, idle, 'exceedance')}: `woolwatch record cause"
            " --action`."
        )
    if late := list(filter(scope.action_overdue, exceeded)):
        yield (
            f"The report says that no action began in time for {_events(scope, late, 'exceedance')}. Where"
            " one did, enter when: `woolwatch record action`."
        )
    if outages := [event for event in down if event.first.by is None]:
        yield (
            f"Give the cause of {_events(scope, outages, 'monitor outage')}: `woolwatch record cause`,"
            " or `woolwatch record stopped` if the line stood still."
        )
    for entry in filed_tests(scope.record, scope.lines):
        if not entry.fact.valid and entry.fact.at < scope.period.end:
            yield (
                f"The stack test of {entry.fact.line} on {scope.day(entry.fact.at)} sets no band until its"
                " hours are replayed."
            )
    for line in scope.lines:
        yield from unjudged(scope.record, line, scope.period)


def of_notes(scope: Scope) -> Iterator[str]:
    if notes := [e for line in scope.lines for e in scope.record.entries(Note, line, scope.period)]:
        yield (
            f"The report leaves out {counted(len(notes), 'note')} (`woolwatch record list --kind note`)."
            " Enter any change of monitors, process or controls among them with `woolwatch record change`."
        )


def _events(scope: Scope, found: Sequence[Event[Lapse]], noun: str) -> str:
    named = [f"{label(scope.plant, e.first.fact.line)} {scope.time(e.period.start)}" for e in found]
    return f"{counted(len(found), noun)} ({_some(named)})"


def _some(names: Sequence[str]) -> str:
    return first_few(names, _NAMED) if len(names) > _NAMED else listed(names)
