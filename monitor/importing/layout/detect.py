"""Work out a file's layout, or ask."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

from monitor.importing.formats.cells import Cells
from monitor.importing.layout.heading import Heading, find_heading
from monitor.importing.layout.layout import FileLayout
from monitor.importing.layout.quality import settle_quality
from monitor.importing.layout.roles import RoleFinder
from monitor.importing.layout.timing import find_timing
from monitor.importing.names import name_key
from monitor.importing.numbers import settle_decimal
from monitor.importing.options import FileOptions
from monitor.importing.targets import Column, Signals
from monitor.plant.signals import Form

_ANY_UNIT = FileOptions(ignore_units=True)


def table_layout(cells: Cells, options: FileOptions, is_signal: Callable[[str], bool] | None) -> FileLayout:
    """The header and the time, with no other roles. `is_signal` is None for a lab's sheet."""
    heading = find_heading(cells, options.time_column)
    where: dict[int, list[str]] = {}
    for name, value in options.where:
        where.setdefault(heading.named(name)[0], []).append(value)
    timing = find_timing(cells, heading, options, is_signal)
    return FileLayout(
        form=cells.form, options=options, heading=heading, timing=timing, where=where, decimal=options.decimal
    )


def history_layout(cells: Cells, options: FileOptions, signals: Signals) -> FileLayout:
    """The layout of a file of history."""
    is_signal = cache(lambda name: bool(name and signals.named(name)))
    finder = RoleFinder(table_layout(cells, options, is_signal), signals, is_signal)
    layout = finder.with_roles()
    heading = layout.heading

    @cache
    def gives(name: str) -> set[Form]:
        """Whatever a row's tag or key names is known only once it is read."""
        found = {target.signal.form for target in signals.targets(Column(name, _ANY_UNIT))}
        return found or ({Form.NUMBER} if layout.keys or not name else set())

    def cells_of(column: int) -> Iterator[str]:
        for chunk in cells.chunks(heading.end, len(heading.titles)):
            yield from (cell for cell in chunk.distinct(column) if cell.strip() != heading.titles[column])

    def figures() -> Iterator[list[str]]:
        """The cells that will be read as numbers, a chunk at a time."""
        for chunk in cells.chunks(heading.end, len(heading.titles)):
            if layout.tag is not None:
                tags = [tag for tag in chunk.distinct(layout.tag) if tag.strip()]
                wanted = {tag for tag in tags if gives(tag.strip()) - {Form.TEXT}}
                chunk = chunk.only([at for at, tag in enumerate(chunk.column(layout.tag)) if tag in wanted])
            yield [cell for v in numeric for place in (v.place, *v.spares) for cell in chunk.marked(place)]

    used = [value for value in layout.values if gives(value.source.name)]
    numeric = [value for value in used if gives(value.source.name) - {Form.TEXT} and not cells.exact]
    judges = sorted({judge for value in used for judge in value.qualities})
    if not options.stamps and _is_campbell_average(heading):
        warning = "This logger stamps an average at its interval's end. To move each back, give --stamps end."
        layout = replace(layout, warnings=(warning,))
    return replace(
        layout,
        decimal=options.decimal or (settle_decimal(cells, figures()) if numeric else None),
        qualities={c: settle_quality(heading, c, finder.qualities[c], cells_of(c), options) for c in judges},
    )


def _is_campbell_average(heading: Heading) -> bool:
    return any(name_key(row[0]) == "toa5" for row in heading.above) and any("Avg" in r for r in heading.below)
