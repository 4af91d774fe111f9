"""Time that was never held against a limit. Without a word of it, "no exceedance" would mislead."""

from collections.abc import Iterator

from monitor.plant.lines import Line
from monitor.plant.times import Period, iso
from monitor.record.record import Record
from monitor.rules.catalog import regulations_of


def unjudged(record: Record, line: str, period: Period) -> Iterator[str]:
    """A sentence for each limit of the present config that some of the period was recorded without."""
    recorded = record.recorded(line, period)
    if recorded is None or line not in record.plant.lines:
        return
    versions, zone = record.versions(line, recorded), record.zone
    for limit in _limits(record.plant.lines[line]):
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
