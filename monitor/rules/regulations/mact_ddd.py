"""40 CFR 63 Subpart DDD: mineral wool cupolas and curing ovens at major sources. Levels are per ton of melt.

Its emission limits are in its Table 2, which is not held here. They come from the line's `standards`.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from monitor.plant.intervals import Interval, Step
from monitor.plant.lines import ControlKind, Line, Process
from monitor.plant.names import NO_SIGNAL
from monitor.plant.permit import OperatingLimit, RecurringDuty
from monitor.plant.pollutants import CO, COS, FORMALDEHYDE, HCL, HF, METHANOL, PHENOL, PM, Pollutant
from monitor.plant.sources import devices_on, own_sources
from monitor.plant.times import HOUR, MINUTE
from monitor.rules.regulations import part_63
from monitor.rules.reporting.forms import PART_63_SUMMARY, ReportForm
from monitor.rules.rule_set import RuleSet, Sampling, Standard

_TABLE = "40 CFR 63 Subpart DDD, Table 2"
_CUPOLAS, _OVENS = ("cupola",), ("curing-oven",)
_COLLECTION = ("blow-chamber",)
"""Collection and curing may be tested together."""
_OF_CUPOLAS = {
    # The volume is also printed as 135 dscf, which is more. Either meets the rule.
    PM: (Sampling(method="5", run_length=3 * HOUR, sample_volume=3.75, citation="40 CFR 63.1189"),),
    CO: (Sampling(method="10", run_length=HOUR, citation="40 CFR 63.1189"),),
    COS: (),
    HF: (),
    HCL: (),
}
_OF_OVENS = (FORMALDEHYDE, PHENOL, METHANOL)


def _has(kinds: tuple[str, ...], line: Line) -> bool:
    """A line that names no sources has the usual ones."""
    return not line.sources or any(source.kind.startswith(kinds) for source in line.sources)


def _pollutants_through(line: Line, device: str) -> tuple[Pollutant, ...]:
    """A test of the oven says nothing of the cupola's incinerator, though it ran at the time."""
    kinds = [source.kind for source in line.sources if source.controls is None or device in source.controls]
    return tuple(name for kind in kinds for name in (_OF_CUPOLAS if kind.startswith(_CUPOLAS) else _OF_OVENS))


def _limits(line: Line) -> Iterator[OperatingLimit]:
    yield from part_63.bag_leak_alarms(line, "40 CFR 63.1178(b)(1), (2)")
    for limit in part_63.fireboxes(line, "40 CFR 63.1178(b)(3)(i), 63.1179(b)(2)"):
        yield replace(limit, follows=_pollutants_through(line, limit.signal.part))
    # The rule asks for an incinerator or for the oxygen, and names no average for the oxygen.
    cupolas = [source.name for source in own_sources(line) if source.kind.startswith(_CUPOLAS)]
    burnt = any(device.kind is ControlKind.INCINERATOR for device in devices_on(line, cupolas))
    if (oxygen := line.signal("excess_oxygen")) and not burnt:
        yield OperatingLimit(
            signal=oxygen.id,
            minimum=part_63.MEAN,
            block=line.exceedance_block if line.exceedance_block > MINUTE else part_63.BLOCK,
            allowance=part_63.STRICT,
            follows=tuple(_OF_CUPOLAS),
            citation="40 CFR 63.1178(b)(3)(ii)",
        )
    if _has(_OVENS, line):
        for name in ("resin_formaldehyde", "binder_formaldehyde"):
            yield part_63.at_most_as_tested(line, name, "40 CFR 63.1179(b)(1)")


def _duties(line: Line) -> Iterator[RecurringDuty]:
    """Its Table 1 waives 63.8(c)(4) to (8), and with them the daily check of the monitors."""
    yield from part_63.inspections(line, "40 CFR 63.1187(b)(3)")
    pollutants = (standard.pollutant for standard in RULES.standards_for(line))
    yield from part_63.retests(pollutants, Interval(Step.YEAR, 5), "40 CFR 63.1188(c)")


RULES: RuleSet = RuleSet(
    id="mact-ddd",
    title="40 CFR 63 Subpart DDD",
    processes=(Process.MINERAL_WOOL,),
    thresholds=part_63.MAJOR_SOURCE,
    standards=(
        *(
            Standard(
                pollutant=name,
                citation=_TABLE,
                applies=partial(_has, _CUPOLAS),
                sources=_CUPOLAS,
                sampling=sampling,
            )
            for name, sampling in _OF_CUPOLAS.items()
        ),
        *(
            Standard(
                pollutant=name,
                citation=_TABLE,
                applies=partial(_has, _OVENS),
                sources=(*_OVENS, *_COLLECTION),
                optional=_COLLECTION,
            )
            for name in _OF_OVENS
        ),
    ),
    testing=part_63.TESTING,
    limits=_limits,
    owner_limit=OperatingLimit(signal=NO_SIGNAL, block=part_63.BLOCK, allowance=part_63.STRICT, citation=""),
    duties=_duties,
    waived=("monitor_check",),
    warnings=lambda line: part_63.what_is_lacking(RULES, line),
    report=ReportForm(citation="40 CFR 63.1193(e), (f), 63.10(e)(3)", summary=PART_63_SUMMARY),
    keep_years=part_63.KEEP_YEARS,
    paragraphs=part_63.PARAGRAPHS
    | dict.fromkeys(("runs", "stacks", "product"), "40 CFR 63.1188(b)")
    | dict.fromkeys(("melt", "pulls"), "40 CFR 63.1188(g)")
    | {"averages": "40 CFR 63.1188(g), (h)", "flow": "40 CFR 63.1190", "action": "40 CFR 63.1178(b)(1)"},
)
