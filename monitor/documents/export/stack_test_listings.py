"""The stack tests' own record: what each run measured, how it was worked out, and what it set."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from monitor.compliance.filed_tests import former_tests, verdicts_of
from monitor.compliance.scope import Scope
from monitor.documents.export.ledger_listings import ENTERED, entered
from monitor.documents.listing import Cell, Listing, yes
from monitor.plant.ledger.facts import Entry
from monitor.plant.pollutants import PM, VOC
from monitor.plant.times import FOREVER, MILLISECOND, MINUTE, Period
from monitor.plant.units import PERCENT, Dimension, Quantity, Unit
from monitor.rules.limits import Limit, limits_in_force
from monitor.rules.stack_test import FiledTest, RunResult

_MINUTES = Unit("min", Dimension.TIME, MINUTE)
_VERDICTS = {True: "complies", False: "over the limit", None: "cannot say"}

Measurement = tuple[str, str, float | None, Quantity, bool]
"""Its stack or "", what it is, its time if that is known, its value, and whether the record gave it."""


def stack_test_listings(scope: Scope, tests: Sequence[Entry[FiledTest]]) -> list[Listing]:
    def listing(
        name: str, about: str, headers: str, rows: Callable[[Scope, FiledTest], Iterator[tuple[Cell, ...]]]
    ) -> Listing:
        def all_rows() -> Iterator[tuple[Cell, ...]]:
            return ((e.fact.line, scope.when(e.fact.at), *row) for e in tests for row in rows(scope, e.fact))

        return Listing(name, about, ("line", "test_end", *headers.split(", ")), all_rows)

    return [
        results(scope, tests),
        replace(
            results(scope, former_tests(scope.record, scope.lines, Period(-FOREVER, scope.period.end))),
            name="former-tests",
            about="Each result that was on file, and has been withdrawn, replaced or worked out otherwise.",
        ),
        listing(
            "test-runs",
            "Every measurement and result of each run. Those from_record were taken from the monitors'"
            " minutes.",
            "run, start, end, stack, item, time, value, unit, from_record",
            _runs,
        ),
        listing(
            "test-baselines",
            "Each parameter over all runs, and the limits that the test set for it.",
            "parameter, mean, lowest, highest, unit, low_limit, high_limit, citation",
            _baselines,
        ),
        listing(
            "test-details",
            "Each test's plan and agency, its findings, and its working.",
            "item, text",
            _details,
        ),
    ]


def results(scope: Scope, tests: Sequence[Entry[FiledTest]]) -> Listing:
    units = scope.plant.site.display
    names = list(dict.fromkeys((VOC, PM, *(name for entry in tests for name in entry.fact.levels))))

    def rows() -> Iterator[tuple[Cell, ...]]:
        for entry in tests:
            test = entry.fact
            levels = [units.level.showing(test.levels.get(name)).value for name in names]
            yield (
                test.line, scope.when(test.at), test.product, yes(test.valid),
                units.glass_rate.showing(test.pull_rate).value, *levels[:2],
                "; ".join(f"{rule}: {_VERDICTS[it]}" for rule, it in verdicts_of(scope.record, test).items()),
                " ".join(f"{finding}." for finding in (*test.problems, *test.warnings)),
                *entered(scope, entry), *levels[2:],
            )  # fmt: skip

    levels = [f"{name} [{units.level.symbol}]" for name in names]
    rate = f"pull_rate [{units.glass_rate.symbol}]"
    headers = (
        "line",
        "end",
        "product",
        "valid",
        rate,
        *levels[:2],
        "verdict",
        "remarks",
        *ENTERED,
        *levels[2:],
    )
    return Listing("tests", "Each stack test up to the end of the period.", headers, rows)


def measurements(scope: Scope, result: RunResult) -> Iterator[Measurement]:
    run, units = result.run, scope.plant.site.display
    yield "", "duration", None, _MINUTES.showing(run.period.seconds), False
    if run.loi is not None:
        yield "", "loi", None, PERCENT.showing(run.loi), "loi" in run.from_record
    if run.binder_rate:
        yield "", "binder_rate", None, run.binder_rate, "binder_rate" in run.from_record
    for stack in run.stacks:
        for name, value in (_quantities(stack) | dict(stack.others)).items():
            yield stack.name, name, None, value, False
    for pull, rate in zip(run.pulls, result.pull_rates, strict=False):
        own = {} if pull.loi is None else {"loi": PERCENT.showing(pull.loi)}
        for name, value in (_quantities(pull) | own | {"pull_rate": units.glass_rate.showing(rate)}).items():
            yield "", name, pull.at, value, "pulls" in run.from_record
    for name, readings in run.parameters.items():
        for reading in readings.values:
            yield "", name, None, Quantity(reading, readings.unit), name in run.from_record
    yield (
        "",
        "mean_pull_rate",
        None,
        units.glass_rate.showing(result.pull_rate),
        "pull_rate" in run.from_record,
    )
    for name in result.rates:
        yield "", f"{name}_rate", None, units.emission_rate.showing(result.rates[name]), False
        yield "", f"{name}_level", None, units.level.showing(result.levels.get(name)), False


def plan(test: FiledTest) -> dict[str, str]:
    """What the test's file said of it."""
    given = vars(test.report.plan) if test.report else {}
    return {name: str(value) for name, value in {"binder_type": test.binder_type, **given}.items() if value}


def limits_set(scope: Scope, test: FiledTest) -> dict[str, list[Limit]]:
    """The limits that a test set, by parameter, in its unit."""
    found: dict[str, list[Limit]] = {}
    versions = scope.versions(test.line)
    line = (
        next((one for during, one in versions if test.at < during.end), versions[-1][1]) if versions else None
    )
    if line and test.valid:
        fixed = limits_in_force(line, [])
        moved = limits_in_force(line, [*scope.record.valid_tests(test.line, test.at - MILLISECOND), test])
        for limit in (one for one in limits_in_force(line, [test]) if one in moved and one not in fixed):
            name = limit.signal.local
            name = name if name in test.parameters else name.rpartition("_")[0]
            if name in test.parameters:
                found.setdefault(name, []).append(limit.to(test.parameters[name].unit))
    return found


def _quantities(part: object) -> dict[str, Quantity]:
    return {name: value for name, value in vars(part).items() if isinstance(value, Quantity)}


def _runs(scope: Scope, test: FiledTest) -> Iterator[tuple[Cell, ...]]:
    for number, result in enumerate(test.runs, 1):
        run = number, scope.when(result.run.start), scope.when(result.run.end)
        for stack, name, at, value, recorded in measurements(scope, result):
            yield *run, stack, name, scope.when(at), value.value, value.unit.symbol, yes(recorded)


def _baselines(scope: Scope, test: FiledTest) -> Iterator[tuple[Cell, ...]]:
    limits = limits_set(scope, test)
    for name, tested in test.parameters.items():
        for sides in [(one.low, one.high, one.citation) for one in limits.get(name, ())] or [
            (None, None, "")
        ]:
            yield name, tested.mean, tested.min, tested.max, tested.unit.symbol, *sides


def _details(_: Scope, test: FiledTest) -> Iterator[tuple[Cell, ...]]:
    yield from plan(test).items()
    for name, texts in (("problem", test.problems), ("warning", test.warnings), ("working", test.working)):
        yield from ((name, str(text)) for text in texts)
