"""How far a change reaches beyond its own time.

A minute bears on others in four ways:

1. Figures. It tells which product a lab sample was of, and that LOI stands for `loi_valid_for`.
2. Windows. A rolling figure, such as `pull_rate_24h`, averages it.
3. Verdicts. A limit's block or rolling average takes it in, and a hand reading stands until it has a value.
4. Credit. A device's block that fails costs it the credit for the whole block, the earlier minutes too.

Revising the ledger, measuring an amendment's effect and sending InfluxDB its minutes again all ask here.
How far a person's entry reaches is declared with its kind, in `changes/kinds/`.
"""

from datetime import tzinfo

from monitor.emissions.credit import averaged_limits
from monitor.emissions.windows import LONGEST
from monitor.plant.ledger.entries import GaugeReading, LoiResult
from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.permit import LONGEST_ROLLING
from monitor.plant.site import Plant
from monitor.plant.times import DAY, MILLISECOND, Period, local_blocks
from monitor.record.configs import built_under, limits_written
from monitor.rules.catalog import only_tested
from monitor.rules.judging import run_up
from monitor.rules.sampled_parameters import is_sample
from monitor.rules.shift_record import READING_INTERVAL
from monitor.store.store import Store

_LONGEST_BLOCK = 2 * DAY
"""No block of a limit carries a minute's value further than this, backward or forward."""


def loi_lasts(store: Store, line: str, *unrecorded: Plant) -> float:
    """The longest that any version of the config let a lab LOI stand for the line."""
    versions = (plant.lines.get(line) for plant in (*unrecorded, *store.configs.all()))
    return max((version.loi_valid_for for version in versions if version), default=0.0)


def figures_until(store: Store, line: str, period: Period) -> float:
    """Until when the figures of single minutes rest on the minutes of this period."""
    sampled = [e.fact.at for e in store.ledger.current(LoiResult, line, period) if e.fact.product is None]
    if not sampled:
        return period.end
    return max(period.end, sampled[-1] + loi_lasts(store, line))


def windows_until(store: Store, plant: Plant, line: str, period: Period) -> float:
    """Until when the rolling figures that the permit limits rest on them."""
    end = Period(period.start, figures_until(store, line, period)).widened().end
    if line in plant.lines and limited_windows(plant.lines[line]):
        return end + LONGEST
    return end


def verdicts_until(store: Store, line: str, period: Period) -> float:
    """Until when an exceedance can rest on the figures of this period, also by a later config's limit."""
    limits = limits_written(store, line, Period(period.start, period.end + LONGEST_ROLLING))
    rolling = max((limit.rolling or 0.0 for _, limit in limits), default=0.0)
    if any(limit.name and _is_derived(version, limit.signal) for version, limit in limits):
        return period.end + LONGEST + rolling
    if store.ledger.current(GaugeReading, line, Period(period.start - READING_INTERVAL, period.end)):
        return period.end + max(rolling, READING_INTERVAL)
    return period.end + rolling


def whole_reach(store: Store, line: str, period: Period) -> Period:
    """All the time in which a figure or a verdict can change with the minutes of this period."""
    later = verdicts_until(store, line, period) - period.end
    return Period(period.start - _LONGEST_BLOCK, figures_until(store, line, period) + later + _LONGEST_BLOCK)


def credit_reach(store: Store, line: str, period: Period, zone: tzinfo) -> Period:
    """The time in which a device's credit rests on the minutes of this period: whole blocks of its limits."""
    reach = [period]
    for number in built_under(store, line, period):
        for limit in averaged_limits(store.configs[number].lines[line]):
            last = Period.at(period.end - MILLISECOND + run_up(limit))
            first = local_blocks(Period.at(period.start), limit.block, zone)[0]
            reach.append(Period(first, local_blocks(last, limit.block, zone)[-1]))
    return Period.around(reach)


def _is_derived(line: Line, signal: SignalId) -> bool:
    return line.signal(signal.local) is None and not is_sample(signal)


def limited_windows(line: Line) -> list[SignalId]:
    """The signals that a permit limits and no PLC gives. Rolling windows are sent only if among them."""
    derived = {limit.signal for limit in line.limits if line.signal(limit.signal.local) is None}
    return sorted(signal for signal in derived if not only_tested(line, signal))
