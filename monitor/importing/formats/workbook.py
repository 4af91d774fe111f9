"""An xlsx sheet as rows of text, each cell as its user sees it.

Calamine reads the values. It does not say that 0.048 is shown as 4.8%, with a unit or struck out, or tell
#N/A from a blank, and it allocates the sheet's whole rectangle. So an XML parser first looks over which
cells there are.
"""

import posixpath
import re
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, time, timedelta
from functools import cache, reduce
from itertools import islice
from pathlib import Path
from string import ascii_letters, digits
from typing import IO, NamedTuple
from xml.etree import ElementTree
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineWorkbook

from monitor.importing.formats.cells import Cells, Exact, Row
from monitor.importing.options import HEAD_ROWS, MOST_WORKBOOK_BYTES, MOST_WORKBOOK_CELLS, Question
from monitor.importing.unit_words import is_plain_unit
from monitor.plant.errors import InputError, suggestion

_ALWAYS_SPANNED = 100_000
"""Cells. A sheet that spans more, and mostly empty rows or columns, is closed up first."""
_LITERAL = re.compile(r'"[^"]*"|\\.|_.')
_AFTER_DIGITS = re.compile(r"(?:\[[^\]]*\])*[#0?,.]+([^;]*)")
_BUILT_IN = {"9": "0%", "10": "0.00%"}
_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, ValueError, ElementTree.ParseError, CalamineError)


class _Look(NamedTuple):
    """What a cell's style adds to the meaning of its number."""

    percent: bool
    unit: str
    struck: bool

    def shown(self, number: str) -> str:
        text = (
            f"{float(number) * 100:.15g}%" if self.percent else f"{float(number):.15g} {self.unit}".rstrip()
        )
        return f"struck out: {text}" if self.struck else Exact(text)


class WorkbookCells(Cells):
    def __init__(self, path: Path, sheet: str | None) -> None:
        super().__init__(path)
        self._looks: defaultdict[int, dict[int, _Look]] = defaultdict(dict)
        self._errors: defaultdict[int, list[int]] = defaultdict(list)
        """By row, the columns of such cells."""
        try:
            with ZipFile(path) as archive:
                title, member = self._chosen_sheet(archive, sheet)
                rows, columns = self._look_over(archive, member)
                height, width = max(rows, default=0), max(columns, default=0) + 1
                filled = min(1.5 * len(rows) * len(columns), MOST_WORKBOOK_CELLS)
                if not (sparse := height * width > max(_ALWAYS_SPANNED, filled)):
                    rows, columns = range(1, height + 1), range(width)
                self._rows, self._places = rows, {column: place for place, column in enumerate(columns)}
                with (
                    _closed_up(archive, member, columns) if sparse else path.open("rb") as file,
                    CalamineWorkbook.from_filelike(file) as workbook,
                ):
                    self._sheet = workbook.get_sheet_by_name(title)
        except (*_DAMAGE, OSError, RuntimeError):
            raise InputError(f"{path}: the workbook is cut off or damaged; save it again") from None
        self.form = f"workbook, sheet {title!r}"
        texts = (value for values in self._values() for value in values if type(value) is str)
        self.exact = not any(("." in text or "," in text) and not text[0].isalpha() for text in texts)

    def rows(self) -> Iterator[tuple[int, Row]]:
        for done, (number, values) in enumerate(zip(self._rows, self._values(), strict=False), 1):
            self.share = done / len(self._rows)
            row = [""] * (len(self._places) - len(values)) + list(map(_text, values))
            for column, look in self._looks.get(number, {}).items():
                if isinstance(row[place := self._places[column]], Exact):
                    row[place] = look.shown(row[place])
            for column in self._errors.get(number, ()):
                row[self._places[column]] = "#N/A"
            yield number, row

    def _values(self) -> Iterator[Sequence[object]]:
        """From the first row, and from the first column that holds anything to the last that was seen."""
        if self._sheet.end is not None:
            right = [""] * (len(self._places) - self._sheet.end[1] - 1)
            yield from ([*values, *right] for values in self._sheet.iter_rows())

    def _chosen_sheet(self, archive: ZipFile, wanted: str | None) -> tuple[str, str]:
        """The title and member of the one that is named, or else of the only visible one with a table."""
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{self.name}: a zip file, but no workbook; unpack it, or save it as .xlsx")
        if sum(member.file_size for member in archive.infolist()) > MOST_WORKBOOK_BYTES:
            most = MOST_WORKBOOK_BYTES // 10**6
            raise InputError(f"{self.name}: unpacks to more than {most} MB; save the sheet as CSV")
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"])[1:] for link in links}
        members, titles = {}, []
        for element in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            sheet = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
            members[sheet["name"]] = member = targets[sheet["id"]]
            if wanted is not None:
                if sheet["name"].casefold() == wanted.casefold():
                    return sheet["name"], member
            elif sheet.get("state", "visible") == "visible" and _holds_table(archive, member):
                titles.append(sheet["name"])
        if wanted is not None:
            raise InputError(f"{self.name}: no sheet {wanted!r}; {suggestion(wanted, members)}")
        if not titles:
            raise InputError(f"{self.name}: no sheet holds a table; export it again")
        if len(titles) > 1:
            problem = f"{self.name}: several sheets hold tables ({', '.join(map(repr, titles))})"
            raise Question(problem, "--sheet", titles)
        return titles[0], members[titles[0]]

    def _look_over(self, archive: ZipFile, member: str) -> tuple[Sequence[int], Sequence[int]]:
        """The rows and the columns that hold anything."""
        looks, rows, columns = _looks(archive), list[int](), set[int]()
        for number, cells in _filled_rows(archive, member):
            rows.append(number)
            columns.update(cells)
            if len(rows) * len(columns) > MOST_WORKBOOK_CELLS:
                raise InputError(f"{self.name}: more than {MOST_WORKBOOK_CELLS:,} cells; save it as CSV")
            for column, cell in cells.items():
                if cell.get("t") == "e":
                    self._errors[number].append(column)
                elif look := looks.get(cell.get("s", "0")):
                    self._looks[number][column] = look
        return rows, sorted(columns)


def _filled_rows(archive: ZipFile, member: str) -> Iterator[tuple[int, dict[int, ElementTree.Element]]]:
    """Each row's number, and its cells by column. One that names no place follows the one before it."""
    number = 0
    with archive.open(member) as file:
        for _, row in ElementTree.iterparse(file):
            if row.tag.endswith("row"):
                number, column, cells = int(row.get("r", number + 1)), -1, {}
                for cell in row:
                    column = _column_number(place.rstrip(digits)) if (place := cell.get("r")) else column + 1
                    if len(cell):
                        cells[column] = cell
                if cells:
                    number = int(place.lstrip(ascii_letters)) if place else number
                    yield number, cells
                row.clear()


def _closed_up(archive: ZipFile, member: str, columns: Sequence[int]) -> IO[bytes]:
    """A copy of the workbook in which one sheet has only its filled rows, and only these columns."""
    file, blank = tempfile.TemporaryFile(), ElementTree.Element("c")  # noqa: SIM115
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as copy:
        for name in set(archive.namelist()) - {member}:
            copy.writestr(name, archive.read(name))
        with copy.open(member, "w") as sheet:
            sheet.write(b"<worksheet><sheetData>")
            for _, cells in _filled_rows(archive, member):
                row = ElementTree.Element("row")
                row.extend([cells.get(column, blank) for column in columns])
                for cell in row:
                    cell.attrib.pop("r", None)
                sheet.write(ElementTree.tostring(row, "unicode").encode())
            sheet.write(b"</sheetData></worksheet>")
    file.seek(0)
    return file


def _holds_table(archive: ZipFile, member: str) -> bool:
    rows = [set(cells) for _, cells in islice(_filled_rows(archive, member), HEAD_ROWS)]
    return len(rows) > 1 and len(set.union(*rows)) > 1


def _looks(archive: ZipFile) -> dict[str, _Look]:
    """Of the styles that add anything, by their numbers."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles, looks = ElementTree.fromstring(archive.read("xl/styles.xml")), {}
    customs = styles.iterfind("{*}numFmts/{*}numFmt")
    formats = _BUILT_IN | {custom.get("numFmtId", ""): custom.get("formatCode", "") for custom in customs}
    strikes = (font.find("{*}strike") for font in styles.iterfind("{*}fonts/{*}font"))
    struck = {
        str(at) for at, one in enumerate(strikes) if one is not None and one.get("val") not in ("0", "false")
    }
    for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        code = formats.get(style.get("numFmtId", ""), "")
        look = _Look("%" in _LITERAL.sub("", code), _unit_in(code), style.get("fontId") in struck)
        if any(look):
            looks[str(number)] = look
    return looks


def _unit_in(code: str) -> str:
    """The unit that a number format such as `0.0 "°C"` writes after the digits, if any."""
    found = _AFTER_DIGITS.match(code)
    text = re.sub(r'_.|["\\]', "", found[1]).strip() if found else ""
    return text if text not in ("", "%", "°") and is_plain_unit(text) else ""


@cache
def _column_number(letters: str) -> int:
    return reduce(lambda number, letter: 26 * number + ord(letter) - ord("@"), letters.upper(), 0) - 1


def _text(value: object) -> str:
    if type(value) is float or type(value) is int:
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, timedelta):
        return str(value) if value.days < 1 else Exact(repr(value / timedelta(days=1)))
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value).lower() if isinstance(value, bool) else str(value)
