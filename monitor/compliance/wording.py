"""Figures and periods as the documents word them."""

from collections.abc import Iterable, Sequence
from datetime import tzinfo
from itertools import groupby

from monitor.emissions.figures import Method
from monitor.emissions.totals import Tally
from monitor.plant.lines import Line, Process
from monitor.plant.names import NO_SIGNAL, SignalId
from monitor.plant.permit import Cap
from monitor.plant.site import Plant, Site
from monitor.plant.times import HOUR, MILLISECOND, MINUTE, Period, local
from monitor.plant.units import Quantity, Unit, cleaned, figure
from monitor.plant.wording.digits import amount, rounded, symbol
from monitor.plant.wording.labels import capitalized, in_words, label, label_in_line
from monitor.plant.wording.phrases import between, listed
from monitor.rules.findings import FindingKind
from monitor.rules.limits import IN_ALARM, Limit, basis
from monitor.rules.periods import Category
from monitor.rules.rule_set import Standard
from monitor.rules.sampled_parameters import is_sample

CAUSES = {
    Category.STARTUP_SHUTDOWN: "Startup/shutdown",
    Category.CONTROL_EQUIPMENT: "Control equipment problems",
    Category.PROCESS: "Process problems",
    Category.MONITOR_MALFUNCTION: "Monitor equipment malfunctions",
    Category.NON_MONITOR_MALFUNCTION: "Non-Monitor equipment malfunctions",
    Category.CALIBRATION: "Quality assurance calibration",
    Category.OTHER_KNOWN: "Other known causes",
    Category.UNKNOWN: "Unknown causes",
}
"""As the summary form has them."""
NOT_STATED = "Not stated"
_METHODS = {
    Method.MEASURED: "Analyser",
    Method.STACK_TEST: "Stack test",
    Method.AP_42: "AP-42 factor",
    Method.SITE_FACTOR: "Site factor",
}
_BOUND_DIGITS = 4


def hours(seconds: float, decimals: int = 2) -> str:
    """Seconds as hours, for a document. A time that is not none never reads as zero."""
    return rounded(seconds / HOUR, [0], digits=12, step=10**-decimals)


def minutes(seconds: float) -> str:
    """Seconds as minutes, for a document."""
    whole = round(seconds) % MINUTE == 0
    return rounded(seconds / MINUTE, [0], digits=12, step=1 if whole else 0.1)


def bounds(limit: Limit, beside: Iterable[float | None] = ()) -> str:
    """A limit's bounds in words, with the digits that show on which side of it each value `beside` lies."""
    if limit.low is None and limit.high is None:
        return NOT_STATED.lower()
    if limit.on_alarm:
        return "no alarm"
    values = [value for value in beside if value is not None]

    def shown(bound: float) -> str:
        exact = figure(bound, 12)
        brief = len(exact.replace(".", "").lstrip("-0")) <= _BOUND_DIGITS and abs(bound) < 1000
        return exact if brief else rounded(bound, values, digits=_BOUND_DIGITS)

    low, high = (None if bound is None else shown(bound) for bound in (limit.low, limit.high))
    return f"{between(low, high)}\u00a0{symbol(limit.unit)}".rstrip()


def against(value: Quantity, limit: Limit) -> str:
    """A value that is read beside a limit, also as `bounds` rounds that."""
    if limit.on_alarm:
        return "in alarm"
    limit = limit.to(value.unit)
    sides = [bound for bound in (limit.low, limit.high) if bound is not None]
    return amount(value, [*sides, *(float(f"{bound:.{_BOUND_DIGITS}g}") for bound in sides)])


def standard_limit(standard: Standard, unit: Unit) -> Limit:
    """An emission standard as a `Limit`, so that it is worded like one."""
    unit = standard.unit or unit
    high = None if standard.level is None else cleaned(unit.from_base(standard.level))
    return Limit(signal=NO_SIGNAL, rule="", low=None, high=high, unit=unit, citation=standard.citation)


def pulled(line: Line) -> str:
    """What the line's levels are per ton of."""
    return "melt" if line.process is Process.MINERAL_WOOL else "glass pulled"


def pollutant(name: str) -> str:
    return capitalized(in_words(name))


def limited(standard: Standard) -> str:
    """What an emission standard is on, such as "PM" or "PM of forming"."""
    return pollutant(standard.pollutant) + (f" of {in_words(standard.place)}" if standard.place else "")


def methods(tally: Tally) -> str:
    """The methods behind a total, in words."""
    return ", ".join(_METHODS[method] for method in sorted(tally.methods))


def process_unit(plant: Plant, line: Line) -> str:
    """What a line is, and what cleans its gas."""
    devices = []
    for control in line.controls:
        kind, name = (
            in_words(control.kind.replace("-", "_")),
            label_in_line(plant, SignalId.of(line.name, control.name)),
        )
        devices.append(kind if name.casefold() in kind.casefold() else f"{name} ({kind})")
    return f"{capitalized(line.process.replace('-', ' '))}, with {listed(devices) or 'no control device'}"


def sentences(*parts: str) -> str:
    """Each part that says something, with a capital and a full stop."""
    said = [capitalized(part.strip()) for part in parts if part.strip()]
    return " ".join(one if one[-1] in ".!?" else f"{one}." for one in said)


def marked_if_simulated(text: str, site: Site) -> str:
    return f"{text} (simulated data)" if site.simulated else text


def held(limit: Limit) -> str:
    """What a limit is held against, in words."""
    if limit.on_alarm:
        return IN_ALARM
    return (
        "each sample" if is_sample(limit.signal) and not limit.rolling else basis(limit.block, limit.rolling)
    )


def cap_in_words(plant: Plant, cap: Cap) -> str:
    """Such as "VOC of L1: at most 25 ton in any 12 months"."""
    whose = f" of {listed(label(plant, id) for id in cap.sources or cap.lines)}" if cap.lines else ""
    over = f"calendar {cap.over}" if cap.over.count == 1 else cap.over
    what = label(plant, cap.of) if cap.rate else capitalized(in_words(cap.of)) + whose
    return f"{what}: at most {cap.maximum} in any {over}"


def month_runs(months: Sequence[str]) -> str:
    """Months such as "2026-03", in order, with each unbroken run as "2026-03 to 2026-06"."""
    runs = groupby(enumerate(months), lambda one: 12 * int(one[1][:4]) + int(one[1][5:]) - one[0])
    each = ([month for _, month in run] for _, run in runs)
    return listed(" to ".join(dict.fromkeys((run[0], run[-1]))) for run in each)


FINDING_TITLES = {
    FindingKind.FAILED_TEST: "Failed stack tests",
    FindingKind.CAP: "Caps exceeded",
    FindingKind.ALLOWANCE: "Operating limits beyond their allowance",
    FindingKind.EXCEEDANCE: "Exceedances of operating limits",
    FindingKind.OUTAGE: "Monitor outages",
    FindingKind.MISSING_READING: "Shifts without their readings",
    FindingKind.MISSED_DUTY: "Missed duties",
    FindingKind.LATE: "Late tests and reports",
    FindingKind.UNKNOWN_CAP: "Caps that cannot be judged",
}


def dates(period: Period, zone: tzinfo) -> str:
    """The first and the last day that a period touches."""
    last = max(period.start, period.end - MILLISECOND)
    return " to ".join(dict.fromkeys(str(local(instant, zone).date()) for instant in (period.start, last)))
