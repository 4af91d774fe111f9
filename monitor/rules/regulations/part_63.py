"""What the subparts of 40 CFR Part 63 share: their allowances, kinds of limit and duties, and Subpart A."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from monitor.plant.intervals import Interval, Step
from monitor.plant.ledger.entries import Calibration
from monitor.plant.lines import ControlKind, Line
from monitor.plant.names import SignalId
from monitor.plant.permit import Allowance, OperatingLimit, RecurringDuty, TestedBound
from monitor.plant.pollutants import HAP, Pollutant
from monitor.plant.signals import Constant, Form, Role
from monitor.plant.times import DAY, HOUR, MINUTE
from monitor.plant.units import KG_PER_TON, NUMBER, Quantity
from monitor.plant.wording.labels import in_words
from monitor.rules.rule_set import Deadline, RuleSet, Testing, Threshold
from monitor.rules.sampled_parameters import is_sample
from monitor.rules.stack_test import FiledTest

BLOCK = 3 * HOUR
KEEP_YEARS = 5
"""63.1386(d)(1) and 63.1192(c)."""
STRICT = Allowance(violation_above=0.0)
ALARM = Allowance(action_within=HOUR, plan_above=0.05)
ALLOWED = replace(ALARM, violation_above=0.10)
LOWEST, MEAN, HIGHEST = TestedBound(of="lowest"), TestedBound(of="mean"), TestedBound(of="highest")

TESTING = Testing(
    first=Deadline(days=180, citation="40 CFR 63.7(a)(2)", what="the first stack test"),
    notice=Deadline(days=60, citation="40 CFR 63.7(b)(1)"),
    reading_interval=15 * MINUTE,
    by_pollutant=True,
    averages_first=True,
)
MAJOR_SOURCE = (
    Threshold(
        pollutant=HAP, kg_a_year=10 * KG_PER_TON, citation="40 CFR 63.2", each=True, after_controls=True
    ),
    Threshold(pollutant=HAP, kg_a_year=25 * KG_PER_TON, citation="40 CFR 63.2", after_controls=True),
)
PARAGRAPHS = {"causes": "40 CFR 63.10(c)(10), (11)"}

_ESP_PARAMETERS = ("primary_", "secondary_", "water_flow")


def devices(line: Line, *kinds: ControlKind) -> list[SignalId]:
    """Their full ids."""
    return [SignalId.of(line.name, control.name) for control in line.controls if control.kind in kinds]


def is_gas_fired(furnace: Line) -> bool:
    """Whether a furnace counts as gas-fired.

    It does unless the config says that it is electric. One that is only boosted is gas-fired.
    """
    kinds = [source.kind for source in furnace.sources if "-furnace-" in source.kind]
    return not kinds or not all(kind.endswith("-electric") for kind in kinds)


def as_tested(signal: SignalId, citation: str) -> OperatingLimit:
    """The owner sets these bounds from the test, by no formula. Until the config does, its extremes serve."""
    return OperatingLimit(
        signal=signal, minimum=LOWEST, maximum=HIGHEST, block=BLOCK, allowance=ALLOWED, citation=citation
    )


def bag_leak_alarms(line: Line, citation: str) -> Iterator[OperatingLimit]:
    """One that the config lacks has no bound, like any parameter that no test recorded."""
    for signal in (SignalId.of(device, "leak_alarm") for device in devices(line, ControlKind.FABRIC_FILTER)):
        off = Quantity(0.0, NUMBER) if line.signal(signal.local) else None
        yield OperatingLimit(signal=signal, maximum=off, allowance=ALARM, citation=citation)


def fireboxes(line: Line, citation: str) -> Iterator[OperatingLimit]:
    """The least temperature of each incinerator."""
    for device in devices(line, ControlKind.INCINERATOR):
        yield OperatingLimit(
            signal=SignalId.of(device, "temperature"),
            minimum=MEAN,
            block=BLOCK,
            allowance=STRICT,
            citation=citation,
        )


def esp_parameters(line: Line, citation: str) -> Iterator[OperatingLimit]:
    for device in devices(line, ControlKind.DRY_ESP, ControlKind.WET_ESP):
        signals = [
            s.id for s in line.having(Role.CONTROL, device.local) if s.name.startswith(_ESP_PARAMETERS)
        ]
        yield from (
            as_tested(signal, citation) for signal in signals or [SignalId.of(device, "secondary_voltage_1")]
        )


def monitors_pull_rate(furnace: Line) -> bool:
    return bool(furnace.signal("glass_flow") or furnace.signal("molten_rate"))


def furnace_pull_rate(line: Line, citation: str) -> OperatingLimit:
    return OperatingLimit(
        signal=SignalId.of(line.name, "pull_rate"),
        maximum=TestedBound(of="mean", share=1.2),
        block=4 * HOUR if monitors_pull_rate(line) else DAY,
        allowance=ALLOWED,
        citation=citation,
    )


def at_most_as_tested(line: Line, sample: str, citation: str) -> OperatingLimit:
    """A limit on a sample: the highest value of the stack test."""
    return OperatingLimit(
        signal=SignalId.of(line.name, sample), maximum=HIGHEST, allowance=STRICT, citation=citation
    )


def calibrations(rules: RuleSet, line: Line, citation: str) -> Iterator[RecurringDuty]:
    for name in _instruments(rules, line):
        yield RecurringDuty(
            name=f"{name}.calibration",
            what="the quarterly calibration",
            every=Interval(Step.QUARTER),
            kind=Calibration.KIND,
            about=line.original(name),
            citation=citation,
        )


def monitor_check(rules: RuleSet, line: Line) -> Iterator[RecurringDuty]:
    if _instruments(rules, line):
        what = "the daily check that each parameter monitor responds"
        yield RecurringDuty(
            name="monitor_check", what=what, every=Interval(Step.DAY), citation="40 CFR 63.8(c)(6)"
        )


def inspections(line: Line, citation: str) -> Iterator[RecurringDuty]:
    for name in (id.local for id in devices(line, ControlKind.INCINERATOR)):
        yield RecurringDuty(
            name=f"{name}.inspection",
            what=f"the yearly inspection of {name}",
            every=Interval(Step.MONTH, 12),
            about=line.original(f"{name}.inspection"),
            citation=citation,
        )


def retests(pollutants: Iterable[Pollutant], every: Interval, citation: str) -> Iterator[RecurringDuty]:
    for pollutant in pollutants:
        yield RecurringDuty(
            name=f"{pollutant}.retest",
            what=f"the next stack test for {in_words(pollutant)}",
            every=every,
            kind=FiledTest.KIND,
            about=pollutant,
            citation=citation,
        )


def what_is_lacking(rules: RuleSet, line: Line) -> Iterator[str]:
    """A warning for each limited signal that the config does not have."""
    for limit in rules.limits_of(line):
        name = limit.signal.local
        if "." in name and not is_sample(limit.signal) and line.signal(name) is None:
            yield f"{limit.signal} is not configured; {limit.citation} asks for it to be monitored"
    standards = rules.standards_for(line)
    if not any(standard.level for standard in standards):
        unset = [standard.pollutant for standard in standards]
        yield (
            f"lines.{line.name}.standards has no limit for {', '.join(unset)}, so a test gives no verdict on"
            f" them. woolwatch does not hold Table 2 of {rules.title}: copy those that apply from it"
        )


def _instruments(rules: RuleSet, line: Line) -> list[str]:
    signals = (line.instrument_of(signal.local) for signal in rules.monitors(line))
    return [s.local_id for s in signals if s and s.form is Form.NUMBER and not isinstance(s.source, Constant)]
