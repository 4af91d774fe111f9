"""The tables that the export's PDF and the reports share."""

from collections.abc import Callable, Iterator, Sequence

from monitor.compliance.filed_tests import made_of
from monitor.compliance.in_force import judged_results
from monitor.compliance.scope import Scope
from monitor.compliance.wording import (
    CAUSES,
    against,
    bounds,
    held,
    limited,
    minutes,
    pollutant,
    sentences,
    standard_limit,
)
from monitor.documents.listing import Cell
from monitor.documents.pdf import Document, Strong
from monitor.plant.times import HOUR, Period
from monitor.plant.wording.digits import amount
from monitor.plant.wording.labels import label, label_in_line
from monitor.rules.periods import Exceedance, Explained, Lapse
from monitor.rules.reporting.events import Event
from monitor.rules.stack_test import FiledTest

_VERDICTS = {True: "Complies", False: Strong("Over the limit"), None: None}


def event_table(
    pdf: Document,
    scope: Scope,
    found: Sequence[Event[Lapse]],
    otherwise: str,
    *,
    most: int,
    rest: str,
    with_line: bool = False,
    citation: Callable[[Event[Lapse]], str] | None = None,
) -> None:
    """Past `most` events, the longest are shown, and `rest` says where all are."""
    shown = sorted(sorted(found, key=lambda event: -event.seconds())[:most], key=lambda e: e.first.fact.at)
    exceeded = bool(found) and isinstance(found[0].first.fact, Exceedance)
    columns = {"Start and end": 2.3, "Minutes": 1.2, "Worst value (limit)" if exceeded else "Monitor": 6.4}
    columns |= {"Cause and corrective action": 4.4} | ({"Citation": 2.4} if citation else {})
    rows = (
        (
            _start_and_end(scope, event.period),
            minutes(event.seconds()),
            _what(scope, event, with_line=with_line),
            _cause(scope, event),
            *([citation(event)] if citation else []),
        )
        for event in shown
    )
    pdf.table(columns, rows, otherwise)
    if len(found) > most:
        pdf.text(f"These are the {most:,} longest of {len(found):,} events. {rest}")


def period_table(pdf: Document, scope: Scope, found: Sequence[Explained[Lapse]]) -> None:
    """Each single period, on one row."""

    def size(fact: Lapse) -> str:
        return against(fact.worst, fact.limit) if isinstance(fact, Exceedance) else ""

    rows = (
        (
            _monitor(scope, one.fact, with_line=True),
            "Exceedance" if isinstance(one.fact, Exceedance) else "Downtime",
            scope.when(one.period.start),
            scope.when(one.period.end),
            minutes(one.period.seconds),
            size(one.fact),
            _cause_of(one),
        )
        for one in found
    )
    pdf.table(
        {"Parameter": 3.6, "Kind": 1.6, "Start": 2.3, "End": 2.3, "Minutes": 1.2, "Worst": 1.6, "Cause": 2.8},
        rows,
    )


def limit_table(pdf: Document, scope: Scope, line: str, rule: str | None = None) -> None:
    """Add the table of a line's limits, each with the time in which it was in force."""
    pdf.table(
        {"Parameter": 3, "Limit": 2.4, "In force": 2.4, "Held against": 3.5, "Citation": 2.3},
        (
            (
                label_in_line(scope.plant, limit.signal),
                bounds(limit),
                _in_force(scope, part),
                held(limit),
                limit.citation,
            )
            for part, limit in scope.limits(line)
            if rule in (None, limit.rule)
        ),
        "No operating limit was in force, so no exceedance could be found.",
    )


def result_table(pdf: Document, scope: Scope, tests: Sequence[FiledTest], otherwise: str) -> None:
    """Add the table of stack tests: a row for each limit that a result is held against."""
    columns = {"Line": 1.1, "Test ended": 1.5, "Product": 1.4, "Result": 3.1, "Limit": 4.8, "Verdict": 1.8}
    rows = (
        (label(scope.plant, test.line), scope.day(test.at), test.product, *row)
        for test in tests
        for row in _results(scope, test)
    )
    pdf.table(columns, rows, otherwise)


def _results(scope: Scope, test: FiledTest) -> Iterator[tuple[Cell, ...]]:
    unit = scope.plant.site.display.level
    if not test.valid:
        yield sentences(*map(str, test.problems)), None, Strong("Not valid")
        return
    judged = [one for _, one in judged_results(scope.record, test)]
    for one in judged:
        limit = standard_limit(one.standard, unit)
        result = f"{limited(one.standard)} {against(limit.unit.showing(one.value), limit)}"
        result += f" ({made_of(one, test)})" if made_of(one, test) else ""
        yield (
            result,
            f"{bounds(limit)} ({limit.citation})",
            "No verdict" if one.lacking and one.complies is None else _VERDICTS[one.complies],
        )
    for name, level in test.levels.items():
        if not any(one.standard.pollutant in (name, f"filterable_{name}") for one in judged):
            yield f"{pollutant(name)} {amount(unit.showing(level))}", "None", None


def _in_force(scope: Scope, part: Period) -> str:
    sides = (("from", part.start, scope.period.start), ("until", part.end, scope.period.end))
    words = (f"{word} {scope.time(time)}" for word, time, edge in sides if time != edge)
    return "\n".join(words) or "throughout"


def _start_and_end(scope: Scope, period: Period) -> str:
    return "\n".join(scope.time(time) for time in (period.start, period.end))


def _monitor(scope: Scope, fact: Lapse, *, with_line: bool) -> str:
    if not fact.signal:
        return f"{label(scope.plant, fact.line)}, all monitors" if with_line else "All monitors"
    return (label if with_line else label_in_line)(scope.plant, fact.signal)


def _what(scope: Scope, event: Event[Lapse], *, with_line: bool) -> str:
    worst: dict[object, Lapse] = {}
    for fact in (one.fact for one in event.periods):
        other = worst.setdefault(fact.track, fact)
        if isinstance(fact, Exceedance) and isinstance(other, Exceedance):
            worst[fact.track] = max(fact, other, key=lambda one: one.beyond.value or 0.0)
    rows = [
        _monitor(scope, fact, with_line=with_line)
        + (
            f": {against(fact.worst, fact.limit)} ({bounds(fact.limit, [fact.worst.value])})"
            if isinstance(fact, Exceedance)
            else ""
        )
        for fact in worst.values()
    ]
    return "\n".join(dict.fromkeys(rows))


def _cause_of(one: Explained[Lapse]) -> str:
    """The form counts one that nobody has explained among the unknown causes."""
    return CAUSES[one.cause] if one.by else "Cause not stated"


def _cause(scope: Scope, event: Event[Lapse]) -> str:
    one = event.first
    actions = [one.action] if one.action else scope.actions_during(event)
    said = [_cause_of(one), one.text, *(f"Action: {action}" for action in actions)]
    if within := scope.action_overdue(event):
        said.append(f"No action is recorded as begun within the {within / HOUR:g} h allowed")
    if len(event.times) > 1:
        said.append(f"In {len(event.times):,} periods, with pauses between them")
    if any(member.ongoing for member in event.periods):
        said.append("Still going on where the record ends")
    if (inside := event.seconds(scope.period)) != event.seconds():
        said.append(f"Shown whole: {minutes(inside)} min lie in this period and count in it")
    return sentences(*said)
