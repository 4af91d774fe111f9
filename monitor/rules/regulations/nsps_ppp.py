"""40 CFR 60 Subpart PPP, for rotary spin lines, with what it takes from Subpart A."""

from collections.abc import Iterator

from monitor.plant.intervals import Interval, Step
from monitor.plant.ledger.entries import Calibration, WaterSolids
from monitor.plant.lines import FORMING, Control, ControlKind, Line, Process
from monitor.plant.names import SignalId
from monitor.plant.permit import OperatingLimit, RecurringDuty, TestedBound
from monitor.plant.pollutants import PM
from monitor.plant.signals import Constant, Role
from monitor.plant.site import Plant
from monitor.plant.times import MINUTE
from monitor.plant.units import M_PER_FT, METRIC, US
from monitor.plant.wording.labels import in_words
from monitor.rules.reporting.forms import PART_60_SUMMARY, ReportForm
from monitor.rules.rule_set import Deadline, RuleSet, Sampling, Standard, Testing
from monitor.rules.sampled_parameters import SOLIDS, SOLIDS_INTERVAL, is_solids
from monitor.rules.stack_test import FiledTest, Objection, StackReport

_FIELD_PARAMETERS = ("primary_voltage", "primary_current", "secondary_voltage", "secondary_current")
_READINGS = "40 CFR 60.684(a), (b)"
_READING_INTERVAL = 30 * MINUTE


def _parameters(line: Line) -> list[str]:
    """The local id of each parameter of 60.683."""
    return [f"{control.name}.{name}" for control in line.controls for name in _parameters_of(line, control)]


def _parameters_of(line: Line, control: Control) -> list[str]:
    if control.kind is ControlKind.WET_SCRUBBER:
        return ["pressure_drop", "liquid_flow"]
    if control.kind is not ControlKind.WET_ESP:
        return []
    named = (signal.name.rpartition("_") for signal in line.having(Role.CONTROL, control.name))
    fields = sorted({number for stem, _, number in named if stem in _FIELD_PARAMETERS}, key=int) or ["1"]
    return [*(f"{stem}_{number}" for number in fields for stem in _FIELD_PARAMETERS), "water_flow", SOLIDS]


def _bands(line: Line) -> Iterator[OperatingLimit]:
    for name in _parameters(line):
        yield OperatingLimit(
            signal=SignalId.of(line.name, name),
            minimum=TestedBound(of="lowest", margin=-0.3),
            maximum=TestedBound(of="highest", margin=0.3),
            block=line.exceedance_block,
            citation="40 CFR 60.684(d)",
        )


def _duties(line: Line) -> Iterator[RecurringDuty]:
    for name in _parameters(line):
        if is_solids(name):
            yield RecurringDuty(
                kind=WaterSolids.KIND,
                name=name,
                about=line.original(name.partition(".")[0]),
                what="the water's daily total solids",
                every=Interval(Step.DAY),
                stands=SOLIDS_INTERVAL,
                citation="40 CFR 60.684(b)",
            )
        elif (signal := line.signal(name)) and not isinstance(signal.source, Constant):
            yield RecurringDuty(
                kind=Calibration.KIND,
                name=f"{name}.calibration",
                about=line.original(name),
                what="the quarterly calibration",
                every=Interval(Step.QUARTER),
                citation="40 CFR 60.683(c)",
            )


def _missing_monitors(line: Line) -> list[str]:
    other = f"{line.name} is a {line.process} line, and 40 CFR 60.680 is for rotary spin; check its rules"
    wrong_process = [] if line.process is Process.ROTARY_SPIN else [other]
    return wrong_process + [
        f"{line.name}.{name} is not configured; 40 CFR 60.683 asks for it to be monitored"
        for name in _parameters(line)
        if line.signal(name) is None and not is_solids(name)
    ]


def _test_warnings(test: FiledTest, report: StackReport, plant: Plant) -> Iterator[Objection]:
    for number, run in enumerate(report.runs, 1):
        if any(pull.glass_flow for pull in run.pulls):
            yield Objection(
                f"run {number}: the federal rule takes pull rates from the mat; measured glass flow needs"
                " the agency's approval",
                "40 CFR 60.685(c)(3), 60.8(b)",
            )
    for name in _parameters(plant.lines[test.line]):
        sparse = [
            str(number)
            for number, run in enumerate(report.runs, 1)
            if len(run.parameters[name].values if name in run.parameters else ())
            < run.period.seconds // _READING_INTERVAL
        ]
        if name not in test.parameters:
            yield Objection(f"{in_words(name)} was not recorded in the test, so it gets no band", _READINGS)
        elif sparse and not is_solids(name):
            text = f"{in_words(name)} has fewer readings than one each 30 minutes in run {', '.join(sparse)}"
            yield Objection(text, _READINGS)


RULES = RuleSet(
    id="nsps-ppp",
    title="40 CFR 60 Subpart PPP",
    processes=FORMING,
    standards=(
        Standard(
            pollutant=PM,
            level=5.5 / 1000,
            citation="40 CFR 60.682",
            printed=((US.level, 1), (METRIC.level, 1)),
            sampling=(
                Sampling(
                    method="5E",
                    run_length=120 * MINUTE,
                    sample_volume=min(2.55, 90.1 * M_PER_FT**3),  # "2.55 dscm (90.1 dscf)": either serves
                    citation="40 CFR 60.685(c)(2)",
                ),
            ),
        ),
    ),
    testing=Testing(
        first=Deadline(
            days=180, citation="40 CFR 60.8(a)", what="the first stack test and its written report"
        ),
        notice=Deadline(days=30, citation="40 CFR 60.8(d)"),
        reading_interval=_READING_INTERVAL,
        warnings=_test_warnings,
    ),
    limits=_bands,
    duties=_duties,
    warnings=_missing_monitors,
    report=ReportForm(citation="40 CFR 60.684(d), 60.7(c)", summary=PART_60_SUMMARY),
    paragraphs={
        "causes": "40 CFR 60.7(c)(2)",
        "readings": "40 CFR 60.684(d)",
        "runs": "40 CFR 60.8(f)",
        "stacks": "40 CFR 60.681",
        "product": "40 CFR 60.685(b)",
        "highest_loi": "40 CFR 60.685(b)",
        "pm_rate": "40 CFR 60.685(c)(1)",
        "pm_level": "40 CFR 60.685(c)(1)",
        "flow": "40 CFR 60.685(c)(2)",
        "pulls": "40 CFR 60.685(c)(3)",
        "mat": "40 CFR 60.685(c)(3)",
        "loi": "40 CFR 60.685(c)(3)(i)",
    },
)
