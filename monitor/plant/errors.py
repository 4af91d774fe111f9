"""The two ways in which a command fails without it being a bug."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Self


class InputError(Exception):
    """Something a person gave is wrong. Each problem says where, what, and how to mend it."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems

    @classmethod
    def of(cls, field: str, what: str) -> Self:
        """The error for one field of an entry or a form."""
        return cls(Problem(field, what))


class Problem(str):
    """A problem with one field or key. As text it names that first; a form shows it beside the field."""

    where: str
    what: str

    def __new__(cls, where: str, what: str) -> Self:
        problem = super().__new__(cls, f"{where}: {what}" if where else what)
        problem.where, problem.what = where, what
        return problem

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.where, self.what


class Doubt(str):
    """A problem that a person may overrule. As text it says how a command does that; a form has a box."""

    what: str

    def __new__(cls, what: str) -> Self:
        doubt = super().__new__(cls, f"{what}; if it is right, enter it with --force")
        doubt.what = what
        return doubt

    def __getnewargs__(self) -> tuple[str]:
        return (self.what,)


class StoreError(Exception):
    """The record cannot be read or written: a full disk, or a damaged file."""


class DamageError(StoreError):
    """Stored bytes are not as they were written. The rest of the record may be whole."""


class LockedError(StoreError):
    """Another writer has kept the record to itself for too long."""


def suggestion(given: str, known: Iterable[str]) -> str:
    """The tail of an "unknown name" message: the nearest known name, or else a few of them."""
    names = {name.casefold(): name for name in known}
    if near := get_close_matches(given.casefold(), names, n=1):
        return f"did you mean {names[near[0]]}?"
    if not names:
        return "there are none"
    return "choose from " + ", ".join(list(names.values())[:12]) + (", ..." if len(names) > 12 else "")
