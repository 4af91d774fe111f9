"""A stack test's arithmetic: K.A.R. 28-19-74(f), 40 CFR 60.685(c), 60.8(f), 63.1384 and 63.1190."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from monitor.plant import gases
from monitor.plant.lines import Line
from monitor.plant.measurements.minutes import MAT_SIGNALS
from monitor.plant.measurements.series import Summary
from monitor.plant.pollutants import PM, VOC, Pollutant
from monitor.plant.site import Plant, Site
from monitor.plant.sources import stack_names
from monitor.plant.times import local
from monitor.plant.units import PERCENT, Dimension, Quantity, Unit
from monitor.plant.wording.labels import in_words
from monitor.rules.catalog import tested_under
from monitor.rules.rule_set import RuleSet
from monitor.rules.stack_results import sampled_behind, shared_stacks, verdict_under
from monitor.rules.stack_test import FiledTest, Pull, Run, RunResult, Served, StackReport, StackSample
from monitor.rules.stack_testing.validity import needs_pulls, problems, sharing_problems
from monitor.rules.stack_testing.warnings import warnings


def work_out(report: StackReport, plant: Plant) -> FiledTest:
    """Work out a test's levels, and judge it under each rule that binds its line."""
    line, site = plant.lines[report.line], plant.site
    results = tuple(_run_result(run, line.name, shared_stacks(plant, line, [run])) for run in report.runs)
    binding = tested_under(line, report)
    pollutants = [name for name in report.pollutants if all(name in result.levels for result in results)]
    of_results = {name: fmean(result.levels[name] for result in results) for name in pollutants}
    averaged = [name for name in pollutants if _averages_first(binding, line, name)]
    levels = of_results | {name: _level_of_averages(results, name) for name in averaged}
    faults = (*problems(report, results, line, site.zone), *sharing_problems(results, line, plant))
    test = FiledTest(
        line=line.name,
        at=report.period.end,
        product=report.product,
        valid=not faults,
        levels=levels,
        pull_rate=_mean_of_all([result.pull_rate for result in results]),
        binder_rate=_mean_of_all([run.binder_rate.base if run.binder_rate else None for run in report.runs]),
        binder_type=report.binder_type,
        parameters=_baseline(results, line, site, by_run=bool(averaged) and not needs_pulls(binding)),
        literal_voc_level=_mean_of_all([_literal_voc_level(result) for result in results]),
        runs=results,
        problems=faults,
        report=report,
        of_averages=tuple(averaged),
    )
    test = _shared_out(test, plant)
    verdicts = {rules.id: None if faults else verdict_under(rules, line, [test]) for rules in binding}
    test = replace(test, complies=verdicts)
    return replace(test, warnings=tuple(warnings(test, report, plant)), working=tuple(_working(test, site)))


def _shared_out(test: FiledTest, plant: Plant) -> FiledTest:
    """One test serves all the lines on a device or a stack: 40 CFR 63.1384(a)(3).

    Its level is then per ton of them all, while each line's baseline has only its own pull rate.
    """
    line, runs = plant.lines[test.line], [result.run for result in test.runs]
    parameters: dict[str, dict[str, Summary]] = defaultdict(dict)
    for name, summary in test.parameters.items():
        device, dot, parameter = name.partition(".")
        if dot and sampled_behind(line, test, device):
            for other, theirs in plant.sharing(line, device):
                parameters[other.name][f"{theirs}.{parameter}"] = summary
    stacks = shared_stacks(plant, line, runs)

    def own_rate(name: str) -> dict[str, Summary]:
        unit = plant.site.display.glass_rate
        rates = [unit.from_base(run.line_rates[name].base) for run in runs if name in run.line_rates]
        if len(rates) < len(runs) or not all(rates):
            return {}
        summary = Summary(mean=fmean(rates), min=min(rates), max=max(rates), unit=unit, coverage=None)
        return {"pull_rate": summary}

    # A result is another line's too only if it is per ton of both: at a stack of both, or with both rates.
    summed = all(run.pull_rate for run in runs)
    running = [name for name in stacks if own_rate(name) or any(name not in run.line_rates for run in runs)]
    at_stack = {other.name for stack in stack_names(line) for other, _ in plant.sharing(line, stack)}
    of_all = summed or all(result.stack_pulls for result in test.runs)
    tested = [name for name in running if of_all and (name in at_stack or own_rate(name))]
    serves = tuple(
        Served(line=name, parameters=parameters[name] | own_rate(name), stacks=stacks[name])
        if name in tested
        else Served(line=name, parameters=parameters[name], stacks={})
        for name in dict.fromkeys([*parameters, *tested])
    )
    baseline = dict(test.parameters)
    if running and summed:
        baseline.pop("pull_rate", None)
        baseline |= own_rate(line.name)
    return replace(test, parameters=baseline, serves=serves)


def _averages_first(binding: Sequence[RuleSet], line: Line, pollutant: Pollutant) -> bool:
    """As the rule that limits the pollutant says, or else the test's other rules."""
    limiting = [
        rules for rules in binding if any(s.pollutant == pollutant for s in rules.standards_for(line))
    ]
    deciding = limiting or binding
    return bool(deciding) and all(rules.testing and rules.testing.averages_first for rules in deciding)


def _level_of_averages(results: Sequence[RunResult], pollutant: Pollutant) -> float:
    stacks: dict[str, list[StackSample]] = {}
    for stack in (stack for result in results for stack in result.run.sampling(pollutant)):
        stacks.setdefault(stack.name, []).append(stack)
    return sum(
        fmean(one.concentration(pollutant) for one in runs)
        * fmean(one.flow.base for one in runs)
        / fmean(result.pulled_at(name) or 0.0 for result in results)
        for name, runs in stacks.items()
    )


def _run_result(run: Run, line: str, shared: Mapping[str, Mapping[str, str]]) -> RunResult:
    """`shared` has the sampled stacks that carry each other line's gas."""
    pull_rates = tuple(_pull_rate(pull, run) for pull in run.pulls)
    pull_rate = run.pull_rate.base if run.pull_rate else _mean_of_all(pull_rates)
    rates = {
        name: sum(stack.concentration(name) * stack.flow.base for stack in run.sampling(name))
        for name in dict.fromkeys(name for stack in run.stacks for name in stack.results)
    }
    if any(PM not in stack.results for stack in run.sampling(VOC)):
        rates.pop(PM, None)
    result = RunResult(run=run, pull_rates=pull_rates, pull_rate=pull_rate, rates=rates, levels={})
    if not pull_rate:
        return result
    result = replace(result, stack_pulls=dict(_stack_pulls(run, pull_rate, line, shared)))
    levels = {
        name: _per_glass(result, [(s.name, s.concentration(name) * s.flow.base) for s in run.sampling(name)])
        for name in rates
    }
    return replace(result, levels=levels)


def _stack_pulls(
    run: Run, pull_rate: float, line: str, shared: Mapping[str, Mapping[str, str]]
) -> Iterator[tuple[str, float]]:
    """`pulls` are the line's own, so a shared stack adds the others. One `pull_rate` is of all already."""
    rates = {name: rate.base for name, rate in run.line_rates.items()}
    for stack in run.stacks:
        others = [name for name, stacks in shared.items() if stack.name in stacks]
        if not run.pull_rate and rates.keys() & others:
            yield stack.name, pull_rate + sum(rates.get(name, 0.0) for name in others)
        elif run.pull_rate and shared and not others and rates.get(line):
            yield stack.name, rates[line]


def _per_glass(result: RunResult, rates: Sequence[tuple[str, float]]) -> float:
    """The sum of these stacks' rates, each over the pull rate of the lines behind it."""
    by_pull: dict[float, list[float]] = defaultdict(list)
    for stack, rate in rates:
        by_pull[result.pulled_at(stack) or math.nan].append(rate)
    return sum(sum(each) / pulled for pulled, each in by_pull.items())


def _pull_rate(pull: Pull, run: Run) -> float | None:
    if pull.glass_flow:
        return pull.glass_flow.base
    loi = _loi(pull, run)
    if loi is None or not (pull.line_speed and pull.mat_width and pull.mat_weight):
        return None
    return pull.line_speed.base * pull.mat_width.base * pull.mat_weight.base * (1 - loi)


def _loi(pull: Pull, run: Run) -> float | None:
    return run.loi if pull.loi is None else pull.loi


def _literal_voc_level(result: RunResult) -> float | None:
    """A stack without an actual flow keeps its dry standard one."""
    stacks = result.run.sampling(VOC)
    if not result.pull_rate or not any(stack.actual_flow for stack in stacks):
        return None
    rates = [(s.name, s.concentration(VOC) * (s.actual_flow or s.flow).base) for s in stacks]
    return _per_glass(result, rates)


def _baseline(results: Sequence[RunResult], line: Line, site: Site, *, by_run: bool) -> dict[str, Summary]:
    """A mean is of all readings or, `by_run`, of the runs' means."""
    found: dict[str, dict[int, list[Quantity]]] = defaultdict(lambda: defaultdict(list))
    for number, result in enumerate(results):
        for name, quantity in _observations(result, site.display.glass_rate):
            found[name][number * by_run].append(quantity)
    baseline = {}
    for name, groups in found.items():
        unit = signal.unit if (signal := line.signal(name)) else next(iter(groups.values()))[0].unit
        each = ([v for one in group if (v := one.to(unit).value) is not None] for group in groups.values())
        if runs := list(filter(None, each)):
            low, high = min(map(min, runs)), max(map(max, runs))
            baseline[name] = Summary(
                mean=fmean(map(fmean, runs)), min=low, max=high, unit=unit, coverage=None
            )
    if mean := _mean_of_all([result.pull_rate for result in results]):
        # Each run counts alike, however many pull rates it has.
        baseline["pull_rate"] = replace(baseline["pull_rate"], mean=site.display.glass_rate.from_base(mean))
    return baseline


def _observations(result: RunResult, glass_rate: Unit) -> Iterator[tuple[str, Quantity]]:
    run = result.run
    if run.pull_rate:
        yield "pull_rate", run.pull_rate.to(glass_rate)
    for pull, rate in zip(run.pulls, result.pull_rates, strict=True):
        if rate is not None:
            yield "pull_rate", glass_rate.showing(rate)
        for name in (*MAT_SIGNALS, "glass_flow"):
            if quantity := getattr(pull, name):
                yield name, quantity
    for loi in [_loi(pull, run) for pull in run.pulls] or [run.loi]:
        if loi is not None:
            yield "loi", PERCENT.showing(loi)
    if run.binder_rate:
        yield "binder_rate", run.binder_rate
    for name, readings in run.parameters.items():
        yield from ((name, Quantity(value, readings.unit)) for value in readings.values)


def _working(test: FiledTest, site: Site) -> Iterator[str]:
    for number, result in enumerate(test.runs, 1):
        yield from (f"Run {number}: {step}" for step in _run_working(result, site))
    for name, level in test.levels.items():
        terms = _sum(site.display.level.showing(result.levels[name]) for result in test.runs)
        how = (
            "mean C × mean Q / mean P, over the runs"
            if name in test.of_averages
            else f"({terms}) / {len(test.runs)}"
        )
        yield f"{in_words(name)} level = {how} = {site.display.level.showing(level)}"
    if test.literal_voc_level is not None:
        yield f"VOC level with actual flow for Q = {site.display.level.showing(test.literal_voc_level)}"


def _run_working(result: RunResult, site: Site) -> Iterator[str]:
    run, units = result.run, site.display
    if run.from_record:
        yield f"from the record: {', '.join(run.from_record)}"
    rates = [units.glass_rate.showing(rate) for rate in result.pull_rates]
    for pull, rate in zip(run.pulls, rates, strict=True):
        loi = PERCENT.showing(_loi(pull, run))
        mat = f"{pull.line_speed} × {pull.mat_width} × {pull.mat_weight} × (1 − {loi})"
        how = "measured glass flow" if pull.glass_flow else mat
        yield f"P at {local(pull.at, site.zone):%H:%M} = {how} = {rate}"
    mean = units.glass_rate.showing(result.pull_rate)
    if run.pull_rate:
        yield f"P = {mean}"
    elif result.pull_rate is not None:
        yield f"P = ({_sum(rates)}) / {len(rates)} = {mean}"
    for stack, pulled in result.stack_pulls.items():
        yield f"P of the lines on {stack} = {units.glass_rate.showing(pulled)}"
    for name, emitted in result.rates.items():
        rate = units.emission_rate.showing(emitted)
        yield f"{in_words(name)} R = {_sum(_term(stack, name) for stack in run.sampling(name))} = {rate}"
        if name in result.levels:
            quotients = _sum(
                f"{units.emission_rate.showing(one.concentration(name) * one.flow.base)}"
                f" / {units.glass_rate.showing(result.pulled_at(one.name))}"
                for one in run.sampling(name)
            )
            how = quotients if result.stack_pulls else f"{rate} / {mean}"
            yield f"{in_words(name)} E = R / P = {how} = {units.level.showing(result.levels[name])}"


def _term(stack: StackSample, pollutant: Pollutant) -> str:
    parts = stack.results[pollutant]
    concentration = f"({_sum(parts)})" if len(parts) > 1 else str(parts[0])
    if parts[0].unit.dimension == Dimension.FRACTION:
        concentration += f" × {pollutant.molecular_weight} g/mol / {gases.MOLAR_VOLUME} L/mol"
        if gases.in_english_units(stack.flow.unit):
            concentration += f" × {gases.LITRES_A_CUBIC_FOOT} L/ft3 / {gases.GRAMS_A_POUND} g/lb"
    return f"{concentration} × {stack.flow} [{stack.name}]"


def _mean_of_all(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known and len(known) == len(values) else None


def _sum(terms: Iterable[object]) -> str:
    return " + ".join(map(str, terms))
