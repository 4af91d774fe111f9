"""The rest of the ledger as tables: periods, tests, people's entries, alarms and revisions."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import chain

from monitor.alarms.alarm import Alarm
from monitor.changes import corrections
from monitor.changes.catalog import ALL_KINDS, described
from monitor.changes.disclosure import is_late
from monitor.compliance.amendments import amendments, effect_in_words
from monitor.compliance.filed_tests import results_in_words
from monitor.compliance.filings import SEMIANNUAL, filed_reports
from monitor.compliance.reports import holds
from monitor.compliance.scope import Scope
from monitor.documents.export.shift_listings import each
from monitor.documents.listing import Cell, Listing, headed, yes
from monitor.plant.ledger.amendments import Amendment, Invalid, Rescale, Restatement
from monitor.plant.ledger.entries import Calibration, LoiResult, WaterSolids
from monitor.plant.ledger.facts import Entry, Fact, Gap, Seal
from monitor.plant.pollutants import PM, VOC
from monitor.plant.times import ALL_TIME, HOUR, MINUTE, Period
from monitor.plant.wording.labels import label, label_in_line
from monitor.record.effects import GLASS, Outcome
from monitor.rules.periods import Downtime, Exceedance, Explained, Lapse
from monitor.rules.reporting.events import Event
from monitor.rules.reporting.reported import Half
from monitor.rules.shift_record import ShiftRecord
from monitor.rules.stack_test import FiledTest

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
_TYPED = (*ENTERED, "late")


def exceedances(scope: Scope, found: Sequence[Explained[Exceedance]]) -> Listing:
    def rows() -> Iterator[tuple[Cell, ...]]:
        for one in found:
            limit, held = one.fact.limit, one.fact.held_against
            sizes = (one.fact.worst.value, limit.low, limit.high, limit.unit.symbol)
            yield *_lapse(scope, one), limit.rule, *sizes, held, limit.citation, _parameter(scope, one)

    headers = (*_LAPSE, "rule", "worst", "low_limit", "high_limit", "unit", "basis", "citation", "parameter")
    return Listing(
        "exceedances", "Each period outside a federal band or a permit limit.", headers, rows, exact=True
    )


def downtime(scope: Scope, found: Sequence[Explained[Downtime]]) -> Listing:
    def rows() -> Iterator[tuple[Cell, ...]]:
        return ((*_lapse(scope, one), _parameter(scope, one)) for one in found)

    return Listing(
        "downtime", "Operating time in which a monitor gave no value.", (*_LAPSE, "parameter"), rows
    )


def calibrations(scope: Scope) -> Listing:
    def rows() -> Iterator[tuple[Cell, ...]]:
        for entry in (entry for line in scope.lines for entry in each(scope, Calibration, line)):
            yield (
                entry.fact.line,
                scope.when(entry.fact.at),
                entry.fact.signal,
                entry.fact.finding,
                *_typed(scope, entry),
            )

    return Listing("calibrations", "Each calibration.", ("line", "time", "signal", "result", *_TYPED), rows)


def ledger_listings(scope: Scope) -> list[Listing]:
    def listing(
        name: str, about: str, headers: str, rows: Callable[[Scope], Iterator[tuple[Cell, ...]]]
    ) -> Listing:
        return Listing(name, about, headers.split(", "), partial(rows, scope))

    signed, typed = ", ".join(ENTERED), ", ".join(_TYPED)
    return [
        calibrations(scope),
        amendment_listing(scope),
        listing(
            "lab-results", "LOI and ESP water solids.", f"line, sampled, what, value [%], of, {typed}", _lab
        ),
        listing("entries", "All else that people entered.", f"line, time, kind, text, {typed}", _others),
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
    """The cells that say who made an entry, and when."""
    return entry.author, scope.when(round(entry.recorded)), entry.seq, entry.revision


def _typed(scope: Scope, entry: Entry[Fact]) -> tuple[Cell, ...]:
    return *entered(scope, entry), yes(is_late(entry, scope))


def _parameter(scope: Scope, one: Explained[Lapse]) -> str:
    return label(scope.plant, one.fact.signal or one.fact.line)


def _lab(scope: Scope) -> Iterator[tuple[Cell, ...]]:
    for line in scope.lines:
        for loi in each(scope, LoiResult, line):
            yield (
                line,
                scope.when(loi.fact.at),
                "loi",
                100 * loi.fact.value,
                loi.fact.product,
                *_typed(scope, loi),
            )
        for water in each(scope, WaterSolids, line):
            yield (
                line,
                scope.when(water.fact.at),
                "solids",
                100 * water.fact.value,
                water.fact.control,
                *_typed(scope, water),
            )


def _others(scope: Scope) -> Iterator[tuple[Cell, ...]]:
    kinds = ALL_KINDS.keys() - {LoiResult.KIND, WaterSolids.KIND, Calibration.KIND}
    for entry in corrections.list_entries(scope.record, scope.lines, scope.period, kinds):
        said = described(entry.fact, scope.plant.site.zone)
        yield entry.fact.line, scope.when(entry.fact.at), entry.fact.KIND, said, *_typed(scope, entry)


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
    filings = [one for one in filed_reports(record) if one.report == SEMIANNUAL]
    outdated = cache(
        lambda half: [one for one in filings if one.covers == str(half) and not holds(record, one)]
    )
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
    if isinstance(fact, FiledTest):
        return f"{described(fact, scope.plant.site.zone)}; {results_in_words(fact, scope.plant)}"
    if isinstance(fact, Lapse):
        return f"{fact.signal or 'all monitors'} until {scope.when(fact.end) or 'further notice'}"
    return described(fact, scope.plant.site.zone)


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


_SAID = ("signal", "cause", "factor", "offset", "unit", "imports_through", "config")
_ABOUT = (
    "Each amendment, correction of one and withdrawal. Minutes include those that stand; scans are as read."
)


def amendment_listing(scope: Scope) -> Listing:
    site, units = scope.plant.site, scope.plant.site.display
    masses = {GLASS: units.glass, VOC: units.emission, PM: units.emission}
    figures = {"exceedances": "min", "downtime": "min", "operating": "h"}
    figures |= {name: unit.symbol for name, unit in masses.items()}

    def outcome(of: Outcome | None) -> list[float | None]:
        if of is None:
            return [None] * len(figures)
        times = (of.exceedance_seconds / MINUTE, of.downtime_seconds / MINUTE, of.operating_seconds / HOUR)
        return [*times, *(unit.showing(of.kg.get(name)).value for name, unit in masses.items())]

    def rows() -> Iterator[tuple[Cell, ...]]:
        for one in amendments(scope.record, scope.lines, scope.period):
            entry, fact, effect = one.entry, one.entry.fact, one.effect
            before, after = (effect.before, effect.after) if effect else (None, None)
            span = map(scope.when, (effect.at, effect.end) if effect else (None, None))
            pairs = zip(outcome(before), outcome(after), strict=True)
            yield (
                fact.line, fact.KIND, scope.when(fact.at), scope.when(fact.end), *_terms(fact), one.action,
                yes(one.stands), entry.author, entry.reason, scope.when(round(entry.recorded)), entry.seq,
                int(entry.key), effect_in_words(effect, site), *span, *chain.from_iterable(pairs),
            )  # fmt: skip

    headers = (
        "line", "kind", "start", "end", *_SAID, "action", "stands", "by", "reason", "recorded", "entry",
        "first_entry", "effect", "effect_start", "effect_end",
        *(headed(f"{name}_{when}", unit) for name, unit in figures.items() for when in ("before", "after")),
    )  # fmt: skip
    return Listing("amendments", _ABOUT, headers, rows)


def _terms(fact: Amendment) -> list[Cell]:
    said: dict[str, Cell] = {}
    match fact:
        case Invalid():
            said = {"signal": fact.signal, "cause": fact.cause, "imports_through": fact.last_import}
        case Rescale():
            said = {
                "signal": fact.signal,
                "factor": fact.factor,
                "offset": fact.offset,
                "unit": fact.unit.symbol,
            }
        case Restatement():
            said = {"config": fact.config}
    return [said.get(name) for name in _SAID]
