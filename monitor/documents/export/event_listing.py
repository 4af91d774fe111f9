"""Exceedances and outages as events, each with its one cause and action."""

from collections.abc import Iterator, Sequence

from monitor.compliance.scope import Scope
from monitor.documents.listing import Cell, Listing
from monitor.plant.times import MINUTE
from monitor.plant.wording.labels import label_in_line
from monitor.rules.periods import Lapse
from monitor.rules.reporting.events import Event


def event_listing(scope: Scope, found: Sequence[Event[Lapse]]) -> Listing:
    def rows() -> Iterator[tuple[Cell, ...]]:
        for event in sorted(found, key=lambda event: event.first.fact.at):
            one, signals = event.first, dict.fromkeys(member.fact.signal for member in event.periods)
            yield (
                one.fact.line, one.fact.KIND, scope.when(event.period.start), scope.when(event.period.end),
                event.seconds() / MINUTE, len(event.periods),
                ", ".join(label_in_line(scope.plant, id) if id else "All monitors" for id in signals),
                one.cause.value, one.text, one.action or "; ".join(scope.actions_during(event)),
            )  # fmt: skip

    headers = (
        "line",
        "kind",
        "start",
        "end",
        "duration [min]",
        "periods",
        "parameters",
        "cause",
        "explanation",
        "action",
    )
    about = "Exceedances and outages that overlap or follow closely, and have one cause, as one event."
    return Listing("events", about, headers, rows)
