"""Saying what is wrong in one sentence."""

from collections.abc import Callable, Iterator
from datetime import tzinfo

from monitor.alarms.alarm import AlarmKind, DriftWords
from monitor.alarms.baseline import is_temperature
from monitor.alarms.curves import Curve
from monitor.alarms.drift import Detection
from monitor.alarms.episodes import Moment
from monitor.alarms.forecast import Forecast
from monitor.plant.times import DAY, HOUR, MINUTE, local
from monitor.plant.units import Unit, figure
from monitor.plant.wording.phrases import listed
from monitor.rules.catalog import PERMIT


def brief(value: float, unit: Unit) -> str:
    """A value with three digits and its unit."""
    return f"{figure(value, 3)} {unit.symbol}".rstrip()


def departure(value: float, mean: float, unit: Unit) -> str:
    """Such as "6.4 inH2O, 20 % under"."""
    relative = not is_temperature(unit) and mean > 0 and abs(value - mean) < 10 * mean
    size = f"{figure(100 * abs(value / mean - 1), 2)} %" if relative else brief(abs(value - mean), unit)
    return f"{brief(value, unit)}, {size} {'under' if value < mean else 'over'}"


def drift_words(
    found: Detection, name: Callable[[str], str], zone: tzinfo, ahead: Forecast | None = None
) -> DriftWords:
    """Say what the detector found. `name` says what people call a signal."""
    subject, unit, normal = name(found.signal), found.unit, found.normal
    since = _moment(found.since, found.at, zone)
    if found.kind is AlarmKind.FROZEN:
        stuck = brief(found.value, unit)
        return DriftWords(
            finding=f"{subject} has stood at exactly {stuck} since {since}, "
            "though it used to move; check its sensor"
        )
    if found.kind is AlarmKind.NOISE:
        usual = normal.noise * normal.pace
        jumps = brief(found.noise * usual, unit)
        return DriftWords(
            finding=f"{subject} is noisy: it jumps by {jumps} a reading, "
            f"against {figure(usual, 2)} in its baseline"
        )
    expected = figure(found.expected, 3)
    loads = list(_loads(found, name))
    usual_here = f"the {expected} expected at {listed(loads)}" if loads else f"its baseline of {expected}"
    state = departure(found.value, found.expected, unit)
    if (found.value - found.expected) * found.stray < 0:  # it has swung back for the moment
        state = f"{brief(found.value, unit)} now, but mostly {'under' if found.stray < 0 else 'over'}"
    said = f"{subject} is {state} {usual_here}, drifting since {since}"
    if ahead is None:
        return DriftWords(finding=said)
    limit = f"{'permit' if ahead.rule == PERMIT.id else 'federal'} limit of {figure(ahead.bound, 3)}"
    return DriftWords(
        finding=said, forecast=f"at this rate it reaches the {limit} in about {roughly(ahead.seconds)}"
    )


def worst_words(subject: str, unit: Unit, worst: Moment, zone: tzinfo) -> DriftWords:
    """What a drift alarm says once it is over."""
    state = f"{departure(worst.value, worst.expected, unit)} the {figure(worst.expected, 3)} expected"
    return DriftWords(finding=f"{subject} was at worst {state}, on {_moment(worst.at, worst.at, zone)}")


def _loads(found: Detection, name: Callable[[str], str]) -> Iterator[str]:
    """The conditions that explain the expected value, or that lie outside what was learned."""
    for curve in found.normal.curves:
        value = curve.read(found.conditions)
        load = f"{name(curve.signal)} {brief(value[0], curve.unit)}"
        if curve.outside(value)[0]:
            yield f"{load} (outside the {learned_range(curve)} learned)"
        elif curve.explains:
            yield load


def learned_range(curve: Curve) -> str:
    """The range of a condition that a curve has seen, in words."""
    return f"{figure(curve.points[0], 3)} to {figure(curve.points[-1], 3)}"


def roughly(seconds: float) -> str:
    """A length of time, rounded for a sentence."""
    if seconds >= 2 * DAY:
        return f"{seconds / DAY:.0f} days"
    if seconds >= 1.5 * HOUR:
        return f"{seconds / HOUR:.0f} h"
    return f"{max(5, 5 * round(seconds / MINUTE / 5))} min"


def _moment(instant: float, now: float, zone: tzinfo) -> str:
    """With its day, since an alarm may stand for days without new words."""
    moment = local(instant, zone)
    day = f"{moment:%b} {moment.day}"
    return f"{day} {moment:%H:%M}" if now - instant < 2 * DAY else day
