"""The rest of the ledger as tables: periods, tests, people's entries, alarms and revisions."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

from monitor.alarms.alarm import Alarm
from monitor.changes import corrections
from monitor.changes.catalog import ALL_KINDS, described
from monitor.compliance.reports import outdated_filings
from monitor.compliance.scope import Scope
from monitor.documents.export.amendment_listing import amendment_listing
from monitor.documents.export.shift_listings import each
from monitor.documents.listing import Cell, Listing, yes
from monitor.plant.ledger.entries import Calibration, LoiResult, WaterSolids
from monitor.plant.ledger.facts import Entry, Fact, Gap, Seal
from monitor.plant.times import ALL_TIME, MINUTE, Period
from monitor.rules.limits import basis
from monitor.rules.periods import Downtime, Exceedance, Explained, Lapse
from monitor.rules.reporting.reported import Half
from monitor.rules.shift_record import ShiftRecord

_LAPSE = (
    "line",
    "signal",
    "start",
    "end",
    "duration [min]",
    "ongoing",
    "cause",
    "explanation",
    "action",
    "cause_by",
)
ENTERED = ("by", "recorded", "entry", "revision")


def exceedances(scope: Scope, found: Sequence[Explained[Exceedance]]) -> Listing:
    def rows() -> Iterator[tuple[Cell, ...]]:
        for one in found:
            limit, held = (
                one.fact.limit,
                "read by hand" if one.fact.by_hand else basis(one.fact.block, one.fact.limit.rolling),
            )
            sizes = (one.fact.worst.value, limit.low, limit.high, limit.unit.symbol)
            yield *_lapse(scope, one), limit.rule, *sizes, held, limit.citation

    headers = (*_LAPSE, "rule", "worst", "low_limit", "high_limit", "unit", "basis", "citation")
    return Listing(
        "exceedances", "Each period outside a federal band or a permit limit.", headers, rows, exact=True
    )


def downtime(scope: Scope, found: Sequence[Explained[Downtime]]) -> Listing:
    def rows() -> Iterator[tuple[Cell, ...]]:
        return (_lapse(scope, one) for one in found)

    return Listing("downtime", "Operating time in which a monitor gave no value.", _LAPSE, rows)


def calibrations(scope: Scope) -> Listing:
    def rows() -> Iterator[tuple[Cell, ...]]:
        for entry in (entry for line in scope.lines for entry in each(scope, Calibration, line)):
            yield (
                entry.fact.line,
                scope.when(entry.fact.at),
                entry.fact.signal,
                entry.fact.finding,
                *entered(scope, entry),
            )

    return Listing("calibrations", "Each calibration.", ("line", "time", "signal", "result", *ENTERED), rows)


def ledger_listings(scope: Scope) -> list[Listing]:
    def listing(
        name: str, about: str, headers: str, rows: Callable[[Scope], Iterator[tuple[Cell, ...]]]
    ) -> Listing:
        return Listing(name, about, headers.split(", "), partial(rows, scope))

    signed = ", ".join(ENTERED)
    return [
        calibrations(scope),
        amendment_listing(scope),
        listing(
            "lab-results", "LOI and ESP water solids.", f"line, sampled, what, value [%], of, {signed}", _lab
        ),
        listing("entries", "All else that people entered.", f"line, time, kind, text, {signed}", _others),
        listing(
            "alarms",
            "Each alarm, and what people did about it.",
            "id, line, signal, kind, priority, raised, cleared, message, acknowledged_by, note, shelved_by",
            _alarms,
        ),
        listing(
            "gaps", "Times without values from a device, or from any.", "device, start, end, reason", _gaps
        ),
        listing("seals", "The daily seals.", "time, ledger_entry, digest", _seals),
        listing(
            "revisions",
            "Every version of each shift, period and entry that was revised or withdrawn.",
            f"line, kind, time, said, withdrawn, reason, amends_report, {signed}",
            _revisions,
        ),
    ]


def _lapse(scope: Scope, one: Explained[Lapse]) -> tuple[Cell, ...]:
    return (
        one.fact.line, one.fact.signal or "all monitors", scope.when(one.period.start),
        scope.when(one.period.end), one.period.seconds / MINUTE, yes(one.ongoing), one.cause.value,
        one.text, one.action, one.by,
    )  # fmt: skip


def entered(scope: Scope, entry: Entry[Fact]) -> tuple[Cell, ...]:
    return entry.author, scope.when(round(entry.recorded)), entry.seq, entry.revision


def _lab(scope: Scope) -> Iterator[tuple[Cell, ...]]:
    for line in scope.lines:
        for loi in each(scope, LoiResult, line):
            yield (
                line,
                scope.when(loi.fact.at),
                "loi",
                100 * loi.fact.value,
                loi.fact.product,
                *entered(scope, loi),
            )
        for water in each(scope, WaterSolids, line):
            yield (
                line,
                scope.when(water.fact.at),
                "solids",
                100 * water.fact.value,
                water.fact.control,
                *entered(scope, water),
            )


def _others(scope: Scope) -> Iterator[tuple[Cell, ...]]:
    kinds = ALL_KINDS.keys() - {LoiResult.KIND, WaterSolids.KIND, Calibration.KIND}
    for entry in corrections.list_entries(scope.record, scope.lines, scope.period, kinds):
        said = described(entry.fact, scope.plant.site.zone)
        yield entry.fact.line, scope.when(entry.fact.at), entry.fact.KIND, said, *entered(scope, entry)


def _alarms(scope: Scope) -> Iterator[tuple[Cell, ...]]:
    for alarm in (entry.fact for entry in each(scope, Alarm, None) if entry.fact.line in ("", *scope.lines)):
        seen, shelved = alarm.acknowledged, alarm.shelved
        yield (
            alarm.id, alarm.line, alarm.signal, alarm.kind.value, alarm.priority.value, scope.when(alarm.at),
            scope.when(alarm.end), alarm.message, seen.by if seen else None, seen.note if seen else None,
            shelved.by if shelved else None,
        )  # fmt: skip


def _gaps(scope: Scope) -> Iterator[tuple[Cell, ...]]:
    for gap in (entry.fact for entry in each(scope, Gap, "")):
        yield gap.device or "all", scope.when(gap.at), scope.when(gap.end), gap.reason


def _seals(scope: Scope) -> Iterator[tuple[Cell, ...]]:
    for entry in scope.record.entries(Seal, "", Period(scope.period.start, ALL_TIME.end)):
        yield scope.when(entry.fact.at), entry.fact.ledger_entry, entry.fact.digest


def _revisions(scope: Scope) -> Iterator[tuple[Cell, ...]]:
    record = scope.record
    outdated = cache(partial(outdated_filings, record))
    kinds: list[type[Fact]] = [ShiftRecord, Exceedance, Downtime, *(kind.fact for kind in ALL_KINDS.values())]
    for kind in kinds:
        for entry in record.revised(kind, ("", *scope.lines), scope.period):
            fact, half = entry.fact, Half.holding(entry.fact.at, record.zone)
            amends = any(entry.seq > filed.entry.fact.head for filed in outdated(half))
            yield (
                fact.line, fact.KIND, scope.when(fact.at), _said(scope, fact), yes(entry.withdrawn),
                entry.reason, str(half) if amends else None, *entered(scope, entry),
            )  # fmt: skip


def _said(scope: Scope, fact: Fact) -> str:
    if isinstance(fact, ShiftRecord):
        return f"glass {fact.glass_pulled}; VOC {fact.voc}; PM {fact.pm}"
    if isinstance(fact, Lapse):
        return f"{fact.signal or 'all monitors'} until {scope.when(fact.end) or 'further notice'}"
    return described(fact, scope.plant.site.zone)
