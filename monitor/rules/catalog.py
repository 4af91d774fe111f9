"""The rule sets, and which of them bind a line."""

import pkgutil
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module

from monitor.plant.gases import mass_factor
from monitor.plant.lines import MELTERS, Line
from monitor.plant.names import SignalId
from monitor.plant.permit import Measure, OperatingLimit, RecurringDuty
from monitor.plant.times import DAY
from monitor.plant.units import Quantity
from monitor.rules import regulations
from monitor.rules.regulations import kansas, nsps_ppp
from monitor.rules.rule_set import RuleSet, Standard
from monitor.rules.stack_test import StackReport

_MODULES = [
    import_module(f"{regulations.__name__}.{m.name}") for m in pkgutil.iter_modules(regulations.__path__)
]
REGULATIONS: dict[str, RuleSet] = {}
for _rules in (module.RULES for module in _MODULES if hasattr(module, "RULES")):
    if REGULATIONS.setdefault(_rules.id, _rules) is not _rules:
        raise TypeError(f"two rule sets have the id {_rules.id!r}")


def only_tested(line: Line, signal: SignalId) -> bool:
    """Whether it is a concentration that no analyser gives, so that only a stack test does."""
    emission = line.emission(signal.local)
    return bool(emission and emission.measure is Measure.CONCENTRATION and not line.signal(signal.local))


def _permit_standards(line: Line) -> Iterator[Standard]:
    """The permit's maxima on emissions. A test of a few hours says nothing of an average over days."""
    lent = {
        (f"{standard.pollutant}_level", standard.level)
        for rules in regulations_of(line)
        for standard in rules.standards_for(line)
        if not standard.sources
    }
    for limit in line.limits:
        emission, most = line.emission(limit.signal.local), limit.maximum
        if emission is None or not isinstance(most, Quantity) or (limit.rolling or 0) > DAY:
            continue
        if (limit.signal.local, most.base) not in lent:  # or the regulation's verdict would be given twice
            in_ppm = (
                mass_factor(emission.pollutant, most.unit) if emission.pollutant.molecular_weight else 1.0
            )
            yield Standard(
                **emission._asdict(),
                level=most.base * in_ppm,
                unit=replace(most.unit, scale=most.unit.scale * in_ppm),
                name=limit.name,
                citation=limit.citation,
            )


PERMIT = RuleSet(
    id="permit",
    title="the permit",
    written_standards=_permit_standards,
    limits=lambda line: [one for one in line.limits if not one.rule and not only_tested(line, one.signal)],
    duties=lambda line: line.duties,
)

USUAL_TEST = kansas.RULES
"""A line under no regulation still sets its estimates by a test, which these conditions then judge."""
USUAL_BANDS = nsps_ppp.RULES
"""Whichever rules a line is under, a device outside these is not working as it was tested."""


def regulations_of(line: Line) -> list[RuleSet]:
    """The regulations that a line's config names."""
    return [REGULATIONS[name] for name in line.rules]


def rule_sets(line: Line) -> list[RuleSet]:
    """All that binds a line: its regulations, and the permit."""
    return [*regulations_of(line), PERMIT]


def written_limits(line: Line) -> list[OperatingLimit]:
    """The operating limits of all its rule sets, before any stack test gives them their bounds."""
    return [limit for rules in rule_sets(line) for limit in rules.limits_of(line)]


def monitors_of(line: Line) -> list[SignalId]:
    """The full id of each parameter that a test may record a band or limit for, configured or not."""
    return list(dict.fromkeys(s for rules in (USUAL_BANDS, *rule_sets(line)) for s in rules.monitors(line)))


def tested_under(line: Line, report: StackReport) -> list[RuleSet]:
    """The line's regulations that a test is for."""
    return [
        rules for rules in regulations_of(line) if rules.is_tested_by(line, report.pollutants, report.rule)
    ]


def paragraphs(rules: list[RuleSet], topic: str) -> list[str]:
    """What these rule sets cite for a topic."""
    return [one.paragraphs[topic] for one in rules if topic in one.paragraphs]


def cited(line: Line, topic: str) -> str:
    """What the line's rules say on it. If none does, the usual ones serve a line that forms glass."""
    usual = [] if line.process in MELTERS else paragraphs([USUAL_TEST, USUAL_BANDS], topic)[:1]
    return "; ".join(paragraphs(regulations_of(line), topic) or usual)


def duties_of(line: Line) -> list[tuple[str, RecurringDuty]]:
    """Each with its rule set's id. Where two rules ask the same, it is one duty."""
    found = {
        duty.name: (rules.id, duty) for rules in reversed(rule_sets(line)) for duty in rules.duties(line)
    }
    return sorted(found.values(), key=lambda one: one[1].name)
