"""The workbook that goes with the semiannual report."""

from collections.abc import Iterator, Sequence

from monitor.compliance.half_year import LinePart
from monitor.compliance.scope import Scope
from monitor.documents.export import ledger_listings
from monitor.documents.export.amendment_listing import amendment_listing
from monitor.documents.export.event_listing import event_listing
from monitor.documents.export.stack_test_listings import results
from monitor.documents.listing import Cell, Listing
from monitor.documents.reports.summary_form import verdict
from monitor.plant.times import HOUR
from monitor.plant.wording.labels import label
from monitor.rules.reporting.events import events


def semiannual_sheets(scope: Scope, parts: Sequence[LinePart]) -> list[Listing]:
    exceeded = [one for part in parts for one in part.exceedances]
    down = list({one.entry.seq: one for part in parts for one in part.downtime}.values())
    overall = ("line", "operating [h]", "exceedances [%]", "downtime [%]", "verdict", "rule")
    causes = ("line", "of", "cause", "duration [h]", "share of operating time [%]", "rule")
    monitors = ("signal", "manufacturer and model", "last calibration", "parameter")
    return [
        Listing("summary", "", overall, lambda: map(_overall, parts), exact=True),
        Listing("causes", "", causes, lambda: (row for part in parts for row in _by_cause(part)), exact=True),
        event_listing(scope, [*events(exceeded), *events(down)]),
        ledger_listings.exceedances(scope, exceeded),
        ledger_listings.downtime(scope, down),
        Listing("monitors", "", monitors, lambda: (row for part in parts for row in _monitors(scope, part))),
        ledger_listings.calibrations(scope),
        results(scope, scope.tests_in_force()),
        amendment_listing(scope),
    ]


def _percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 6)


def _overall(part: LinePart) -> tuple[Cell, ...]:
    summary = part.summary
    shares = (_percent(tally.share) for tally in (summary.exceedances, summary.downtime))
    return (
        part.name,
        round(summary.operating_seconds / HOUR, 4),
        *shares,
        str(verdict(part)),
        part.rules.title,
    )


def _by_cause(part: LinePart) -> Iterator[tuple[Cell, ...]]:
    operating = part.summary.operating_seconds
    for what, tally in (
        ("Exceedances", part.summary.exceedances),
        ("Monitor downtime", part.summary.downtime),
    ):
        for cause, seconds in (*tally.by_cause.items(), ("total", tally.seconds)):
            figures = round(seconds / HOUR, 4), _percent(seconds / operating if operating else None)
            yield part.name, what, cause.replace("-", " ").capitalize(), *figures, part.rules.title


def _monitors(scope: Scope, part: LinePart) -> Iterator[tuple[Cell, ...]]:
    for one in part.monitors:
        make = one.instrument if one.signal else "Not monitored"
        yield one.id, make, scope.when(one.calibrated), label(scope.plant, one.id)
