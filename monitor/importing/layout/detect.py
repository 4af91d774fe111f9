"""Work out a file's layout, or ask."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

from monitor.importing.formats.cells import Cells, Chunk, cell_of
from monitor.importing.layout.heading import Heading, find_heading
from monitor.importing.layout.layout import FileLayout, ValueColumn
from monitor.importing.layout.quality import settle_quality
from monitor.importing.layout.roles import RoleFinder
from monitor.importing.layout.time_choice import ANALYSIS
from monitor.importing.layout.timing import find_timing
from monitor.importing.names import bare_key, column_named, name_key, quoted
from monitor.importing.numbers import settle_decimal
from monitor.importing.options import FileOptions
from monitor.importing.targets import Column, Signals
from monitor.plant.signals import Form

_SOURCE_LINE = re.compile(r"((?:tag|channel|sensor|signal|line)(?: ?(?:name|id))? ?[:=,][ ,]*)([^,]+)", re.I)


def history_layout(cells: Cells, options: FileOptions, signals: Signals) -> FileLayout:
    """The layout of a file of history."""
    heading = find_heading(cells, options.time_column)
    layout = _table_layout(cells, heading, options, lambda title: bool(title and signals.named(title)))
    roles = RoleFinder(heading, layout.timing, options, signals).roles()

    def gives(column: Column) -> set[Form]:
        """Whatever a row's tag or key names is known only once it is read."""
        found = {target.signal.form for target in signals.targets(column)}
        return found or ({Form.NUMBER} if roles.keys or not column.name else set())

    def chunks() -> Iterator[Chunk]:
        return cells.chunks(heading.end, len(heading.titles))

    def cells_of(column: int) -> Iterator[list[str]]:
        yield heading.sample.distinct(column)
        for chunk in chunks():
            yield [c for c in chunk.distinct(column) if c.strip() != heading.titles[column]]

    used = {value: forms for value in roles.values if (forms := gives(_column(value, heading)))}
    is_numeric = cache(lambda tag: bool(tag.strip() and gives(Column(tag.strip())) - {Form.TEXT}))
    numeric = [value for value, forms in used.items() if forms - {Form.TEXT}]
    figures = (_figures(chunk, numeric, roles.tag, is_numeric) for chunk in chunks())
    judges = sorted({judge for value in used for judge in value.qualities})
    return replace(
        layout,
        values=roles.values,
        tag=roles.tag,
        keys=roles.keys,
        labels=tuple(label for value in used for label in _labels(value, heading)),
        unused=tuple(text for text in roles.unused if text != layout.timing.zone.said),
        decimal=options.decimal or (settle_decimal(cells, figures) if numeric else None),
        qualities={
            c: settle_quality(
                cells.name, heading.titles, c, roles.qualities[c], cells_of(c), options.good_quality
            )
            for c in judges
        },
        warnings=tuple(_averages_ending(heading, options)),
    )


def sheet_layout(cells: Cells, options: FileOptions) -> tuple[FileLayout, Heading]:
    """The layout of a lab or calibration sheet.

    With no roles but the time's: which columns a sheet needs depends on what it is of.
    """
    heading = find_heading(cells, options.time_column)
    layout = _table_layout(cells, heading, options, None)
    title = heading.titles[layout.timing.columns[0].date[0]]
    if ANALYSIS.search(bare_key(title)) and not options.time_column:
        warning = f"Entries are dated by {quoted(title)}. A lab result counts from when its sample was taken."
        layout = replace(layout, warnings=(warning,))
    return layout, heading


def _table_layout(
    cells: Cells, heading: Heading, options: FileOptions, is_signal: Callable[[str], bool] | None
) -> FileLayout:
    where: dict[int, tuple[str, ...]] = {}
    for name, value in options.where:
        column = column_named(cells.name, heading.titles, name)
        where[column] = (*where.get(column, ()), value)
    return FileLayout(
        form=cells.form,
        saved_as=options.layout,
        header_row=heading.row,
        heading_end=heading.end,
        titles=heading.titles,
        timing=find_timing(cells, heading, options, is_signal),
        where=where,
        decimal=options.decimal,
    )


def _column(value: ValueColumn, heading: Heading) -> Column:
    return Column(value.name, value.unit, value.labels, heading.titles) if value.name else Column("")


def _labels(value: ValueColumn, heading: Heading) -> Iterator[tuple[str, str]]:
    for row in (*heading.above, *heading.below):
        line = ",".join(row)
        if value.name not in heading.titles[value.place] and value.name in line:
            yield line.partition(value.name)[0], value.name
        if source := _SOURCE_LINE.match(line):
            yield source[1], source[2]
        if value.unit and value.unit in cell_of(row, value.place):
            yield ",".join([*row[: value.place], ""]), row[value.place]


def _figures(
    chunk: Chunk, values: list[ValueColumn], tag: int | None, is_numeric: Callable[[str], bool]
) -> list[str]:
    """The cells that will be read as numbers."""
    if tag is not None:
        chunk = chunk.only([at for at, name in enumerate(chunk.column(tag)) if is_numeric(name)])
    return [
        cell for value in values for place in (value.place, *value.spares) for cell in chunk.marked(place)
    ]


def _averages_ending(heading: Heading, options: FileOptions) -> Iterator[str]:
    campbell = any(name_key(row[0]) == "toa5" for row in heading.above)
    if campbell and not options.stamps and any("Avg" in row for row in heading.below):
        yield "This logger stamps an average at its interval's end. To move each back, give --stamps end."
