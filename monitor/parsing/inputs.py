"""People's text, from a command or a form, turned into what it means."""

import re
from collections.abc import Iterable
from datetime import timedelta, tzinfo

from monitor.parsing.units import parse_quantity
from monitor.plant.errors import InputError, suggestion
from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.site import Plant
from monitor.plant.times import local, parse_time
from monitor.plant.units import PERCENT, Quantity, Unit

_LONGEST_NAME = 100
_LONGEST_TEXT = 10_000
_CLOCK_TIME = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?", re.ASCII)
_BARE_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?", re.ASCII)


def author(name: str) -> str:
    """The name of whoever makes an entry, checked."""
    name = " ".join(words("by", name, longest=_LONGEST_NAME).split())
    if not name or name.casefold() == SYSTEM:
        raise InputError.of("by", "give your own name; the ledger says who made each entry")
    return name


def words(field: str, text: str, *, longest: int = _LONGEST_TEXT) -> str:
    """A person's free text, checked."""
    text = text.strip()
    if len(text) > longest:
        raise InputError.of(field, f"{len(text)} characters are too many; the most is {longest}")
    if any(character == "\0" or "\ud800" <= character <= "\udfff" for character in text):
        raise InputError.of(field, "this is not readable text; type it again, in a terminal set to UTF-8")
    return text


def instant(field: str, text: str, zone: tzinfo, now: float, *, end_of_day: bool = False) -> float:
    """A time as a person types it.

    Nothing means now. A time without a date is the one nearest to now, looking mostly back.
    """
    text = text.strip()
    if text.casefold() in ("", "now"):
        return now
    try:
        if not _CLOCK_TIME.fullmatch(text):
            return parse_time(text, zone, end_of_day=end_of_day)
        clock, soon = text.zfill(len(text) + (text[1] == ":")), local(now, zone) + timedelta(hours=6)
        day = soon.date() - timedelta(days=clock > f"{soon:%H:%M:%S}")
        return parse_time(f"{day} {clock}", zone)
    except InputError as error:
        raise InputError.of(field, f"{error}") from None


def quantity(text: str, unit: Unit = PERCENT) -> Quantity:
    """A quantity as a person types it, in the unit, which a bare number is taken to be in."""
    text = text.strip()
    if not any(map(str.isdigit, text)):
        raise InputError(f'value: give the figure, such as "4.8 {unit.symbol}"')
    try:
        given = parse_quantity(with_unit(text, unit.symbol))
    except InputError as error:
        raise InputError.of("value", f"{error}") from None
    if (found := given.to(unit)).value is None:
        raise InputError.of("value", f"{text!r} is not in a unit like {unit.symbol}")
    return found


def with_unit(text: str, symbol: str) -> str:
    """The text, with the unit added if it is a bare number."""
    return f"{text} {symbol}".rstrip() if _BARE_NUMBER.fullmatch(text) else text


def entry_number(text: str) -> int:
    if not re.fullmatch(r"#?\d{1,15}", text.strip(), re.ASCII):
        raise InputError.of("entry", f"{text!r} is not an entry's number; `woolwatch record list` shows them")
    return int(text.strip().lstrip("#"))


def line_named(plant: Plant, name: str, signal: str = "") -> Line:
    """The line may go unsaid if the plant has only one, or a signal's full id says it."""
    if name.strip():
        return plant.lines[one_of("line", name, plant.lines)]
    if (prefix := SignalId(signal.strip()).line) in plant.lines:
        return plant.lines[prefix]
    if len(plant.lines) > 1:
        raise InputError.of("line", f"say which one; choose from {', '.join(plant.lines)}")
    return next(iter(plant.lines.values()))


def one_of(field: str, text: str, names: Iterable[str]) -> str:
    """The name that the text means, whatever its case, spaces and hyphens."""
    names, text = list(names), text.strip()
    matches = [text] if text in names else [name for name in names if _loose(name) == _loose(text)]
    if len(matches) != 1:
        what = f"unknown {field} {text!r}" if text else "say which one"
        raise InputError.of(field, f"{what}; {suggestion(text, names)}")
    return matches[0]


def in_line(line: Line, text: str) -> str:
    """A name within a line, which a person may give with the line's name before it or without."""
    return text.strip().removeprefix(f"{line.name}.")


def signal_named(line: Line, text: str, local_ids: Iterable[str]) -> str:
    """One of the local ids, given with or without the line."""
    return one_of("signal", in_line(line, text), local_ids)


def _loose(name: str) -> str:
    return re.sub(r"[\s_/-]+", "", name.casefold())
