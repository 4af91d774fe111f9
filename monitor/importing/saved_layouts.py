"""The answers about one file, kept under a name for the next file with the same header."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from monitor.importing.formats.opening import open_cells
from monitor.importing.layout.heading import head_rows
from monitor.importing.layout.layout import FileLayout
from monitor.importing.names import name_key, some_of
from monitor.importing.options import Answer, FileOptions, Question, options_from
from monitor.parsing import inputs
from monitor.plant.errors import InputError, suggestion
from monitor.record.record import Record

NO_LAYOUT = "none"
_PREFIX = "file-layouts/"
_OF_ONE_FILE = ("--layout", "--save-layout", "--skip-bad-rows", "--far-dates", "--ignore-remarks")


@dataclass(frozen=True, kw_only=True)
class SavedLayout:
    header: tuple[str, ...]
    answers: tuple[Answer, ...]


def saved_layouts(record: Record) -> dict[str, SavedLayout]:
    return record.state.under(_PREFIX, SavedLayout)


def save_layout(record: Record, name: str, options: FileOptions, layout: FileLayout) -> None:
    """Keep a file's answers under a name.

    What the file itself showed of its dates and numbers is kept too, since the next may not show it.
    """
    name = inputs.words("--save-layout", name, longest=100)
    if name in ("", NO_LAYOUT):
        raise InputError(f"--save-layout: {name!r} cannot name a layout; choose another name")
    shown = {"--date-order": layout.timing.order, "--decimal": layout.decimal}
    answers = [answer for answer in options.answers if answer.option not in (*_OF_ONE_FILE, *shown)]
    answers += (Answer(option, value.value) for option, value in shown.items() if value)
    with record.store.transaction():
        record.state.put(_PREFIX + name, SavedLayout(header=layout.titles, answers=tuple(answers)))


def forget_layout(record: Record, name: str) -> None:
    _named(record, name)
    with record.store.transaction():
        record.state.delete(_PREFIX + name)


def layout_document(name: str, layout: SavedLayout) -> dict[str, Any]:
    return {"name": name, "options": " ".join(map(str, layout.answers)), "header": list(layout.header)}


def with_saved_layout(record: Record, path: Path, options: FileOptions) -> FileOptions:
    """Those of the layout that is named, or else of the one with this file's header. Given ones go first."""
    name = options.layout or _matching(record, path, options)
    if name is None or name == NO_LAYOUT:
        return replace(options, layout=None)
    given = {answer.option for answer in options.answers if not _adds(answer)}
    saved = [answer for answer in _named(record, name).answers if answer.option not in given or _adds(answer)]
    saved = [answer for answer in saved if answer not in options.answers]
    merged = options_from(options.zone, dict.fromkeys([*saved, *options.answers, Answer("--layout", name)]))
    return replace(merged, saved=options_from(options.zone, saved))


def _adds(answer: Answer) -> bool:
    """Whether it is of one column or number, and so leaves the other answers to its option standing."""
    of_column = answer.option == "--good-quality" and "=" in answer.value
    return of_column or answer.option in ("--no-value", "--ignore-column", "--column-unit")


def _named(record: Record, name: str) -> SavedLayout:
    if name not in (layouts := saved_layouts(record)):
        raise InputError(f"no saved layout {name!r}; {suggestion(name, layouts)}")
    return layouts[name]


def _matching(record: Record, path: Path, options: FileOptions) -> str | None:
    @cache
    def top_rows(encoding: str | None, sheet: str | None) -> list[list[str]]:
        try:
            cells = open_cells(path, replace(options, encoding=encoding, sheet=sheet))
            return [_keys(tuple(row)) for _, row in head_rows(cells)]
        except InputError:
            return []  # not a file of that layout

    names = []
    for name, layout in saved_layouts(record).items():
        saved = options_from(options.zone, layout.answers)
        if _keys(layout.header) in top_rows(options.encoding or saved.encoding, options.sheet or saved.sheet):
            names.append(name)
    if options.save_layout:  # a new name starts afresh
        return options.save_layout if options.save_layout in names else None
    if len(names) > 1:
        raise Question(
            f"{path}: the saved layouts {some_of(names)} have its header", "--layout", [*names, NO_LAYOUT]
        )
    return next(iter(names), None)


def _keys(titles: tuple[str, ...]) -> list[str]:
    return list(filter(None, map(name_key, titles)))
