"""A signal's `follows`, which may name signals of any line, and so is checked last."""

from monitor.emissions.derivation import numeric_ids
from monitor.parsing.sections import Place
from monitor.plant.errors import suggestion
from monitor.plant.signals import Form, Role, Signal
from monitor.plant.site import Plant

_MOST = 5
"""Each needs its own variation in the baseline's hours, and more would only fit their noise."""


def check_follows(top: Place, plant: Plant) -> None:
    if not (following := [signal for signal in plant.signals.values() if signal.alarms.follows]):
        return
    known = numeric_ids(plant)
    for signal in following:
        place, names = _place(top, signal) / "follows", signal.alarms.follows or ()
        if signal.form is not Form.NUMBER:
            place.problem("only a number is watched for drift; leave it out")
        elif len(names) > _MOST or len(set(names)) < len(names):
            place.problem(f"name at most {_MOST} signals, each once")
        for name in names:
            if name == signal.id:
                place.problem("a signal cannot follow itself")
            elif name in plant.signals and name not in known:
                place.problem(f"{name} is text; `per_product = true` gives a drift baseline for each product")
            elif name not in known:
                whole = f"{signal.line}.{name}"
                place.problem(
                    f"unknown signal {name!r}; {suggestion(whole if whole in known else name, known)}"
                )


def _place(top: Place, signal: Signal) -> Place:
    line = top / "lines" / signal.line
    if not signal.part:
        return line / ("extra" if signal.role is Role.EXTRA else "signals") / signal.name
    return (
        line / ("stacks" if signal.role is Role.STACK else "controls") / signal.part / "signals" / signal.name
    )
