"""40 CFR 63 Subpart NNN: wool fiberglass furnaces and bonded lines at major sources.

Its emission limits are in its Table 2, which is not held here. They come from the line's `standards`.
"""

from collections.abc import Iterator
from dataclasses import replace

from monitor.plant.intervals import Interval, Step
from monitor.plant.ledger.entries import LoiResult, Sample
from monitor.plant.lines import ControlKind, Line, Process
from monitor.plant.names import NO_SIGNAL, SignalId
from monitor.plant.permit import OperatingLimit, RecurringDuty
from monitor.plant.pollutants import CHROMIUM, FORMALDEHYDE, METHANOL, PHENOL, PM
from monitor.plant.times import DAY, HOUR
from monitor.plant.units import Dimension, Quantity, Unit
from monitor.rules.regulations import part_63
from monitor.rules.reporting.forms import PART_63_SUMMARY, ReportForm
from monitor.rules.rule_set import RuleSet, Sampling, Standard

_LIMITS = "40 CFR 63.1382(c)"
_TABLE = "40 CFR 63 Subpart NNN, Table 2"
_METHODS = "40 CFR 63.1385(a)"
_FTIR = Sampling(method="318", citation=_METHODS)
_METALS = Sampling(method="29", sample_volume=3.0, citation=_METHODS)
_COLD_TOP = Quantity(120.0, Unit("degC", Dimension.TEMPERATURE, offset=273.15))


def _is_furnace(line: Line) -> bool:
    return line.process is Process.FURNACE


def _is_gas_furnace(line: Line) -> bool:
    return _is_furnace(line) and part_63.is_gas_fired(line)


def _is_forming(line: Line) -> bool:
    return not _is_furnace(line)


def _limits(line: Line) -> Iterator[OperatingLimit]:
    yield from part_63.bag_leak_alarms(line, f"{_LIMITS}(1)")
    yield from part_63.esp_parameters(line, f"{_LIMITS}(2)")
    yield from part_63.fireboxes(line, f"{_LIMITS}(6)")
    for device in part_63.devices(line, ControlKind.WET_SCRUBBER):
        dosed = ["chemical_feed"] if line.signal(SignalId.of(device, "chemical_feed").local) else []
        for name in ("pressure_drop", "liquid_flow", *dosed):
            yield part_63.as_tested(SignalId.of(device, name), f"{_LIMITS}(7)")
    if cold_top := line.signal("cold_top_temperature"):
        yield replace(part_63.as_tested(cold_top.id, f"{_LIMITS}(3)"), minimum=None, maximum=_COLD_TOP)
    if _is_furnace(line):
        yield part_63.furnace_pull_rate(line, f"{_LIMITS}(5)")
    else:
        yield part_63.at_most_as_tested(line, "resin_formaldehyde", f"{_LIMITS}(9)")
        yield part_63.at_most_as_tested(line, "resin_phenol", f"{_LIMITS}(9)")
        binder = part_63.at_most_as_tested(line, "binder_formaldehyde", f"{_LIMITS}(10)")
        yield replace(binder, minimum=part_63.LOWEST)
    if _is_gas_furnace(line):
        cullet = part_63.at_most_as_tested(line, "cullet", f"{_LIMITS}(11)")
        yield replace(cullet, maximum=part_63.MEAN, block=DAY, rolling=30 * DAY, follows=(CHROMIUM,))


def furnace_duties(rules: RuleSet, line: Line) -> Iterator[RecurringDuty]:
    """Those that Subpart NN takes over."""
    daily = Interval(Step.DAY)
    yield from part_63.calibrations(rules, line, "40 CFR 63.1383(a)(2)")
    yield from part_63.monitor_check(rules, line)
    if _is_furnace(line) and not part_63.monitors_pull_rate(line):
        what = "the day's pull rate, since no monitor measures it"
        yield RecurringDuty(name="pull_rate", what=what, every=daily, citation="40 CFR 63.1386(d)(2)(ix)")
    if _is_gas_furnace(line):
        yield from part_63.retests([CHROMIUM], Interval(Step.MONTH, 12), "40 CFR 63.1384(d)")
    if _is_gas_furnace(line) and not line.signal("cullet"):
        yield RecurringDuty(
            name="cullet",
            what="the day's share of cullet",
            every=daily,
            kind=Sample.KIND,
            about="cullet",
            citation="40 CFR 63.1386(d)(2)(xi)",
        )


def _duties(line: Line) -> Iterator[RecurringDuty]:
    yield from furnace_duties(RULES, line)
    yield from part_63.inspections(line, "40 CFR 63.1383(g)(2)")
    others = (s.pollutant for s in RULES.standards_for(line) if s.pollutant != CHROMIUM)
    yield from part_63.retests(others, Interval(Step.YEAR, 5), "40 CFR 63.1384(e)")
    if _is_forming(line):
        loi = RecurringDuty(
            name="loi",
            what="the product's LOI",
            every=Interval(Step.HOUR, 8),
            kind=LoiResult.KIND,
            while_bonded=True,
            citation="40 CFR 63.1383(l)",
        )
        if not line.signal("loi"):
            yield loi
        yield replace(loi, name="density", what="the product's density", kind=Sample.KIND, about="density")
    elif not (_is_gas_furnace(line) or line.controls or line.signal("cold_top_temperature")):
        what = "the temperature above the cold top, since no monitor measures it"
        yield RecurringDuty(
            name="cold_top", what=what, every=Interval(Step.SHIFT), citation="40 CFR 63.1383(d)"
        )


def _warnings(line: Line) -> Iterator[str]:
    yield from part_63.what_is_lacking(RULES, line)
    if _is_forming(line) and any("-furnace-" in source.kind for source in line.sources):
        yield (
            f"{line.name}'s furnace is not held against {RULES.id}; for that, give it a line of its own, with"
            ' process = "furnace"'
        )


RULES: RuleSet = RuleSet(
    id="mact-nnn",
    title="40 CFR 63 Subpart NNN",
    processes=(Process.FURNACE, Process.ROTARY_SPIN, Process.FLAME_ATTENUATION),
    thresholds=part_63.MAJOR_SOURCE,
    standards=(
        Standard(
            pollutant=PM,
            citation=_TABLE,
            applies=_is_furnace,
            sampling=(Sampling(method="5", sample_volume=2.0, citation=_METHODS), _METALS),
        ),
        Standard(pollutant=CHROMIUM, citation=_TABLE, applies=_is_gas_furnace, sampling=(_METALS,)),
        Standard(
            pollutant=FORMALDEHYDE,
            citation=_TABLE,
            applies=_is_forming,
            sampling=(Sampling(method="316", sample_volume=2.0, citation=_METHODS), _FTIR),
        ),
        Standard(
            pollutant=METHANOL,
            citation=_TABLE,
            applies=_is_forming,
            sampling=(Sampling(method="308", run_length=2 * HOUR, citation=_METHODS), _FTIR),
        ),
        Standard(
            pollutant=PHENOL,
            citation=_TABLE,
            applies=lambda line: line.process is Process.FLAME_ATTENUATION,
            sampling=(_FTIR,),
        ),
    ),
    testing=part_63.TESTING,
    limits=_limits,
    owner_limit=part_63.as_tested(NO_SIGNAL, f"{_LIMITS}(4), (8)"),
    counted_together=(ControlKind.WET_SCRUBBER,),
    duties=_duties,
    warnings=_warnings,
    report=ReportForm(citation="40 CFR 63.1386(e), 63.10(e)(3)", summary=PART_63_SUMMARY),
    keep_years=part_63.KEEP_YEARS,
    paragraphs=part_63.PARAGRAPHS
    | dict.fromkeys(("runs", "averages"), "40 CFR 63.1385(b)")
    | dict.fromkeys(("stacks", "product", "highest_loi", "pulls"), "40 CFR 63.1384(a)")
    | {"flow": "40 CFR 63.1384(b), (c)", "action": _LIMITS},
)
