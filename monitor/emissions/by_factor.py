"""Estimates from emission factors, AP-42's or the site's own, source by source."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.emissions.credit import efficiency
from monitor.emissions.factors import Basis
from monitor.emissions.figures import Estimate, Figures, Method, SourceFigures, Term
from monitor.emissions.glass import Glass, Making
from monitor.emissions.sources import (
    ROTARY_SPIN,
    FactorRow,
    activity_of,
    controls_of,
    counts_against,
    rows_of,
    site_basis,
)
from monitor.plant.lines import EmissionSource, Line, Product
from monitor.plant.pollutants import CONDENSABLE_ORGANIC, FILTERABLE_PM, PM, VOC, Pollutant
from monitor.plant.units import Flags, Floats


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
    sources = [one.source for one in figures.sources.values() if one.in_line and pollutant in one.emissions]
    by_factors = figures.emissions[pollutant].method[row] in (Method.AP_42, Method.SITE_FACTOR)
    return by_factors and all(is_uncontrolled(figures.minutes.line, source, pollutant) for source in sources)


@dataclass(frozen=True)
class ByFactor:
    """Works out one source's estimates."""

    line: Line
    source: EmissionSource
    making: Making
    glass: Glass
    credited: Mapping[str, Flags]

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
        if not (lost := self._lost(included)).any():
            return term
        return _reverted(term, lost, self._ap42(pollutant, row.uncontrolled) if row.uncontrolled else None)

    def _own(self, pollutant: Pollutant, ap42: Term | None) -> Term:
        own = self.source.factors[pollutant]
        level = np.full(len(self.making.which), own.level)
        basis = site_basis(self.source, pollutant)
        term = self._term(pollutant, level, basis, own.includes, Method.SITE_FACTOR)
        return _reverted(term, self._lost(own.includes), ap42)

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
        penetration = np.ones(len(activity))
        for control in controls_of(self.line, self.source):
            if control.name not in included:
                penetration *= 1 - efficiency(control, pollutant) * self.credited[control.name]
        rate = factor * activity * penetration
        return Term(
            rate=rate,
            method=np.where(np.isnan(rate), Method.NONE, method),
            factor=factor,
            activity=activity,
            penetration=penetration,
            reverted=np.zeros(len(rate), bool),
        )

    def _lost(self, devices: Collection[str]) -> Flags:
        lost = np.zeros(len(self.making.which), bool)
        for name in devices:
            lost |= ~self.credited[name]
        return lost


def _reverted(term: Term, lost: Flags, without: Term | None) -> Term:
    """A factor that includes a failed device gives way to a higher one without it, or to no estimate."""
    if without is None:
        nothing = np.full(len(lost), np.nan)
        without = replace(term, rate=nothing, factor=nothing, method=np.zeros(len(lost), np.int64))
    rows = lost & ~(without.rate <= term.rate)
    columns = {name: np.where(rows, getattr(without, name), column) for name, column in vars(term).items()}
    return replace(Term(**columns), reverted=rows)
