"""What each line could emit in a year, against the thresholds from which rules apply."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from monitor.emissions.by_factor import gives_off, pm_parts
from monitor.emissions.credit import efficiency
from monitor.emissions.estimates import carries_over, tests_for
from monitor.emissions.sources import (
    FINISHED_RATE,
    PULL_RATE,
    FactorRow,
    activity_of,
    pollutants_of,
    pulls_glass,
    rows_of,
    site_basis,
)
from monitor.plant.lines import MELTERS, EmissionSource, Line, Product
from monitor.plant.measurements.minutes import MAT_RATE
from monitor.plant.pollutants import HAP, PM, Pollutant
from monitor.plant.site import Plant
from monitor.plant.sources import OTHER, controls_of, devices_on, own_sources, sources_of
from monitor.plant.times import HOUR
from monitor.rules.bounds import at_most
from monitor.rules.catalog import REGULATIONS
from monitor.rules.rule_set import Threshold
from monitor.rules.stack_results import standing_results, tested_sources
from monitor.rules.stack_test import FiledTest

_YEAR = 8760 * HOUR
_AS_PULLED = (PULL_RATE, MAT_RATE, "glass_flow", "feed_rate", "melt_rate", "molten_rate", "product_rate")


@dataclass(frozen=True, kw_only=True)
class LinePotential:
    """What one line could emit of one pollutant in a year."""

    line: str
    pollutant: Pollutant
    max_pull_rate: float | None
    """kg/s."""
    rate_origin: str
    product: str | None = None
    """The one that emits most."""
    uncontrolled: float | None = None
    controlled: float | None = None
    """kg in a year."""
    lacking: tuple[str, ...] = ()
    """Why the figures are missing, or may be too low."""


@dataclass(frozen=True)
class Applicability:
    """The plant's potential, held against one threshold."""

    threshold: Threshold
    rules: Sequence[str]
    """The ids of those that go by it."""
    lines: Sequence[LinePotential]
    """One for each line and pollutant that counts."""

    @property
    def uncontrolled(self) -> float | None:
        return self._held(lambda line: line.uncontrolled)

    @property
    def controlled(self) -> float | None:
        return self._held(lambda line: line.controlled)

    @property
    def applies(self) -> bool | None:
        """At the threshold it does. None where what is lacking could carry the plant over."""
        potential = self.controlled if self.threshold.after_controls else self.uncontrolled
        if at_most(self.threshold.kg_a_year, potential or 0.0):
            return True
        return None if any(line.lacking for line in self.lines) else False

    def _held(self, figure: Callable[[LinePotential], float | None]) -> float | None:
        sums: dict[str, float] = defaultdict(float)
        for line in self.lines:
            if (kg := figure(line)) is not None:
                sums[line.pollutant if self.threshold.each else ""] += kg
        return max(sums.values(), default=None)


def applicabilities(plant: Plant, potentials: Sequence[LinePotential]) -> list[Applicability]:
    rules: dict[Threshold, list[str]] = defaultdict(list)
    for one in REGULATIONS.values():
        for threshold in one.thresholds:
            rules[threshold].append(one.id)
    return [
        Applicability(
            threshold,
            ids,
            [
                one
                for one in potentials
                if one.pollutant in plant.parts_of(threshold.pollutant)
                and plant.lines[one.line].process not in threshold.without
            ],
        )
        for threshold, ids in rules.items()
    ]


def line_potentials(
    plant: Plant, line: Line, recorded: float | None, tests: Sequence[FiledTest]
) -> list[LinePotential]:
    """All year at the highest rate, on the product that emits most.

    `recorded` is the record's best hour. At each stack a test goes before a factor.
    """
    rate = line.max_pull_rate or recorded
    if line.max_pull_rate:
        origin = "config"
    elif recorded:
        origin = "record"
    else:
        origin = "none"
    unset = f"lines.{line.name}.max_pull_rate is not set"
    if recorded:
        unset += "; its highest recorded hour stands in"
    with_factor = dict.fromkeys(
        name for source in sources_of(line) for name in (*pollutants_of(source), *source.portions)
    )
    fitting = (rules for rules in REGULATIONS.values() if line.process in rules.processes)
    expected = (
        s.pollutant for rules in fitting for s in rules.standards_for(line) if s.pollutant in HAP.parts
    )
    found = []
    products: list[Product | None] = [*plant.products.values()] if pulls_glass(line) else []
    for pollutant in dict.fromkeys(
        [*with_factor, *expected, *(name for test in tests for name in test.levels)]
    ):
        if pollutant in with_factor or standing_results(line, tests, pollutant):
            levels = {
                p.name if p else "": _levels(plant, line, p, pollutant, tests) for p in products or [None]
            }
            why = "lacks an ap42_class or a nominal loi, or a factor is not per ton made"
            lacking = [f"{name or 'its product'} {why}" for name, level in levels.items() if level is None]
            tested = {name for one in standing_results(line, tests, pollutant) for name in one.sources}
            lacking += [
                f"no factor or stack test gives {pollutant} of {source.name}"
                for source in own_sources(line)
                if source.name in tested_sources(line, pollutant) and source.name not in tested
                if pollutant not in with_factor and source.kind != OTHER
            ]
        else:
            levels, lacking = {}, [f"no factor or stack test gives {pollutant}"]
        emitting = [s for s in sources_of(line) if pollutant in (*pollutants_of(s), *s.portions)]
        lacking += [
            f"{source.name} goes by {source.activity}, whose highest rate is not known, so its {pollutant}"
            " is left out"
            for source in filter(_by_fuel, emitting)
        ]
        if all(map(_by_fuel, emitting)) and not standing_results(line, tests, pollutant):
            levels = {}
        if not line.max_pull_rate:
            lacking.append(unset)
        one = LinePotential(
            line=line.name,
            pollutant=pollutant,
            max_pull_rate=rate,
            rate_origin=origin,
            lacking=tuple(lacking),
        )
        if rate and (known := {name: level for name, level in levels.items() if level}):
            worst = max(known, key=lambda name: known[name])
            one = replace(
                one,
                product=worst or None,
                uncontrolled=known[worst][0] * rate * _YEAR,
                controlled=max(controlled for _, controlled in known.values()) * rate * _YEAR,
            )
        found.append(one)
    return found


def _levels(
    plant: Plant,
    line: Line,
    product: Product | None,
    pollutant: Pollutant,
    tests: Sequence[FiledTest],
    without: Collection[str] = (),
) -> tuple[float, float] | None:
    """The pollutant over the glass pulled, before the control devices and after them, without some sources.

    A test says what leaves. What enters the devices is the higher of the factors' figure and the test's
    with the stated efficiencies taken back out.
    """

    def by_factors(names: Collection[str]) -> list[tuple[float, float]]:
        return [
            _source_levels(plant, line, source, product, part)
            for source in sources_of(line)
            if source.name in names and pollutant in pollutants_of(source) and not _by_fuel(source)
            for part in (pm_parts(source) if pollutant == PM and PM not in source.factors else (pollutant,))
        ]

    tested: dict[tuple[str, ...], float] = defaultdict(float)
    made = product.name if product else ""
    for result in standing_results(line, tests_for(plant, tests, made, pollutant), pollutant):
        if not any(name in without for name in result.sources):
            tested[result.sources] += result.found.level * carries_over(plant, result, made, pollutant)
    parts = by_factors({source.name for source in sources_of(line)}.difference(*tested, without))
    portions = [one for source in sources_of(line) if (one := source.portions.get(pollutant))]
    if portions and not tested and all(portions[0].of not in source.portions for source in line.sources):
        share = max(one.share for one in portions)
        others = [
            source.name
            for source in sources_of(line)
            if pollutant not in source.portions and (source.kind != OTHER or portions[0].of in source.factors)
        ]
        whole = _levels(plant, line, product, portions[0].of, tests, others) or (math.nan, math.nan)
        parts.append((share * whole[0], share * whole[1]))
    for names, level in tested.items():
        passing = math.prod(1 - efficiency(control, pollutant) for control in devices_on(line, names))
        parts.append((max(level / (passing or 1), sum(before for before, _ in by_factors(names))), level))
    before, after = sum(before for before, _ in parts), sum(after for _, after in parts)
    return None if math.isnan(before) else (before, after)


def _by_fuel(source: EmissionSource) -> bool:
    return any(factor.per for factor in source.factors.values())


def _source_levels(
    plant: Plant, line: Line, source: EmissionSource, product: Product | None, pollutant: Pollutant
) -> tuple[float, float]:
    def in_table(row: FactorRow) -> float:
        factor = row.factor_for(product)
        level = factor.level(plant.site.factor_table) if factor else None
        return math.nan if level is None else level

    if not gives_off(source, pollutant, product):
        return 0.0, 0.0
    controls = controls_of(line, source)
    passing = {control.name: 1 - efficiency(control, pollutant) for control in controls}
    if own := source.factors.get(pollutant):
        included, level = list(own.includes), own.level_for(product)
        before = level / (math.prod(passing.get(name, 1.0) for name in included) or math.nan)
    else:
        row = rows_of(source.kind)[pollutant]
        included, level = [c.name for c in controls if c.kind in row.includes], in_table(row)
        before = in_table(row.uncontrolled or row)
    after = level * math.prod(share for name, share in passing.items() if name not in included)
    activity = _per_glass(line, activity_of(line, source, site_basis(source, pollutant)), product)
    scale = before and activity * (1.0 if source.share is None else source.share)
    return before * scale, after * scale


def _per_glass(line: Line, activity: str, product: Product | None) -> float:
    """An activity over the glass pulled. A melter's feed and product are both taken as its melt."""
    if activity in (FINISHED_RATE, MAT_RATE, "product_rate") and line.process not in MELTERS:
        return 1 / (1 - product.loi) if product and product.loi is not None else math.nan
    return 1.0 if activity in _AS_PULLED else math.nan
