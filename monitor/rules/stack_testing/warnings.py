"""What leaves a stack test valid, and still deserves a second look."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo
from statistics import fmean, median

from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.permit import TestedBound
from monitor.plant.site import Plant, Site
from monitor.plant.sources import stack_named, stacks_of
from monitor.plant.times import local
from monitor.plant.units import PERCENT, Quantity, figure
from monitor.plant.wording.labels import in_words
from monitor.plant.wording.phrases import listed
from monitor.rules.catalog import cited, monitors_of, paragraphs, tested_under
from monitor.rules.rule_set import Deadline, RuleSet, Standard
from monitor.rules.stack_results import judged, results_of, sampled_behind, shared_stacks
from monitor.rules.stack_test import FiledTest, Objection, Run, RunResult, StackReport
from monitor.rules.stack_testing.validity import USUAL_RUNS

_USUAL_GAS = (1.0, 1000.0)
"""Dry standard m³ for each kg of glass. A flow that is off by a factor of sixty falls outside."""
_FAR = 1.5
"""Times the median of a parameter's readings, or its share of it. A test is run at steady conditions."""


def warnings(test: FiledTest, report: StackReport, plant: Plant) -> Iterator[Objection]:
    """The warnings about a test. `report` includes what the record added."""
    binding = tested_under(plant.lines[report.line], report)
    line = replace(plant.lines[report.line], rules=tuple(rules.id for rules in binding))
    testing = [rules.testing for rules in binding if rules.testing]
    for one in testing:
        yield from _notice_warnings(report, one.notice, plant.site.zone)
    runs = len(report.runs)
    if runs > USUAL_RUNS or (runs < USUAL_RUNS and not any(one.needs_three_runs for one in testing)):
        yield Objection(
            f"a test usually has three runs; this result is the mean of {runs}", cited(line, "runs")
        )
    yield from _stack_warnings(test, report, line, plant)
    for number, result in enumerate(test.runs, 1):
        found = [
            *_run_warnings(result.run, report.product, line),
            *_slips(result, report.product, line, plant),
        ]
        yield from (replace(finding, text=f"run {number}: {finding.text}") for finding in found)
    yield from _outliers(test, line, plant)
    if citations := paragraphs(binding, "highest_loi"):
        yield from _product_warnings(report, plant, "; ".join(citations))
    for one in testing:
        yield from one.warnings(test, report, plant)
    if test.valid:
        for rules in binding:
            yield from _verdict_warnings(test, rules, line, plant.site)


def _stack_warnings(test: FiledTest, report: StackReport, line: Line, plant: Plant) -> Iterator[Objection]:
    citation = cited(line, "stacks")
    sampled = {stack.name: stack_named(line, stack.name) for run in report.runs for stack in run.stacks}
    for stack in sorted({*stacks_of(line)} - {*sampled.values()}):
        yield Objection(f"the line has a stack {stack} that was not sampled", citation)
    unknown = (one for name in test.levels for one in results_of(line, test, name) if not one.known)
    for stack, sources in dict.fromkeys((one.stack, one.sources) for one in unknown):
        if len(sources) > 1 and len(line.sources) > 1:
            text = f"no source has the stack {stack}, so its result stands for {listed(sources)} together"
            yield Objection(text, citation, advice="give each source its stack in the config")
    served = {one.line: one for one in test.serves}
    for other, stacks in shared_stacks(plant, line, report.runs).items():
        text = f"{listed(stacks)} also serves {other}"
        if other in served:
            text += (
                ", and so does this test" if served[other].stacks else ", whose limits follow this test too"
            )
        known = all(other in run.line_rates for run in report.runs)
        advice = "" if known else "if it ran, give each line's rate under pull_rates"
        yield Objection(text, citation, advice=advice)
    if test.pull_rate and "pull_rate" not in test.parameters:
        text = "the line's own part of the pull rate is not known, so the test sets no limit on it"
        yield Objection(text, citation, advice="give each line's under pull_rates in each run")


def _verdict_warnings(test: FiledTest, rules: RuleSet, line: Line, site: Site) -> Iterator[Objection]:
    each = (judged(standard, line, [test]) for standard in rules.standards_for(line))
    tested = [one for one in each if one]
    if not tested:
        yield Objection(
            "the test has no result for any pollutant that the rule limits on this line", rules.title
        )
    for one in tested:
        standard, name = one.standard, one.standard.pollutant
        if len(one.results) < len(test.by_stack(name)):
            continue  # the test's own level takes in stacks that the standard does not cover
        verdict, of_results = standard.admits(test.levels[name]), fmean(run.levels[name] for run in test.runs)
        if verdict is None:
            text = f"no limit on {in_words(name)} was on file when the test was filed"
            yield Objection(text, standard.citation, advice=f"give it under lines.{line.name}.standards")
        elif verdict != standard.admits(of_results):
            yield Objection(
                f"the mean of the runs' results, as 63.7(e)(3) would take it, is"
                f" {site.display.level.showing(of_results)} of {in_words(name)}, and the verdict differs",
                cited(line, "averages"),
                advice="ask the agency which reading it takes",
            )
        if verdict is False:
            yield from _rounding_warnings(test, standard)
    if rules.testing and rules.testing.by_pollutant:
        yield from _unrecorded(test, rules, line)


def _unrecorded(test: FiledTest, rules: RuleSet, line: Line) -> Iterator[Objection]:
    for limit in rules.limits_of(line):
        name, bears = limit.signal.local, not limit.follows or test.levels.keys() & limit.follows
        follows = any(isinstance(bound, TestedBound) for bound in (limit.minimum, limit.maximum))
        if limit.signal.part and not sampled_behind(line, test, limit.signal.part):
            continue
        if follows and bears and name not in test.parameters and name != "pull_rate":
            yield Objection(
                f"{in_words(name)} was not recorded in the test, so the test sets no limit on it",
                limit.citation,
            )


def _run_warnings(run: Run, product: str, line: Line) -> Iterator[Objection]:
    for stack in (stack for stack in run.stacks if stack.undetected):
        names = listed(map(in_words, stack.undetected))
        yield Objection(
            f"{names} at {stack.name} was below the detection limit, and counts at that limit", ""
        )
    if run.loi_assumed:
        yield Objection(
            "the LOI is the product's nominal one", cited(line, "loi"), advice="give the lab's result as loi"
        )
    if others := [made for made in run.recorded_products if product and made != product]:
        yield Objection(
            f"the record shows the line making {', '.join(others)}, not {product}", cited(line, "product")
        )


def _slips(result: RunResult, product: str, line: Line, plant: Plant) -> Iterator[Objection]:
    """Figures that could be true, but are more likely a wrong unit or decimal point."""
    run, nominal = result.run, plant.products[product].loi if product in plant.products else None
    for loi in dict.fromkeys([run.loi, *(pull.loi for pull in run.pulls)]):
        if nominal and loi is not None and not nominal / 2 <= loi <= nominal * 2:
            given, usual = PERCENT.showing(loi), PERCENT.showing(nominal)
            yield Objection(
                f"an LOI of {given} is far from the nominal {usual}",
                cited(line, "loi"),
                advice="is it right?",
            )
    gas = sum({stack.name: stack.flow.base for stack in run.stacks}.values())
    if result.pull_rate and not _USUAL_GAS[0] <= gas / result.pull_rate <= _USUAL_GAS[1]:
        flows = " and ".join(str(stack.flow) for stack in run.stacks)
        pulled = plant.site.display.glass_rate.showing(result.pull_rate)
        yield Objection(
            f"{flows} of gas is implausible for {pulled} of glass",
            cited(line, "flow"),
            advice="check the units",
        )


def _outliers(test: FiledTest, line: Line, plant: Plant) -> Iterator[Objection]:
    """A band follows the lowest and the highest reading, so a single stray one moves it."""
    read: dict[str, list[tuple[int, Quantity]]] = {}
    for number, result in enumerate(test.runs, 1):
        rates = map(plant.site.display.glass_rate.showing, filter(None, result.pull_rates))
        read.setdefault("pull_rate", []).extend((number, rate) for rate in rates)
        for name, readings in result.run.parameters.items():
            read.setdefault(name, []).extend((number, Quantity(v, readings.unit)) for v in readings.values)
    for name, found in read.items():
        if not found:
            continue
        unit = found[0][1].unit
        values = [(number, reading.to(unit).value or 0.0) for number, reading in found]
        usual = median(value for _, value in values)
        for number, value in dict.fromkeys(values):
            if value * usual < 0 or not abs(usual) / _FAR <= abs(value) <= abs(usual) * _FAR:
                text, advice = (
                    f"is far from the usual {Quantity(usual, unit)}",
                    "is it right? Limits may rest on it",
                )
            elif value == 0 and SignalId.of(line.name, name) in monitors_of(line):
                text, advice = "starts its band at zero, so that a dead device is never outside it", ""
            else:
                continue
            yield Objection(
                f"run {number}: {in_words(name)} of {Quantity(value, unit)} {text}",
                cited(line, "readings"),
                advice=advice,
            )


def _notice_warnings(report: StackReport, notice: Deadline, zone: tzinfo) -> Iterator[Objection]:
    if (notified := report.plan.notified_on) is None:
        yield Objection(
            "the date of the written notice is not given", notice.citation, advice="give notified_on"
        )
    elif (days := (local(report.period.start, zone).date() - notified).days) < notice.days:
        given = f"{days} days before" if days >= 0 else "after"
        yield Objection(f"notice was given {given} the test; {notice.days} days are needed", notice.citation)


def _product_warnings(report: StackReport, plant: Plant, citation: str) -> Iterator[Objection]:
    tested = plant.products.get(report.product)
    highest = max(plant.products.values(), key=lambda product: product.loi or 0.0, default=None)
    if tested and highest and tested.loi is not None and (highest.loi or 0.0) > tested.loi:
        text = f"{tested.name} is not the product with the highest LOI; {highest.name} is"
        yield Objection(text, citation)


def _rounding_warnings(test: FiledTest, standard: Standard) -> Iterator[Objection]:
    for unit, places in standard.printed:
        level = unit.from_base(test.levels[standard.pollutant])
        if round(level, places) <= round(unit.from_base(standard.level or 0.0), places):
            yield Objection(
                f"{in_words(standard.pollutant)} is {figure(level, 8)} {unit.symbol}, over the limit;"
                f" rounding to the limit's digits gives {level:.{places}f}, which would comply",
                standard.citation,
            )
            return
