"""What is wrong with a line's sources, and what its config leaves open."""

import math
from collections.abc import Iterator, Mapping

from monitor.emissions.credit import efficiency
from monitor.emissions.sources import (
    PULL_RATE,
    activity_of,
    analysed,
    can_estimate,
    family,
    measured_pollutants,
    offers,
    pollutants_of,
    rows_of,
    site_basis,
    source_kinds,
)
from monitor.plant.errors import suggestion
from monitor.plant.lines import ControlKind, EmissionSource, Line, Product
from monitor.plant.measurements.minutes import MAT_RATE
from monitor.plant.sources import (
    OTHER,
    ROTARY_SPIN,
    controls_of,
    counts_against,
    sources_of,
    unsourced_stacks,
)
from monitor.plant.units import PERCENT, Dimension

_USUAL_TRAIN = [ControlKind.WET_ESP, ControlKind.WET_SCRUBBER]
"""A scrubber ahead of a wet ESP is how the two are built, and needs no question."""


def check_line(line: Line) -> list[str]:
    """Mistakes in a line's sources, each beginning with its key."""
    found = [
        f"sources.{source.name}.{problem}" for source in line.sources for problem in _problems(line, source)
    ]
    found += [f"sources: {problem}" for problem in _share_problems(line)]
    if any(source.stack for source in line.sources):
        found += [
            f'stacks.{stack}: no source has this stack; give stack = "{stack}" to each whose gas leaves by it'
            for stack in unsourced_stacks(line)
        ]
    return [f"lines.{line.name}.{problem}" for problem in found]


def estimate_warnings(line: Line, products: Mapping[str, Product]) -> list[str]:
    """What will go without an estimate under this config, or may be counted wrongly."""
    sources = sources_of(line)
    warnings = [
        f"{line.name}.{activity_of(line, source, site_basis(source, pollutant))} is not configured,"
        f" so {source.name} has no estimate of what depends on it"
        for source in sources
        for pollutant in pollutants_of(source)
        if not can_estimate(line, source, pollutant)
    ]
    warnings = list(dict.fromkeys([*warnings, *_open_questions(line)]))
    warnings += [
        f"{line.name}.{source.name} has no factor for {portion.of}, so its {name} needs a test"
        for source in sources
        for name, portion in source.portions.items()
        if portion.of not in pollutants_of(source)
    ]
    if not sources:
        warnings.append(f"{line.name} has no estimates until lines.{line.name}.sources names its furnace")
    if any(source.kind == ROTARY_SPIN and not source.factors for source in sources):
        warnings += [
            f"products.{product.name} has no ap42_class, so it has no estimate before a stack test"
            for product in products.values()
            if not product.ap42_class
        ]
    return warnings + [
        f"{line.name}: {name} is not estimated from analysers, since a stack lacks one for it or a flow"
        for name in analysed(line)
        if name not in measured_pollutants(line)
    ]


def _problems(line: Line, source: EmissionSource) -> Iterator[str]:
    if source.kind not in source_kinds():
        yield f"kind: unknown kind {source.kind!r}; {suggestion(source.kind, source_kinds())}"
    elif source.kind == OTHER and not (source.factors or source.portions):
        yield f'factors: a source of kind "{OTHER}" needs a factor of its own'
    rates = [s.local_id for s in line.signals if s.unit.dimension == Dimension.MASS_RATE]
    if any(factor.per for factor in source.factors.values()):
        rates.append(source.activity or "")
        if source.kind != OTHER:
            yield f'kind: AP-42 is per ton; give a source that goes by its fuel the kind "{OTHER}"'
    rates += [name for name in (PULL_RATE, MAT_RATE) if offers(line, name)]
    if source.activity and source.activity not in rates:
        yield (
            f"activity: {source.activity!r} is not one of this line's signals of mass per time;"
            f" {suggestion(source.activity, rates)}"
        )
    devices = [control.name for control in line.controls]
    if source.stack in devices:
        yield "stack: a control device has this name too; choose another"
    elif any(one.name == source.stack and one.outlet != source.stack for one in line.sources):
        yield f"stack: {source.stack!r} is a source that leaves by another stack; name that one"
    named = {"controls": source.controls or ()}
    named |= {f"factors.{pollutant}.includes": own.includes for pollutant, own in source.factors.items()}
    for key, names in named.items():
        for name in names:
            if name not in devices:
                yield f"{key}: unknown control device {name!r}; {suggestion(name, devices)}"


def _share_problems(line: Line) -> Iterator[str]:
    for group in _alike(line):
        shares, names = [source.share for source in group], ", ".join(source.name for source in group)
        if not any(share is not None for share in shares):
            continue
        whole = sum(share or 0.0 for share in shares)
        if None in shares:
            yield f"{names} take the same factors, so each needs a share; together they make 100 %"
        elif not math.isclose(whole, 1, abs_tol=0.001 + 1e-9):
            yield (
                f"the shares of {names} add up to {PERCENT.showing(whole)}; make them 100 %, with a source"
                " of the same kind for any part that is missing"
            )


def _open_questions(line: Line) -> Iterator[str]:
    key = f"lines.{line.name}.sources"
    for first, *others in _alike(line):
        from_table = [s for s in (first, *others) if rows_of(s.kind).keys() - s.factors.keys()]
        if len(from_table) > 1 and first.share is None:
            yield (
                f"{key}: {', '.join(s.name for s in from_table)} each take a factor that covers them all,"
                ' so it is counted more than once; give each its share, such as share = "75 %"'
            )
    unrouted = [s for s in sources_of(line) if s.controls is None and counts_against(line, s)]
    for pollutant in dict.fromkeys(name for source in unrouted for name in pollutants_of(source)):
        emitting = [source for source in unrouted if pollutant in pollutants_of(source)]
        kinds = {c.name: c.kind for c in controls_of(line, emitting[0]) if efficiency(c, pollutant)}
        if len(devices := list(kinds)) > 1 and sorted(kinds.values()) != _USUAL_TRAIN:
            yield (
                f"{key}: {' and '.join(devices)} are taken to be in series, on all of the gas. If they are,"
                " list them in a source's controls; if not, give each part a source and a share"
            )
        elif devices and len(emitting) > 1:
            yield (
                f"{key}: credit for {' and '.join(devices)} goes to each of"
                f" {', '.join(s.name for s in emitting)};"
                " say in each source's controls which devices its gas passes"
            )


def _alike(line: Line) -> list[list[EmissionSource]]:
    """The sources in groups that multiply the same rate by the same row of the tables."""
    groups: dict[tuple[str, str | None], list[EmissionSource]] = {}
    for source in line.sources:
        groups.setdefault((family(source.kind), source.activity), []).append(source)
    return list(groups.values())
