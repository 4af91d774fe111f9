"""An entry's fields as the options of a command."""

from collections.abc import Callable, Iterable, Mapping
from inspect import Parameter, signature
from typing import Annotated, Any, TypeVar

import typer

from monitor.changes.entry_kind import Field

Command = TypeVar("Command", bound=Callable[..., None])
Given = str | list[str] | bool | None


def with_options(fields: Iterable[Field]) -> Callable[[Command], Command]:
    """Gives a command an option for each field. They arrive in its `**given`."""

    def decorate(command: Command) -> Command:
        own = [
            parameter.replace(kind=Parameter.KEYWORD_ONLY)
            for parameter in signature(command).parameters.values()
            if parameter.kind is not Parameter.VAR_KEYWORD
        ]
        whole = signature(command).replace(parameters=[*map(_parameter, fields), *own])
        command.__signature__ = whole  # type: ignore[attr-defined]
        return command

    return decorate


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
