"""Options as a person types or picks them, turned into how a file is read."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta, timezone, tzinfo
from enum import StrEnum
from math import isfinite
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from monitor.importing.options import (
    DateOrder,
    DecimalMark,
    FileOptions,
    Midnight,
    SameTime,
    SheetKind,
    StampMarks,
)
from monitor.importing.questions import Answer
from monitor.parsing.units import parse_quantity
from monitor.plant.errors import InputError, suggestion
from monitor.plant.units import Dimension

_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([01]?\d):?([0-5]\d)?")

_Reader = Callable[[Sequence[str]], object]
"""From all the values that one option was given."""


def options_from(zone: tzinfo, answers: Iterable[tuple[str, str]]) -> FileOptions:
    """`zone` is the plant's. Of an option that takes one value, the last counts."""
    given = tuple(Answer(*answer) for answer in answers)
    fields: dict[str, Any] = {}
    for option in dict.fromkeys(answer.option for answer in given):
        if option not in _READERS:
            raise InputError(f"unknown option {option!r}; {suggestion(option, _READERS)}")
        field = "file_zone" if option == "--timezone" else option.removeprefix("--").replace("-", "_")
        try:
            fields[field] = _READERS[option]([answer.value for answer in given if answer.option == option])
        except InputError as error:
            raise InputError(f"{option}: {error}") from None
    return FileOptions(zone=zone, answers=given, **fields)


def _zone(text: str) -> tzinfo:
    if offset := _OFFSET.fullmatch(text):
        sign, hours, minutes = offset.groups("0")
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    names = {name.casefold(): name for name in sorted(available_timezones())}
    if text.casefold() not in names:
        raise InputError(f"unknown zone {text!r}; {suggestion(text, names.values())}")
    return ZoneInfo(names[text.casefold()])


def _hold(text: str) -> float:
    if (seconds := parse_quantity(text, Dimension.TIME).base) < 0.001:
        raise InputError(f"{text!r} is no length of time; write it as 8h or 30min")
    return seconds


def _encoding(name: str) -> str:
    try:
        "text".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {name!r}; name one such as cp1250") from None
    return name


def _codes(texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(code.strip() for codes in texts for code in codes.split(","))


def _numbers(texts: Sequence[str]) -> tuple[float, ...]:
    try:
        numbers = tuple(float(text) for text in texts if text != "none")
        if all(map(isfinite, numbers)):
            return numbers
    except ValueError:
        pass
    raise InputError("give a number with a decimal point, such as -999.9, or none")


def _pairs(texts: Sequence[str]) -> tuple[tuple[str, str], ...]:
    if wrong := [text for text in texts if "=" not in text]:
        raise InputError(f"{wrong[0]!r} names no column; write it as COLUMN=VALUE")
    return tuple((column.strip(), value.strip()) for column, _, value in (t.partition("=") for t in texts))


def _last(read: Callable[[str], object] = str) -> _Reader:
    return lambda texts: read(texts[-1])


def _one_of(kind: type[StrEnum]) -> _Reader:
    def read(text: str) -> StrEnum:
        if text not in list(kind):
            raise InputError(f"unknown choice {text!r}; {suggestion(text, kind)}")
        return kind(text)

    return _last(read)


_READERS: dict[str, _Reader] = {
    "--layout": _last(),
    "--save-layout": _last(),
    "--encoding": _last(_encoding),
    "--sheet": _last(),
    "--timezone": _last(_zone),
    "--time-column": _last(),
    "--date-order": _one_of(DateOrder),
    "--stamps": _one_of(StampMarks),
    "--midnight": _one_of(Midnight),
    "--same-time": _one_of(SameTime),
    "--tag-column": _last(),
    "--value-column": _last(),
    "--ignore-column": tuple,
    "--where": _pairs,
    "--skip-bad-rows": bool,
    "--decimal": _one_of(DecimalMark),
    "--good-quality": _codes,
    "--no-value": _numbers,
    "--column-unit": _pairs,
    "--ignore-units": bool,
    "--hold": _last(_hold),
    "--sparse": bool,
    "--kind": _one_of(SheetKind),
    "--line": _last(),
    "--unit": _last(),
}
