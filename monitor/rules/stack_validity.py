"""What makes a stack test invalid, and what only deserves a warning."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import combinations, pairwise

from monitor.plant.lines import Line, Rule
from monitor.plant.minutes import MAT_SIGNALS
from monitor.plant.signals import Role
from monitor.plant.site import Plant
from monitor.plant.times import MINUTE, local
from monitor.plant.units import Quantity, figure
from monitor.rules import kansas, nsps_ppp
from monitor.rules.bounds import at_most
from monitor.rules.stack_test import Finding, Run, RunResult, StackReport


@dataclass(frozen=True)
class _Conditions:
    run_length: float
    sample_volume: float
    sampling: str
    pulls: str
    notice_days: int
    notice: str


_CONDITIONS = {
    Rule.KANSAS: _Conditions(
        kansas.RUN_LENGTH, kansas.SAMPLE_VOLUME, f"{kansas.CITATION}(d)(5)(B)(i)", f"{kansas.CITATION}(f)(2)",
        kansas.NOTICE_DAYS, f"{kansas.CITATION}(d)(4)",
    ),
    Rule.NSPS_PPP: _Conditions(
        nsps_ppp.RUN_LENGTH, nsps_ppp.SAMPLE_VOLUME, "40 CFR 60.685(c)(2)", "40 CFR 60.685(c)(3)",
        nsps_ppp.NOTICE_DAYS, "40 CFR 60.8(d)",
    ),
}  # fmt: skip
_RUNS = "40 CFR 60.8(f)"
_WHOLE_LINE = "40 CFR 60.681"
_PLAN = {
    "agency": "the testing agency",
    "location": "the sampling location",
    "equipment": "the sampling equipment",
    "procedures": "the sampling procedures",
    "recovery": "the sample recovery methods",
    "approved_on": "the date of its approval",
}


def problems(results: Sequence[RunResult], line: Line, zone: tzinfo) -> Iterator[Finding]:
    runs = [result.run for result in results]
    if Rule.NSPS_PPP in line.rules and len(runs) < nsps_ppp.RUNS:
        yield Finding(f"a test needs three runs, and this has {len(runs)}", _RUNS)
    for (one, first), (other, second) in combinations(enumerate(runs, 1), 2):
        if first.period.within(second.period):
            yield Finding(f"runs {one} and {other} overlap; each must be a separate run", _RUNS)
    stacks = {stack.name for run in runs for stack in run.stacks}
    # A line under neither rule still sets an estimate's factor by its test, so the state's conditions serve.
    conditions = [_CONDITIONS[rule] for rule in line.rules or [Rule.KANSAS]]
    pulls = "; ".join(rule.pulls for rule in conditions)
    for number, result in enumerate(results, 1):
        found = [
            *(finding for rule in conditions for finding in _sampling_problems(result.run, rule)),
            *_stack_problems(result.run, stacks, line),
            *_pull_problems(result, pulls, zone),
        ]
        yield from (Finding(f"run {number}: {f.text}", f.citation, f.awaits_record) for f in found)


def warnings(report: StackReport, baseline: Mapping[str, object], plant: Plant) -> Iterator[Finding]:
    """`baseline` is the test's parameters, and `report` includes what the record added."""
    line = plant.lines[report.line]
    yield from _plan_warnings(report, line, plant.site.zone)
    if len(report.runs) > nsps_ppp.RUNS or (
        len(report.runs) < nsps_ppp.RUNS and Rule.NSPS_PPP not in line.rules
    ):
        yield Finding(f"a test usually has three runs; this result is the mean of {len(report.runs)}", _RUNS)
    sampled = {stack.name for run in report.runs for stack in run.stacks}
    for stack in sorted({signal.part for signal in line.having(Role.STACK)} - sampled):
        yield Finding(f"the config has a stack {stack} that was not sampled", _WHOLE_LINE)
    for number, run in enumerate(report.runs, 1):
        if run.loi_assumed:
            text = f"run {number}: the LOI is the product's nominal one; give the lab's result as loi"
            yield Finding(text, f"{kansas.CITATION}(f)(2)(A)")
        if others := [product for product in run.recorded_products if product != report.product]:
            text = f"run {number}: the record shows the line making {', '.join(others)}, not {report.product}"
            yield Finding(text, f"{kansas.CITATION}(e)(1)")
    if Rule.KANSAS in line.rules:
        yield from _baseline_warnings(report, baseline, line)
    if Rule.NSPS_PPP in line.rules:
        yield from _product_warnings(report, plant)
        yield from _monitor_warnings(report, baseline, line)


def _sampling_problems(run: Run, rule: _Conditions) -> Iterator[Finding]:
    if run.period.seconds < rule.run_length:
        text = f"it lasted {_minutes(run.period.seconds)}, and must last at least {_minutes(rule.run_length)}"
        yield Finding(text, rule.sampling)
    for stack in run.stacks:
        volume = stack.sample_volume
        least = volume.unit.from_base(rule.sample_volume)
        if not at_most(least, volume.value or 0.0):
            needed = Quantity(least, volume.unit)
            text = f"the sample volume at {stack.name} is {volume}, and must be at least {needed}"
            yield Finding(text, rule.sampling)


def _stack_problems(run: Run, stacks: set[str], line: Line) -> Iterator[Finding]:
    for name in sorted(stacks - {stack.name for stack in run.stacks}):
        yield Finding(f"the stack {name} is missing; a line's result adds all of its stacks", _WHOLE_LINE)
    for stack in run.stacks if Rule.NSPS_PPP in line.rules else ():
        if stack.filterable is None:
            text = f"{stack.name} has no filterable result; PM is filterable plus condensed organic"
            yield Finding(text, "40 CFR 60.685(c)(2)")


def _pull_problems(result: RunResult, citation: str, zone: tzinfo) -> Iterator[Finding]:
    run = result.run
    if len(run.pulls) < kansas.PULLS_A_RUN:
        left_out = not run.pulls or "pulls" in run.from_record
        source = "the file gives no pull rates and the record of those hours" if left_out else "the file"
        yield Finding(f"{source} has {len(run.pulls)} of the three pull rates needed", citation, left_out)
    if None in result.pull_rates:
        yield Finding("neither the file nor the record gives the LOI for its pull rates", citation, True)
    for pull, rate in zip(run.pulls, result.pull_rates, strict=True):
        if not run.start <= pull.at <= run.end:
            yield Finding(
                f"the pull rate at {local(pull.at, zone):%Y-%m-%d %H:%M} is outside the run", citation
            )
        if rate == 0:
            yield Finding(f"the pull rate at {local(pull.at, zone):%H:%M} is zero", citation)
    for earlier, later in pairwise(sorted(pull.at for pull in run.pulls)):
        if later - earlier < kansas.PULL_SPACING:
            yield Finding(
                f"the pull rates at {local(earlier, zone):%H:%M} and {local(later, zone):%H:%M} are"
                f" {_minutes(later - earlier)} apart, and must be at least {_minutes(kansas.PULL_SPACING)}",
                citation,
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
    for rule in (_CONDITIONS[rule] for rule in line.rules):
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


def _minutes(seconds: float) -> str:
    return f"{figure(seconds / MINUTE)} min"
