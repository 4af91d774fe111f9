"""What makes a stack test invalid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import combinations, pairwise

from monitor.plant.lines import Line, Rule
from monitor.plant.times import MINUTE, local
from monitor.plant.units import Quantity, figure
from monitor.rules import kansas, nsps_ppp
from monitor.rules.bounds import at_most
from monitor.rules.stack_test import Finding, Run, RunResult


@dataclass(frozen=True)
class _Conditions:
    run_length: float
    sample_volume: float
    sampling: str
    pulls: str
    notice_days: int
    notice: str


CONDITIONS = {
    Rule.KANSAS: _Conditions(
        kansas.RUN_LENGTH, kansas.SAMPLE_VOLUME, f"{kansas.CITATION}(d)(5)(B)(i)", f"{kansas.CITATION}(f)(2)",
        kansas.NOTICE_DAYS, f"{kansas.CITATION}(d)(4)",
    ),
    Rule.NSPS_PPP: _Conditions(
        nsps_ppp.RUN_LENGTH, nsps_ppp.SAMPLE_VOLUME, "40 CFR 60.685(c)(2)", "40 CFR 60.685(c)(3)",
        nsps_ppp.NOTICE_DAYS, "40 CFR 60.8(d)",
    ),
}  # fmt: skip
THREE_RUNS = "40 CFR 60.8(f)"
WHOLE_LINE = "40 CFR 60.681"


def problems(results: Sequence[RunResult], line: Line, zone: tzinfo) -> Iterator[Finding]:
    runs = [result.run for result in results]
    if Rule.NSPS_PPP in line.rules and len(runs) < nsps_ppp.RUNS:
        yield Finding(f"a test needs three runs, and this has {len(runs)}", THREE_RUNS)
    for (one, first), (other, second) in combinations(enumerate(runs, 1), 2):
        if first.period.within(second.period):
            yield Finding(f"runs {one} and {other} overlap; each must be a separate run", THREE_RUNS)
    stacks = {stack.name for run in runs for stack in run.stacks}
    # A line under neither rule still sets an estimate's factor by its test, so the state's conditions serve.
    conditions = [CONDITIONS[rule] for rule in line.rules or [Rule.KANSAS]]
    pulls = "; ".join(rule.pulls for rule in conditions)
    for number, result in enumerate(results, 1):
        found = [
            *(finding for rule in conditions for finding in _sampling_problems(result.run, rule)),
            *_stack_problems(result.run, stacks, line),
            *_pull_problems(result, pulls, zone),
        ]
        yield from (Finding(f"run {number}: {f.text}", f.citation, f.awaits_record) for f in found)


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
        yield Finding(f"the stack {name} is missing; a line's result adds all of its stacks", WHOLE_LINE)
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


def _minutes(seconds: float) -> str:
    return f"{figure(seconds / MINUTE)} min"
