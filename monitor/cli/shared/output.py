"""Tables, JSON and remarks. People's text is printed as text, never as markup or terminal codes."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from monitor.plant.units import figure
from monitor.plant.wording.phrases import printable

if TYPE_CHECKING:
    from rich.table import Table

_UNBOUNDED = 10_000
_GUTTER = "   "


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    cells = [[plain(cell) for cell in row] for row in (headers, *rows)]
    if _only_needs_padding(cells):
        print(*[plain(title)] if title else (), *_padded(cells), sep="\n")
        return
    from rich.console import Console
    from rich.text import Text

    # In a pipe nothing wraps, so that each row stays one line for grep.
    console = Console(width=None if sys.stdout.isatty() else _UNBOUNDED)
    if title:
        console.print(Text(plain(title), style="bold"))
    console.print(table(headers, cells[1:]) if cells[1:] else "None.")


def _only_needs_padding(cells: Sequence[Sequence[str]]) -> bool:
    """Nothing is wrapped or styled, and each character is one column wide."""
    piped = not sys.stdout.isatty() and (sys.stdout.encoding or "utf-8").lower().startswith("utf")
    return piped and all(text.isascii() and text.isprintable() for row in cells for text in row)


def _padded(cells: Sequence[Sequence[str]]) -> list[str]:
    """The lines that Rich would print, which takes it a millisecond a row."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    head, *body = (_GUTTER.join(map(str.ljust, row, widths)) for row in cells)
    return [head, "─" * len(head), *body] if body else ["None."]


def print_documents(documents: Iterable[Mapping[str, object]], *keys: str) -> None:
    """A column for each key."""
    print_table([key.title() for key in keys], ([document[key] for key in keys] for document in documents))


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> "Table":
    from rich import box
    from rich.table import Table
    from rich.text import Text

    built = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        built.add_column(Text(plain(header)), overflow="fold")
    for row in rows:
        built.add_row(*(Text(plain(cell)) for cell in row))
    return built


def say(remark: str) -> None:
    """Print a remark on standard error, which leaves standard output to the result."""
    print(plain(remark), file=sys.stderr)


def plain(cell: object) -> str:
    """A cell as text that is safe for a terminal."""
    if cell is None:
        return "-"
    return figure(cell) if isinstance(cell, float) else printable(str(cell))


def amount_of(quantity: Mapping[str, Any]) -> str | None:
    """A quantity as JSON has it, as text."""
    return None if quantity["value"] is None else f"{plain(quantity['value'])} {quantity['unit']}"
