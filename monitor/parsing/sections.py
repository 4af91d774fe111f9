"""What all tables of a config share: field types, and mistakes that are gathered and worded alike."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, ParamSpec, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from monitor.parsing.redaction import named_secret
from monitor.parsing.units import parse_quantity
from monitor.plant.errors import InputError, Problem, suggestion
from monitor.plant.system.secrets import Secret
from monitor.plant.units import Dimension

Table = dict[str, Any]

MOST_PROBLEMS = 100
"""Finding the name that was meant is slow, and nobody reads more."""


class Section(BaseModel):
    """One table. A table inside it stays a `Table`, and is read by itself, so no mistake hides another."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def given(self, *leaving_out: str) -> dict[str, Any]:
        """The keys that the file has, so that defaults stand once, in the plant's own classes."""
        return {name: getattr(self, name) for name in self.model_fields_set.difference(leaving_out)}


def keys_of(section: type[Section]) -> list[str]:
    """The keys that a table may have, as the file spells them."""
    return [field.alias or name for name, field in section.model_fields.items()]


S = TypeVar("S", bound=Section)
T = TypeVar("T")
P = ParamSpec("P")


def as_field(read: Callable[P, T]) -> Callable[P, T]:
    """pydantic gathers only a `ValueError`, and lets any other end the reading."""

    @wraps(read)
    def gathered(*arguments: P.args, **named: P.kwargs) -> T:
        try:
            return read(*arguments, **named)
        except InputError as error:
            raise ValueError(str(error)) from None

    return gathered


@as_field
def in_base(
    text: object, dimension: Dimension, example: str, *, zero: bool = False, most: float = 1e12
) -> float:
    """A config's quantity in SI units, checked for its dimension and its size."""
    if not isinstance(text, str):
        raise ValueError(f'give it in quotes with its unit, such as "{example}"')
    value = float(f"{parse_quantity(text, dimension).base:.15g}")
    if value < 0 or value > most or (value == 0 and not zero):
        raise ValueError(f'{text} is out of range; give a value such as "{example}"')
    return value


def _one_line(text: str) -> str:
    if not text or not text.isprintable():
        raise ValueError("it must be one line of text")
    return text


OneLine = Annotated[str, AfterValidator(_one_line)]
Duration = Annotated[float, BeforeValidator(lambda text: in_base(text, Dimension.TIME, "10 s"))]
Pause = Annotated[float, BeforeValidator(lambda text: in_base(text, Dimension.TIME, "50 ms", zero=True))]
Share = Annotated[float, BeforeValidator(lambda t: in_base(t, Dimension.FRACTION, "5 %", zero=True, most=1))]
MassRate = Annotated[float, BeforeValidator(lambda text: in_base(text, Dimension.MASS_RATE, "7 ton/h"))]
Level = Annotated[float, BeforeValidator(lambda text: in_base(text, Dimension.LEVEL, "2 lb/ton", zero=True))]


class Place:
    """A key in the file. All places of one file share its list of problems."""

    def __init__(self, folder: Path, key: str = "", problems: list[Problem] | None = None) -> None:
        self.folder = folder
        self.key = key
        self.problems = [] if problems is None else problems

    def __truediv__(self, key: object) -> Self:
        return type(self)(self.folder, f"{self.key}.{key}" if self.key else str(key), self.problems)

    @property
    def has_problem(self) -> bool:
        return any(problem.where == self.key for problem in self.problems)

    def problem(self, cause: str) -> None:
        if len(self.problems) >= MOST_PROBLEMS:
            raise InputError(*self.problems, "the file has more mistakes; mend these first")
        self.problems.append(Problem(self.key, cause))

    @contextmanager
    def checking(self) -> Iterator[None]:
        """What is refused inside becomes a problem of this place."""
        try:
            yield
        except InputError as error:
            for cause in error.problems:
                self.problem(cause)
        except ValueError as error:
            self.problem(str(error))

    def read(self, section: type[S], table: object) -> S | None:
        """After a mistake in a key that has a default, the rest is still returned, to be checked in turn."""
        if not isinstance(table, Mapping):
            self.problem(f"it must be a table, such as [{self.key}] or {{ key = value }}")
            return None
        try:
            return section.model_validate(table)
        except ValidationError as error:
            if respelled := _respelled(error):
                return self.read(section, {**table, **respelled})
            for detail in error.errors():
                (self / ".".join(map(str, detail["loc"]))).problem(_worded(detail, section))
            wrong = {detail["loc"][0] for detail in error.errors()}
        try:
            return section.model_validate({key: value for key, value in table.items() if key not in wrong})
        except ValidationError:
            return None

    def path(self, text: str) -> Path:
        return (self.folder / Path(text).expanduser()).resolve()

    def secret(self, name: str, file: str | None, env: str | None) -> Secret | None:
        if file and env:
            self.problem(f"give {name}_file or {name}_env, not both; keep one of them")
        given = file or env
        return (
            named_secret(f"{self.key}.{name}", "file" if file else "env", given, self.folder)
            if given
            else None
        )


def _choices(detail: ErrorDetails) -> list[str]:
    return str(detail["ctx"]["expected"]).replace(" or ", ", ").replace("'", "").split(", ")


def _respelled(error: ValidationError) -> dict[object, str]:
    """The keys whose choice is right but for its letter case."""
    return {
        detail["loc"][0]: choice
        for detail in error.errors()
        if detail["type"] in ("literal_error", "enum") and len(detail["loc"]) == 1
        for choice in _choices(detail)
        if choice != str(detail["input"]) and choice.casefold() == str(detail["input"]).casefold()
    }


def _worded(detail: ErrorDetails, section: type[Section]) -> str:
    """Only a choice among known words is quoted, since another value may be a secret in the wrong place."""
    key, keys = str(detail["loc"][-1]), keys_of(section)
    match detail["type"]:
        case "extra_forbidden" if f"{key}_env" in keys:
            return f"the config is kept in the ledger, so it may hold no secret; use {key}_file or {key}_env"
        case "extra_forbidden":
            return f"unknown key; {suggestion(key, keys)}"
        case "missing":
            return "it is missing; add it"
        case "literal_error" | "enum":
            return f"unknown choice {detail['input']!r}; {suggestion(str(detail['input']), _choices(detail))}"
        case "value_error":
            return str(detail["ctx"]["error"])
        case "dict_type":
            return "it must be a table"
        case "string_type":
            return "it must be text, in quotes"
        case "string_too_short":
            return "it is empty; fill it in"
        case "too_short" if detail["input"] == []:
            return "it is empty; give one or more"
        case "tuple_type" | "list_type":
            return "it must be a list, in [brackets]"
    return detail["msg"].replace("Input should", "it must")
