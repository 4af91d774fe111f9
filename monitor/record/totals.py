"""Emission totals by the plant's calendar."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from enum import StrEnum
from typing import Any

from monitor.emissions.totals import Emitter, Tally, filled_sum
from monitor.plant.errors import InputError, suggestion
from monitor.plant.intervals import Interval, Step
from monitor.plant.pollutants import SO2, SOX, Pollutant
from monitor.plant.site import Site
from monitor.plant.times import ALL_TIME, HOUR, Period, iso, local, midnight
from monitor.plant.wording.as_json import quantity_document, tidy
from monitor.record.record import Record


class TotalsBy(StrEnum):
    DAY = "day"
    MONTH = "month"
    YEAR = "year"
    TWELVE_MONTHS = "12-months"


_SPELLINGS = {span.value: span for span in TotalsBy} | dict.fromkeys(
    ("12m", "12-month", "12months", "rolling", "rolling-12", "rolling12", "rolling-12-months"),
    TotalsBy.TWELVE_MONTHS,
)
_MONTH = Interval(Step.MONTH)
_LABEL_LENGTH = {TotalsBy.DAY: len("2026-05-12"), TotalsBy.YEAR: len("2026")}


@dataclass(frozen=True, kw_only=True)
class Totals:
    """The emissions of one day, month, year or twelve months."""

    label: str
    """The day, month or year; for twelve months, the last of them."""
    period: Period
    """As far as it was asked for and lies between the first record and the last."""
    accounts: Mapping[Emitter, Tally]

    @property
    def by_pollutant(self) -> dict[str, list[Tally]]:
        found: dict[str, list[Tally]] = defaultdict(list)
        for account, tally in self.accounts.items():
            found[account.pollutant].append(tally)
        if SOX in found and SO2 in found:  # they are one total
            found[SO2] += found.pop(SOX)
        return dict(sorted(found.items()))


def span_named(name: str) -> TotalsBy:
    if (span := _SPELLINGS.get(name.strip().casefold().replace(" ", "-"))) is None:
        raise InputError(f"--by: unknown period {name!r}; {suggestion(name, TotalsBy)}")
    return span


def totals(
    record: Record, by: str, period: Period = ALL_TIME, lines: Sequence[str] | None = None
) -> list[Totals]:
    """The totals of each span of a period, oldest first.

    Twelve months reach back before the period, from each month that it touches.
    """
    span, zone = span_named(by), record.zone
    extents = {name: e for name in record.lines(lines) if (e := record.extent(name))}
    if not extents:
        return []
    recorded = Period.around(extents.values())
    if (asked := period.within(recorded)) is None:
        return []
    first = local(asked.start, zone).date()
    if span is TotalsBy.TWELVE_MONTHS:
        asked = Period(midnight(_MONTH.moved(_MONTH.first_day(first), -11), zone), asked.end)

    groups: dict[str, list[Period]] = defaultdict(list)
    for day, part in _days(asked, zone):
        groups[_label(day, span)].append(part)
    parts: dict[str, dict[Emitter, list[Tally]]] = defaultdict(lambda: defaultdict(list))
    for line in extents:
        for daily in record.days(line, asked):
            accounts = parts[_label(daily.day, span)]
            for pollutant, sources in daily.emissions.items():
                for source, tally in sources.items():
                    accounts[Emitter(line, source, pollutant)].append(tally)
    found = [
        Totals(
            label=label,
            period=Period.around(days),
            accounts={a: Tally.of(t) for a, t in parts[label].items()},
        )
        for label, days in groups.items()
    ]
    if span is TotalsBy.TWELVE_MONTHS:
        found = [_added(found[last - 11 : last + 1]) for last in range(11, len(found))]
    return [
        Totals(label=one.label, period=kept, accounts=dict(sorted(one.accounts.items())))
        for one in found
        if one.accounts and (kept := one.period.within(recorded))
    ]


def totals_document(
    found: Iterable[Totals], site: Site, pollutant: str | None = None
) -> list[dict[str, Any]]:
    """A row for each source and pollutant, then with no line and source one for all of them together."""
    rows = []
    for one in found:
        when = {
            "period": one.label,
            "start": iso(one.period.start, site.zone),
            "end": iso(one.period.end, site.zone),
        }
        named = [(vars(account), [tally]) for account, tally in one.accounts.items()]
        named += [
            ({"line": None, "source": None, "pollutant": name}, parts)
            for name, parts in one.by_pollutant.items()
        ]
        rows += [when | names | _figures_document(parts, site) for names, parts in named]
    if not pollutant or not rows:
        return rows
    known = dict.fromkeys(row["pollutant"] for row in rows)
    if not known.keys() & (wanted := Pollutant(pollutant.casefold()).names):
        raise InputError(
            f"--pollutant: there is no estimate of {pollutant!r}; {suggestion(pollutant, known)}"
        )
    return [row for row in rows if row["pollutant"] in wanted]


def _figures_document(parts: Sequence[Tally], site: Site) -> dict[str, Any]:
    whole, unit = Tally.of(parts), site.display.emission
    return {
        "mass": quantity_document(unit.showing(whole.mass)),
        "filled": quantity_document(unit.showing(filled_sum(parts))),
        "upset": quantity_document(unit.showing(whole.in_upsets.mass)),
        "unknown_hours": tidy(whole.unknown / HOUR),
        "methods": [method.label for method in sorted(whole.methods)],
        "control": whole.control,
        "operating_hours": tidy((whole.covered + whole.uncovered) / HOUR),
        "uncovered_hours": tidy(whole.uncovered / HOUR),
    }


def _label(day: date, span: TotalsBy) -> str:
    return day.isoformat()[: _LABEL_LENGTH.get(span, len("2026-05"))]


def _added(parts: Sequence[Totals]) -> Totals:
    accounts: dict[Emitter, Tally] = defaultdict(Tally)
    for part in parts:
        for account, tally in part.accounts.items():
            accounts[account] += tally
    return Totals(
        label=parts[-1].label, period=Period.around(part.period for part in parts), accounts=accounts
    )


def _days(period: Period, zone: tzinfo) -> Iterator[tuple[date, Period]]:
    day = local(period.start, zone).date()
    while (start := midnight(day, zone)) < period.end:
        if part := Period(start, midnight(day + timedelta(days=1), zone)).within(period):
            yield day, part
        day += timedelta(days=1)
