"""The annual emission inventory: each unit's throughput, and its tons of each pollutant with their method."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

from monitor.compliance.filings import INVENTORY
from monitor.compliance.scope import Scope
from monitor.compliance.spans import calendar_year
from monitor.compliance.to_do import Advice
from monitor.compliance.wording import NOT_STATED, hours, methods, pollutant, pulled
from monitor.documents.listing import Cell, Listing
from monitor.documents.pdf import Document
from monitor.documents.reports.writing import Contents, ReportKind
from monitor.emissions.figures import Method
from monitor.emissions.sources import codes_of, pollutants_of, site_basis
from monitor.emissions.totals import THROUGHPUTS, Emitter, Tally, filled_sum
from monitor.plant.lines import STACK_DATA, EmissionSource, Line, SiteFactor
from monitor.plant.names import SignalId
from monitor.plant.permit import OPERATING_HOURS
from monitor.plant.pollutants import (
    FILTERABLE_PM,
    FORMALDEHYDE,
    METHANOL,
    PHENOL,
    PM,
    PM2_5,
    PM10,
    VOC,
    Pollutant,
)
from monitor.plant.sources import counts_against, devices_on, sources_of, unsourced_stacks
from monitor.plant.times import HOUR
from monitor.plant.units import Quantity
from monitor.plant.wording.digits import amount, percent, rounded
from monitor.plant.wording.labels import capitalized, in_words, label, label_in_line
from monitor.plant.wording.phrases import listed
from monitor.record.totals import totals
from monitor.rules.bounds import at_most
from monitor.rules.reporting.forms import EMISSION_INVENTORY

_AT_STACKS = {Method.MEASURED, Method.STACK_TEST}


_Totals = Mapping[str, tuple[Tally, float | None]]
"""By pollutant: the plant's tally, and its mass with the hours without data filled."""
_SEASONS = {
    "Dec to Feb": (12, 1, 2),
    "Mar to May": (3, 4, 5),
    "Jun to Aug": (6, 7, 8),
    "Sep to Nov": (9, 10, 11),
}
_PARTS = (
    (VOC, (FORMALDEHYDE, PHENOL, METHANOL)),
    (PM, (FILTERABLE_PM,)),
    (PM, (PM10,)),
    (PM10, (PM2_5,)),
)
"""Each whole, with pollutants that together can be no more than it."""


@dataclass(frozen=True, kw_only=True)
class UnitRow:
    """One row: a pollutant from some of a unit's sources, by one method, in usual time or in upsets.

    Its factor × its throughput × (1 − its efficiency) is its emissions.
    """

    pollutant: Pollutant
    sources: Sequence[EmissionSource]
    tally: Tally
    emissions: float | None
    """With the hours without data, where this row takes them."""

    @property
    def throughput(self) -> float | None:
        tally = self.tally
        if not tally.covered or self.emissions is None:
            return tally.throughput or None
        return tally.throughput * (
            self.emissions / tally.kg if tally.kg else 1 + tally.uncovered / tally.covered
        )

    @property
    def own_factor(self) -> SiteFactor | None:
        """For a share of a factor by fuel, that factor."""
        if Method.SITE_FACTOR not in self.tally.methods:
            return None
        source = self.sources[0]
        if len(self.sources) == 1 and (portion := source.portions.get(self.pollutant)):
            return whole if (whole := source.factors.get(portion.of)) and whole.per else None
        return source.factors.get(self.pollutant)

    @property
    def at_stack(self) -> bool:
        """Whether it is per ton pulled and from behind the devices, as a share is unless it is of a fuel."""
        if self.own_factor:
            return False
        shared_out = any(self.pollutant in source.portions for source in self.sources)
        has_factor = any({*self.pollutant.names} & {*pollutants_of(source)} for source in self.sources)
        return bool(self.tally.methods & _AT_STACKS) or shared_out or not has_factor


@dataclass(frozen=True, kw_only=True)
class EmissionUnit:
    """One source of a line or, where a test or an analyser cannot tell several apart, those together."""

    line: Line
    sources: Sequence[EmissionSource]
    accounts: Sequence[tuple[Pollutant, Tally]]

    @property
    def name(self) -> str:
        return listed(in_words(source.name.replace("-", "_")) for source in self.sources) or "the whole line"

    @property
    def codes(self) -> str:
        return ", ".join(dict.fromkeys(code for source in self.sources for code in codes_of(source)))

    @property
    def stacks(self) -> list[str]:
        """Those that the config names."""
        named = [one.outlet for one in self.sources if one.stack or self.line.part(one.outlet)]
        own = any(counts_against(self.line, source) for source in self.sources)
        return list(dict.fromkeys(named)) or (unsourced_stacks(self.line) if own else [])

    def rows(self) -> Iterator[UnitRow]:
        """Hours without data go with the row that has the most hours, at the mean rate of all."""
        for name, whole in self.accounts:
            sources = [source for source in self.sources if source.name in whole.sources]
            gap = Tally.of([piece for piece in whole.pieces if not (piece.covered or piece.upset)])
            pieces = [piece for piece in whole.pieces if piece.covered or piece.upset] or [Tally()]
            pieces.sort(key=lambda piece: (piece.upset, -piece.covered))
            for piece in pieces:
                emissions = piece.kg if piece.covered else None
                if piece is pieces[0]:
                    piece = replace(piece, uncovered=piece.uncovered + gap.uncovered)
                    emissions = emissions and emissions + gap.uncovered * whole.kg / whole.covered
                yield UnitRow(pollutant=name, sources=sources, tally=piece, emissions=emissions)


def compose(scope: Scope) -> Contents:
    year = totals(scope.record, "year", scope.period, scope.lines)
    units = list(_units(scope, year[0].accounts if year else {}))
    whole = year[0].by_pollutant if year else {}
    totalled = {name: (Tally.of(parts), filled_sum(parts)) for name, parts in whole.items()}
    totalled = {name: one for name, one in totalled.items() if one[0].covered or one[0].uncovered}
    listings = [
        _totals(scope, totalled),
        _lines(scope),
        _emissions(scope, units),
        _seasons(scope),
        _stacks(scope),
    ]
    to_do = ["Set site.naics in the config."] if not scope.plant.site.naics else []
    to_do += [sentence for unit in units for sentence in _lacking(scope, unit)]
    return Contents(
        facts=[("NAICS code", scope.plant.site.naics or NOT_STATED), ("Data elements", EMISSION_INVENTORY)],
        notices=list(scope.coverage()),
        to_do=[Advice.of(sentence) for sentence in (*to_do, *_contradictions(scope, totalled))],
        pages=partial(_pages, scope, totalled, units, listings),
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
        own = [
            (a.pollutant, t)
            for a, t in accounts.items()
            if a.line == line.name and (t.covered or t.uncovered)
        ]
        groups = [{name} for name in sources]
        for _, tally in own:
            if together := [group for group in groups if group & tally.sources]:
                groups = [
                    {*chain(*together)} if g is together[0] else g for g in groups if g not in together[1:]
                ]
        if any(not tally.sources for _, tally in own):
            groups.append(set())
        for group in groups:
            yield EmissionUnit(
                line=line,
                sources=[source for name, source in sources.items() if name in group],
                accounts=sorted(
                    (one for one in own if one[1].sources & group or one[1].sources == group),
                    key=lambda one: one[0],
                ),
            )


def _lacking(scope: Scope, unit: EmissionUnit) -> Iterator[str]:
    named = f"{label(scope.plant, unit.line.name)}, {unit.name}"
    if unknown := [name for name, tally in unit.accounts if tally.unknown]:
        yield (
            f"{named}: {listed(map(pollutant, unknown))} could not be estimated while a control device had"
            " failed. Give the device its efficiency for each, and `woolwatch restate` that time."
        )
    if lacking := [name for name, tally in unit.accounts if not tally.covered and name not in unknown]:
        yield (
            f"{named}: {listed(map(pollutant, lacking))} could not be estimated;"
            f" `woolwatch explain {unit.line.name}.{lacking[0]}_rate` says why."
        )


def _contradictions(scope: Scope, totalled: _Totals) -> Iterator[str]:
    ton = scope.plant.site.display.glass
    kg = {
        name: tally.kg if filled is None else filled
        for name, (tally, filled) in totalled.items()
        if tally.covered
    }
    for whole, names in _PARTS:
        parts = [name for name in names if kg.get(name)]
        if whole in kg and not at_most(together := sum(kg[name] for name in parts), kg[whole] * (1 + 1e-6)):
            yield (
                f"{pollutant(whole)}, {amount(ton.showing(kg[whole]))}, is less than the"
                f" {amount(ton.showing(together))} of {listed(map(in_words, parts))} that it takes in."
                " They come from different methods; test them together, or give them factors of your own."
            )


def _pages(
    scope: Scope, totalled: _Totals, units: Sequence[EmissionUnit], listings: Sequence[Listing], pdf: Document
) -> None:
    ton, level = scope.plant.site.display.glass, scope.plant.site.display.level
    masses = {f"Recorded, {ton.symbol}": 1.3, "Hours without data": 1.2, f"Emissions, {ton.symbol}": 1.3}
    pdf.heading("Plant totals")
    rows = (
        (
            pollutant(name),
            rounded(ton.showing(whole.mass).value),
            hours(whole.uncovered, 1),
            rounded(ton.showing(filled).value),
            *(rounded(ton.showing(kg).value) for kg in _usual_and_upset(whole, filled)),
            methods(whole),
        )
        for name, (whole, filled) in totalled.items()
    )
    apart = {f"Normal, {ton.symbol}": 1.2, f"In upsets, {ton.symbol}": 1.2}
    pdf.table(
        {"Pollutant": 2.4} | masses | apart | {"Method": 3.4},
        rows,
        "None. No unit operated in the recorded time.",
    )
    pdf.note(
        "Emissions are the recorded mass, with each unit's hours without data filled at its mean rate. An"
        " upset is time in which a control device was off or had failed. The parts"
        " of PM that are listed are within it, and SO2 takes in SOx. No pollutant is zero for lack of a row"
        " or a figure. Fugitive emissions are not included."
    )
    for title, listing in (("Operation", listings[1]), ("Seasons", listings[3]), ("Stacks", listings[4])):
        if found := [(label(scope.plant, str(row[0])), *row[1:]) for row in listing.rows()]:
            pdf.heading(title)
            headers = (capitalized(in_words(one).replace(" [", ", ").rstrip("]")) for one in listing.headers)
            pdf.table(dict.fromkeys(headers, 1.0), found)
    columns = {
        "Pollutant": 2.2, "Hours": 1, f"Throughput, {ton.symbol}": 1.4, "Of": 1.9,
        f"Factor, {level.symbol}": 1.1,
        "Method": 2.2, "Control efficiency": 1.6,
    }  # fmt: skip
    for unit in units:
        pdf.heading(f"{label(scope.plant, unit.line.name)}: {unit.name}", 2)
        devices = _devices(scope, unit) or "none"
        stacks = f" Stack: {_parts(scope, unit, unit.stacks)}." if unit.stacks else ""
        pdf.text(
            f"SCC {unit.codes or 'not assigned'}. Control devices: {devices}.{stacks}",
            keep_with_next=True,
        )
        each = (_row(scope, unit, one) for one in unit.rows())
        pdf.table(columns | masses, each, "It did not operate in the recorded time.")
    pdf.note(
        "In each row, factor × throughput × (1 − control efficiency) is the emissions. A factor is the mean"
        " before the devices that are credited. A stack test or an analyser measures behind them."
    )


def _usual_and_upset(whole: Tally, filled: float | None) -> tuple[float | None, float | None]:
    upsets = whole.in_upsets
    return None if filled is None else filled - upsets.kg, None if whole.unknown else upsets.kg


def _row(scope: Scope, unit: EmissionUnit, one: UnitRow) -> tuple[Cell, ...]:
    tally, ton = one.tally, scope.plant.site.display.glass
    throughput, factor = _throughput_and_factor(scope, one)
    in_tons = throughput.unit == ton
    within = (
        f", {listed(in_words(s.name) for s in one.sources)}" if len(one.sources) < len(unit.sources) else ""
    )
    return (
        pollutant(one.pollutant) + within + (", in upsets" if tally.upset else ""),
        hours(tally.covered + tally.uncovered, 1), throughput.value if in_tons else amount(throughput),
        _basis(unit, one), factor.value if in_tons else amount(factor), methods(tally),
        percent(tally.efficiency) if tally.efficiency else _control(unit, one),
        ton.showing(tally.mass).value, hours(tally.uncovered, 1), ton.showing(one.emissions).value,
    )  # fmt: skip


def _throughput_and_factor(scope: Scope, one: UnitRow) -> tuple[Quantity, Quantity]:
    display, own = scope.plant.site.display, one.own_factor
    per, level = (own.per, own.unit(display)) if own and own.per else (display.glass, display.level)
    return per.showing(one.throughput), level.showing(one.tally.factor)


def _basis(unit: EmissionUnit, one: UnitRow) -> str:
    """What the throughput is of."""
    if one.at_stack:
        return pulled(unit.line)
    source = one.sources[0]
    return in_words(source.activity) if source.activity else site_basis(source, one.pollutant).value


def _control(unit: EmissionUnit, one: UnitRow) -> str | None:
    if not one.tally.methods:
        return None
    if one.tally.upset:
        return "device failed"
    shared_out = any(one.pollutant in source.portions for source in one.sources)
    if shared_out and not devices_on(unit.line, [source.name for source in one.sources]):
        return "uncontrolled"
    return "in the factor" if one.at_stack else one.tally.control or "in the factor"


def _devices(scope: Scope, unit: EmissionUnit) -> str:
    devices = devices_on(unit.line, [source.name for source in unit.sources])
    return _parts(scope, unit, [control.name for control in devices])


def _parts(scope: Scope, unit: EmissionUnit, names: Sequence[str]) -> str:
    return listed(label_in_line(scope.plant, SignalId.of(unit.line.name, name)) for name in names)


def _mass_headers(scope: Scope) -> tuple[str, ...]:
    ton = scope.plant.site.display.glass.symbol
    return f"recorded [{ton}]", "without_data [h]", f"emissions [{ton}]", "method"


def _masses(scope: Scope, tally: Tally, filled: float | None) -> tuple[Cell, ...]:
    ton = scope.plant.site.display.glass
    return ton.showing(tally.mass).value, tally.uncovered / HOUR, ton.showing(filled).value, methods(tally)


def _totals(scope: Scope, totalled: _Totals) -> Listing:
    ton = scope.plant.site.display.glass
    rows = [
        (pollutant(name), *_masses(scope, *one), *(ton.showing(kg).value for kg in _usual_and_upset(*one)))
        for name, one in totalled.items()
    ]
    headers = ("pollutant", *_mass_headers(scope), f"normal [{ton.symbol}]", f"in_upsets [{ton.symbol}]")
    return Listing("totals", "", headers, lambda: rows)


def _seasons(scope: Scope) -> Listing:
    """Each season's share of a line's first throughput or, if it has none, of its operating time."""
    rows: list[tuple[Cell, ...]] = []
    for line in (line for line in scope.lines if scope.versions(line)):
        days = scope.record.days(line, scope.period)
        for name in (*THROUGHPUTS, OPERATING_HOURS):
            own = [(day.day.month, day.amounts[name]) for day in days if name in day.amounts]
            if (whole := Tally.of([tally for _, tally in own])).kg:
                filled = [(month, t.kg + t.uncovered * whole.kg / whole.covered) for month, t in own]
                shares = (sum(kg for month, kg in filled if month in months) for months in _SEASONS.values())
                of = pulled(scope.versions(line)[-1][1]) if name == THROUGHPUTS[0] else in_words(name)
                rows.append((line, of, *(100 * kg / sum(kg for _, kg in filled) for kg in shares)))
                break
    return Listing("seasons", "", ("line", "share_of", *(f"{name} [%]" for name in _SEASONS)), lambda: rows)


def _stacks(scope: Scope) -> Listing:
    """A stack that several lines share is listed once, under its own."""
    rows = [
        (
            line.name,
            label_in_line(scope.plant, SignalId.of(line.name, stack.name)),
            *(str(stack.data[name]) if name in stack.data else None for name in STACK_DATA),
        )
        for line in (versions[-1][1] for versions in map(scope.versions, scope.lines) if versions)
        for stack in scope.plant.lines.get(line.name, line).stacks
        if stack.data and not stack.same_as
    ]
    return Listing("stacks", "", ("line", "stack", *STACK_DATA), lambda: rows)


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
    """A throughput that is no mass has columns of its own, so that those in tons can be added up."""
    ton, level = scope.plant.site.display.glass, scope.plant.site.display.level
    rows: list[tuple[Cell, ...]] = []
    for unit in units:
        for one in unit.rows():
            tally, (throughput, factor) = one.tally, _throughput_and_factor(scope, one)
            in_tons = throughput.unit == ton
            other = throughput.value, throughput.unit.symbol, factor.value, factor.unit.symbol
            rows.append((
                unit.line.name, unit.name, unit.codes, _devices(scope, unit), pollutant(one.pollutant),
                (tally.covered + tally.uncovered) / HOUR, throughput.value if in_tons else None,
                _basis(unit, one), factor.value if in_tons else None,
                100 * tally.efficiency if tally.efficiency else None,
                None if tally.efficiency else _control(unit, one), *_masses(scope, tally, one.emissions),
                "upset" if tally.upset else "normal", listed(source.name for source in one.sources),
                _parts(scope, unit, unit.stacks), *((None,) * len(other) if in_tons else other),
            ))  # fmt: skip
    headers = (
        "line", "unit", "SCC", "control_devices", "pollutant", "operating [h]", f"throughput [{ton.symbol}]",
        "throughput_of", f"factor [{level.symbol}]", "control_efficiency [%]", "control",
        *_mass_headers(scope), "operation", "sources", "stacks",
        "other_throughput", "other_throughput_unit", "other_factor", "other_factor_unit",
    )  # fmt: skip
    return Listing("emissions", "", headers, lambda: rows)
