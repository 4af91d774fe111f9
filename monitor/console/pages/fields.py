"""An entry's fields as a form: the choices that this plant has for each."""

from collections.abc import Iterator
from dataclasses import dataclass

from monitor.changes.catalog import EntryKind, Field
from monitor.changes.door import Draft
from monitor.compliance.duties import duties_of
from monitor.console.visit import Visit
from monitor.plant.ledger.entries import Calibration, GaugeReading
from monitor.plant.ledger.permit_entries import CorrectiveAction
from monitor.plant.lines import ControlKind
from monitor.plant.permit import DONE
from monitor.plant.signals import Constant, Form, Role
from monitor.plant.site import Plant
from monitor.plant.wording.labels import capitalized, in_words, label

Options = list[tuple[str, str]]
"""Each value, and the words for it."""


@dataclass(frozen=True)
class Input:
    field: Field
    options: Options | None
    """None for text."""


def inputs_of(kind: EntryKind, plant: Plant) -> list[Input]:
    """The id of a signal or duty says its line, so a form that needs one does not ask for the line too."""
    by_signal = any(field.name in ("signal", "duty") and field.required for field in kind.fields)
    return [Input(f, _options(kind, f, plant)) for f in kind.fields if not (by_signal and f.name == "line")]


def offered(kind: EntryKind, plant: Plant) -> bool:
    """Not if the plant has nothing that such an entry could be about."""
    return all(_options(kind, f, plant) for f in kind.fields if f.name in ("control", "cap", "duty"))


def drafted(kind: EntryKind, visit: Visit) -> Draft:
    return kind.draft(visit.record, **{field.name: visit[field.name] for field in kind.fields})


def _options(kind: EntryKind, field: Field, plant: Plant) -> Options | None:
    match field.name:
        case _ if field.choices:
            return [(choice, capitalized(in_words(choice).replace("-", " "))) for choice in field.choices]
        case "line":
            return [(name, label(plant, name)) for name in plant.lines]
        case "product" if plant.products:
            return [(name, name) for name in plant.products]
        case "control":
            controls = (control for line in plant.lines.values() for control in line.controls)
            names = dict.fromkeys(one.name for one in controls if one.kind is ControlKind.WET_ESP)
            return [(name, capitalized(in_words(name))) for name in names]
        case "cap":
            return [(name, capitalized(in_words(name))) for name in plant.caps]
        case "duty":
            duties = ((line.name, duty) for line in plant.lines.values() for _, duty in duties_of(line))
            return [(f"{n}.{d.name}", f"{label(plant, n)}: {d.what}") for n, d in duties if d.kind == DONE]
        case "signal":
            return list(dict.fromkeys(_signals(kind, plant)))
    return None


def _signals(kind: EntryKind, plant: Plant) -> Iterator[tuple[str, str]]:
    for signal in plant.signals.values():
        if kind.fact in (GaugeReading, CorrectiveAction) and signal.role is not Role.CONTROL:
            continue
        if kind.fact in (Calibration, CorrectiveAction):
            if signal.form is not Form.NUMBER or isinstance(signal.source, Constant):
                continue
            if signal.part:
                device = f"{signal.line}.{signal.part}"
                yield device, f"{label(plant, device)}: all its monitors"
        yield signal.id, label(plant, signal.id)
