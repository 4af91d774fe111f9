"""Changes in monitors, process or controls: those that people entered, and those that the config shows."""

from collections.abc import Iterator
from itertools import pairwise

from monitor.compliance.scope import Scope
from monitor.compliance.wording import sentences
from monitor.plant.ledger.entries import ReportedChange
from monitor.plant.lines import Line
from monitor.plant.signals import Role, Signal
from monitor.plant.site import Plant
from monitor.plant.wording.labels import label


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
        device = label(plant, f"{after.name}.{name}")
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
