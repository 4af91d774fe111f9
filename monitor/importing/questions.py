"""What a file leaves open, as a value that a command can print and a page can offer."""

import shlex
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from monitor.plant.errors import InputError
from monitor.plant.wording.text import printable

_MOST_CHOICES = 12


class Answer(NamedTuple):
    """An option as it is typed. A flag has no value."""

    option: str
    value: str = ""

    def __str__(self) -> str:
        return f"{self.option} {shlex.quote(printable(self.value))}" if self.value else self.option


class Question(InputError):
    """The import stops until an option settles it."""

    def __init__(self, problem: str, option: str, values: Iterable[str] = ("",), *others: Answer) -> None:
        self.problem = problem
        self.option = option
        self.choices = (*(Answer(option, v) for v in islice(dict.fromkeys(values), _MOST_CHOICES)), *others)
        """Each settles it. The option may take other values too, as `--timezone` does."""
        super().__init__(f"{problem}. Give {' or '.join(map(str, self.choices)) or option}")
