"""Frozen dataclasses to JSON and back. A field added with a default leaves older records readable."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

import monitor.protocols.catalog  # noqa: F401 - a stored config holds the protocols' own classes
from monitor.plant.errors import DamageError

T = TypeVar("T")


def encode(value: object) -> str:
    return _adapter(type(value)).dump_json(value).decode()


def decode(kind: type[T], text: str) -> T:
    try:
        value: T = _adapter(kind).validate_json(text)
    except ValidationError as error:
        raise DamageError(f"a stored {kind.__name__} is damaged; run `woolwatch verify`") from error
    return value


_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)
