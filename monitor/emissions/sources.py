"""A line's emission sources: which rows of AP-42 they take, and which signals those multiply."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from monitor.emissions.factors import Basis, Factor, all_factors, usable_factors
from monitor.plant.lines import MELTERS, ControlKind, EmissionSource, Line, Process, Product
from monitor.plant.measurements.minutes import MAT_RATE, MAT_SIGNALS
from monitor.plant.pollutants import CONDENSABLE_ORGANIC, FILTERABLE_PM, PM, VOC, Pollutant
from monitor.plant.signals import Role
from monitor.plant.sources import OTHER, own_sources, sources_behind, stacks_of

PULL_RATE = "pull_rate"
FINISHED_RATE = "finished_rate"
"""The mat rate; failing that `product_rate`; failing that `glass_flow` with its binder added."""

_MELT = (("melt_rate",), ("feed_rate", "coke_rate"), ("molten_rate",), ("feed_rate",))
_ACTIVITIES = {
    Basis.FINISHED_PRODUCT: (FINISHED_RATE,),
    Basis.MATERIAL_PROCESSED: ("feed_rate", PULL_RATE, "molten_rate", "product_rate"),
    Basis.FEED_CHARGED: ("feed_rate",),
    Basis.MOLTEN_FEED: ("molten_rate",),
    Basis.PRODUCT: ("product_rate", MAT_RATE),
}


@dataclass(frozen=True)
class _Controlled:
    """A row that already allows for a device, and the row that fills its gaps."""

    beneath: str
    devices: tuple[ControlKind, ...]


_CONTROLLED = {
    "cupola-with-fabric-filter": _Controlled("cupola", (ControlKind.FABRIC_FILTER,)),
    "cupola-with-fabric-filter-byproduct-fuel": _Controlled(
        "cupola-with-fabric-filter", (ControlKind.FABRIC_FILTER,)
    ),
    "curing-oven-with-esp": _Controlled("curing-oven", (ControlKind.WET_ESP, ControlKind.DRY_ESP)),
    "blow-chamber-with-mesh-filter": _Controlled("blow-chamber", (ControlKind.FABRIC_FILTER,)),
}


@dataclass(frozen=True, kw_only=True)
class FactorRow:
    """The factors of one source for one pollutant: one for each class of product, or one under ""."""

    factors: Mapping[str, Factor]
    includes: tuple[ControlKind, ...] = ()
    uncontrolled: "FactorRow | None" = None
    """What holds while a device that it includes earns no credit."""

    @property
    def basis(self) -> Basis:
        return next(iter(self.factors.values())).basis

    def factor_for(self, product: Product | None) -> Factor | None:
        return self.factors.get("") or self.factors.get((product and product.ap42_class) or "")


@cache
def rows_of(kind: str) -> Mapping[Pollutant, FactorRow]:
    """The AP-42 factors of a kind of source, by pollutant."""
    controlled = _CONTROLLED.get(kind)
    beneath = rows_of(controlled.beneath) if controlled else {}
    own: dict[Pollutant, dict[str, Factor]] = {}
    for factor in usable_factors(kind):
        # AP-42 has no VOC factor for rotary spin. Its condensable organic PM is the VOC of Method 5E.
        pollutant = VOC if factor.pollutant == CONDENSABLE_ORGANIC else factor.pollutant
        own.setdefault(pollutant, {})[factor.product_class] = factor
    rows = dict(beneath)
    for pollutant, factors in own.items():
        under = beneath.get(pollutant)
        rows[pollutant] = FactorRow(
            factors=factors,
            includes=controlled.devices if controlled else (),
            uncontrolled=under.uncontrolled if under and under.includes else under,
        )
    return rows


def source_kinds() -> list[str]:
    return [*dict.fromkeys(factor.kind for factor in all_factors()), OTHER]


def pollutants_of(source: EmissionSource) -> list[Pollutant]:
    """Those with a factor, and "pm" wherever there is one for its filterable part."""
    names = [*rows_of(source.kind), *source.factors]
    return list(dict.fromkeys([*names, *([PM] if FILTERABLE_PM in names else [])]))


def has_mat(line: Line) -> bool:
    """Whether a line has all the signals of its mat."""
    return all(map(line.signal, MAT_SIGNALS))


def pulls_glass(line: Line) -> bool:
    """Whether a line's throughput is glass pulled.

    A wool line has a pull rate even while its config lacks the signals for one.
    """
    return line.process in (Process.ROTARY_SPIN, Process.FLAME_ATTENUATION) or _weighs_glass(line)


def melt_inputs(line: Line) -> tuple[str, ...]:
    """What gives a melter its pull rate: one signal, or the feed and the coke to take from it.

    Melt is the charge without its coke. Where that is not weighed, the nearest rate stands in.
    """
    if line.process not in MELTERS or (line.process is not Process.MINERAL_WOOL and _weighs_glass(line)):
        return ()
    known = {signal.local_id for signal in line.having(Role.PROCESS)}
    return next((names for names in _MELT if known.issuperset(names)), ())


def has_pull_rate(line: Line) -> bool:
    return pulls_glass(line) or bool(melt_inputs(line))


def family(kind: str) -> str:
    """The same for all rows of the tables that can stand for one step of a process."""
    return (
        family(_CONTROLLED[kind].beneath) if kind in _CONTROLLED else re.sub(".*-furnace-.*", "furnace", kind)
    )


def can_estimate(line: Line, source: EmissionSource, pollutant: Pollutant) -> bool:
    """Whether the line has the rate that the factor multiplies."""
    activity = activity_of(line, source, site_basis(source, pollutant))
    return activity == FINISHED_RATE or offers(line, activity)


def activity_of(line: Line, source: EmissionSource, basis: Basis) -> str:
    """The rate that a factor multiplies. The line may lack it."""
    choices = _ACTIVITIES[basis]
    return source.activity or next((name for name in choices if offers(line, name)), choices[0])


def site_basis(source: EmissionSource, pollutant: Pollutant) -> Basis:
    """What a source's factor is per ton of.

    A site's factor has the basis of the one that it replaces, or else of the source's PM factor.
    """
    rows = rows_of(source.kind)
    row = rows.get(pollutant) or rows.get(FILTERABLE_PM)
    return row.basis if row else Basis.MATERIAL_PROCESSED


def codes_of(source: EmissionSource) -> list[str]:
    """Its source classification codes; none for a source with only the site's factors."""
    return list(dict.fromkeys(factor.scc for factor in all_factors() if factor.kind == source.kind))


def analysed_stacks(line: Line, pollutant: Pollutant) -> dict[tuple[str, ...], list[str]]:
    """The stacks whose analysers give a pollutant, by the sources that are behind them.

    Stacks that no source names stand together for the line's other sources, so each needs the analyser.
    """
    groups: dict[tuple[str, ...], list[str]] = {}
    behind = {stack: sources_behind(line, stack) for stack in stacks_of(line)}
    named = {name for names in behind.values() for name in names}
    others = tuple(source.name for source in own_sources(line) if source.name not in named)
    for stack, names in behind.items():
        groups.setdefault(names or others, []).append(stack)
    return {
        names: stacks
        for names, stacks in groups.items()
        if all(line.signal(f"{stack}.{pollutant}") and line.signal(f"{stack}.flow") for stack in stacks)
    }


def measured_pollutants(line: Line) -> list[Pollutant]:
    """The pollutants that analysers give for any of the line's sources."""
    return [name for name in map(Pollutant, analysed(line)) if analysed_stacks(line, name)]


def analysed(line: Line) -> list[str]:
    """The pollutants that any of a line's stacks has an analyser for."""
    return list(dict.fromkeys(s.name for s in line.having(Role.STACK) if s.name != "flow"))


def offers(line: Line, activity: str) -> bool:
    """Whether a line's signals give this throughput."""
    if activity == PULL_RATE:
        return _weighs_glass(line) or bool(melt_inputs(line))
    return has_mat(line) if activity == MAT_RATE else line.signal(activity) is not None


def _weighs_glass(line: Line) -> bool:
    return has_mat(line) or line.signal("glass_flow") is not None
