"""What a stack test's file leaves out, taken from the record of its hours."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from monitor.emissions.figures import Figures, LoiOrigin, joined_operating
from monitor.plant.ledger.amendments import Restatement
from monitor.plant.ledger.facts import ConfigVersion, Entry
from monitor.plant.measurements.minutes import MAT_SIGNALS, State, minute_edges
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.signals import Role
from monitor.plant.site import Plant
from monitor.plant.times import DAY, FOREVER, MILLISECOND, MINUTE, Period
from monitor.plant.units import Quantity
from monitor.record.configs import built_under
from monitor.record.figures import read_figures
from monitor.record.pipeline.period_finder import hand_entries
from monitor.rules.rule_set import RuleSet, Testing
from monitor.rules.stack_results import shared_stacks
from monitor.rules.stack_test import FiledTest, Pull, Readings, Run, StackReport
from monitor.rules.stack_testing.results import work_out
from monitor.rules.stack_testing.validity import PULL_SPACING, judged_by, needs_pulls
from monitor.store.store import Store

_LONGEST_TEST = 60 * DAY


def worked_out(store: Store, plant: Plant, report: StackReport) -> FiledTest:
    """Work out a stack test, with what its file leaves out taken from the record."""
    product = plant.products.get(report.product)
    binders = [product.binder_type] if product and product.binder_type else []
    runs, binding = [], judged_by(plant.lines[report.line], report)
    for run in report.runs:
        parts = read_figures(store, report.line, run.period)
        completed = _with_hand_entries(_completed(run, report.line, parts, binding), store, report.line)
        runs.append(_with_line_rates(completed, store, plant, report.line, binding))
        binders = _running(parts, "binder_type") or binders
    whole = replace(report, runs=tuple(runs), binder_type=report.binder_type or ", ".join(binders) or None)
    return replace(work_out(whole, plant), report=report)


def tests_during(store: Store, line: str, period: Period) -> list[tuple[Entry[FiledTest], StackReport]]:
    """Those that were run in the period."""
    ending = store.ledger.current(FiledTest, line, Period(period.start, period.end + _LONGEST_TEST))
    return [(e, report) for e in ending if (report := e.fact.report) and report.period.within(period)]


def rework_tests(store: Store, line: str, period: Period, by: str, reason: str) -> Period:
    """Revise each test that draws on this period. Returns the period, grown to all that this affects."""
    affected, extent = period, store.minutes.extent(line)
    for entry, report in tests_during(store, line, period):
        drawn = any(
            {"pulls", "pull_rate"} & {*r.run.from_record} or r.run.recorded_products for r in entry.fact.runs
        )
        if drawn and (extent is None or extent.start >= report.period.end):
            continue  # its hours were pruned, and the entry is all that is left of them
        if (test := worked_out(store, _config_of(store, entry, report), report)) != entry.fact:
            store.ledger.append(test, by, reason or "the record of its hours changed", key=entry.key)
            affected = Period(period.start, FOREVER)
    return affected


def _config_of(store: Store, entry: Entry[FiledTest], report: StackReport) -> Plant:
    """That of its filing, or a newer one that its hours were recorded or restated under."""
    revisions = store.ledger.revisions(FiledTest, entry.key)
    filings = [b for a, b in pairwise(revisions) if a.fact.report != b.fact.report or not b.reason]
    filed = (filings or revisions[:1])[-1].seq
    numbers = [config.seq for config in store.ledger.in_order(ConfigVersion) if config.seq < filed]
    numbers += built_under(store, report.line, report.period)
    numbers += [e.fact.config for e in store.ledger.current(Restatement, report.line, report.period)]
    return store.configs[max(numbers)]


def _completed(run: Run, line: str, parts: Sequence[Figures], binding: Sequence[RuleSet]) -> Run:
    products = tuple(_running(parts, "product"))
    added: list[str] = []
    lacking = not (run.pulls or run.pull_rate or (line in run.line_rates and not needs_pulls(binding)))
    if lacking and needs_pulls(binding) and (pulls := tuple(_pulls(run, parts))):
        run = replace(run, pulls=pulls)
        added.append("pulls")
    elif lacking and not needs_pulls(binding) and (pulled := _mean_pull_rate(run, line, parts)):
        run = replace(run, pull_rate=pulled)
        added.append("pull_rate")
    if run.loi is None and any(pull.loi is None for pull in run.pulls):
        run = _with_loi(run, parts)
        added += ["loi"] if any(pull.loi is not None for pull in run.pulls) else []
    binder = joined_operating(parts, SignalId.of(line, "binder_rate"))
    if run.binder_rate is None and binder and (mean := binder.summary().mean) is not None:
        run = replace(run, binder_rate=Quantity(mean, binder.unit))
        added.append("binder_rate")
    testing = next((rules.testing for rules in binding if needs_pulls([rules]) == needs_pulls(binding)), None)
    names = dict.fromkeys(s.local_id for part in parts for s in part.minutes.line.baseline_parameters)
    read = {
        n: r
        for n in names
        if n not in run.parameters
        and (r := _readings(_unflagged(parts, SignalId.of(line, n)), run.period, testing))
    }
    return replace(
        run, parameters={**run.parameters, **read}, from_record=(*added, *read), recorded_products=products
    )


def _mean_pull_rate(run: Run, line: str, parts: Sequence[Figures]) -> Quantity | None:
    """If the record has it for half of the run."""
    pulled = joined_operating(parts, SignalId.of(line, "pull_rate"))
    if pulled and pulled.good.sum() >= run.period.seconds / 2:
        return Quantity(pulled.summary().mean, pulled.unit)
    return None


def _with_line_rates(run: Run, store: Store, plant: Plant, line: str, binding: Sequence[RuleSet]) -> Run:
    """Each line's own pull rate at a shared stack, and their sum where the run goes by one figure."""
    others, rates = shared_stacks(plant, plant.lines[line], [run]), dict(run.line_rates)
    for name in (name for name in (line, *others) if others and name not in rates):
        parts = read_figures(store, name, run.period, extras=False)
        if parts and not any(part.minutes.operating.any() for part in parts):
            rates[name] = Quantity(0.0, plant.site.display.glass_rate)
        elif pulled := _mean_pull_rate(run, name, parts):
            rates[name] = pulled
    left_out = not (run.pulls or run.pull_rate or needs_pulls(binding))
    summed = line in rates and ("pull_rate" in run.from_record or left_out)
    whole = plant.site.display.glass_rate.showing(sum(rate.base for rate in rates.values()))
    return replace(run, line_rates=rates, pull_rate=whole if summed else run.pull_rate)


def _with_hand_entries(run: Run, store: Store, line: str) -> Run:
    """Gauges and water samples that were entered during the run, for parameters that have nothing else."""
    read: dict[str, Readings] = {}
    for _, signal, quantity in hand_entries(store, line, run.period):
        name = signal.local
        so_far = read.get(name, Readings(values=(), unit=quantity.unit))
        if name not in run.parameters and (value := quantity.to(so_far.unit).value) is not None:
            read[name] = replace(so_far, values=(*so_far.values, value))
    return replace(run, parameters={**run.parameters, **read}, from_record=(*run.from_record, *read))


def _pulls(run: Run, parts: Sequence[Figures]) -> Iterator[Pull]:
    """In the middle of each half hour, or as soon after as the record has one."""
    due = run.start + PULL_SPACING / 2
    for minutes in (part.minutes for part in parts):
        names = ("glass_flow",) if minutes.line.signal("glass_flow") else MAT_SIGNALS
        columns = {
            name: series for name in names if (series := minutes.series(SignalId.of(minutes.line.name, name)))
        }
        if len(columns) < len(names):
            continue
        usable = (minutes.state == State.RUNNING) & np.all([c.good > 0 for c in columns.values()], axis=0)
        for row in np.flatnonzero(usable):
            if (at := float(minutes.start[row])) >= due:
                read = {name: Quantity(float(c.mean[row]), c.unit) for name, c in columns.items()}
                yield Pull(at=at, loi=None, **read)
                due = at + PULL_SPACING


def _with_loi(run: Run, parts: Sequence[Figures]) -> Run:
    pulls, assumed = [], False
    for pull in run.pulls:
        instant = min(pull.at, run.end - MILLISECOND)
        rows = [
            (part.loi[row], part.loi_origin[row])
            for part in parts
            for row in np.flatnonzero((part.minutes.start <= instant) & (instant < part.minutes.end))
        ]
        if pull.loi is None and rows and not np.isnan(rows[0][0]):
            assumed |= bool(rows[0][1] == LoiOrigin.ASSUMED) and pull.glass_flow is None
            pull = replace(pull, loi=float(rows[0][0]))
        pulls.append(pull)
    return replace(run, pulls=tuple(pulls), loi_assumed=assumed)


def _unflagged(parts: Sequence[Figures], signal: SignalId) -> Series | None:
    """Its operating rows, less each minute in which its device was washing, calibrating or off."""
    if (series := joined_operating(parts, signal)) is None:
        return None
    device = signal.part
    flagged = [
        minutes.start[minutes.high[:, minutes.layout.index[flag.id]] > 0]
        for minutes in (part.minutes for part in parts)
        for flag in minutes.line.having(Role.STATUS, device)
    ]
    return series.where(~np.isin(series.start // MINUTE, np.concatenate([[], *flagged]) // MINUTE))


def _readings(series: Series | None, period: Period, testing: Testing | None) -> Readings | None:
    """As an observer would log them: the first good minute of each interval, and the run's last minute.

    A rule that works with averages gets each interval's mean.
    """
    if series is None:
        return None
    interval = testing.reading_interval if testing else Testing.reading_interval
    if testing and testing.averages_first:
        means = series.averaged([*np.arange(period.start, period.end, interval), period.end])
        values = tuple(means.mean[means.good > 0].tolist())
        return Readings(values=values, unit=series.unit) if values else None
    minutes = series.averaged(minute_edges(period))
    good = minutes.where(minutes.good > 0)
    if not len(good):
        return None
    _, firsts = np.unique((good.start - period.start) // interval, return_index=True)
    rows = {*firsts.tolist(), *([len(good) - 1] if good.end[-1] > period.end - MINUTE else [])}
    return Readings(values=tuple(float(good.mean[row]) for row in sorted(rows)), unit=series.unit)


def _running(parts: Sequence[Figures], column: str) -> list[str]:
    """The products, or binder types, of the rows in which the line is known to have run."""
    said = {str(w) for part in parts for w in getattr(part, column)[part.minutes.state == State.RUNNING]}
    return sorted(said - {""})
