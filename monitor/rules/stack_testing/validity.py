"""What makes a stack test invalid."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import tzinfo
from itertools import combinations, pairwise

from monitor.plant.lines import Line
from monitor.plant.pollutants import PM, VOC
from monitor.plant.site import Plant
from monitor.plant.sources import sources_behind, stack_named
from monitor.plant.times import MINUTE, local, wall_time
from monitor.plant.units import Quantity, figure
from monitor.plant.wording.labels import in_words
from monitor.rules.bounds import at_most
from monitor.rules.catalog import USUAL_TEST, cited, tested_under
from monitor.rules.rule_set import RuleSet, Standard
from monitor.rules.stack_results import covered_by
from monitor.rules.stack_test import Objection, Run, RunResult, StackReport, StackSample

USUAL_RUNS = 3
PULLS_A_RUN = 3
PULL_SPACING = 30 * MINUTE
"""K.A.R. 28-19-74(f)(2) and 40 CFR 60.685(c)(3): the least time between a run's pull rates."""


def judged_by(line: Line, report: StackReport) -> list[RuleSet]:
    """A Method 5E test of a line under no rule still sets its estimates, so the usual conditions serve."""
    usual = not line.rules and VOC in report.pollutants and not any(run.pull_rate for run in report.runs)
    return [USUAL_TEST] if usual else tested_under(line, report)


def needs_pulls(binding: Sequence[RuleSet]) -> bool:
    """Whether each run needs its three pull rates, and not only their mean."""
    return any(rules.testing and not rules.testing.by_pollutant for rules in binding)


def problems(
    report: StackReport, results: Sequence[RunResult], line: Line, zone: tzinfo
) -> Iterator[Objection]:
    runs, binding = report.runs, judged_by(line, report)
    line = replace(line, rules=tuple(rules.id for rules in binding))  # so that only they are cited
    if len(runs) < USUAL_RUNS and any(rules.testing and rules.testing.needs_three_runs for rules in binding):
        yield Objection(f"a test needs three runs, and this has {len(runs)}", cited(line, "runs"))
    for (one, first), (other, second) in combinations(enumerate(runs, 1), 2):
        if first.period.within(second.period):
            yield Objection(
                f"runs {one} and {other} overlap; each must be a separate run", cited(line, "runs")
            )
    for number, result in enumerate(results, 1):
        found = [
            *(finding for rules in binding for finding in _rule_problems(result.run, rules, line)),
            *_stack_problems(result.run, report, line),
            *(_pull_problems if needs_pulls(binding) else _rate_problems)(result, cited(line, "pulls"), zone),
        ]
        yield from (
            Objection(f"run {number}: {f.text}", f.citation, f.awaits_record) for f in dict.fromkeys(found)
        )


def sharing_problems(results: Sequence[RunResult], line: Line, plant: Plant) -> Iterator[Objection]:
    """A run's pulls are of its own line, and a shared stack's result is per ton of all its lines."""
    lacking = (
        (stack.name, other.name)
        for run in (result.run for result in results if result.run.pulls and not result.run.pull_rate)
        for stack in run.stacks
        for other, _ in plant.sharing(line, stack_named(line, stack.name))
        if other.name not in run.line_rates
    )
    for stack, other in dict.fromkeys(lacking):
        text = f"{stack} also serves {other}, whose pull rate neither the file nor the record gives"
        advice = "give it under pull_rates in each run, as zero if it stood"
        yield Objection(text, cited(line, "stacks"), awaits_record=True, advice=advice)


def _rule_problems(run: Run, rules: RuleSet, line: Line) -> Iterator[Objection]:
    for standard in (standard for standard in rules.standards_for(line) if standard.sampling):
        covered = {source.name for source in covered_by(standard, line)}
        for stack in run.sampling(standard.pollutant):
            behind = sources_behind(line, stack_named(line, stack.name))
            if not behind or covered.intersection(behind):
                yield from _sampling_problems(run, stack, standard)
        if needs_pulls([rules]):
            for name in dict.fromkeys(stack.name for stack in run.stacks):
                given = {
                    pollutant for stack in run.stacks if stack.name == name for pollutant in stack.results
                }
                if VOC not in given:
                    yield Objection(
                        f"{name} has no organic result, which Method 5E gives", standard.sampling[0].citation
                    )
                elif standard.pollutant not in given:
                    text = f"{name} has no filterable result; PM is filterable plus condensed organic"
                    yield Objection(text, standard.sampling[0].citation)


def _sampling_problems(run: Run, stack: StackSample, standard: Standard) -> Iterator[Objection]:
    """Where the method is not named, a train that drew no volume is taken for one that needs none."""
    methods, volume = standard.sampling, stack.sample_volume
    fitting = [one for one in methods if one.method == stack.method] or (
        [] if volume else [one for one in reversed(methods) if not one.sample_volume]
    )
    least = (fitting or methods)[0]
    named = f" for {in_words(standard.pollutant)} by Method {least.method}" if least.method != "5E" else ""
    if len(methods) > 1 and not stack.method:
        named += "; if another was used, give it as method"
    if run.period.seconds < least.run_length:
        text = (
            f"it lasted {_minutes(run.period.seconds)}, and must last at least {_minutes(least.run_length)}"
        )
        yield Objection(text + named, least.citation)
    if volume is None and least.sample_volume:
        yield Objection(f"{stack.name} has no sample_volume, which is needed{named}", least.citation)
    elif volume and not at_most(needed := volume.unit.from_base(least.sample_volume), volume.value or 0.0):
        text = f"the sample volume at {stack.name} is {volume}, and must be at least"
        text += f" {Quantity(needed, volume.unit)}"
        yield Objection(text + named, least.citation)


def _stack_problems(run: Run, report: StackReport, line: Line) -> Iterator[Objection]:
    """Method 5E may leave out its filterable part where no rule needs it."""
    here = {stack.name for stack in run.stacks}
    for pollutant in report.pollutants:
        everywhere = {stack.name for one in report.runs for stack in one.sampling(pollutant)}
        for name in sorted(everywhere - {stack.name for stack in run.sampling(pollutant)}):
            if name not in here:
                yield Objection(
                    f"the stack {name} is missing; a line's result adds all of its stacks",
                    cited(line, "stacks"),
                )
            elif pollutant != PM or VOC not in report.pollutants:
                yield Objection(
                    f"{name} has no result for {pollutant}, as it has in another run", cited(line, "stacks")
                )


def _rate_problems(result: RunResult, citation: str, _: tzinfo) -> Iterator[Objection]:
    if not result.pull_rate:
        text = "neither the file nor the record gives its pull or melt rate; give it as pull_rate"
        yield Objection(text, citation, awaits_record=result.pull_rate is None)


def _pull_problems(result: RunResult, citation: str, zone: tzinfo) -> Iterator[Objection]:
    run = result.run
    if len(run.pulls) < PULLS_A_RUN:
        left_out = not (run.pulls or run.pull_rate) or "pulls" in run.from_record
        source = "the file gives no pull rates and the record of those hours" if left_out else "the file"
        yield Objection(f"{source} has {len(run.pulls)} of the three pull rates needed", citation, left_out)
    if None in result.pull_rates:
        yield Objection("neither the file nor the record gives the LOI for its pull rates", citation, True)
    for pull, rate in zip(run.pulls, result.pull_rates, strict=True):
        if not run.start <= pull.at <= run.end:
            yield Objection(f"the pull rate at {wall_time(pull.at, zone)} is outside the run", citation)
        if rate == 0:
            yield Objection(f"the pull rate at {local(pull.at, zone):%H:%M} is zero", citation)
    for earlier, later in pairwise(sorted(pull.at for pull in run.pulls)):
        if later - earlier < PULL_SPACING:
            yield Objection(
                f"the pull rates at {local(earlier, zone):%H:%M} and {local(later, zone):%H:%M} are"
                f" {_minutes(later - earlier)} apart, and must be at least {_minutes(PULL_SPACING)}",
                citation,
            )


def _minutes(seconds: float) -> str:
    return f"{figure(seconds / MINUTE)} min"
