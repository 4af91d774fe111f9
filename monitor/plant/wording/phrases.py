"""Counts, lists and other people's text, as a sentence can hold them."""

import re
from collections.abc import Iterable, Sequence


def counted(number: int, noun: str) -> str:
    """Such as "1 shift" or "1,200 shifts"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def listed(names: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *rest, last = list(names) or [""]
    return f"{', '.join(rest)} and {last}" if rest else last


def first_few(names: Sequence[str], most: int) -> str:
    """Such as "a, b, c", or "a, b and 5 more" where there are over `most`."""
    named = ", ".join(names[:most])
    return f"{named} and {len(names) - most:,} more" if len(names) > most else named


def between(low: str | None, high: str | None) -> str:
    """Put bounds in words: "5 to 8", "at least 5" or "at most 8"."""
    if low is None:
        return f"at most {high}"
    return f"at least {low}" if high is None else f"{low} to {high}"


_CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """The text without the codes that a terminal would act on. Tabs and line breaks stay."""
    return _CONTROL_CODES.sub("\ufffd", text)
