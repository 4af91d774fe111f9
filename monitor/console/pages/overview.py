"""The overview: each line as it is now."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from monitor.alarms.alarm import Alarm, AlarmState
from monitor.compliance.due import due
from monitor.console.pages.trend import bounds
from monitor.console.visit import Page, Visit
from monitor.emissions.figures import Figures
from monitor.emissions.windows import window_named
from monitor.plant.lines import MELTERS, Line
from monitor.plant.measurements.minutes import State, minute_edges
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.settings import Priority
from monitor.plant.signals import Role
from monitor.plant.times import DAY, HOUR, STILL_OPEN, Period, floor_to
from monitor.plant.units import Quantity
from monitor.plant.wording.chart import Chart, svg
from monitor.plant.wording.labels import label, own_label
from monitor.record.status import LineStatus, Value, status
from monitor.rules.limits import Limit, side_of
from monitor.watch.board import list_alarms, open_alarms

_TREND = 4 * HOUR
_DUE_SOON = 14 * DAY
_HEADLINES = ("pull_rate", "voc_level", "pm_level")
_OF_A_MELTER = ("co_rate", "so2_rate", "sox_rate", "nox_rate")


@dataclass(frozen=True, kw_only=True)
class Trouble:
    """What is wrong with a tile's signal."""

    priority: Priority
    words: str
    """So that colour never stands alone."""


@dataclass(frozen=True, kw_only=True)
class Tile:
    """One signal on the overview."""

    id: str
    label: str
    value: Value
    limits: Sequence[Limit]
    step: float
    trouble: Trouble | None
    """The worst."""
    trend: str


@dataclass(frozen=True, kw_only=True)
class Panel:
    """One line on the overview."""

    name: str
    status: LineStatus
    headlines: Sequence[Tile]
    controls: Mapping[str, Sequence[Tile]]


def show(visit: Visit) -> Page:
    record, now = visit.record, visit.now
    with record.snapshot():
        present, alarms = status(record, now, partial(label, record.plant)), open_alarms(record, now)
        standing = (entry.fact for entry in list_alarms(record, STILL_OPEN))
        alarmed = _by_tile(alarm for alarm in standing if alarm.state(now) is not AlarmState.SHELVED)
        panels = [
            _panel(visit, line, present.lines[line.name], present.signals, alarmed)
            for line in present.plant.lines.values()
        ]
        duties = visit.recent("due", partial(due, record, now, now + _DUE_SOON))
    return Page(
        "overview.html", {"panels": panels, "alarms": alarms, "duties": duties, "routes": present.routes}
    )


def _by_tile(alarms: Iterable[Alarm]) -> dict[SignalId, list[Trouble]]:
    """An alarm on a rolling average shows on the tile of what it averages."""
    found: dict[SignalId, list[Trouble]] = {}
    for alarm in alarms:
        signal = window.signal if (window := window_named(alarm.signal_id)) else alarm.signal_id
        found.setdefault(signal, []).append(
            Trouble(priority=alarm.priority, words=alarm.kind.replace("-", " "))
        )
    return found


def _panel(
    visit: Visit,
    line: Line,
    state: LineStatus,
    values: Mapping[SignalId, Value],
    alarmed: Mapping[SignalId, list[Trouble]],
) -> Panel:
    period = Period(floor_to(visit.now) - _TREND, floor_to(visit.now))
    figures = cache(partial(visit.record.figures, line.name, period, extras=False))
    all_limits = visit.record.shown_limits(line, visit.now)

    def tile(signal: SignalId) -> Tile:
        value, label = values[signal], own_label(visit.plant, signal)
        limits = [limit.to(value.unit) for limit in all_limits if limit.signal == signal]
        troubles = [] if state.state is State.STOPPED else list(_troubles(value, limits))

        def drawn() -> str:
            chart = _chart(signal, label, figures(), period, value, limits)
            return svg(chart, visit.plant.site.zone, 120, 28, axes=False)

        return Tile(
            id=signal,
            label=label,
            value=value,
            limits=limits,
            step=measured.step if (measured := visit.plant.signals.get(signal)) else 0,
            trouble=max(
                [*troubles, *alarmed.get(signal, [])], key=lambda one: one.priority.rank, default=None
            ),
            trend=visit.recent(f"trend of {signal}", drawn),
        )

    headlines = (*_HEADLINES, *(_OF_A_MELTER if line.process in MELTERS else ()))
    shown = [
        *(SignalId.of(line.name, name) for name in headlines),
        *(s.id for s in line.having(Role.CONTROL)),
    ]
    # Whatever else has a limit or an alarm gets a tile too.
    shown += sorted(s for s in {*(limit.signal for limit in all_limits), *alarmed} if s.line == line.name)
    groups: dict[str, list[Tile]] = {}
    for signal in dict.fromkeys(shown):
        if signal in values and not isinstance(values[signal].value, str):
            groups.setdefault(signal.owner, []).append(tile(signal))
    return Panel(name=line.name, status=state, headlines=groups.pop(line.name, []), controls=groups)


def _troubles(value: Value, limits: Sequence[Limit]) -> Iterator[Trouble]:
    if not isinstance(value.value, float):
        yield Trouble(priority=Priority.MEDIUM, words="no value")
    elif side := side_of(Quantity(value.value, value.unit), limits):
        yield Trouble(priority=Priority.HIGH, words=side)


def _chart(
    signal: SignalId,
    label: str,
    recent: Sequence[Figures],
    period: Period,
    value: Value,
    limits: Sequence[Limit],
) -> Chart:
    parts = [series for figures in recent if (series := figures.series(signal)) is not None]
    edges = minute_edges(period)[::4]
    means = (
        Series.join(parts).to(value.unit).averaged(edges).mean if parts else np.full(len(edges) - 1, np.nan)
    )
    return Chart(
        title=f"{label}, last 4 h",
        period=period,
        times=edges[:-1],
        values=means,
        limits=bounds(limits),
    )
