"""The way of a line's gas: from each source, through its devices, to a stack.

A source's stack is the one that it names, or else one of its own name. A line whose config names no sources
is one path: whatever is found at its stacks is of all of it.
"""

from collections.abc import Collection

from monitor.plant.lines import Control, EmissionSource, Line, Process
from monitor.plant.signals import Role

ROTARY_SPIN = "rotary-spin"
OTHER = "other"
"""The kind of a source that has only the site's own factors."""

_RAW_MATERIALS = ("unloading", "storage-bins", "mixing", "crushing")
_USUAL = {
    Process.ROTARY_SPIN: (ROTARY_SPIN,),
    Process.FLAME_ATTENUATION: ("flame-forming", "flame-curing"),
    Process.TEXTILE: ("textile-forming", "textile-curing"),
    Process.MINERAL_WOOL: ("cupola", "blow-chamber", "curing-oven", "cooler"),
    Process.FURNACE: (),
    Process.RAW_MATERIALS: _RAW_MATERIALS,
}


def sources_of(line: Line) -> tuple[EmissionSource, ...]:
    """Those of the config, with the usual ones of the process unless it names any of the line's own."""
    if any(counts_against(line, source) for source in line.sources):
        return line.sources
    return (*(EmissionSource(name=kind, kind=kind) for kind in _USUAL[line.process]), *line.sources)


def counts_against(line: Line, source: EmissionSource) -> bool:
    """Glass furnaces and raw material handling count in the plant's totals, not in a forming line's."""
    upstream = source.kind in _RAW_MATERIALS or "-furnace-" in source.kind
    return not upstream or line.process in (Process.FURNACE, Process.RAW_MATERIALS)


def controls_of(line: Line, source: EmissionSource) -> list[Control]:
    """The devices that a source's gas passes through.

    A furnace on a forming line has its own flue, so it passes only the devices that it names.
    """
    if source.controls is None:
        return list(line.controls) if counts_against(line, source) else []
    return [control for control in line.controls if control.name in source.controls]


def own_sources(line: Line) -> list[EmissionSource]:
    """Those that count in the line's own figures."""
    return [source for source in sources_of(line) if counts_against(line, source)]


def stacks_of(line: Line) -> list[str]:
    """The stacks that have signals."""
    return list(dict.fromkeys(signal.part for signal in line.having(Role.STACK)))


def stack_names(line: Line) -> list[str]:
    """Every stack that the config knows of."""
    outlets = (source.outlet for source in line.sources)
    return list(dict.fromkeys([*outlets, *(stack.name for stack in line.stacks), *stacks_of(line)]))


def stack_named(line: Line, said: str) -> str:
    """The config's name for a stack, in whatever letter case; empty if it has none such."""
    return next((name for name in stack_names(line) if name.casefold() == said.casefold()), "")


def sources_behind(line: Line, stack: str) -> tuple[str, ...]:
    """The names of the config's sources whose gas leaves by a stack."""
    return tuple(source.name for source in line.sources if source.outlet == stack)


def unsourced_stacks(line: Line) -> list[str]:
    """Those that no source names. Together they stand for the sources that have no other."""
    return [stack for stack in stack_names(line) if not sources_behind(line, stack)]


def sources_at(line: Line, place: str) -> tuple[str, ...]:
    """The source of that name, or those behind the stack of that name."""
    return sources_behind(line, place) or tuple(s.name for s in sources_of(line) if s.name == place)


def devices_on(line: Line, sources: Collection[str]) -> list[Control]:
    """The devices that the gas of any of these sources passes. A line without sources has one path."""
    if not (known := sources_of(line)):
        return list(line.controls)
    passed = {control.name for one in known if one.name in sources for control in controls_of(line, one)}
    return [control for control in line.controls if control.name in passed]
