"""A PDF made of headings, paragraphs, tables and plots."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from monitor.documents.listing import Cell
from monitor.plant.site import Site
from monitor.plant.wording.digits import NO_VALUE, rounded

_OTHER_SCRIPTS = re.compile("[\u0530-\u1dff\u2e80-\U0010ffff]")
_WORD = re.compile(r"[^\W\d]\w*")
_TEXT_WIDTH = {False: 504, True: 684}
"""In points, by whether the page is landscape."""
_KEPT_ROWS = 2
_LETTER, _INSETS = 4.6, 9
_NUMBER = re.compile(rf"-?[\d,]+(\.\d+)?(\s%)?|{NO_VALUE}|")


class Strong(str):
    """A cell in bold: a total, or a verdict that needs attention."""


class Document:
    def __init__(self, title: str, site: Site, *, draft: bool = False, landscape: bool = False) -> None:
        marks = ["DRAFT"] if draft else []
        if site.simulated:
            marks.append("SIMULATED DATA")
        self._front = {
            "title": title,
            "site": site.name,
            "banner": " · ".join(marks),
            "draft": draft,
            "landscape": landscape,
        }
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str, level: int = 1, *, new_page: bool = False) -> None:
        self._add("heading", text=text, level=level, new_page=new_page)

    def form_title(self, text: str, subtitle: str) -> None:
        """Begins a page that may be taken out and sent by itself."""
        self._add("form", text=text, subtitle=subtitle)

    def text(self, text: str, *, boxed: bool = False, keep_with_next: bool = False) -> None:
        self._add("text", text=_breakable(text), boxed=boxed, sticky=keep_with_next)

    def note(self, text: str) -> None:
        """Small print, under a table."""
        self._add("note", text=_breakable(text))

    def bullets(self, items: Iterable[str]) -> None:
        self._add("bullets", items=list(map(_breakable, items)))

    def facts(self, rows: Iterable[tuple[str, Cell]], share: float = 0.25) -> None:
        """`share` is the names' part of the width."""
        cells = [[_cell(name), _cell(value)] for name, value in rows]
        self._add("table", headers=None, widths=(share, 1 - share), numeric=(False, False), rows=cells)

    def table(
        self,
        columns: Mapping[str, float] | Sequence[tuple[str, float]],
        rows: Iterable[Sequence[Cell]],
        otherwise: str = "None.",
    ) -> None:
        """`columns` gives each header's share of the width. A column of numbers is set to the right.

        A row of a single cell runs across the table, as a heading for the rows below it.
        """
        if not (cells := [[_cell(cell) for cell in row] for row in rows]):
            self.text(otherwise)
            return
        headers, widths = zip(*(columns.items() if isinstance(columns, Mapping) else columns), strict=True)
        full = [row for row in cells if len(row) > 1] or [[("", False)] * len(headers)]
        numeric = [all(_NUMBER.fullmatch(text) for text, _ in column) for column in zip(*full, strict=True)]
        widths = _fitted(widths, full, _TEXT_WIDTH[bool(self._front["landscape"])])
        self._add("table", headers=headers, widths=widths, numeric=numeric, rows=cells)

    def plots(self, svgs: Iterable[str]) -> None:
        self._add("plots", svgs=[svg.replace("sans-serif", "Libertinus Serif") for svg in svgs])

    def signature(self, statement: str, title: str = "") -> None:
        """It is never alone on a page: its title, and the end of what it signs, stay with it."""
        last = self._blocks[-1]
        if last["kind"] == "table" and len(rows := last["rows"]) > _KEPT_ROWS:
            spanning = [place for place, row in enumerate(rows) if len(row) == 1]
            if cut := (spanning[-1] if spanning else len(rows) - _KEPT_ROWS):
                self._blocks[-1:] = [
                    last | {"rows": rows[:cut]},
                    last | {"rows": rows[cut:], "continued": True},
                ]
        self._blocks[-1]["sticky"] = True
        if title:
            self.heading(title)
        self._add("signature", text=statement, labels=["Name", "Signature", "Title", "Date"])

    def write(self, path: Path) -> None:
        import typst

        data = json.dumps({**self._front, "blocks": self._blocks}, ensure_ascii=False)
        template = Path(__file__).with_suffix(".typ").read_bytes()
        # The built-in fonts look the same everywhere. The machine's own are searched only for other scripts.
        built_in = not _OTHER_SCRIPTS.search(data)
        path.write_bytes(
            typst.compile(template, sys_inputs={"data": data}, ignore_system_fonts=built_in, pdf_tags=False)
        )

    def _add(self, kind: str, **content: object) -> None:
        self._blocks.append({"kind": kind, **content})


def _cell(cell: Cell) -> tuple[str, bool]:
    """Its text, and whether that is bold."""
    if isinstance(cell, str):
        return _breakable(cell), isinstance(cell, Strong)
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%d %H:%M}", False
    return f"{cell:,}" if isinstance(cell, int) else rounded(cell), False


def _fitted(
    shares: Sequence[float], cells: Sequence[Sequence[tuple[str, bool]]], page: float
) -> tuple[float, ...]:
    """A name may be a word too long for its column, which then takes room from the others."""
    longest = (
        max((len(word) for text, _ in column for word in _WORD.findall(text)), default=0)
        for column in zip(*cells, strict=True)
    )
    needed = [(letters * _LETTER + _INSETS) / page * sum(shares) for letters in longest]
    return tuple(map(max, shares, needed))


def _breakable(text: str) -> str:
    """A very long word would run over the next column, or off the page."""
    return re.sub(r"\S{36,}", lambda word: "\u200b".join(re.findall(r".{1,12}", word[0])), text)
