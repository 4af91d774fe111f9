"""An entry's fields as the options of a command."""

from collections.abc import Callable, Iterable, Mapping
from inspect import Parameter
from typing import Annotated, Any

import typer

from monitor.changes.entry_kind import Field
from monitor.cli.shared.options import Command, Given, with_parameters


def with_options(fields: Iterable[Field]) -> Callable[[Command], Command]:
    """Give a command an option for each field. They arrive in its `**given`."""
    return with_parameters(map(_parameter, fields))


def as_text(given: Mapping[str, Given]) -> dict[str, str]:
    """The options that were given, as the text that a drafter takes."""
    return {
        name: ",".join(value) if isinstance(value, list) else "yes" if value is True else value
        for name, value in given.items()
        if value is not None and value is not False and value != []
    }


def _parameter(field: Field) -> Parameter:
    choices = f"One of: {', '.join(field.choices)}." if field.choices else ""
    repeats = "May be repeated." if field.several else ""
    option = typer.Option(
        *(field.flags or [f"--{field.name}"]),
        help=" ".join(filter(None, (field.help, choices, repeats))),
    )
    kind: Any = bool if field.switch else (list[str] if field.several else str) | None
    default = Parameter.empty if field.required else False if field.switch else None
    return Parameter(field.name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option])
