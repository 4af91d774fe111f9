"""The plant at a glance: each limit, each line, the whole site, and what needs doing.

InfluxQL can neither join nor judge, so the verdicts are reached here and sent as words.
"""

from collections.abc import Iterator, Mapping, Sequence

from monitor.alarms.alarm import Alarm, AlarmKind, AlarmState
from monitor.compliance.margins import Margin, Position, exceeded_signals, margins
from monitor.emissions.figures import Figures
from monitor.plant.measurements.minutes import State
from monitor.plant.names import SignalId
from monitor.plant.site import Plant
from monitor.plant.system.health import Health
from monitor.plant.units import Quantity, known
from monitor.plant.wording.digits import amount
from monitor.plant.wording.labels import label, label_in_line
from monitor.publish.influx.facts import alarm_link, bounds_in_words
from monitor.publish.influx.line_protocol import Fields, Point, Tags, milliseconds
from monitor.record.record import Record
from monitor.watch.board import open_alarms

MOST_TASKS = 50
_STATES = {State.RUNNING: "Running", State.STOPPED: "Stopped", State.UNKNOWN: "UNKNOWN"}


def summary_points(
    record: Record, present: Mapping[str, Figures], health: Health | None, tags: Tags, now: float
) -> Iterator[Point]:
    """The points of the overview. `present` has the lines that PLCs feed."""
    with record.snapshot():
        by_line = {line: margins(record, figures) for line, figures in present.items()}
        alarms = open_alarms(record, now)
    for line in record.plant.lines:
        name = label(record.plant, line)
        fields: Fields = {"heading": name, "state": "From files", "nearest": name, "verdict": "Not live"}
        if line in present:
            fields = {**_line(record.plant, present[line]), **_verdict(record.plant, by_line[line], name)}
        yield Point("line_now", {**tags, "line": line}, now, fields)
    everything = sorted((one for some in by_line.values() for one in some), key=lambda one: one.urgency)
    for margin in everything:
        place = {"line": margin.signal.line, "signal": margin.signal.local}
        yield Point("limit_now", {**tags, **place}, now, _limit(record.plant, margin))
    # A row that says so, since no row at all is what a dead daemon leaves.
    tasks = [_task(record.plant, alarm, now) for alarm in alarms[:MOST_TASKS]] or [
        {"text": "No alarm is open."}
    ]
    for rank, task in enumerate(tasks, 1):
        yield Point("alarm_now", {**tags, "place": f"{rank:02}"}, now, task)
    running = sum(State(figures.minutes.state[0]) is State.RUNNING for figures in present.values())
    site: Fields = {
        "recording": int(health is not None and not health.store_fault),
        "sent": milliseconds(now),
        "running": f"{running} of {len(present)}",
        "exceedances": exceeded_signals(record.plant, everything),
        "alarms": len(alarms),
        "unacknowledged": sum(one.state(now) in (AlarmState.ACTIVE, AlarmState.RETURNED) for one in alarms),
        "overdue": sum(one.kind is AlarmKind.OVERDUE and one.end is None for one in alarms),
        "link": record.plant.console.link if record.plant.console else "",
    }
    yield Point("site_now", tags, now, {**site, **_verdict(record.plant, everything, "")})


def _line(plant: Plant, figures: Figures) -> Fields:
    line, state = figures.minutes.line.name, State(figures.minutes.state[0])
    series = figures.series(SignalId.of(line, "pull_rate")) or figures.series(SignalId.of(line, "feed_rate"))
    rate = series and known(series.mean[0])
    making = [str(figures.product[0]), amount(Quantity(rate, series.unit)) if series and rate else ""]
    words = [label(plant, line), *(making if state is State.RUNNING else ())]
    return {"state": _STATES[state], "heading": " · ".join(filter(None, words))}


def _verdict(plant: Plant, ordered: Sequence[Margin], whose: str) -> Fields:
    if not ordered:
        return {"verdict": "No limits", "nearest": whose}
    worst = ordered[0]
    nearest = whose if worst.finding is Position.STOPPED else label(plant, worst.signal) + _remark(worst)
    if worst.finding is Position.EXCEEDANCE and worst.beyond:
        nearest += f", {worst.beyond} out"
    return {"verdict": worst.verdict, "nearest": nearest, "margin": worst.share}


def _limit(plant: Plant, margin: Margin) -> Fields:
    return {
        "title": label_in_line(plant, margin.signal) + _remark(margin),
        "value": margin.value.value,
        "margin": margin.share,
        "reading": amount(margin.value, (margin.low, margin.high)),
        "limits": bounds_in_words(margin.low, margin.high, margin.value),
        "verdict": margin.verdict,
    }


def _remark(margin: Margin) -> str:
    return " (estimate)" if margin.estimate else ""


def _task(plant: Plant, alarm: Alarm, now: float) -> Fields:
    return {
        "id": alarm.id,
        "priority": alarm.priority.value,
        "state": alarm.state(now).value,
        "text": alarm.message,
        "since": milliseconds(alarm.at),
        "link": alarm_link(plant, alarm),
    }
