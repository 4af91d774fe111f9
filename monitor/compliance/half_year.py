"""What the semiannual report says of each line under one rule."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from monitor.compliance.allowances import LimitShare, limit_shares
from monitor.compliance.scope import Scope
from monitor.compliance.standing import LineStanding, every_version, line_standing
from monitor.compliance.wording import sentences
from monitor.plant.ledger.entries import Calibration, ReportedChange
from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.signals import Role, Signal
from monitor.plant.site import Plant
from monitor.plant.times import Period
from monitor.plant.wording.labels import label
from monitor.plant.wording.phrases import listed
from monitor.rules.catalog import regulations_of
from monitor.rules.periods import Downtime, Exceedance, Explained, Lapse
from monitor.rules.reporting.events import Event, events
from monitor.rules.reporting.forms import ReportForm
from monitor.rules.rule_set import RuleSet
from monitor.rules.sampled_parameters import is_sample


@dataclass(frozen=True, kw_only=True)
class Monitor:
    """A monitor as the report's form lists it."""

    id: str
    signal: Signal | None
    """None for a parameter that the rule wants monitored, and that is not."""
    instrument: str
    calibrated: float | None
    """When it last passed, up to the half year's end."""


@dataclass(frozen=True, kw_only=True)
class LinePart(LineStanding):
    """One line's part of the semiannual report, under one rule."""

    line: Line
    """As it was last configured in the half year."""
    rules: RuleSet
    form: ReportForm
    monitors: Sequence[Monitor]
    calibrations: Sequence[Calibration]
    """Those of the half year, oldest first."""
    allowances: Sequence[LimitShare]
    """Of the limits whose rule says how much time outside them is allowed."""

    @cached_property
    def exceedance_events(self) -> list[Event[Exceedance]]:
        return events(self.exceedances)

    @cached_property
    def outages(self) -> list[Event[Downtime]]:
        return events(self.downtime)

    @property
    def periods(self) -> list[Explained[Lapse]]:
        return [*self.exceedances, *self.downtime]


def line_parts(scope: Scope) -> Iterator[LinePart]:
    """The parts of the semiannual report.

    For each rule that bound a line at any time in the half year, also if the line has left the config.
    """
    for name in scope.lines:
        versions = every_version(scope.record, name, scope.period)
        for rules in {rules.id: rules for line in versions for rules in regulations_of(line)}.values():
            if rules.report:
                yield _part(scope, name, rules, rules.report)


def _part(scope: Scope, name: str, rules: RuleSet, form: ReportForm) -> LinePart:
    record, line = scope.record, scope.versions(name)[-1][1]
    done = [one for one in scope.with_shared(Calibration, name) if one.at < scope.period.end]
    passed = {one.signal: one.at for one in done if not one.failed}
    monitors = []
    for id in (id for id in rules.monitors(line) if not is_sample(id)):
        signal = line.instrument_of(id.local)
        read = signal.id if signal else id
        # A make and model that were written into the config only for this report count too.
        versions = [one for one in (signal, scope.plant.signals.get(read)) if one]
        instrument = next((one.instrument for one in versions if one.instrument), "")
        if versions or id.part:  # a figure worked from several signals has no instrument
            monitors.append(Monitor(id=id, signal=signal, instrument=instrument, calibrated=passed.get(read)))
    allowing = any(
        limit.allowance.violation_above is not None or limit.allowance.plan_above
        for limit in rules.limits_of(line)
    )
    shares = limit_shares(record, name, scope.period, record.now()) if allowing else []
    return LinePart(
        **vars(line_standing(record, name, scope.period, rules)),
        line=line,
        form=form,
        monitors=monitors,
        calibrations=[one for one in done if one.at >= scope.period.start],
        allowances=[share for share in shares if share.limit.rule == rules.id],
    )


def without_limits(scope: Scope, part: LinePart) -> Iterator[str]:
    """A sentence for each recorded time in which a monitor had no limit, and so could have no exceedance."""
    monitored = [monitor.id for monitor in part.monitors if monitor.signal]
    limits = [(during, limit) for during, limit in scope.limits(part.name) if limit.rule == part.rules.id]
    lacking: dict[Period, list[str]] = {}
    for signal in monitored:
        limited = [during for during, limit in limits if limit.signal == signal]
        if part.recorded:
            for hole in part.recorded.without(limited):
                lacking.setdefault(hole, []).append(signal)
    for hole, signals in lacking.items():
        some = f"{listed(label(scope.plant, signal) for signal in signals)} had no"
        which = f"No monitor of {label(scope.plant, part.name)} had a" if signals == monitored else some
        yield f"{which} band from {scope.span(hole)}, so no exceedance could be found there."


def changes(scope: Scope) -> list[tuple[float, str]]:
    """Each with its time. A config counts from when the record was first made under it."""
    found = [
        (entry.fact.at, f"{label(scope.plant, line)}: {sentences(entry.fact.text)}")
        for line in scope.lines
        for entry in scope.record.entries(ReportedChange, line, scope.period)
    ]
    for line in scope.lines:
        for (_, before), (during, after) in pairwise(scope.versions(line)):
            if said := sentences(*_differences(scope.plant, before, after)):
                found.append((during.start, said))
    return sorted(found)


def _differences(plant: Plant, before: Line, after: Line) -> Iterator[str]:
    old_kinds = {control.name: control.kind for control in before.controls}
    new_kinds = {control.name: control.kind for control in after.controls}
    for name in old_kinds | new_kinds:
        device = label(plant, SignalId.of(after.name, name))
        if name not in new_kinds:
            yield f"{device} was removed"
        elif name not in old_kinds:
            yield f"{device} was added"
        elif old_kinds[name] != new_kinds[name]:
            yield f"{device} was replaced"
    old, new = (
        {s.id: s for s in line.signals if s.role in (Role.CONTROL, Role.STACK)} for line in (before, after)
    )
    for id, signal in (old | new).items():
        same_device = old_kinds.get(signal.part) == new_kinds.get(signal.part)
        if same_device and (said := _changed(old.get(id), new.get(id))):
            yield f"The monitor of {label(plant, id)} {said}"


def _changed(before: Signal | None, after: Signal | None) -> str:
    if before is None or after is None:
        return "was removed" if after is None else "was added"
    if before.instrument and after.instrument and before.instrument != after.instrument:
        return f"was changed from {before.instrument} to {after.instrument}"
    scaling = [(signal.scale, signal.offset, signal.range) for signal in (before, after)]
    return "was given another scale or range" if scaling[0] != scaling[1] else ""
