"""Pages to HTML. Everything is escaped, in plant time, and has its unit."""

from collections.abc import Mapping
from functools import cache

from jinja2 import Environment, PackageLoader

from monitor.console.logs import MOST_ROWS
from monitor.console.visit import Page
from monitor.plant.site import Plant
from monitor.plant.times import local
from monitor.plant.units import Unit, figure


def render(page: Page, plant: Plant, around: Mapping[str, object]) -> str:
    def when(instant: float | None, pattern: str = "%Y-%m-%d %H:%M") -> str:
        return "–" if instant is None else local(instant, plant.site.zone).strftime(pattern)

    return _templates().get_template(page.template).render({**around, **page.values}, plant=plant, when=when)


def _amount(value: float | None, unit: Unit, digits: int = 4) -> str:
    return "–" if value is None else f"{figure(value, digits)}\u00a0{unit.symbol}".rstrip()


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.1f}\u00a0%"


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("monitor.console"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters.update(amount=_amount, percent=_percent, figure=figure)
    templates.globals.update(most_rows=MOST_ROWS)
    return templates
