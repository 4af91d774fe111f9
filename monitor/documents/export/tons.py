"""Estimated emissions by month, by year and over twelve months, as listings and as a table."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from monitor.compliance.caps import CapStanding
from monitor.compliance.scope import Scope
from monitor.compliance.wording import cap_in_words, hours, methods, pollutant
from monitor.documents.listing import Cell, Listing, yes
from monitor.documents.pdf import Document, Strong
from monitor.emissions.totals import Emitter, Tally, filled_sum
from monitor.plant.pollutants import CONDENSABLE_ORGANIC, FILTERABLE_PM, PM, SO2, SOX, VOC, Pollutant
from monitor.plant.times import Period, local, midnight
from monitor.plant.units import Quantity
from monitor.plant.wording.digits import amount, rounded
from monitor.record.totals import Totals, totals, totals_document

Accounts = Mapping[Emitter, Tally]
_PARTS_OF_PM = (FILTERABLE_PM, CONDENSABLE_ORGANIC)


class Tons:
    def __init__(self, scope: Scope, months: Mapping[str, Accounts]) -> None:
        """Twelve months reach back before the period, and so beyond its minute files."""
        self._scope, self._months = scope, months
        first = local(scope.period.start, zone := scope.plant.site.zone).date()
        earlier = Period(midnight(date(first.year - 1, first.month, 1), zone), scope.period.start)
        before = totals(scope.record, "month", earlier, scope.lines)
        known = [*((one.label, one.accounts) for one in before), *months.items()]
        self._years = {
            year: _added(accounts for month, accounts in months.items() if month.startswith(year))
            for year in dict.fromkeys(month[:4] for month in months)
        }
        self._rolling = {
            last: _added(
                accounts for month, accounts in known if f"{int(last[:4]) - 1}{last[4:]}" < month <= last
            )
            for last in months
        }

    def listings(self) -> list[Listing]:
        return [
            self._listing(
                "monthly-totals",
                "Estimated emissions in each month's part of the period.",
                "month",
                self._months,
            ),
            self._listing("yearly-totals", "The same for each year's part.", "year", self._years),
            self._listing(
                "12-month-totals",
                "The same for the twelve months that end with each.",
                "month",
                self._rolling,
            ),
        ]

    def tables(self, pdf: Document) -> None:
        """VOC and PM by the month, and the other pollutants together by the year."""
        ton = self._scope.plant.site.display.glass.symbol
        estimated = {
            a.pollutant for accounts in self._years.values() for a, t in accounts.items() if t.covered
        }
        masses = {f"Estimate, {ton}": 1.3, "Hours without data": 1.6, f"With those filled, {ton}": 1.8}
        pdf.text(
            "Of all sources, in each month's and year's part of the period. Hours without data are filled at"
            " each source's mean rate, in the twelve months too. Those count only what the record holds.",
            keep_with_next=True,
        )
        for name in (name for name in (VOC, PM) if name in estimated):
            pdf.heading(pollutant(name), 2)
            pdf.table({"": 1} | masses | {f"12 months, {ton}": 1.4, "Method": 3}, self._rows(name))
        if others := sorted(estimated - {VOC, PM, *_PARTS_OF_PM} - ({SOX} if SO2 in estimated else set())):
            pdf.heading("Other pollutants", 2)
            rows = (
                (pollutant(name), year, *self._shown(name, accounts))
                for name in others
                for year, accounts in self._years.items()
            )
            pdf.table({"Pollutant": 1.9, "Year": 0.7} | masses | {"Method": 2.8}, rows)

    def _rows(self, name: str) -> Iterator[tuple[Cell, ...]]:
        for year, accounts in self._years.items():
            for month in (month for month in self._months if month.startswith(year)):
                *figures, how = self._shown(name, self._months[month])
                yield month, *figures, self._shown(name, self._rolling[month])[2], how
            yield *map(Strong, (year, *self._shown(name, accounts)[:3])), "", ""

    def _shown(self, name: str, accounts: Accounts) -> tuple[str, ...]:
        ton = self._scope.plant.site.display.glass
        parts = [tally for account, tally in accounts.items() if account.pollutant in Pollutant(name).names]
        whole = Tally.of(parts)
        mass, filled = (rounded(ton.showing(kg).value) for kg in (whole.mass, filled_sum(parts)))
        return mass, hours(whole.uncovered, 1), filled, methods(whole)

    def _listing(self, name: str, about: str, span: str, periods: Mapping[str, Accounts]) -> Listing:
        site = self._scope.plant.site
        mass, ton = site.display.emission, site.display.glass
        found = [
            Totals(label=label, period=self._scope.period, accounts=dict(sorted(accounts.items())))
            for label, accounts in periods.items()
        ]

        def rows() -> Iterator[tuple[Cell, ...]]:
            for row in totals_document(found, site):
                estimate, filled = row["mass"]["value"], row["filled"]["value"]
                yield (
                    row["period"],
                    row["line"] or "all",
                    row["source"] or "all",
                    row["pollutant"],
                    estimate,
                    row["operating_hours"],
                    row["uncovered_hours"],
                    filled,
                    " ".join(row["methods"]),
                    Quantity(estimate, mass).to(ton).value,
                    Quantity(filled, mass).to(ton).value,
                    row["control"],
                )

        headers = (
            span,
            "line",
            "source",
            "pollutant",
            f"estimate [{mass.symbol}]",
            "operating [h]",
            "uncovered [h]",
            f"filled_estimate [{mass.symbol}]",
            "method",
            f"tons [{ton.symbol}]",
            f"filled_tons [{ton.symbol}]",
            "control",
        )
        return Listing(name, about, headers, rows)


def cap_listing(scope: Scope) -> Listing:
    def rows() -> Iterator[tuple[Cell, ...]]:
        for total in (total for standing in scope.caps for total in standing.totals):
            cap, times = total.cap, map(scope.when, (total.period.start, total.period.end))
            figures = total.total.value, cap.maximum.value, cap.maximum.unit.symbol
            said = yes(total.exceeded), yes(total.complete), "; ".join(total.notes)
            yield cap.name, cap_in_words(scope.plant, cap), *times, *figures, *said, cap.citation

    headers = (
        "cap",
        "condition",
        "start",
        "end",
        "total",
        "maximum",
        "unit",
        "exceeded",
        "complete",
        "notes",
        "citation",
    )
    return Listing(
        "caps", "Each cap's total in each of its periods, against the maximum of that time.", headers, rows
    )


def cap_table(pdf: Document, scope: Scope) -> None:
    """Add each cap with its highest total, if the permit has any."""

    def row(standing: CapStanding) -> tuple[Cell, ...]:
        highest = max(standing.totals, key=lambda total: (total.amount or 0.0) / total.cap.maximum.base)
        cap, figure = highest.cap, amount(highest.total, [highest.cap.maximum.value])
        if standing.exceedances:
            verdict: str = Strong("Exceeded")
        else:
            verdict = "Kept" if all(total.complete for total in standing.totals) else "Not determined"
        at_least = "At least " if highest.amount and not highest.complete else ""
        return (
            cap_in_words(scope.plant, cap),
            at_least + figure,
            scope.dates(highest.period),
            verdict,
            cap.citation,
        )

    if scope.caps:
        pdf.heading("Caps")
        pdf.table(
            {"Cap": 4.5, "Highest total": 1.8, "In": 2.4, "Verdict": 1.6, "Citation": 2.4},
            map(row, scope.caps),
        )


def _added(periods: Iterable[Accounts]) -> Accounts:
    found: dict[Emitter, list[Tally]] = defaultdict(list)
    for accounts in periods:
        for account, tally in accounts.items():
            found[account].append(tally)
    return {account: Tally.of(parts) for account, parts in found.items()}
