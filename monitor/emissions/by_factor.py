"""Estimates from emission factors, AP-42's or the site's own, source by source."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.emissions.credit import Credit, efficiency
from monitor.emissions.factors import Basis
from monitor.emissions.figures import Estimate, Figures, Method, SourceFigures, Term
from monitor.emissions.glass import Glass, Making
from monitor.emissions.sources import FactorRow, activity_of, rows_of, site_basis
from monitor.plant.lines import Control, EmissionSource, Line, Product
from monitor.plant.pollutants import CONDENSABLE_ORGANIC, FILTERABLE_PM, OF_BINDER, PM, VOC, Pollutant
from monitor.plant.sources import OTHER, ROTARY_SPIN, controls_of, counts_against
from monitor.plant.units import Floats


def summed(parts: Sequence[Estimate]) -> Estimate:
    """Unknown wherever a part is. A sum with a site's factor in it is labelled as such."""
    rate = np.sum([part.rate for part in parts], axis=0)
    method = np.max([part.method for part in parts], axis=0)
    return Estimate(rate=rate, method=np.where(np.isnan(rate), Method.NONE, method))


def pm_parts(source: EmissionSource) -> tuple[Pollutant, ...]:
    """Rotary spin's VOC is condensed PM. Any other source's is a gas."""
    organic = VOC if source.kind == ROTARY_SPIN else CONDENSABLE_ORGANIC
    has_factor = organic in source.factors or organic in rows_of(source.kind)
    return (FILTERABLE_PM, organic) if has_factor else (FILTERABLE_PM,)


def gives_off(source: EmissionSource, pollutant: Pollutant, product: Product | None) -> bool:
    """Whether a factor holds for a product. For unbonded wool, one for a binder's gas must name it."""
    if pollutant not in OF_BINDER or source.kind == OTHER or product is None or product.is_bonded:
        return True
    return pollutant in source.factors and product.name in source.factors[pollutant].by_product


def term_names(figures: SourceFigures, pollutant: Pollutant) -> tuple[Pollutant, ...]:
    """The terms that add up to a source's estimate: the pollutant's own, or for PM those of its parts."""
    return (pollutant,) if pollutant in figures.terms else pm_parts(figures.source)


def is_uncontrolled(line: Line, source: EmissionSource, pollutant: Pollutant) -> bool:
    """Whether no device's efficiency applies to a factor, and the factor allows for no device itself."""
    if own := source.factors.get(pollutant):
        included = bool(own.includes)
    elif row := rows_of(source.kind).get(pollutant):
        included = bool(row.includes)
    else:
        return all(is_uncontrolled(line, source, part) for part in pm_parts(source))
    return not included and not any(efficiency(control, pollutant) for control in controls_of(line, source))


def all_uncontrolled(figures: Figures, pollutant: Pollutant, row: int) -> bool:
    """Whether the line's figure in that row is by factors, and none of them is controlled."""
    parts = [part for part in figures.parts[pollutant] if part.in_line and part.rows[row]]
    line, known = figures.minutes.line, figures.emissions[pollutant].method[row] != Method.NONE
    return bool(known) and all(
        part.terms and is_uncontrolled(line, figures.sources[part.sources[0]].source, part.pollutant)
        for part in parts
    )


@dataclass(frozen=True)
class ByFactor:
    """Works out one source's estimates."""

    line: Line
    source: EmissionSource
    making: Making
    glass: Glass
    credit: Credit

    def figures(self) -> SourceFigures:
        terms = {name: self._ap42(name, row) for name, row in rows_of(self.source.kind).items()}
        terms |= {name: self._own(name, self._whole(name, terms)) for name in self.source.factors}
        emissions: dict[Pollutant, Estimate] = dict(terms)
        if FILTERABLE_PM in terms and PM not in terms:
            emissions[PM] = summed([terms[part] for part in pm_parts(self.source)])
        in_line = counts_against(self.line, self.source)
        return SourceFigures(source=self.source, in_line=in_line, terms=terms, emissions=emissions)

    def _ap42(self, pollutant: Pollutant, row: FactorRow) -> Term:
        def level(product: Product | None) -> float | None:
            factor = row.factor_for(product)
            return factor.level(self.making.plant.site.factor_table) if factor else None

        included = [c.name for c in controls_of(self.line, self.source) if c.kind in row.includes]
        term = self._term(pollutant, self.making.each(level), row.basis, included, Method.AP_42)
        if not self.credit.lost(self._named(included)).any():
            return term
        without = self._ap42(pollutant, row.uncontrolled) if row.uncontrolled else None
        return self._reverted(pollutant, term, included, without)

    def _own(self, pollutant: Pollutant, ap42: Term | None) -> Term:
        own = self.source.factors[pollutant]
        level = self.making.each(own.level_for)
        basis = site_basis(self.source, pollutant)
        term = self._term(pollutant, level, basis, own.includes, Method.SITE_FACTOR)
        return self._reverted(pollutant, term, own.includes, ap42)

    def _whole(self, pollutant: Pollutant, terms: Mapping[Pollutant, Term]) -> Term | None:
        """AP-42's figure for a pollutant as one term, also for the PM that it gives in parts."""
        if pollutant != PM or FILTERABLE_PM not in terms:
            return terms.get(pollutant)
        parts = [terms[part] for part in pm_parts(self.source) if part in terms]
        factor = np.sum([part.factor for part in parts], axis=0)
        passing = np.sum([part.factor * part.penetration for part in parts], axis=0)
        penetration = np.divide(passing, factor, out=np.ones(len(factor)), where=factor > 0)
        return replace(parts[0], rate=summed(parts).rate, factor=factor, penetration=penetration)

    def _term(
        self, pollutant: Pollutant, factor: Floats, basis: Basis, included: Collection[str], method: Method
    ) -> Term:
        activity = self.glass.activity(activity_of(self.line, self.source, basis))
        if self.source.share is not None:
            activity = activity * self.source.share
        if pollutant in OF_BINDER:
            factor = factor * self.making.each(lambda product: gives_off(self.source, pollutant, product))
        penetration = np.ones(len(activity))
        passed = [control for control in controls_of(self.line, self.source) if control.name not in included]
        for control in passed:
            penetration *= 1 - self.credit.earned(control, pollutant)
        rate = factor * activity * penetration
        return Term(
            rate=rate,
            method=np.where(np.isnan(rate), Method.NONE, method),
            factor=factor,
            activity=activity,
            penetration=penetration,
            reverted=np.zeros(len(rate), bool),
            upset=self.credit.lost(c for c in passed if efficiency(c, pollutant)) & ~np.isnan(rate),
        )

    def _named(self, devices: Collection[str]) -> list[Control]:
        return [control for control in self.line.controls if control.name in devices]

    def _reverted(
        self, pollutant: Pollutant, term: Term, included: Collection[str], without: Term | None
    ) -> Term:
        """A factor that includes a failed device gives way to AP-42's without it, unless that is lower.

        Otherwise the device's efficiency is taken back out of it, and with none stated it is unknown.
        """
        devices = self._named(included)
        rise, lost = self.credit.rise(devices, pollutant), self.credit.lost(devices) & ~np.isnan(term.rate)
        rate = term.rate * rise
        method = np.where(np.isnan(rate), Method.NONE, term.method)
        raised = replace(term, rate=rate, method=method, factor=term.factor * rise, upset=term.upset | lost)
        if without is None:
            return raised
        rows = lost & (without.rate >= term.rate) & ~(self.credit.cited(devices, pollutant) & ~np.isnan(rate))
        columns = {
            name: np.where(rows, getattr(without, name), column) for name, column in vars(raised).items()
        }
        return replace(Term(**columns), reverted=rows, upset=raised.upset)
