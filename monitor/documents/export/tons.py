"""Estimated emissions by month, by year and over twelve months, as listings and as a table."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from monitor.compliance.scope import Scope
from monitor.compliance.wording import hours, methods, pollutant
from monitor.documents.listing import Cell, Listing
from monitor.documents.pdf import Document, Strong
from monitor.emissions.totals import Emitter, Tally, filled_sum
from monitor.plant.pollutants import CONDENSABLE_ORGANIC, FILTERABLE_PM, PM, VOC
from monitor.plant.times import Period, local, midnight
from monitor.plant.units import Quantity
from monitor.plant.wording.digits import rounded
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
        ton = self._scope.plant.site.display.glass.symbol
        names = sorted({a.pollutant for accounts in self._years.values() for a in accounts} - {*_PARTS_OF_PM})
        columns = {
            "": 1,
            f"Estimate, {ton}": 1.3,
            "Hours without data": 1.6,
            f"With those filled, {ton}": 1.8,
            f"12 months, {ton}": 1.4,
        }
        for name in sorted(names, key=lambda name: name not in (VOC, PM)):
            pdf.heading(pollutant(name), 2)
            pdf.table(columns | {"Method": 3}, self._rows(name))
        pdf.note(
            "Of all sources, in each month's and year's part of the period. Hours without data are filled"
            " at each source's mean rate, in the twelve months too. Those count only what the record"
            " holds."
        )

    def _rows(self, name: str) -> Iterator[tuple[Cell, ...]]:
        ton = self._scope.plant.site.display.glass

        def shown(accounts: Accounts) -> tuple[str, ...]:
            parts = [tally for account, tally in accounts.items() if account.pollutant == name]
            whole = Tally.of(parts)
            masses = (rounded(ton.showing(mass).value) for mass in (whole.mass, filled_sum(parts)))
            return next(masses), hours(whole.uncovered, 1), next(masses), methods(whole)

        for year, accounts in self._years.items():
            for month in (month for month in self._months if month.startswith(year)):
                *figures, how = shown(self._months[month])
                yield month, *figures, shown(self._rolling[month])[2], how
            yield *map(Strong, (year, *shown(accounts)[:3])), "", ""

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


def _added(periods: Iterable[Accounts]) -> Accounts:
    found: dict[Emitter, list[Tally]] = defaultdict(list)
    for accounts in periods:
        for account, tally in accounts.items():
            found[account].append(tally)
    return {account: Tally.of(parts) for account, parts in found.items()}
