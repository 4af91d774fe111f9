"""Trying a question's choices, so that it offers only those that read the file, and says what each gives."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from monitor.importing.options import Answer, FileOptions, Question
from monitor.plant.errors import InputError

_LARGEST = 50 * 10**6
"""Bytes. Each choice costs a reading, so the questions of a larger file are put untried."""
_FACTS_SHOWN = 3
_FEW_OUTSIDE = 0.1


class DateQuestion(Question):
    """The dates, as they were read, make no sense. A choice that leads here is the last resort."""


class Reading(NamedTuple):
    facts: Sequence[str]
    outside: float = 0.0
    """The share of each signal's values that are outside its range, added up."""


@contextmanager
def trying(path: Path, options: FileOptions, read: Callable[[FileOptions], Reading]) -> Iterator[None]:
    """Try the choices of any question that comes up. `read` raises an `InputError` if it gets nothing."""
    try:
        yield
    except Question as question:
        if not question.choices or path.stat().st_size > _LARGEST:
            raise
        readings, refusals = {}, []
        further, last_resorts = dict[Answer, str](), dict[Answer, str]()
        for choice in question.choices:
            try:
                readings[choice] = read(options.answered(choice))
            except Question as asked:
                same_kind = type(asked) is type(question) is DateQuestion and asked.option == question.option
                misread = isinstance(asked, DateQuestion) or asked.option == "--skip-bad-rows"
                if asked.problem != question.problem and not same_kind:
                    kept = last_resorts if misread else further
                    kept[choice] = f"leads to another question: {asked.problem}"
            except InputError as refusal:
                refusals.append(str(refusal))
        if refusals[1:] and refusals == refusals[:1] * len(question.choices):
            raise  # what refuses the file whatever is chosen is another matter
        outcomes = (_outcomes(readings) | further) or last_resorts
        problem = question.problem
        if refusals and not outcomes:
            problem = "\n  ".join([f"{problem}. The options were tried, and end so:", *refusals])
        tried = Question(problem, question.option, (), *outcomes)
        tried.outcomes = outcomes
        raise tried from None


def _outcomes(readings: dict[Answer, Reading]) -> dict[Answer, str]:
    """Of those that keep the values in their ranges as well as any does: how each differs from the rest."""
    least = min((reading.outside for reading in readings.values()), default=0)
    sane = {choice: facts for choice, (facts, outside) in readings.items() if outside <= least + _FEW_OUTSIDE}
    unjudged = [facts for choice, facts in sane.items() if choice.option == "--ignore-column"]
    outcomes = dict[Answer, str]()
    for choice, facts in sane.items():
        own = [fact for fact in facts if any(fact not in others for others in sane.values())]
        outcomes[choice] = "gives " + "; ".join((own or facts)[:_FACTS_SHOWN])
        if choice.option == "--good-quality" and facts in unjudged:
            outcomes[choice] = f"marks no value bad, and {outcomes[choice]}"
    return outcomes
