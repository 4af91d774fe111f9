"""Numbers with a decimal point or comma, and with their thousands set apart."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from monitor.importing.formats.cells import Cells, Exact
from monitor.importing.names import quoted
from monitor.importing.options import DecimalMark, Question

_MARKS = {DecimalMark.POINT: (".", ","), DecimalMark.COMMA: (",", ".")}
_NUMBER = {
    mark: re.compile(
        rf"([+-]?(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+(?!\d)|\d+|(?=[{point}]\d))"
        rf"(?:[{point}]\d*)?(?:[eE][+-]?\d+)?)\s*([^\d\s.,].*)?"
    )
    for mark, (point, group) in _MARKS.items()
}
_GROUPING = {
    mark: str.maketrans({point: ".", group: None, " ": None, "'": None, "’": None})
    for mark, (point, group) in _MARKS.items()
}
_FIGURE = re.compile(r"'?[-+\s]*\.?\d[\d.,\s]*([eE][-+]?\d+)?%?")
_GUARDED = re.compile('\'(.+)|="(.+)"')
"""How an export keeps a spreadsheet from taking -0.05 for a formula."""
_MINUS_APART = re.compile(r"^(?:- +(\d.*)|([\d.,]+)-)$")
_ENOUGH_POINTS = 1000
_ONES = str.maketrans("23456789", "11111111")


def is_figure(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return _FIGURE.fullmatch(cell.strip()) is not None


def split_number(cell: str, decimal: DecimalMark) -> tuple[float, str] | None:
    """A number and whatever follows it, such as a unit."""
    decimal = DecimalMark.POINT if isinstance(cell, Exact) else decimal
    text = cell.strip().replace("−", "-").replace("–", "-")
    if guarded := _GUARDED.fullmatch(text):
        text = guarded[1] or guarded[2]
    text = _MINUS_APART.sub(r"-\1\2", text) if "-" in text else text.removeprefix("+ ").lstrip()
    found = _NUMBER[decimal].fullmatch(text if text.isascii() else unicodedata.normalize("NFKC", text))
    return (float(found[1].translate(_GROUPING[decimal])), found[2] or "") if found else None


def settle_decimal(cells: Cells, batches: Iterable[Sequence[str]]) -> DecimalMark | None:
    """Work out the decimal mark.

    The first batch of values that shows it decides: `0,3` does, and `1,600` does not. None if none does.
    """
    doubtful: dict[str, str] = {}
    for batch in batches:
        shown: dict[DecimalMark, str] = {}
        for cell in _worth_a_look(batch):
            fits = [mark for mark in DecimalMark if _fits(cell, mark)]
            if len(fits) == 1:
                shown.setdefault(fits[0], cell)
            elif fits:
                doubtful.setdefault("," if "," in cell else ".", cell)
        if len(shown) > 1:
            raise Question(
                f"{cells.name}: has both a decimal point ({quoted(shown[DecimalMark.POINT])}) and a decimal"
                f" comma ({quoted(shown[DecimalMark.COMMA])})",
                "--decimal",
                DecimalMark,
            )
        if shown:
            return next(iter(shown))
        if cells.delimiter != ";" and list(doubtful) == ["."] and len(batch) >= _ENOUGH_POINTS:
            break  # numbers with three decimals
    # Semicolons are what a spreadsheet writes where the comma is the decimal mark.
    if example := doubtful.get(",") or (doubtful.get(".") if cells.delimiter == ";" else None):
        problem = f"{quoted(example)} may have decimals or thousands, and no other number shows which"
        raise Question(f"{cells.name}: {problem}", "--decimal", DecimalMark)
    return None


def _worth_a_look(batch: Sequence[str]) -> list[str]:
    """One cell of each pattern of digits, such as 11.111 or 0,1."""
    marked = [cell for cell in reversed(batch) if ("," in cell or "." in cell) and type(cell) is str]
    patterns = "\0".join(marked).translate(_ONES).split("\0")
    return list(dict(zip(patterns, marked, strict=False)).values())[::-1]


def _fits(cell: str, decimal: DecimalMark) -> bool:
    """With its mark in the number itself, and not in words that follow it."""
    found = split_number(cell, decimal)
    return found is not None and not {",", "."} & set(found[1])
