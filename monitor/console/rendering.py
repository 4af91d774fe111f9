"""Pages to HTML. Everything is escaped, in plant time and the plant's words, and has its unit."""

from collections.abc import Mapping
from functools import cache, partial
from itertools import count

from jinja2 import Environment, PackageLoader

from monitor.changes.catalog import ALL_KINDS, described
from monitor.console.visit import MOST_ROWS, Page, address
from monitor.plant.errors import Doubt, InputError, Problem
from monitor.plant.site import Plant
from monitor.plant.times import HOUR, MINUTE, local
from monitor.plant.units import Quantity, figure
from monitor.plant.wording import digits, labels
from monitor.plant.wording.phrases import between


class Problems:
    """Each field takes its own as it is drawn, and the rest stand at the top of the page."""

    def __init__(self, error: InputError | None) -> None:
        said = error.problems if error else ()
        self.left = [
            f"{one.what}; if it is right, tick the box below" if isinstance(one, Doubt) else one
            for one in said
        ]
        self.placed = 0
        self.doubtful = any(isinstance(one, Doubt) for one in said)

    def take(self, field: str) -> str:
        own = [one for one in self.left if isinstance(one, Problem) and one.where == field]
        self.left = [problem for problem in self.left if problem not in own]
        self.placed += bool(own)
        return " ".join(f"{labels.capitalized(one.what).rstrip('.')}." for one in own)


def render(page: Page, plant: Plant, around: Mapping[str, object]) -> str:
    def when(instant: float | None, pattern: str = "%Y-%m-%d %H:%M") -> str:
        return digits.NO_VALUE if instant is None else local(instant, plant.site.zone).strftime(pattern)

    named = {
        how.__name__: partial(how, plant) for how in (labels.label, labels.label_in_line, labels.own_label)
    }
    own = {
        "plant": plant,
        "when": when,
        "described": partial(described, zone=plant.site.zone, name=partial(labels.label, plant)),
        "problems": Problems(page.error),
        "next_id": count(1).__next__,
    }
    return _templates().get_template(page.template).render({**around, **page.values, **named, **own})


def _duration(seconds: float) -> str:
    if seconds < 2 * HOUR:
        return f"{digits.rounded(seconds / MINUTE, digits=1)}\u00a0min"
    return f"{digits.rounded(seconds / HOUR)}\u00a0h"


def _kind_title(kind: str) -> str:
    return ALL_KINDS[kind].title if kind in ALL_KINDS else kind.replace("-", " ").capitalize()


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("monitor.console"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters.update(
        {how.__name__: how for how in (digits.amount, digits.percent, digits.rounded, digits.symbol)},
        figure=figure,
        duration=_duration,
        kind_title=_kind_title,
        in_words=labels.in_words,
        capitalized=labels.capitalized,
    )
    templates.globals.update(
        most_rows=MOST_ROWS, between=between, address=address, Quantity=Quantity, zip=zip, map=map
    )
    return templates
