"""The annual emission inventory: each unit's throughput, and its tons of each pollutant with their method."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from monitor.compliance.filings import INVENTORY
from monitor.compliance.scope import Scope
from monitor.compliance.spans import calendar_year
from monitor.compliance.to_do import Advice
from monitor.compliance.wording import NOT_STATED, hours, methods, pollutant, pulled
from monitor.documents.listing import Cell, Listing
from monitor.documents.pdf import Document
from monitor.documents.reports.writing import Contents, ReportKind
from monitor.emissions.figures import Method
from monitor.emissions.sources import codes_of, site_basis
from monitor.emissions.totals import STACKS, THROUGHPUTS, Emitter, Tally, filled_sum
from monitor.plant.lines import EmissionSource, Line
from monitor.plant.names import SignalId
from monitor.plant.pollutants import Pollutant
from monitor.plant.sources import controls_of, counts_against, sources_of
from monitor.plant.times import HOUR
from monitor.plant.wording.digits import percent, rounded
from monitor.plant.wording.labels import capitalized, in_words, label, label_in_line
from monitor.plant.wording.phrases import listed
from monitor.record.totals import totals
from monitor.rules.reporting.forms import EMISSION_INVENTORY

_AT_STACKS = {Method.MEASURED, Method.STACK_TEST}


@dataclass(frozen=True, kw_only=True)
class EmissionUnit:
    """One source of a line or, for what was found at the stacks, all those behind them."""

    line: Line
    name: str
    sources: Sequence[EmissionSource]
    emissions: Mapping[Pollutant, Tally]

    @property
    def codes(self) -> str:
        return ", ".join(dict.fromkeys(code for source in self.sources for code in codes_of(source)))

    def basis(self, name: Pollutant) -> str:
        """What a pollutant's factor is per ton of."""
        used = self.emissions[name].methods
        at_stacks = [pulled(self.line)] if used & _AT_STACKS else []
        return " or ".join(
            [*at_stacks, *([site_basis(self.sources[0], name).value] if used - _AT_STACKS else [])]
        )


def compose(scope: Scope) -> Contents:
    year = totals(scope.record, "year", scope.period, scope.lines)
    units = list(_units(scope, year[0].accounts if year else {}))
    listings = [_totals(scope, units), _lines(scope), _emissions(scope, units)]
    to_do = ["Set site.naics in the config."] if not scope.plant.site.naics else []
    to_do += [
        f"{label(scope.plant, unit.line.name)}, {_named(unit)}: {listed(map(pollutant, lacking))} could not"
        f" be estimated; `woolwatch explain {unit.line.name}.{lacking[0]}_rate` says why."
        for unit in units
        if (lacking := [name for name, tally in unit.emissions.items() if tally.filled is None])
    ]
    return Contents(
        facts=[("NAICS code", scope.plant.site.naics or NOT_STATED), ("Data elements", EMISSION_INVENTORY)],
        notices=list(scope.coverage()),
        to_do=[Advice.of(sentence) for sentence in to_do],
        pages=partial(_pages, scope, units, listings[1]),
        sheets=listings,
        certification="I certify that the information in this inventory is true, accurate, and complete.",
    )


REPORT = ReportKind(
    name=INVENTORY,
    title="Emission inventory",
    period=calendar_year,
    compose=compose,
    landscape=True,
)


def _units(scope: Scope, accounts: Mapping[Emitter, Tally]) -> Iterator[EmissionUnit]:
    """An idle one is listed too."""
    for versions in filter(None, map(scope.versions, scope.lines)):
        line = versions[-1][1]
        sources = {source.name: source for _, version in versions for source in sources_of(version)}
        found: dict[str, dict[Pollutant, Tally]] = {name: {} for name in sources}
        for account, tally in accounts.items():
            if account.line == line.name and (tally.covered or tally.uncovered):
                found.setdefault(account.source, {})[account.pollutant] = tally
        own = [source for source in sources.values() if counts_against(line, source)]
        for name, emissions in found.items():
            yield EmissionUnit(
                line=line, name=name, sources=[sources[name]] if name in sources else own, emissions=emissions
            )


def _pages(scope: Scope, units: Sequence[EmissionUnit], lines: Listing, pdf: Document) -> None:
    ton, level = scope.plant.site.display.glass, scope.plant.site.display.level
    masses = {f"Recorded, {ton.symbol}": 1.3, "Hours without data": 1.2, f"Emissions, {ton.symbol}": 1.3}
    pdf.heading("Plant totals")
    rows = (
        (
            pollutant(name),
            rounded(ton.showing(whole.mass).value),
            hours(whole.uncovered, 1),
            rounded(ton.showing(filled).value),
            methods(whole),
        )
        for name, whole, filled in _by_pollutant(units)
    )
    pdf.table({"Pollutant": 3} | masses | {"Method": 4}, rows, "None. No unit operated in the recorded time.")
    pdf.note(
        "Emissions are the recorded mass, with each unit's hours without data filled at its mean rate. PM"
        " takes in whichever of its filterable and condensable parts are listed, so those rows do not add to"
        " it. A pollutant that is not listed, or has no figure, is not known to be zero. Fugitive emissions"
        " are not included."
    )
    pdf.heading("Operation")
    headers = [capitalized(in_words(header).replace(" [", ", ").rstrip("]")) for header in lines.headers[1:]]
    pdf.table(
        dict.fromkeys(["Line", *headers], 1.0),
        ((label(scope.plant, str(row[0])), *row[1:]) for row in lines.rows()),
    )
    columns = {
        "Pollutant": 2.2, "Hours": 1, f"Throughput, {ton.symbol}": 1.4, "Of": 1.9,
        f"Factor, {level.symbol}": 1.1,
        "Method": 2.2, "Control efficiency": 1.6,
    }  # fmt: skip
    for unit in units:
        pdf.heading(f"{label(scope.plant, unit.line.name)}: {_named(unit)}", 2)
        pdf.text(
            f"SCC {unit.codes or 'not assigned'}. Control devices: {_devices(scope, unit) or 'none'}.",
            keep_with_next=True,
        )
        idle = "It did not operate in the recorded time, or its emissions count at the line's stacks."
        pdf.table(columns | masses, (_row(scope, unit, name) for name in unit.emissions), idle)
    pdf.note(
        "A factor is the year's mean, before the devices that are credited. Control efficiency is the mean"
        " that was credited: a device earns none while it is outside an operating limit. A stack test or"
        " an analyser measures behind the devices."
    )


def _row(scope: Scope, unit: EmissionUnit, name: Pollutant) -> tuple[Cell, ...]:
    tally, units = unit.emissions[name], scope.plant.site.display
    factor, efficiency = _factor_and_efficiency(tally)
    control = percent(efficiency) if efficiency else _control(tally)
    return (
        pollutant(name), hours(tally.covered + tally.uncovered, 1), _throughput(scope, tally),
        unit.basis(name), units.level.showing(factor).value, methods(tally), control,
        units.glass.showing(tally.mass).value, hours(tally.uncovered, 1),
        units.glass.showing(tally.filled).value,
    )  # fmt: skip


def _throughput(scope: Scope, tally: Tally) -> float | None:
    """Of the hours with an estimate. With none, it is unknown."""
    return scope.plant.site.display.glass.from_base(tally.throughput) if tally.covered else None


def _factor_and_efficiency(tally: Tally) -> tuple[float | None, float | None]:
    """Once a test or an analyser has a part in it, the factor is that behind the devices."""
    if tally.methods & _AT_STACKS:
        return tally.kg / tally.throughput if tally.throughput else None, None
    return tally.factor, tally.efficiency


def _control(tally: Tally) -> str | None:
    if tally.methods & _AT_STACKS:
        return "in the factor"
    return tally.control or ("none credited" if tally.methods else None)


def _named(unit: EmissionUnit) -> str:
    return "all sources, at the stacks" if unit.name == STACKS else in_words(unit.name.replace("-", "_"))


def _devices(scope: Scope, unit: EmissionUnit) -> str:
    names = dict.fromkeys(
        control.name for source in unit.sources for control in controls_of(unit.line, source)
    )
    return listed(label_in_line(scope.plant, SignalId.of(unit.line.name, name)) for name in names)


def _by_pollutant(units: Sequence[EmissionUnit]) -> Iterator[tuple[str, Tally, float | None]]:
    """With the filled mass, which a unit without any estimate leaves unknown."""
    for name in sorted({name for unit in units for name in unit.emissions}):
        parts = [unit.emissions[name] for unit in units if name in unit.emissions]
        yield name, Tally.of(parts), filled_sum(parts)


def _mass_headers(scope: Scope) -> tuple[str, ...]:
    ton = scope.plant.site.display.glass.symbol
    return f"recorded [{ton}]", "without_data [h]", f"emissions [{ton}]", "method"


def _masses(scope: Scope, tally: Tally, filled: float | None) -> tuple[Cell, ...]:
    ton = scope.plant.site.display.glass
    return ton.showing(tally.mass).value, tally.uncovered / HOUR, ton.showing(filled).value, methods(tally)


def _totals(scope: Scope, units: Sequence[EmissionUnit]) -> Listing:
    rows = [(pollutant(name), *_masses(scope, whole, filled)) for name, whole, filled in _by_pollutant(units)]
    return Listing("totals", "", ("pollutant", *_mass_headers(scope)), lambda: rows)


def _lines(scope: Scope) -> Listing:
    ton = scope.plant.site.display.glass
    days = {line: scope.record.days(line, scope.period) for line in scope.lines if scope.versions(line)}

    def tallies(line: str, name: str) -> list[Tally]:
        """A melter's pull rate is totalled under two names, of which its people use one."""
        if name in ("glass_pulled", "melt") and in_words(name) != pulled(scope.versions(line)[-1][1]):
            return []
        return [day.amounts[name] for day in days[line] if name in day.amounts]

    def amount(line: str, name: str) -> float | None:
        return ton.showing(Tally.of(parts).filled).value if (parts := tallies(line, name)) else None

    names = [name for name in THROUGHPUTS if any(tallies(line, name) for line in days)]
    rows = [
        (
            line,
            sum(run.seconds for day in own for run in day.operating) / HOUR,
            sum(1 for day in own if day.operating),
            *(amount(line, name) for name in names),
        )
        for line, own in days.items()
    ]
    headers = ("line", "operating_hours", "operating_days", *(f"{name} [{ton.symbol}]" for name in names))
    return Listing("operation", "", headers, lambda: rows)


def _emissions(scope: Scope, units: Sequence[EmissionUnit]) -> Listing:
    ton, level = scope.plant.site.display.glass, scope.plant.site.display.level
    rows: list[tuple[Cell, ...]] = []
    for unit in units:
        for name, tally in unit.emissions.items():
            factor, efficiency = _factor_and_efficiency(tally)
            rows.append((
                unit.line.name, _named(unit), unit.codes, _devices(scope, unit), pollutant(name),
                (tally.covered + tally.uncovered) / HOUR, _throughput(scope, tally), unit.basis(name),
                level.showing(factor).value, efficiency and 100 * efficiency,
                None if efficiency else _control(tally),
                *_masses(scope, tally, tally.filled),
            ))  # fmt: skip
    headers = (
        "line", "unit", "SCC", "control_devices", "pollutant", "operating [h]", f"throughput [{ton.symbol}]",
        "throughput_of", f"factor [{level.symbol}]", "control_efficiency [%]", "control",
        *_mass_headers(scope),
    )  # fmt: skip
    return Listing("emissions", "", headers, lambda: rows)
