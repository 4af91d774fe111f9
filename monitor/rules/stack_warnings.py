"""What leaves a stack test valid, and still deserves a second look."""

from collections.abc import Iterator, Mapping
from datetime import tzinfo

from monitor.plant.lines import Line, Rule
from monitor.plant.minutes import MAT_SIGNALS
from monitor.plant.signals import Role
from monitor.plant.site import Plant
from monitor.plant.times import local
from monitor.plant.units import PERCENT
from monitor.rules import kansas, nsps_ppp
from monitor.rules.limits import cited
from monitor.rules.stack_test import FiledTest, Finding, Run, RunResult, StackReport
from monitor.rules.stack_validity import CONDITIONS, THREE_RUNS, WHOLE_LINE

_PLAN = {
    "agency": "the testing agency",
    "location": "the sampling location",
    "equipment": "the sampling equipment",
    "procedures": "the sampling procedures",
    "recovery": "the sample recovery methods",
    "approved_on": "the date of its approval",
}
_LOI = {Rule.KANSAS: f"{kansas.CITATION}(f)(2)(A)", Rule.NSPS_PPP: "40 CFR 60.685(c)(3)(i)"}
_PRODUCT = {Rule.KANSAS: f"{kansas.CITATION}(e)(1)", Rule.NSPS_PPP: "40 CFR 60.685(b)"}
_FLOW = {Rule.KANSAS: f"{kansas.CITATION}(f)(1)", Rule.NSPS_PPP: "40 CFR 60.685(c)(2)"}
_USUAL_GAS = (1.0, 1000.0)
"""Dry standard m³ for each kg of glass. A flow that is off by a factor of sixty falls outside."""


def warnings(test: FiledTest, report: StackReport, plant: Plant) -> Iterator[Finding]:
    """`report` includes what the record added."""
    line, results, baseline = plant.lines[report.line], test.runs, test.parameters
    yield from _plan_warnings(report, line, plant.site.zone)
    if len(report.runs) > nsps_ppp.RUNS or (
        len(report.runs) < nsps_ppp.RUNS and Rule.NSPS_PPP not in line.rules
    ):
        yield Finding(
            f"a test usually has three runs; this result is the mean of {len(report.runs)}", THREE_RUNS
        )
    sampled = {stack.name for run in report.runs for stack in run.stacks}
    for stack in sorted({signal.part for signal in line.having(Role.STACK)} - sampled):
        yield Finding(f"the config has a stack {stack} that was not sampled", WHOLE_LINE)
    for number, result in enumerate(results, 1):
        found = [
            *_run_warnings(result.run, report.product, line),
            *_slips(result, report.product, line, plant),
        ]
        yield from (Finding(f"run {number}: {finding.text}", finding.citation) for finding in found)
    if Rule.KANSAS in line.rules:
        yield from _baseline_warnings(report, baseline, line)
    if Rule.NSPS_PPP in line.rules:
        yield from _product_warnings(report, plant)
        yield from _monitor_warnings(report, baseline, line)


def _run_warnings(run: Run, product: str, line: Line) -> Iterator[Finding]:
    if run.loi_assumed:
        yield Finding("the LOI is the product's nominal one; give the lab's result as loi", cited(line, _LOI))
    if others := [made for made in run.recorded_products if made != product]:
        yield Finding(
            f"the record shows the line making {', '.join(others)}, not {product}", cited(line, _PRODUCT)
        )
    if Rule.NSPS_PPP in line.rules and any(pull.glass_flow for pull in run.pulls):
        text = (
            "the federal rule takes pull rates from the mat; measured glass flow needs the agency's approval"
        )
        yield Finding(text, "40 CFR 60.685(c)(3), 60.8(b)")


def _slips(result: RunResult, product: str, line: Line, plant: Plant) -> Iterator[Finding]:
    """Figures that could be true, but are more likely a wrong unit or decimal point."""
    run, nominal = result.run, plant.products[product].loi if product in plant.products else None
    for loi in dict.fromkeys([run.loi, *(pull.loi for pull in run.pulls)]):
        if nominal and loi is not None and not nominal / 2 <= loi <= nominal * 2:
            given, usual = PERCENT.showing(loi), PERCENT.showing(nominal)
            yield Finding(
                f"an LOI of {given} is far from the nominal {usual}; is it right?", cited(line, _LOI)
            )
    gas = sum(stack.flow.base for stack in run.stacks)
    if result.pull_rate and not _USUAL_GAS[0] <= gas / result.pull_rate <= _USUAL_GAS[1]:
        flows = " and ".join(str(stack.flow) for stack in run.stacks)
        pulled = plant.site.display.glass_rate.showing(result.pull_rate)
        yield Finding(
            f"{flows} of gas is implausible for {pulled} of glass; check the units", cited(line, _FLOW)
        )


def _plan_warnings(report: StackReport, line: Line, zone: tzinfo) -> Iterator[Finding]:
    plan, day = report.plan, local(report.period.start, zone).date()
    if Rule.KANSAS in line.rules:
        if missing := [f"{what} ({key})" for key, what in _PLAN.items() if not getattr(plan, key)]:
            yield Finding(f"the test plan lacks {', '.join(missing)}", f"{kansas.CITATION}(d)(3)")
        if plan.approved_on and plan.approved_on > day:
            yield Finding(
                f"the plan was approved on {plan.approved_on}, after the test", f"{kansas.CITATION}(d)(3)"
            )
    for rule in (CONDITIONS[rule] for rule in line.rules):
        if plan.notified_on is None:
            yield Finding("the date of the written notice is not given (notified_on)", rule.notice)
        elif (days := (day - plan.notified_on).days) < rule.notice_days:
            given = f"{days} days before" if days >= 0 else "after"
            yield Finding(
                f"notice was given {given} the test; {rule.notice_days} days are needed", rule.notice
            )


def _baseline_warnings(report: StackReport, baseline: Mapping[str, object], line: Line) -> Iterator[Finding]:
    recorded = line.baseline_parameters
    wanted = ["binder_rate", "loi", *filter(line.signal, MAT_SIGNALS), *(s.local_id for s in recorded)]
    missing = [*([] if report.binder_type else ["binder_type"]), *(n for n in wanted if n not in baseline)]
    if missing:
        yield Finding(f"the baseline lacks {', '.join(missing)}", f"{kansas.CITATION}(e)")


def _product_warnings(report: StackReport, plant: Plant) -> Iterator[Finding]:
    tested = plant.products.get(report.product)
    highest = max(plant.products.values(), key=lambda product: product.loi or 0.0, default=None)
    if tested and highest and tested.loi is not None and (highest.loi or 0.0) > tested.loi:
        text = f"{tested.name} is not the product with the highest LOI; {highest.name} is"
        yield Finding(text, "40 CFR 60.685(b)")


def _monitor_warnings(report: StackReport, baseline: Mapping[str, object], line: Line) -> Iterator[Finding]:
    for name in nsps_ppp.parameters(line):
        if name not in baseline:
            yield Finding(f"{name} was not recorded in the test, so it gets no band", "40 CFR 60.684(a), (b)")
            continue
        sparse = [
            str(number)
            for number, run in enumerate(report.runs, 1)
            if len(run.parameters[name].values if name in run.parameters else ())
            < run.period.seconds // nsps_ppp.TEST_READING_INTERVAL
        ]
        if sparse and not nsps_ppp.is_solids(name):
            text = f"{name} has fewer readings than one each 30 minutes in run {', '.join(sparse)}"
            yield Finding(text, "40 CFR 60.684(a), (b)")
