"""The tables that an export's PDF and the semiannual report share."""

from collections.abc import Sequence
from itertools import pairwise

from monitor.audit.document import Document
from monitor.audit.listing import Cell, Scope
from monitor.plant.times import ALL_TIME, MINUTE, Period, united
from monitor.recording.views.filed_tests import filed_tests
from monitor.rules.limits import Limit, basis, limits_in_force
from monitor.rules.nsps_ppp import is_solids
from monitor.rules.periods import Downtime, Exceedance, Explained


def exceedance_table(
    pdf: Document, scope: Scope, found: Sequence[Explained[Exceedance]], otherwise: str = "None."
) -> None:
    columns = {
        "Signal": 3.1,
        "Start": 2,
        "End": 2,
        "Minutes": 1.1,
        "Worst (limit)": 2.8,
        "Cause and corrective action": 3.6,
    }
    rows = ((*_span(scope, one), f"{one.fact.worst}\n({one.fact.limit})", _cause(one)) for one in found)
    pdf.table(columns, rows, otherwise)


def downtime_table(
    pdf: Document, scope: Scope, found: Sequence[Explained[Downtime]], otherwise: str = "None."
) -> None:
    columns = {"Monitor": 3.1, "Start": 2, "End": 2, "Minutes": 1.1, "Cause and corrective action": 5.8}
    pdf.table(columns, ((*_span(scope, one), _cause(one)) for one in found), otherwise)


def limit_periods(scope: Scope, line: str) -> list[tuple[Period, Limit]]:
    """Each band and permit limit, with the part of the period in which the record was held against it."""
    tests = [entry.fact for entry in filed_tests(scope.store, [line]) if entry.fact.valid]
    edges = pairwise([ALL_TIME.start, *(test.at for test in tests), ALL_TIME.end])
    tested = [(Period(*during), test) for during, test in zip(edges, [None, *tests], strict=True)]
    found: dict[Limit, list[Period]] = {}
    for configured, version in scope.versions(line):
        for during, test in tested:
            if part := during.within(configured):
                for limit in limits_in_force(version, test):
                    found.setdefault(limit, []).append(part)
    held = [(part, limit) for limit, parts in found.items() for part in united(parts)]
    return sorted(held, key=lambda one: one[0].start)


def limit_table(pdf: Document, scope: Scope, line: str, rule: str | None = None) -> None:
    pdf.table(
        {"Signal": 3, "Limit": 2.4, "In force": 2.3, "Held against": 3.5, "Citation": 1.9},
        (
            (limit.signal, str(limit), _in_force(scope, part), _held(limit), limit.citation)
            for part, limit in limit_periods(scope, line)
            if rule in (None, limit.rule)
        ),
        "No band or permit limit was in force, so no exceedance could be found.",
    )


def _in_force(scope: Scope, part: Period) -> str:
    sides = (("from", part.start, scope.period.start), ("until", part.end, scope.period.end))
    words = (f"{word} {scope.when(time):%Y-%m-%d %H:%M}" for word, time, edge in sides if time != edge)
    return "\n".join(words) or "throughout"


def _held(limit: Limit) -> str:
    return "each sample" if is_solids(limit.signal) else basis(limit.block)


def _span(scope: Scope, one: Explained[Exceedance] | Explained[Downtime]) -> tuple[Cell, ...]:
    name = one.fact.signal or f"{one.fact.line}, all monitors"
    return (
        name,
        scope.when(one.period.start),
        scope.when(one.period.end),
        round(one.period.seconds / MINUTE, 1),
    )


def _cause(one: Explained[Exceedance] | Explained[Downtime]) -> str:
    said = [one.cause.replace("-", " ").capitalize(), one.text, one.action and f"Action: {one.action}"]
    return " ".join(
        f"{part[0].upper()}{part[1:].rstrip('.')}."
        for part in (*said, "Still going on" * one.ongoing)
        if part
    )
