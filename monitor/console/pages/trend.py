"""Signals over a chosen period, what can be done about that period, and how a derived one came about."""

from functools import partial
from typing import Any

from monitor.console.pages.plots import block_for, plot
from monitor.console.visit import MOST_ROWS, Page, Slow, Visit
from monitor.emissions.derivation import numeric_ids
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import Gap
from monitor.plant.signals import line_of
from monitor.plant.times import ALL_TIME, DAY, HOUR, MINUTE, Period, floor_to
from monitor.plant.wording.labels import label
from monitor.record.explain import explain
from monitor.record.history import check_signal
from monitor.watch.board import list_alarms

RANGES = {
    "2 h": 2 * HOUR,
    "8 h": 8 * HOUR,
    "24 h": DAY,
    "7 days": 7 * DAY,
    "30 days": 30 * DAY,
    "1 year": 365 * DAY,
}
MOST_SIGNALS = 6
_LONGEST = 5 * 366 * DAY
_DRAWN_AT_ONCE = 8 * DAY
"""Of all its signals together. More is left to a child process."""


def show(visit: Visit) -> Page | Slow:
    signals, period = _signals(visit), _period(visit)
    if period.seconds * len(signals) <= _DRAWN_AT_ONCE:
        return _page(visit, _drawn(signals, period, visit))
    return Slow("Reading the trend", partial(_drawn, signals, period), _page)


def _signals(visit: Visit) -> list[str]:
    known = numeric_ids(visit.plant)
    signals = visit.each("signal") or [*(name for name in known if name.endswith(".pull_rate")), *known][:1]
    if len(signals) > MOST_SIGNALS:
        raise InputError(f"signal: at most {MOST_SIGNALS} can be shown together")
    for signal in signals:
        try:
            check_signal(visit.record, signal)
        except InputError as error:
            raise InputError(f"signal: {error}") from None
    return signals


def _period(visit: Visit) -> Period:
    """One that ends at the present is cut to whole points, so that it stays the same for a while."""
    usual = RANGES.get(visit["range"], DAY)
    asked = visit.period(usual)
    end = min(asked.end, visit.now)
    period = Period(end - usual if asked.start == ALL_TIME.start else max(asked.start, end - _LONGEST), end)
    if period.seconds < MINUTE:
        raise InputError("from: the period lies in the future, or is under a minute long")
    if end < visit.now:
        return period.widened()
    step = min(block_for(period), HOUR) if period.seconds > DAY else MINUTE
    return Period(floor_to(period.start, step), floor_to(end, step))


def _drawn(signals: list[str], period: Period, visit: Visit) -> dict[str, Any]:
    record, plant, plots = visit.record, visit.plant, []
    with record.snapshot():
        alarms = [entry.fact for entry in list_alarms(record, period) if entry.fact.signal in signals]
        for number, signal in enumerate(signals):
            visit.progress(label(plant, signal), number / len(signals))
            plots.append(plot(visit, signal, period, [alarm for alarm in alarms if alarm.signal == signal]))
        devices = {plant.signals[signal].device if signal in plant.signals else None for signal in signals}
        gaps = [entry.fact for entry in record.entries(Gap, period=period)]
    gaps = [gap for gap in gaps if None in devices or gap.device in ("", *devices)]
    return {
        "signals": signals,
        "period": period,
        "plots": plots,
        "alarms": alarms[::-1],
        "gaps": gaps[::-1][:MOST_ROWS],
    }


def _page(visit: Visit, drawn: dict[str, Any]) -> Page:
    plant, period = visit.plant, drawn["period"]

    def span(start: float, end: float) -> dict[str, str]:
        return {
            "from": visit.time_text(floor_to(start)),
            "to": visit.time_text(floor_to(min(end, visit.now))),
        }

    half, known = period.seconds / 2, dict.fromkeys(numeric_ids(plant))
    values = {
        "ranges": RANGES,
        "minutes": block_for(period) // MINUTE,
        "others": {
            line: [s for s in known if line_of(s) == line and s not in drawn["signals"]]
            for line in plant.lines
        },
        "chosen": span(period.start, period.end) if visit["from"] or visit["to"] else None,
        "moves": {
            "Earlier": span(period.start - half, period.end - half),
            "Zoom out": span(period.start - half, period.end + half),
            "Later": span(period.start + half, period.end + half) if period.end + half < visit.now else None,
        },
    }
    return Page("trend.html", drawn | values | _working(visit, drawn["signals"], period))


def _working(visit: Visit, signals: list[str], period: Period) -> dict[str, Any]:
    """Of the first derived signal."""
    if (signal := next((name for name in signals if name not in visit.plant.signals), None)) is None:
        return {}
    moment = period.end - MINUTE if visit["to"] else None
    if visit["at"]:
        moment = inputs.instant("at", visit["at"], visit.plant.site.zone, visit.now)
    try:
        return {"derived": signal, "explanation": explain(visit.record, signal, moment)}
    except InputError as error:
        return {"derived": signal, "unexplained": str(error)}
