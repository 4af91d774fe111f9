"""40 CFR 63 Subpart NN: gas-fired wool fiberglass furnaces at area sources. It monitors as NNN does."""

from collections.abc import Iterator

from monitor.plant.lines import ControlKind, Line, Process
from monitor.plant.names import NO_SIGNAL, SignalId
from monitor.plant.permit import OperatingLimit
from monitor.plant.pollutants import CHROMIUM
from monitor.plant.units import US
from monitor.rules.regulations import mact_nnn, part_63
from monitor.rules.reporting.forms import PART_63_SUMMARY, ReportForm
from monitor.rules.rule_set import RuleSet, Sampling, Standard

_LIMITS = "40 CFR 63.882(b)"


def _limits(line: Line) -> Iterator[OperatingLimit]:
    yield from part_63.bag_leak_alarms(line, f"{_LIMITS}(1)")
    yield from part_63.esp_parameters(line, f"{_LIMITS}(2)")
    yield part_63.furnace_pull_rate(line, f"{_LIMITS}(4)")
    for device in part_63.devices(line, ControlKind.WET_SCRUBBER):
        # A caustic scrubber goes by its pH, and a venturi by its pressure drop.
        names = [name for name in ("ph", "pressure_drop") if line.signal(SignalId.of(device, name).local)]
        for name in names or ["pressure_drop"]:
            yield part_63.as_tested(SignalId.of(device, name), f"{_LIMITS}(5)")


def _misfits(line: Line) -> Iterator[str]:
    if mact_nnn.RULES.id in line.rules:
        yield f"it is for area sources, and {mact_nnn.RULES.id} for major ones; keep one of them"
    if not part_63.is_gas_fired(line):
        yield "it is for gas-fired furnaces; leave it out, or correct the kind of the furnace's source"


RULES: RuleSet = RuleSet(
    id="mact-nn",
    title="40 CFR 63 Subpart NN",
    processes=(Process.FURNACE,),
    misfits=_misfits,
    standards=(
        Standard(
            pollutant=CHROMIUM,
            level=0.00025 / 2000,
            citation="40 CFR 63.882(a)",
            printed=((US.level, 5),),
            sampling=(Sampling(method="29", sample_volume=2.0, citation="40 CFR 63.885(a)(5)"),),
        ),
    ),
    testing=part_63.TESTING,
    limits=_limits,
    owner_limit=part_63.as_tested(NO_SIGNAL, f"{_LIMITS}(3)"),
    duties=lambda line: mact_nnn.furnace_duties(RULES, line),
    warnings=lambda line: part_63.what_is_lacking(RULES, line),
    report=ReportForm(citation="40 CFR 63.886, 63.10(e)(3)", summary=PART_63_SUMMARY),
    keep_years=part_63.KEEP_YEARS,
    paragraphs=part_63.PARAGRAPHS
    | dict.fromkeys(("runs", "averages"), "40 CFR 63.885(b)")
    | dict.fromkeys(("stacks", "pulls", "flow"), "40 CFR 63.884")
    | {"action": _LIMITS},
)
