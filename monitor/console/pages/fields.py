"""An entry's fields as a form: the choices that this plant has for each."""

from dataclasses import dataclass
from typing import Any

from monitor.changes.entry_kind import Draft, EntryKind, Field, Options
from monitor.console.visit import Visit
from monitor.plant.site import Plant
from monitor.plant.wording.labels import capitalized, in_words


@dataclass(frozen=True)
class FormField:
    """An entry's field, with the choices that this plant has for it."""

    field: Field
    options: Options | None
    """None for text."""


def inputs_of(kind: EntryKind[Any], plant: Plant) -> list[FormField]:
    """The form's fields, without the line where another's options say it."""
    said = any(field.names_line for field in kind.fields)
    return [
        FormField(field, _options(field, plant))
        for field in kind.fields
        if not (said and field.name == "line")
    ]


def offered(kind: EntryKind[Any], plant: Plant) -> bool:
    """Whether the plant has anything that such an entry could be about."""
    return all(
        _options(field, plant) != [] for field in kind.fields if field.required or field.name != "signal"
    )


def drafted(kind: EntryKind[Any], visit: Visit) -> Draft:
    """Draft an entry from a form that was sent."""
    return kind.draft(visit.record, **{field.name: visit[field.name] for field in kind.fields})


def _options(field: Field, plant: Plant) -> Options | None:
    if field.choices:
        return [(choice, capitalized(in_words(choice).replace("-", " "))) for choice in field.choices]
    return field.options(plant) if field.options else None
