"""The options of each command that reads a CSV file or a workbook."""

from collections.abc import Callable, Mapping
from datetime import tzinfo
from inspect import Parameter
from typing import Annotated, Any

import typer

from monitor.cli.shared.options import Command, Given, with_parameters
from monitor.importing.options import OPTIONS, FileOptions, Option, Reads, options_from


def with_file_options(reads: Reads) -> Callable[[Command], Command]:
    """Give a command each option of the files that it reads. They arrive in its `**given`."""
    return with_parameters(_file_parameter(flag, *one) for flag, one in OPTIONS.items() if reads in one[1].of)


def file_options(zone: tzinfo, given: Mapping[str, Given]) -> FileOptions:
    """Read what arrived. `zone` is the plant's."""
    answers: list[tuple[str, str]] = []
    for flag, (name, _) in OPTIONS.items():
        value = given.get(name)
        if isinstance(value, list):
            answers += [(flag, text) for text in value]
        elif value:
            answers.append((flag, "" if value is True else str(value)))
    return options_from(zone, answers)


def _file_parameter(flag: str, name: str, option: Option) -> Parameter:
    told = typer.Option(
        flag, metavar=option.metavar, help=option.help + (" May be repeated." if option.repeats else "")
    )
    if option.read is bool:
        return Parameter(name, Parameter.KEYWORD_ONLY, default=False, annotation=Annotated[bool, told])
    kind: Any = list[str] if option.repeats else option.choices or str
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, told])
