"""The findings as every front end shows them: each by itself, or summed by requirement."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

from monitor.compliance.wording import FINDING_TITLES, minutes, sentences
from monitor.plant.times import MINUTE, Period, iso
from monitor.plant.wording.as_json import tidy
from monitor.rules.findings import Finding, seconds_of


@dataclass(frozen=True)
class FindingGroup:
    """All findings of one kind against one requirement."""

    findings: Sequence[Finding]

    @property
    def worst(self) -> Finding:
        return max(self.findings, key=lambda one: one.size)

    @property
    def period(self) -> Period:
        return Period.around(one.period for one in self.findings)

    @property
    def title(self) -> str:
        return FINDING_TITLES[self.worst.kind]

    @property
    def verdict(self) -> str:
        """Such as "Outside the limit 3 times, for 95 min. Worst: 3.0 inH2O"."""
        worst, said = self.worst, self.worst.verdict
        if len(self.findings) > 1:
            said += f" {len(self.findings):,} times"
        if worst.kind.lasts:
            said += f"{',' if len(self.findings) > 1 else ''} for {minutes(seconds_of(self.findings))} min"
        several = worst.kind.lasts or len(self.findings) > 1
        return sentences(said, f"Worst: {worst.figure}" if worst.figure and several else worst.figure)


def grouped_findings(found: Iterable[Finding]) -> list[FindingGroup]:
    groups: dict[object, list[Finding]] = {}
    for one in found:
        groups.setdefault((one.identity, "" if one.kind.lasts else one.of.what), []).append(one)
    return [FindingGroup(group) for group in groups.values()]


def finding_document(one: Finding, zone: tzinfo) -> dict[str, Any]:
    return {
        "kind": one.kind.value,
        "line": one.of.line or None,
        "name": one.of.name or None,
        "rule": one.of.rule or None,
        "condition": one.of.what,
        "citation": one.of.citation,
        "start": iso(one.period.start, zone),
        "end": iso(one.period.end, zone),
        "minutes": tidy(seconds_of([one]) / MINUTE) if one.kind.lasts else None,
        "verdict": one.verdict,
        "figure": one.figure or None,
        "cause": one.cause or None,
        "action": one.action or None,
    }
