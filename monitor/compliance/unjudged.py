"""Time that was never held against a limit. Without a word of it, "no exceedance" would mislead."""

from collections.abc import Iterator
from itertools import groupby

from monitor.plant.lines import Line
from monitor.plant.site import Plant
from monitor.plant.times import Period, iso
from monitor.rules.catalog import regulations_of
from monitor.store.store import Store


def recorded_versions(store: Store, line: str, period: Period) -> list[tuple[Period, Line]]:
    """Each stretch of the period's record, with the line as it was configured for it."""
    return [
        (Period.around(part for part, *_ in run), store.configs[config].lines[line])
        for config, run in groupby(store.minutes.spans(line, period), lambda span: span[2])
    ]


def unjudged(store: Store, plant: Plant, line: str, period: Period) -> Iterator[str]:
    """A sentence for each limit of the present config that some of the period was recorded without."""
    if line not in plant.lines:
        return
    versions, zone = recorded_versions(store, line, period), plant.site.zone
    for limit in _limits(plant.lines[line]):
        if without := [part for part, version in versions if limit not in _limits(version)]:
            whole = Period.around(without)
            start, end = iso(whole.start, zone), iso(whole.end, zone)
            yield (
                f"Between {start} and {end}, {line} was recorded under a config without {limit}, and not"
                " held against it. `woolwatch restate` judges it by today's config."
            )


def _limits(line: Line) -> list[str]:
    limiting = [f"the rule {rules.id}" for rules in regulations_of(line) if rules.monitors(line)]
    return limiting + [f"the limit {limit.name}" for limit in line.limits]
