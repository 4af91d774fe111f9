"""The rule sets, and which of them bind a line."""

import pkgutil
from importlib import import_module

from monitor.plant.lines import MELTERS, Line
from monitor.plant.names import SignalId
from monitor.plant.permit import OperatingLimit, RecurringDuty
from monitor.rules import regulations
from monitor.rules.regulations import kansas, nsps_ppp
from monitor.rules.rule_set import RuleSet
from monitor.rules.stack_test import StackReport

_MODULES = [
    import_module(f"{regulations.__name__}.{m.name}") for m in pkgutil.iter_modules(regulations.__path__)
]
REGULATIONS: dict[str, RuleSet] = {}
for _rules in (module.RULES for module in _MODULES if hasattr(module, "RULES")):
    if REGULATIONS.setdefault(_rules.id, _rules) is not _rules:
        raise TypeError(f"two rule sets have the id {_rules.id!r}")
PERMIT = RuleSet(
    id="permit",
    title="the permit",
    limits=lambda line: [limit for limit in line.limits if not limit.rule],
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
