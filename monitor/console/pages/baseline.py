"""Making a healthy period the baseline that drift is judged against."""

from monitor.alarms.steps import drifting_signals
from monitor.console.visit import Page, Slow, Visit
from monitor.plant.errors import InputError, Problem
from monitor.plant.wording.labels import label
from monitor.watch.drift.baselines import baseline_document, set_baselines


def show(visit: Visit) -> Page:
    options = {}
    for signal in (signal for line in visit.plant.lines.values() for signal in drifting_signals(line)):
        for group in (signal.line, signal.id.owner):
            options[group] = f"{label(visit.plant, group)}: all its signals"
        options[signal.id] = label(visit.plant, signal.id)
    return Page("baseline.html", {"options": list(options.items())})


def set_baseline(visit: Visit) -> Slow:
    if empty := [name for name in ("signal", "from", "to") if not visit[name]]:
        raise InputError(*(Problem(name, "fill this in") for name in empty))
    visit.period()
    return Slow("Learning the baseline", _learned)


def _learned(visit: Visit) -> Page:
    entries = set_baselines(visit.record, visit.each("signal"), visit.period(), visit.by, visit["reason"])
    return Page("baseline.html", {"learned": [baseline_document(e, visit.plant.site.zone) for e in entries]})
