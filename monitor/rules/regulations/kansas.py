"""K.A.R. 28-19-74, Wool Fiberglass Manufacturing."""

from collections.abc import Iterator

from monitor.plant.lines import FORMING, ControlKind, Line, Process
from monitor.plant.measurements.minutes import MAT_SIGNALS
from monitor.plant.pollutants import VOC
from monitor.plant.signals import Role
from monitor.plant.site import Plant
from monitor.plant.times import HOUR, local
from monitor.plant.units import KG_PER_TON, M_PER_FT, US
from monitor.plant.wording.labels import in_words
from monitor.rules.bounds import at_most
from monitor.rules.reporting.forms import BaselineItem, BaselineRecord
from monitor.rules.rule_set import Deadline, RuleSet, Sampling, Standard, Testing, Threshold
from monitor.rules.stack_test import FiledTest, Objection, StackReport

_RULE = "K.A.R. 28-19-74"
_VOC_LIMIT = 5 / 2000
_VOC = Standard(
    pollutant=VOC,
    level=_VOC_LIMIT,
    citation=f"{_RULE}(b)",
    printed=((US.level, 0),),
    sampling=(
        Sampling(
            method="5E", run_length=2 * HOUR, sample_volume=90 * M_PER_FT**3, citation=f"{_RULE}(d)(5)(B)(i)"
        ),
    ),
)
_ESP = ("secondary_voltage_1", "secondary_current_1", "inlet_temperature")
_CONTROL_PARAMETERS = {
    ControlKind.WET_ESP: _ESP,
    ControlKind.DRY_ESP: _ESP,
    ControlKind.WET_SCRUBBER: ("liquid_flow", "pressure_drop"),
    ControlKind.INCINERATOR: ("temperature",),
}
_BASELINE = (
    "product", "pull_rate", "binder_type", "binder_rate", "line_speed", "mat_width", "mat_weight", "loi",
    "controls", "extra",
)  # fmt: skip
_PLAN = {
    "agency": "the testing agency",
    "location": "the sampling location",
    "equipment": "the sampling equipment",
    "procedures": "the sampling procedures",
    "recovery": "the sample recovery methods",
    "approved_on": "the date of its approval",
}


def _missing_parameters(line: Line) -> list[str]:
    if line.process is Process.MINERAL_WOOL:
        return [f"{line.name} makes mineral wool, and {_RULE} is for wool fiberglass; check its rules"]
    wanted = ["binder_rate", *(() if line.signal("glass_flow") else MAT_SIGNALS)]
    for control in line.controls:
        # The rule asks for an ESP's "electrical data", and does not say of which side or field.
        electrical = any("_voltage_" in s.name for s in line.having(Role.CONTROL, control.name))
        names = _CONTROL_PARAMETERS.get(control.kind, ())
        wanted += [f"{control.name}.{n}" for n in names if not (electrical and "_voltage_" in n)]
    return [
        f"{line.name}.{name} is not configured; {_RULE}(e) asks for it in each shift's record"
        for name in wanted
        if line.signal(name) is None
    ]


def _test_warnings(test: FiledTest, report: StackReport, plant: Plant) -> Iterator[Objection]:
    line, plan = plant.lines[test.line], report.plan
    if missing := [key for key in _PLAN if not getattr(plan, key)]:
        text = f"the test plan lacks {', '.join(_PLAN[key] for key in missing)}"
        yield Objection(text, f"{_RULE}(d)(3)", advice=f"give {', '.join(missing)}")
    if plan.approved_on and plan.approved_on > local(report.period.start, plant.site.zone).date():
        yield Objection(f"the plan was approved on {plan.approved_on}, after the test", f"{_RULE}(d)(3)")
    wanted = ["binder_rate", "loi", *filter(line.signal, MAT_SIGNALS)]
    wanted += [signal.local_id for signal in line.baseline_parameters]
    missing = [] if report.binder_type else ["binder_type"]
    missing += [name for name in wanted if name not in test.parameters]
    if missing:
        yield Objection(
            f"the baseline lacks {', '.join(map(in_words, missing))}",
            f"{_RULE}(e)",
            advice=f"give {', '.join(missing)}",
        )
    literal, verdict = test.literal_voc_level, test.complies.get(RULES.id)
    if literal is not None and verdict is not None and at_most(literal, _VOC_LIMIT) != verdict:
        yield Objection(
            f"with actual flow for Q, as the rule is worded, VOC is {US.level.showing(literal)} and the"
            " verdict differs",
            f"{_RULE}(f)(1)",
            advice="ask the department which reading it takes",
        )


RULES = RuleSet(
    id="kansas",
    title=_RULE,
    processes=FORMING,
    thresholds=(
        Threshold(
            pollutant=VOC,
            kg_a_year=100 * KG_PER_TON,
            citation=f"{_RULE}(a) and (h)",
            without=(Process.MINERAL_WOOL,),
        ),
    ),
    standards=(_VOC,),
    testing=Testing(
        first=Deadline(days=180, citation=f"{_RULE}(d)(1)", what="the first stack test"),
        notice=Deadline(days=30, citation=f"{_RULE}(d)(4)"),
        needs_three_runs=False,
        warnings=_test_warnings,
    ),
    warnings=_missing_parameters,
    baseline=BaselineRecord(
        citation=f"{_RULE}(e)",
        items=tuple(BaselineItem(f"(e)({number})", name) for number, name in enumerate(_BASELINE, 1)),
        keeping=f"{_RULE}(g)",
    ),
    paragraphs={
        "product": f"{_RULE}(e)(1)",
        "loi_record": f"{_RULE}(e)(8)",
        "flow": f"{_RULE}(f)(1)",
        "voc_rate": f"{_RULE}(f)(1)",
        "pulls": f"{_RULE}(f)(2)",
        "mat": f"{_RULE}(f)(2)(A)",
        "loi": f"{_RULE}(f)(2)(A)",
        "glass_flow": f"{_RULE}(f)(2)(B)",
        "voc_level": f"{_RULE}(f)(3)",
    },
)
