"""What changes did to the findings: as the ledger keeps it, and in words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

from monitor.compliance.finding_rows import FindingGroup, finding_document
from monitor.compliance.scope import Scope
from monitor.compliance.wording import dates, minutes
from monitor.plant.ledger.facts import Entry, Lasting
from monitor.plant.names import SignalId
from monitor.plant.site import Plant
from monitor.plant.times import Period
from monitor.plant.wording.labels import label, label_in_line
from monitor.plant.wording.phrases import first_few
from monitor.rules.findings import Difference, Finding, FindingKind, Requirement, seconds_of

_MOST_NAMED = 3


@dataclass(frozen=True, kw_only=True)
class Consequence(Lasting):
    """What one change did to the findings. It is kept if that lessened one, or replaced what had stood."""

    KIND = "consequence"

    end: float
    entries: tuple[int, ...]
    """The numbers of those that made the change."""
    differences: tuple[Difference, ...]
    lowered: bool = False
    """A total fell, so a cap that is passed later may have been passed sooner without it."""

    def during(self, scope: Scope) -> list[Difference]:
        return differences_during(self.differences, scope)


@dataclass(frozen=True)
class DifferenceRow:
    """A difference as every table shows it."""

    what: str
    without: str
    with_it: str
    lessens: bool


def differences_during(found: Iterable[Difference], scope: Scope) -> list[Difference]:
    """The parts of them that a document of this scope is concerned with."""
    own = (one for one in found if one.example.of.line in ("", *scope.lines))
    return [part for one in own if (part := one.during(scope.period))]


def lessening(scope: Scope) -> list[Entry[Consequence]]:
    """Each change that was seen to lessen a finding of the scope, in the order made."""
    found = scope.record.entries(Consequence, "", scope.period)
    return sorted((e for e in found if any(one.lessens for one in e.fact.during(scope))), key=lambda e: e.seq)


def difference_rows(found: Iterable[Difference], plant: Plant) -> list[DifferenceRow]:
    """Word them, the gravest kind first. Requirements of a line that fared alike share a row."""
    alike: dict[tuple[FindingKind, str, str, str, str, bool], list[Requirement]] = {}
    for one in sorted(found, key=lambda one: list(FindingKind).index(one.example.kind)):
        kind, required = one.example.kind, one.example.of
        when = dates(
            Period.around(finding.period for finding in (*one.without, *one.with_it)), plant.site.zone
        )
        same = kind, required.line, when, _side(one.without, one), _side(one.with_it, one), one.lessens
        alike.setdefault(same, []).append(required)
    return [
        DifferenceRow(f"{_named(plant, kind, line, required)}, {when}", without, with_it, lessens)
        for (kind, line, when, without, with_it, lessens), required in alike.items()
    ]


def difference_document(one: Difference, zone: tzinfo) -> dict[str, Any]:
    return {
        "lessens": one.lessens,
        "before": [finding_document(finding, zone) for finding in one.without],
        "after": [finding_document(finding, zone) for finding in one.with_it],
    }


def _named(plant: Plant, kind: FindingKind, line: str, required: Sequence[Requirement]) -> str:
    whose = label(plant, line) if line else "Plant"
    if kind is FindingKind.OUTAGE:
        monitors = [label_in_line(plant, SignalId.of(line, one.name)) for one in required if one.name]
        return f"{whose}, monitor downtime: {first_few(monitors, _MOST_NAMED) or 'all monitors'}"
    what = "; ".join(dict.fromkeys(one.what for one in required[:_MOST_NAMED]))
    if len(required) > _MOST_NAMED:
        what += f"; and {len(required) - _MOST_NAMED} more"
    return f"{whose}, exceedance. {what}" if kind is FindingKind.EXCEEDANCE else f"{whose}. {what}"


def _side(findings: Sequence[Finding], of: Difference) -> str:
    if not findings:
        return "None"
    worst = max(findings, key=lambda one: one.size)
    if of.example.kind.lasts:
        length = f"{minutes(seconds_of(findings))} min"
        return f"{length}, worst {worst.figure}" if worst.figure else length
    said = FindingGroup(findings).verdict.removesuffix(".")
    return said if worst.of.what == of.example.of.what else f"{said} ({worst.of.what})"
